//! Orders of a tensor's entries other than the lexicographic ones.

const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const pool = @import("../runtime/pool.zig");
const Generator = @import("../runtime/generator.zig").Generator;
const simd = @import("../runtime/simd.zig");
const Index = @import("../storage/dtype.zig").Index;
const ModeList = @import("mode_list.zig").ModeList;
const sort = @import("sort.zig");
const SparseTensor = @import("sparse_tensor.zig").SparseTensor;
const Sorter = @import("sparse_tensor.zig").Sorter;
const Error = errors.Error;

const max_block_bits = 8;
const max_superblock_bits = 53;
/// With this many entries in the mean block, its indices cost a fraction of a byte for each.
const entries_per_block = 128;

/// `row_block` goes by the indices of blocks, lexicographically, and keeps the order inside a block.
/// `morton` interleaves the bits of the indices, mode 0 highest. `hicoo` is `row_block` on
/// superblocks, with Morton order inside each.
pub const TensorArrangement = enum(u32) { row_block, morton, hicoo, shuffle, _ };

/// The logarithms of the edges of a block and a superblock. A negative one is chosen from the data.
pub const BlockEdges = extern struct {
    block_bits: i32 = -1,
    superblock_bits: i32 = -1,

    pub fn check(edges: BlockEdges) Error!void {
        if (edges.block_bits > max_block_bits or edges.superblock_bits > max_superblock_bits or edges.superblock_bits >= 0 and edges.superblock_bits < edges.block_bits)
            return errors.fail(@src(), .bad_value, "Expected a block edge of at most 2^{d}, and a superblock edge from that to 2^{d}; found 2^{d} and 2^{d}", .{ max_block_bits, max_superblock_bits, edges.block_bits, edges.superblock_bits });
    }
};

/// `row_block` takes its edge from `edges.superblock_bits`.
pub const ArrangeOptions = extern struct { arrangement: TensorArrangement, edges: BlockEdges = .{}, seed: u64 = 0 };

/// Returns whether any entry is out of that order. With `moves`, it then reorders the tensor in place.
pub fn arrange(tensor: *SparseTensor, options: ArrangeOptions, moves: bool) Error!bool {
    try tensor.checkHeader();
    try options.edges.check();
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    var sorter: Sorter = try .init(&scratch, tensor);
    const modes = ModeList.natural[0..tensor.order];
    switch (options.arrangement) {
        .row_block => byBlocks(&sorter, modes, if (options.edges.superblock_bits < 0) 7 else @intCast(options.edges.superblock_bits)),
        .morton => byMorton(&sorter, modes),
        .hicoo => _ = byHicoo(&sorter, modes, options.edges, try scratch.alloc(u8, tensor.nnz())),
        .shuffle => shuffle(&sorter, options.seed),
        _ => return errors.fail(@src(), .bad_value, "Unknown arrangement {d}", .{@backingInt(options.arrangement)}),
    }
    for (0..tensor.nnz()) |rank| {
        if (sorter.source(rank) != rank) break;
    } else return false;
    if (!moves) return true;
    sort.moveEntries(&sorter);
    try tensor.validate();
    return true;
}

fn byBlocks(sorter: *Sorter, modes: []const u32, bits: usize) void {
    var key: Sorter.Key = .{ .sorter = sorter };
    for (1..modes.len + 1) |from_last| key.addFrom(modes[modes.len - from_last], bits);
    key.apply();
}

fn byMorton(sorter: *Sorter, modes: []const u32) void {
    var key: Sorter.Key = .{ .sorter = sorter };
    for (0..@bitSizeOf(Index)) |bit| for (1..modes.len + 1) |from_last| key.add(modes[modes.len - from_last], bit, bit + 1);
    key.apply();
}

fn shuffle(sorter: *Sorter, seed: u64) void {
    var generator: Generator = .seeded(.splitmix64, seed, 0);
    for (sorter.words, 0..) |*word, position| {
        const other = generator.below(position + 1);
        word.* = sorter.words[other];
        sorter.words[other] = position;
    }
    sorter.is_identity = false;
}

/// Returns the edges that were used. `levels[rank]` ← the least b for which that entry and the one
/// before it lie in one block of edge 2^b; the first entry has the greatest level.
pub fn byHicoo(sorter: *Sorter, modes: []const u32, wanted: BlockEdges, levels: []u8) BlockEdges {
    byMorton(sorter, modes);
    var edges = wanted;
    if (edges.block_bits < 0 or edges.superblock_bits < 0) {
        measureLevels(sorter, modes, levels);
        const bits = smallestFullEdge(levels);
        if (edges.block_bits < 0) edges.block_bits = @min(bits, max_block_bits, if (edges.superblock_bits < 0) bits else edges.superblock_bits);
        if (edges.superblock_bits < 0) edges.superblock_bits = @max(bits, edges.block_bits);
    }
    byBlocks(sorter, modes, @intCast(edges.superblock_bits));
    measureLevels(sorter, modes, levels);
    return edges;
}

/// In Morton order the blocks of every edge are runs, so the levels count them all at once.
fn smallestFullEdge(levels: []const u8) i32 {
    var counts: [256]usize = @splat(0);
    for (levels) |level| counts[level] += 1;
    var blocks = levels.len;
    for (counts[0..max_superblock_bits], 0..) |count, bits| {
        blocks -= count;
        if (blocks <= @max(1, levels.len / entries_per_block)) return @intCast(bits);
    }
    return max_superblock_bits;
}

fn measureLevels(sorter: *const Sorter, modes: []const u32, levels: []u8) void {
    const Job = struct {
        sorter: *const Sorter,
        modes: []const u32,
        levels: []u8,

        const grain = 2048;

        fn run(job: @This(), range: pool.Range) void {
            const count = range.end - range.start;
            var differences: [grain]Index = @splat(0);
            var sorted: [grain + 1]Index = @splat(0);
            for (job.modes) |mode| {
                const coordinates = job.sorter.tensor.coordinates(mode);
                sorted[0] = coordinates[job.sorter.source(range.start -| 1)];
                job.sorter.gather(Index, sorted[1..][0..count], coordinates, range.start);
                var at: usize = 0;
                while (at < count) : (at += 16) differences[at..][0..16].* = simd.load(16, differences[at..]) | (simd.load(16, sorted[at..]) ^ simd.load(16, sorted[at + 1 ..]));
            }
            for (job.levels[range.start..range.end], differences[0..count]) |*level, bits| level.* = @bitSizeOf(Index) - @clz(bits);
        }
    };
    pool.forRanges(levels.len, Job.grain, Job{ .sorter = sorter, .modes = modes, .levels = levels }, Job.run);
    if (levels.len > 0) levels[0] = 255;
}
