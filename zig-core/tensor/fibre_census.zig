//! Finds the mode with the longest fibres, without sorting.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const pool = @import("../runtime/pool.zig");
const random = @import("../runtime/random.zig");
const simd = @import("../runtime/simd.zig");
const SparseTensor = @import("sparse_tensor.zig").SparseTensor;

/// A shorter fibre costs more in its mispredicted end and its stored sum than it saves.
const shortest_mean_fibre = 6;
const sketch_bits = 16;
const Sketch = [(1 << sketch_bits) / 64]u64;

/// The mode whose fibres are worth storing, if there is one.
pub fn chooseFibreMode(tensor: *const SparseTensor) errors.Error!?u32 {
    if (tensor.order < 3 or tensor.nnz() < shortest_mean_fibre) return null;
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const team: pool.Team = .forWork(tensor.nnz());
    const census: Census = .{
        .tensor = tensor,
        .sketches = try scratch.zeros(Sketch, team.size * tensor.order),
        .thinning = @min(32 - sketch_bits, std.math.log2_int(u64, tensor.nnz()) -| 13),
    };
    team.run(pool.rangeCount(tensor.nnz(), Census.grain), census, Census.run);
    var best: ?u32 = null;
    var fewest: f64 = @floatFromInt(@min(tensor.nnz() / shortest_mean_fibre, 1 << 31));
    for (tensor.sort_order[0..tensor.order]) |mode| {
        const fibres = census.estimate(mode);
        if (fibres > fewest) continue;
        best = mode;
        fewest = fibres;
    }
    return best;
}

/// Counts the distinct coordinates that remain without each mode, by linear counting (Whang et al.,
/// 1990) on one hash in 2^thinning. Sketches merge by union, so threads cannot change the result.
const Census = struct {
    tensor: *const SparseTensor,
    sketches: []Sketch,
    thinning: u5,

    const grain = 1 << 14;

    fn run(census: Census, task: usize, member: usize) void {
        const end = @min(census.tensor.nnz(), (task + 1) * grain);
        var at = task * grain;
        inline for (.{ simd.lanes(u32), 1 }) |length| while (at + length <= end) : (at += length) census.sample(length, at, member);
    }

    /// An entry hashes to Σ index · multiplier, so leaving a mode out is one subtraction.
    inline fn sample(census: Census, comptime length: usize, first: usize, member: usize) void {
        const Hashes = @Vector(length, u32);
        const order = census.tensor.order;
        var sum: Hashes = @splat(multipliers[0]);
        for (0..order) |mode| sum +%= census.term(length, mode, first);
        for (0..order) |mode| {
            var hashes = sum -% census.term(length, mode, first);
            inline for (.{ 0x85ebca6b, 0xc2b2ae35 }) |odd| hashes = (hashes ^ hashes >> @splat(15)) *% @as(Hashes, @splat(odd));
            const slots: [length]u32 = hashes >> @splat(32 - sketch_bits - census.thinning);
            var kept: @Int(.unsigned, length) = @bitCast(@as(Hashes, slots) < @as(Hashes, @splat(1 << sketch_bits)));
            while (kept != 0) : (kept &= kept - 1) {
                const slot = slots[@ctz(kept)];
                census.sketches[member * order + mode][slot / 64] |= @as(u64, 1) << @intCast(slot % 64);
            }
        }
    }

    inline fn term(census: Census, comptime length: usize, mode: usize, first: usize) @Vector(length, u32) {
        const indices: @Vector(length, u32) = @truncate(simd.load(length, census.tensor.coordinates(mode)[first..]));
        return indices *% @as(@Vector(length, u32), @splat(multipliers[mode]));
    }

    const multipliers = table: {
        var odd: [@import("sparse_tensor.zig").max_order]u32 = undefined;
        for (&odd, 0..) |*multiplier, mode| multiplier.* = @truncate(random.bitsAt(0, mode) | 1);
        break :table odd;
    };

    fn estimate(census: Census, mode: usize) f64 {
        var unused: usize = 0;
        for (0..@typeInfo(Sketch).array.len) |word| {
            var bits: u64 = 0;
            var at = mode;
            while (at < census.sketches.len) : (at += census.tensor.order) bits |= census.sketches[at][word];
            unused += @popCount(~bits);
        }
        const slots: f64 = 1 << sketch_bits;
        return std.math.ldexp(slots * @log(slots / @as(f64, @floatFromInt(unused))), census.thinning);
    }
};
