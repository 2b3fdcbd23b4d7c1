//! What R and pandas put around a table: names above the columns, and names before the rows.

const std = @import("std");
const Fields = @import("fields.zig").Fields;
const number = @import("number.zig");

/// The last title line, which may name the columns.
pub const ColumnNames = struct {
    count: usize = 0,
    /// The names are surely of a table, and the last is that of its values.
    end_with_values: bool = false,

    pub fn of(fields: *const Fields) ColumnNames {
        const names = fields.kept();
        const are_defaults_of_r = std.mem.eql(u8, names[0], "V1");
        const is_table = fields.splits_at_marks or fields.quoted_count == fields.count;
        return .{
            .count = fields.count,
            .end_with_values = are_defaults_of_r or is_table and namesValues(names[names.len - 1]),
        };
    }

    /// R's `write.table` starts each row with a name, by default its number in quotes, and has no
    /// name for that column. `ahead` gives the rows, from the first.
    pub fn findRowNames(names: ColumnNames, ahead: anytype) !RowNames {
        const first = try ahead.next();
        const is_one_short = names.count >= 2 and first.count == names.count + 1;
        const is_only_quoted = first.starts_quoted and first.quoted_count == 1;
        if (is_one_short and is_only_quoted) return .present;
        if (!is_one_short and !(is_only_quoted and names.count == 0)) return .absent;
        var row = first;
        var rows: usize = 0;
        while (row.count > 0 and rows < 4) : (row = try ahead.next()) {
            rows += 1;
            if ((number.parseCount(row.items[0]) catch 0) != rows) return .absent;
        }
        return if (names.end_with_values) .present else if (rows > 1) .possible else .absent;
    }
};

pub const RowNames = enum { absent, possible, present };

pub fn namesValues(name: []const u8) bool {
    for ([_][]const u8{ "value", "values", "val", "count", "weight" }) |word| {
        if (std.ascii.eqlIgnoreCase(name, word)) return true;
    }
    return false;
}

/// Whether the fields are 0, 1, 2, …, as pandas names the columns of a table that has no names.
pub fn areDefaultsOfPandas(fields: *const Fields) bool {
    for (fields.kept(), 0..) |field, column| {
        if (field.len > 2 or (number.parseCount(field) catch return false) != column) return false;
    }
    return fields.count >= 2;
}

/// The same for two lines that differ only in their separators, quotes or byte-order marks.
pub fn hashOf(fields: *const Fields) u64 {
    var hash: u64 = fields.count;
    for (fields.kept()) |field| hash = std.hash.Wyhash.hash(hash, field);
    return hash;
}
