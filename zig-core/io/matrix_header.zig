//! The banner and the sizes of a Matrix Market file.

const std = @import("std");
const max_size = @import("../sparse/matrix.zig").max_size;
const Excerpt = @import("fields.zig").Excerpt;
const Fields = @import("fields.zig").Fields;
const lines = @import("lines.zig");
const tensor_header = @import("tensor_header.zig");
const Header = tensor_header.Header;
const Error = tensor_header.Error;

/// What the entries above the diagonal are. `declared` leaves it to the banner.
pub const MarketSymmetry = enum(u32) { declared, general, symmetric, skew_symmetric, hermitian, _ };

const Field = enum { real, integer, complex, pattern };

pub const Banner = struct {
    is_vector: bool = false,
    is_array: bool = false,
    field: Field = .real,
    symmetry: MarketSymmetry = .declared,

    /// Leaves `cursor` at the entries, with the sizes in `header`. With `NeedsMoreText`, call again
    /// from where it stopped.
    pub fn read(banner: *Banner, header: *Header, cursor: *lines.Cursor, is_last: bool) Error!void {
        while (!header.has_banner) {
            const line_number = cursor.number;
            const line = cursor.next() orelse return if (is_last) header.fail(1, "Expected a %%MatrixMarket banner, found the end of the file", .{}) else error.NeedsMoreText;
            var fields: Fields = .{};
            fields.split(std.mem.trimStart(u8, line, "% \t\"\u{feff}"));
            if (fields.count > 0 and std.ascii.eqlIgnoreCase(fields.items[0], "MatrixMarket")) {
                try banner.readWords(header, fields.kept()[1..], line_number);
                break;
            }
            fields.split(line);
            if (fields.count == 0) continue;
            if (std.mem.findScalar(u8, line, 0) != null) return header.fail(line_number, "Expected text, found binary data", .{});
            if (!takeTitle(header, &fields, line_number)) return header.fail(line_number, "Expected a %%MatrixMarket banner above {f}", .{Excerpt{ .text = line }});
        }
        if (header.shape == null) {
            try skipTitles(header, cursor, is_last);
            try banner.readSizes(header, cursor, is_last);
        }
        header.starts_at_one = true;
        // Column names may stand above the entries. One value alone cannot be told from a slip.
        if (!banner.is_array) try skipTitles(header, cursor, is_last);
    }

    fn readWords(banner: *Banner, header: *Header, words: []const []const u8, line: u64) Error!void {
        if (words.len != 4) return header.fail(line, "Expected 4 words after %%MatrixMarket (object, format, field and symmetry), found {d}", .{words.len});
        banner.is_vector = try choose(header, line, words[0], "object", &.{ "matrix", "vector" }) == 1;
        banner.is_array = try choose(header, line, words[1], "format", &.{ "coordinate", "array" }) == 1;
        banner.field = ([_]Field{ .real, .real, .integer, .integer, .complex, .pattern })[try choose(header, line, words[2], "field", &.{ "real", "double", "integer", "unsigned-integer", "complex", "pattern" })];
        const symmetry: u32 = @intCast(try choose(header, line, words[3], "symmetry", &.{ "general", "symmetric", "skew-symmetric", "hermitian" }));
        if (banner.symmetry == .declared) banner.symmetry = @fromBackingInt(symmetry + 1);
        if (banner.is_array and banner.field == .pattern) return header.fail(line, "An array cannot be a pattern: it has a value for every element", .{});
        if (banner.is_vector and banner.symmetry != .general) return header.fail(line, "A vector cannot have a symmetry", .{});
        header.has_banner = true;
    }

    fn readSizes(banner: *const Banner, header: *Header, cursor: *lines.Cursor, is_last: bool) Error!void {
        var ahead: tensor_header.Lookahead = .{ .cursor = cursor.*, .is_last = is_last };
        const size_count: usize = if (banner.is_vector) 1 else 2;
        const counts = try header.counts(&ahead, size_count + @intFromBool(!banner.is_array), if (banner.is_array) "the sizes" else "the sizes and the number of entries");
        const rows = counts[0];
        const cols = if (banner.is_vector) 1 else counts[1];
        if (@max(rows, cols) > max_size) return header.fail(header.line, "A size of {d} is above the index limit of {d}", .{ @max(rows, cols), max_size });
        if (banner.symmetry != .general and rows != cols) return header.fail(header.line, "A matrix with a symmetry must be square, found {d}×{d}", .{ rows, cols });
        header.order = if (banner.is_array) 0 else size_count;
        header.shape = @splat(0);
        header.shape.?[0..2].* = .{ rows, cols };
        header.declared_entries = if (!banner.is_array) counts[size_count] else switch (banner.symmetry) {
            .general => rows * cols,
            .skew_symmetric => rows * (rows -| 1) / 2,
            else => rows * (rows + 1) / 2,
        };
        cursor.* = ahead.cursor;
    }
};

fn choose(header: *const Header, line: u64, word: []const u8, comptime what: []const u8, comptime choices: []const []const u8) Error!usize {
    comptime var list: []const u8 = "";
    inline for (choices, 0..) |choice, at| {
        if (std.ascii.eqlIgnoreCase(word, choice)) return at;
        list = list ++ (if (at == 0) "" else if (at + 1 == choices.len) " or " else ", ") ++ choice;
    }
    return header.fail(line, "Expected the banner's {s} to be {s}, found {f}", .{ what, list, Excerpt{ .text = word } });
}

fn skipTitles(header: *Header, cursor: *lines.Cursor, is_last: bool) Error!void {
    while (true) {
        var ahead = cursor.*;
        var fields: Fields = .{};
        fields.split(ahead.next() orelse return if (!is_last) error.NeedsMoreText);
        if (fields.count > 0 and !takeTitle(header, &fields, cursor.number)) return;
        cursor.* = ahead;
    }
}

fn takeTitle(header: *Header, fields: *const Fields, line: u64) bool {
    if (!header.takesAsTitle(fields)) return false;
    header.countTitle(fields, line);
    return true;
}
