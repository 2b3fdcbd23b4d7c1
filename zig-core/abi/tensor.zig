const errors = @import("../runtime/errors.zig");
const DataMap = @import("../storage/data_map.zig").DataMap;
const MatrixData = @import("../dense/matrix.zig").MatrixData;
const arrangement = @import("../tensor/arrangement.zig");
const csf_build = @import("../tensor/csf_build.zig");
const CsfTensor = @import("../tensor/csf_tensor.zig").CsfTensor;
const generate = @import("../tensor/generate.zig");
const HicooTensor = @import("../tensor/hicoo_tensor.zig").HicooTensor;
const mttkrp = @import("../tensor/mttkrp.zig").mttkrp;
const relabel = @import("../tensor/reorder/relabel.zig");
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

/// Puts the entries in an order other than a lexicographic one, in place.
pub fn lacuna_tensor_arrange(tensor: *SparseTensor, options: *const arrangement.ArrangeOptions) Status {
    _ = arrangement.arrange(tensor, options.*, true) catch return errors.last.code;
    return .ok;
}

/// out ← 1 when the entries stand in that order, and otherwise 0.
pub fn lacuna_tensor_is_arranged(out: *u32, tensor: *const SparseTensor, options: *const arrangement.ArrangeOptions) Status {
    out.* = @intFromBool(!(arrangement.arrange(@constCast(tensor), options.*, false) catch return errors.last.code));
    return .ok;
}

/// Validates, sorts in `sort_order`, and sums entries that share their coordinates.
pub fn lacuna_tensor_sum_duplicates(tensor: *SparseTensor, removed: *u64) Status {
    return errors.deliver(removed, sort.sumDuplicates(tensor));
}

pub fn lacuna_tensor_statistics(out: *statistics.TensorStatistics, tensor: *const SparseTensor) Status {
    return errors.deliver(out, statistics.measure(tensor));
}

/// Overwrites `out`, of u64, with the number of entries in each slice of `mode`.
pub fn lacuna_tensor_slice_sizes(out: *const DataMap, tensor: *const SparseTensor, mode: u32) Status {
    return status(statistics.countSlices(out.*, tensor, mode));
}

/// A random tensor. Like every result, it overwrites `out`, is sorted, and takes its blocks from the
/// allocator of `out->values`.
pub fn lacuna_tensor_generate(out: *SparseTensor, options: *const generate.GenerateOptions) Status {
    return status(generate.generate(out, options));
}

/// Fills `maps`, one for each mode, with a new index for each old one.
pub fn lacuna_tensor_find_maps(maps: [*]const DataMap, tensor: *const SparseTensor, method: relabel.ReorderMethod, sweeps: u32) Status {
    return status(relabel.search(maps, tensor, method, sweeps));
}

/// The tensor under `maps`, which are permutations from old indices to new.
pub fn lacuna_tensor_relabel(out: *SparseTensor, tensor: *const SparseTensor, maps: [*]const DataMap) Status {
    return status(relabel.apply(out, tensor, maps));
}

pub fn lacuna_tensor_deallocate(tensor: *SparseTensor) Status {
    tensor.deallocate();
    return .ok;
}

/// Overwrites `out` with a prepared copy that uses the allocator of the tensor's values.
pub fn lacuna_csf_build(out: *CsfTensor, tensor: *const SparseTensor) Status {
    return status(csf_build.build(out, tensor));
}

/// As `lacuna_csf_build`, with all the entries in every tree, which Tucker, CP-APR and completion need.
pub fn lacuna_csf_build_flat(out: *CsfTensor, tensor: *const SparseTensor) Status {
    return status(csf_build.buildFlat(out, tensor));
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

/// As `lacuna_tensor_mttkrp`, on a HiCOO tensor without dense modes.
pub fn lacuna_hicoo_mttkrp(out: *const MatrixData, tensor: *const HicooTensor, factors: [*]const MatrixData, mode: u32) Status {
    return status(mttkrp(out.*, tensor, factors, mode));
}
