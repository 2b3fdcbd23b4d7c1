//! Removes the temporary files of unfinished writes when a signal comes that may end the process.
//!
//! Our handler is installed only while a file is listed, and passes each signal on to the handler
//! that was there before. Deno has such a handler whether or not the script listens, so we cannot
//! know whether the process will live. A writer therefore keeps its files open, and copies them to
//! new names if it finds that a sweep has removed the old ones.

const std = @import("std");
const system = @import("system.zig");
const signals = @import("system/signals.zig");
const Signal = signals.Signal;

/// Deno's handler for the first three ends the process unless the script listens. Another's handler
/// for one of the rest is there to keep the process alive, and is left alone.
const guarded = [_]Signal{ .HUP, .INT, .TERM, .QUIT, .ALRM, .USR2, .XCPU, .XFSZ };
const handled_by_deno = 3;

/// Deno ends the process from another thread, a moment after its handler has returned.
const grace_nanoseconds = 500 * std.time.ns_per_ms;
/// A Worker that is terminated while it postpones sweeps never allows them again.
const longest_postponement = 5 * std.time.ns_per_s;

const Entry = struct {
    is_listed: std.atomic.Value(bool) = .init(false),
    /// A path and a message, each with a NUL after it.
    texts: [4608]u8 = @splat(0),
};

const no_entry = std.math.maxInt(u32);

var entries: [128]Entry = @splat(.{});
var earlier_actions: [guarded.len]signals.Action = undefined;
var mutex: system.Mutex = .{};

var is_forwarding: [guarded.len]std.atomic.Value(bool) = @splat(.init(false));
var postponers: std.atomic.Value(u32) = .init(0);
var sweeps: std.atomic.Value(u32) = .init(0);
var grace_ends_at: std.atomic.Value(u64) = .init(0);
threadlocal var earlier_mask: signals.Mask = undefined;

/// The address of a handler that needs no help, since it calls `sweepAndDie` itself.
pub var careful_handler: usize = signals.default;

/// Lists a file or an empty folder, while sweeps are postponed. `texts` is its path, a NUL, and the
/// message to print if the process ends. Returns `no_entry` when there is no room.
pub fn add(texts: []const u8) u32 {
    mutex.lock();
    defer mutex.unlock();
    for (&entries, 0..) |*entry, number| {
        if (entry.is_listed.load(.seq_cst) or texts.len + 2 > entry.texts.len) continue;
        @memcpy(entry.texts[0..texts.len], texts);
        @memset(entry.texts[texts.len..][0..2], 0);
        entry.is_listed.store(true, .seq_cst);
        installHandlers();
        return @intCast(number);
    }
    return no_entry;
}

/// Takes a file off the list. After the last one, the earlier handlers are back.
pub fn drop(number: u32) void {
    if (number >= entries.len) return;
    mutex.lock();
    defer mutex.unlock();
    entries[number].is_listed.store(false, .seq_cst);
    for (&entries) |*entry| if (entry.is_listed.load(.seq_cst)) return;
    for (guarded, &earlier_actions) |signal, *earlier| {
        if (handlerOf(signal) == @intFromPtr(&onSignal)) signals.setAction(signal, earlier.*);
    }
}

/// Makes signals wait until `allowSweeps`, so that files can be made or renamed in one step.
/// Returns the number of sweeps so far.
pub fn postponeSweeps() u32 {
    while (true) : (signals.sleepOneMillisecond()) {
        earlier_mask = signals.block(&guarded);
        _ = postponers.fetchAdd(1, .seq_cst);
        if (system.nanoseconds() >= grace_ends_at.load(.seq_cst)) return sweeps.load(.seq_cst);
        allowSweeps();
    }
}

pub fn allowSweeps() void {
    _ = postponers.fetchSub(1, .seq_cst);
    signals.setMask(earlier_mask);
}

pub fn sweepAndDie(signal: Signal) noreturn {
    system.writeError(sweep());
    signals.dieOf(signal);
}

fn handlerOf(signal: Signal) usize {
    return signals.addressIn(signals.actionOf(signal));
}

fn installHandlers() void {
    for (guarded, &earlier_actions, 0..) |signal, *earlier, at| {
        const action = signals.actionOf(signal);
        const handler = signals.addressIn(action);
        const needs_no_help = handler == signals.ignored or handler == careful_handler or
            handler == @intFromPtr(&onSignal) or at >= handled_by_deno;
        if (handler != signals.default and needs_no_help) continue;
        earlier.* = action;
        signals.setHandler(signal, onSignal);
    }
}

fn onSignal(
    signal: Signal,
    details: *const signals.Details,
    context: ?*anyopaque,
) callconv(.c) void {
    // The write that passed `ulimit -f` then fails with EFBIG, like any other that does not fit.
    if (signal == .XFSZ) return;
    const errno = std.c._errno().*;
    defer std.c._errno().* = errno;
    const at = std.mem.indexOfScalar(Signal, &guarded, signal).?;
    if (is_forwarding[at].swap(true, .seq_cst)) return;
    defer is_forwarding[at].store(false, .seq_cst);

    const earlier = earlier_actions[at];
    const current = handlerOf(signal);
    // A handler that was installed over ours may call ours, and decides the outcome itself.
    const decides = current == @intFromPtr(&onSignal) or current == signals.addressIn(earlier);
    if (decides and signals.addressIn(earlier) == signals.default) sweepAndDie(signal);
    _ = sweep();
    if (decides) signals.forward(earlier, signal, details, context);
}

/// Removes what is listed, files before their folders, and returns the message of one of them.
fn sweep() []const u8 {
    const deadline = system.nanoseconds() + longest_postponement;
    grace_ends_at.store(deadline, .seq_cst);
    defer grace_ends_at.store(system.nanoseconds() + grace_nanoseconds, .seq_cst);
    while (postponers.load(.seq_cst) > 0 and system.nanoseconds() < deadline) {
        signals.sleepOneMillisecond();
    }
    var message: []const u8 = "";
    for (1..entries.len + 1) |from_end| {
        const entry = &entries[entries.len - from_end];
        if (!entry.is_listed.load(.seq_cst)) continue;
        const path: [*:0]const u8 = @ptrCast(&entry.texts);
        if (std.c.unlink(path) != 0) _ = std.c.rmdir(path);
        message = std.mem.span(path + std.mem.len(path) + 1);
    }
    _ = sweeps.fetchAdd(1, .seq_cst);
    return message;
}
