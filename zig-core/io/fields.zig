//! Splits a line into fields at spaces, tabs, commas or semicolons.

const std = @import("std");
const thousands = @import("thousands.zig");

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
    quoted_count: usize = 0,
    starts_quoted: bool = false,

    pub fn kept(fields: *const Fields) []const []const u8 {
        return fields.items[0..@min(fields.count, max_fields)];
    }

    /// A comma between digits belongs to the number when something else splits the line's fields.
    /// Quotes are ignored, and `#` or `%` at the start of a field begins a comment.
    pub fn split(fields: *Fields, line: []const u8) void {
        // Where no-break spaces stand between fields, they cannot also group thousands.
        const found = fields.splitWith(line, .likely);
        if (!found.grouped) return;
        if (found.no_break_gap or fields.count == 1) _ = fields.splitWith(line, .none);
    }

    /// `split`, where the number of fields is known and settles which spaces group thousands.
    pub fn splitInto(fields: *Fields, line: []const u8, expected: usize) void {
        fields.split(line);
        if (fields.count == expected or fields.count == 0) return;
        for ([_]GroupingSpaces{ .none, .likely, .all_in_tables }) |spaces| {
            _ = fields.splitWith(line, spaces);
            if (fields.count == expected) return;
        }
        fields.split(line);
    }

    /// Which spaces may stand inside a number, as in `1 200`. Those that are `likely` to are
    /// no-break spaces, and plain spaces after a semicolon. In a table, so may those after a tab.
    const GroupingSpaces = enum { none, likely, all_in_tables };

    inline fn splitWith(fields: *Fields, line: []const u8, spaces: GroupingSpaces) Found {
        const found = fields.scan(line, false, spaces);
        if (found.inner_commas == 0) return found;
        // Commas do not split a number such as `1 200,25` that is alone on its line.
        if (found.grouped and fields.count == 1 and found.inner_commas == 1) return found;
        if (!found.commaless_gap) return fields.scan(line, true, spaces);
        if (found.no_break_gap and spaces != .none) {
            const at_commas = fields.scan(line, true, spaces);
            if (at_commas.grouped and !at_commas.commaless_gap) return at_commas;
            _ = fields.scan(line, false, spaces);
        }
        fields.has_unclear_comma = !found.tab_or_semicolon;
        return found;
    }

    const Found = struct {
        inner_commas: usize = 0,
        commaless_gap: bool = false,
        tab_or_semicolon: bool = false,
        no_break_gap: bool = false,
        grouped: bool = false,
    };

    fn scan(fields: *Fields, line: []const u8, commas_split: bool, spaces: GroupingSpaces) Found {
        fields.quoted_count = 0;
        fields.count = 0;
        fields.has_empty_field = false;
        fields.has_unclear_comma = false;
        fields.splits_at_marks = true;
        var found: Found = .{};
        var at: usize = 0;
        var quoted = false;
        while (true) {
            const gap_start = at;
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
            if (fields.count > 0 and line[gap_start] == 0xc2) found.no_break_gap = true;
            if (fields.count == 0) fields.starts_quoted = quoted;
            fields.quoted_count += @intFromBool(quoted);
            const start = at;
            while (at < line.len) : (at += 1) switch (line[at]) {
                '-'...':', 'e', 'E', '+' => {},
                ';', '\t', '"' => break,
                ',' => {
                    const is_inner = at + 1 < line.len and line[at + 1] > ',' and line[at + 1] != ';' or at + 1 < line.len and line[at + 1] == '+';
                    if (!is_inner or commas_split and !quoted) break;
                    found.inner_commas += 1;
                },
                else => if (blankLength(line[at..]) != null) {
                    const is_cell = gap.semicolons > 0 or spaces == .all_in_tables and gap.tabs > 0;
                    if (spaces == .none or line[at] == ' ' and !is_cell) break;
                    const groups_end = start + thousands.groupedLength(line[start..]);
                    if (groups_end <= at) break;
                    at = groups_end - 1;
                    found.grouped = true;
                },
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
