//! Matrices made from the rows of others.

const errors = @import("../runtime/errors.zig");
const pool = @import("../runtime/pool.zig");
const simd = @import("../runtime/simd.zig");
const DataMap = @import("../storage/data_map.zig").DataMap;
const Index = @import("../storage/dtype.zig").Index;
const index_dtype = @import("../storage/dtype.zig").index_dtype;
const MatrixData = @import("matrix.zig").MatrixData;
const Error = errors.Error;

/// out[k, :] ← source[indices[k], :], or with `scatters`, out[indices[k], :] ← source[k, :].
/// The two do not overlap.
pub fn move(out: MatrixData, source: MatrixData, indices: DataMap, scatters: bool) Error!void {
    inline for (.{ out, source }) |matrix| try matrix.check(out.dtype);
    const listed, const indexed = if (scatters) .{ source, out } else .{ out, source };
    try listed.checkShape(indices.size, indexed.cols, "the matrix with a row for each index");
    try checkIndices(indices, indexed.rows);
    return out.dtype.withReal(moveRows, .{ out, source, indices.items(Index), scatters });
}

fn checkIndices(indices: DataMap, size: u64) Error!void {
    _ = try indices.bytes();
    if (indices.dtype != index_dtype) return errors.fail(@src(), .dtype_mismatch, "Expected indices of dtype {s}, found {s}", .{ index_dtype.name(), indices.dtype.name() });
    const largest = simd.largest(Index, indices.items(Index));
    if (indices.size > 0 and largest >= size) return errors.fail(@src(), .out_of_range, "Index {d} is out of range: the size is {d}", .{ largest, size });
}

fn moveRows(comptime T: type, out: MatrixData, source: MatrixData, indices: []const Index, scatters: bool) Error!void {
    for (indices, 0..) |index, place| {
        const to, const from = if (scatters) .{ index, place } else .{ place, index };
        for (0..out.cols) |column| out.at(T, to, column).* = source.at(T, from, column).*;
    }
}

/// out[i · b.rows + j, :] ← a[i, :] ∘ b[j, :]. `out` overlaps neither, and all have contiguous rows.
pub fn khatriRao(out: MatrixData, a: MatrixData, b: MatrixData) Error!void {
    inline for (.{ out, a, b }) |matrix| {
        try matrix.check(a.dtype);
        if (matrix.column_stride != 1) return errors.fail(@src(), .unsupported, "Expected contiguous rows in a Khatri-Rao product", .{});
    }
    try b.checkShape(b.rows, a.cols, "the second operand");
    try out.checkShape(a.rows *| b.rows, a.cols, "the output");
    if (out.cols > 0) try out.dtype.withReal(multiplyRows, .{[3]MatrixData{ out, a, b }});
}

fn multiplyRows(comptime T: type, operands: [3]MatrixData) Error!void {
    pool.forRanges(operands[0].rows, pool.streaming_grain / operands[0].cols + 1, &operands, struct {
        fn run(job: *const [3]MatrixData, range: pool.Range) void {
            const out, const a, const b = job.*;
            for (range.start..range.end) |row| {
                const left = a.elements(T) + row / b.rows * a.stride;
                const right = b.elements(T) + row % b.rows * b.stride;
                var at: usize = 0;
                inline for (.{ simd.row_multiple, 1 }) |length| while (at + length <= out.cols) : (at += length) {
                    out.elements(T)[row * out.stride + at ..][0..length].* = simd.load(length, left + at) * simd.load(length, right + at);
                };
            }
        }
    }.run);
}
