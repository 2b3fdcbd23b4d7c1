//! The messages for what is wrong with a file's entries.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const DType = @import("../storage/dtype.zig").DType;
const max_mode_size = @import("../tensor/sparse_tensor.zig").max_mode_size;
const Excerpt = @import("fields.zig").Excerpt;
const lines = @import("lines.zig");
const entries = @import("entries.zig");
const Header = @import("tensor_header.zig").Header;

pub fn report(header: *const Header, rules: *const entries.Rules, dtype: DType, fault: entries.Fault) errors.Error {
    const line = fault.line;
    switch (fault.cause) {
        .line_too_long => return lineTooLong(header, line),
        .empty_field => return header.fail(line, "A field is empty", .{}),
        .unclear_comma => return header.fail(line, "Spaces split this line's fields, yet one holds a comma; if it is a decimal comma, set the decimal option to \",\"", .{}),
        .field_count => |found| {
            const expected = rules.fieldCount();
            if (rules.is_matrix) return header.fail(line, "Expected {d} field{s}, as the banner declares, found {d}", .{ expected, if (expected == 1) "" else "s", found });
            if (header.shape == null) return header.fail(line, "Expected {d} fields, as on line {d}, found {d}", .{ expected, header.line, found });
            return header.fail(line, "Expected {d} fields for a tensor of order {d}, found {d}{s}", .{ expected, rules.order, found, if (found == rules.order) "; for a file without values, use the pattern option" else "" });
        },
        .bad_index => |index| return header.fail(line, "The index {f} {f} is {s}", .{ Excerpt{ .text = index.text }, Mode{ .number = index.mode, .rules = rules }, switch (index.problem) {
            error.NotANumber => "not a number",
            error.Negative => "negative",
            error.Fractional => "not a whole number",
            error.DoesNotFit => "above the index limit",
        } }),
        .outside => |outside| {
            const size = rules.sizes[outside.mode];
            if (rules.is_matrix) return header.fail(line, "Index {d} {f} is out of range: the size is {d}, and indices start at 1", .{ outside.index, Mode{ .number = outside.mode, .rules = rules }, size });
            if (outside.index == 0 and size > 0) return header.fail(line, "Index 0 in mode {d} is out of range: the base option says that indices start at 1", .{outside.mode});
            if (size == max_mode_size) return header.fail(line, "Index {d} in mode {d} is out of range: a mode's size is limited to {d}", .{ outside.index, outside.mode, size });
            return header.fail(line, "Index {d} in mode {d} is out of range: the mode's size is {d}{s}", .{ outside.index, outside.mode, size, if (rules.base == 0) ", and indices start at 0" else "" });
        },
        .bad_value => |value| {
            const text: Excerpt = .{ .text = value.text };
            return switch (value.problem) {
                error.DoesNotFit => header.fail(line, "The value {f} does not fit dtype {s}", .{ text, dtype.name() }),
                error.Fractional => header.fail(line, "The value {f} is not an integer, as the {s} declares", .{ text, if (rules.whole_values) "banner" else "dtype" }),
                else => header.fail(line, "The value {f} is not a number{s}", .{ text, hintFor(value.text) }),
            };
        },
    }
}

const Mode = struct {
    number: usize,
    rules: *const entries.Rules,

    pub fn format(mode: Mode, writer: *std.Io.Writer) std.Io.Writer.Error!void {
        if (!mode.rules.is_matrix) return writer.print("in mode {d}", .{mode.number});
        try writer.writeAll(if (mode.number == 0) "of a row" else "of a column");
    }
};

fn hintFor(text: []const u8) []const u8 {
    for (text) |byte| if (!std.ascii.isAscii(byte)) return ": it has a character outside ASCII, such as a typographic minus";
    const marks = std.mem.countScalar(u8, text, ',') + std.mem.countScalar(u8, text, '.');
    if (marks <= 1) return "";
    return "; if it groups thousands, name the decimal mark with the decimal option (--decimal)";
}

pub fn lineTooLong(header: *const Header, line: u64) errors.Error {
    return header.fail(line, "The line is longer than the limit of {d} bytes", .{lines.max_line_bytes});
}

/// Judges what no single line could: the base against the shape, and what commas and points mean.
pub fn checkSightings(header: *const Header, rules: *const entries.Rules, seen: entries.Sightings) errors.Error!void {
    if (rules.base == null and seen.zero_index != 0 and seen.full_index != 0) {
        const size = rules.sizes[seen.full_mode];
        return header.fail(seen.full_index, "Index {d} in mode {d} is out of range: the mode's size is {d}, and the 0 on line {d} makes indices start at 0", .{ size, seen.full_mode, size, seen.zero_index });
    }
    if (rules.decimal != .detect) return;
    const comma = if (seen.decimal_comma != 0) seen.decimal_comma else seen.grouping_comma;
    const point = if (seen.decimal_point != 0) seen.decimal_point else seen.grouping_point;
    if (comma != 0 and point != 0) return header.fail(
        comma,
        "A number here has a comma, and one on line {d} has a point; " ++
            "name the decimal mark with the decimal option (--decimal)",
        .{point},
    );
    const unclear = "A {s} before three digits could be a decimal mark or group thousands; " ++
        "set the decimal option (--decimal) to \",\" or \".\"";
    if (comma != 0 and seen.decimal_comma == 0) return header.fail(comma, unclear, .{"comma"});
    if (seen.semicolon_point != 0 and seen.decimal_point == 0 and seen.large_value == 0) {
        return header.fail(seen.semicolon_point, unclear, .{"point"});
    }
}

pub fn wrongCount(header: *const Header, seen: entries.Sightings, found: u64) errors.Error {
    const counts = .{ header.declared_entries.?, found };
    const mismatch = "{d} entries declared, {d} found";
    if (seen.second_banner == 0) return header.fail(header.line, mismatch, counts);
    const hint = "; line {d} has a second banner, so two files may have been joined";
    return header.fail(header.line, mismatch ++ hint, counts ++ .{seen.second_banner});
}
