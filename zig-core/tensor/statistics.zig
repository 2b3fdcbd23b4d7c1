//! A description of a tensor's values and slices, in memory proportional to its entries.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const simd = @import("../runtime/simd.zig");
const DataMap = @import("../storage/data_map.zig").DataMap;
const Index = @import("../storage/dtype.zig").Index;
const Sorter = @import("sparse_tensor.zig").Sorter;
const SparseTensor = @import("sparse_tensor.zig").SparseTensor;
const max_order = @import("sparse_tensor.zig").max_order;

/// `minimum` and `maximum` are over the finite values, and NaN when there are none.
/// For each mode, `used_slices` counts slices with entries, and `largest_slice` the most in one.
pub const TensorStatistics = extern struct {
    minimum: f64 = std.math.nan(f64),
    maximum: f64 = std.math.nan(f64),
    non_finite: u64 = 0,
    used_slices: [max_order]u64 = @splat(0),
    largest_slice: [max_order]u64 = @splat(0),
};

pub fn measure(tensor: *const SparseTensor) errors.Error!TensorStatistics {
    try tensor.checkHeader();
    var result: TensorStatistics = .{};
    try tensor.values.dtype.withReal(measureValues, .{ &result, tensor });
    for (0..tensor.order) |mode| {
        var scratch: memory.Scratch = .{};
        defer scratch.release();
        for (try sliceSizes(&scratch, tensor, @intCast(mode))) |size| {
            result.used_slices[mode] += @intFromBool(size > 0);
            result.largest_slice[mode] = @max(result.largest_slice[mode], size);
        }
    }
    return result;
}

pub fn countSlices(out: DataMap, tensor: *const SparseTensor, mode: u32) errors.Error!void {
    try tensor.checkHeader();
    try @import("sparse_tensor.zig").checkMode(mode, tensor.order);
    _ = try out.bytes();
    if (out.size != tensor.shape[mode] or out.dtype != .u64) return errors.fail(@src(), .shape_mismatch, "Expected room for {d} counts of u64, found {d} of {s}", .{ tensor.shape[mode], out.size, out.dtype.name() });
    @memset(out.items(u64), 0);
    for (tensor.coordinates(mode)) |index| out.items(u64)[index] += 1;
}

fn measureValues(comptime T: type, result: *TensorStatistics, tensor: *const SparseTensor) errors.Error!void {
    const values = tensor.values.items(T);
    var at: usize = 0;
    inline for (.{ simd.lanes(T), 1 }) |length| {
        const Items = @Vector(length, T);
        const nans: Items = @splat(std.math.nan(T)); // @min and @max pass over NaN.
        var lowest = nans;
        var highest = nans;
        while (at + length <= values.len) : (at += length) {
            const items = simd.load(length, values[at..]);
            const is_finite = @abs(items) < @as(Items, @splat(std.math.inf(T)));
            lowest = @min(lowest, @select(T, is_finite, items, nans));
            highest = @max(highest, @select(T, is_finite, items, nans));
            result.non_finite += std.simd.countTrues(!is_finite);
        }
        result.minimum = @min(result.minimum, @reduce(.Min, lowest));
        result.maximum = @max(result.maximum, @reduce(.Max, highest));
    }
}

/// The entries in each slice, with or without the empty ones. A mode longer than the entries is
/// sorted instead of counted.
fn sliceSizes(scratch: *memory.Scratch, tensor: *const SparseTensor, mode: u32) errors.Error![]const u64 {
    const coordinates = tensor.coordinates(mode);
    const sizes = try scratch.zeros(u64, @min(tensor.shape[mode], coordinates.len));
    if (tensor.shape[mode] <= coordinates.len) {
        for (coordinates) |index| sizes[index] += 1;
        return sizes;
    }
    var sorter: Sorter = try .init(scratch, tensor);
    sorter.sort(&.{mode});
    const sorted = try scratch.alloc(Index, coordinates.len);
    sorter.permute(Index, sorted, coordinates);
    var slice: usize = 0;
    for (sorted, 0..) |index, at| {
        slice += @intFromBool(index != sorted[at -| 1]);
        sizes[slice] += 1;
    }
    return sizes;
}
