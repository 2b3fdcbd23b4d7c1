//! The entries of a CSF tensor, as a coordinate tensor.

const errors = @import("../runtime/errors.zig");
const pool = @import("../runtime/pool.zig");
const Index = @import("../storage/dtype.zig").Index;
const CsfTensor = @import("csf_tensor.zig").CsfTensor;
const runs = @import("runs.zig");
const sort = @import("sort.zig");
const SparseTensor = @import("sparse_tensor.zig").SparseTensor;

pub fn toEntries(out: *SparseTensor, tensor: *const CsfTensor) errors.Error!void {
    try tensor.checkHeader();
    var result = try out.blank(tensor.shape[0..tensor.order], tensor.dtype);
    errdefer result.deallocate();
    try result.resize(tensor.nnz);
    try result.values.assign(tensor.entryTree().values.map());
    if (tensor.fibreMode()) |mode| @memcpy(result.coordinates(mode), tensor.fibres.indices[1].items(Index));
    const job: Job = .{ .out = &result, .tensor = tensor, .root = @intFromBool(tensor.fibreMode() == 0) };
    pool.forRanges(tensor.trees[job.root].values.size, 1 << 12, job, Job.run);
    _ = try sort.sumDuplicates(&result);
    out.* = result;
}

/// Each child of one tree gives its coordinates to one entry, or to all of its fibre.
const Job = struct {
    out: *const SparseTensor,
    tensor: *const CsfTensor,
    root: usize,

    fn run(job: Job, range: pool.Range) void {
        const tree = &job.tensor.trees[job.root];
        const offsets = tree.offsets.items(u64);
        const has_fibres = job.tensor.fibreMode() != null;
        const levels = tree.levels - @intFromBool(has_fibres);
        var slice = runs.firstFrom(offsets, 0, range.start + 1) - 1;
        for (range.start..range.end) |child| {
            slice += @intFromBool(child == offsets[slice + 1]);
            const start, const end = if (has_fibres) job.tensor.fibres.offsets.items(u64)[tree.indices[levels].items(Index)[child]..][0..2].* else [2]u64{ child, child + 1 };
            for (0..levels) |level| @memset(job.out.coordinates(tree.modes[level])[start..end], tree.indices[level].items(Index)[if (level == 0) slice else child]);
        }
    }
};
