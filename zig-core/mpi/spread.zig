//! Moves entries to the ranks that are to hold them.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const pool = @import("../runtime/pool.zig");
const Array = @import("../storage/array.zig").Array;
const Index = @import("../storage/dtype.zig").Index;
const sparse_tensor = @import("../tensor/sparse_tensor.zig");
const Grid = @import("grid.zig").Grid;
const Route = @import("route.zig").Route;
const world = @import("world.zig");
const SparseTensor = sparse_tensor.SparseTensor;
const Error = errors.Error;

/// `entries` may have values of any dtype.
pub fn overGrid(entries: *SparseTensor, grid: *const Grid) Error!void {
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    var coordinates: [sparse_tensor.max_order][]const Index = undefined;
    for (0..entries.order) |mode| coordinates[mode] = entries.coordinates(mode);
    const destinations = try scratch.alloc(u32, entries.nnz());
    grid.locate(destinations, coordinates[0..entries.order]);
    try send(entries, destinations);
}

/// One array at a time, which needs room for two more. The entries keep their order, lower ranks'
/// first. After a failure they can only be deallocated.
pub fn send(entries: *SparseTensor, destinations: []const u32) Error!void {
    if (world.size == 1) return;
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const team: pool.Team = .forWork(destinations.len);
    var job: Packing = .{ .destinations = destinations, .parts = team.size, .firsts = try scratch.zeros(u64, team.size * Packing.stride()), .cursors = try scratch.alloc(u64, team.size * Packing.stride()) };
    team.run(job.parts, &job, Packing.count);
    const counts = try scratch.zeros(u64, world.size + 1);
    var total: u64 = 0;
    for (0..world.size) |peer| for (0..job.parts) |part| {
        const found = &job.firsts[part * Packing.stride() + peer];
        counts[peer] += found.*;
        total += found.*;
        found.* = total - found.*;
    };
    const route: Route = try .plan(&scratch, counts);
    entries.sorted = 0;
    entries.distinct = 0;
    // A sorted file, cut in its first mode, is in order as it stands.
    const is_grouped = std.sort.isSorted(u32, destinations, {}, std.sort.asc(u32));
    if (!is_grouped) job.out = try scratch.alloc(u8, destinations.len * @max(@sizeOf(Index), try entries.values.dtype.byteSize()));
    for (0..entries.order + 1) |number| {
        const array: *Array = if (number == entries.order) &entries.values else &entries.indices[number];
        job.in = try array.map().bytes();
        job.item_bytes = try array.dtype.byteSize();
        var old = array.*;
        defer old.deallocate();
        array.* = old.sibling(old.dtype);
        if (!is_grouped) {
            team.run(job.parts, &job, Packing.pack);
            old.deallocate();
        }
        try array.resizeUndefined(route.arriving());
        try route.carry(try array.map().bytes(), if (is_grouped) job.in else job.out, job.item_bytes);
    }
}

/// A counting sort by destination, in which each thread has its own stretch of the entries.
const Packing = struct {
    destinations: []const u32,
    parts: usize,
    firsts: []u64,
    cursors: []u64,
    in: []const u8 = &.{},
    out: []u8 = &.{},
    item_bytes: usize = 0,

    /// Keeps the threads' cursors on different cache lines.
    fn stride() usize {
        return world.size + 16;
    }

    fn count(job: *Packing, part: usize, _: usize) void {
        const range: pool.Range = .part(job.destinations.len, job.parts, part);
        const counts = job.firsts[part * stride() ..];
        for (job.destinations[range.start..range.end]) |peer| counts[peer] += 1;
    }

    fn pack(job: *Packing, part: usize, _: usize) void {
        const range: pool.Range = .part(job.destinations.len, job.parts, part);
        const cursors = job.cursors[part * stride() ..][0..world.size];
        @memcpy(cursors, job.firsts[part * stride() ..][0..world.size]);
        switch (job.item_bytes) {
            inline 4, 8, 16 => |size| {
                const in: [*]const [size]u8 = @ptrCast(job.in.ptr);
                const out: [*][size]u8 = @ptrCast(job.out.ptr);
                for (job.destinations[range.start..range.end], in[range.start..range.end]) |peer, item| {
                    const place = cursors[peer];
                    cursors[peer] = place + 1;
                    out[place] = item;
                }
            },
            else => unreachable,
        }
    }
};
