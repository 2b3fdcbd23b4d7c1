//! Checks every index of a sparse matrix, and finds whether its entries are in order.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const pool = @import("../runtime/pool.zig");
const simd = @import("../runtime/simd.zig");
const Index = @import("../storage/dtype.zig").Index;
const SparseMatrix = @import("matrix.zig").SparseMatrix;
const tiling = @import("tiles.zig");
const Error = errors.Error;

pub fn validate(matrix: *SparseMatrix) Error!void {
    matrix.repeated_rows.size = 0;
    try matrix.checkHeader();
    var survey: Survey = .{ .matrix = matrix };
    if (matrix.format != .coo) try checkOffsets(&survey);
    if (matrix.format == .hicoo) {
        try checkBlocks(matrix);
        survey.is_disordered.raw = !ascends(matrix.row_indices.items(Index), matrix.columns(), 0);
    }
    pool.forRanges(matrix.nnz(), pool.streaming_grain, &survey, Survey.checkEntries);
    if (survey.is_invalid.raw) return refuseEntry(matrix);
    matrix.canonical = @intFromBool(!survey.is_disordered.raw);
}

fn checkOffsets(survey: *Survey) Error!void {
    const offsets = survey.matrix.starts();
    const last = offsets[offsets.len - 1];
    if (offsets[0] != 0 or last != survey.matrix.nnz())
        return errors.fail(@src(), .bad_value, "Expected the offsets to run from 0 to {d}, the number of values, found {d} to {d}", .{ survey.matrix.nnz(), offsets[0], last });
    pool.forRanges(offsets.len - 1, pool.streaming_grain, survey, Survey.checkAscent);
    if (survey.is_invalid.raw) for (offsets[1..], 1..) |offset, at| {
        if (offset < offsets[at - 1]) return errors.fail(@src(), .bad_value, "Expected ascending offsets, found {d} after {d} at position {d}", .{ offset, offsets[at - 1], at });
    };
}

fn checkBlocks(matrix: *const SparseMatrix) Error!void {
    const edge = @as(u64, 1) << @intCast(matrix.block_bits);
    const element = @max(simd.largest(u8, matrix.element_rows.items(u8)), simd.largest(u8, matrix.element_columns.items(u8)));
    if (element >= edge) return errors.fail(@src(), .out_of_range, "The element index {d} is outside a block of {d}", .{ element, edge });
    const row = simd.largest(Index, matrix.row_indices.items(Index));
    const column = simd.largest(Index, matrix.columns());
    if (matrix.row_indices.size > 0 and (row * edge >= matrix.rows or column * edge >= matrix.cols))
        return errors.fail(@src(), .out_of_range, "Blocks of {d} reach block row {d} and block column {d}, outside a {d}×{d} matrix", .{ edge, row, column, matrix.rows, matrix.cols });
}

fn refuseEntry(matrix: *const SparseMatrix) Error {
    var tiles: tiling.Tiles = undefined;
    tiles.begin(matrix, 0, matrix.nnz());
    while (tiles.next()) |tile| for (tile.rows, tile.columns, tile.first..) |row, column, entry| {
        if (row >= matrix.rows or column >= matrix.cols)
            return errors.fail(@src(), .out_of_range, "Entry {d} is in row {d} and column {d}, outside a {d}×{d} matrix", .{ entry, row, column, matrix.rows, matrix.cols });
    };
    return errors.fail(@src(), .out_of_range, "The indices changed while they were checked", .{});
}

const Survey = struct {
    matrix: *const SparseMatrix,
    is_invalid: std.atomic.Value(bool) = .init(false),
    is_disordered: std.atomic.Value(bool) = .init(false),

    fn checkAscent(survey: *Survey, range: pool.Range) void {
        const offsets = survey.matrix.starts();
        var at = range.start;
        inline for (.{ simd.lanes(u64), 1 }) |length| while (at + length <= range.end) : (at += length) {
            if (@reduce(.Or, simd.load(length, offsets[at + 1 ..]) < simd.load(length, offsets[at..]))) survey.is_invalid.store(true, .monotonic);
        };
    }

    fn checkEntries(survey: *Survey, range: pool.Range) void {
        const matrix = survey.matrix;
        if (matrix.format == .csr) return survey.checkRows(range);
        var tiles: tiling.Tiles = undefined;
        tiles.begin(matrix, range.start -| 1, range.end);
        const bits: u5 = @intCast(matrix.block_bits);
        var previous: ?[2]Index = null;
        while (tiles.next()) |tile| {
            if (simd.largest(Index, tile.rows) >= matrix.rows or simd.largest(Index, tile.columns) >= matrix.cols) survey.is_invalid.store(true, .monotonic);
            const follows = if (previous) |last| ascends(&.{ last[0], tile.rows[0] }, &.{ last[1], tile.columns[0] }, bits) else true;
            if (!follows or !ascends(tile.rows, tile.columns, bits)) survey.is_disordered.store(true, .monotonic);
            previous = .{ tile.rows[tile.rows.len - 1], tile.columns[tile.rows.len - 1] };
        }
    }

    /// The rows are sorted when a column fails to rise only where a row starts.
    fn checkRows(survey: *Survey, range: pool.Range) void {
        const columns = survey.matrix.columns();
        const offsets = survey.matrix.starts();
        if (simd.largest(Index, columns[range.start..range.end]) >= survey.matrix.cols) survey.is_invalid.store(true, .monotonic);
        const first = @max(1, range.start);
        var falls: usize = 0;
        var at = first;
        inline for (.{ simd.lanes(Index), 1 }) |length| while (at + length <= range.end) : (at += length) {
            falls += @popCount(@as(@Int(.unsigned, length), @bitCast(simd.load(length, columns[at..]) <= simd.load(length, columns[at - 1 ..]))));
        };
        var row = tiling.groupAt(offsets, first - 1) + 1;
        while (offsets[row] < range.end) : (row += 1) {
            const start = offsets[row];
            falls -= @intFromBool(columns[start] <= columns[start - 1]) & @intFromBool(offsets[row + 1] != start);
        }
        if (falls != 0) survey.is_disordered.store(true, .monotonic);
    }
};

/// Whether each entry comes after the one before: by block of 2^`bits`, then row, then column.
pub fn ascends(rows: []const Index, columns: []const Index, bits: u5) bool {
    var at: usize = 1;
    inline for (.{ simd.lanes(Index), 1 }) |length| while (at + length <= rows.len) : (at += length) {
        var tied: @Vector(length, bool) = @splat(true);
        var higher: @Vector(length, bool) = @splat(false);
        for ([_]u5{ bits, 0 }) |shift| for ([_][]const Index{ rows, columns }) |indices| {
            const before = simd.load(length, indices[at - 1 ..]) >> @splat(shift);
            const current = simd.load(length, indices[at..]) >> @splat(shift);
            higher |= tied & (current > before);
            tied &= current == before;
        };
        if (!@reduce(.And, higher)) return false;
    };
    return true;
}
