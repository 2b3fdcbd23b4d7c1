const errors = @import("../runtime/errors.zig");
const Array = @import("../storage/array.zig").Array;
const DataMap = @import("../storage/data_map.zig").DataMap;
const MatrixData = @import("../dense/matrix.zig").MatrixData;
const SparseMatrix = @import("../sparse/matrix.zig").SparseMatrix;
const gram_schmidt = @import("../solve/gram_schmidt.zig");
const incomplete = @import("../solve/incomplete.zig");
const random_walks = @import("../solve/random_walks.zig");
const substitution = @import("../solve/substitution.zig");
const lu_factors = @import("../solve/lu_factors.zig");
const SparseLu = @import("../solve/sparse_lu.zig").SparseLu;
const umfpack = @import("../solve/umfpack.zig");
const vector_pass = @import("../solve/vector_pass.zig");
const Status = errors.Status;
const status = errors.status;

/// Runs the steps in order, in one pass over memory.
pub fn lacuna_vector_pass(pass: *vector_pass.VectorPass) Status {
    return status(vector_pass.run(pass));
}

/// Takes the earlier rows of an orthonormal `basis` out of row `index`. `parts` gets the real and
/// imaginary part of what it had along each, and then the length of the rest.
pub fn lacuna_orthogonalize(parts: [*]f64, basis: *const MatrixData, index: u32, reach: gram_schmidt.BasisReach) Status {
    return errors.deliver(&parts[2 * @as(usize, index)], gram_schmidt.orthogonalize(@ptrCast(parts[0 .. 2 * @as(usize, index)]), basis.*, .{ .index = index, .reach = reach }));
}

/// x ← t⁻¹ · b for one triangle of a canonical CSR matrix. x may be b.
pub fn lacuna_sparse_substitute(x: *const MatrixData, t: *const SparseMatrix, b: *const MatrixData, options: *const substitution.SubstitutionOptions) Status {
    return status(substitution.solve(x.*, t, b.*, options.*));
}

/// ILU(0): overwrites `out`, a CSR matrix, with U and the part of L below its unit diagonal.
pub fn lacuna_incomplete_lu(out: *SparseMatrix, a: *const SparseMatrix) Status {
    return status(incomplete.lu(out, a));
}

/// IC(0) of a + shift · diag(a): overwrites `out`, a CSR matrix, with a copy whose lower triangle is L.
pub fn lacuna_incomplete_cholesky(out: *SparseMatrix, a: *const SparseMatrix, shift: f64) Status {
    return status(incomplete.cholesky(out, a, shift));
}

/// Factors a canonical CSR matrix with the UMFPACK in `library`. One that cannot be loaded is unsupported.
pub fn lacuna_sparse_lu_create(out: **SparseLu, a: *const SparseMatrix, library: [*:0]const u8) Status {
    return errors.deliver(out, SparseLu.create(a, library));
}

/// b ← a⁻¹ · b. It fails as singular when the solution leaves a large residual.
pub fn lacuna_sparse_lu_solve(lu: *SparseLu, b: *const MatrixData) Status {
    return status(lu.solve(b.*));
}

pub fn lacuna_sparse_lu_destroy(lu: *SparseLu) Status {
    lu.destroy();
    return .ok;
}

/// Factors a canonical CSR matrix of finite f64 or c128 as it is, into an empty array of bytes.
pub fn lacuna_internal_sparse_lu_factor(
    factors: *Array,
    a: *const SparseMatrix,
    library: [*:0]const u8,
) Status {
    return status(umfpack.factor(factors, a, .of(a.values), library));
}

/// b ← a⁻¹ · b, or a⁻ᴴ · b, by those factors and without refinement.
pub fn lacuna_internal_sparse_lu_substitute(
    factors: *const Array,
    b: *const MatrixData,
    adjoint: u32,
) Status {
    return status(lu_factors.solve(factors.map(), b.*, adjoint != 0));
}

/// Estimates Σ gₖ (a / scale)ᵏ⁺¹ · b by random walks, for a canonical CSR matrix of f64.
pub fn lacuna_walk_action(means: *const DataMap, variances: *const DataMap, a: *const SparseMatrix, b: *const DataMap, options: *const random_walks.WalkOptions) Status {
    return status(random_walks.estimateAction(means.*, variances.*, a, b.*, options.*));
}

/// Estimates the diagonal of Σ gₖ (a / scale)ᵏ⁺² in the same way.
pub fn lacuna_walk_diagonal(means: *const DataMap, variances: *const DataMap, a: *const SparseMatrix, options: *const random_walks.WalkOptions) Status {
    return status(random_walks.estimateDiagonal(means.*, variances.*, a, options.*));
}
