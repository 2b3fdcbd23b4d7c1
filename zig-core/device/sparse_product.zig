//! SpMV and SpMM by cuSPARSE.

const errors = @import("../runtime/errors.zig");
const Index = @import("../storage/dtype.zig").Index;
const coefficient = @import("../dense/blas/checked.zig").coefficient;
const MatrixData = @import("../dense/matrix.zig").MatrixData;
const SparseMatrix = @import("../sparse/matrix.zig").SparseMatrix;
const host = @import("../sparse/product/checked.zig");
const blas = @import("blas.zig");
const containers = @import("containers.zig");
const copy = @import("copy.zig");
const libraries = @import("libraries.zig");
const Scratch = @import("memory.zig").Scratch;
const nvidia = @import("nvidia.zig");
const operands = @import("operands.zig");
const sparse = @import("sparse.zig");
const constants = nvidia.constants;
const cusparse = libraries.sparse;
const Error = errors.Error;

const index_code = if (Index == u32) constants.CUSPARSE_INDEX_32I else constants.CUSPARSE_INDEX_64I;

pub fn multiply(c: MatrixData, a: *const SparseMatrix, b: MatrixData, options: host.SparseProductOptions) Error!void {
    try sparse.check(a);
    try host.checkShapes(&c, a, &b, options);
    for ([_]MatrixData{ b, c }) |operand| try operands.checkReal(operand, a.values.dtype);
    const alpha = try coefficient(f64, options.alpha, options.alpha_imaginary);
    const beta = try coefficient(f64, options.beta, options.beta_imaginary);
    if (operands.isEmpty(c)) return;
    if (a.nnz() == 0 or alpha == 0) return blas.scale(c, beta);
    try containers.checkCount(@max(a.rows, a.cols));
    const handle = try cusparse.handle();
    var scratch: Scratch = .{};
    defer scratch.release();
    const target = if (hasPlainRows(c) and !operands.overlap(c, operands.column(a.values.map()))) c else try copy.packedRows(&scratch, c);
    const source = if (hasPlainRows(b) and !operands.overlap(b, target)) b else try copy.packedRows(&scratch, b);

    const matrix = try describeSparse(a);
    defer _ = cusparse.functions.?.cusparseDestroySpMat(matrix);
    const destroy = if (c.cols == 1) cusparse.functions.?.cusparseDestroyDnVec else cusparse.functions.?.cusparseDestroyDnMat;
    const input = try describeDense(source);
    defer _ = destroy(input);
    const output = try describeDense(target);
    defer _ = destroy(output);

    const factors = [_]libraries.Scalar{ .of(c.dtype, alpha), .of(c.dtype, beta) };
    const operation: c_int = if (options.transpose == 0) constants.CUSPARSE_OPERATION_NON_TRANSPOSE else constants.CUSPARSE_OPERATION_TRANSPOSE;
    const terms = .{ &factors[0], matrix, input, &factors[1], output, libraries.typeCode(c.dtype) };
    const with_vector = .{ handle, operation } ++ terms ++ .{constants.CUSPARSE_SPMV_ALG_DEFAULT};
    const with_matrix = .{ handle, operation, constants.CUSPARSE_OPERATION_NON_TRANSPOSE } ++ terms ++ .{constants.CUSPARSE_SPMM_ALG_DEFAULT};
    var bytes: usize = 0;
    try if (c.cols == 1) cusparse.call("cusparseSpMV_bufferSize", with_vector ++ .{&bytes}) else cusparse.call("cusparseSpMM_bufferSize", with_matrix ++ .{&bytes});
    const buffer = try scratch.alloc(bytes);
    // cuSPARSE does not promise to ignore a NaN in the output when beta is 0.
    if (beta == 0) try copy.fillReal(target, 0);
    try if (c.cols == 1) cusparse.call("cusparseSpMV", with_vector ++ .{buffer}) else cusparse.call("cusparseSpMM", with_matrix ++ .{buffer});
    if (target.data != c.data) try copy.move(c, target);
}

fn hasPlainRows(matrix: MatrixData) bool {
    return blas.leadingSize(if (matrix.cols == 1) matrix else operands.transposed(matrix)) != null;
}

fn describeSparse(a: *const SparseMatrix) Error!nvidia.Handle {
    var made: nvidia.Handle = null;
    const sizes = .{ &made, @as(i64, @intCast(a.rows)), @as(i64, @intCast(a.cols)), @as(i64, @intCast(a.nnz())) };
    const types = .{ index_code, constants.CUSPARSE_INDEX_BASE_ZERO, libraries.typeCode(a.values.dtype) };
    try if (a.format == .csr)
        cusparse.call("cusparseCreateCsr", sizes ++ .{ a.offsets.data, a.column_indices.data, a.values.data, index_code } ++ types)
    else
        cusparse.call("cusparseCreateCoo", sizes ++ .{ a.row_indices.data, a.column_indices.data, a.values.data } ++ types);
    return made;
}

fn describeDense(matrix: MatrixData) Error!nvidia.Handle {
    var made: nvidia.Handle = null;
    const code = libraries.typeCode(matrix.dtype);
    try if (matrix.cols == 1)
        cusparse.call("cusparseCreateDnVec", .{ &made, @intCast(matrix.rows), matrix.data, code })
    else
        cusparse.call("cusparseCreateDnMat", .{ &made, @intCast(matrix.rows), @intCast(matrix.cols), blas.leadingSize(operands.transposed(matrix)).?, matrix.data, code, constants.CUSPARSE_ORDER_ROW });
    return made;
}
