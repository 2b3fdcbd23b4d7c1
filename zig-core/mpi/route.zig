//! An exchange in which each rank sends some items to each other.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const copyBytes = @import("../storage/data_map.zig").copyBytes;
const accumulate = @import("../sparse/triplets.zig").accumulate;
const meeting = @import("meeting.zig");
const world = @import("world.zig");
const Error = errors.Error;

pub const Route = struct {
    /// The items for rank r are those from `sent[r]` up to `sent[r + 1]`; likewise those from it.
    sent: []u64,
    received: []u64,

    /// `counts` has the number of items for each rank, and one more place. It becomes `sent`.
    pub fn plan(scratch: *memory.Scratch, counts: []u64) Error!Route {
        const received = try scratch.zeros(u64, world.size + 1);
        try meeting.meet("the counts of an exchange", &.{});
        try world.transpose(received[0..world.size], counts[0..world.size]);
        _ = accumulate(counts);
        _ = accumulate(received);
        return .{ .sent = counts, .received = received };
    }

    pub fn arriving(route: Route) usize {
        return route.received[world.size];
    }

    /// For an answer to each item.
    pub fn back(route: Route) Route {
        return .{ .sent = route.received, .received = route.sent };
    }

    pub fn deliver(route: Route, comptime T: type, scratch: *memory.Scratch, items: []const T) Error![]T {
        const out = try scratch.alloc(T, route.arriving());
        try route.carry(std.mem.sliceAsBytes(out), std.mem.sliceAsBytes(items), @sizeOf(T));
        return out;
    }

    pub fn carry(route: Route, out: []u8, items: []const u8, item_bytes: usize) Error!void {
        try meeting.meet("an exchange", &.{});
        const most = world.piece_bytes / item_bytes;
        for (0..@max(roundCount(route.sent, most), roundCount(route.received, most))) |number| {
            const round: Round = .{ .number = number, .most = most, .item_bytes = item_bytes };
            // Each rank starts with its neighbour, so that they do not all turn to rank 0.
            for (1..world.size) |step| {
                const peer = (world.rank + step) % world.size;
                try world.receive(round.of(out, route.received, peer), peer);
                try world.send(round.of(items, route.sent, peer), peer);
            }
            copyBytes(round.of(out, route.received, world.rank), round.of(items, route.sent, world.rank));
            try world.wait();
        }
    }
};

/// In each round, at most `most` items pass between two ranks.
pub const Round = struct {
    number: usize,
    most: usize,
    item_bytes: usize,

    pub fn span(round: Round, starts: []const u64, peer: usize) [2]usize {
        const start = @min(starts[peer + 1], starts[peer] + round.number * round.most);
        return .{ start, @min(starts[peer + 1], start + round.most) };
    }

    pub fn of(round: Round, bytes: anytype, starts: []const u64, peer: usize) @TypeOf(bytes) {
        const start, const end = round.span(starts, peer);
        return bytes[start * round.item_bytes .. end * round.item_bytes];
    }
};

pub fn roundCount(starts: []const u64, most: usize) usize {
    var longest: usize = 0;
    for (starts[1..], 0..) |end, peer| longest = @max(longest, end - starts[peer]);
    return (longest + most - 1) / most;
}
