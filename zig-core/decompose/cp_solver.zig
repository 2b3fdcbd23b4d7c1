//! The steps of CP-ALS, over an `Update` that does all the work on the tensor and the factors.
//!
//! Factors are stored with columns of about unit length. Their exact lengths come from the
//! diagonals of their Gram matrices and are folded into the next solve, so an update rescales
//! nothing in memory unless it risks leaving the range of its dtype.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const simd = @import("../runtime/simd.zig");
const DataMap = @import("../storage/data_map.zig").DataMap;
const gram_inverse = @import("../dense/gram_inverse.zig");
const MatrixData = @import("../dense/matrix.zig").MatrixData;
const mode_list = @import("../tensor/mode_list.zig");
const CpStep = @import("cp_als.zig").CpStep;
const cp_als_start = @import("cp_als_start.zig");
const Scaling = @import("cp_arrange.zig").Scaling;
const Grams = @import("cp_grams.zig").Grams;
const cp_problem = @import("cp_problem.zig");
const Range = @import("cp_range.zig").Range;
const Noise = @import("cp_residual.zig").Noise;
const cp_start = @import("cp_start.zig");
const CpProblem = cp_problem.CpProblem;
const Error = errors.Error;
const holds = mode_list.holds;
const only = mode_list.only;

pub fn Solver(comptime T: type, comptime Update: type) type {
    return struct {
        update: Update,
        problem: CpProblem,
        order: usize,
        rank: usize,
        tensor_norm: f64,
        free_modes: mode_list.ModeList,
        non_negative_modes: u32 = 0,
        grams: Grams,
        start: Start,
        /// The model's weights divided by the tensor's norm.
        weights: []f64,
        /// The weight that a new stored column of length 1 stands for.
        units: []f64,
        inverse: []f64,
        /// Each column's peak, or the multiplier that is made from it.
        scales: []T,
        /// In the first iteration, the components that the last update found to miss the tensor.
        is_orthogonal: []bool,
        range: Range(T),
        /// The modes whose columns are scaled as `range` asks.
        guarded_modes: u32 = 0,
        noise: Noise(T) = .{},
        mttkrp_seconds: f64 = 0,
        phase: cp_problem.Phase = .started,

        const Self = @This();
        const Start = cp_als_start.Start(T, Self);
        /// An explicit inverse loses ε / cutoff, so directions weaker than ε^(2/3) are dropped.
        const cutoff = if (T == f64) 4e-11 else 2e-5;

        pub fn init(
            scratch: *memory.Scratch,
            problem: *const CpProblem,
            factors: [*]const MatrixData,
        ) Error!Self {
            const order = problem.source().sizes().len;
            const rank = factors[0].cols;
            const width = simd.paddedWidth(rank);
            const tensor_norm = try Update.tensorNorm(problem);
            var self: Self = .{
                .update = undefined,
                .problem = problem.*,
                .order = order,
                .rank = rank,
                .tensor_norm = tensor_norm,
                .free_modes = problem.freeModes(),
                .weights = try scratch.alloc(f64, rank),
                .units = try scratch.alloc(f64, rank),
                .grams = try .init(scratch, order, rank),
                .start = try .init(scratch, rank),
                .inverse = try scratch.zeros(f64, rank * width),
                .scales = try scratch.alloc(T, rank),
                .is_orthogonal = try scratch.alloc(bool, rank),
                .range = .init(tensor_norm, order),
            };
            @memset(self.weights, 1);
            self.update = try .init(scratch, problem, factors[0..order], tensor_norm);
            errdefer self.update.deinit();
            if (problem.non_negative == 1) try self.constrain(scratch, ~@as(u32, 0));
            try Start.fill(&self);
            return self;
        }

        fn of(solver: *anyopaque) *Self {
            return @ptrCast(@alignCast(solver));
        }

        pub fn deinit(solver: *anyopaque) void {
            of(solver).update.deinit();
        }

        /// The first update overwrites its mode, so only the others need a start.
        pub fn startedModes(self: *const Self) mode_list.ModeList {
            return .outside(only(self.free_modes.modes[0]), @intCast(self.order));
        }

        pub fn scalePeaksTo(self: *Self, mode: usize, exponent: i32) Error!void {
            cp_start.peaksToScales(T, self.scales, exponent);
            try self.update.scaleColumns(mode, self.scales);
            try self.measure(mode);
        }

        fn constrain(self: *Self, scratch: *memory.Scratch, modes: u32) Error!void {
            try self.update.allowDescent(scratch);
            self.non_negative_modes = modes & ~self.problem.fixed_modes;
            const checked = self.non_negative_modes & self.problem.given_modes;
            for (self.startedModes().items()) |mode| {
                if (holds(checked, mode)) try self.update.checkUnsigned(mode);
            }
        }

        pub fn configure(
            solver: *anyopaque,
            scratch: *memory.Scratch,
            non_negative_modes: u32,
            weights: []const f64,
        ) Error!void {
            const self = of(solver);
            errdefer self.phase = .ended;
            try self.phase.checkCanConfigure(weights, self.rank);
            if (non_negative_modes != 0) try self.constrain(scratch, non_negative_modes);
            const descends = holds(self.non_negative_modes, self.free_modes.modes[0]);
            if (descends and weights.len > 0) try Start.resumeFrom(self, weights);
        }

        pub fn step(solver: *anyopaque) Error!CpStep {
            const self = of(solver);
            const is_first = try self.phase.beginStep();
            self.mttkrp_seconds = 0;
            var inner_product: f64 = 0;
            for (self.free_modes.items(), 0..) |mode, count| {
                const is_given = is_first and count == 0 and self.problem.given_modes != 0;
                inner_product = if (is_given and self.free_modes.count > 1)
                    try Start.solveFirstMode(self, mode)
                else
                    try self.solveWithSigns(mode, is_first);
            }
            const fit = 1 - @sqrt(@max(0, try self.residualSquare(inner_product)));
            self.phase = .iterating;
            return .{ .fit = fit, .mttkrp_seconds = self.mttkrp_seconds };
        }

        /// ‖X − M‖² = ‖X‖² − 2⟨X, M⟩ + ‖M‖², in units of ‖X‖².
        fn residualSquare(self: *Self, inner_product: f64) Error!f64 {
            self.grams.formNormalMatrix(self.order, 0);
            var model_square: f64 = 0;
            for (self.weights, 0..) |weight, row| {
                const normal = self.grams.rowOf(self.grams.normal, row);
                model_square += weight * simd.dot(f64, self.weights, normal);
            }
            const heaviest: T = @floatCast(std.mem.max(f64, self.weights) * self.tensor_norm);
            if (!std.math.isFinite(model_square) or !std.math.isFinite(heaviest)) {
                const message = "CP-ALS overflowed " ++ @typeName(T) ++
                    " on a tensor of norm {e:.2}; scale its values toward 1";
                return errors.fail(@src(), .bad_value, message, .{self.tensor_norm});
            }
            // The sums behind `inner_product` may have left the range in a guarded update.
            const is_guarded = holds(self.guarded_modes, self.lastMode());
            if (is_guarded) return self.update.residualSquare(self.scaling());
            const plain = 1 - 2 * inner_product + model_square;
            const terms = @max(1, simd.dot(f64, self.weights, self.weights));
            if (!self.noise.hides(plain, terms)) return plain;
            const precise = try self.update.residualSquare(self.scaling());
            self.noise.observe(precise - plain, terms);
            return precise;
        }

        /// A component that only a negative column could fit takes that sign in a mode that may.
        pub fn solveWithSigns(self: *Self, mode: usize, is_first: bool) Error!f64 {
            const inner_product = try self.solveMode(mode, is_first);
            if (!holds(self.non_negative_modes, mode)) return inner_product;
            const signed = self.signedMode() orelse return inner_product;
            for (self.scales, self.grams.lengths[mode], 0..) |*sign, length, column| {
                sign.* = if (length == 0 and !self.grams.isZeroOutside(mode, column)) -1 else 1;
            }
            if (std.mem.min(T, self.scales) > 0) return inner_product;
            try self.update.scaleColumns(signed, self.scales);
            try self.measure(signed);
            return self.solveMode(mode, is_first);
        }

        /// Replaces the mode's factor and the weights. After the last mode, returns ⟨X, M⟩ / ‖X‖².
        fn solveMode(self: *Self, mode: usize, is_first: bool) Error!f64 {
            const is_last = mode == self.lastMode();
            const descends = holds(self.non_negative_modes, mode);
            const is_guarded = self.isAtRisk(mode);
            if (is_guarded) for (0..self.order) |other| {
                if (other != mode and !holds(self.guarded_modes, other)) try self.guard(other);
            };
            self.grams.formNormalMatrix(mode, self.problem.regularization);
            if (descends) {
                self.prepareDescent(mode, is_guarded, is_first);
            } else self.prepareSolve(mode, is_guarded);
            const outcome = try self.update.run(mode, self.grams.cosines[mode], .{
                .zero_empty_rows = is_first,
                .correlate = is_last or is_first,
                .descends = descends,
            });
            self.mttkrp_seconds += outcome.mttkrp_seconds;
            var inner_product: f64 = 0;
            for (self.units, outcome.correlations[0..self.rank], 0..) |unit, sum, column| {
                self.is_orthogonal[column] = sum == 0;
                const lengths = self.grams.otherLengths(mode, column);
                inner_product += unit * (sum / self.tensor_norm) / lengths;
            }
            self.guarded_modes &= ~only(mode);
            if (is_guarded) {
                try self.guard(mode);
                for (self.units, self.scales) |*unit, scale| unit.* /= scale;
            } else self.grams.normalise(mode);
            for (self.weights, self.units, self.grams.lengths[mode]) |*weight, unit, length| {
                weight.* = unit * length;
            }
            return inner_product;
        }

        fn isAtRisk(self: *const Self, mode: usize) bool {
            // A component with no weight yet may get that of flat columns on a single entry.
            var flat_weight: f64 = 0;
            for (0..self.order) |other| if (other != mode) {
                flat_weight -= 1 + @log2(@as(f64, @floatFromInt(self.update.sizeOf(other)))) / 2;
            };
            for (self.weights, self.grams.lengths[mode], 0..) |weight, length, column| {
                if (self.grams.isZeroOutside(mode, column)) continue;
                const unshrunk = weight * (1 + self.problem.regularization);
                const log_weight = if (length == 0) flat_weight else @log2(unshrunk);
                const log_lengths = @log2(self.grams.otherLengths(mode, column));
                if (!self.range.holds(log_weight, log_lengths)) return true;
            }
            return false;
        }

        /// Leaves the columns' multipliers in `scales`.
        fn guard(self: *Self, mode: usize) Error!void {
            try self.update.findPeaks(mode, self.scales);
            try self.scalePeaksTo(mode, self.range.peak_exponent);
            self.guarded_modes |= only(mode);
        }

        /// The unit that gives a new column the size of its guarded MTTKRP, scaled to about 1.
        fn guardedUnit(self: *const Self, mode: usize, column: usize) f64 {
            const scaled_norm = self.tensor_norm * self.range.product_scale;
            return 1 / (self.grams.otherLengths(mode, column) * scaled_norm);
        }

        /// The weight so far, so that the new column comes out near unit length.
        fn plainUnit(self: *const Self, column: usize) f64 {
            return @max(self.weights[column], 1e-6 * (1 / (1 + self.problem.regularization)));
        }

        /// Rows undo the stored lengths of the other modes, and columns divide by the units.
        fn prepareSolve(self: *Self, mode: usize, is_guarded: bool) void {
            const grams = &self.grams;
            gram_inverse.invert(self.inverse, grams.normal, self.rank, grams.width, cutoff);
            for (self.units, 0..) |*unit, column| {
                unit.* = if (is_guarded) std.math.floatMin(f64) else self.plainUnit(column);
            }
            if (is_guarded) for (0..self.rank) |row| {
                if (self.grams.isZeroOutside(mode, row)) continue;
                const own = self.guardedUnit(mode, row);
                for (self.units, self.grams.rowOf(self.inverse, row)) |*unit, entry| {
                    unit.* = @max(unit.*, @abs(entry) * own);
                }
            };
            for (0..self.rank) |row| {
                const out = self.grams.rowOf(self.update.solve, row);
                const row_scale = 1 / self.grams.otherLengths(mode, row) / self.tensor_norm;
                for (out, self.grams.rowOf(self.inverse, row), self.units) |*item, entry, unit| {
                    item.* = @floatCast(entry / unit * row_scale);
                }
                // Such a row multiplies zeros, but might not be finite.
                if (self.grams.isZeroOutside(mode, row)) @memset(out, 0);
            }
        }

        /// The same scales as `prepareSolve`. A component that is zero in another mode keeps its
        /// column here, so that it can return when that mode is next solved.
        fn prepareDescent(self: *Self, mode: usize, is_guarded: bool, is_first: bool) void {
            const descent = self.update.descent();
            descent.sweeps = if (is_first or self.free_modes.count == 1) 16 else 4;
            for (self.units, 0..) |*unit, column| {
                unit.* = self.plainUnit(column);
                if (!is_guarded or self.grams.isZeroOutside(mode, column)) continue;
                unit.* = self.guardedUnit(mode, column) / (1 + self.problem.regularization);
            }
            for (self.units, self.grams.lengths[mode], 0..) |unit, length, row| {
                const normal = self.grams.rowOf(self.grams.normal, row);
                const couplings = self.grams.rowOf(self.update.solve, row);
                const is_idle = self.grams.isZeroOutside(mode, row);
                const divisor = if (is_idle) std.math.inf(f64) else unit * normal[row];
                for (couplings, normal, self.units) |*coupling, entry, other| {
                    coupling.* = Range(T).bounded(-entry * other / divisor);
                }
                couplings[row] = if (is_idle) 1 else 0;
                const gain = 1 / self.grams.otherLengths(mode, row) / self.tensor_norm / divisor;
                descent.gains[row] = if (is_idle) 0 else @floatCast(gain);
                const kept = if (is_guarded and !is_idle) self.weights[row] / unit else 1;
                const has_column = length > if (is_guarded) @as(f64, 0) else 1e-18;
                descent.carries[row] = if (has_column) Range(T).bounded(kept / length) else 0;
            }
        }

        fn lastMode(self: *const Self) u32 {
            return self.free_modes.modes[self.free_modes.count - 1];
        }

        fn signedMode(self: *const Self) ?u32 {
            return self.problem.signedMode(self.non_negative_modes);
        }

        pub fn measure(self: *Self, mode: usize) Error!void {
            try self.update.measureGram(mode, self.grams.cosines[mode]);
            self.grams.normalise(mode);
        }

        fn scaling(self: *const Self) Scaling {
            return .{
                .weights = self.weights,
                .scale = self.tensor_norm,
                .lengths = self.grams.lengths[0..self.order],
                .is_pinned = self.free_modes.count < self.order,
                .sign_mode = self.signedMode(),
            };
        }

        pub fn finish(solver: *anyopaque, weights: DataMap) Error!void {
            const self = of(solver);
            try self.phase.checkCanFinish();
            try cp_problem.checkWeights(weights, self.rank, .of(T));
            for (self.weights, 0..) |*weight, column| {
                if (self.grams.isZeroOutside(self.order, column)) weight.* = 0;
            }
            try self.update.arrange(weights.items(T), self.scaling());
            self.phase = .ended;
        }
    };
}
