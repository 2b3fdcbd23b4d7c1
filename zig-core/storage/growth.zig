//! How an array grows and shrinks, wherever its memory is.

const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const Array = @import("array.zig").Array;
const memory_block = @import("array.zig").memory_block;
const DataMap = @import("data_map.zig").DataMap;
const Error = errors.Error;

const max_size = 1 << 48;

/// What `Growth` needs of a kind of memory.
pub const Host = struct {
    pub fn check(map: DataMap) Error!void {
        _ = try map.bytes();
    }

    /// A zeroed block.
    pub fn allocate(array: *Array, bytes: u64) Error!memory.Block {
        return memory.allocateBlock(array.allocator, bytes);
    }

    pub fn zero(map: DataMap) Error!void {
        return map.fill(&[2]u64{ 0, 0 });
    }

    pub const copy = @import("convert.zig").copy;
};

pub fn Growth(comptime Space: type) type {
    return struct {
        pub fn reserve(array: *Array, capacity: u64) Error!void {
            if (capacity > array.capacity) try reallocate(array, capacity);
        }

        pub fn shrinkToFit(array: *Array) Error!void {
            if (array.size == 0) return array.deallocate();
            if (roundToBlock(array.size) < array.capacity) try reallocate(array, array.size);
        }

        /// Keeps the contents; new elements are zero.
        pub fn resize(array: *Array, size: u64) Error!void {
            if (size > array.size and size <= array.capacity) {
                const added = try part(array.*, array.size, size - array.size);
                try Space.check(added);
                try Space.zero(added);
            }
            try resizeUndefined(array, size);
        }

        /// Keeps the contents, for a caller that writes all the new elements. Growth is by half at least.
        pub fn resizeUndefined(array: *Array, size: u64) Error!void {
            if (size > array.capacity) try reallocate(array, grown(array.*, array.size, size));
            array.size = size;
        }

        /// Replaces the contents by `source`, converted. `source` may lie inside this array.
        pub fn assign(array: *Array, source: DataMap) Error!void {
            try splice(array, 0, source);
        }

        pub fn append(array: *Array, source: DataMap) Error!void {
            try splice(array, array.size, source);
        }

        /// Keeps the first `kept` elements and puts `source` after them.
        fn splice(array: *Array, kept: u64, source: DataMap) Error!void {
            const size = kept +| source.size;
            const grows = size > array.capacity;
            var result = if (grows) try copyWithCapacity(array.*, kept, grown(array.*, kept, size)) else array.*;
            errdefer if (grows) result.deallocate();
            result.size = size;
            try Space.check(result.map());
            try Space.copy(try part(result, kept, source.size), source);
            if (grows) array.deallocate();
            array.* = result;
        }

        fn reallocate(array: *Array, capacity: u64) Error!void {
            const result = try copyWithCapacity(array.*, array.size, capacity);
            array.deallocate();
            array.* = result;
        }

        fn copyWithCapacity(array: Array, kept: u64, capacity: u64) Error!Array {
            try Space.check(array.map());
            if (capacity > max_size) return errors.fail(@src(), .bad_length, "Expected a size of at most 2^48 elements, found {d}", .{capacity});
            var result = array.sibling(array.dtype);
            result.capacity = roundToBlock(capacity);
            const block = try Space.allocate(&result, result.capacity * try array.dtype.byteSize());
            errdefer result.deallocate();
            result.block = block.base;
            result.data = block.data;
            result.size = kept;
            if (kept > 0) try Space.copy(result.map(), try part(array, 0, kept));
            return result;
        }
    };
}

fn part(array: Array, start: u64, size: u64) Error!DataMap {
    return .{ .data = @ptrFromInt(@intFromPtr(array.data) + start * try array.dtype.byteSize()), .size = size, .dtype = array.dtype, .location = array.location };
}

fn grown(array: Array, kept: u64, size: u64) u64 {
    return if (kept == 0) size else @max(size, array.capacity + array.capacity / 2);
}

fn roundToBlock(count: u64) u64 {
    return (count + memory_block - 1) / memory_block * memory_block;
}
