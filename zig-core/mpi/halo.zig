//! Rows that one rank owns and others use. A rank's copies of other ranks' rows are its ghosts. They
//! lie together, grouped by owner, so that they are sent and received in place.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const pool = @import("../runtime/pool.zig");
const simd = @import("../runtime/simd.zig");
const Array = @import("../storage/array.zig").Array;
const Index = @import("../storage/dtype.zig").Index;
const index_dtype = @import("../storage/dtype.zig").index_dtype;
const meeting = @import("meeting.zig");
const route = @import("route.zig");
const world = @import("world.zig");
const Error = errors.Error;

/// Rank r owns the ghosts from `ghost_starts[r]` up to `ghost_starts[r + 1]`, and has as its ghosts
/// our rows `lent[lent_starts[r]]` and so on. None of it is to be edited.
pub const MpiHalo = extern struct {
    ghost_starts: Array = .{},
    lent_starts: Array = .{},
    lent: Array = .{},

    /// Tells each owner of its `ghosts`, of which there are `counts[owner]`. The caller then renumbers
    /// `lent`. The arrays take their blocks from the same place as `like`.
    pub fn init(scratch: *memory.Scratch, like: Array, ghosts: []const Index, counts: []u64) Error!MpiHalo {
        var halo: MpiHalo = .{ .ghost_starts = like.sibling(.u64), .lent_starts = like.sibling(.u64), .lent = like.sibling(index_dtype) };
        errdefer halo.deallocate();
        const asking: route.Route = try .plan(scratch, counts);
        try halo.ghost_starts.assign(.of(u64, asking.sent));
        try halo.lent_starts.assign(.of(u64, asking.received));
        try halo.lent.resizeUndefined(asking.arriving());
        try asking.carry(try halo.lent.map().bytes(), std.mem.sliceAsBytes(ghosts), @sizeOf(Index));
        return halo;
    }

    pub fn deallocate(halo: *MpiHalo) void {
        for ([_]*Array{ &halo.ghost_starts, &halo.lent_starts, &halo.lent }) |array| array.deallocate();
    }

    pub fn ghostCount(halo: *const MpiHalo) usize {
        return halo.ghost_starts.items(u64)[world.size];
    }

    pub fn isEmpty(halo: *const MpiHalo) bool {
        return halo.ghostCount() + halo.lent.size == 0;
    }

    /// Each ghost ← its owner's row. Rows have `width` elements.
    pub fn expand(halo: *const MpiHalo, comptime T: type, ghosts: []T, owned: []T, width: usize) Error!void {
        try meeting.meet("sending rows to the ranks that use them", &.{});
        try halo.exchange(T, .outward, ghosts, owned, width);
    }

    /// Each row ← itself plus its ghosts, in the order of their ranks.
    pub fn fold(halo: *const MpiHalo, comptime T: type, owned: []T, ghosts: []T, width: usize) Error!void {
        try meeting.meet("adding rows at their owners", &.{});
        try halo.exchange(T, .inward, ghosts, owned, width);
    }

    fn exchange(halo: *const MpiHalo, comptime T: type, direction: Direction, ghosts: []T, owned: []T, width: usize) Error!void {
        const ghost_starts = halo.ghost_starts.items(u64);
        const lent_starts = halo.lent_starts.items(u64);
        const row_bytes = width * @sizeOf(T);
        const most = @max(1, @min(world.slot_bytes, world.piece_bytes) / row_bytes);
        for (0..@max(route.roundCount(ghost_starts, most), route.roundCount(lent_starts, most))) |number| {
            const round: route.Round = .{ .number = number, .most = most, .item_bytes = row_bytes };
            var parcels: Parcels(T) = .{ .halo = halo, .round = round, .owned = owned, .width = width };
            for (1..world.size) |step| {
                const peer = (world.rank + step) % world.size;
                const theirs = round.of(@as([]u8, @ptrCast(ghosts)), ghost_starts, peer);
                try if (direction == .outward) world.receive(theirs, peer) else world.send(theirs, peer);
            }
            for (0..world.size) |peer| {
                const parcel = parcels.next(peer);
                if (direction == .outward) parcel.run(.outward);
                try if (direction == .outward) world.send(std.mem.sliceAsBytes(parcel.items), peer) else world.receive(std.mem.sliceAsBytes(parcel.items), peer);
            }
            try world.wait();
            parcels.used = 0;
            if (direction == .inward) for (0..world.size) |peer| parcels.next(peer).run(.inward);
        }
    }
};

const Direction = enum { outward, inward };

/// Lays out one round's rows for each peer in turn.
fn Parcels(comptime T: type) type {
    return struct {
        halo: *const MpiHalo,
        round: route.Round,
        owned: []T,
        width: usize,
        used: usize = 0,

        fn next(parcels: *@This(), peer: usize) Parcel(T) {
            const start, const end = parcels.round.span(parcels.halo.lent_starts.items(u64), peer);
            const items = @as([*]T, @ptrCast(@alignCast(world.slots.ptr)))[parcels.used..][0 .. (end - start) * parcels.width];
            parcels.used += items.len;
            return .{ .items = items, .rows = parcels.halo.lent.items(Index)[start..end], .owned = parcels.owned.ptr, .width = parcels.width };
        }
    };
}

/// No row is twice in a parcel, so threads can share it.
fn Parcel(comptime T: type) type {
    return struct {
        items: []T,
        rows: []const Index,
        owned: [*]T,
        width: usize,

        const Self = @This();
        const lookahead = 8;

        fn run(parcel: Self, comptime direction: Direction) void {
            if (parcel.rows.len > 0) pool.forRanges(parcel.rows.len, (1 << 13) / parcel.width + 1, parcel, if (direction == .outward) pack else add);
        }

        fn pack(parcel: Self, range: pool.Range) void {
            parcel.move(.outward, range);
        }

        fn add(parcel: Self, range: pool.Range) void {
            parcel.move(.inward, range);
        }

        /// A row is a factor's, of whole panels, or one element of a vector.
        inline fn move(parcel: Self, comptime direction: Direction, range: pool.Range) void {
            const width = parcel.width;
            switch (width % simd.row_multiple == 0) {
                inline else => |has_panels| for (range.start..range.end) |at| {
                    const length = if (has_panels) simd.row_multiple else 1;
                    const row = parcel.owned + parcel.rows[at] * width;
                    const item = parcel.items[at * width ..];
                    var column: usize = 0;
                    while (column < width) : (column += length) {
                        if (has_panels) @prefetch(parcel.owned + parcel.rows[@min(at + lookahead, range.end - 1)] * width + column, .{});
                        const own = simd.load(length, row[column..][0..length]);
                        if (direction == .outward) item[column..][0..length].* = own else row[column..][0..length].* = own + simd.load(length, item[column..]);
                    }
                },
            }
        }
    };
}
