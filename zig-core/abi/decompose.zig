const errors = @import("../runtime/errors.zig");
const DataMap = @import("../storage/data_map.zig").DataMap;
const DType = @import("../storage/dtype.zig").DType;
const MatrixData = @import("../dense/matrix.zig").MatrixData;
const CsfTensor = @import("../tensor/csf_tensor.zig").CsfTensor;
const cp_als = @import("../decompose/cp_als.zig");
const KruskalTensor = @import("../decompose/kruskal.zig").KruskalTensor;
const CpAls = cp_als.CpAls;
const Status = errors.Status;
const status = errors.status;

/// Refuses a rank, an empty tensor, or factors beyond the machine's memory, before any work.
pub fn lacuna_cp_als_check(shape: [*]const u64, order: u32, nnz: u64, rank: u64, dtype: DType) Status {
    return status(cp_als.checkProblem(shape[0..order], nnz, rank, dtype));
}

/// Starts CP-ALS in `factors`: one for each mode, with rows padded to a multiple of 8 columns.
/// The tensor and the factors' elements must stay in place until `lacuna_cp_als_destroy`.
pub fn lacuna_cp_als_create(out: **CpAls, tensor: *const CsfTensor, factors: [*]const MatrixData, options: *const cp_als.CpOptions) Status {
    return errors.deliver(out, CpAls.create(tensor, factors, options.*));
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
