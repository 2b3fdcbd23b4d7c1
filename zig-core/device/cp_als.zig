//! What CP-ALS does to a tensor and its factors, on the device. They stay there; only matrices of the
//! rank's order cross, since the host inverts those faster than the device could be asked to.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const system = @import("../runtime/system.zig");
const host_memory = @import("../runtime/memory.zig");
const simd = @import("../runtime/simd.zig");
const MatrixData = @import("../dense/matrix.zig").MatrixData;
const HicooTensor = @import("../tensor/hicoo_tensor.zig").HicooTensor;
const mode_list = @import("../tensor/mode_list.zig");
const sparse_tensor = @import("../tensor/sparse_tensor.zig");
const CpAls = @import("../decompose/cp_als.zig").CpAls;
const cp_arrange = @import("../decompose/cp_arrange.zig");
const Descent = @import("../decompose/cp_non_negative.zig").Descent;
const cp_problem = @import("../decompose/cp_problem.zig");
const cp_residual = @import("../decompose/cp_residual.zig");
const cp_start = @import("../decompose/cp_start.zig");
const cp_update = @import("../decompose/cp_update.zig");
const blas = @import("blas.zig");
const context = @import("context.zig");
const copy = @import("copy.zig");
const Expression = @import("expression.zig").Expression;
const Input = @import("expression.zig").Input;
const measure = @import("measure.zig");
const memory = @import("memory.zig");
const Entries = @import("mttkrp.zig").Entries;
const operands = @import("operands.zig");
const checkTensor = @import("tensor.zig").check;
const transfer = @import("tensor.zig").transfer;
const CpProblem = cp_problem.CpProblem;
const max_order = sparse_tensor.max_order;
const Error = errors.Error;

pub fn create(problem: *const CpProblem, factors: [*]const MatrixData) Error!*CpAls {
    var header = problem.*;
    var coo: sparse_tensor.SparseTensor = undefined;
    var hicoo: HicooTensor = undefined;
    inline for (.{ "coo", "hicoo" }, .{ &coo, &hicoo }) |format, marked| if (@field(problem, format)) |tensor| {
        try checkTensor(tensor);
        marked.* = try operands.resident(tensor.*);
        @field(header, format) = marked;
    };
    var headers: [max_order]MatrixData = undefined;
    for (0..header.source().sizes().len) |mode| headers[mode] = try operands.resident(factors[mode]);
    try header.check(&headers);
    return CpAls.createWith(Update, problem, factors);
}

/// The counterpart of the host's, in decompose/cp_update.zig.
fn Update(comptime T: type) type {
    return struct {
        factors: []const MatrixData,
        solve: []T,
        source: cp_problem.Source,
        rank: usize,
        width: usize,
        device: u32,
        lasting: memory.Scratch = .{ .is_lasting = true },
        entries: []Entries,
        /// Holds an MTTKRP, or the old factor while it is arranged.
        product: MatrixData = undefined,
        /// rank + 1 rows on each side: a square matrix, and one number for each column.
        small: MatrixData = undefined,
        staged: []T,
        correlations: []f64,

        const Self = @This();

        pub fn tensorNorm(problem: *const CpProblem) Error!f64 {
            const norm = try measure.norm(operands.column(problem.source().values().map()), 2);
            if (norm == 0) return cp_problem.refuseZeros();
            return if (std.math.isFinite(norm)) norm else errors.fail(@src(), .bad_value, "Cannot decompose a tensor that holds {s}", .{if (std.math.isNan(norm)) "NaN" else "infinity"});
        }

        pub fn init(scratch: *host_memory.Scratch, problem: *const CpProblem, factors: []const MatrixData, _: f64) Error!Self {
            const rank = factors[0].cols;
            const width = simd.paddedWidth(rank);
            const own_factors = try scratch.alloc(MatrixData, factors.len);
            @memcpy(own_factors, factors);
            var self: Self = .{
                .factors = own_factors,
                .source = problem.source(),
                .solve = try scratch.zeros(T, rank * width),
                .rank = rank,
                .width = width,
                .device = context.selected,
                .entries = try scratch.alloc(Entries, factors.len),
                .staged = try scratch.alloc(T, (rank + 1) * width),
                .correlations = try scratch.alloc(f64, rank),
            };
            errdefer self.deinit();
            self.product = try self.lasting.matrix(.of(T), std.mem.max(u64, problem.source().sizes()), width);
            self.small = try self.lasting.matrix(.of(T), rank + 1, width);
            try copy.fillReal(self.small, 0);
            for (problem.freeModes().items()) |mode| self.entries[mode] = switch (problem.source()) {
                .hicoo => |tensor| .ofBlocks(tensor),
                .coo => |tensor| if (problem.low_memory == 1) .of(tensor) else try .sortedBy(&self.lasting, tensor, mode),
                .csf => unreachable,
            };
            return self;
        }

        pub fn deinit(self: *Self) void {
            self.lasting.release();
        }

        pub fn allowDescent(_: *Self, _: *host_memory.Scratch) Error!void {
            return operands.refuse("Non-negative CP");
        }

        pub fn descent(_: *Self) *Descent(T) {
            unreachable;
        }

        pub fn checkUnsigned(_: *Self, _: usize) Error!void {
            unreachable;
        }

        pub fn sizeOf(self: *const Self, mode: usize) u64 {
            return self.factors[mode].rows;
        }

        /// Random columns are made on the host, so that a seed means the same in both places.
        pub fn randomise(self: *Self, mode: usize, seed: u64, columns: ?[]const bool) Error!void {
            try self.enter();
            defer context.leave();
            var scratch: host_memory.Scratch = .{};
            defer scratch.release();
            const rows = try scratch.alloc(T, self.sizeOf(mode) * self.width);
            const there = self.factors[mode].data;
            if (columns != null) try memory.download(std.mem.sliceAsBytes(rows), there);
            const part: cp_start.Part = .{
                .seed = seed,
                .mode = mode,
                .size = self.sizeOf(mode),
                .columns = columns,
            };
            cp_start.randomise(T, .ofPadded(T, rows, part.size, self.rank), part);
            try memory.upload(there, std.mem.sliceAsBytes(rows));
        }

        pub fn findPeaks(self: *Self, mode: usize, peaks: []T) Error!void {
            try self.enter();
            defer context.leave();
            const inputs = [_]Input{.{ .matrix = self.factors[mode] }};
            try Expression.of(&.{ .load, .abs }, &inputs).reduce(self.lastRow(), .max);
            @memcpy(peaks, try self.fetchLastRow());
        }

        pub fn scaleColumns(self: *Self, mode: usize, scales: []const T) Error!void {
            try self.enter();
            defer context.leave();
            try memory.upload(self.lastRow().data, std.mem.sliceAsBytes(scales));
            const inputs = [_]Input{
                .{ .matrix = self.factors[mode] },
                .{ .matrix = self.lastRow() },
            };
            try Expression.of(&.{ .load, .load, .multiply }, &inputs).store(self.factors[mode]);
        }

        /// The host sums it from copies. Only a fit near 1 asks for it.
        pub fn residualSquare(self: *Self, model: cp_arrange.Scaling) Error!f64 {
            try self.enter();
            defer context.leave();
            var scratch: host_memory.Scratch = .{};
            defer scratch.release();
            const factors = try scratch.alloc(MatrixData, self.factors.len);
            for (factors, self.factors) |*near, factor| {
                const rows = try scratch.alloc(T, factor.rows * self.width);
                try memory.download(std.mem.sliceAsBytes(rows), factor.data);
                near.* = .ofPadded(T, rows, factor.rows, self.rank);
            }
            switch (self.source) {
                .csf => unreachable,
                inline else => |tensor, format| {
                    var near: @TypeOf(tensor.*) = .{};
                    try transfer(&near, tensor);
                    defer near.deallocate();
                    return cp_residual.relativeSquare(T, .{
                        .source = @unionInit(cp_problem.Source, @tagName(format), &near),
                        .factors = factors,
                        .owned = factors,
                    }, model);
                },
            }
        }

        pub fn measureGram(self: *Self, mode: usize, gram: []f64) Error!void {
            try self.enter();
            defer context.leave();
            try blas.gemm(self.square(), operands.transposed(self.factors[mode]), self.factors[mode], 1, 0);
            try memory.download(std.mem.sliceAsBytes(self.staged), self.small.data);
            for (gram, self.staged[0..gram.len]) |*item, value| item.* = value;
            for (self.correlations, self.staged[gram.len..][0..self.rank]) |*item, value| item.* = value;
        }

        pub fn run(self: *Self, mode: usize, gram: []f64, request: cp_update.Request) Error!cp_update.Outcome {
            try self.enter();
            defer context.leave();
            const factor = self.factors[mode];
            const product = self.productLike(factor);
            const started = system.nanoseconds();
            try self.entries[mode].multiply(product, self.factors, mode);
            try context.synchronize();
            const seconds = @as(f64, @floatFromInt(system.nanoseconds() - started)) / std.time.ns_per_s;
            try self.applySolve(factor, product);
            if (request.correlate) try Expression.of(&.{ .load, .load, .multiply }, &.{ .{ .matrix = factor }, .{ .matrix = product } }).reduce(self.lastRow(), .add);
            try self.measureGram(mode, gram);
            return .{ .mttkrp_seconds = seconds, .correlations = self.correlations };
        }

        pub fn arrange(self: *Self, weights: []T, scaling: cp_arrange.Scaling) Error!void {
            try self.enter();
            defer context.leave();
            try cp_arrange.arrangeWith(T, self, weights, self.factors, scaling);
        }

        pub fn findSigns(self: *Self, factor: MatrixData, signs: []f64) Error!void {
            const inputs = [_]Input{.{ .matrix = factor }};
            try Expression.of(&.{.load}, &inputs).reduce(self.lastRow(), .max);
            for (signs, try self.fetchLastRow()) |*sign, highest| sign.* = highest;
            try Expression.of(&.{.load}, &inputs).reduce(self.lastRow(), .min);
            for (signs, try self.fetchLastRow()) |*sign, lowest| sign.* = if (sign.* >= -lowest) 1 else -1;
        }

        /// The product with a scaled permutation matrix.
        pub fn permute(self: *Self, factor: MatrixData, sources: []const u32, multipliers: []const T) Error!void {
            @memset(self.solve, 0);
            for (sources, multipliers, 0..) |source, multiplier, column| self.solve[source * self.width + column] = multiplier;
            try copy.move(self.productLike(factor), factor);
            try self.applySolve(factor, self.productLike(factor));
        }

        pub fn setFirstToOne(_: *Self, factor: MatrixData, column: usize) Error!void {
            try copy.fillReal(operands.block(factor, 0, column, 1, 1), 1);
        }

        fn applySolve(self: *Self, factor: MatrixData, product: MatrixData) Error!void {
            try memory.upload(self.small.data, std.mem.sliceAsBytes(self.solve));
            try blas.gemm(factor, product, self.square(), 1, 0);
        }

        fn enter(self: *const Self) Error!void {
            if (context.selected != self.device) return errors.fail(@src(), .location_mismatch, "The decomposition is on device {d}, but device {d} is selected", .{ self.device, context.selected });
            try context.enter();
        }

        fn productLike(self: *const Self, factor: MatrixData) MatrixData {
            return operands.block(self.product, 0, 0, factor.rows, self.rank);
        }

        fn square(self: *const Self) MatrixData {
            return operands.block(self.small, 0, 0, self.rank, self.rank);
        }

        fn lastRow(self: *const Self) MatrixData {
            return operands.block(self.small, self.rank, 0, 1, self.rank);
        }

        fn fetchLastRow(self: *Self) Error![]T {
            try memory.download(std.mem.sliceAsBytes(self.staged[0..self.rank]), self.lastRow().data);
            return self.staged[0..self.rank];
        }
    };
}
