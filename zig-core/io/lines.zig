//! Lines of text that end in LF, CRLF or CR.

const std = @import("std");

pub const max_line_bytes = 1 << 20;

pub const Cursor = struct {
    text: []const u8,
    position: usize = 0,
    /// The number of the line that `next` will return.
    number: u64,

    pub fn next(cursor: *Cursor) ?[]const u8 {
        const text = cursor.text;
        const start = cursor.position;
        if (start == text.len) return null;
        var end = start;
        while (end < text.len and text[end] != '\n' and text[end] != '\r') end += 1;
        cursor.position = @min(text.len, end + 1 + @intFromBool(isCrlf(text, end)));
        cursor.number += 1;
        return text[start..end];
    }
};

pub inline fn isCrlf(text: []const u8, at: usize) bool {
    return at + 1 < text.len and text[at] == '\r' and text[at + 1] == '\n';
}

/// The lines that are known to be whole. A last CR may be half of a CRLF.
pub fn whole(text: []const u8) []const u8 {
    var end = text.len;
    if (end > 0 and text[end - 1] == '\r') end -= 1;
    while (end > 0 and text[end - 1] != '\n' and text[end - 1] != '\r') end -= 1;
    return text[0..end];
}

/// The start of the line after the one that holds `position`.
pub fn startAfter(text: []const u8, position: usize) usize {
    var cursor: Cursor = .{ .text = text, .position = position, .number = 0 };
    _ = cursor.next();
    return cursor.position;
}

/// How many lines a `Cursor` would return.
pub fn count(text: []const u8) usize {
    if (text.len == 0) return 0;
    var total: usize = 1;
    var at: usize = 0;
    while (at + 65 <= text.len) : (at += 64) {
        total += @popCount(maskOf(text[at..], '\n') | (maskOf(text[at..], '\r') & ~maskOf(text[at + 1 ..], '\n')));
    }
    while (at + 1 < text.len) : (at += 1) total += @intFromBool(text[at] == '\n' or text[at] == '\r' and text[at + 1] != '\n');
    return total;
}

/// Bit k is set when byte k of the first 64 is `byte`.
pub inline fn maskOf(text: []const u8, byte: u8) u64 {
    return @bitCast(@as(@Vector(64, u8), text[0..64].*) == @as(@Vector(64, u8), @splat(byte)));
}

test "counting agrees with the cursor on any mix of line ends" {
    var generator: std.Random.DefaultPrng = .init(1);
    for (0..300) |length| {
        var storage: [300]u8 = undefined;
        for (&storage) |*byte| byte.* = "\r\nab"[generator.random().uintLessThan(usize, 4)];
        var cursor: Cursor = .{ .text = storage[0..length], .number = 0 };
        while (cursor.next() != null) {}
        try std.testing.expectEqual(cursor.number, count(cursor.text));
    }
}
