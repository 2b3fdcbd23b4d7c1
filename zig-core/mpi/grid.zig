//! The medium-grained grid (Smith and Karypis, 2016): each mode is cut into layers of equal numbers of
//! entries, and each rank gets one block. All ranks choose it alike, from a sample of the entries.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const pool = @import("../runtime/pool.zig");
const random = @import("../runtime/random.zig");
const Index = @import("../storage/dtype.zig").Index;
const sortKeys = @import("../sparse/compress.zig").sortKeys;
const sparse_tensor = @import("../tensor/sparse_tensor.zig");
const collectives = @import("collectives.zig");
const countBelow = @import("index_set.zig").countBelow;
const world = @import("world.zig");
const SparseTensor = sparse_tensor.SparseTensor;
const max_order = sparse_tensor.max_order;
const Error = errors.Error;

/// A longer mode is cut in preference, unless the heaviest block would be this much heavier.
const tolerated_imbalance = 1.1;

pub const Grid = struct {
    /// Layer k of mode m has the indices from `cuts[m][k]` up to `cuts[m][k + 1]`.
    cuts: [max_order][]u64,
    order: usize,

    /// `layers` has the number of layers in each mode, or all zeros to have them chosen.
    pub fn choose(scratch: *memory.Scratch, entries: *const SparseTensor, layers: []u32) Error!Grid {
        const is_given = !std.mem.allEqual(u32, layers, 0);
        var blocks: u64 = 1;
        for (layers) |count| blocks *|= count;
        if (is_given and blocks != world.size) return errors.fail(@src(), .shape_mismatch, "Expected a grid of {d} blocks, one for each rank, found {d}", .{ world.size, blocks });
        const sample: Sample = try .take(scratch, entries);
        var grid: Grid = .{ .cuts = undefined, .order = entries.order };
        for (0..grid.order) |mode| grid.cuts[mode] = try sample.cut(scratch, mode, @max(1, layers[mode]));
        var left = if (is_given) 1 else world.size;
        var prime = left;
        while (left > 1) {
            while (left % prime != 0 or !isPrime(prime)) prime -= 1;
            grid = try grid.refined(scratch, &sample, prime);
            left /= prime;
        }
        for (layers, 0..) |*count, mode| count.* = @intCast(grid.layerCount(mode));
        return grid;
    }

    /// out[p] ← the rank that gets the entry p of the lists of `coordinates`.
    pub fn locate(grid: *const Grid, out: []u32, coordinates: []const []const Index) void {
        const Job = struct {
            grid: *const Grid,
            out: []u32,
            coordinates: []const []const Index,

            fn run(job: @This(), range: pool.Range) void {
                const blocks = job.out[range.start..range.end];
                @memset(blocks, 0);
                for (job.grid.cuts[0..job.grid.order], job.coordinates) |cuts, indices| if (cuts.len > 2) {
                    for (blocks, indices[range.start..range.end]) |*block, index| block.* = @intCast(block.* * (cuts.len - 1) + layerOf(cuts, index));
                };
            }
        };
        pool.forRanges(out.len, pool.streaming_grain, Job{ .grid = grid, .out = out, .coordinates = coordinates }, Job.run);
    }

    fn layerCount(grid: *const Grid, mode: usize) usize {
        return grid.cuts[mode].len - 1;
    }

    /// With `factor` times the layers in one mode. Each row of a factor is used by the ranks of its
    /// layer alone, so cutting the thickest layers saves the most traffic.
    fn refined(grid: *const Grid, scratch: *memory.Scratch, sample: *const Sample, factor: usize) Error!Grid {
        var cuts: [max_order][]u64 = undefined;
        var heaviest: [max_order]f64 = undefined;
        for (0..grid.order) |mode| {
            var trial = grid.*;
            cuts[mode] = try sample.cut(scratch, mode, factor * grid.layerCount(mode));
            trial.cuts[mode] = cuts[mode];
            heaviest[mode] = @floatFromInt(sample.heaviestBlock(&trial));
        }
        const allowed = tolerated_imbalance * std.mem.min(f64, heaviest[0..grid.order]);
        var best: ?usize = null;
        for (heaviest[0..grid.order], 0..) |load, mode| {
            if (load <= allowed and (best == null or sample.shape[mode] / grid.layerCount(mode) > sample.shape[best.?] / grid.layerCount(best.?))) best = mode;
        }
        var result = grid.*;
        result.cuts[best.?] = cuts[best.?];
        return result;
    }
};

/// The last layer that starts at or before `index`, without a branch on the data.
inline fn layerOf(cuts: []const u64, index: Index) usize {
    var layer: usize = 0;
    var count = cuts.len - 1;
    while (count > 1) : (count -= count / 2) layer += count / 2 * @intFromBool(cuts[layer + count / 2] <= index);
    return layer;
}

fn isPrime(number: usize) bool {
    var divisor: usize = 2;
    while (divisor * divisor <= number) : (divisor += 1) if (number % divisor == 0) return false;
    return true;
}

const Sample = struct {
    shape: []const u64,
    coordinates: [max_order][]const Index = undefined,
    ascending: [max_order][]const Index = undefined,
    blocks: []u32 = &.{},
    loads: []usize,

    /// One entry at a random place in each stretch, since a file's order may have a period.
    fn take(scratch: *memory.Scratch, entries: *const SparseTensor) Error!Sample {
        const stretch = try collectives.reduced(u64, entries.nnz(), .sum) / @max(1 << 14, 1024 * world.size) + 1;
        const own = try scratch.alloc(Index, entries.nnz() / stretch);
        var sample: Sample = .{ .shape = entries.sizes(), .loads = try scratch.alloc(usize, world.size) };
        for (0..entries.order) |mode| {
            for (own, 0..) |*index, number| index.* = entries.coordinates(mode)[number * stretch + random.bitsAt(world.rank, number) % stretch];
            sample.coordinates[mode] = try collectives.allGather(Index, scratch, own);
            const ascending = try scratch.alloc(Index, sample.coordinates[mode].len);
            @memcpy(ascending, sample.coordinates[mode]);
            sortKeys(Index, ascending);
            sample.ascending[mode] = ascending;
        }
        sample.blocks = try scratch.alloc(u32, sample.coordinates[0].len);
        return sample;
    }

    /// Each layer takes an equal share of what is left, to the nearest whole slice.
    fn cut(sample: *const Sample, scratch: *memory.Scratch, mode: usize, layers: usize) Error![]u64 {
        const indices = sample.ascending[mode];
        const cuts = try scratch.alloc(u64, layers + 1);
        @memset(cuts, sample.shape[mode]);
        cuts[0] = 0;
        var done: usize = 0;
        for (cuts[1..layers], 0..) |*end, layer| {
            if (done == indices.len) break;
            const target = done + (indices.len - done) / (layers - layer);
            const slice: u64 = indices[target];
            const without = countBelow(indices, slice);
            const with = countBelow(indices, slice + 1);
            const takes_slice = without == done or with - target < target - without;
            end.* = slice + @intFromBool(takes_slice);
            done = if (takes_slice) with else without;
        }
        return cuts;
    }

    fn heaviestBlock(sample: *const Sample, grid: *const Grid) usize {
        grid.locate(sample.blocks, sample.coordinates[0..grid.order]);
        @memset(sample.loads, 0);
        for (sample.blocks) |block| sample.loads[block] += 1;
        return std.mem.max(usize, sample.loads);
    }
};

test "every index is in the layer that its cuts say, empty layers too" {
    const cuts = [_]u64{ 0, 0, 3, 3, 4, 9, 9 };
    for ([_]usize{ 1, 1, 1, 3, 4, 4, 4, 4, 4 }, 0..) |layer, index| try std.testing.expectEqual(layer, layerOf(&cuts, @intCast(index)));
}
