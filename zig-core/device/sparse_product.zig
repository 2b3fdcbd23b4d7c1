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

/// cuSPARSE faults on an output that starts off this boundary. Inputs get the same care.
const operand_alignment = 16;
/// SpMM spreads the dense columns over at most 65,535 blocks, and silently gives zeros beyond that.
/// A panel of this width fits even with one column in each block, and the next one starts aligned.
const panel_columns = 65_520;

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
    const is_direct = suitsCusparse(c) and !operands.overlap(c, operands.column(a.values.map()));
    const target = if (is_direct) c else try copy.packedRows(&scratch, c);
    const is_readable = suitsCusparse(b) and !operands.overlap(b, target);
    const source = if (is_readable) b else try copy.packedRows(&scratch, b);

    const product: Product = .{
        .handle = handle,
        .matrix = try describeSparse(a),
        .operation = if (options.transpose == 0) as_stored else transposed,
        .alpha = alpha,
        .beta = beta,
        .is_vector = c.cols == 1,
    };
    defer _ = cusparse.functions.?.cusparseDestroySpMat(product.matrix);
    var first: u64 = 0;
    while (first < c.cols) : (first += panel_columns) {
        const width = @min(panel_columns, c.cols - first);
        try product.onPanel(
            operands.block(target, 0, first, target.rows, width),
            operands.block(source, 0, first, source.rows, width),
        );
    }
    if (target.data != c.data) try copy.move(c, target);
}

const as_stored = constants.CUSPARSE_OPERATION_NON_TRANSPOSE;
const transposed = constants.CUSPARSE_OPERATION_TRANSPOSE;

/// What the panels of one product share.
const Product = struct {
    handle: nvidia.Handle,
    matrix: nvidia.Handle,
    operation: c_int,
    alpha: f64,
    beta: f64,
    /// A panel of one column that is cut from a matrix has gaps, and so is no vector.
    is_vector: bool,

    /// c ← alpha · op(matrix) · b + beta · c
    fn onPanel(product: Product, c: MatrixData, b: MatrixData) Error!void {
        const input = try product.describe(b);
        defer product.destroy(input);
        const output = try product.describe(c);
        defer product.destroy(output);

        const alpha: libraries.Scalar = .of(c.dtype, product.alpha);
        const beta: libraries.Scalar = .of(c.dtype, product.beta);
        const head = .{ product.handle, product.operation };
        const code = libraries.typeCode(c.dtype);
        const terms = .{ &alpha, product.matrix, input, &beta, output, code };
        const with_vector = head ++ terms ++ .{constants.CUSPARSE_SPMV_ALG_DEFAULT};
        const with_matrix = head ++ .{as_stored} ++ terms ++ .{constants.CUSPARSE_SPMM_ALG_DEFAULT};
        var bytes: usize = 0;
        try if (product.is_vector)
            cusparse.call("cusparseSpMV_bufferSize", with_vector ++ .{&bytes})
        else
            cusparse.call("cusparseSpMM_bufferSize", with_matrix ++ .{&bytes});
        var scratch: Scratch = .{};
        defer scratch.release();
        const buffer = try scratch.alloc(bytes);
        // cuSPARSE does not promise to ignore a NaN in the output when beta is 0.
        if (product.beta == 0) try copy.fillReal(c, 0);
        try if (product.is_vector)
            cusparse.call("cusparseSpMV", with_vector ++ .{buffer})
        else
            cusparse.call("cusparseSpMM", with_matrix ++ .{buffer});
    }

    fn describe(product: Product, dense: MatrixData) Error!nvidia.Handle {
        var made: nvidia.Handle = null;
        const rows: i64 = @intCast(dense.rows);
        const code = libraries.typeCode(dense.dtype);
        try if (product.is_vector)
            cusparse.call("cusparseCreateDnVec", .{ &made, rows, dense.data, code })
        else
            cusparse.call("cusparseCreateDnMat", .{
                &made,
                rows,
                @intCast(dense.cols),
                blas.leadingSize(operands.transposed(dense)).?,
                dense.data,
                code,
                constants.CUSPARSE_ORDER_ROW,
            });
        return made;
    }

    fn destroy(product: Product, dense: nvidia.Handle) void {
        const functions = cusparse.functions.?;
        _ = if (product.is_vector)
            functions.cusparseDestroyDnVec(dense)
        else
            functions.cusparseDestroyDnMat(dense);
    }
};

/// Whether cuSPARSE can take the matrix where it lies: aligned, and with no gaps in a row.
fn suitsCusparse(matrix: MatrixData) bool {
    if (@intFromPtr(matrix.data) % operand_alignment != 0) return false;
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
