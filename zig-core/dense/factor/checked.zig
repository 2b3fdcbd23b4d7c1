//! The factorizations on users' operands.

const errors = @import("../../runtime/errors.zig");
const DataMap = @import("../../storage/data_map.zig").DataMap;
const overlaps = @import("../../storage/data_map.zig").overlaps;
const DType = @import("../../storage/dtype.zig").DType;
const Workspace = @import("../blas/workspace.zig").Workspace;
const MatrixData = @import("../matrix.zig").MatrixData;
const MatrixPart = @import("../matrix.zig").MatrixPart;
const scalar = @import("../scalar.zig");
const cholesky = @import("cholesky.zig");
const householder = @import("householder.zig");
const lu = @import("lu.zig");
const qr = @import("qr.zig");
const screen = @import("screen.zig");
const Error = errors.Error;

/// An output of a factorization: of that shape and dtype, and apart from the input `a`.
pub fn checkOutput(out: MatrixData, shape: [2]u64, dtype: DType, a: MatrixData) Error!void {
    try out.check(dtype);
    try out.checkShape(shape[0], shape[1], "the output");
    if (out.rows > 0 and out.cols > 0 and overlaps(try out.extent(), try a.extent())) return errors.fail(@src(), .bad_value, "The output overlaps the matrix to decompose", .{});
}

pub fn checkList(list: DataMap, size: u64, dtype: DType, what: []const u8) Error!void {
    _ = try list.bytes();
    if (list.size != size or list.dtype != dtype)
        return errors.fail(@src(), .shape_mismatch, "Expected {d} {s} of {s}, found {d} of {s}", .{ size, what, dtype.name(), list.size, list.dtype.name() });
}

pub fn checkFinite(a: MatrixData) Error!void {
    try a.check(a.dtype);
    return scalar.withFloat(a.dtype, struct {
        fn run(comptime T: type, matrix: MatrixData) Error!void {
            _ = try screen.finiteSize(T, .of(matrix));
        }
    }.run, .{a});
}

pub fn factorLu(out: MatrixData, pivots: DataMap, a: MatrixData) Error!u64 {
    try a.check(a.dtype);
    try checkOutput(out, .{ a.rows, a.cols }, a.dtype, a);
    try checkList(pivots, @min(a.rows, a.cols), .u64, "pivots");
    return scalar.withFloat(a.dtype, struct {
        fn run(comptime T: type, factors: MatrixData, exchanges: []u64, matrix: MatrixData) Error!u64 {
            return try lu.factor(T, .of(factors), .of(matrix), exchanges);
        }
    }.run, .{ out, pivots.items(u64), a });
}

pub fn checkPivots(pivots: DataMap, rows: u64) Error!void {
    try checkList(pivots, @min(rows, pivots.size), .u64, "pivots");
    for (pivots.items(u64)) |pivot| if (pivot >= rows) return errors.fail(@src(), .out_of_range, "Cannot exchange with row {d} of {d}", .{ pivot, rows });
}

pub fn exchangeRows(a: MatrixData, pivots: DataMap, undo: bool) Error!void {
    try a.check(a.dtype);
    try checkPivots(pivots, a.rows);
    return scalar.withFloat(a.dtype, struct {
        fn run(comptime T: type, matrix: MatrixData, exchanges: []const u64, backward: bool) Error!void {
            if (matrix.cols > 0) lu.exchangeRows(T, .of(matrix), exchanges, 0, backward);
        }
    }.run, .{ a, pivots.items(u64), undo });
}

pub fn factorCholesky(out: MatrixData, a: MatrixData, part: MatrixPart) Error!void {
    try a.check(a.dtype);
    try a.checkSquare();
    try part.check();
    try checkOutput(out, .{ a.rows, a.cols }, a.dtype, a);
    return scalar.withFloat(a.dtype, struct {
        fn run(comptime T: type, lower: MatrixData, matrix: MatrixData, read: MatrixPart) Error!void {
            return cholesky.factor(T, .of(lower), .of(matrix), read);
        }
    }.run, .{ out, a, part });
}

pub fn factorQr(out: MatrixData, taus: DataMap, a: MatrixData) Error!void {
    try a.check(a.dtype);
    try checkOutput(out, .{ a.rows, a.cols }, a.dtype, a);
    try checkList(taus, @min(a.rows, a.cols), a.dtype, "coefficients");
    return scalar.withFloat(a.dtype, struct {
        fn run(comptime T: type, factors: MatrixData, coefficients: DataMap, matrix: MatrixData) Error!void {
            const work: Workspace = try .take(matrix.rows *| matrix.cols *| coefficients.size / 2);
            defer work.release();
            _ = try screen.takeFinite(T, .of(factors), .of(matrix));
            try qr.factor(T, work, .of(factors), coefficients.items(T));
            try screen.refuseOverflow(T, .of(factors));
            try screen.refuseOverflow(T, .ofColumn(coefficients.items(T)));
        }
    }.run, .{ out, taus, a });
}

/// What to do with the Q of a QR factorization: c ← Q · c, c ← Qᴴ · c, or c ← Q's first columns.
pub const QrUse = enum(u32) { multiply, adjoint, form, _ };

pub fn applyQ(c: MatrixData, factors: MatrixData, taus: DataMap, use: QrUse) Error!void {
    try factors.check(factors.dtype);
    try checkOutput(c, .{ factors.rows, c.cols }, factors.dtype, factors);
    try checkList(taus, @min(factors.rows, factors.cols), factors.dtype, "coefficients");
    if (@backingInt(use) > @backingInt(QrUse.form)) return errors.fail(@src(), .bad_value, "Unknown use {d} of Q", .{@backingInt(use)});
    return scalar.withFloat(c.dtype, struct {
        fn run(comptime T: type, target: MatrixData, vectors: MatrixData, coefficients: DataMap, chosen: QrUse) Error!void {
            const work: Workspace = try .take(target.rows *| target.cols *| coefficients.size);
            defer work.release();
            const sequence: householder.Sequence(T) = .{ .vectors = .of(vectors), .taus = coefficients.items(T) };
            try sequence.apply(work, if (chosen == .form) .form else if (chosen == .adjoint) .adjoint else .multiply, .of(target));
        }
    }.run, .{ c, factors, taus, use });
}
