//! The compact structs of dense vectors and matrices.

const errors = @import("../runtime/errors.zig");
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

    /// Checks the struct, and that it can be an operand beside one of `dtype`.
    pub inline fn check(matrix: *const MatrixData, dtype: DType) Error!void {
        const is_usual = matrix.dtype == dtype and @backingInt(dtype) <= @backingInt(DType.u64) and matrix.location == .host and matrix.data != null;
        if (!is_usual) return matrix.checkSlowly(dtype);
    }

    noinline fn checkSlowly(matrix: *const MatrixData, dtype: DType) Error!void {
        if (matrix.dtype != dtype) return errors.fail(@src(), .dtype_mismatch, "Expected operands of one dtype, found {s} and {s}", .{ dtype.name(), matrix.dtype.name() });
        _ = try matrix.extent();
    }

    pub fn checkShape(matrix: MatrixData, rows: u64, cols: u64, what: []const u8) Error!void {
        if (matrix.rows == rows and matrix.cols == cols) return;
        return errors.fail(@src(), .shape_mismatch, "Expected {s} to be {d}×{d}, found {d}×{d}", .{ what, rows, cols, matrix.rows, matrix.cols });
    }

    pub fn checkSquare(matrix: MatrixData) Error!void {
        if (matrix.rows != matrix.cols) return errors.fail(@src(), .shape_mismatch, "Expected a square matrix, found {d}×{d}", .{ matrix.rows, matrix.cols });
    }
};

/// The entries that an operation reads or writes. A triangle includes the diagonal.
pub const MatrixPart = enum(u32) {
    all,
    lower,
    upper,
    _,

    pub fn check(part: MatrixPart) Error!void {
        if (@backingInt(part) > @backingInt(MatrixPart.upper)) return errors.fail(@src(), .bad_value, "Unknown matrix part {d}", .{@backingInt(part)});
    }

    pub fn transposed(part: MatrixPart) MatrixPart {
        return if (part == .lower) .upper else if (part == .upper) .lower else part;
    }

    /// The columns of `row` that the part has from `start` to `end`.
    pub fn columns(part: MatrixPart, row: usize, start: usize, end: usize) [2]usize {
        return .{ if (part == .upper) @min(end, @max(start, row)) else start, if (part == .lower) @max(start, @min(end, row + 1)) else end };
    }
};
