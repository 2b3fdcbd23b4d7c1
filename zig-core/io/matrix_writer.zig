//! Formats the entries of a Matrix Market file. Every value reads back exactly.

const errors = @import("../runtime/errors.zig");
const Array = @import("../storage/array.zig").Array;
const Index = @import("../storage/dtype.zig").Index;
const MatrixData = @import("../dense/matrix.zig").MatrixData;
const SparseMatrix = @import("../sparse/matrix.zig").SparseMatrix;
const Values = @import("../sparse/values.zig").Values;
const number_writer = @import("number_writer.zig");
const text_writer = @import("text_writer.zig");
const Error = errors.Error;

/// What each line holds: a row, a column and a value; a row and a column; or a column and a value.
pub const MarketFields = enum(u32) { matrix, pattern, vector, _ };

const longest_value = 2 * (number_writer.max_real_bytes + 1);

pub fn formatEntries(out: *Array, matrix: *const SparseMatrix, fields: MarketFields, first: u64, count: u64) Error!void {
    const Line = struct {
        matrix: *const SparseMatrix,
        fields: MarketFields,

        pub fn write(line: @This(), text: []u8, entry: usize) usize {
            const indices: [2]Index = .{ line.matrix.row_indices.items(Index)[entry], line.matrix.columns()[entry] };
            var length: usize = 0;
            for (indices[@intFromBool(line.fields == .vector)..]) |index| {
                length += number_writer.writeCount(text[length..], @as(u64, index) + 1) + 1;
                text[length - 1] = ' ';
            }
            return if (line.fields == .pattern) length - 1 else length + writeValue(text[length..], .of(line.matrix.values), entry);
        }
    };
    try matrix.checkHeader();
    if (matrix.format != .coo or @backingInt(fields) > @backingInt(MarketFields.vector)) return errors.fail(@src(), .bad_value, "Expected a COO matrix and known fields", .{});
    try text_writer.checkRequest(out, first, count, matrix.nnz());
    try text_writer.formatLines(out, Line{ .matrix = matrix, .fields = fields }, first, count, 2 * 21 + longest_value);
}

pub fn formatElements(out: *Array, matrix: MatrixData, first: u64, count: u64) Error!void {
    const Line = struct {
        matrix: MatrixData,

        pub fn write(line: @This(), text: []u8, element: usize) usize {
            return writeValue(text, .ofDense(line.matrix), element % line.matrix.rows * line.matrix.stride + element / line.matrix.rows * line.matrix.column_stride);
        }
    };
    _ = try matrix.extent();
    if (@backingInt(matrix.dtype) > @backingInt(@as(@TypeOf(matrix.dtype), .i64))) return errors.fail(@src(), .dtype_mismatch, "Expected the dtype of a dense matrix, found {s}", .{matrix.dtype.name()});
    try text_writer.checkRequest(out, first, count, matrix.rows * matrix.cols);
    try text_writer.formatLines(out, Line{ .matrix = matrix }, first, count, longest_value);
}

fn writeValue(text: []u8, values: Values, at: usize) usize {
    if (values.dtype == .i32 or values.dtype == .i64) {
        const value = if (values.dtype == .i32) values.items(i32)[at] else values.items(i64)[at];
        const sign = @intFromBool(value < 0);
        text[0] = '-';
        return sign + number_writer.writeCount(text[sign..], @abs(value));
    }
    const parts: usize = if (values.isComplex()) 2 else 1;
    var length: usize = 0;
    for (at * parts..(at + 1) * parts) |slot| {
        length += 1 + if (values.dtype == .f32 or values.dtype == .c64) number_writer.writeReal(text[length..], values.items(f32)[slot]) else number_writer.writeReal(text[length..], values.items(f64)[slot]);
        text[length - 1] = ' ';
    }
    return length - 1;
}
