//! Dense products and triangular solves by cuBLAS, which takes matrices by columns.

const errors = @import("../runtime/errors.zig");
const TriangleOptions = @import("../dense/assign.zig").TriangleOptions;
const host = @import("../dense/blas/checked.zig");
const Action = @import("../dense/blas/triangular.zig").Action;
const MatrixData = @import("../dense/matrix.zig").MatrixData;
const copy = @import("copy.zig");
const Expression = @import("expression.zig").Expression;
const cublas = @import("libraries.zig").blas;
const Scalar = @import("libraries.zig").Scalar;
const measure = @import("measure.zig");
const Scratch = @import("memory.zig").Scratch;
const constants = @import("nvidia.zig").constants;
const operands = @import("operands.zig");
const Error = errors.Error;

/// The distance between the columns, if each is contiguous.
pub fn leadingSize(matrix: MatrixData) ?i64 {
    if (matrix.rows > 1 and matrix.stride != 1) return null;
    if (matrix.cols == 1) return @intCast(matrix.rows);
    return if (matrix.column_stride >= matrix.rows) @intCast(matrix.column_stride) else null;
}

const Operand = struct {
    data: ?*anyopaque,
    leading: i64,
    operation: c_int,

    fn of(scratch: *Scratch, given: MatrixData, out: MatrixData) Error!Operand {
        const matrix = try copy.apartFrom(scratch, given, out);
        if (leadingSize(matrix)) |size| return .{ .data = matrix.data, .leading = size, .operation = constants.CUBLAS_OP_N };
        if (leadingSize(operands.transposed(matrix))) |size| return .{ .data = matrix.data, .leading = size, .operation = constants.CUBLAS_OP_T };
        return of(scratch, try copy.packedColumns(scratch, matrix), out);
    }
};

pub fn multiply(c: MatrixData, a: MatrixData, b: MatrixData, options: host.ProductOptions) Error!void {
    try host.checkProduct(&c, &a, &b, &options);
    for ([_]MatrixData{ a, b, c }) |operand| try operands.checkReal(operand, a.dtype);
    const alpha = try host.coefficient(f64, options.alpha, options.alpha_imaginary);
    const beta = try host.coefficient(f64, options.beta, options.beta_imaginary);
    if (options.part == .all) return gemm(c, a, b, alpha, beta);
    var scratch: Scratch = .{};
    defer scratch.release();
    const whole = try copy.packedColumns(&scratch, c);
    try gemm(whole, a, b, alpha, beta);
    try copy.movePart(c, whole, options.part, false);
}

/// c ← alpha · a · b + beta · c, on checked operands.
pub fn gemm(c: MatrixData, a: MatrixData, b: MatrixData, alpha: f64, beta: f64) Error!void {
    if (operands.isEmpty(c)) return;
    if (a.cols == 0 or alpha == 0) return scale(c, beta);
    if (leadingSize(c) == null and leadingSize(operands.transposed(c)) != null) return gemm(operands.transposed(c), operands.transposed(b), operands.transposed(a), alpha, beta);
    const handle = try cublas.handle();
    var scratch: Scratch = .{};
    defer scratch.release();
    const target = if (leadingSize(c) == null) try copy.packedColumns(&scratch, c) else c;
    const left: Operand = try .of(&scratch, a, target);
    const right: Operand = try .of(&scratch, b, target);
    const factors = [_]Scalar{ .of(c.dtype, alpha), .of(c.dtype, beta) };
    switch (c.dtype == .f64) {
        inline else => |is_double| try cublas.call(if (is_double) "cublasDgemm_v2_64" else "cublasSgemm_v2_64", .{ handle, left.operation, right.operation, @intCast(c.rows), @intCast(c.cols), @intCast(a.cols), &factors[0], left.data, left.leading, right.data, right.leading, &factors[1], target.data, leadingSize(target).? }),
    }
    if (target.data != c.data) try copy.move(c, target);
}

/// With a factor of 0, c is not read.
pub fn scale(c: MatrixData, factor: f64) Error!void {
    return if (factor == 0) copy.fillReal(c, 0) else Expression.of(&.{ .load, .load, .multiply }, &.{ .{ .matrix = c }, .{ .constant = factor } }).store(c);
}

pub fn applyTriangle(action: Action, b: MatrixData, t: MatrixData, options: TriangleOptions) Error!void {
    try host.checkTriangle(try operands.resident(b), try operands.resident(t), options);
    try operands.checkDType(t.dtype);
    if (action == .solve and options.unit_diagonal == 0) if (try measure.find(operands.diagonal(t), 0)) |pivot| return host.refuseZeroPivot(pivot);
    if (operands.isEmpty(b)) return;
    const handle = try cublas.handle();
    var scratch: Scratch = .{};
    defer scratch.release();
    const target = if (leadingSize(b) == null) try copy.packedColumns(&scratch, b) else b;
    const triangle: Operand = try .of(&scratch, t, target);
    const half: c_int = if ((options.part == .lower) == (triangle.operation == constants.CUBLAS_OP_N)) constants.CUBLAS_FILL_MODE_LOWER else constants.CUBLAS_FILL_MODE_UPPER;
    const unit: c_int = if (options.unit_diagonal == 0) constants.CUBLAS_DIAG_NON_UNIT else constants.CUBLAS_DIAG_UNIT;
    const one: Scalar = .of(t.dtype, 1);
    const shared = .{ handle, constants.CUBLAS_SIDE_LEFT, half, triangle.operation, unit, @as(i64, @intCast(b.rows)), @as(i64, @intCast(b.cols)), &one, triangle.data, triangle.leading };
    const result = .{ target.data, leadingSize(target).? };
    switch (t.dtype == .f64) {
        inline else => |is_double| try switch (action) {
            .solve => cublas.call(if (is_double) "cublasDtrsm_v2_64" else "cublasStrsm_v2_64", shared ++ result),
            .multiply => cublas.call(if (is_double) "cublasDtrmm_v2_64" else "cublasStrmm_v2_64", shared ++ result ++ result),
        },
    }
    if (target.data != b.data) try copy.move(b, target);
}
