//! Splits a line into fields at spaces, tabs, commas or semicolons.

const std = @import("std");

/// More than any valid line has.
const max_fields = 40;

pub const Fields = struct {
    items: [max_fields][]const u8 = undefined,
    /// May exceed `max_fields`; only that many are kept.
    count: usize = 0,
    /// Two commas or semicolons have no field between them, or one has no field before it.
    has_empty_field: bool = false,
    /// Some fields are split by spaces alone, and others hold a comma: it could be either kind.
    has_unclear_comma: bool = false,
    /// Every field ends at a comma, a semicolon or a tab, as in a table and unlike prose.
    splits_at_marks: bool = true,
    /// One of those three follows the last field.
    ends_in_separator: bool = false,

    pub fn kept(fields: *const Fields) []const []const u8 {
        return fields.items[0..@min(fields.count, max_fields)];
    }

    /// A comma between digits belongs to the number when something else splits the line's fields.
    /// Quotes are ignored, and `#` or `%` at the start of a field begins a comment.
    pub fn split(fields: *Fields, line: []const u8) void {
        const found = fields.scan(line, false);
        if (!found.inner_comma) return;
        if (!found.commaless_gap) _ = fields.scan(line, true) else fields.has_unclear_comma = !found.tab_or_semicolon;
    }

    const Found = struct { inner_comma: bool = false, commaless_gap: bool = false, tab_or_semicolon: bool = false };

    fn scan(fields: *Fields, line: []const u8, commas_split: bool) Found {
        fields.count = 0;
        fields.has_empty_field = false;
        fields.has_unclear_comma = false;
        fields.splits_at_marks = true;
        var found: Found = .{};
        var at: usize = 0;
        var quoted = false;
        while (true) {
            var gap: struct { commas: usize = 0, semicolons: usize = 0, tabs: usize = 0 } = .{};
            while (at < line.len) : (at += 1) switch (line[at]) {
                ',' => gap.commas += 1,
                ';' => gap.semicolons += 1,
                '\t' => gap.tabs += 1,
                '"' => quoted = !quoted,
                else => at += (blankLength(line[at..]) orelse break) - 1,
            };
            fields.ends_in_separator = gap.commas + gap.semicolons + gap.tabs > 0;
            if (at == line.len or startsComment(line[at..])) return found;
            if (fields.count > 0 and !fields.ends_in_separator) fields.splits_at_marks = false;
            if (gap.commas + gap.semicolons > @intFromBool(fields.count > 0)) fields.has_empty_field = true;
            if (fields.count > 0 and gap.commas == 0) found.commaless_gap = true;
            if (fields.count > 0 and gap.tabs + gap.semicolons > 0) found.tab_or_semicolon = true;
            const start = at;
            while (at < line.len) : (at += 1) switch (line[at]) {
                '-'...':', 'e', 'E', '+' => {},
                ';', '\t', '"' => break,
                ',' => {
                    const is_inner = at + 1 < line.len and line[at + 1] > ',' and line[at + 1] != ';' or at + 1 < line.len and line[at + 1] == '+';
                    if (!is_inner or commas_split and !quoted) break;
                    found.inner_comma = true;
                },
                else => if (blankLength(line[at..]) != null) break,
            };
            if (fields.count < max_fields) fields.items[fields.count] = line[start..at];
            fields.count += 1;
        }
    }
};

/// A cell that a spreadsheet could not compute starts with # too, and must not hide its line.
fn startsComment(text: []const u8) bool {
    if (text[0] != '#') return text[0] == '%';
    for ([_][]const u8{ "#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!" }) |cell| {
        if (std.mem.startsWith(u8, text, cell)) return false;
    }
    return true;
}

/// A space, a form feed, DOS's end-of-file mark, a no-break space or a byte-order mark.
fn blankLength(text: []const u8) ?usize {
    return switch (text[0]) {
        ' ', 0x0b, 0x0c, 0x1a => 1,
        0xc2 => if (std.mem.startsWith(u8, text, "\u{a0}")) 2 else null,
        0xef => if (std.mem.startsWith(u8, text, "\u{feff}")) 3 else null,
        else => null,
    };
}

/// Prints a piece of the user's text: short, quoted, and harmless to a terminal.
pub const Excerpt = struct {
    text: []const u8,

    pub fn format(excerpt: Excerpt, writer: *std.Io.Writer) std.Io.Writer.Error!void {
        const shown = excerpt.text[0..@min(excerpt.text.len, 48)];
        try writer.writeByte('"');
        for (shown) |byte| try writer.writeByte(if (byte == '\t') ' ' else if (std.ascii.isPrint(byte)) byte else '?');
        try writer.writeAll(if (shown.len < excerpt.text.len) "...\"" else "\"");
    }
};

fn expectFields(line: []const u8, expected: []const []const u8) !Fields {
    var fields: Fields = .{};
    fields.split(line);
    try std.testing.expectEqualDeep(expected, fields.kept());
    return fields;
}

test "separators of every kind give the same fields" {
    for ([_][]const u8{ "1 2 3.5", "  1\t2   3.5 ", "1,2,3.5,", "1, 2, 3.5", "1;2;3.5;;", "\"1\",\"2\",\"3.5\"", "1 2 3.5 # note", "1,2, 3.5" }) |line| {
        const fields = try expectFields(line, &.{ "1", "2", "3.5" });
        try std.testing.expect(!fields.has_empty_field and !fields.has_unclear_comma);
    }
}

test "a comma is decimal only where something else splits the fields" {
    for ([_][]const u8{ "1;2;3,5", "1\t2\t3,5", "1,2,\"3,5\"" }) |line| try std.testing.expect(!(try expectFields(line, &.{ "1", "2", "3,5" })).has_unclear_comma);
    try std.testing.expect((try expectFields("1 2 3,5", &.{ "1", "2", "3,5" })).has_unclear_comma);
    try std.testing.expect((try expectFields("1,,2", &.{ "1", "2" })).has_empty_field);
}
