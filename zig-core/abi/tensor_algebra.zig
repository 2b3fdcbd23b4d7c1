//! A result overwrites `out`, is sorted, and takes its blocks from the allocator of `out->values`.

const errors = @import("../runtime/errors.zig");
const Array = @import("../storage/array.zig").Array;
const DataMap = @import("../storage/data_map.zig").DataMap;
const Operation = @import("../dense/expression/operations.zig").Operation;
const MatrixData = @import("../dense/matrix.zig").MatrixData;
const SparseMatrix = @import("../sparse/matrix.zig").SparseMatrix;
const combine = @import("../tensor/algebra/combine.zig");
const contract = @import("../tensor/algebra/contract.zig").contract;
const kronecker = @import("../tensor/algebra/kronecker.zig");
const matricize = @import("../tensor/algebra/matricize.zig");
const mode_sums = @import("../tensor/algebra/mode_sums.zig");
const select = @import("../tensor/algebra/select.zig");
const ttm = @import("../tensor/algebra/ttm.zig");
const ttm_chain = @import("../tensor/algebra/ttm_chain.zig");
const CsfTensor = @import("../tensor/csf_tensor.zig").CsfTensor;
const ModeList = @import("../tensor/mode_list.zig").ModeList;
const SemiSparseTensor = @import("../tensor/semi_tensor.zig").SemiSparseTensor;
const sort = @import("../tensor/sort.zig");
const SparseTensor = @import("../tensor/sparse_tensor.zig").SparseTensor;
const Status = errors.Status;
const status = errors.status;

/// add and subtract take the union of the patterns and drop exact zeros; multiply and divide take
/// the intersection.
pub fn lacuna_tensor_combine(out: *SparseTensor, a: *const SparseTensor, b: *const SparseTensor, operation: Operation) Status {
    return status(combine.combine(out, a, b, operation));
}

/// `operation` is multiply or divide. Dividing by 0 is an error.
pub fn lacuna_tensor_scale(out: *SparseTensor, tensor: *const SparseTensor, scalar: f64, operation: Operation) Status {
    return status(combine.scale(out, tensor, scalar, operation));
}

/// Mode m of the result is mode `modes[m]` of the tensor.
pub fn lacuna_tensor_permute(out: *SparseTensor, tensor: *const SparseTensor, modes: [*]const u32, mode_count: u32) Status {
    return status(sort.permuteModes(out, tensor, modes[0..mode_count]));
}

pub fn lacuna_tensor_slice(out: *SparseTensor, tensor: *const SparseTensor, box: *const select.TensorBox) Status {
    return status(select.slice(out, tensor, box));
}

pub fn lacuna_tensor_sample(out: *SparseTensor, tensor: *const SparseTensor, options: *const select.SampleOptions) Status {
    return status(select.sample(out, tensor, options.*));
}

/// `kept` has an array for each mode, which is overwritten with the old indices of its slices.
pub fn lacuna_tensor_drop_empty_slices(out: *SparseTensor, kept: [*]Array, tensor: *const SparseTensor) Status {
    return status(select.dropEmptySlices(out, kept, tensor));
}

/// Sums over each mode m whose bit m is set. They go, or with `keep_modes` 1 stay with size 1.
pub fn lacuna_tensor_sum(out: *SparseTensor, tensor: *const SparseTensor, modes: u32, keep_modes: u32) Status {
    return status(mode_sums.sum(out, tensor, modes, keep_modes != 0));
}

/// The tensor times a vector along `mode`, which goes, or with `keep_mode` 1 stays with size 1.
pub fn lacuna_tensor_ttv(out: *SparseTensor, tensor: *const SparseTensor, vector: *const DataMap, mode: u32, keep_mode: u32) Status {
    return status(mode_sums.timesVector(out, tensor, vector.*, mode, keep_mode != 0));
}

/// The tensor times a matrix of `shape[mode]` rows. The mode becomes dense, with a cell for each column.
pub fn lacuna_tensor_ttm(out: *SemiSparseTensor, tensor: *const SparseTensor, matrix: *const MatrixData, mode: u32) Status {
    return status(ttm.ofEntries(out, tensor, matrix.*, mode));
}

/// As `lacuna_tensor_ttm`, along a sparse or a dense mode.
pub fn lacuna_semi_ttm(out: *SemiSparseTensor, tensor: *const SemiSparseTensor, matrix: *const MatrixData, mode: u32) Status {
    return status(ttm.ofFibres(out, tensor, matrix.*, mode));
}

/// Some rows, from `first_row` on, of a flat tensor times the factors of all modes but `mode`.
/// Along a row, the last mode varies fastest.
pub fn lacuna_csf_ttm_chain(out: *const MatrixData, tensor: *const CsfTensor, factors: [*]const MatrixData, mode: u32, first_row: u64) Status {
    return status(ttm_chain.multiply(out.*, tensor, factors, mode, first_row));
}

/// Sums over `modes[0]` of a paired with `modes[1]` of b. The result has a's other modes, then b's.
pub fn lacuna_tensor_contract(out: *SparseTensor, a: *const SparseTensor, b: *const SparseTensor, modes: [*]const ModeList) Status {
    return status(contract(out, a, b, modes));
}

/// The Kronecker product, or with `shares_last` 1 the Khatri-Rao product.
pub fn lacuna_tensor_kronecker(out: *SparseTensor, a: *const SparseTensor, b: *const SparseTensor, shares_last: u32) Status {
    return status(kronecker.multiply(out, a, b, shares_last != 0));
}

/// The other modes follow the chosen one in cyclic order, and the last varies fastest.
pub fn lacuna_tensor_matricize(out: *SparseMatrix, tensor: *const SparseTensor, options: *const matricize.UnfoldOptions) Status {
    return status(matricize.matricize(out, tensor, options.*));
}
