const errors = @import("../runtime/errors.zig");
const MatrixData = @import("../dense/matrix.zig").MatrixData;
const csf_build = @import("../tensor/csf_build.zig");
const CsfTensor = @import("../tensor/csf_tensor.zig").CsfTensor;
const mttkrp = @import("../tensor/mttkrp.zig").mttkrp;
const sort = @import("../tensor/sort.zig");
const SparseTensor = @import("../tensor/sparse_tensor.zig").SparseTensor;
const statistics = @import("../tensor/statistics.zig");
const Status = errors.Status;
const status = errors.status;

/// Checks every index, and sets `sorted` and `distinct`. Call it after writing to the indices:
/// the other functions assume a valid tensor.
pub fn lacuna_tensor_validate(tensor: *SparseTensor) Status {
    return status(tensor.validate());
}

/// Sorts lexicographically in place. `modes` lists each mode once, the most significant first.
pub fn lacuna_tensor_sort(tensor: *SparseTensor, modes: [*]const u32, mode_count: u32) Status {
    return status(sort.sort(tensor, modes[0..mode_count]));
}

/// Validates, sorts in `sort_order`, and sums entries that share their coordinates.
pub fn lacuna_tensor_sum_duplicates(tensor: *SparseTensor, removed: *u64) Status {
    return errors.deliver(removed, sort.sumDuplicates(tensor));
}

pub fn lacuna_tensor_statistics(out: *statistics.TensorStatistics, tensor: *const SparseTensor) Status {
    return errors.deliver(out, statistics.measure(tensor));
}

pub fn lacuna_tensor_deallocate(tensor: *SparseTensor) Status {
    tensor.deallocate();
    return .ok;
}

/// Overwrites `out` with a prepared copy that uses the allocator of the tensor's values.
pub fn lacuna_csf_build(out: *CsfTensor, tensor: *const SparseTensor) Status {
    return status(csf_build.build(out, tensor));
}

pub fn lacuna_csf_deallocate(tensor: *CsfTensor) Status {
    tensor.deallocate();
    return .ok;
}

/// MTTKRP along `mode`. `factors` has one matrix for each mode; that of `mode` is not read.
pub fn lacuna_tensor_mttkrp(out: *const MatrixData, tensor: *const SparseTensor, factors: [*]const MatrixData, mode: u32) Status {
    return status(mttkrp(out.*, tensor, factors, mode));
}

/// As `lacuna_tensor_mttkrp`, on a prepared tensor.
pub fn lacuna_csf_mttkrp(out: *const MatrixData, tensor: *const CsfTensor, factors: [*]const MatrixData, mode: u32) Status {
    return status(mttkrp(out.*, tensor, factors, mode));
}
