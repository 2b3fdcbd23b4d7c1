//! What the device asks of its operands, and arithmetic on their layouts. Nothing here reads an element.

const errors = @import("../runtime/errors.zig");
const Array = @import("../storage/array.zig").Array;
const DataMap = @import("../storage/data_map.zig").DataMap;
const DType = @import("../storage/dtype.zig").DType;
const MatrixData = @import("../dense/matrix.zig").MatrixData;
const context = @import("context.zig");
const memory = @import("memory.zig");
const Error = errors.Error;

/// Checks that all of a container lies on the selected device. The result is the same struct marked
/// as host memory, and is only for the host's checks of shapes and dtypes.
pub fn resident(container: anytype) Error!@TypeOf(container) {
    const T = @TypeOf(container);
    var marked = container;
    if (T == MatrixData or T == DataMap or T == Array) {
        if (container.location != .device) return errors.fail(@src(), .location_mismatch, "Expected operands in one location, found device and host", .{});
        const is_empty = if (T == MatrixData) isEmpty(container) else container.size == 0;
        if (!is_empty and container.data != null) try checkDevice(container.data.?);
        marked.location = .host;
    } else {
        _ = try resident(container.values);
        var arrays = arraysIn(&marked);
        for (&arrays) |array| array.* = if (array.size == 0) .{ .dtype = array.dtype } else try resident(array.*);
    }
    return marked;
}

/// A result takes its location from the struct that it overwrites.
pub fn checkResult(out: anytype) Error!void {
    _ = try resident(out.values.sibling(.f64));
}

fn checkDevice(address: *anyopaque) Error!void {
    const owner = try memory.deviceOf(address);
    if (owner != context.selected) return errors.fail(@src(), .location_mismatch, "An operand is on device {d}, but device {d} is selected", .{ owner, context.selected });
}

/// Every array of a sparse matrix or a tensor.
pub fn arraysIn(container: anytype) [arrayCount(@TypeOf(container.*))]*Array {
    var found: [arrayCount(@TypeOf(container.*))]*Array = undefined;
    var count: usize = 0;
    const info = @typeInfo(@TypeOf(container.*)).@"struct";
    inline for (info.field_names, info.field_types) |name, Field| if (comptime arraysOf(Field) > 0) {
        for (@as(*[arraysOf(Field)]Array, @ptrCast(&@field(container, name))), found[count..][0..arraysOf(Field)]) |*array, *slot| slot.* = array;
        count += arraysOf(Field);
    };
    return found;
}

fn arraysOf(comptime Field: type) comptime_int {
    return if (Field == Array) 1 else if (@typeInfo(Field) == .array and @typeInfo(Field).array.child == Array) @typeInfo(Field).array.len else 0;
}

fn arrayCount(comptime Container: type) comptime_int {
    var count = 0;
    for (@typeInfo(Container).@"struct".field_types) |Field| count += arraysOf(Field);
    return count;
}

/// A resident matrix of `dtype`, which is one that the device computes in.
pub fn checkReal(matrix: MatrixData, dtype: DType) Error!void {
    try (try resident(matrix)).check(dtype);
    try checkDType(dtype);
}

pub fn checkDType(dtype: DType) Error!void {
    if (dtype != .f64 and dtype != .f32) return errors.fail(@src(), .location_mismatch, "Arithmetic in {s} has no device version; the device computes in f64 and f32", .{dtype.name()});
}

pub fn refuse(comptime what: []const u8) Error {
    return errors.fail(@src(), .location_mismatch, "{s} has no device version; copy the operands to the host first", .{what});
}

pub fn isEmpty(matrix: MatrixData) bool {
    return matrix.rows == 0 or matrix.cols == 0;
}

pub fn column(map: DataMap) MatrixData {
    return .{ .data = map.data, .rows = map.size, .cols = 1, .stride = 1, .dtype = map.dtype, .location = map.location };
}

pub fn transposed(matrix: MatrixData) MatrixData {
    return .{ .data = matrix.data, .rows = matrix.cols, .cols = matrix.rows, .stride = matrix.column_stride, .column_stride = matrix.stride, .dtype = matrix.dtype, .location = matrix.location };
}

pub fn asColumn(vector: MatrixData) MatrixData {
    return if (vector.cols == 1) vector else transposed(vector);
}

pub fn diagonal(matrix: MatrixData) MatrixData {
    return .{ .data = matrix.data, .rows = @min(matrix.rows, matrix.cols), .cols = 1, .stride = matrix.stride + matrix.column_stride, .dtype = matrix.dtype, .location = matrix.location };
}

/// The dtype has been checked.
pub fn block(matrix: MatrixData, row: u64, col: u64, rows: u64, cols: u64) MatrixData {
    const first = memory.advanced(matrix.data, (row * matrix.stride + col * matrix.column_stride) * (matrix.dtype.byteSize() catch unreachable));
    return .{ .data = first, .rows = rows, .cols = cols, .stride = matrix.stride, .column_stride = matrix.column_stride, .dtype = matrix.dtype, .location = matrix.location };
}

/// Whether a walk down the columns suits memory better than one along the rows.
pub fn prefersColumns(matrix: MatrixData) bool {
    return matrix.cols == 1 or matrix.rows > 1 and matrix.stride < matrix.column_stride;
}

pub fn overlap(a: MatrixData, b: MatrixData) bool {
    return !isEmpty(a) and !isEmpty(b) and @intFromPtr(a.data) < endOf(b) and @intFromPtr(b.data) < endOf(a);
}

fn endOf(matrix: MatrixData) usize {
    return @intFromPtr(block(matrix, matrix.rows - 1, matrix.cols - 1, 1, 1).data) + (matrix.dtype.byteSize() catch unreachable);
}

/// Whether each element of the two has the same address.
pub fn coincide(a: MatrixData, b: MatrixData) bool {
    return a.data == b.data and a.dtype == b.dtype and a.rows == b.rows and a.cols == b.cols and (a.rows == 1 or a.stride == b.stride) and (a.cols == 1 or a.column_stride == b.column_stride);
}
