//! A piece of a file's entries, the rules for its lines, and what parsing finds there. Pieces run on
//! any thread, so a fault is returned as a value, for the caller to report.

const max_order = @import("../tensor/sparse_tensor.zig").max_order;
const number = @import("number.zig");

/// The character before a number's fraction. `detect` takes a comma where it cannot split fields.
pub const DecimalMark = enum(u32) { detect, point, comma, _ };

/// What every line is checked against.
pub const Rules = struct {
    order: usize,
    pattern: bool,
    /// The fields of a value: 2 when it is complex.
    parts: usize = 1,
    /// Messages speak of rows and columns, not of modes.
    is_matrix: bool = false,
    whole_values: bool,
    /// Null until the whole file has been seen.
    base: ?u1,
    decimal: DecimalMark,
    sizes: [max_order]u64,
    /// Each line starts with a field that names it, and is no index.
    has_row_names: bool = false,
    /// Of the titles above the data. They come again where files have been joined.
    title_hashes: []const u64 = &.{},

    pub fn fieldCount(rules: *const Rules) usize {
        return rules.order + if (rules.pattern) 0 else rules.parts;
    }
};

/// The first lines with something that only the whole file can judge; 0 for none.
pub const Sightings = struct {
    zero_index: u64 = 0,
    /// An index equal to its mode's size, which is wrong if indices start at 0.
    full_index: u64 = 0,
    full_mode: usize = 0,
    decimal_point: u64 = 0,
    decimal_comma: u64 = 0,
    /// As in `1,234`, which could also be a thousand and more.
    grouping_comma: u64 = 0,
    /// As in `1.234` between semicolons or tabs, where a comma could be the decimal mark.
    grouping_point: u64 = 0,
    /// The same, between semicolons only.
    semicolon_point: u64 = 0,
    /// Not 0 when a value between semicolons is 1000 or more without a point to group it.
    large_value: u64 = 0,
    repeated_title: u64 = 0,
    second_banner: u64 = 0,

    const line_fields = .{
        "zero_index",     "full_index",     "decimal_point",   "decimal_comma",
        "grouping_comma", "grouping_point", "semicolon_point", "large_value",
        "repeated_title", "second_banner",
    };

    pub fn merge(own: *Sightings, other: Sightings) void {
        if (isSooner(other.full_index, own.full_index)) own.full_mode = other.full_mode;
        inline for (line_fields) |name| note(&@field(own, name), @field(other, name));
    }

    /// The same, in a text that has `count` more lines above.
    pub fn after(own: Sightings, count: u64) Sightings {
        var result = own;
        inline for (line_fields) |name| @field(result, name) += if (@field(own, name) == 0) 0 else count;
        return result;
    }

    pub fn note(first: *u64, line: u64) void {
        if (isSooner(line, first.*)) first.* = line;
    }

    /// 0 wraps to the latest.
    fn isSooner(line: u64, other: u64) bool {
        return line -% 1 < other -% 1;
    }
};

/// The lines to warn of, beyond those in the summaries of lacuna.h; 0 for none.
pub const ReadRemarks = extern struct {
    /// Each point stands before three digits, and was read as a decimal mark.
    unclear_point_line: u64,
    repeated_title_line: u64,
    /// The first entry is 0, 1, 2, …, like pandas' column names.
    numbered_columns_line: u64,
    dropped_row_names_line: u64,
    possible_row_names_line: u64,
};

pub const Fault = struct {
    line: u64,
    cause: union(enum) {
        line_too_long,
        field_count: usize,
        empty_field,
        unclear_comma,
        bad_index: struct { mode: usize, text: []const u8, problem: number.Problem },
        outside: struct { mode: usize, index: u64 },
        bad_value: struct { text: []const u8, problem: number.Problem },
    },
};

pub const Piece = struct {
    text: []const u8,
    line_count: usize = 0,
    first_line: u64 = 0,
    /// Where its entries go. There is room for one on each line.
    first_entry: usize = 0,
    entry_count: usize = 0,
    sightings: Sightings = .{},
    fault: ?Fault = null,
};
