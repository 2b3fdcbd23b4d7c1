//! CP decomposition by alternating least squares, one iteration per call.
//!
//! Factors are stored with columns of about unit length, and are never rescaled in memory: their
//! exact lengths come from the diagonals of their Gram matrices and are folded into the next solve.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const simd = @import("../runtime/simd.zig");
const DataMap = @import("../storage/data_map.zig").DataMap;
const DType = @import("../storage/dtype.zig").DType;
const gram_inverse = @import("../dense/gram_inverse.zig");
const MatrixData = @import("../dense/matrix.zig").MatrixData;
const norm = @import("../dense/norm.zig");
const CsfTensor = @import("../tensor/csf_tensor.zig").CsfTensor;
const checkFactor = @import("../tensor/mttkrp.zig").checkFactor;
const max_order = @import("../tensor/sparse_tensor.zig").max_order;
const cp_arrange = @import("cp_arrange.zig");
const cp_start = @import("cp_start.zig");
const Update = @import("cp_update.zig").Update;
const Error = errors.Error;

pub const max_rank = 4096;

/// With `random_start` 1 the factors are filled from `seed`; with 0 they hold the start.
/// `regularization` is added to the diagonal of each normal matrix, whose diagonal is 1.
pub const CpOptions = extern struct { seed: u64 = 0, regularization: f64 = 0, random_start: u32 = 1 };

/// `fit` is 1 - |X - model| / |X|. `mttkrp_seconds` is this iteration's time in MTTKRP.
pub const CpStep = extern struct { fit: f64, mttkrp_seconds: f64 };

/// A decomposition in progress. The tensor and the factors must outlive it.
pub const CpAls = opaque {
    const State = struct {
        scratch: memory.Scratch,
        solver: union(enum) { f64: Solver(f64), f32: Solver(f32) },
    };

    pub fn create(tensor: *const CsfTensor, factors: [*]const MatrixData, options: CpOptions) Error!*CpAls {
        try tensor.checkHeader();
        const rank = factors[0].cols;
        try checkProblem(tensor.shape[0..tensor.order], tensor.nnz, rank, tensor.dtype);
        if (!(options.regularization >= 0) or std.math.isInf(options.regularization))
            return errors.fail(@src(), .bad_value, "Expected a finite regularization of 0 or more, found {e}", .{options.regularization});
        for (factors[0..tensor.order], 0..) |factor, mode| {
            try checkFactor(factor, mode, tensor.shape[mode], rank, tensor.dtype);
            if (!factor.hasPanelLayout())
                return errors.fail(@src(), .bad_value, "Expected the factor for mode {d} to have padded rows of stride {d}, found stride {d}", .{ mode, simd.paddedWidth(rank), factor.stride });
        }
        var scratch: memory.Scratch = .{};
        errdefer scratch.release();
        const self = &(try scratch.alloc(State, 1))[0];
        self.solver = if (tensor.dtype == .f64)
            .{ .f64 = try .init(&scratch, tensor, factors, options) }
        else
            .{ .f32 = try .init(&scratch, tensor, factors, options) };
        self.scratch = scratch;
        return @ptrCast(self);
    }

    pub fn step(als: *CpAls) Error!CpStep {
        return switch (als.state().solver) {
            inline else => |*solver| solver.step(),
        };
    }

    pub fn finish(als: *CpAls, weights: DataMap) Error!void {
        return switch (als.state().solver) {
            inline else => |*solver| solver.finish(weights),
        };
    }

    pub fn destroy(als: *CpAls) void {
        var scratch = als.state().scratch;
        scratch.release();
    }

    fn state(als: *CpAls) *State {
        return @ptrCast(@alignCast(als));
    }
};

/// What can be refused before the tensor is prepared or a factor is allocated.
pub fn checkProblem(shape: []const u64, nnz: u64, rank: u64, dtype: DType) Error!void {
    if (rank < 1 or rank > max_rank) return errors.fail(@src(), .bad_value, "Expected a rank from 1 to {d}, found {d}", .{ max_rank, rank });
    if (nnz == 0) return errors.fail(@src(), .bad_value, "Cannot decompose an empty tensor: it has no nonzeros", .{});
    const width = simd.paddedWidth(rank);
    var bytes = (shape.len + 4) * width * width * @sizeOf(f64);
    for (shape) |size| bytes +|= size *| width *| try dtype.byteSize();
    try memory.checkFits(bytes, "the factors");
}

fn Solver(comptime T: type) type {
    return struct {
        update: Update(T),
        rank: usize,
        width: usize,
        tensor_norm: f64,
        regularization: f64,
        /// Per mode: the Gram matrix of the unit columns, and the stored columns' lengths.
        grams: [max_order][]f64 = undefined,
        lengths: [max_order][]f64 = undefined,
        /// The model's weights divided by the tensor's norm.
        weights: []f64,
        normal: []f64,
        inverse: []f64,
        phase: enum { started, iterating, ended } = .started,

        const Self = @This();
        /// An explicit inverse loses ε / cutoff, so directions weaker than ε^(2/3) are dropped.
        const cutoff = if (T == f64) 4e-11 else 2e-5;

        fn init(scratch: *memory.Scratch, tensor: *const CsfTensor, factors: [*]const MatrixData, options: CpOptions) Error!Self {
            const rank = factors[0].cols;
            const width = simd.paddedWidth(rank);
            const tensor_norm = try decomposableNorm(tensor);
            var self: Self = .{
                .update = try .init(scratch, tensor, factors[0..tensor.order], tensor_norm),
                .rank = rank,
                .width = width,
                .tensor_norm = tensor_norm,
                .regularization = options.regularization,
                .weights = try scratch.alloc(f64, rank),
                .normal = try scratch.zeros(f64, rank * width),
                .inverse = try scratch.zeros(f64, rank * width),
            };
            for (0..tensor.order) |mode| {
                self.grams[mode] = try scratch.zeros(f64, rank * width);
                self.lengths[mode] = try scratch.alloc(f64, rank);
            }
            @memset(self.weights, 1);
            // The first update overwrites mode 0, so only the others need a start.
            for (factors[1..tensor.order], 1..) |factor, mode| {
                if (options.random_start == 0) try cp_start.check(T, factor, mode);
            }
            for (factors[1..tensor.order], 1..) |factor, mode| {
                if (options.random_start == 0) cp_start.rescale(T, factor) else cp_start.randomise(T, factor, options.seed, mode);
                self.update.measureGram(mode, self.grams[mode]);
                self.normaliseGram(mode);
            }
            return self;
        }

        fn decomposableNorm(tensor: *const CsfTensor) Error!f64 {
            const values = tensor.entryTree().values.items(T);
            const result = norm.euclidean(T, values);
            if (result == 0) return errors.fail(@src(), .bad_value, "Cannot decompose an empty tensor: all its values are zero", .{});
            if (!std.math.isFinite(result)) for (values, 0..) |value, entry| {
                if (std.math.isFinite(value)) continue;
                const coordinates = tensor.coordinatesOf(entry);
                return errors.fail(@src(), .bad_value, "Cannot decompose a tensor that holds {s}, at zero-based index {any}", .{ if (std.math.isNan(value)) "NaN" else "infinity", coordinates[0..tensor.order] });
            };
            return result;
        }

        fn step(self: *Self) Error!CpStep {
            if (self.phase == .ended) return errors.fail(@src(), .stale_object, "The decomposition has ended", .{});
            const order = self.update.factors.len;
            const is_first = self.phase == .started;
            self.phase = .ended;
            var mttkrp_seconds: f64 = 0;
            var inner_product: f64 = 0;
            for (0..order) |mode| {
                self.formNormalMatrix(mode, self.regularization);
                gram_inverse.invert(self.inverse, self.normal, self.rank, self.width, cutoff);
                self.scaleSolve(mode);
                const outcome = self.update.run(mode, self.grams[mode], .{ .zero_empty_rows = is_first, .correlate = mode == order - 1 });
                mttkrp_seconds += outcome.mttkrp_seconds;
                if (mode == order - 1) for (self.weights, outcome.correlations[0..self.rank], 0..) |weight, correlation, column| {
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
        fn scaleSolve(self: *Self, mode: usize) void {
            const shrinkage = 1 / (1 + self.regularization);
            for (self.weights) |*weight| weight.* = @max(weight.*, 1e-6 * shrinkage);
            for (0..self.rank) |row| {
                const row_scale = 1 / self.otherLengths(mode, row) / self.tensor_norm;
                const out = self.update.solve[row * self.width ..][0..self.rank];
                for (out, self.inverse[row * self.width ..][0..self.rank], self.weights) |*item, entry, weight| item.* = @floatCast(entry / weight * row_scale);
            }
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

        fn finish(self: *Self, weights: DataMap) Error!void {
            if (self.phase != .iterating) return errors.fail(@src(), .stale_object, "Only a decomposition that has taken a step, and has not ended, can finish", .{});
            _ = try weights.bytes();
            if (weights.size != self.rank or weights.dtype != DType.of(T))
                return errors.fail(@src(), .shape_mismatch, "Expected room for {d} weights of " ++ @typeName(T) ++ ", found {d} of {s}", .{ self.rank, weights.size, weights.dtype.name() });
            const factors = self.update.factors;
            try cp_arrange.arrange(T, weights.items(T), factors, .{ .weights = self.weights, .scale = self.tensor_norm, .lengths = self.lengths[0..factors.len] });
            self.phase = .ended;
        }
    };
}
