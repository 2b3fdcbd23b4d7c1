//! Lets a program finish its iteration after Ctrl-C. Deno's own listeners need the event loop, which a
//! synchronous decomposition holds.

const std = @import("std");
const system = @import("system.zig");
const signals = @import("system/signals.zig");
const unfinished_files = @import("unfinished_files.zig");

const Handler = ?*const fn (c_int) callconv(.c) void;
extern "c" fn signal(number: c_int, handler: Handler) usize;
extern "c" fn raise(number: c_int) c_int;

/// The same numbers on every system.
const sigint = 2;
const sigterm = 15;

/// A terminal and a wrapper such as `deno task` may both deliver one key press.
const echo_nanoseconds = 500 * std.time.ns_per_ms;

var caught: std.atomic.Value(c_int) = .init(0);
var caught_at: std.atomic.Value(u64) = .init(0);

pub fn watch() void {
    system.pinLibraryAt(&caught);
    caught_at.store(0, .seq_cst);
    caught.store(0, .seq_cst);
    if (signals.exist) unfinished_files.careful_handler = @intFromPtr(&note);
    for ([_]c_int{ sigint, sigterm }) |number| _ = signal(number, note);
}

/// After `watch`, notes also a lost terminal and the warnings of schedulers and of `ulimit -t`.
/// Under `nohup` SIGHUP stays ignored, and a library that handles one of the others keeps it.
pub fn watchWarnings() void {
    if (!signals.exist) return;
    for ([_]signals.Signal{ .HUP, .XCPU, .USR2, .ALRM }) |warning| {
        const handler = signals.addressIn(signals.actionOf(warning));
        if (handler == signals.default or warning == .HUP and handler != signals.ignored) {
            _ = signal(@intCast(@backingInt(warning)), note);
        }
    }
}

/// The number of the first signal since `watch`, or 0.
pub fn pending() u32 {
    return @intCast(caught.load(.seq_cst));
}

fn note(number: c_int) callconv(.c) void {
    // Windows resets the handler at each signal.
    _ = signal(number, note);
    const now = system.nanoseconds();
    const first = caught_at.cmpxchgStrong(0, now, .seq_cst, .seq_cst) orelse return caught.store(number, .seq_cst);
    // Warnings repeat by themselves: SIGXCPU comes every second.
    if (now -| first < echo_nanoseconds or number != sigint and number != sigterm) return;
    if (signals.exist) unfinished_files.sweepAndDie(if (number == sigint) .INT else .TERM);
    _ = signal(number, null);
    _ = raise(number);
}

test "a signal is noted, and its echo does not end the process" {
    watch();
    defer for ([_]c_int{ sigint, sigterm }) |number| {
        _ = signal(number, null);
    };
    try std.testing.expectEqual(0, pending());
    _ = raise(sigterm);
    _ = raise(sigint);
    try std.testing.expectEqual(sigterm, pending());
}
