//! Builds the trees of a CSF tensor from a coordinate tensor.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const pool = @import("../runtime/pool.zig");
const Array = @import("../storage/array.zig").Array;
const Index = @import("../storage/dtype.zig").Index;
const index_dtype = @import("../storage/dtype.zig").index_dtype;
const csf_layout = @import("csf_layout.zig");
const csf_tensor = @import("csf_tensor.zig");
const Sorter = @import("radix.zig").Sorter;
const sort = @import("sort.zig");
const SparseTensor = @import("sparse_tensor.zig").SparseTensor;
const max_order = @import("sparse_tensor.zig").max_order;
const CsfTensor = csf_tensor.CsfTensor;
const CsfTree = csf_tensor.CsfTree;
const Error = errors.Error;

/// Fibres end at each multiple of this position, so that threads can share any slice.
const grain = 4096;

/// Overwrites `out`. Its arrays take their blocks from the same allocator as the tensor's values.
pub fn build(out: *CsfTensor, tensor: *const SparseTensor) Error!void {
    try tensor.checkHeader();
    const entry_bytes = (tensor.order - 1) * @sizeOf(Index) + try tensor.values.dtype.byteSize();
    try memory.checkFits(tensor.nnz() * (tensor.order * entry_bytes + 16), "a CSF tensor");
    var merged: ?SparseTensor = if (tensor.distinct == 1) null else try sort.distinctCopy(tensor);
    defer if (merged) |*copy| copy.deallocate();
    const input = if (merged) |*copy| copy else tensor;

    var fibre_counts: [max_order]f64 = undefined;
    try csf_layout.estimateFibreCounts(input, fibre_counts[0..input.order]);
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    var sorter: Sorter = try .init(&scratch, input);
    const tallies = try scratch.alloc(Tally, pool.rangeCount(input.nnz(), grain));

    var result: CsfTensor = .{ .order = input.order, .dtype = input.values.dtype, .nnz = input.nnz(), .shape = input.shape };
    errdefer result.deallocate();
    for (result.trees[0..input.order], 0..) |*tree, root| {
        const layout = csf_layout.choose(input, fibre_counts[0..input.order], root);
        tree.* = .{
            .fibre_levels = layout.fibre_levels,
            .modes = layout.modes,
            .slice_offsets = tensor.values.sibling(.u64),
            .fibre_offsets = tensor.values.sibling(.u64),
            .indices = @splat(tensor.values.sibling(index_dtype)),
            .values = tensor.values.sibling(input.values.dtype),
        };
        sorter.sort(layout.modes[0 .. 1 + layout.fibre_levels]);
        try compress(tree, &sorter, tallies);
        try input.values.dtype.withReal(copyEntries, .{ tree, &sorter });
    }
    out.* = result;
}

fn copyEntries(comptime T: type, tree: *CsfTree, sorter: *const Sorter) Error!void {
    const tensor = sorter.tensor;
    for (1 + tree.fibre_levels..tensor.order) |level| {
        try tree.indices[level].reserve(tensor.nnz() + csf_tensor.lookahead);
        try tree.indices[level].resizeUndefined(tensor.nnz());
        sorter.permute(Index, tree.indices[level].items(Index), tensor.coordinates(tree.modes[level]));
    }
    try tree.values.resizeUndefined(tensor.nnz());
    sorter.permute(T, tree.values.items(T), tensor.values.items(T));
}

const Tally = struct { slices: usize = 0, fibres: usize = 0 };

/// Marks where slices and fibres start and counts them, then writes their indices and offsets.
fn compress(tree: *CsfTree, sorter: *const Sorter, tallies: []Tally) Error!void {
    const nnz = sorter.tensor.nnz();
    const job: Compression = .{ .tree = tree, .sorter = sorter, .tallies = tallies, .marks = std.mem.sliceAsBytes(sorter.spare)[0..nnz] };
    pool.forRanges(nnz, grain, job, Compression.mark);
    var total: Tally = .{};
    for (tallies) |*tally| {
        const found = tally.*;
        tally.* = total;
        total = .{ .slices = total.slices + found.slices, .fibres = total.fibres + found.fibres };
    }
    try tree.indices[0].resizeUndefined(total.slices);
    try tree.slice_offsets.resizeUndefined(total.slices + 1);
    tree.slice_offsets.items(u64)[total.slices] = if (tree.fibre_levels == 0) nnz else total.fibres;
    if (tree.fibre_levels > 0) {
        for (tree.indices[1 .. 1 + tree.fibre_levels]) |*array| try array.resizeUndefined(total.fibres);
        try tree.fibre_offsets.resizeUndefined(total.fibres + 1);
        tree.fibre_offsets.items(u64)[total.fibres] = nnz;
    }
    pool.forRanges(nnz, grain, job, Compression.emit);
}

const Compression = struct {
    tree: *CsfTree,
    sorter: *const Sorter,
    tallies: []Tally,
    marks: []u8,

    const starts_fibre: u8 = 1;
    const starts_slice: u8 = 2;

    fn mark(job: Compression, range: pool.Range) void {
        const marks = job.marks[range.start..range.end];
        @memset(marks, 0);
        marks[0] = if (range.start == 0) starts_slice | starts_fibre else starts_fibre;
        for (job.tree.modes[0 .. 1 + job.tree.fibre_levels], 0..) |mode, level| {
            const coordinates = job.sorter.tensor.coordinates(mode);
            const bits = if (level == 0) starts_slice | starts_fibre else starts_fibre;
            var sorted: [grain + 1]Index = undefined;
            sorted[0] = coordinates[job.sorter.source(range.start -| 1)];
            job.sorter.gather(Index, sorted[1..][0..marks.len], coordinates, range.start);
            var at: usize = 0;
            inline for (.{ 16, 1 }) |length| while (at + length <= marks.len) : (at += length) {
                const Marks = @Vector(length, u8);
                const changed = @as(@Vector(length, Index), sorted[at..][0..length].*) != @as(@Vector(length, Index), sorted[at + 1 ..][0..length].*);
                marks[at..][0..length].* = @as(Marks, marks[at..][0..length].*) | @select(u8, changed, @as(Marks, @splat(bits)), @as(Marks, @splat(0)));
            };
        }
        job.tallies[range.number] = .{
            .slices = std.mem.countScalar(u8, marks, starts_slice | starts_fibre),
            .fibres = marks.len - std.mem.countScalar(u8, marks, 0),
        };
    }

    fn emit(job: Compression, range: pool.Range) void {
        const tree = job.tree;
        const tensor = job.sorter.tensor;
        var next = job.tallies[range.number];
        var start = range.start;
        while (start < range.end) : (start += 64) {
            var window: [64]u8 = @splat(0);
            const length = @min(64, range.end - start);
            @memcpy(window[0..length], job.marks[start..][0..length]);
            var marked: u64 = @bitCast(@as(@Vector(64, u8), window) != @as(@Vector(64, u8), @splat(0)));
            while (marked != 0) : (marked &= marked - 1) {
                const entry = start + @ctz(marked);
                const source = job.sorter.source(entry);
                if (job.marks[entry] & starts_slice != 0) {
                    tree.indices[0].items(Index)[next.slices] = tensor.coordinates(tree.modes[0])[source];
                    tree.slice_offsets.items(u64)[next.slices] = if (tree.fibre_levels == 0) entry else next.fibres;
                    next.slices += 1;
                }
                if (tree.fibre_levels == 0) continue;
                for (1..1 + tree.fibre_levels) |level| tree.indices[level].items(Index)[next.fibres] = tensor.coordinates(tree.modes[level])[source];
                tree.fibre_offsets.items(u64)[next.fibres] = entry;
                next.fibres += 1;
            }
        }
    }
};
