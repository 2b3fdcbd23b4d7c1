//! Reads tensor text from any source, a chunk at a time.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const pool = @import("../runtime/pool.zig");
const DType = @import("../storage/dtype.zig").DType;
const Index = @import("../storage/dtype.zig").Index;
const sort = @import("../tensor/sort.zig");
const sparse_tensor = @import("../tensor/sparse_tensor.zig");
const lines = @import("lines.zig");
const entries = @import("entries.zig");
const EntryTable = @import("entry_table.zig").EntryTable;
const TextShare = @import("entry_table.zig").TextShare;
const tensor_header = @import("tensor_header.zig");
const SparseTensor = sparse_tensor.SparseTensor;
const max_order = sparse_tensor.max_order;
const Error = errors.Error;

/// `base` is 0, 1, or -1 to tell it from the indices. With `order` above 0, `shape` overrides the
/// file's. `expected_bytes`, when not 0, is the length of the whole text and saves regrowth.
pub const TensorReadOptions = extern struct {
    dtype: DType = .f64,
    dialect: tensor_header.TensorDialect = .detect,
    decimal: entries.DecimalMark = .detect,
    base: i32 = -1,
    pattern: u32 = 0,
    order: u32 = 0,
    shape: [max_order]u64 = @splat(0),
    expected_bytes: u64 = 0,
    allocator: ?*const memory.Allocator = null,
};

/// What the reader assumed, for the caller to warn of. A line number of 0 means none.
pub const TensorReadSummary = extern struct {
    dialect: tensor_header.TensorDialect,
    values_look_like_indices: u32,
    zero_index_line: u64,
    title_line: u64,
    title_count: u64,
    duplicates: u64,
};

/// A tensor file being read.
pub const TensorReader = opaque {
    pub fn create(name: []const u8, options: TensorReadOptions) Error!*TensorReader {
        try (SparseTensor{ .order = @max(1, options.order), .shape = options.shape, .values = .{ .dtype = options.dtype } }).checkHeader();
        if (options.base < -1 or options.base > 1) return errors.fail(@src(), .bad_value, "Expected a base of 0 or 1, found {d}", .{options.base});
        if (std.enums.tagName(tensor_header.TensorDialect, options.dialect) == null or std.enums.tagName(entries.DecimalMark, options.decimal) == null)
            return errors.fail(@src(), .bad_value, "Unknown dialect or decimal mark", .{});
        var scratch: memory.Scratch = .{};
        errdefer scratch.release();
        const own_name = try scratch.alloc(u8, name.len);
        @memcpy(own_name, name);
        const self = &(try scratch.alloc(State, 1))[0];
        self.* = .{
            .scratch = scratch,
            .options = options,
            .table = .{
                .header = .{
                    .name = own_name,
                    .dialect = options.dialect,
                    .pattern = options.pattern != 0,
                    .starts_at_one = options.base == 1,
                },
                .columns = .empty(&.{}, .{ .dtype = options.dtype, .allocator = options.allocator }),
                .expected_bytes = options.expected_bytes,
            },
        };
        return @ptrCast(self);
    }

    /// Returns how many bytes it took. The next call's text starts with the rest.
    pub fn feed(reader: *TensorReader, text: []const u8, is_last: bool) Error!usize {
        return reader.state().table.feed(reader.state(), text, is_last);
    }

    pub fn feedHeader(reader: *TensorReader, text: []const u8, is_last: bool, share: *TextShare) Error!void {
        return reader.table().feedHeader(reader.state(), text, is_last, share);
    }

    /// The entries as they stood in the file, for a caller to look at or sort before `finish`.
    pub fn entriesAsRead(reader: *TensorReader) Error!*SparseTensor {
        const self = reader.state();
        if (self.summary == null) self.summary = try reader.settleShape(try self.table.close());
        return &self.table.columns;
    }

    /// Moves the sorted tensor into `out`, which is overwritten.
    pub fn finish(reader: *TensorReader, out: *SparseTensor) Error!TensorReadSummary {
        const tensor = try reader.entriesAsRead();
        var summary = reader.state().summary.?;
        reader.state().summary = null;
        if (!tensor.isCanonical()) summary.duplicates = try sort.sumDuplicates(tensor);
        try reader.table().trim();
        out.* = reader.table().takeColumns();
        return summary;
    }

    /// For a closed table. No duplicates are counted yet.
    pub fn settleShape(reader: *TensorReader, largest: [max_order]Index) Error!TensorReadSummary {
        const own = reader.table();
        const header = &own.header;
        const tensor = &own.columns;
        for (0..tensor.order) |mode| tensor.shape[mode] = if (header.shape) |shape| shape[mode] else @as(u64, largest[mode]) + 1;
        return .{
            .dialect = header.dialect,
            .values_look_like_indices = @intFromBool(header.shape == null and !header.pattern and try tensor.values.dtype.withReal(looksLikeIndices, .{tensor})),
            .zero_index_line = if (own.rules.?.base == null) own.sightings.zero_index else 0,
            .title_line = header.first_title_line,
            .title_count = header.title_lines,
            .duplicates = 0,
        };
    }

    pub fn table(reader: *TensorReader) *EntryTable {
        return &reader.state().table;
    }

    pub fn destroy(reader: *TensorReader) void {
        reader.state().table.columns.deallocate();
        var scratch = reader.state().scratch;
        scratch.release();
    }

    fn state(reader: *TensorReader) *State {
        return @ptrCast(@alignCast(reader));
    }
};

const State = struct {
    scratch: memory.Scratch,
    options: TensorReadOptions,
    table: EntryTable,
    /// Set from when the table is closed until the tensor is taken.
    summary: ?TensorReadSummary = null,

    pub fn readHeader(self: *State, cursor: *lines.Cursor, is_last: bool) tensor_header.Error!entries.Rules {
        try self.table.header.read(cursor, is_last);
        return self.settleRules();
    }

    fn settleRules(self: *State) Error!entries.Rules {
        const header = &self.table.header;
        if (self.options.order != 0) {
            if (header.order != 0 and header.order != self.options.order)
                return header.fail(header.line, "The shape option has {d} modes, but the file has {d}{s}", .{ self.options.order, header.order, if (header.order + 1 == self.options.order and header.shape == null) "; for a file without values, use the pattern option" else "" });
            header.order = self.options.order;
            header.shape = self.options.shape;
        }
        if (header.order == 0) return header.fail(@max(1, header.first_title_line), "The file is empty: it has no tensor header and no entries", .{});
        return .{
            .order = header.order,
            .pattern = header.pattern,
            .whole_values = header.whole_values,
            .base = if (self.options.base >= 0) @intCast(self.options.base) else if (header.starts_at_zero) 0 else null,
            .decimal = self.options.decimal,
            .sizes = header.shape orelse @splat(sparse_tensor.max_mode_size),
            .has_row_names = header.row_names == .present,
            .title_hashes = header.title_hashes[0..header.title_lines],
        };
    }
};

/// Counts crowd near 1 and ratings have a small range. Indices are whole, spread over a range like
/// that of the other modes, and have a mean that is a fair part of it.
fn looksLikeIndices(comptime T: type, tensor: *const SparseTensor) Error!bool {
    const values = tensor.values.items(T);
    const step = values.len / 4096 + 1;
    var largest: f64 = 0;
    var sum: f64 = 0;
    var at: usize = 0;
    while (at < values.len) : (at += step) {
        if (!(values[at] >= 0 and values[at] == @trunc(values[at]))) return false;
        largest = @max(largest, values[at]);
        sum += values[at];
    }
    const mean = sum / @as(f64, @floatFromInt(pool.rangeCount(values.len, step)));
    const longest_mode: f64 = @floatFromInt(std.mem.max(u64, tensor.shape[0..tensor.order]));
    if (!(largest >= 32 and mean >= largest / 6 and largest <= 16 * longest_mode)) return false;
    for (values) |value| if (value != @trunc(value)) return false;
    return true;
}
