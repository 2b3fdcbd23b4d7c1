//! An output here may not overlap its input, and holds nothing of use after a failure.

const errors = @import("../runtime/errors.zig");
const DataMap = @import("../storage/data_map.zig").DataMap;
const factor = @import("../dense/factor/checked.zig");
const MatrixData = @import("../dense/matrix.zig").MatrixData;
const MatrixPart = @import("../dense/matrix.zig").MatrixPart;
const withFloat = @import("../dense/scalar.zig").withFloat;
const spectral = @import("../dense/spectral/checked.zig");
const lapack = @import("../dense/spectral/lapack.zig");
const Status = errors.Status;
const status = errors.status;

/// Fails, and names the element, when one is NaN or infinite.
pub fn lacuna_matrix_check_finite(a: *const MatrixData) Status {
    return status(factor.checkFinite(a.*));
}

/// P · a = L · U. `out` receives U, and below it L without its unit diagonal. Step k exchanged rows k
/// and `pivots[k]` (u64). `lost` is the first pivot that is zero to working precision, or their number.
pub fn lacuna_lu(out: *const MatrixData, pivots: *const DataMap, lost: *u64, a: *const MatrixData) Status {
    return errors.deliver(lost, factor.factorLu(out.*, pivots.*, a.*));
}

/// a ← P · a for the pivots of `lacuna_lu`, or Pᵀ · a with `undo`.
pub fn lacuna_exchange_rows(a: *const MatrixData, pivots: *const DataMap, undo: u32) Status {
    return status(factor.exchangeRows(a.*, pivots.*, undo != 0));
}

/// a = out · outᴴ, with `out` lower triangular. It reads one `part` of a, or checks that both agree.
pub fn lacuna_cholesky(out: *const MatrixData, a: *const MatrixData, part: MatrixPart) Status {
    return status(factor.factorCholesky(out.*, a.*, part));
}

/// a = Q · R. `out` receives R, and below it the reflectors, whose coefficients go to `taus`.
pub fn lacuna_qr(out: *const MatrixData, taus: *const DataMap, a: *const MatrixData) Status {
    return status(factor.factorQr(out.*, taus.*, a.*));
}

pub fn lacuna_qr_apply(c: *const MatrixData, factors: *const MatrixData, taus: *const DataMap, use: factor.QrUse) Status {
    return status(factor.applyQ(c.*, factors.*, taus.*, use));
}

/// The real eigenvalues of a Hermitian matrix, ascending, and their vectors unless `vectors` is 0×0.
pub fn lacuna_eigh(values: *const DataMap, vectors: *const MatrixData, a: *const MatrixData, part: MatrixPart) Status {
    const options: spectral.HermitianOptions = .{ .part = part, .keeps_small_values = true };
    return status(withFloat(a.dtype, spectral.hermitian, .{ values.*, vectors.*, a.*, options }));
}

/// `lacuna_eigh` for a caller that needs each value only to ε · ‖a‖.
pub fn lacuna_internal_eigh_normwise(
    values: *const DataMap,
    vectors: *const MatrixData,
    a: *const MatrixData,
    part: MatrixPart,
) Status {
    const options: spectral.HermitianOptions = .{ .part = part, .keeps_small_values = false };
    return status(withFloat(a.dtype, spectral.hermitian, .{ values.*, vectors.*, a.*, options }));
}

/// The complex eigenvalues of a square matrix, and their complex vectors unless `vectors` is 0×0.
pub fn lacuna_eig(values: *const DataMap, vectors: *const MatrixData, a: *const MatrixData) Status {
    return status(withFloat(a.dtype, spectral.general, .{ values.*, vectors.*, a.* }));
}

/// a = u · diag(values) · vᴴ. u and v have a column for each value, or are square, or are both 0×0.
pub fn lacuna_svd(values: *const DataMap, u: *const MatrixData, v: *const MatrixData, a: *const MatrixData) Status {
    return status(withFloat(a.dtype, spectral.svd, .{ values.*, u.*, v.*, a.* }));
}

/// The principal square root.
pub fn lacuna_sqrtm(out: *const MatrixData, a: *const MatrixData) Status {
    return status(withFloat(a.dtype, spectral.squareRoot, .{ out.*, a.* }));
}

/// Hands `lacuna_eigh`, `lacuna_eig` and `lacuna_svd` to the LAPACK at `path`, for the whole process.
/// An empty path returns to the built-in routines.
pub fn lacuna_use_lapack(path: [*:0]const u8) Status {
    return status(lapack.use(path));
}
