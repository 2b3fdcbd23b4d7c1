//! Evaluating a Kruskal model: M[i, j, …] = Σᵣ weights[r] · a[i, r] · b[j, r] ⋯

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const pool = @import("../runtime/pool.zig");
const simd = @import("../runtime/simd.zig");
const DataMap = @import("../storage/data_map.zig").DataMap;
const Index = @import("../storage/dtype.zig").Index;
const index_dtype = @import("../storage/dtype.zig").index_dtype;
const MatrixData = @import("../dense/matrix.zig").MatrixData;
const euclidean = @import("../dense/norm.zig").euclidean;
const checkFactor = @import("../tensor/mttkrp.zig").checkFactor;
const sparse_tensor = @import("../tensor/sparse_tensor.zig");
const max_order = sparse_tensor.max_order;
const Error = errors.Error;

/// A CP model: `weights.size` components, and one factor of that many columns for each mode.
pub const KruskalTensor = extern struct {
    order: u32,
    weights: DataMap,
    factors: [max_order]MatrixData,

    fn check(model: *const KruskalTensor) Error!void {
        try sparse_tensor.checkShape(model.order, &@splat(0));
        _ = try model.weights.bytes();
        for (model.factors[0..model.order], 0..) |factor, mode| {
            try checkFactor(factor, mode, factor.rows, model.weights.size, model.weights.dtype);
            if (factor.column_stride != 1) return errors.fail(@src(), .unsupported, "Expected contiguous rows in the factor for mode {d}", .{mode});
        }
    }

    /// ‖M‖² = wᵀ (AᵀA ∘ BᵀB ∘ ⋯) w
    pub fn norm(model: *const KruskalTensor) Error!f64 {
        try model.check();
        return model.weights.dtype.withReal(normOf, .{model});
    }

    /// out[p] ← M at the pth coordinates of `indices`, which has one map for each mode.
    pub fn valuesAt(model: *const KruskalTensor, out: DataMap, indices: [*]const DataMap) Error!void {
        try model.checkOutput(out);
        try checkCoordinates(indices, model.factors[0..model.order], out.size);
        try out.dtype.withReal(evaluate, .{ model, out, indices });
    }

    /// The root mean square of the tensor minus the model, over the tensor's entries.
    pub fn rootMeanSquareError(model: *const KruskalTensor, tensor: *const sparse_tensor.SparseTensor) Error!f64 {
        try model.check();
        try tensor.checkHeader();
        try tensor.checkSameDType(model.weights.dtype);
        if (tensor.order != model.order) return errors.fail(@src(), .shape_mismatch, "Expected a tensor of order {d}, found {d}", .{ model.order, tensor.order });
        return model.weights.dtype.withReal(errorOf, .{ model, tensor });
    }

    /// Every cell, with the last mode varying fastest.
    pub fn toDense(model: *const KruskalTensor, out: DataMap) Error!void {
        try model.checkOutput(out);
        var cells: u64 = 1;
        for (model.factors[0..model.order]) |factor| cells *|= factor.rows;
        if (out.size != cells) return errors.fail(@src(), .shape_mismatch, "Expected room for {d} cells, found {d}", .{ cells, out.size });
        try out.dtype.withReal(evaluate, .{ model, out, null });
    }

    fn checkOutput(model: *const KruskalTensor, out: DataMap) Error!void {
        try model.check();
        _ = try out.bytes();
        if (out.dtype != model.weights.dtype) return errors.fail(@src(), .dtype_mismatch, "The model has dtype {s}, but the output has {s}", .{ model.weights.dtype.name(), out.dtype.name() });
    }
};

/// `indices` has `count` indices for each factor, all among its rows.
pub fn checkCoordinates(indices: [*]const DataMap, factors: []const MatrixData, count: usize) Error!void {
    for (factors, indices, 0..) |factor, map, mode| {
        _ = try map.bytes();
        if (map.size != count or map.dtype != index_dtype)
            return errors.fail(@src(), .shape_mismatch, "Expected {d} indices of {s} in mode {d}, found {d} of {s}", .{ count, index_dtype.name(), mode, map.size, map.dtype.name() });
        const largest = simd.largest(Index, map.items(Index));
        if (map.size > 0 and largest >= factor.rows) return errors.fail(@src(), .out_of_range, "Index {d} is outside mode {d}, whose size is {d}", .{ largest, mode, factor.rows });
    }
}

fn errorOf(comptime T: type, model: *const KruskalTensor, tensor: *const sparse_tensor.SparseTensor) Error!f64 {
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    var indices: [max_order]DataMap = undefined;
    for (&indices, tensor.indices) |*map, array| map.* = array.map();
    const residuals = try scratch.alloc(T, tensor.nnz());
    try model.valuesAt(.of(T, residuals), &indices);
    simd.addScaled(T, residuals, -1, tensor.values.items(T));
    return euclidean(T, residuals) / @sqrt(@as(f64, @floatFromInt(tensor.nnz())));
}

fn normOf(comptime T: type, model: *const KruskalTensor) Error!f64 {
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const weights = model.weights.items(T);
    const rank = weights.len;
    const product = try scratch.alloc(f64, rank * rank);
    const gram = try scratch.alloc(f64, rank * rank);
    const row = try scratch.alloc(f64, rank);
    var scale: f64 = std.math.floatMin(f64);
    for (weights) |weight| scale = @max(scale, @abs(weight));
    for (0..rank) |i| for (0..rank) |j| {
        product[i * rank + j] = (weights[i] / scale) * (weights[j] / scale);
    };
    for (model.factors[0..model.order]) |factor| {
        @memset(gram, 0);
        for (0..factor.rows) |index| {
            for (row, factor.elements(T) + index * factor.stride) |*wide, item| wide.* = item;
            for (row, 0..) |item, i| simd.addScaled(f64, gram[i * rank ..][0..rank], item, row);
        }
        simd.multiplyInto(f64, product, gram);
    }
    var square: f64 = 0;
    for (product) |term| square += term;
    return scale * @sqrt(if (square < 0) 0 else square);
}

/// Without `indices`, position p of `out` is the pth cell in row-major order.
fn evaluate(comptime T: type, model: *const KruskalTensor, out: DataMap, indices: ?[*]const DataMap) Error!void {
    const Evaluation = struct {
        model: *const KruskalTensor,
        out: []T,
        indices: ?[*]const DataMap,

        fn run(job: @This(), range: pool.Range) void {
            const weights = job.model.weights.items(T);
            var storage: [max_order][*]const T = undefined;
            const rows = storage[0..job.model.order];
            for (range.start..range.end) |position| {
                var rest = position;
                for (0..rows.len) |from_last| {
                    const mode = rows.len - 1 - from_last;
                    const factor = &job.model.factors[mode];
                    const index = if (job.indices) |maps| maps[mode].items(Index)[position] else rest % factor.rows;
                    if (job.indices == null) rest /= factor.rows;
                    rows[mode] = factor.elements(T) + index * factor.stride;
                }
                var sum: T = 0;
                var column: usize = 0;
                inline for (.{ simd.row_multiple, 1 }) |length| while (column + length <= weights.len) : (column += length) {
                    var terms = simd.load(length, weights[column..]);
                    for (rows) |row| terms *= simd.load(length, row + column);
                    sum += @reduce(.Add, terms);
                };
                job.out[position] = sum;
            }
        }
    };
    pool.forRanges(out.size, 4096, Evaluation{ .model = model, .out = out.items(T), .indices = indices }, Evaluation.run);
}
