const errors = @import("../runtime/errors.zig");
const DataMap = @import("../storage/data_map.zig").DataMap;
const DType = @import("../storage/dtype.zig").DType;
const MatrixData = @import("../dense/matrix.zig").MatrixData;
const CsfTensor = @import("../tensor/csf_tensor.zig").CsfTensor;
const SparseTensor = @import("../tensor/sparse_tensor.zig").SparseTensor;
const cp_als = @import("../decompose/cp_als.zig");
const cp_problem = @import("../decompose/cp_problem.zig");
const cp_rows = @import("../decompose/cp_rows.zig");
const KruskalTensor = @import("../decompose/kruskal.zig").KruskalTensor;
const TuckerTensor = @import("../decompose/tucker.zig").TuckerTensor;
const tucker_residual = @import("../decompose/tucker_residual.zig");
const CpProblem = cp_problem.CpProblem;
const CpRows = cp_rows.CpRows;
const CpAls = cp_als.CpAls;
const Status = errors.Status;
const status = errors.status;

/// Refuses a rank, an empty tensor, or factors beyond the machine's memory, before any work.
pub fn lacuna_cp_als_check(shape: [*]const u64, order: u32, nnz: u64, rank: u64, dtype: DType) Status {
    return status(cp_problem.checkSizes(shape[0..order], nnz, rank, dtype));
}

/// Starts CP-ALS in `factors`: one for each mode, with rows padded to a multiple of 8 columns.
/// The tensor and the factors' elements must stay in place until `lacuna_cp_als_destroy`.
pub fn lacuna_cp_als_create(out: **CpAls, tensor: *const CsfTensor, factors: [*]const MatrixData, options: *const cp_als.CpOptions) Status {
    return errors.deliver(out, CpAls.create(&.{ .csf = tensor, .seed = options.seed, .regularization = options.regularization, .given_modes = if (options.random_start == 0) ~@as(u32, 0) else 0 }, factors));
}

/// As `lacuna_cp_als_create`, on any format, and with fixed or non-negative factors.
pub fn lacuna_cp_als_create_for(out: **CpAls, problem: *const CpProblem, factors: [*]const MatrixData) Status {
    return errors.deliver(out, CpAls.create(problem, factors));
}

/// Before the first step: bit m of `non_negative_modes` constrains mode m, and a start that gives
/// every factor may have `count` weights, one for each component.
pub fn lacuna_internal_cp_als_configure(
    als: *CpAls,
    non_negative_modes: u32,
    weights: [*]const f64,
    count: u32,
) Status {
    return status(als.configure(non_negative_modes, weights[0..count]));
}

/// Updates every mode once.
pub fn lacuna_cp_als_step(als: *CpAls, out: *cp_als.CpStep) Status {
    return errors.deliver(out, als.step());
}

/// Gives the factors unit columns and fixed signs, in descending order of the `weights` it writes.
pub fn lacuna_cp_als_finish(als: *CpAls, weights: *const DataMap) Status {
    return status(als.finish(weights.*));
}

pub fn lacuna_cp_als_destroy(als: *CpAls) Status {
    als.destroy();
    return .ok;
}

/// Starts CP-APR or completion as `lacuna_cp_als_create_for` does, on a tensor from `lacuna_csf_build_flat`.
pub fn lacuna_cp_rows_create(out: **CpRows, problem: *const CpProblem, factors: [*]const MatrixData, method: cp_rows.CpRowMethod) Status {
    return errors.deliver(out, CpRows.create(problem, factors, method));
}

/// As `lacuna_internal_cp_als_configure`.
pub fn lacuna_internal_cp_rows_configure(
    rows: *CpRows,
    non_negative_modes: u32,
    weights: [*]const f64,
    count: u32,
) Status {
    return status(rows.configure(non_negative_modes, weights[0..count]));
}

/// Updates every free mode once.
pub fn lacuna_cp_rows_step(rows: *CpRows, out: *cp_rows.CpRowStep) Status {
    return errors.deliver(out, rows.step());
}

/// As `lacuna_cp_als_finish`, but the columns of CP-APR sum to 1.
pub fn lacuna_cp_rows_finish(rows: *CpRows, weights: *const DataMap) Status {
    return status(rows.finish(weights.*));
}

pub fn lacuna_cp_rows_destroy(rows: *CpRows) Status {
    rows.destroy();
    return .ok;
}

/// The Frobenius norm of the tensor that the model stands for.
pub fn lacuna_kruskal_norm(out: *f64, model: *const KruskalTensor) Status {
    return errors.deliver(out, model.norm());
}

/// The model's value at each of `out.size` coordinates. `indices` has one map for each mode.
pub fn lacuna_kruskal_values(out: *const DataMap, model: *const KruskalTensor, indices: [*]const DataMap) Status {
    return status(model.valuesAt(out.*, indices));
}

/// Every cell of the model, with the last mode varying fastest.
pub fn lacuna_kruskal_to_dense(out: *const DataMap, model: *const KruskalTensor) Status {
    return status(model.toDense(out.*));
}

/// The root mean square of the tensor minus the model, over the tensor's entries.
pub fn lacuna_kruskal_rmse(out: *f64, model: *const KruskalTensor, tensor: *const SparseTensor) Status {
    return errors.deliver(out, model.rootMeanSquareError(tensor));
}

/// As `lacuna_kruskal_values`.
pub fn lacuna_tucker_values(out: *const DataMap, model: *const TuckerTensor, indices: [*]const DataMap) Status {
    return status(model.valuesAt(out.*, indices));
}

/// ‖X − M‖², with all its digits even where M is nearly X.
pub fn lacuna_internal_tucker_residual(
    out: *f64,
    model: *const TuckerTensor,
    tensor: *const SparseTensor,
) Status {
    return errors.deliver(out, tucker_residual.square(model, tensor));
}
