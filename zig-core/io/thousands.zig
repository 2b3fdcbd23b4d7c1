//! Numbers whose digits stand in groups of three: `1,200`, `1.200`, `1'200` and `1 200`.

const std = @import("std");

/// The no-break space, the narrow one that French has, and the thin space of the SI.
const wide_spaces = [_][]const u8{ "\u{a0}", "\u{202f}", "\u{2009}" };
/// Unlike a point or a comma, these are never decimal marks. The last two are Windows-1252.
const group_marks = wide_spaces ++ [_][]const u8{ " ", "'", "\u{2019}", "\xa0", "\x92" };

/// Whether the `length` bytes at `mark_at` follow one to three digits, of which the first is not
/// zero, and stand before exactly three.
pub fn isFirstMark(text: []const u8, mark_at: usize, length: usize) bool {
    const start: usize = @intFromBool(text[0] == '-' or text[0] == '+');
    if (mark_at <= start or mark_at - start > 3 or text[start] == '0') return false;
    return digitsFrom(text, start) == mark_at - start and digitsFrom(text, mark_at + length) == 3;
}

/// As in `1,200` or `-15.000`, where the mark could be a decimal one or group thousands.
pub fn isUnclear(text: []const u8, mark: u8) bool {
    return text.len > 4 and text[text.len - 4] == mark and isFirstMark(text, text.len - 4, 1);
}

/// The length of the number's leading groups, when a space or an apostrophe parts them; else 0.
pub fn groupedLength(text: []const u8) usize {
    const mark = firstGroupMark(text) orelse return 0;
    var at = mark.ptr - text.ptr;
    while (std.mem.startsWith(u8, text[at..], mark) and digitsFrom(text, at + mark.len) == 3) {
        at += mark.len + 3;
    }
    return at;
}

/// The space or apostrophe after the first group, as a slice of `text`.
inline fn firstGroupMark(text: []const u8) ?[]const u8 {
    const start: usize = @intFromBool(text[0] == '-' or text[0] == '+');
    const at = start + digitsFrom(text, start);
    if (at == text.len or at - start > 3 or text[at] == '.') return null;
    for (group_marks) |mark| {
        if (!std.mem.startsWith(u8, text[at..], mark)) continue;
        return if (isFirstMark(text, at, mark.len)) text[at..][0..mark.len] else null;
    }
    return null;
}

/// The number without the spaces or apostrophes that group its digits. Other text stays as it is.
pub inline fn ungrouped(text: []const u8, buffer: []u8) []const u8 {
    return without(firstGroupMark(text) orelse return text, text, buffer) orelse text;
}

/// Copies the number without `mark`, which is the slice of `text` after its first group.
/// Null when a later group has not three digits, or the number is too long for the buffer.
pub fn without(mark: []const u8, text: []const u8, buffer: []u8) ?[]const u8 {
    if (text.len > buffer.len) return null;
    var at = mark.ptr - text.ptr;
    var length = at;
    @memcpy(buffer[0..length], text[0..length]);
    while (std.mem.startsWith(u8, text[at..], mark)) : (at += mark.len + 3) {
        if (digitsFrom(text, at + mark.len) != 3) return null;
        buffer[length..][0..3].* = text[at + mark.len ..][0..3].*;
        length += 3;
    }
    @memcpy(buffer[length..][0 .. text.len - at], text[at..]);
    return buffer[0 .. length + text.len - at];
}

fn digitsFrom(text: []const u8, start: usize) usize {
    var end = start;
    while (end < text.len and std.ascii.isDigit(text[end])) end += 1;
    return end - start;
}
