//! Why no rank waits for ever. Each exchange starts with a meeting: one all-reduce of a fixed size.
//! A rank that has failed, or is ending, comes to a meeting too, and says so. That matches whichever
//! meeting the others reach next, so all fail with one error, and no message is left under way.
//! Nothing that can fail stands between a meeting and its exchange.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const system = @import("../runtime/system.zig");
const world = @import("world.zig");
const Error = errors.Error;

/// This many sums travel with a meeting, and need no exchange of their own.
pub const most_sums = 12;
/// How long a rank that ends with a failure waits for the others, before it ends them.
const patience_seconds = 5;

const Errand = enum { goes_on, has_failed, leaves };

/// Summed over the ranks. The purposes agree when the halves of their hashes have no variance.
const Tally = extern struct { failed: f64, leaving: f64, hashes: [2][2]f64, sums: [most_sums]f64 = @splat(0) };

/// The last meeting ended in a failure, which every rank therefore has.
var is_shared = false;

/// `purpose` must be the same on every rank. `sums` is summed over them.
pub fn meet(purpose: []const u8, sums: []f64) Error!void {
    try attend(.goes_on, purpose, sums);
}

pub fn meetFor(comptime format: []const u8, arguments: anytype) Error!void {
    var buffer: [256]u8 = undefined;
    try meet(std.mem.print(&buffer, format, arguments) catch &buffer, &.{});
}

/// Gives the last error to the other ranks, unless it came from them. The last error is then that of
/// the lowest rank that failed.
pub fn shareFailure() Error!void {
    defer is_shared = false;
    if (is_shared or world.phase != .running) return error.Failed;
    try attend(.has_failed, "", &.{});
}

/// Ends MPI once all ranks leave. Until then, those that ask for a meeting get an error.
pub fn leave(exit_code: c_int) void {
    if (!world.isOpenHere()) return;
    if (exit_code != 0) world.patience = .{ .until = system.nanoseconds() + patience_seconds * std.time.ns_per_s, .code = exit_code };
    while (world.phase == .running) {
        errors.fail(@src(), .stale_object, "Rank {d} has ended, with exit code {d}, while the others need it", .{ world.rank, exit_code }) catch {};
        attend(.leaves, "", &.{}) catch continue;
        return world.close();
    }
    world.abort(@max(1, exit_code));
}

fn attend(errand: Errand, purpose: []const u8, sums: []f64) Error!void {
    try world.checkRunning();
    is_shared = false;
    var own: Tally = .{ .failed = @intFromBool(errand == .has_failed), .leaving = @intFromBool(errand == .leaves), .hashes = undefined };
    for (&own.hashes, @as([2]u16, @bitCast(std.hash.Fnv1a_32.hash(purpose)))) |*powers, half| powers.* = .{ half, @as(f64, half) * @as(f64, half) };
    @memcpy(own.sums[0..sums.len], sums);
    var all = own;
    try world.sum(@ptrCast(&all));

    const ranks: f64 = @floatFromInt(world.size);
    if (all.leaving == ranks) return;
    var agrees = all.failed + all.leaving == 0;
    for (all.hashes, own.hashes) |totals, powers| agrees = agrees and totals[0] == ranks * powers[0] and totals[1] == ranks * powers[1];
    if (agrees) return @memcpy(sums, all.sums[0..sums.len]);

    const speaks = if (all.failed > 0) errand == .has_failed else if (all.leaving > 0) errand == .leaves else try noteOtherPurpose(purpose);
    const speaker = try lowestRank(speaks);
    if (speaker == world.rank and all.failed > 0 and all.failed < ranks and errors.last.code != .bad_syntax) addRankToReason();
    try world.broadcast(std.mem.asBytes(&errors.last), speaker);
    is_shared = true;
    return error.Failed;
}

/// Whether this rank's purpose differs from that of rank 0. The last error then says how.
fn noteOtherPurpose(purpose: []const u8) Error!bool {
    const Note = extern struct { hash: u32, text: [400]u8 = @splat(0) };
    var own: Note = .{ .hash = std.hash.Fnv1a_32.hash(purpose) };
    const shown = purpose[0..@min(purpose.len, own.text.len)];
    @memcpy(own.text[0..shown.len], shown);
    var first = own;
    try world.broadcast(std.mem.asBytes(&first), 0);
    errors.fail(@src(), .bad_value, "Expected every rank to make the same call, found rank 0 at {s}, and rank {d} at {s}", .{ std.mem.sliceTo(&first.text, 0), world.rank, shown }) catch {};
    return first.hash != own.hash;
}

/// By halving the candidates, since a sum is all that a meeting has.
fn lowestRank(is_candidate: bool) Error!usize {
    var first: usize = 0;
    var end = world.size;
    while (end - first > 1) {
        const middle = (first + end) / 2;
        var below = [1]f64{@intFromBool(is_candidate and world.rank < middle)};
        try world.sum(&below);
        if (below[0] > 0) end = middle else first = middle;
    }
    return first;
}

fn addRankToReason() void {
    const reason = &errors.last.reason;
    _ = std.mem.printSentinel(reason[std.mem.sliceTo(reason, 0).len .. reason.len - 1], " (on rank {d})", .{world.rank}, 0) catch {};
}
