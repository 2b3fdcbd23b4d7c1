//! Visits the entries of a tensor of any format with their coordinates, without a copy.

const pool = @import("../runtime/pool.zig");
const Index = @import("../storage/dtype.zig").Index;
const Reals = @import("columns.zig").Reals;
const CsfTensor = @import("csf_tensor.zig").CsfTensor;
const HicooTensor = @import("hicoo_tensor.zig").HicooTensor;
const runs = @import("runs.zig");
const SparseTensor = @import("sparse_tensor.zig").SparseTensor;
const max_order = @import("sparse_tensor.zig").max_order;

/// One of `count` parts of the entries. They follow from the data alone.
pub const Part = struct { number: usize = 0, count: usize = 1 };

/// Calls `visitor.visit(coordinates, value)` for each entry of the part.
pub fn walk(tensor: anytype, part: Part, visitor: anytype) void {
    switch (@TypeOf(tensor.*)) {
        SparseTensor => walkCoo(tensor, part, visitor),
        HicooTensor => walkHicoo(tensor, part, visitor),
        CsfTensor => walkCsf(tensor, part, visitor),
        else => comptime unreachable,
    }
}

fn walkCoo(tensor: *const SparseTensor, part: Part, visitor: anytype) void {
    const values: Reals = .of(tensor.values.map());
    const entries: pool.Range = .part(tensor.nnz(), part.count, part.number);
    var storage: [max_order]Index = undefined;
    const cell = storage[0..tensor.order];
    for (entries.start..entries.end) |entry| {
        for (cell, 0..) |*index, mode| index.* = tensor.coordinates(mode)[entry];
        visitor.visit(cell, values.get(entry));
    }
}

fn walkHicoo(tensor: *const HicooTensor, part: Part, visitor: anytype) void {
    const values: Reals = .of(tensor.values.map());
    const offsets = tensor.block_offsets.items(u64);
    const blocks: pool.Range = .part(offsets.len - 1, part.count, part.number);
    var storage: [max_order]Index = undefined;
    const cell = storage[0..tensor.order];
    for (blocks.start..blocks.end) |block| for (offsets[block]..offsets[block + 1]) |entry| {
        for (cell, 0..) |*index, mode| {
            const corner = tensor.block_indices[mode].items(Index)[block];
            index.* = corner << @intCast(tensor.edges.block_bits);
            index.* += tensor.element_indices[mode].items(u8)[entry];
        }
        visitor.visit(cell, values.get(entry));
    };
}

/// Each child of one tree is an entry, or a whole fibre.
fn walkCsf(tensor: *const CsfTensor, part: Part, visitor: anytype) void {
    const values: Reals = .of(tensor.entryTree().values.map());
    const tree = &tensor.trees[@intFromBool(tensor.fibreMode() == 0)];
    const offsets = tree.offsets.items(u64);
    const levels = tree.levels - @intFromBool(tensor.fibreMode() != null);
    const children: pool.Range = .part(tree.values.size, part.count, part.number);
    if (children.start == children.end) return;
    var storage: [max_order]Index = undefined;
    const cell = storage[0..tensor.order];
    var slice = runs.firstFrom(offsets, 0, children.start + 1) - 1;
    for (children.start..children.end) |child| {
        slice += @intFromBool(child == offsets[slice + 1]);
        cell[tree.modes[0]] = tree.sliceIndices()[slice];
        for (1..levels) |level| cell[tree.modes[level]] = tree.indices[level].items(Index)[child];
        const fibre_mode = tensor.fibreMode() orelse {
            visitor.visit(cell, values.get(child));
            continue;
        };
        const fibre = tree.indices[levels].items(Index)[child];
        const start, const end = tensor.fibres.offsets.items(u64)[fibre..][0..2].*;
        for (start..end) |entry| {
            cell[fibre_mode] = tensor.fibres.indices[1].items(Index)[entry];
            visitor.visit(cell, values.get(entry));
        }
    }
}
