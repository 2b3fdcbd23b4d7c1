//! The growable, 64-byte aligned array that every owning container is made of.

const std = @import("std");
const memory = @import("../runtime/memory.zig");
const DataMap = @import("data_map.zig").DataMap;
const DType = @import("dtype.zig").DType;
const Location = @import("dtype.zig").Location;
const growth = @import("growth.zig");

/// A capacity is a multiple of this many elements.
pub const memory_block: u64 = @import("build_options").memory_block;

/// An owning array. All zeros is an empty f64 array on the system's allocator.
/// `data` is aligned to 64 bytes inside `block`, and is null while the capacity is 0.
/// With `location` set to the device, the blocks come from the CUDA driver, or from an allocator that
/// gives aligned device memory.
pub const Array = extern struct {
    data: ?*anyopaque = null,
    size: u64 = 0,
    capacity: u64 = 0,
    dtype: DType = .f64,
    location: Location = .host,
    block: ?*anyopaque = null,
    allocator: ?*const memory.Allocator = null,

    /// An empty array of `dtype` that takes its blocks from the same place as this one.
    pub fn sibling(array: Array, dtype: DType) Array {
        return .{ .dtype = dtype, .location = array.location, .allocator = array.allocator };
    }

    pub fn items(array: Array, comptime T: type) []T {
        return array.map().items(T);
    }

    pub fn map(array: Array) DataMap {
        return .{ .data = array.data, .size = array.size, .dtype = array.dtype, .location = array.location };
    }

    const on_host = growth.Growth(growth.Host);
    pub const reserve = on_host.reserve;
    pub const shrinkToFit = on_host.shrinkToFit;
    pub const resize = on_host.resize;
    pub const resizeUndefined = on_host.resizeUndefined;
    pub const assign = on_host.assign;
    pub const append = on_host.append;

    pub fn deallocate(array: *Array) void {
        if (array.block) |block| memory.releaseBlock(array.allocator, block);
        array.* = array.sibling(array.dtype);
    }
};

test "an array keeps its contents and alignment as it grows and shrinks" {
    var array: Array = .{ .dtype = .u32 };
    defer array.deallocate();
    try array.assign(.of(f64, &.{ 1, 2, 3 }));
    for (0..11) |_| try array.append(array.map());
    try std.testing.expectEqual(3 << 11, array.size);
    try std.testing.expectEqual(0, array.capacity % memory_block);
    try std.testing.expectEqual(0, @intFromPtr(array.data) % 64);
    for (array.items(u32), 0..) |item, at| try std.testing.expectEqual(at % 3 + 1, item);
    try array.resize(2);
    try array.resize(4);
    try array.shrinkToFit();
    try std.testing.expectEqual(memory_block, array.capacity);
    try std.testing.expectEqualSlices(u32, &.{ 1, 2, 0, 0 }, array.items(u32));
}
