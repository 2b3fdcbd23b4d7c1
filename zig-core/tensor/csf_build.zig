//! Builds the trees of a CSF tensor from a coordinate tensor.

const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const Array = @import("../storage/array.zig").Array;
const Index = @import("../storage/dtype.zig").Index;
const index_dtype = @import("../storage/dtype.zig").index_dtype;
const csf_scatter = @import("csf_scatter.zig");
const csf_tensor = @import("csf_tensor.zig");
const fibre_census = @import("fibre_census.zig");
const Sorter = @import("sparse_tensor.zig").Sorter;
const runs = @import("runs.zig");
const sort = @import("sort.zig");
const SparseTensor = @import("sparse_tensor.zig").SparseTensor;
const CsfTensor = csf_tensor.CsfTensor;
const CsfTree = csf_tensor.CsfTree;
const Error = errors.Error;

/// Overwrites `out`. Its arrays take their blocks from the same allocator as the tensor's values.
pub fn build(out: *CsfTensor, tensor: *const SparseTensor) Error!void {
    var spare: SparseTensor = .{};
    defer spare.deallocate();
    const input = try sort.distinct(tensor, &spare);
    return buildWith(out, tensor, input, try fibre_census.chooseFibreMode(input));
}

/// As `build`, with all the entries in every tree, and the other modes in ascending order below its root.
pub fn buildFlat(out: *CsfTensor, tensor: *const SparseTensor) Error!void {
    var spare: SparseTensor = .{};
    defer spare.deallocate();
    return buildWith(out, tensor, try sort.canonical(tensor, &spare), null);
}

fn buildWith(out: *CsfTensor, tensor: *const SparseTensor, input: *const SparseTensor, fibre_mode: ?u32) Error!void {
    const entry_bytes = (input.order - 1) * @sizeOf(Index) + try input.values.dtype.byteSize();
    try memory.checkFits(input.nnz() * ((if (fibre_mode == null) input.order else 2) * entry_bytes + 16), "a CSF tensor");

    var scratch: memory.Scratch = .{};
    defer scratch.release();
    var sorter: Sorter = try .init(&scratch, input);
    const blank: CsfTree = .{ .offsets = tensor.values.sibling(.u64), .indices = @splat(tensor.values.sibling(index_dtype)), .values = tensor.values.sibling(input.values.dtype) };
    var result: CsfTensor = .{ .order = input.order, .dtype = input.values.dtype, .nnz = input.nnz(), .shape = input.shape, .fibres = blank, .trees = @splat(blank) };
    errdefer result.deallocate();
    if (fibre_mode) |mode| {
        try buildOnFibres(&result, &sorter, mode);
    } else {
        for (input.sort_order[1..input.order]) |root| try buildTree(&result.trees[root], &sorter, root);
        // The entries are in this tree's order already, so fresh scratch stays untouched and lowers the peak.
        scratch.release();
        sorter = try .init(&scratch, input);
        try buildTree(&result.trees[input.sort_order[0]], &sorter, input.sort_order[0]);
    }
    out.* = result;
}

fn buildOnFibres(result: *CsfTensor, sorter: *Sorter, fibre_mode: u32) Error!void {
    const input = sorter.tensor;
    var selector = try splitFibres(&result.fibres, sorter, fibre_mode);
    defer selector.deallocate();
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    var fibre_sorter: Sorter = try .init(&scratch, &selector);
    for (selector.sort_order[0 .. input.order - 1]) |root| {
        try buildTree(&result.trees[root], &fibre_sorter, root);
        result.trees[root].kind = .fibres;
    }
    const tree = &result.trees[fibre_mode];
    if (!csf_scatter.suits(input.nnz(), input.shape[fibre_mode])) return buildTree(tree, sorter, fibre_mode);
    tree.kind = .scatter;
    setLevels(tree, &selector, fibre_mode);
    try countUp(&tree.indices[0], input.shape[fibre_mode]);
    for (1..input.order) |level| try tree.indices[level].assign(selector.indices[tree.modes[level]].map());
}

/// Fills `fibres`, and returns a tensor with a 1 for each fibre, whose number stands in `fibre_mode`.
fn splitFibres(fibres: *CsfTree, sorter: *Sorter, fibre_mode: u32) Error!SparseTensor {
    const input = sorter.tensor;
    const last = input.order - 1;
    var selector: SparseTensor = .empty(input.shape[0..input.order], .{ .dtype = input.values.dtype });
    errdefer selector.deallocate();
    listOtherModes(selector.sort_order[0..last], input, fibre_mode);
    selector.sort_order[last] = fibre_mode;
    selector.sorted = 1;
    try runs.sortIntoFibres(sorter, selector.sort_order[0..last], &fibres.offsets, &selector.indices);
    const count = fibres.offsets.size - 1;
    selector.shape[fibre_mode] = count;
    try countUp(&selector.indices[fibre_mode], count);
    try selector.values.resizeUndefined(count);
    try selector.values.map().fill(if (input.values.dtype == .f64) &@as(f64, 1) else &@as(f32, 1));
    fibres.levels = 2;
    fibres.modes = @splat(fibre_mode);
    try countUp(&fibres.indices[0], count);
    try input.values.dtype.withReal(copyChildren, .{ fibres, sorter });
    return selector;
}

fn buildTree(tree: *CsfTree, sorter: *Sorter, root: u32) Error!void {
    setLevels(tree, sorter.tensor, root);
    try runs.sortIntoRuns(sorter, &.{root}, &tree.offsets, tree.indices[0..1]);
    try sorter.tensor.values.dtype.withReal(copyChildren, .{ tree, sorter });
}

/// The stable sort leaves the other modes in the tensor's own order.
fn setLevels(tree: *CsfTree, tensor: *const SparseTensor, root: u32) void {
    tree.levels = tensor.order;
    tree.modes[0] = root;
    listOtherModes(tree.modes[1..tensor.order], tensor, root);
}

fn listOtherModes(out: []u32, tensor: *const SparseTensor, skipped: u32) void {
    var count: usize = 0;
    for (tensor.sort_order[0..tensor.order]) |mode| if (mode != skipped) {
        out[count] = mode;
        count += 1;
    };
}

fn copyChildren(comptime T: type, tree: *CsfTree, sorter: *const Sorter) Error!void {
    const tensor = sorter.tensor;
    for (1..tree.levels) |level| {
        try tree.indices[level].reserve(tensor.nnz() + csf_tensor.lookahead);
        try tree.indices[level].resizeUndefined(tensor.nnz());
        sorter.permute(Index, tree.indices[level].items(Index), tensor.coordinates(tree.modes[level]));
    }
    try tree.values.resizeUndefined(tensor.nnz());
    sorter.permute(T, tree.values.items(T), tensor.values.items(T));
}

fn countUp(array: *Array, count: usize) Error!void {
    try array.resizeUndefined(count);
    for (array.items(Index), 0..) |*item, at| item.* = @intCast(at);
}
