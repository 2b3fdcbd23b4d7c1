//! Tensors on the device, and element-wise arithmetic. A COO tensor there is always canonical.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const Index = @import("../storage/dtype.zig").Index;
const Operation = @import("../dense/expression/operations.zig").Operation;
const host = @import("../tensor/algebra/combine.zig");
const HicooTensor = @import("../tensor/hicoo_tensor.zig").HicooTensor;
const SparseTensor = @import("../tensor/sparse_tensor.zig").SparseTensor;
const Coordinates = @import("arguments.zig").Coordinates;
const containers = @import("containers.zig");
const Expression = @import("expression.zig").Expression;
const launch = @import("launch.zig");
const Scratch = @import("memory.zig").Scratch;
const operands = @import("operands.zig");
const sort = @import("sort.zig");
const Error = errors.Error;

pub fn check(tensor: anytype) Error!void {
    try checkForm(&try operands.resident(tensor.*));
}

fn checkForm(header: anytype) Error!void {
    try header.checkHeader();
    const T = @TypeOf(header.*);
    try containers.checkCount(if (T == SparseTensor) header.nnz() else if (T == HicooTensor) header.count else header.fibres);
    if (T == SparseTensor and !header.isCanonical()) return errors.fail(@src(), .bad_value, "Expected a tensor for the device to have distinct entries, sorted with mode 0 first", .{});
}

/// out ← a copy of a COO, HiCOO or semi-sparse tensor, in the location of `out.values`.
pub fn transfer(out: anytype, tensor: *const @TypeOf(out.*)) Error!void {
    try if (tensor.values.location == .device) check(tensor) else checkForm(tensor);
    var result = containers.blankLike(tensor.*, out.values);
    try containers.fillFrom(&result, tensor.*);
    out.* = result;
}

pub fn scale(out: *SparseTensor, tensor: *const SparseTensor, scalar: f64, operation: Operation) Error!void {
    try host.checkScaling(scalar, operation);
    try check(tensor);
    try operands.checkResult(out);
    var result: SparseTensor = .{ .values = out.values };
    try transfer(&result, tensor);
    errdefer result.deallocate();
    // A scalar outside the range of f32 is applied in parts.
    const values = operands.column(result.values.map());
    const is_extreme = values.dtype == .f32 and std.math.isFinite(scalar) and scalar != 0 and @abs(@log2(@abs(scalar))) > 120;
    const part = if (is_extreme) std.math.cbrt(scalar) else scalar;
    for (0..if (is_extreme) 3 else 1) |_| try Expression.of(&.{ .load, .load, operation }, &.{ .{ .matrix = values }, .{ .constant = part } }).store(values);
    out.* = result;
}

pub fn combine(out: *SparseTensor, a: *const SparseTensor, b: *const SparseTensor, operation: Operation) Error!void {
    try host.checkOperation(operation);
    try check(a);
    try check(b);
    try operands.checkResult(out);
    try host.checkPair(a, b);
    var scratch: Scratch = .{};
    defer scratch.release();
    const count = a.nnz() + b.nnz();
    const value_bytes = try a.values.dtype.byteSize();
    const entries = try scratch.indices(count);
    const values = try scratch.alloc(count * value_bytes);
    const marks = try sort.allocateMarks(&scratch, count);
    try launch.overItems(.merge_entries, count, .{ .entries = entries, .values = values, .marks = marks, .a = coordinatesOf(a), .b = coordinatesOf(b), .a_values = a.values.data, .b_values = b.values.data, .dtype = a.values.dtype, .operation = operation });
    const kept = try sort.listMarked(&scratch, marks, count);
    const sources = try sort.arranged(&scratch, entries, @sizeOf(Index), kept);

    var result = try out.blank(a.sizes(), a.values.dtype);
    errdefer result.deallocate();
    try containers.arrays.resizeUndefined(&result.values, kept.count);
    try sort.gather(result.values.data, values, value_bytes, kept);
    for (result.indices[0..a.order], 0..) |*indices, mode| {
        try containers.arrays.resizeUndefined(indices, kept.count);
        try launch.overItems(.gather, kept.count, .{ .out = indices.data, .positions = sources, .count = kept.count, .item_bytes = @sizeOf(Index), .source = a.indices[mode].data, .second = b.indices[mode].data, .split = a.nnz() });
    }
    out.* = result.asCanonical();
}

fn coordinatesOf(tensor: *const SparseTensor) Coordinates {
    var result: Coordinates = .{ .count = tensor.nnz(), .mode_count = tensor.order };
    for (0..tensor.order) |mode| result.indices[mode] = tensor.indices[mode].data;
    return result;
}
