//! Between HiCOO and coordinates, for tensors with or without dense modes.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const pool = @import("../runtime/pool.zig");
const Array = @import("../storage/array.zig").Array;
const Index = @import("../storage/dtype.zig").Index;
const index_dtype = @import("../storage/dtype.zig").index_dtype;
const arrangement = @import("arrangement.zig");
const borrowed = @import("columns.zig").borrowed;
const hicoo_tensor = @import("hicoo_tensor.zig");
const Sorter = @import("sparse_tensor.zig").Sorter;
const runs = @import("runs.zig");
const SemiSparseTensor = @import("semi_tensor.zig").SemiSparseTensor;
const sort = @import("sort.zig");
const SparseTensor = @import("sparse_tensor.zig").SparseTensor;
const BlockEdges = arrangement.BlockEdges;
const HicooTensor = hicoo_tensor.HicooTensor;
const Tile = hicoo_tensor.Tile;
const Error = errors.Error;

pub fn fromEntries(out: *HicooTensor, tensor: *const SparseTensor, edges: BlockEdges) Error!void {
    var spare: SparseTensor = .{};
    defer spare.deallocate();
    return compress(out, &.over(try sort.distinct(tensor, &spare)), edges);
}

pub fn fromFibres(out: *HicooTensor, tensor: *const SemiSparseTensor, edges: BlockEdges) Error!void {
    try tensor.checkHeader();
    return compress(out, tensor, edges);
}

fn compress(out: *HicooTensor, tensor: *const SemiSparseTensor, edges: BlockEdges) Error!void {
    try edges.check();
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const pattern = tensor.pattern();
    const modes = tensor.sparseModes();
    var sorter: Sorter = try .init(&scratch, &pattern);
    const levels = try scratch.alloc(u8, tensor.fibres);
    var result: HicooTensor = .{
        .order = tensor.order,
        .dense_modes = tensor.dense_modes,
        .edges = arrangement.byHicoo(&sorter, modes.items(), edges, levels),
        .count = tensor.fibres,
        .stride = tensor.stride,
        .shape = tensor.shape,
        .superblock_offsets = out.values.sibling(.u64),
        .block_offsets = out.values.sibling(.u64),
        .block_indices = @splat(out.values.sibling(index_dtype)),
        .element_indices = @splat(out.values.sibling(.u8)),
        .schedules = @splat(out.values.sibling(.u64)),
        .values = out.values.sibling(tensor.values.dtype),
    };
    errdefer result.deallocate();
    try findBlocks(&result, levels);
    for (modes.items()) |mode| {
        try result.block_indices[mode].resizeUndefined(result.block_offsets.size - 1);
        try result.element_indices[mode].reserve(result.count + hicoo_tensor.element_padding);
        try result.element_indices[mode].resizeUndefined(result.count);
    }
    try result.values.resizeUndefined(tensor.values.size);
    try moveFibres(result.values, tensor.values, &sorter);
    const job: Packing = .{ .out = &result, .sorter = &sorter };
    pool.forRanges(result.count, 1 << 13, &job, Packing.run);
    for (modes.items()) |mode| try schedule(&result, mode);
    out.* = result;
}

fn findBlocks(result: *HicooTensor, levels: []const u8) Error!void {
    var blocks: usize = 0;
    var superblocks: usize = 0;
    for (levels) |level| {
        blocks += @intFromBool(level > result.edges.block_bits);
        superblocks += @intFromBool(level > result.edges.superblock_bits);
    }
    try result.block_offsets.resizeUndefined(blocks + 1);
    try result.superblock_offsets.resizeUndefined(superblocks + 1);
    const block_offsets = result.block_offsets.items(u64);
    const superblock_offsets = result.superblock_offsets.items(u64);
    blocks = 0;
    superblocks = 0;
    for (levels, 0..) |level, entry| {
        block_offsets[blocks] = entry;
        superblock_offsets[superblocks] = blocks;
        blocks += @intFromBool(level > result.edges.block_bits);
        superblocks += @intFromBool(level > result.edges.superblock_bits);
    }
    block_offsets[blocks] = levels.len;
    superblock_offsets[superblocks] = blocks;
}

const Packing = struct {
    out: *const HicooTensor,
    sorter: *const Sorter,

    fn run(job: *const Packing, range: pool.Range) void {
        const out = job.out;
        const bits: u4 = @intCast(out.edges.block_bits);
        const offsets = out.block_offsets.items(u64);
        const blocks = runs.startingIn(offsets, 0, range);
        for (out.sparseModes().items()) |mode| {
            const coordinates = job.sorter.tensor.coordinates(mode);
            for (out.element_indices[mode].items(u8)[range.start..range.end], range.start..) |*element, rank| element.* = @intCast(coordinates[job.sorter.source(rank)] & ((@as(Index, 1) << bits) - 1));
            for (out.block_indices[mode].items(Index)[blocks.start..blocks.end], blocks.start..) |*index, block| index.* = coordinates[job.sorter.source(offsets[block])] >> bits;
        }
    }
};

/// to[rank, :] ← from[source(rank), :], for values or fibres of any width.
fn moveFibres(to: Array, from: Array, sorter: *const Sorter) Error!void {
    const Job = struct {
        to: []u8,
        from: []const u8,
        sorter: *const Sorter,

        fn run(job: @This(), range: pool.Range) void {
            switch (job.to.len / job.sorter.words.len) {
                inline 4, 8 => |bytes| job.move(range, bytes),
                else => |bytes| job.move(range, bytes),
            }
        }

        inline fn move(job: @This(), range: pool.Range, bytes: usize) void {
            for (range.start..range.end) |rank| @memcpy(job.to[rank * bytes ..][0..bytes], job.from[job.sorter.source(rank) * bytes ..][0..bytes]);
        }
    };
    pool.forRanges(sorter.words.len, 1 << 13, Job{ .to = try to.map().bytes(), .from = try from.map().bytes(), .sorter = sorter }, Job.run);
}

fn schedule(result: *HicooTensor, mode: usize) Error!void {
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const bands = try scratch.alloc(Index, result.superblock_offsets.size - 1);
    for (bands, 0..) |*band, superblock| band.* = @intCast(result.bandOf(mode, superblock));
    var places: SparseTensor = .{ .order = 1, .values = .{ .size = bands.len } };
    places.indices[0] = borrowed(Index, bands);
    places.shape[0] = (result.shape[mode] >> @intCast(result.edges.superblock_bits)) + 1;
    var sorter: Sorter = try .init(&scratch, &places);
    sorter.sort(&.{0});
    try result.schedules[mode].resizeUndefined(bands.len);
    for (result.schedules[mode].items(u64), 0..) |*superblock, rank| superblock.* = sorter.source(rank);
}

/// Overwrites `out` with the fibres in lexicographic order.
pub fn toFibres(out: *SemiSparseTensor, tensor: *const HicooTensor) Error!void {
    try tensor.checkHeader();
    var result: SemiSparseTensor = try .blank(tensor.shape[0..tensor.order], tensor.dense_modes, out.values.sibling(tensor.values.dtype));
    errdefer result.deallocate();
    result.fibres = tensor.count;
    for (tensor.sparseModes().items()) |mode| try result.indices[mode].resizeUndefined(tensor.count);
    try result.values.resizeUndefined(tensor.values.size);
    pool.forRanges(tensor.count, 16 * Tile.capacity, Unpacking{ .out = &result, .tensor = tensor }, Unpacking.run);
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const pattern = result.pattern();
    var sorter: Sorter = try .init(&scratch, &pattern);
    sorter.sort(tensor.sparseModes().items());
    for (tensor.sparseModes().items()) |mode| sort.permuteInPlace(Index, &sorter, pattern.coordinates(mode));
    try moveFibres(result.values, tensor.values, &sorter);
    out.* = result;
}

/// Overwrites `out` with the sorted entries.
pub fn toEntries(out: *SparseTensor, tensor: *const HicooTensor) Error!void {
    try tensor.refuseDenseModes();
    var fibres: SemiSparseTensor = .{ .values = out.values };
    try toFibres(&fibres, tensor);
    var result: SparseTensor = .{ .order = fibres.order, .sort_order = std.simd.iota(u32, fibres.shape.len), .shape = fibres.shape, .indices = fibres.indices, .values = fibres.values };
    errdefer result.deallocate();
    _ = try sort.sumDuplicates(&result);
    out.* = result;
}

const Unpacking = struct {
    out: *const SemiSparseTensor,
    tensor: *const HicooTensor,

    fn run(job: Unpacking, range: pool.Range) void {
        var tile: Tile = undefined;
        tile.init(job.tensor);
        var block = runs.firstFrom(job.tensor.block_offsets.items(u64), 0, range.start + 1) - 1;
        var start = range.start;
        while (start < range.end) : (start += Tile.capacity) {
            tile.count = 0;
            block = tile.append(block, start, @min(range.end, start + Tile.capacity));
            for (job.tensor.sparseModes().items(), 0..) |mode, lane| @memcpy(job.out.indices[mode].items(Index)[start..][0..tile.count], tile.lanes[lane].indices[0..tile.count]);
        }
    }
};
