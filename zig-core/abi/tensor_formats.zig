//! A conversion overwrites `out`, and takes its blocks from the allocator of `out->values`.

const errors = @import("../runtime/errors.zig");
const DataMap = @import("../storage/data_map.zig").DataMap;
const BlockEdges = @import("../tensor/arrangement.zig").BlockEdges;
const csf_expand = @import("../tensor/csf_expand.zig");
const CsfTensor = @import("../tensor/csf_tensor.zig").CsfTensor;
const hicoo_convert = @import("../tensor/hicoo_convert.zig");
const HicooTensor = @import("../tensor/hicoo_tensor.zig").HicooTensor;
const semi_convert = @import("../tensor/semi_convert.zig");
const SemiSparseTensor = @import("../tensor/semi_tensor.zig").SemiSparseTensor;
const SparseTensor = @import("../tensor/sparse_tensor.zig").SparseTensor;
const Status = errors.Status;
const status = errors.status;

/// The cells that are not zero, of `values` with the last mode varying fastest.
pub fn lacuna_tensor_from_dense(out: *SparseTensor, values: *const DataMap, shape: [*]const u64, order: u32) Status {
    return status(semi_convert.fromDense(out, values.*, shape[0..order]));
}

/// Every cell, with the last mode varying fastest.
pub fn lacuna_tensor_to_dense(out: *const DataMap, tensor: *const SparseTensor) Status {
    return status(semi_convert.toDense(out.*, tensor));
}

pub fn lacuna_csf_to_tensor(out: *SparseTensor, tensor: *const CsfTensor) Status {
    return status(csf_expand.toEntries(out, tensor));
}

pub fn lacuna_hicoo_from_tensor(out: *HicooTensor, tensor: *const SparseTensor, edges: *const BlockEdges) Status {
    return status(hicoo_convert.fromEntries(out, tensor, edges.*));
}

pub fn lacuna_hicoo_from_semi(out: *HicooTensor, tensor: *const SemiSparseTensor, edges: *const BlockEdges) Status {
    return status(hicoo_convert.fromFibres(out, tensor, edges.*));
}

/// For a tensor without dense modes.
pub fn lacuna_hicoo_to_tensor(out: *SparseTensor, tensor: *const HicooTensor) Status {
    return status(hicoo_convert.toEntries(out, tensor));
}

pub fn lacuna_hicoo_to_semi(out: *SemiSparseTensor, tensor: *const HicooTensor) Status {
    return status(hicoo_convert.toFibres(out, tensor));
}

/// Call it after writing to the block offsets or the indices. The rest is not to be edited.
pub fn lacuna_hicoo_validate(tensor: *const HicooTensor) Status {
    return status(tensor.validate());
}

pub fn lacuna_hicoo_deallocate(tensor: *HicooTensor) Status {
    tensor.deallocate();
    return .ok;
}

/// Bit m of `dense_modes` makes mode m dense.
pub fn lacuna_semi_from_tensor(out: *SemiSparseTensor, tensor: *const SparseTensor, dense_modes: u32) Status {
    return status(semi_convert.fromEntries(out, tensor, dense_modes));
}

/// The cells that are not zero.
pub fn lacuna_semi_to_tensor(out: *SparseTensor, tensor: *const SemiSparseTensor) Status {
    return status(semi_convert.toEntries(out, tensor));
}

/// Call it after writing to the indices.
pub fn lacuna_semi_validate(tensor: *const SemiSparseTensor) Status {
    return status(tensor.validate());
}

pub fn lacuna_semi_deallocate(tensor: *SemiSparseTensor) Status {
    tensor.deallocate();
    return .ok;
}
