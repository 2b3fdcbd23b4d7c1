//! The first position of a value in a matrix, or in each of its rows or columns.

const errors = @import("../../runtime/errors.zig");
const pool = @import("../../runtime/pool.zig");
const simd = @import("../../runtime/simd.zig");
const MatrixData = @import("../matrix.zig").MatrixData;
const View = @import("../view.zig").View;
const reduce = @import("reduce.zig");
const Error = errors.Error;

/// `wanted` and the i64 `out` are shaped as for a reduction. Over all, positions count row by row.
/// NaN matches NaN, and a value that is absent gives −1.
pub fn locate(out: MatrixData, a: MatrixData, wanted: MatrixData) Error!void {
    try a.check(a.dtype);
    try wanted.check(a.dtype);
    try out.check(.i64);
    try reduce.checkOutput(out, a.rows, a.cols);
    try wanted.checkShape(out.rows, out.cols, "the values to find");
    switch (a.dtype) {
        inline .f64, .f32, .i32, .i64 => |dtype| Search(dtype.Element()).run(.of(out), .of(a), .of(wanted)),
        else => return errors.fail(@src(), .dtype_mismatch, "Cannot search in dtype {s}", .{a.dtype.name()}),
    }
}

fn Search(comptime T: type) type {
    return struct {
        out: View(i64),
        a: View(T),
        wanted: View(T),

        const Self = @This();

        fn run(out: View(i64), a: View(T), wanted: View(T)) void {
            out.fill(-1);
            if (a.isEmpty()) return;
            if (out.rows * out.cols == 1) {
                const lines = if (a.cols == 1) a.transposed() else a;
                for (0..lines.rows) |i| if (find(lines, i, wanted.get(0, 0))) |j| return out.fill(@intCast(i * lines.cols + j));
                return;
            }
            const search: Self = if (out.rows > 1) .{ .out = out, .a = a, .wanted = wanted } else .{ .out = out.transposed(), .a = a.transposed(), .wanted = wanted.transposed() };
            pool.forRanges(search.a.rows, @max(64, pool.streaming_grain / search.a.cols), search, inRows);
        }

        fn inRows(search: Self, range: pool.Range) void {
            if (search.a.prefersColumns()) {
                // Backward through memory, so that the first match is written last.
                for (0..search.a.cols) |turn| for (range.start..range.end) |i| {
                    const j = search.a.cols - 1 - turn;
                    if (matches(search.a.get(i, j), search.wanted.get(i, 0))) search.out.at(i, 0).* = @intCast(j);
                };
            } else for (range.start..range.end) |i| search.out.at(i, 0).* = @intCast(find(search.a, i, search.wanted.get(i, 0)) orelse continue);
        }

        inline fn matches(x: anytype, value: @TypeOf(x)) @TypeOf(x == value) {
            return (x == value) | ((x != x) & (value != value));
        }

        fn find(a: View(T), i: usize, value: T) ?usize {
            var j: usize = 0;
            if (a.step == 1) while (j + simd.lanes(T) <= a.cols) : (j += simd.lanes(T)) {
                if (@reduce(.Or, matches(simd.load(simd.lanes(T), a.row(i)[j..]), @splat(value)))) break;
            };
            while (j < a.cols) : (j += 1) if (matches(a.get(i, j), value)) return j;
            return null;
        }
    };
}
