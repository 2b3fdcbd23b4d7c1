//! Tells a tensor file's dialect from its first lines, and reads its header.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const sparse_tensor = @import("../tensor/sparse_tensor.zig");
const column_names = @import("column_names.zig");
const Excerpt = @import("fields.zig").Excerpt;
const Fields = @import("fields.zig").Fields;
const lines = @import("lines.zig");
const number = @import("number.zig");
const thousands = @import("thousands.zig");
const namesValues = column_names.namesValues;
const max_order = sparse_tensor.max_order;

/// The layouts of tensor text. `detect` tells them apart by content.
pub const TensorDialect = enum(u32) { detect, frostt, parti, extended_frostt, tensor_toolbox, ttx, _ };

pub const max_title_lines = 8;
pub const Error = errors.Error || error{NeedsMoreText};

pub const Header = struct {
    /// The file's name, for messages.
    name: []const u8,
    dialect: TensorDialect,
    /// Entries have no value column.
    pattern: bool,
    /// Zero for a file with neither header nor entries.
    order: usize = 0,
    shape: ?[max_order]u64 = null,
    declared_entries: ?u64 = null,
    /// The line that gave the order or the counts.
    line: u64 = 1,
    starts_at_zero: bool = false,
    whole_values: bool = false,
    has_banner: bool = false,
    title_lines: usize = 0,
    first_title_line: u64 = 0,
    title_hashes: [max_title_lines]u64 = undefined,
    names: column_names.ColumnNames = .{},
    row_names: column_names.RowNames = .absent,
    /// No index is 0, so a line of 0, 1, 2, … can only name the columns.
    starts_at_one: bool = false,
    /// The first entry, when it is 0, 1, 2, … and so may name the columns instead.
    numbered_columns_line: u64 = 0,

    /// Leaves `cursor` at the entries. With `NeedsMoreText`, call again from where it stopped.
    pub fn read(header: *Header, cursor: *lines.Cursor, is_last: bool) Error!void {
        try header.skipPreamble(cursor, is_last);
        var ahead: Lookahead = .{ .cursor = cursor.*, .is_last = is_last };
        if (header.dialect == .detect) header.dialect = try header.detect(ahead);
        switch (header.dialect) {
            .parti, .extended_frostt, .tensor_toolbox => {
                const first = try header.counts(&ahead, if (header.dialect == .extended_frostt) 2 else 1, if (header.dialect == .extended_frostt) "the order and the number of entries" else "the order");
                try header.setOrder(first[0]);
                try header.setShape(try header.counts(&ahead, header.order, "one size for each mode"));
                if (header.dialect == .extended_frostt) header.declared_entries = first[1];
                if (header.dialect == .tensor_toolbox) header.declared_entries = (try header.counts(&ahead, 1, "the number of entries"))[0];
            },
            .ttx => {
                var peek = ahead;
                const count = @max(2, (try peek.next()).count);
                header.line = peek.cursor.number - 1;
                try header.setOrder(count - 1);
                const sizes = try header.counts(&ahead, count, "the sizes and the number of entries");
                try header.setShape(sizes);
                header.declared_entries = sizes[header.order];
            },
            else => return if (header.shape == null) header.orderFromFirstEntry(ahead),
        }
        cursor.* = ahead.cursor;
    }

    fn orderFromFirstEntry(header: *Header, start: Lookahead) Error!void {
        var ahead = start;
        const first = try ahead.next();
        if (first.count == 0) return;
        header.line = ahead.cursor.number - 1;
        if (column_names.areDefaultsOfPandas(&first)) header.numbered_columns_line = header.line;
        ahead = start;
        header.row_names = try header.names.findRowNames(&ahead);
        if (first.ends_in_separator and header.names.count == first.count + 1) return header.fail(
            header.line,
            "The last field is empty: the line of names has {d} columns, and this one {d}",
            .{ header.names.count, first.count },
        );
        if (first.count == 1 and !header.pattern) return header.fail(header.line, "Expected indices and a value, found one field", .{});
        const named_fields = first.count - @intFromBool(header.row_names == .present);
        try header.setOrder(named_fields - @intFromBool(!header.pattern));
    }

    /// Takes in the banner, our shape comment and titles, up to the first line of numbers.
    fn skipPreamble(header: *Header, cursor: *lines.Cursor, is_last: bool) Error!void {
        while (true) {
            var ahead = cursor.*;
            const line = ahead.next() orelse return if (!is_last) error.NeedsMoreText;
            var fields: Fields = .{};
            fields.split(line);
            if (fields.count == 0) {
                try header.readComment(line, cursor.number);
            } else if (std.ascii.eqlIgnoreCase(fields.items[0], "sptensor")) {
                try header.announce(.tensor_toolbox, cursor.number);
                for (fields.kept()[1..]) |word| {
                    if (!std.ascii.eqlIgnoreCase(word, "indices-start-at-zero")) return header.fail(cursor.number, "Unknown word {f} after sptensor", .{Excerpt{ .text = word }});
                    header.starts_at_zero = true;
                }
            } else if (!header.has_banner and header.takesAsTitle(&fields)) {
                try header.noteTitle(line, &fields, cursor.number);
            } else return;
            cursor.* = ahead;
        }
    }

    pub fn takesAsTitle(header: *const Header, fields: *const Fields) bool {
        if (header.title_lines == max_title_lines) return false;
        const cannot_be_entry = header.starts_at_one or fields.has_empty_field;
        return isTitle(fields) or cannot_be_entry and column_names.areDefaultsOfPandas(fields);
    }

    pub fn countTitle(header: *Header, fields: *const Fields, line_number: u64) void {
        if (header.title_lines == 0) header.first_title_line = line_number;
        header.title_hashes[header.title_lines] = column_names.hashOf(fields);
        header.title_lines += 1;
    }

    fn noteTitle(header: *Header, line: []const u8, fields: *const Fields, line_number: u64) Error!void {
        if (std.mem.findScalar(u8, line, 0) != null) return header.fail(line_number, "Expected text, found binary data", .{});
        if (fields.count == 1) for ([_][]const u8{ "tensor", "ktensor", "matrix" }) |kind| {
            if (std.mem.eql(u8, fields.items[0], kind)) return header.fail(line_number, "Expected a sparse tensor, found a Tensor Toolbox {s}", .{kind});
        };
        // Skipping a damaged banner would turn the sizes into an entry.
        for ([_][]const u8{ "%MatrixMarket", "sptensor" }) |word| {
            if (std.ascii.findIgnoreCase(line, word) != null) return header.fail(line_number, "Expected nothing before or within the banner {s}, found {f}", .{ word, Excerpt{ .text = line } });
        }
        if (fields.splits_at_marks and !header.pattern and !namesValues(fields.kept()[fields.kept().len - 1])) for (fields.kept()) |name| {
            if (namesValues(name)) return header.fail(line_number, "Expected the values in the last column, but an earlier one is named {f}", .{Excerpt{ .text = name }});
        };
        header.names = .of(fields);
        const unquoted = std.mem.trimStart(u8, line, "\" \u{feff}");
        if (fields.count > 1 and (unquoted[0] == ',' or unquoted[0] == ';'))
            return header.fail(line_number, "The first column has no name, so it may hold row numbers; save the table without them, or name it", .{});
        header.countTitle(fields, line_number);
    }

    fn readComment(header: *Header, line: []const u8, line_number: u64) Error!void {
        var fields: Fields = .{};
        fields.split(std.mem.trimStart(u8, line, "#% \t\"\u{feff}"));
        const words = fields.kept();
        if (words.len == 0 or header.has_banner) return;
        if (std.ascii.eqlIgnoreCase(words[0], "MatrixMarket")) return header.readBanner(words[1..], line, line_number);
        if (!std.mem.eql(u8, words[0], "shape:") or words.len < 2 or words.len > max_order + 1) return;
        var sizes: Counts = @splat(0);
        for (words[1..], 0..) |word, mode| sizes[mode] = number.parseCount(word) catch return;
        header.line = line_number;
        header.order = words.len - 1;
        try header.setShape(sizes);
    }

    fn readBanner(header: *Header, words: []const []const u8, line: []const u8, line_number: u64) Error!void {
        try header.announce(.ttx, line_number);
        const accepted = [_][]const []const u8{ &.{ "tensor", "matrix", "vector" }, &.{"coordinate"}, &.{ "real", "double", "integer", "pattern" }, &.{"general"} };
        for (accepted, 0..) |choices, position| {
            if (position >= 2 and position >= words.len) break;
            for (choices) |choice| {
                if (position < words.len and std.ascii.eqlIgnoreCase(words[position], choice)) break;
            } else return header.fail(line_number, "Expected the banner of a general coordinate tensor of real, integer or pattern entries, found {f}", .{Excerpt{ .text = if (position < words.len) words[position] else line }});
        }
        if (words.len < 3) return;
        header.pattern |= std.ascii.eqlIgnoreCase(words[2], "pattern");
        header.whole_values = std.ascii.eqlIgnoreCase(words[2], "integer");
    }

    fn announce(header: *Header, dialect: TensorDialect, line_number: u64) Error!void {
        if (header.dialect != .detect and header.dialect != dialect)
            return header.fail(line_number, "Expected dialect {s}, found the banner of {s}", .{ @tagName(header.dialect), @tagName(dialect) });
        header.dialect = dialect;
        header.has_banner = true;
    }

    /// Without a banner, a header shows in the field counts of the first three lines.
    fn detect(header: *const Header, start: Lookahead) Error!TensorDialect {
        var ahead = start;
        const first = try ahead.next();
        const first_line = ahead.cursor.number - 1;
        if (first.count == 0 or first.count > 2) return .frostt;
        const second = (try ahead.next()).count;
        const third = (try ahead.next()).count;
        const order = number.parseCount(first.items[0]) catch return .frostt;
        if (first.count == 1 and (!header.pattern or second > 1)) return .parti;
        if (first.count == 2 and second != 0 and (second != 2 or order == 2 and third == 3)) return if (order == second) .extended_frostt else .frostt;
        // What remains reads as entries of order 1, or as a header with nothing to tell it apart.
        const may_be_header = order == second and if (first.count == 1) true else third == 0 and (number.parseCount(first.items[1]) catch 1) == 0;
        if (may_be_header and header.shape == null)
            return header.fail(first_line, "This line could be a header or an entry; say which with the dialect option", .{});
        return .frostt;
    }

    const Counts = [max_order + 1]u64;

    pub fn counts(header: *Header, ahead: *Lookahead, expected: usize, what: []const u8) Error!Counts {
        const fields = try ahead.next();
        header.line = @max(1, ahead.cursor.number - 1);
        if (fields.count == 0) return header.fail(header.line, "The file ends where its header should give {s}", .{what});
        if (fields.count != expected) return header.fail(header.line, "Expected {d} number{s} in the header ({s}), found {d}", .{ expected, if (expected == 1) "" else "s", what, fields.count });
        var result: Counts = @splat(0);
        for (fields.kept(), 0..) |field, at| {
            var buffer: [64]u8 = undefined;
            const digits = thousands.ungrouped(field, &buffer);
            result[at] = number.parseCount(digits) catch return header.fail(
                header.line,
                "Expected a whole number in the header ({s}), found {f}",
                .{ what, Excerpt{ .text = field } },
            );
        }
        return result;
    }

    fn setOrder(header: *Header, order: u64) Error!void {
        if (order < 1 or order > max_order) return header.fail(header.line, "Expected a tensor of order 1 to {d}, found {d}", .{ max_order, order });
        header.order = order;
    }

    fn setShape(header: *Header, sizes: Counts) Error!void {
        var shape: [max_order]u64 = @splat(0);
        for (sizes[0..header.order], 0..) |size, mode| {
            if (size > sparse_tensor.max_mode_size) return header.fail(header.line, "Mode {d} has size {d}, above the index limit of {d}", .{ mode, size, sparse_tensor.max_mode_size });
            shape[mode] = size;
        }
        header.shape = shape;
    }

    /// A parse error is placed in the user's file, not in our source.
    pub fn fail(header: *const Header, line: u64, comptime format: []const u8, arguments: anytype) errors.Error {
        return errors.failAt(.{ .module = "io", .file = header.name, .line = line }, .bad_syntax, format, arguments);
    }
};

/// Mostly words. A line of numbers with one slip in it is a malformed entry, not a title.
fn isTitle(fields: *const Fields) bool {
    var numbers: usize = 0;
    var starts_with_digit: usize = 0;
    for (fields.kept()) |field| {
        var buffer: [64]u8 = undefined;
        numbers += @intFromBool(number.isNumber(thousands.ungrouped(field, &buffer)));
        const digits = std.mem.trimStart(u8, field, "+-.");
        starts_with_digit += @intFromBool(digits.len > 0 and std.ascii.isDigit(digits[0]));
    }
    const total = fields.kept().len;
    if (starts_with_digit == total) return false;
    return 2 * numbers < total or 2 * numbers == total and !number.isNumber(fields.items[0]);
}

pub const Lookahead = struct {
    cursor: lines.Cursor,
    is_last: bool,

    /// The next line with any fields; none at the end of the file.
    pub fn next(ahead: *Lookahead) Error!Fields {
        var fields: Fields = .{};
        while (fields.count == 0) fields.split(ahead.cursor.next() orelse return if (ahead.is_last) fields else error.NeedsMoreText);
        return fields;
    }
};
