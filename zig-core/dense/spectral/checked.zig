//! The eigenproblems, the SVD and the square root on users' operands. Vectors are left out when their
//! matrix is 0×0.

const errors = @import("../../runtime/errors.zig");
const DataMap = @import("../../storage/data_map.zig").DataMap;
const checkList = @import("../factor/checked.zig").checkList;
const checkOutput = @import("../factor/checked.zig").checkOutput;
const screen = @import("../factor/screen.zig");
const MatrixData = @import("../matrix.zig").MatrixData;
const scalar = @import("../scalar.zig");
const View = @import("../view.zig").View;
const Error = errors.Error;

pub const HermitianOptions = @import("hermitian.zig").Options;

fn isWanted(vectors: MatrixData) bool {
    return vectors.rows != 0 or vectors.cols != 0;
}

fn output(comptime T: type, out: MatrixData, shape: [2]u64, a: MatrixData) Error!View(T) {
    try checkOutput(out, shape, scalar.dtypeOf(T), a);
    return .of(out);
}

fn valuesOf(comptime T: type, values: DataMap, a: MatrixData) Error![]T {
    try a.check(a.dtype);
    try checkList(values, @min(a.rows, a.cols), scalar.dtypeOf(T), "values");
    return values.items(T);
}

pub fn hermitian(
    comptime T: type,
    values: DataMap,
    vectors: MatrixData,
    a: MatrixData,
    options: HermitianOptions,
) Error!void {
    try a.checkSquare();
    try options.part.check();
    const found = try valuesOf(scalar.Real(T), values, a);
    try @import("hermitian.zig").decompose(T, found, if (isWanted(vectors)) try output(T, vectors, .{ a.rows, a.rows }, a) else null, .of(a), options);
    try screen.refuseOverflow(scalar.Real(T), .ofColumn(found));
}

pub fn general(comptime T: type, values: DataMap, vectors: MatrixData, a: MatrixData) Error!void {
    const C = scalar.Complex(scalar.Real(T));
    try a.checkSquare();
    const found = try valuesOf(C, values, a);
    try @import("general.zig").decompose(T, found, if (isWanted(vectors)) try output(C, vectors, .{ a.rows, a.rows }, a) else null, .of(a));
    try screen.refuseOverflow(C, .ofColumn(found));
}

pub fn svd(comptime T: type, values: DataMap, u: MatrixData, v: MatrixData, a: MatrixData) Error!void {
    const found = try valuesOf(scalar.Real(T), values, a);
    const vectors: ?[2]View(T) = if (!isWanted(u) and !isWanted(v)) null else .{
        try output(T, u, .{ a.rows, if (u.cols == a.rows) a.rows else found.len }, a),
        try output(T, v, .{ a.cols, if (v.cols == a.cols) a.cols else found.len }, a),
    };
    try @import("svd.zig").decompose(T, found, vectors, .of(a));
    try screen.refuseOverflow(scalar.Real(T), .ofColumn(found));
}

pub fn squareRoot(comptime T: type, out: MatrixData, a: MatrixData) Error!void {
    try a.check(a.dtype);
    try a.checkSquare();
    try @import("square_root.zig").find(T, try output(T, out, .{ a.rows, a.rows }, a), .of(a));
    try screen.refuseOverflow(T, .of(out));
}
