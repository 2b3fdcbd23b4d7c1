//! Which rows of a factor a rank holds. A row's owner is one of the ranks whose entries touch it, so a
//! row that only one rank touches is never sent.

const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const random = @import("../runtime/random.zig");
const Array = @import("../storage/array.zig").Array;
const Index = @import("../storage/dtype.zig").Index;
const index_dtype = @import("../storage/dtype.zig").index_dtype;
const accumulate = @import("../sparse/triplets.zig").accumulate;
const MpiHalo = @import("halo.zig").MpiHalo;
const index_set = @import("index_set.zig");
const Route = @import("route.zig").Route;
const world = @import("world.zig");
const Error = errors.Error;

/// `rows` has the mode's index for each row that this rank holds: first `idle` that it owns and no
/// rank touches, then `active` that it owns and touches, both ascending, and then its ghosts. The
/// local tensor and `halo.lent` count from the first active row. None of it is to be edited.
pub const MpiRowShare = extern struct {
    size: u64 = 0,
    idle: u64 = 0,
    active: u64 = 0,
    rows: Array = .{},
    halo: MpiHalo = .{},

    /// Renumbers `coordinates`. The arrays take their blocks from the same place as `like`.
    pub fn init(like: Array, coordinates: []Index, size: u64) Error!MpiRowShare {
        var scratch: memory.Scratch = .{};
        defer scratch.release();
        const touched: index_set.IndexSet = try .init(&scratch, coordinates);
        var share: MpiRowShare = .{ .size = size, .rows = like.sibling(index_dtype) };
        errdefer share.deallocate();
        const owners = try share.findOwners(&scratch, touched.members);

        const counts = try scratch.zeros(u64, world.size + 1);
        for (owners) |owner| counts[owner] += 1;
        share.active = counts[world.rank];
        counts[world.rank] = 0;
        const next = try scratch.alloc(u64, counts.len);
        @memcpy(next, counts);
        _ = accumulate(next);
        for (next) |*place| place.* += share.active;
        next[world.rank] = 0;
        const places = try scratch.alloc(Index, owners.len);
        const used = share.rows.items(Index)[share.idle..];
        for (places, owners, touched.members) |*place, owner, row| {
            place.* = @intCast(next[owner]);
            used[next[owner]] = row;
            next[owner] += 1;
        }
        share.halo = try .init(&scratch, like, used[share.active..], counts);
        touched.rename(share.halo.lent.items(Index), places);
        touched.rename(coordinates, places);
        return share;
    }

    /// Each rank keeps the books of an equal stretch of the rows. It draws an owner for each among
    /// those that ask, and owns the rest itself, which it lists in `rows`.
    fn findOwners(share: *MpiRowShare, scratch: *memory.Scratch, touched: []const Index) Error![]u32 {
        const stretch = share.size / world.size + 1;
        const first = @min(share.size, world.rank * stretch);
        const counts = try scratch.zeros(u64, world.size + 1);
        for (counts[0..world.size], 0..) |*count, keeper| count.* = index_set.countBelow(touched, (keeper + 1) * stretch) - index_set.countBelow(touched, keeper * stretch);
        const route: Route = try .plan(scratch, counts);

        var books: memory.Scratch = .{};
        defer books.release();
        const asked = try route.deliver(Index, &books, touched);
        const pages = try books.zeros(struct { askers: u32, owner: u32 }, @min(stretch, share.size - first));
        share.idle = pages.len;
        for (0..world.size) |peer| for (asked[route.received[peer]..route.received[peer + 1]]) |row| {
            const page = &pages[row - first];
            share.idle -= @intFromBool(page.askers == 0);
            page.askers += 1;
            // The k-th to ask takes the row with probability 1 / k.
            if (random.bitsAt(page.askers, row) >> 32 < (1 << 32) / @as(u64, page.askers)) page.owner = @intCast(peer);
        };
        try share.rows.resizeUndefined(share.idle + touched.len);
        var listed: usize = 0;
        for (pages, first..) |page, row| if (page.askers == 0) {
            share.rows.items(Index)[listed] = @intCast(row);
            listed += 1;
        };
        const answers = try books.alloc(u32, asked.len);
        for (answers, asked) |*answer, row| answer.* = pages[row - first].owner;
        return route.back().deliver(u32, scratch, answers);
    }

    pub fn deallocate(share: *MpiRowShare) void {
        share.rows.deallocate();
        share.halo.deallocate();
    }

    pub fn ownedRows(share: *const MpiRowShare) []const Index {
        return share.rows.items(Index)[0 .. share.idle + share.active];
    }
};
