//! Sorting, selecting and moving entries, through lists of their positions.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const rangeCount = @import("../runtime/pool.zig").rangeCount;
const Index = @import("../storage/dtype.zig").Index;
const bitsBelow = @import("../storage/radix.zig").bitsBelow;
const arguments = @import("arguments.zig");
const launch = @import("launch.zig");
const memory = @import("memory.zig");
const Address = arguments.Address;
const Scratch = memory.Scratch;
const Error = errors.Error;

/// Replaces each item by the sum of those before it.
fn scan(items: Address, count: u64) Error!void {
    var scratch: Scratch = .{};
    defer scratch.release();
    const blocks = rangeCount(count, launch.block_threads);
    const given: arguments.ScanArguments = .{ .items = items, .count = count, .totals = try scratch.indices(blocks) };
    try launch.overTasks(.scan_blocks, blocks, 0, given);
    if (blocks <= 1) return;
    try scan(given.totals, blocks);
    try launch.overItems(.add_totals, count, given);
}

pub const Positions = struct { list: Address, count: u64 };

/// Room for a mark of 0 or 1 at each of `count` places.
pub fn allocateMarks(scratch: *Scratch, count: u64) Error!Address {
    const marks = try scratch.indices(count + 1);
    try memory.setBytes(memory.advanced(marks, count * @sizeOf(Index)), 0, @sizeOf(Index));
    return marks;
}

/// The marked places. Each mark becomes the number of those before it.
pub fn listMarked(scratch: *Scratch, marks: Address, count: u64) Error!Positions {
    try scan(marks, count + 1);
    const total = try memory.read(Index, memory.advanced(marks, count * @sizeOf(Index)));
    const list = try scratch.indices(total);
    try launch.overItems(.list_marked, count, .{ .out = list, .ranks = marks, .count = count });
    return .{ .list = list, .count = total };
}

pub fn gather(out: Address, source: Address, item_bytes: u64, positions: Positions) Error!void {
    try launch.overItems(.gather, positions.count, .{ .out = out, .positions = positions.list, .count = positions.count, .item_bytes = item_bytes, .source = source });
}

/// A copy of `source` in the order of `positions`, or without a list, `source` itself.
pub fn arranged(scratch: *Scratch, source: Address, item_bytes: u64, positions: Positions) Error!Address {
    if (positions.list == null) return source;
    const out = try scratch.alloc(positions.count * item_bytes);
    try gather(out, source, item_bytes, positions);
    return out;
}

/// The indices of one mode, which are all below `size`.
pub const Key = struct { indices: Address, size: u64 };

/// The order of a stable sort by `keys`, the most significant first. It has no list if nothing moves.
pub fn order(scratch: *Scratch, keys: []const Key, count: u64) Error!Positions {
    var sorted: Positions = .{ .list = null, .count = count };
    if (keys.len == 0 or count <= 1) return sorted;
    const digit_bits = arguments.sizes.digit_bits;
    const stretches = rangeCount(count, arguments.sizes.warp_entries);
    const tasks = rangeCount(stretches, launch.block_threads / 32);
    const places = try scratch.indices(stretches << digit_bits);
    var key_lists = [_]Address{ try scratch.indices(count), try scratch.indices(count) };
    var position_lists = [_]Address{ try scratch.indices(count), try scratch.indices(count) };
    for (0..keys.len) |turn| {
        const key = keys[keys.len - 1 - turn];
        var current = key.indices;
        if (sorted.list != null) {
            current = key_lists[1];
            try gather(current, key.indices, @sizeOf(Index), sorted);
        }
        for (0..rangeCount(bitsBelow(key.size), digit_bits)) |digit| {
            var given: arguments.DigitArguments = .{ .keys = current, .positions = sorted.list, .count = count, .places = places, .shift = digit * digit_bits };
            try launch.overTasks(.sort_digit, tasks, 0, given);
            try scan(places, stretches << digit_bits);
            given.out_keys = key_lists[0];
            given.out_positions = position_lists[0];
            try launch.overTasks(.sort_digit, tasks, 0, given);
            current = key_lists[0];
            sorted.list = position_lists[0];
            std.mem.reverse(Address, &key_lists);
            std.mem.reverse(Address, &position_lists);
        }
    }
    return sorted;
}
