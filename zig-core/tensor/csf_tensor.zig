//! Compressed sparse fibres: one tree for each mode, so that every MTTKRP row has one owner.

const errors = @import("../runtime/errors.zig");
const Array = @import("../storage/array.zig").Array;
const DType = @import("../storage/dtype.zig").DType;
const Index = @import("../storage/dtype.zig").Index;
const sparse_tensor = @import("sparse_tensor.zig");
const max_order = sparse_tensor.max_order;

/// The index arrays of entries are followed by this many zeros, for kernels that look ahead.
pub const lookahead = 16;

/// Level l holds mode `modes[l]`. Level 0 has one index for each slice that is not empty, the next
/// `fibre_levels` have one for each fibre, and the rest one for each entry.
/// Slice s holds the fibres `slice_offsets[s]` to `slice_offsets[s + 1]`, and fibre f the entries
/// `fibre_offsets[f]` to `fibre_offsets[f + 1]`. With no fibre levels, slices hold entries directly.
pub const CsfTree = extern struct {
    fibre_levels: u32 = 0,
    modes: [max_order]u32 = @splat(0),
    slice_offsets: Array = .{},
    fibre_offsets: Array = .{},
    indices: [max_order]Array = @splat(.{}),
    values: Array = .{},

    /// The index of each slice that is not empty, ascending.
    pub fn sliceIndices(tree: *const CsfTree) []const Index {
        return tree.indices[0].items(Index);
    }

    /// The coordinates of an entry, by mode. It searches, so it is for messages only.
    pub fn coordinatesOf(tree: *const CsfTree, order: usize, entry: usize) [max_order]Index {
        const child = if (tree.fibre_levels == 0) entry else parentOf(tree.fibre_offsets, entry);
        var coordinates: [max_order]Index = undefined;
        for (0..order) |level| {
            const position = if (level == 0) parentOf(tree.slice_offsets, child) else if (level <= tree.fibre_levels) child else entry;
            coordinates[tree.modes[level]] = tree.indices[level].items(Index)[position];
        }
        return coordinates;
    }

    fn parentOf(offsets: Array, child: usize) usize {
        var parent: usize = 0;
        while (offsets.items(u64)[parent + 1] <= child) parent += 1;
        return parent;
    }

    pub fn deallocate(tree: *CsfTree) void {
        for (&tree.indices) |*array| array.deallocate();
        for ([_]*Array{ &tree.slice_offsets, &tree.fibre_offsets, &tree.values }) |array| array.deallocate();
    }
};

/// `trees[m]` has mode m at its root. Each tree holds every entry once, and is not to be edited.
pub const CsfTensor = extern struct {
    order: u32 = 0,
    dtype: DType = .f64,
    nnz: u64 = 0,
    shape: [max_order]u64 = @splat(0),
    trees: [max_order]CsfTree = @splat(.{}),

    pub fn checkHeader(tensor: *const CsfTensor) errors.Error!void {
        try sparse_tensor.checkShape(tensor.order, &tensor.shape);
        for (tensor.trees[0..tensor.order]) |*tree| {
            if (tree.slice_offsets.size == 0) return errors.fail(@src(), .stale_object, "The CSF tensor has been freed, or was never built", .{});
        }
    }

    pub fn deallocate(tensor: *CsfTensor) void {
        for (&tensor.trees) |*tree| tree.deallocate();
    }
};
