//! Compressed sparse fibres: one tree for each mode, so that every MTTKRP row has one owner.
//!
//! When the fibres along one mode are long, the entries are stored once, by fibre, and the other
//! modes' trees hold whole fibres. Those modes then share the sums Y[f, :] = Σₖ x[f, k] · u[k, :].

const errors = @import("../runtime/errors.zig");
const Array = @import("../storage/array.zig").Array;
const DType = @import("../storage/dtype.zig").DType;
const Index = @import("../storage/dtype.zig").Index;
const sparse_tensor = @import("sparse_tensor.zig");
const max_order = sparse_tensor.max_order;

/// The index arrays below a root are followed by this many zeros, for kernels that look ahead.
pub const lookahead = 64;

/// What lies below a tree's root. With `fibres`, the fibre mode's level holds fibre numbers, and
/// every value is 1. A `scatter` tree has every slice and no offsets or values: its levels give the
/// coordinates of each fibre, whose entries are added to their rows.
pub const CsfKind = enum(u32) { entries, fibres, scatter };

/// Level l holds mode `modes[l]`. Level 0 has one index for each slice that is not empty, and the
/// rest have one for each child. Slice s holds the children `offsets[s]` to `offsets[s + 1]`.
pub const CsfTree = extern struct {
    kind: CsfKind = .entries,
    levels: u32 = 0,
    modes: [max_order]u32 = @splat(0),
    offsets: Array = .{},
    indices: [max_order]Array = @splat(.{}),
    values: Array = .{},

    /// Ascending.
    pub fn sliceIndices(tree: *const CsfTree) []const Index {
        return tree.indices[0].items(Index);
    }

    fn sliceOf(tree: *const CsfTree, child: usize) Index {
        var slice: usize = 0;
        while (tree.offsets.items(u64)[slice + 1] <= child) slice += 1;
        return tree.sliceIndices()[slice];
    }

    pub fn deallocate(tree: *CsfTree) void {
        for (&tree.indices) |*array| array.deallocate();
        tree.offsets.deallocate();
        tree.values.deallocate();
    }
};

/// `trees[m]` has mode m at its root. `fibres` has no levels, or two: fibre numbers, then the
/// indices along the fibre mode `fibres.modes[1]`. None of it is to be edited.
pub const CsfTensor = extern struct {
    order: u32 = 0,
    dtype: DType = .f64,
    nnz: u64 = 0,
    shape: [max_order]u64 = @splat(0),
    fibres: CsfTree = .{},
    trees: [max_order]CsfTree = @splat(.{}),

    pub fn checkHeader(tensor: *const CsfTensor) errors.Error!void {
        try sparse_tensor.checkShape(tensor.order, &tensor.shape);
        if (tensor.entryTree().offsets.size == 0) return errors.fail(@src(), .stale_object, "The CSF tensor has been freed, or was never built", .{});
    }

    pub fn checkFlat(tensor: *const CsfTensor) errors.Error!void {
        try tensor.checkHeader();
        if (tensor.fibreMode() != null) return errors.fail(@src(), .unsupported, "Expected a tensor from lacuna_csf_build_flat", .{});
    }

    pub fn fibreMode(tensor: *const CsfTensor) ?u32 {
        return if (tensor.fibres.levels == 0) null else tensor.fibres.modes[1];
    }

    /// A tree that holds every entry once.
    pub fn entryTree(tensor: *const CsfTensor) *const CsfTree {
        return if (tensor.fibreMode() == null) &tensor.trees[0] else &tensor.fibres;
    }

    /// The coordinates of an entry of `entryTree`. It searches, so it is for messages only.
    pub fn coordinatesOf(tensor: *const CsfTensor, entry: usize) [max_order]Index {
        const tree = &tensor.trees[@intFromBool(tensor.fibreMode() == 0)];
        var child = entry;
        if (tensor.fibreMode() != null) {
            const fibre = tensor.fibres.sliceOf(entry);
            child = 0;
            while (tree.indices[tensor.order - 1].items(Index)[child] != fibre) child += 1;
        }
        var coordinates: [max_order]Index = @splat(tree.sliceOf(child));
        for (1..tensor.order) |level| coordinates[tree.modes[level]] = tree.indices[level].items(Index)[child];
        if (tensor.fibreMode()) |mode| coordinates[mode] = tensor.fibres.indices[1].items(Index)[entry];
        return coordinates;
    }

    pub fn deallocate(tensor: *CsfTensor) void {
        tensor.fibres.deallocate();
        for (&tensor.trees) |*tree| tree.deallocate();
    }
};
