const std = @import("std");
const errors = @import("../runtime/errors.zig");
const Status = errors.Status;

/// Copies this thread's latest failure. Later successes leave it as it is.
pub fn lacuna_get_last_error(out: *errors.LastError) Status {
    out.* = errors.last;
    return .ok;
}

pub fn lacuna_clear_last_error() Status {
    errors.last = .{};
    return .ok;
}

/// Lets a language binding record the failures that it finds itself.
pub fn lacuna_set_last_error(failure: *const errors.LastError) Status {
    const place: errors.Place = .{ .module = std.mem.sliceTo(&failure.module, 0), .file = std.mem.sliceTo(&failure.file, 0), .line = failure.line };
    _ = errors.status(errors.failAt(place, failure.code, "{s}", .{std.mem.sliceTo(&failure.reason, 0)}));
    return .ok;
}
