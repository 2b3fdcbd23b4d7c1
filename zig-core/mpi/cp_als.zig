//! What CP-ALS does to a tensor over the ranks. Each runs the host's kernels on its block. The rows of
//! an MTTKRP are added up at their owners, which solve for them and send them back.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const simd = @import("../runtime/simd.zig");
const system = @import("../runtime/system.zig");
const Index = @import("../storage/dtype.zig").Index;
const MatrixData = @import("../dense/matrix.zig").MatrixData;
const mode_list = @import("../tensor/mode_list.zig");
const max_order = @import("../tensor/sparse_tensor.zig").max_order;
const CpAls = @import("../decompose/cp_als.zig").CpAls;
const cp_arrange = @import("../decompose/cp_arrange.zig");
const Descent = @import("../decompose/cp_non_negative.zig").Descent;
const cp_problem = @import("../decompose/cp_problem.zig");
const cp_residual = @import("../decompose/cp_residual.zig");
const cp_start = @import("../decompose/cp_start.zig");
const cp_update = @import("../decompose/cp_update.zig");
const collectives = @import("collectives.zig");
const MpiTensorLayout = @import("tensor.zig").MpiTensorLayout;
const CpProblem = cp_problem.CpProblem;
const Error = errors.Error;

const Spread = struct { problem: CpProblem, layout: *const MpiTensorLayout };

fn layoutOf(problem: *const CpProblem) *const MpiTensorLayout {
    return @as(*const Spread, @fieldParentPtr("problem", problem)).layout;
}

pub fn create(problem: *const CpProblem, factors: [*]const MatrixData, layout: *const MpiTensorLayout) Error!*CpAls {
    var used: [max_order]MatrixData = undefined;
    for (layout.modes[0..layout.order], factors, 0..) |share, factor, mode| {
        try factor.checkShape(share.rows.size, factor.cols, "a rank's part of a factor");
        _ = try factor.extent();
        used[mode] = rowsOf(factor, share.idle, share.rows.size);
    }
    try problem.checkPart(used[0..layout.order], layout.nnz);
    const spread: Spread = .{ .problem = problem.*, .layout = layout };
    return CpAls.createWith(Update, &spread.problem, factors);
}

fn rowsOf(factor: MatrixData, start: usize, end: usize) MatrixData {
    var part = factor;
    part.rows = end - start;
    if (part.rows > 0) part.data = factor.elements(u8) + start * factor.stride * (factor.dtype.byteSize() catch unreachable);
    return part;
}

/// The counterpart of the host's, in decompose/cp_update.zig.
fn Update(comptime T: type) type {
    return struct {
        /// The rows that this rank owns.
        factors: []const MatrixData,
        held: []const MatrixData,
        layout: *const MpiTensorLayout,
        /// It sees the active rows and the ghosts.
        local: cp_update.Update(T),
        solve: []T,
        /// The upper triangle of a Gram matrix, and the correlations.
        sums: []f64,

        const Self = @This();

        pub fn tensorNorm(problem: *const CpProblem) Error!f64 {
            var names: [max_order][]const Index = undefined;
            for (&names, layoutOf(problem).modes) |*rows, share| rows.* = share.rows.items(Index)[share.idle..];
            const norm = try collectives.length(try problem.source().finiteNorm(&names));
            return if (norm == 0) cp_problem.refuseZeros() else norm;
        }

        pub fn init(scratch: *memory.Scratch, problem: *const CpProblem, factors: []const MatrixData, tensor_norm: f64) Error!Self {
            const layout = layoutOf(problem);
            const rank = factors[0].cols;
            const held = try scratch.alloc(MatrixData, factors.len);
            const owned = try scratch.alloc(MatrixData, factors.len);
            var used: [max_order]MatrixData = undefined;
            for (factors, layout.modes[0..factors.len], 0..) |factor, share, mode| {
                held[mode] = factor;
                owned[mode] = rowsOf(factor, 0, share.idle + share.active);
                used[mode] = rowsOf(factor, share.idle, factor.rows);
            }
            const local: cp_update.Update(T) =
                try .init(scratch, problem, used[0..factors.len], tensor_norm);
            return .{
                .factors = owned,
                .held = held,
                .layout = layout,
                .local = local,
                .solve = local.solve,
                .sums = try scratch.alloc(f64, rank * (rank + 3) / 2),
            };
        }

        pub fn deinit(_: *Self) void {}

        pub fn allowDescent(self: *Self, scratch: *memory.Scratch) Error!void {
            try self.local.allowDescent(scratch);
            try self.local.allocateSpare(scratch);
        }

        pub fn descent(self: *Self) *Descent(T) {
            return self.local.descent();
        }

        pub fn sizeOf(self: *const Self, mode: usize) u64 {
            return self.layout.modes[mode].size;
        }

        pub fn checkUnsigned(self: *Self, mode: usize) Error!void {
            const rows = self.layout.modes[mode].ownedRows();
            return cp_start.checkUnsigned(T, self.factors[mode], mode, rows);
        }

        pub fn findPeaks(self: *Self, mode: usize, peaks: []T) Error!void {
            cp_start.findPeaks(T, self.factors[mode], peaks);
            try collectives.allReduce(.of(T, peaks), .max);
        }

        pub fn scaleColumns(self: *Self, mode: usize, scales: []const T) Error!void {
            cp_start.scaleColumns(T, self.factors[mode], scales);
            self.local.noteEdit(mode);
            try self.refreshGhosts(mode);
        }

        /// A random row depends on its index alone, so ghosts need no exchange.
        pub fn randomise(self: *Self, mode: usize, seed: u64, columns: ?[]const bool) Error!void {
            cp_start.randomise(T, self.held[mode], .{
                .seed = seed,
                .mode = mode,
                .size = self.sizeOf(mode),
                .indices = self.layout.modes[mode].rows.items(Index),
                .columns = columns,
            });
            self.local.noteEdit(mode);
        }

        pub fn residualSquare(self: *Self, model: cp_arrange.Scaling) Error!f64 {
            return cp_residual.relativeSquare(T, .{
                .source = self.local.source,
                .factors = self.local.factors,
                .owned = self.factors,
                .sumOverRanks = addUp,
            }, model);
        }

        fn addUp(numbers: []f64) Error!void {
            return collectives.allReduce(.of(f64, numbers), .sum);
        }

        pub fn measureGram(self: *Self, mode: usize, gram: []f64) Error!void {
            self.local.measureGramOf(self.factors[mode], gram);
            try self.sumOverRanks(gram);
        }

        pub fn run(self: *Self, mode: usize, gram: []f64, request: cp_update.Request) Error!cp_update.Outcome {
            const share = &self.layout.modes[mode];
            const width = self.local.width;
            if (request.zero_empty_rows) simd.fill(T, self.factors[mode].elements(T)[0 .. share.idle * width], 0);
            var seconds: f64 = 0;
            if (share.halo.isEmpty()) {
                // With no row to share, the host's fused update serves as it is.
                seconds = (try self.local.run(mode, gram, request)).mttkrp_seconds;
                try share.halo.fold(T, &.{}, &.{}, width);
            } else {
                const started = system.nanoseconds();
                const product = try self.local.multiply(mode);
                seconds = @as(f64, @floatFromInt(system.nanoseconds() - started)) / std.time.ns_per_s;
                try share.halo.fold(T, product, product[share.active * width ..], width);
                self.local.solveLeadingRows(mode, share.active, gram, request);
            }
            try self.refreshGhosts(mode);
            try self.sumOverRanks(gram);
            return .{ .mttkrp_seconds = seconds, .correlations = self.local.shares.correlations };
        }

        fn refreshGhosts(self: *Self, mode: usize) Error!void {
            const share = &self.layout.modes[mode];
            const rows = self.local.elementsOf(mode);
            try share.halo.expand(T, rows[share.active * self.local.width ..], rows, self.local.width);
        }

        fn sumOverRanks(self: *Self, gram: []f64) Error!void {
            const rank = self.local.rank;
            for (0..2) |pass| {
                if (pass == 1) try addUp(self.sums);
                var rest = self.sums;
                for (0..rank + 1) |row| {
                    const items = if (row < rank) gram[row * self.local.width ..][row..rank] else self.local.shares.correlations[0..rank];
                    if (pass == 0) @memcpy(rest[0..items.len], items) else @memcpy(items, rest[0..items.len]);
                    rest = rest[items.len..];
                }
            }
        }

        pub fn arrange(self: *Self, weights: []T, scaling: cp_arrange.Scaling) Error!void {
            var scratch: memory.Scratch = .{};
            defer scratch.release();
            try cp_arrange.arrangeWith(T, Columns{ .update = self, .host = try .init(&scratch, self.local.width) }, weights, self.factors, scaling);
        }

        const Columns = struct {
            update: *const Self,
            host: cp_arrange.OnHost(T),

            pub fn findSigns(columns: Columns, factor: MatrixData, signs: []f64) Error!void {
                const peaks = columns.host.findPeaks(factor);
                try collectives.allReduce(.of(T, peaks), .max);
                cp_arrange.signsOfPeaks(T, signs, peaks);
            }

            pub fn permute(columns: Columns, factor: MatrixData, sources: []const u32, multipliers: []const T) Error!void {
                return columns.host.permute(factor, sources, multipliers);
            }

            /// Row 0 is the first of its owner's idle rows, or of its active ones.
            pub fn setFirstToOne(columns: Columns, factor: MatrixData, column: usize) Error!void {
                for (columns.update.factors, columns.update.layout.modes[0..columns.update.factors.len]) |own, share| if (own.data == factor.data) {
                    for ([_]usize{ 0, share.idle }) |row| if (row < own.rows and share.ownedRows()[row] == 0) {
                        factor.at(T, row, column).* = 1;
                    };
                };
            }
        };
    };
}
