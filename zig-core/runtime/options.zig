//! Settings of Zig's standard library for code that lives in someone else's process.

const std = @import("std");
const system = @import("system.zig");

pub const std_options: std.Options = .{
    // Otherwise every thread of the host carries 256 KB of thread-local storage.
    .signal_stack_size = null,
    .enable_segfault_handler = false,
};

/// Only a bug of ours, in a build with safety checks, gets here. The default handler would pull in
/// `std.Io.Threaded`, which multiplies the build time.
pub const panic = std.debug.FullPanic(struct {
    fn abort(message: []const u8, _: ?usize) noreturn {
        for ([_][]const u8{ "lacuna: internal error: ", message, "\n" }) |text| system.writeError(text);
        std.c.abort();
    }
}.abort);
