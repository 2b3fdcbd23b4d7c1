//! The compact structs of dense vectors and matrices.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const pool = @import("../runtime/pool.zig");
const simd = @import("../runtime/simd.zig");
const DType = @import("../storage/dtype.zig").DType;
const Location = @import("../storage/dtype.zig").Location;
const Error = errors.Error;

/// Element (i, j) is at `data[i * stride + j * column_stride]`; a vector has one column.
/// `padded` is 1 when each row may be read and overwritten up to the next multiple of 8 columns.
pub const MatrixData = extern struct {
    data: ?*anyopaque,
    rows: u64,
    cols: u64,
    stride: u64,
    column_stride: u64 = 1,
    dtype: DType,
    location: Location = .host,
    padded: u32 = 0,

    /// Packed rows of `cols` elements, each padded to a multiple of 8.
    pub fn ofPadded(comptime T: type, items: []T, rows: usize, cols: usize) MatrixData {
        return .{ .data = items.ptr, .rows = rows, .cols = cols, .stride = simd.paddedWidth(cols), .dtype = .of(T), .padded = 1 };
    }

    pub fn elements(matrix: MatrixData, comptime T: type) [*]T {
        return @ptrCast(@alignCast(matrix.data orelse return undefined));
    }

    pub fn at(matrix: MatrixData, comptime T: type, row: usize, column: usize) *T {
        return &matrix.elements(T)[row * matrix.stride + column * matrix.column_stride];
    }

    /// Whether kernels can use the rows in place, as whole panels.
    pub fn hasPanelLayout(matrix: MatrixData) bool {
        return matrix.column_stride == 1 and matrix.stride == simd.paddedWidth(matrix.cols) and (matrix.padded == 1 or matrix.stride == matrix.cols);
    }

    /// The bytes from the first element to the last, after checking the struct.
    pub fn extent(matrix: MatrixData) Error![]u8 {
        try matrix.location.requireHost();
        const element_size = try matrix.dtype.byteSize();
        if (matrix.rows == 0 or matrix.cols == 0) return &.{};
        if (matrix.data == null) return errors.fail(@src(), .bad_value, "Expected memory for a {d}×{d} matrix, found a null pointer", .{ matrix.rows, matrix.cols });
        return matrix.elements(u8)[0 .. ((matrix.rows - 1) * matrix.stride + (matrix.cols - 1) * matrix.column_stride + 1) * element_size];
    }
};

/// destination ← source, for equal shapes and dtypes in memory that does not overlap.
pub fn copy(destination: MatrixData, source: MatrixData) Error!void {
    if (destination.rows != source.rows or destination.cols != source.cols)
        return errors.fail(@src(), .shape_mismatch, "Cannot copy a {d}×{d} matrix into a {d}×{d} one", .{ source.rows, source.cols, destination.rows, destination.cols });
    if (destination.dtype != source.dtype)
        return errors.fail(@src(), .dtype_mismatch, "Cannot copy a matrix of {s} into one of {s}", .{ source.dtype.name(), destination.dtype.name() });
    _ = try source.extent();
    if ((try destination.extent()).len == 0) return;
    switch (try source.dtype.byteSize()) {
        inline 1, 4, 8, 16 => |size| pool.forRanges(source.rows, pool.streaming_grain / source.cols + 1, [2]MatrixData{ destination, source }, RowCopy([size]u8).run),
        else => unreachable,
    }
}

fn RowCopy(comptime T: type) type {
    return struct {
        fn run(pair: [2]MatrixData, range: pool.Range) void {
            const to, const from = pair;
            for (range.start..range.end) |row| {
                if (to.column_stride == 1 and from.column_stride == 1) {
                    @memcpy(to.elements(T)[row * to.stride ..][0..to.cols], from.elements(T)[row * from.stride ..]);
                } else for (0..to.cols) |column| to.at(T, row, column).* = from.at(T, row, column).*;
            }
        }
    };
}

test "a copy follows both strides" {
    var source = [_]f64{ 1, 2, 3, 4, 5, 6 };
    var padded: [24]f64 = @splat(0);
    const transposed: MatrixData = .{ .data = &source, .rows = 3, .cols = 2, .stride = 1, .column_stride = 3, .dtype = .f64 };
    try copy(.ofPadded(f64, &padded, 3, 2), transposed);
    try std.testing.expectEqualSlices(f64, &.{ 2, 5, 0 }, padded[8..11]);
}
