//! The growable, 64-byte aligned array that every owning container is made of.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const convert = @import("convert.zig");
const data_map = @import("data_map.zig");
const DataMap = data_map.DataMap;
const DType = @import("dtype.zig").DType;
const Location = @import("dtype.zig").Location;
const Error = errors.Error;

/// A capacity is a multiple of this many elements.
pub const memory_block: u64 = @import("build_options").memory_block;
const max_size = 1 << 48;

/// An owning array. All zeros is an empty f64 array on the system's allocator.
/// `data` is aligned to 64 bytes inside `block`, and is null while the capacity is 0.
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

    pub fn reserve(array: *Array, capacity: u64) Error!void {
        if (capacity > array.capacity) try array.reallocate(capacity);
    }

    pub fn shrinkToFit(array: *Array) Error!void {
        if (array.size == 0) return array.deallocate();
        if (roundToBlock(array.size) < array.capacity) try array.reallocate(array.size);
    }

    /// Keeps the contents; new elements are zero.
    pub fn resize(array: *Array, size: u64) Error!void {
        const old_size = array.size;
        const fresh_block = size > array.capacity;
        try array.resizeUndefined(size);
        if (size <= old_size or fresh_block) return;
        var added = array.map();
        added.data = (try added.bytes())[old_size * try array.dtype.byteSize() ..].ptr;
        added.size -= old_size;
        try added.fill(&[2]u64{ 0, 0 });
    }

    /// Keeps the contents, for a caller that writes all the new elements. Growth is by half at least.
    pub fn resizeUndefined(array: *Array, size: u64) Error!void {
        if (size > array.capacity) try array.reallocate(if (array.size == 0) size else @max(size, array.capacity + array.capacity / 2));
        array.size = size;
    }

    /// Replaces the contents by `source`, converted. `source` may lie inside this array.
    pub fn assign(array: *Array, source: DataMap) Error!void {
        try array.splice(0, source);
    }

    pub fn append(array: *Array, source: DataMap) Error!void {
        try array.splice(array.size, source);
    }

    pub fn deallocate(array: *Array) void {
        if (array.block) |block| memory.releaseBlock(array.allocator, block);
        array.* = array.sibling(array.dtype);
    }

    /// Keeps the first `kept` elements and puts `source` after them.
    fn splice(array: *Array, kept: u64, source: DataMap) Error!void {
        const size = kept +| source.size;
        const grows = size > array.capacity;
        var result = array.*;
        if (grows) result = try array.copyWithCapacity(kept, if (kept == 0) size else @max(size, array.capacity + array.capacity / 2));
        errdefer if (grows) result.deallocate();
        result.size = size;
        var tail = result.map();
        tail.data = (try tail.bytes())[kept * try array.dtype.byteSize() ..].ptr;
        tail.size = source.size;
        try convert.copy(tail, source);
        if (grows) array.deallocate();
        array.* = result;
    }

    fn reallocate(array: *Array, capacity: u64) Error!void {
        const result = try array.copyWithCapacity(array.size, capacity);
        array.deallocate();
        array.* = result;
    }

    fn copyWithCapacity(array: Array, kept: u64, capacity: u64) Error!Array {
        const contents = try array.map().bytes();
        const element_size = try array.dtype.byteSize();
        if (capacity > max_size) return errors.fail(@src(), .bad_length, "Expected a size of at most 2^48 elements, found {d}", .{capacity});
        var result = array.sibling(array.dtype);
        result.capacity = roundToBlock(capacity);
        const block = try memory.allocateBlock(array.allocator, result.capacity * element_size);
        data_map.copyBytes(block.data[0 .. kept * element_size], contents[0 .. kept * element_size]);
        result.block = block.base;
        result.data = block.data;
        result.size = kept;
        return result;
    }
};

fn roundToBlock(count: u64) u64 {
    return (count + memory_block - 1) / memory_block * memory_block;
}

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
