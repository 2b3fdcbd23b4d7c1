//! Arrays on the device, and sparse matrices and tensors on their way between locations.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const host = @import("../runtime/memory.zig");
const Array = @import("../storage/array.zig").Array;
const convert = @import("../storage/convert.zig");
const DataMap = @import("../storage/data_map.zig").DataMap;
const Index = @import("../storage/dtype.zig").Index;
const growth = @import("../storage/growth.zig");
const element_padding = @import("../tensor/hicoo_tensor.zig").element_padding;
const assign = @import("copy.zig").assign;
const memory = @import("memory.zig");
const operands = @import("operands.zig");
const Error = errors.Error;

/// The growth of an array in either location, with a source in either.
pub const arrays = growth.Growth(Anywhere);

const Anywhere = struct {
    pub fn check(map: DataMap) Error!void {
        _ = try (if (map.location == .device) try operands.resident(map) else map).bytes();
    }

    pub fn allocate(array: *Array, bytes: u64) Error!host.Block {
        if (array.location != .device) return growth.Host.allocate(array, bytes);
        array.allocator = array.allocator orelse &memory.allocator;
        return memory.allocateBlock(array.allocator.?, bytes);
    }

    pub fn zero(map: DataMap) Error!void {
        return if (map.location == .device) memory.setBytes(map.data, 0, map.size * try map.dtype.byteSize()) else growth.Host.zero(map);
    }

    pub const copy = copyMap;
};

pub fn copyMap(out: DataMap, source: DataMap) Error!void {
    try convert.checkSizes(out, source);
    try assign(operands.column(out), operands.column(source));
}

/// Positions among the entries are of the index type on the device.
pub fn checkCount(count: u64) Error!void {
    const limit = std.math.maxInt(Index) / 2;
    if (count > limit) return errors.fail(@src(), .bad_length, "The device takes at most {d} entries, found {d}; a build with -Dindex=64 takes more", .{ limit, count });
}

/// `source` with empty arrays, which take their location and allocator from `like`.
pub fn blankLike(source: anytype, like: Array) @TypeOf(source) {
    var result = source;
    for (operands.arraysIn(&result)) |array| array.* = like.sibling(array.dtype);
    return result;
}

/// Gives a blank container a copy of each array, in its own dtypes, or frees it.
pub fn fillFrom(blank: anytype, source: @TypeOf(blank.*)) Error!void {
    errdefer blank.deallocate();
    var given = source;
    for (operands.arraysIn(blank), operands.arraysIn(&given)) |to, from| if (from.size > 0) {
        if (to.dtype == .u8) try arrays.reserve(to, from.size + element_padding);
        try arrays.assign(to, from.map());
    };
}
