//! Reads Matrix Market text from any source, a chunk at a time.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const Array = @import("../storage/array.zig").Array;
const DType = @import("../storage/dtype.zig").DType;
const assemble = @import("../sparse/assemble.zig").assemble;
const compress = @import("../sparse/compress.zig").compress;
const offsetsOfSorted = @import("../sparse/compress.zig").offsetsOfSorted;
const SparseMatrix = @import("../sparse/matrix.zig").SparseMatrix;
const Triplets = @import("../sparse/triplets.zig").Triplets;
const entries = @import("entries.zig");
const EntryTable = @import("entry_table.zig").EntryTable;
const TextShare = @import("entry_table.zig").TextShare;
const lines = @import("lines.zig");
const matrix_header = @import("matrix_header.zig");
const mirror = @import("mirror.zig");
const HeaderError = @import("tensor_header.zig").Error;
const Error = errors.Error;

/// `dtype` is f64, f32, or for an array i64. A complex file gives the complex dtype of that precision.
/// `expected_bytes`, when not 0, is the length of the whole text and saves regrowth.
pub const MarketOptions = extern struct {
    dtype: DType = .f64,
    symmetry: matrix_header.MarketSymmetry = .declared,
    decimal: entries.DecimalMark = .detect,
    expected_bytes: u64 = 0,
    allocator: ?*const memory.Allocator = null,
};

/// What the file was, and what the reader assumed. A line number of 0 means none.
pub const MarketSummary = extern struct { is_array: u32, title_line: u64, title_count: u64, duplicates: u64 };

/// A Matrix Market file being read.
pub const MarketReader = opaque {
    pub fn create(name: []const u8, options: MarketOptions) Error!*MarketReader {
        if (options.dtype != .f64 and options.dtype != .f32 and options.dtype != .i64) return errors.fail(@src(), .dtype_mismatch, "Expected dtype f64, f32 or i64, found {s}", .{options.dtype.name()});
        if (std.enums.tagName(matrix_header.MarketSymmetry, options.symmetry) == null or std.enums.tagName(entries.DecimalMark, options.decimal) == null)
            return errors.fail(@src(), .bad_value, "Unknown symmetry or decimal mark", .{});
        var scratch: memory.Scratch = .{};
        errdefer scratch.release();
        const own_name = try scratch.alloc(u8, name.len);
        @memcpy(own_name, name);
        const self = &(try scratch.alloc(State, 1))[0];
        self.* = .{ .scratch = scratch, .decimal = options.decimal, .banner = .{ .symmetry = options.symmetry }, .table = .{
            .header = .{ .name = own_name, .dialect = .ttx, .pattern = false },
            .columns = .empty(&.{}, .{ .dtype = options.dtype, .allocator = options.allocator }),
            .expected_bytes = options.expected_bytes,
        } };
        return @ptrCast(self);
    }

    /// Returns how many bytes it took. The next call's text starts with the rest.
    pub fn feed(reader: *MarketReader, text: []const u8, is_last: bool) Error!usize {
        return reader.state().table.feed(reader.state(), text, is_last);
    }

    pub fn feedHeader(reader: *MarketReader, text: []const u8, is_last: bool, share: *TextShare) Error!void {
        return reader.table().feedHeader(reader.state(), text, is_last, share);
    }

    pub fn table(reader: *MarketReader) *EntryTable {
        return &reader.state().table;
    }

    pub fn banner(reader: *MarketReader) matrix_header.Banner {
        return reader.state().banner;
    }

    pub fn finish(reader: *MarketReader, out: *SparseMatrix) Error!MarketSummary {
        const self = reader.state();
        _ = try self.table.close();
        return .{
            .is_array = @intFromBool(self.banner.is_array),
            .title_line = self.table.header.first_title_line,
            .title_count = self.table.header.title_lines,
            .duplicates = if (self.banner.is_array) try self.finishArray(out) else try self.finishEntries(out),
        };
    }

    pub fn destroy(reader: *MarketReader) void {
        reader.state().table.columns.deallocate();
        var scratch = reader.state().scratch;
        scratch.release();
    }

    fn state(reader: *MarketReader) *State {
        return @ptrCast(@alignCast(reader));
    }
};

const State = struct {
    scratch: memory.Scratch,
    decimal: entries.DecimalMark,
    banner: matrix_header.Banner,
    table: EntryTable,

    pub fn readHeader(self: *State, cursor: *lines.Cursor, is_last: bool) HeaderError!entries.Rules {
        const header = &self.table.header;
        const dtype = &self.table.columns.values.dtype;
        try self.banner.read(header, cursor, is_last);
        const field = self.banner.field;
        if (dtype.* == .i64 and (field == .complex or !self.banner.is_array))
            return errors.fail(@src(), .dtype_mismatch, "Integer dtypes are for real array files; read {s} as f64 or c128", .{header.name});
        if (field == .complex) dtype.* = if (dtype.* == .f32) .c64 else .c128;
        return .{
            .order = header.order,
            .pattern = field == .pattern,
            .parts = if (field == .complex) 2 else 1,
            .is_matrix = true,
            .whole_values = field == .integer,
            .base = 1,
            .decimal = self.decimal,
            .sizes = header.shape.?,
        };
    }

    fn finishArray(self: *State, out: *SparseMatrix) Error!u64 {
        const table = &self.table;
        const rows, const cols = table.header.shape.?[0..2].*;
        if (self.banner.symmetry != .general) try mirror.unpack(&table.header, &table.columns.values, rows, self.banner.symmetry);
        out.* = .{ .rows = rows, .cols = cols, .values = take(&table.columns.values) };
        return 0;
    }

    /// Returns how many duplicates were summed.
    fn finishEntries(self: *State, out: *SparseMatrix) Error!u64 {
        const table = &self.table;
        const columns = &table.columns;
        if (self.banner.is_vector) try columns.indices[1].resize(columns.nnz());
        const has_both_triangles = self.banner.symmetry != .general and try mirror.append(&table.header, columns, self.banner.symmetry);
        const triplets: Triplets = .{ .shape = table.header.shape.?[0..2].*, .rows = columns.coordinates(0), .columns = columns.coordinates(1), .values = .of(columns.values) };
        var result = try out.blank(triplets.shape[0], triplets.shape[1], columns.values.dtype);
        errdefer result.deallocate();
        if (result.format == .csr) try memory.checkFits(@sizeOf(u64) * result.rows, "CSR's row offsets, which the format \"coo\" does without");
        if (result.format == .csr and result.values.allocator == columns.values.allocator and triplets.isCanonical()) {
            try result.offsets.resizeUndefined(result.rows + 1);
            offsetsOfSorted(result.starts(), triplets.rows);
            try table.trim();
            result.column_indices = take(&columns.indices[1]);
            result.values = take(&columns.values);
        } else if (result.format == .csr) {
            try compress(&result, triplets, &columns.values);
        } else try assemble(&result, triplets);
        var duplicates = triplets.rows.len - result.nnz();
        if (duplicates > 0 and self.banner.symmetry != .general) duplicates = try mirror.countDuplicates(&table.header, triplets, has_both_triangles);
        out.* = result;
        return duplicates;
    }
};

fn take(array: *Array) Array {
    defer array.* = array.sibling(array.dtype);
    return array.*;
}
