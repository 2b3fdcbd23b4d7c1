//! The struct of a sparse matrix in any format, and the checks that take constant time.

const errors = @import("../runtime/errors.zig");
const Array = @import("../storage/array.zig").Array;
const data_map = @import("../storage/data_map.zig");
const DType = @import("../storage/dtype.zig").DType;
const Index = @import("../storage/dtype.zig").Index;
const index_dtype = @import("../storage/dtype.zig").index_dtype;
const Error = errors.Error;

pub const max_size = @import("../storage/dtype.zig").max_index_size;
const max_block_bits = 8;

/// How a sparse matrix stores the coordinates of its entries.
pub const SparseFormat = enum(u32) { csr, coo, hicoo, _ };

/// Entry p has the value `values[p]`. An array with no `block` maps someone else's memory.
/// CSR: row i has the entries from `offsets[i]` up to `offsets[i + 1]`, in `column_indices[p]`.
/// COO: entry p is at (`row_indices[p]`, `column_indices[p]`).
/// HiCOO: block b has the entries from `offsets[b]` up to `offsets[b + 1]`, and entry p is in row
/// `(row_indices[b] << block_bits) + element_rows[p]`; columns likewise.
/// `canonical` is 1 when the entries are distinct and ascend by block, row and column.
/// `repeated_rows` is empty, or what `lacuna_sparse_inspect` or `lacuna_sparse_freeze` found.
/// A result takes its `format`, its `block_bits` and the allocator of its values from the struct
/// that it overwrites.
pub const SparseMatrix = extern struct {
    format: SparseFormat = .csr,
    canonical: u32 = 0,
    block_bits: u32 = 0,
    rows: u64 = 0,
    cols: u64 = 0,
    offsets: Array = .{},
    row_indices: Array = .{},
    column_indices: Array = .{},
    element_rows: Array = .{},
    element_columns: Array = .{},
    values: Array = .{},
    repeated_rows: Array = .{},

    pub fn nnz(matrix: *const SparseMatrix) usize {
        return matrix.values.size;
    }

    pub fn starts(matrix: *const SparseMatrix) []u64 {
        return matrix.offsets.items(u64);
    }

    pub fn columns(matrix: *const SparseMatrix) []Index {
        return matrix.column_indices.items(Index);
    }

    /// Of a set with one bit for each row, as in `repeated_rows`.
    pub fn wordCount(matrix: *const SparseMatrix) usize {
        return matrix.rows / 64 + 1;
    }

    /// The same matrix, owning none of its arrays.
    pub fn borrowed(matrix: *const SparseMatrix) SparseMatrix {
        var map = matrix.*;
        for (map.arrays()) |array| @constCast(array).block = null;
        return map;
    }

    fn arrays(matrix: *const SparseMatrix) [7]*const Array {
        return .{ &matrix.offsets, &matrix.row_indices, &matrix.column_indices, &matrix.element_rows, &matrix.element_columns, &matrix.values, &matrix.repeated_rows };
    }

    /// The start of a result that will overwrite `out`. Its arrays are empty.
    pub fn blank(out: *const SparseMatrix, rows: u64, cols: u64, dtype: DType) Error!SparseMatrix {
        const result: SparseMatrix = .{
            .format = out.format,
            .canonical = 1,
            .block_bits = if (out.format == .hicoo) out.block_bits else 0,
            .rows = rows,
            .cols = cols,
            .offsets = out.values.sibling(.u64),
            .row_indices = out.values.sibling(index_dtype),
            .column_indices = out.values.sibling(index_dtype),
            .element_rows = out.values.sibling(.u8),
            .element_columns = out.values.sibling(.u8),
            .values = out.values.sibling(dtype),
        };
        try result.checkKind();
        return result;
    }

    pub fn deallocate(matrix: *SparseMatrix) void {
        for (matrix.arrays()) |array| @constCast(array).deallocate();
    }

    /// Whether writing to `bytes` could change the matrix.
    pub fn overlaps(matrix: *const SparseMatrix, bytes: []const u8) bool {
        for (matrix.arrays()) |array| {
            if (array.size != 0 and data_map.overlaps(array.map().bytes() catch return true, bytes)) return true;
        }
        return false;
    }

    fn checkKind(matrix: *const SparseMatrix) Error!void {
        if (@backingInt(matrix.format) > @backingInt(SparseFormat.hicoo)) return errors.fail(@src(), .bad_value, "Unknown sparse format {d}", .{@backingInt(matrix.format)});
        if (matrix.block_bits > @as(u32, if (matrix.format == .hicoo) max_block_bits else 0)) return errors.fail(@src(), .bad_value, "Expected at most {d} block bits, and only in HiCOO, found {d}", .{ max_block_bits, matrix.block_bits });
        try checkShape(matrix.rows, matrix.cols);
        switch (matrix.values.dtype) {
            .f64, .f32, .c64, .c128 => {},
            else => |dtype| return errors.fail(@src(), .dtype_mismatch, "Expected sparse values of dtype f64, f32, c64 or c128, found {s}", .{dtype.name()}),
        }
    }

    pub fn checkHeader(matrix: *const SparseMatrix) Error!void {
        try matrix.checkKind();
        _ = try matrix.values.map().bytes();
        const is_blocked = matrix.format == .hicoo;
        const groups = if (is_blocked) matrix.row_indices.size else matrix.rows;
        try checkArray(matrix.offsets, .u64, if (matrix.format == .coo) 0 else groups + 1, "offsets");
        try checkArray(matrix.row_indices, index_dtype, if (is_blocked) groups else if (matrix.format == .coo) matrix.nnz() else 0, "row indices");
        try checkArray(matrix.column_indices, index_dtype, if (is_blocked) groups else matrix.nnz(), "column indices");
        try checkArray(matrix.element_rows, .u8, if (is_blocked) matrix.nnz() else 0, "element rows");
        try checkArray(matrix.element_columns, .u8, if (is_blocked) matrix.nnz() else 0, "element columns");
        const words = matrix.wordCount();
        if (matrix.repeated_rows.size != 0) try checkArray(matrix.repeated_rows, .u64, if (matrix.repeated_rows.size == 2 * words) 2 * words else words, "words of repeated rows");
    }

    /// For the kernels that walk sorted rows.
    pub fn checkCanonicalCsr(matrix: *const SparseMatrix) Error!void {
        try matrix.checkHeader();
        if (matrix.format != .csr or matrix.canonical != 1) return errors.fail(@src(), .bad_value, "Expected a canonical CSR matrix; lacuna_sparse_convert makes one", .{});
    }

    pub fn checkSquare(matrix: *const SparseMatrix) Error!void {
        if (matrix.rows != matrix.cols) return errors.fail(@src(), .shape_mismatch, "Expected a square matrix, found {d}×{d}", .{ matrix.rows, matrix.cols });
    }

    pub fn checkSameDType(matrix: *const SparseMatrix, other: *const SparseMatrix) Error!void {
        if (matrix.values.dtype == other.values.dtype) return;
        return errors.fail(@src(), .dtype_mismatch, "Expected operands of one dtype, found {s} and {s}", .{ matrix.values.dtype.name(), other.values.dtype.name() });
    }
};

pub fn checkShape(rows: u64, cols: u64) Error!void {
    if (@max(rows, cols) > max_size) return errors.fail(@src(), .bad_length, "A sparse matrix of {d}×{d} is above the index limit of {d}", .{ rows, cols, max_size });
}

fn checkArray(array: Array, dtype: DType, size: u64, what: []const u8) Error!void {
    if (array.size != size) return errors.fail(@src(), .shape_mismatch, "Expected {d} {s}, found {d}", .{ size, what, array.size });
    if (size == 0) return;
    if (array.dtype != dtype) return errors.fail(@src(), .dtype_mismatch, "Expected {s} of dtype {s}, found {s}", .{ what, dtype.name(), array.dtype.name() });
    _ = try array.map().bytes();
}
