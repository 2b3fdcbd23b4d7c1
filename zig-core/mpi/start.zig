//! Starts MPI, and shares each node's CPUs among the ranks that may run on them.

const std = @import("std");
const builtin = @import("builtin");
const affinity = @import("../runtime/affinity.zig");
const errors = @import("../runtime/errors.zig");
const machine = @import("../runtime/machine.zig");
const memory = @import("../runtime/memory.zig");
const pool = @import("../runtime/pool.zig");
const binding = @import("binding.zig");
const collectives = @import("collectives.zig");
const world = @import("world.zig");

pub fn start(path: [*:0]const u8) errors.Error!void {
    if (!try world.open(path, collectives.combine, &collectives.combining)) return;
    if (machine.environment("LACUNA_MPI_PIECE_BYTES")) |text| {
        const wanted = std.fmt.parseInt(usize, text, 10) catch world.piece_bytes;
        world.piece_bytes = std.math.floorPowerOfTwo(usize, std.math.clamp(wanted, 16, world.piece_bytes));
    }
    world.piece_bytes = try collectives.reduced(u64, world.piece_bytes, .min);
    pool.shareCpusAmong(try ranksOnOurCpus());
}

const Seat = extern struct { node: u64, cpus: [128]u64 = @splat(std.math.maxInt(u64)) };

fn ranksOnOurCpus() errors.Error!usize {
    var room: binding.Room = undefined;
    var own: Seat = .{ .node = std.hash.Fnv1a_64.hash(try world.nameOfNode(&room)) };
    var mask: affinity.Mask = undefined;
    if (builtin.os.tag == .linux) if (affinity.read(&mask)) |words| {
        own.cpus = @splat(0);
        for (words, 0..) |word, at| own.cpus[at % own.cpus.len] |= word;
    };
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    var count: usize = 0;
    for (try collectives.allGather(Seat, &scratch, &.{own})) |other| {
        var common: u64 = 0;
        for (own.cpus, other.cpus) |ours, theirs| common |= ours & theirs;
        count += @intFromBool(other.node == own.node and common != 0);
    }
    return count;
}
