//! The BLAS operations on users' operands: any shapes, dtypes and overlaps.

const std = @import("std");
const errors = @import("../../runtime/errors.zig");
const memory = @import("../../runtime/memory.zig");
const pool = @import("../../runtime/pool.zig");
const TriangleOptions = @import("../assign.zig").TriangleOptions;
const MatrixData = @import("../matrix.zig").MatrixData;
const MatrixPart = @import("../matrix.zig").MatrixPart;
const scalar = @import("../scalar.zig");
const View = @import("../view.zig").View;
const gemm = @import("gemm.zig");
const Product = @import("product.zig").Product;
const runs = @import("runs.zig");
const triangular = @import("triangular.zig");
const Workspace = @import("workspace.zig").Workspace;
const Error = errors.Error;

/// c ← alpha · a · b + beta · c on one part of c. With beta = 0, c is not read.
pub const ProductOptions = extern struct {
    alpha: f64 = 1,
    alpha_imaginary: f64 = 0,
    beta: f64 = 0,
    beta_imaginary: f64 = 0,
    conjugate_a: u32 = 0,
    conjugate_b: u32 = 0,
    part: MatrixPart = .all,
};

pub inline fn coefficient(comptime T: type, real: f64, imaginary: f64) Error!T {
    if (scalar.isComplex(T)) return .{ .re = @floatCast(real), .im = @floatCast(imaginary) };
    const fits = imaginary == 0 and (!scalar.isInteger(T) or (real == @trunc(real) and real >= std.math.minInt(T) and real < std.math.maxInt(T) + 1));
    if (!fits) return refuseCoefficient(real, imaginary, scalar.dtypeOf(T).name());
    return if (scalar.isInteger(T)) @intFromFloat(real) else @floatCast(real);
}

noinline fn refuseCoefficient(real: f64, imaginary: f64, dtype: []const u8) Error {
    if (imaginary != 0) return errors.fail(@src(), .bad_value, "A complex coefficient does not fit dtype {s}", .{dtype});
    return errors.fail(@src(), .bad_value, "The coefficient {d} does not fit dtype {s}", .{ real, dtype });
}

pub inline fn checkProduct(c: *const MatrixData, a: *const MatrixData, b: *const MatrixData, options: *const ProductOptions) Error!void {
    if (a.cols != b.rows) return errors.fail(@src(), .shape_mismatch, "Cannot multiply matrices: {d}×{d} by {d}×{d}", .{ a.rows, a.cols, b.rows, b.cols });
    try c.checkShape(a.rows, b.cols, "the output");
    try options.part.check();
}

pub fn multiply(c: *const MatrixData, a: *const MatrixData, b: *const MatrixData, options: *const ProductOptions) Error!void {
    try checkProduct(c, a, b, options);
    return scalar.withNumber(a.dtype, multiplyAs, .{ c, a, b, options });
}

noinline fn multiplyAs(comptime T: type, c: *const MatrixData, a: *const MatrixData, b: *const MatrixData, options: *const ProductOptions) Error!void {
    inline for (.{ a, b, c }) |operand| try operand.check(comptime scalar.dtypeOf(T));
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const product: Product(T) = .{
        .c = .of(c.*),
        .a = (try View(T).of(a.*).apartFrom(.of(c.*), &scratch)).conjugateIf(options.conjugate_a != 0),
        .b = (try View(T).of(b.*).apartFrom(.of(c.*), &scratch)).conjugateIf(options.conjugate_b != 0),
        .alpha = try coefficient(T, options.alpha, options.alpha_imaginary),
        .beta = try coefficient(T, options.beta, options.beta_imaginary),
        .part = options.part,
    };
    if (gemm.multiplyInPlace(T, &product)) return;
    const work: Workspace = try .take(product.multiplications());
    defer work.release();
    gemm.multiply(T, work, product);
}

pub fn checkVectors(x: *const MatrixData, y: *const MatrixData) Error!void {
    for ([_]*const MatrixData{ x, y }) |operand| {
        if (operand.rows != 1 and operand.cols != 1) return errors.fail(@src(), .shape_mismatch, "Expected a vector, found a {d}×{d} matrix", .{ operand.rows, operand.cols });
    }
    if (x.rows * x.cols != y.rows * y.cols) return errors.fail(@src(), .shape_mismatch, "Expected vectors of one size, found {d} and {d}", .{ x.rows * x.cols, y.rows * y.cols });
}

inline fn columnOf(comptime T: type, vector: *const MatrixData) Error!View(T) {
    try vector.check(comptime scalar.dtypeOf(T));
    return if (vector.cols == 1) .of(vector.*) else View(T).of(vector.*).transposed();
}

pub fn dot(out: *anyopaque, x: *const MatrixData, y: *const MatrixData, conjugate_x: bool) Error!void {
    try checkVectors(x, y);
    return scalar.withNumber(x.dtype, dotAs, .{ out, x, y, conjugate_x });
}

fn dotAs(comptime T: type, out: *anyopaque, x: *const MatrixData, y: *const MatrixData, conjugate_x: bool) Error!void {
    const left = try columnOf(T, x);
    const right = try columnOf(T, y);
    var sum: [1]T = undefined;
    if (left.stride == 1 and right.stride == 1 and left.rows <= pool.streaming_grain) {
        sum[0] = runs.dot(T, left.column(0), right.column(0), conjugate_x);
    } else {
        const work: Workspace = try .take(left.rows);
        defer work.release();
        gemm.multiply(T, work, .{ .c = .ofColumn(&sum), .a = right.transposed(), .b = left.conjugateIf(conjugate_x) });
    }
    @as(*align(1) T, @ptrCast(out)).* = sum[0];
}

pub fn axpy(y: *const MatrixData, x: *const MatrixData, alpha: f64, alpha_imaginary: f64) Error!void {
    try checkVectors(x, y);
    return scalar.withNumber(x.dtype, axpyAs, .{ y, x, alpha, alpha_imaginary });
}

fn axpyAs(comptime T: type, y: *const MatrixData, x: *const MatrixData, alpha: f64, alpha_imaginary: f64) Error!void {
    const Job = struct {
        y: View(T),
        x: View(T),
        alpha: T,

        fn run(job: *const @This(), range: pool.Range) void {
            if (job.x.stride == 1 and job.y.stride == 1) return runs.addScaled(T, job.y.column(0)[range.start..range.end], job.alpha, job.x.column(0)[range.start..range.end]);
            for (range.start..range.end) |i| job.y.at(i, 0).* = scalar.add(job.y.get(i, 0), scalar.mul(job.alpha, job.x.get(i, 0)));
        }
    };
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const target = try columnOf(T, y);
    const job: Job = .{ .y = target, .x = try (try columnOf(T, x)).apartFrom(target, &scratch), .alpha = try coefficient(T, alpha, alpha_imaginary) };
    pool.forRanges(target.rows, pool.streaming_grain, &job, Job.run);
}

pub fn checkTriangle(b: MatrixData, t: MatrixData, options: TriangleOptions) Error!void {
    if (options.part != .lower and options.part != .upper) return errors.fail(@src(), .bad_value, "Expected the lower or the upper part", .{});
    try t.checkSquare();
    try t.check(t.dtype);
    try b.check(t.dtype);
    if (b.rows != t.rows) return errors.fail(@src(), .shape_mismatch, "Expected {d} rows beside a triangle of order {d}, found {d}×{d}", .{ t.rows, t.rows, b.rows, b.cols });
}

pub fn refuseZeroPivot(pivot: u64) Error {
    return errors.fail(@src(), .singular, "The triangular matrix is singular: pivot {d} is zero", .{pivot});
}

pub fn applyTriangle(action: triangular.Action, b: MatrixData, t: MatrixData, options: TriangleOptions) Error!void {
    try checkTriangle(b, t, options);
    return scalar.withFloat(t.dtype, applyTriangleAs, .{ action, b, t, options });
}

fn applyTriangleAs(comptime T: type, action: triangular.Action, b: MatrixData, t: MatrixData, options: TriangleOptions) Error!void {
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const view = (try View(T).of(t).apartFrom(.of(b), &scratch)).conjugateIf(options.conjugate != 0);
    if (action == .solve and options.unit_diagonal == 0) for (0..t.rows) |i| {
        if (scalar.equals(view.get(i, i), 0)) return refuseZeroPivot(i);
    };
    const work: Workspace = try .take(t.rows *| t.rows *| b.cols);
    defer work.release();
    const triangle: triangular.Triangle(T) = .{ .view = view, .is_lower = options.part == .lower, .unit_diagonal = options.unit_diagonal != 0 };
    triangle.apply(work, action, .of(b));
}
