//! The semi-sparse (sCOO) tensor: coordinates in its sparse modes, and a dense fibre at each.

const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const simd = @import("../runtime/simd.zig");
const Array = @import("../storage/array.zig").Array;
const DType = @import("../storage/dtype.zig").DType;
const Index = @import("../storage/dtype.zig").Index;
const index_dtype = @import("../storage/dtype.zig").index_dtype;
const mode_list = @import("mode_list.zig");
const sparse_tensor = @import("sparse_tensor.zig");
const SparseTensor = sparse_tensor.SparseTensor;
const max_order = sparse_tensor.max_order;
const Error = errors.Error;

/// Mode m is dense when bit m of `dense_modes` is set, and then has no indices. Fibre f is at
/// `indices[m][f]` in each sparse mode. Its cells start at `values[f * stride]`, with the last dense
/// mode varying fastest; `stride` is their number rounded up to 8, or 1 when no mode is dense.
pub const SemiSparseTensor = extern struct {
    order: u32 = 0,
    dense_modes: u32 = 0,
    fibres: u64 = 0,
    stride: u64 = 1,
    shape: [max_order]u64 = @splat(0),
    indices: [max_order]Array = @splat(.{}),
    values: Array = .{},

    /// The start of a result, whose arrays take their blocks from the same place as `values`.
    pub fn blank(shape: []const u64, dense_modes: u32, values: Array) Error!SemiSparseTensor {
        try sparse_tensor.checkSizes(shape);
        try mode_list.checkSet(dense_modes, @intCast(shape.len));
        var tensor: SemiSparseTensor = .{ .order = @intCast(shape.len), .dense_modes = dense_modes, .indices = @splat(values.sibling(index_dtype)), .values = values.sibling(values.dtype) };
        @memcpy(tensor.shape[0..shape.len], shape);
        if (tensor.cells() > 1 << 48) return errors.fail(@src(), .bad_length, "A fibre of the dense modes would have more than 2^48 cells", .{});
        if (dense_modes != 0) tensor.stride = simd.paddedWidth(tensor.cells());
        return tensor;
    }

    /// A COO tensor's own arrays, as fibres of one cell.
    pub fn over(tensor: *const SparseTensor) SemiSparseTensor {
        return .{ .order = tensor.order, .fibres = tensor.nnz(), .shape = tensor.shape, .indices = tensor.indices, .values = tensor.values };
    }

    /// The fibres' coordinates as a tensor to sort, by its sparse modes alone. It has no values.
    pub fn pattern(tensor: *const SemiSparseTensor) SparseTensor {
        return .{ .order = tensor.order, .shape = tensor.shape, .indices = tensor.indices, .values = .{ .size = tensor.fibres } };
    }

    pub fn sizes(tensor: *const SemiSparseTensor) []const u64 {
        return tensor.shape[0..tensor.order];
    }

    pub fn sparseModes(tensor: *const SemiSparseTensor) mode_list.ModeList {
        return .outside(tensor.dense_modes, tensor.order);
    }

    pub fn cells(tensor: *const SemiSparseTensor) u64 {
        return tensor.cellsBetween(0, tensor.order);
    }

    /// The product of the sizes of the dense modes from `first` up to `end`.
    pub fn cellsBetween(tensor: *const SemiSparseTensor, first: usize, end: usize) u64 {
        var product: u64 = 1;
        for (first..end) |mode| product *|= if (mode_list.holds(tensor.dense_modes, mode)) tensor.shape[mode] else 1;
        return product;
    }

    /// Zeroed values for `count` fibres of a blank tensor.
    pub fn allocateValues(tensor: *SemiSparseTensor, count: u64) Error!void {
        try memory.checkFits(count *| tensor.stride *| try tensor.values.dtype.byteSize(), "the fibres of a semi-sparse tensor");
        try tensor.values.resize(count * tensor.stride);
        tensor.fibres = count;
    }

    pub fn deallocate(tensor: *SemiSparseTensor) void {
        for (&tensor.indices) |*array| array.deallocate();
        tensor.values.deallocate();
    }

    /// The checks that take constant time.
    pub fn checkHeader(tensor: *const SemiSparseTensor) Error!void {
        try sparse_tensor.checkShape(tensor.order, &tensor.shape);
        const expected: SemiSparseTensor = try .blank(tensor.sizes(), tensor.dense_modes, tensor.values);
        if (tensor.stride != expected.stride) return errors.fail(@src(), .bad_value, "Expected a stride of {d}, found {d}", .{ expected.stride, tensor.stride });
        try checkArray(tensor.values, if (tensor.values.dtype == .f32) .f32 else .f64, tensor.fibres *| tensor.stride, "values");
        for (tensor.sparseModes().items()) |mode| try checkArray(tensor.indices[mode], index_dtype, tensor.fibres, "indices");
    }

    pub fn validate(tensor: *const SemiSparseTensor) Error!void {
        try tensor.checkHeader();
        if (tensor.fibres > 0) for (tensor.sparseModes().items()) |mode| {
            const largest = simd.largest(Index, tensor.indices[mode].items(Index));
            if (largest >= tensor.shape[mode]) return errors.fail(@src(), .out_of_range, "A fibre has index {d} in mode {d}, whose size is {d}", .{ largest, mode, tensor.shape[mode] });
        };
    }
};

pub fn checkArray(array: Array, dtype: DType, size: u64, what: []const u8) Error!void {
    _ = try array.map().bytes();
    if (array.size != size or array.dtype != dtype)
        return errors.fail(@src(), .shape_mismatch, "Expected {d} {s} of dtype {s}, found {d} of {s}", .{ size, what, dtype.name(), array.size, array.dtype.name() });
}
