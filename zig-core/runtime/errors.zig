//! Status codes and the per-thread last error.

const std = @import("std");

/// What an exported function returns. System and CUDA codes are added to their base.
pub const Status = enum(i32) {
    ok = 0,
    unknown = 1,
    shape_mismatch = 2,
    bad_value = 3,
    zero_division = 4,
    bad_length = 5,
    out_of_memory = 6,
    out_of_range = 7,
    dtype_mismatch = 8,
    location_mismatch = 9,
    bad_syntax = 10,
    stale_object = 11,
    unsupported = 12,
    singular = 13,
    not_positive_definite = 14,
    no_convergence = 15,
    no_more = 99,
    system_base = 0x10000,
    cuda_base = 0x20000,
    _,
};

/// The latest failure on this thread. The texts end in a zero byte.
pub const LastError = extern struct {
    code: Status = .ok,
    line: u64 = 0,
    module: [32]u8 = @splat(0),
    file: [1024]u8 = @splat(0),
    reason: [1024]u8 = @splat(0),
};

/// The cause is in `last`, so one Zig error serves every failure.
pub const Error = error{Failed};

pub threadlocal var last: LastError = .{};

/// Records a failure at a place in our source. Only the calling thread may fail, never a task.
pub fn fail(comptime at: std.lang.SourceLocation, code: Status, comptime format: []const u8, arguments: anytype) Error {
    @branchHint(.cold);
    const module = comptime at.file[0 .. std.mem.findAny(u8, at.file, "/\\") orelse 0];
    return failAt(.{ .module = module, .file = at.file, .line = at.line }, code, format, arguments);
}

pub const Place = struct { module: []const u8, file: []const u8, line: u64 };

/// Records a failure at any place, such as a line of the user's file.
pub noinline fn failAt(place: Place, code: Status, comptime format: []const u8, arguments: anytype) Error {
    last = .{ .code = code, .line = place.line };
    copyText(&last.module, place.module);
    copyText(&last.file, place.file);
    var writer: std.Io.Writer = .fixed(last.reason[0 .. last.reason.len - 1]);
    writer.print(format, arguments) catch {}; // A long reason is cut.
    return error.Failed;
}

extern "c" fn strerror(number: c_int) [*:0]const u8;

/// Records the failure of a system call as `system_base + errno`.
pub fn failSystem(comptime at: std.lang.SourceLocation, errno: c_int, action: []const u8, path: []const u8) Error {
    const code: Status = @fromBackingInt(@backingInt(Status.system_base) + errno);
    return fail(at, code, "Cannot {s} {s}: {s}", .{ action, path, strerror(errno) });
}

pub fn status(result: Error!void) Status {
    result catch return last.code;
    return .ok;
}

/// `status` for a function with a result, which is stored only on success.
pub fn deliver(out: anytype, result: Error!@TypeOf(out.*)) Status {
    out.* = result catch return last.code;
    return .ok;
}

fn copyText(destination: []u8, text: []const u8) void {
    const length = @min(text.len, destination.len - 1);
    @memcpy(destination[0..length], text[0..length]);
}

test "a failure records its code, module, line and reason, and survives a success" {
    const line = @src().line + 1;
    try std.testing.expectEqual(Status.bad_value, status(fail(@src(), .bad_value, "found {d}", .{7})));
    try std.testing.expectEqual(Status.ok, status({}));
    try std.testing.expectEqual(line, last.line);
    try std.testing.expectEqualStrings("runtime", std.mem.sliceTo(&last.module, 0));
    try std.testing.expectEqualStrings("found 7", std.mem.sliceTo(&last.reason, 0));
}

test "a system failure carries errno" {
    try std.testing.expectEqual(0x10002, @backingInt(status(failSystem(@src(), 2, "open", "it"))));
    try std.testing.expectStringStartsWith(&last.reason, "Cannot open it: No such file");
}

test "the last error belongs to its thread" {
    last = .{};
    const thread = try std.Thread.spawn(.{}, struct {
        fn run() void {
            _ = status(fail(@src(), .unknown, "elsewhere", .{}));
        }
    }.run, .{});
    thread.join();
    try std.testing.expectEqual(Status.ok, last.code);
}
