const errors = @import("../runtime/errors.zig");
const DataMap = @import("../storage/data_map.zig").DataMap;
const assign = @import("../dense/assign.zig");
const blas = @import("../dense/blas/checked.zig");
const evaluate = @import("../dense/expression/evaluate.zig").evaluate;
const locate = @import("../dense/expression/locate.zig").locate;
const Operation = @import("../dense/expression/operations.zig").Operation;
const Program = @import("../dense/expression/program.zig").Program;
const reduce = @import("../dense/expression/reduce.zig").reduce;
const MatrixData = @import("../dense/matrix.zig").MatrixData;
const norm = @import("../dense/norm.zig");
const rows = @import("../dense/rows.zig");
const Status = errors.Status;
const status = errors.status;

/// Copies and converts between matrices of one shape, which may overlap. A source with a stride of 0
/// repeats itself. Nothing is written unless every element fits.
pub fn lacuna_matrix_copy(destination: *const MatrixData, source: *const MatrixData) Status {
    return status(assign.assign(destination.*, source.*));
}

/// Copies one triangle between matrices of one shape and dtype, and leaves the rest as it is.
pub fn lacuna_matrix_copy_triangle(destination: *const MatrixData, source: *const MatrixData, options: *const assign.TriangleOptions) Status {
    return status(assign.assignTriangle(destination.*, source.*, options.*));
}

/// The Euclidean norm of f64 or f32 elements, free of overflow and underflow.
pub fn lacuna_map_norm(out: *f64, map: *const DataMap) Status {
    return errors.deliver(out, norm.ofMap(map.*));
}

/// out ← the program's value, in one pass. `out` may overlap the operands.
pub fn lacuna_evaluate(out: *const MatrixData, program: *const Program) Status {
    return status(evaluate(out.*, program));
}

/// Folds the program's value with add, multiply, min or max. `out` is 1×1 to fold everything, rows×1
/// to fold each row, or 1×cols to fold each column.
pub fn lacuna_reduce(out: *const MatrixData, program: *const Program, fold: Operation) Status {
    return status(reduce(out.*, program, fold));
}

/// The first positions of `wanted` in `a`, as i64, or −1. Both are shaped as for `lacuna_reduce`.
pub fn lacuna_locate(out: *const MatrixData, a: *const MatrixData, wanted: *const MatrixData) Status {
    return status(locate(out.*, a.*, wanted.*));
}

/// Stores Σ x · y, or Σ conj(x) · y, as one element of the vectors' dtype.
pub fn lacuna_dot(out: *anyopaque, x: *const MatrixData, y: *const MatrixData, conjugate_x: u32) Status {
    return status(blas.dot(out, x, y, conjugate_x != 0));
}

/// y ← y + alpha · x
pub fn lacuna_axpy(y: *const MatrixData, x: *const MatrixData, alpha: f64, alpha_imaginary: f64) Status {
    return status(blas.axpy(y, x, alpha, alpha_imaginary));
}

/// c ← alpha · a · b + beta · c, on any strides and with any overlap. Exchanging an operand's sizes
/// and strides transposes it. By the shapes and `part`, this is also gemv, ger and syrk.
pub fn lacuna_gemm(c: *const MatrixData, a: *const MatrixData, b: *const MatrixData, options: *const blas.ProductOptions) Status {
    return status(blas.multiply(c, a, b, options));
}

/// b ← t · b for a triangular t. Transposing both gives the product from the right.
pub fn lacuna_trmm(b: *const MatrixData, t: *const MatrixData, options: *const assign.TriangleOptions) Status {
    return status(blas.applyTriangle(.multiply, b.*, t.*, options.*));
}

/// b ← t⁻¹ · b for a triangular t.
pub fn lacuna_trsm(b: *const MatrixData, t: *const MatrixData, options: *const assign.TriangleOptions) Status {
    return status(blas.applyTriangle(.solve, b.*, t.*, options.*));
}

/// out[k, :] ← source[indices[k], :], or with `scatters` 1, out[indices[k], :] ← source[k, :].
pub fn lacuna_matrix_move_rows(out: *const MatrixData, source: *const MatrixData, indices: *const DataMap, scatters: u32) Status {
    return status(rows.move(out.*, source.*, indices.*, scatters != 0));
}

/// out[i · b.rows + j, :] ← a[i, :] ∘ b[j, :]
pub fn lacuna_matrix_khatri_rao(out: *const MatrixData, a: *const MatrixData, b: *const MatrixData) Status {
    return status(rows.khatriRao(out.*, a.*, b.*));
}
