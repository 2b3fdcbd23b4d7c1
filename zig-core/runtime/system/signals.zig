//! POSIX signals. A signal handler may call each of these functions.

const std = @import("std");

/// Windows has no `sigaction`, so callers leave all of this out there.
pub const exist = @import("builtin").os.tag != .windows;

pub const Signal = std.c.SIG;
pub const Action = std.c.Sigaction;
pub const Details = std.c.siginfo_t;
pub const Mask = std.c.sigset_t;
pub const Handler = *const fn (Signal, *const Details, ?*anyopaque) callconv(.c) void;

/// The values of SIG_DFL and SIG_IGN, which stand in place of a handler's address.
pub const default = 0;
pub const ignored = 1;

pub fn actionOf(signal: Signal) Action {
    var action: Action = undefined;
    _ = std.c.sigaction(signal, null, &action);
    return action;
}

pub fn addressIn(action: Action) usize {
    return @intFromPtr(action.handler.handler);
}

pub fn setAction(signal: Signal, action: Action) void {
    _ = std.c.sigaction(signal, &action, null);
}

/// Null restores the default.
pub fn setHandler(signal: Signal, handler: ?Handler) void {
    const flags = std.c.SA.SIGINFO | std.c.SA.RESTART;
    const mask = maskOf(&.{});
    setAction(signal, .{ .handler = .{ .sigaction = handler }, .mask = mask, .flags = flags });
}

/// Calls the handler of `action` as the system would.
pub fn forward(action: Action, signal: Signal, details: *const Details, context: ?*anyopaque) void {
    if (action.flags & std.c.SA.SIGINFO == 0) return action.handler.handler.?(signal);
    action.handler.sigaction.?(signal, details, context);
}

/// Keeps the signals from this thread, and returns the mask that `setMask` restores.
pub fn block(list: []const Signal) Mask {
    var before: Mask = undefined;
    _ = std.c.pthread_sigmask(Signal.BLOCK, &maskOf(list), &before);
    return before;
}

pub fn setMask(mask: Mask) void {
    var before: Mask = undefined;
    _ = std.c.pthread_sigmask(Signal.SETMASK, &mask, &before);
}

/// Ends the process as the signal does by default.
pub fn dieOf(signal: Signal) noreturn {
    setHandler(signal, null);
    setMask(maskOf(&.{}));
    _ = std.c.raise(signal);
    // The first process of a container survives its own signals.
    std.c._exit(@intCast(128 + @backingInt(signal)));
}

pub fn sleepOneMillisecond() void {
    _ = std.c.nanosleep(&.{ .sec = 0, .nsec = std.time.ns_per_ms }, null);
}

fn maskOf(list: []const Signal) Mask {
    var mask: Mask = undefined;
    _ = std.c.sigemptyset(&mask);
    for (list) |signal| _ = std.c.sigaddset(&mask, signal);
    return mask;
}
