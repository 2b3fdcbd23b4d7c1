//! CP decomposition by alternating least squares, one iteration per call.
//!
//! Factors are stored with columns of about unit length, and are never rescaled in memory: their
//! exact lengths come from the diagonals of their Gram matrices and are folded into the next solve.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const simd = @import("../runtime/simd.zig");
const DataMap = @import("../storage/data_map.zig").DataMap;
const gram_inverse = @import("../dense/gram_inverse.zig");
const MatrixData = @import("../dense/matrix.zig").MatrixData;
const mode_list = @import("../tensor/mode_list.zig");
const max_order = @import("../tensor/sparse_tensor.zig").max_order;
const cp_problem = @import("cp_problem.zig");
const cp_update = @import("cp_update.zig");
const CpProblem = cp_problem.CpProblem;
const Error = errors.Error;

/// With `random_start` 1 the factors are filled from `seed`; with 0 they hold the start.
/// `regularization` is added to the diagonal of each normal matrix, whose diagonal is 1.
pub const CpOptions = extern struct { seed: u64 = 0, regularization: f64 = 0, random_start: u32 = 1 };

/// `fit` is 1 - |X - model| / |X|. `mttkrp_seconds` is this iteration's time in MTTKRP.
pub const CpStep = extern struct { fit: f64, mttkrp_seconds: f64 };

/// A decomposition in progress. The tensor and the factors must outlive it.
pub const CpAls = opaque {
    const State = struct {
        scratch: memory.Scratch,
        solver: *anyopaque,
        step: *const fn (*anyopaque) Error!CpStep,
        finish: *const fn (*anyopaque, DataMap) Error!void,
        deinit: *const fn (*anyopaque) void,
    };

    pub fn create(problem: *const CpProblem, factors: [*]const MatrixData) Error!*CpAls {
        try problem.check(factors);
        return createWith(cp_update.Update, problem, factors);
    }

    /// For a checked problem. `Update` does all the work on the tensor and the factors.
    pub fn createWith(comptime Update: fn (type) type, problem: *const CpProblem, factors: [*]const MatrixData) Error!*CpAls {
        return if (factors[0].dtype == .f64) createAs(Solver(f64, Update(f64)), problem, factors) else createAs(Solver(f32, Update(f32)), problem, factors);
    }

    fn createAs(comptime Chosen: type, problem: *const CpProblem, factors: [*]const MatrixData) Error!*CpAls {
        var scratch: memory.Scratch = .{};
        errdefer scratch.release();
        const self = &(try scratch.alloc(State, 1))[0];
        const solver = &(try scratch.alloc(Chosen, 1))[0];
        solver.* = try .init(&scratch, problem, factors);
        self.* = .{ .scratch = scratch, .solver = solver, .step = Chosen.step, .finish = Chosen.finish, .deinit = Chosen.deinit };
        return @ptrCast(self);
    }

    pub fn step(als: *CpAls) Error!CpStep {
        return als.state().step(als.state().solver);
    }

    pub fn finish(als: *CpAls, weights: DataMap) Error!void {
        return als.state().finish(als.state().solver, weights);
    }

    pub fn destroy(als: *CpAls) void {
        var own = als.state().*;
        own.deinit(own.solver);
        own.scratch.release();
    }

    fn state(als: *CpAls) *State {
        return @ptrCast(@alignCast(als));
    }
};

fn Solver(comptime T: type, comptime Update: type) type {
    return struct {
        update: Update,
        rank: usize,
        width: usize,
        tensor_norm: f64,
        regularization: f64,
        free_modes: mode_list.ModeList,
        /// Per mode: the Gram matrix of the unit columns, and the stored columns' lengths.
        grams: [max_order][]f64 = undefined,
        lengths: [max_order][]f64 = undefined,
        /// The model's weights divided by the tensor's norm.
        weights: []f64,
        normal: []f64,
        inverse: []f64,
        phase: cp_problem.Phase = .started,

        const Self = @This();
        /// An explicit inverse loses ε / cutoff, so directions weaker than ε^(2/3) are dropped.
        const cutoff = if (T == f64) 4e-11 else 2e-5;

        fn init(scratch: *memory.Scratch, problem: *const CpProblem, factors: [*]const MatrixData) Error!Self {
            const order = problem.source().sizes().len;
            const rank = factors[0].cols;
            const width = simd.paddedWidth(rank);
            const tensor_norm = try Update.tensorNorm(problem);
            var self: Self = .{
                .update = undefined,
                .rank = rank,
                .width = width,
                .tensor_norm = tensor_norm,
                .regularization = problem.regularization,
                .free_modes = problem.freeModes(),
                .weights = try scratch.alloc(f64, rank),
                .normal = try scratch.zeros(f64, rank * width),
                .inverse = try scratch.zeros(f64, rank * width),
            };
            for (0..order) |mode| {
                self.grams[mode] = try scratch.zeros(f64, rank * width);
                self.lengths[mode] = try scratch.zeros(f64, rank);
            }
            @memset(self.weights, 1);
            self.update = try .init(scratch, problem, factors[0..order], tensor_norm);
            errdefer self.update.deinit();
            // The first update overwrites its mode, so only the others need a start.
            const started = ~mode_list.only(self.free_modes.modes[0]);
            try self.update.start(problem, started, if (problem.non_negative == 1) ~problem.fixed_modes else 0);
            for (0..order) |mode| if (mode_list.holds(started, mode)) {
                try self.update.measureGram(mode, self.grams[mode]);
                self.normaliseGram(mode);
            };
            return self;
        }

        fn of(solver: *anyopaque) *Self {
            return @ptrCast(@alignCast(solver));
        }

        fn deinit(solver: *anyopaque) void {
            of(solver).update.deinit();
        }

        fn step(solver: *anyopaque) Error!CpStep {
            const self = of(solver);
            const is_first = try self.phase.beginStep();
            const order = self.update.factors.len;
            var mttkrp_seconds: f64 = 0;
            var inner_product: f64 = 0;
            for (self.free_modes.items(), 1..) |mode, count| {
                const is_last = count == self.free_modes.count;
                const shrinkage = 1 / (1 + self.regularization);
                for (self.weights) |*weight| weight.* = @max(weight.*, 1e-6 * shrinkage);
                self.formNormalMatrix(mode, self.regularization);
                if (self.update.descent == null) self.prepareSolve(mode) else self.prepareDescent(mode, is_first);
                const outcome = try self.update.run(mode, self.grams[mode], .{ .zero_empty_rows = is_first, .correlate = is_last });
                mttkrp_seconds += outcome.mttkrp_seconds;
                if (is_last) for (self.weights, outcome.correlations[0..self.rank], 0..) |weight, correlation, column| {
                    inner_product += weight * (correlation / self.tensor_norm) / self.otherLengths(mode, column);
                };
                self.normaliseGram(mode);
                for (self.weights, self.lengths[mode]) |*weight, length| weight.* *= length;
            }
            // ‖X − M‖² = ‖X‖² − 2⟨X, M⟩ + ‖M‖², in units of ‖X‖².
            self.formNormalMatrix(order, 0);
            var model_square: f64 = 0;
            for (self.weights, 0..) |weight, row| model_square += weight * simd.dot(f64, self.weights, self.normal[row * self.width ..][0..self.rank]);
            const residual_square = 1 - 2 * inner_product + model_square;
            if (!std.math.isFinite(residual_square) or !std.math.isFinite(@as(T, @floatCast(std.mem.max(f64, self.weights) * self.tensor_norm))))
                return errors.fail(@src(), .bad_value, "CP-ALS overflowed " ++ @typeName(T) ++ " on a tensor of norm {e:.2}; scale its values toward 1", .{self.tensor_norm});
            self.phase = .iterating;
            return .{ .fit = 1 - @sqrt(@max(0, residual_square)), .mttkrp_seconds = mttkrp_seconds };
        }

        /// normal ← the elementwise product of the other modes' Gram matrices + shift · I
        fn formNormalMatrix(self: *Self, skipped: usize, shift: f64) void {
            for (0..self.rank) |row| simd.fill(f64, self.normal[row * self.width ..][0..self.rank], 1);
            for (self.grams[0..self.update.factors.len], 0..) |gram, mode| {
                if (mode != skipped) simd.multiplyInto(f64, self.normal, gram);
            }
            for (0..self.rank) |row| self.normal[row * self.width + row] += shift;
        }

        fn otherLengths(self: *const Self, skipped: usize, column: usize) f64 {
            var product: f64 = 1;
            for (self.lengths[0..self.update.factors.len], 0..) |lengths, mode| {
                if (mode != skipped and lengths[column] > 0) product *= lengths[column];
            }
            return product;
        }

        /// Rows undo the stored lengths of the other modes. Columns divide by the weights so far,
        /// so the new columns are near unit length and nothing overflows at any order.
        fn prepareSolve(self: *Self, mode: usize) void {
            gram_inverse.invert(self.inverse, self.normal, self.rank, self.width, cutoff);
            for (0..self.rank) |row| {
                const row_scale = 1 / self.otherLengths(mode, row) / self.tensor_norm;
                const out = self.update.solve[row * self.width ..][0..self.rank];
                for (out, self.inverse[row * self.width ..][0..self.rank], self.weights) |*item, entry, weight| item.* = @floatCast(entry / weight * row_scale);
            }
        }

        /// The same scales as `prepareSolve`. A component that is zero in another mode keeps its column
        /// here, so that it can return when that mode is next solved.
        fn prepareDescent(self: *Self, mode: usize, is_first: bool) void {
            const descent = &self.update.descent.?;
            descent.sweeps = if (is_first or self.free_modes.count == 1) 16 else 4;
            for (self.weights, self.lengths[mode], 0..) |weight, length, row| {
                const normal = self.normal[row * self.width ..][0..self.rank];
                const couplings = self.update.solve[row * self.width ..][0..self.rank];
                const is_idle = self.isZeroOutside(mode, row);
                const divisor = if (is_idle) std.math.inf(f64) else weight * normal[row];
                for (couplings, normal, self.weights) |*coupling, entry, other| coupling.* = @floatCast(-entry * other / divisor);
                couplings[row] = if (is_idle) 1 else 0;
                descent.gains[row] = @floatCast(1 / self.otherLengths(mode, row) / self.tensor_norm / divisor);
                descent.carries[row] = if (length > 1e-18) @floatCast(1 / length) else 0;
            }
        }

        fn isZeroOutside(self: *const Self, skipped: usize, column: usize) bool {
            for (self.lengths[0..self.update.factors.len], 0..) |lengths, mode| if (mode != skipped and lengths[column] == 0) return true;
            return false;
        }

        /// Takes the upper triangle of a factor's Gram matrix to its lengths and full cosine matrix.
        fn normaliseGram(self: *Self, mode: usize) void {
            const gram = self.grams[mode];
            const lengths = self.lengths[mode];
            for (lengths, 0..) |*length, column| length.* = @sqrt(gram[column * self.width + column]);
            for (0..self.rank) |row| {
                for (row..self.rank) |column| {
                    const product = lengths[row] * lengths[column];
                    const cosine = if (product == 0) 0 else gram[row * self.width + column] / product;
                    gram[row * self.width + column] = cosine;
                    gram[column * self.width + row] = cosine;
                }
            }
        }

        fn finish(solver: *anyopaque, weights: DataMap) Error!void {
            const self = of(solver);
            try self.phase.checkCanFinish();
            try cp_problem.checkWeights(weights, self.rank, .of(T));
            const factors = self.update.factors;
            for (self.weights, 0..) |*weight, column| if (self.isZeroOutside(factors.len, column)) {
                weight.* = 0;
            };
            try self.update.arrange(weights.items(T), .{ .weights = self.weights, .scale = self.tensor_norm, .lengths = self.lengths[0..factors.len], .is_pinned = self.free_modes.count < factors.len });
            self.phase = .ended;
        }
    };
}
