//! Chooses each tree's mode order, and whether it has fibres, from estimated fibre counts.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const pool = @import("../runtime/pool.zig");
const random = @import("../runtime/random.zig");
const SparseTensor = @import("sparse_tensor.zig").SparseTensor;
const max_order = @import("sparse_tensor.zig").max_order;

/// What ending a fibre costs, mostly in a mispredicted branch, counted in loads of a factor row.
pub const fibre_cost = 6;

pub const Layout = struct { modes: [max_order]u32, fibre_levels: u32 };

/// `fibre_counts[m]` is the number of fibres that run along mode m.
pub fn choose(tensor: *const SparseTensor, fibre_counts: []const f64, root: usize) Layout {
    const order = tensor.order;
    const nnz: f64 = @floatFromInt(tensor.nnz());
    var leaf: ?u32 = null;
    if (order >= 3) {
        var lowest_cost = nnz * @as(f64, @floatFromInt(order - 1));
        for (fibre_counts, 0..) |fibres, mode| {
            const cost = nnz + fibres * @as(f64, @floatFromInt(order - 2 + fibre_cost));
            if (mode != root and cost < lowest_cost) {
                lowest_cost = cost;
                leaf = @intCast(mode);
            }
        }
    }
    // The other modes keep the tensor's order, which saves passes of the sort.
    var layout: Layout = .{ .modes = @splat(@intCast(root)), .fibre_levels = if (leaf == null) 0 else order - 2 };
    var level: usize = 1;
    for (tensor.sort_order[0..order]) |mode| if (mode != root and mode != leaf) {
        layout.modes[level] = mode;
        level += 1;
    };
    if (leaf) |mode| layout.modes[level] = mode;
    return layout;
}

const register_bits = 10;
const Sketch = [1 << register_bits]u8;

/// Counts the distinct coordinates that remain without each mode, to about 3%, by HyperLogLog
/// (Flajolet et al., 2007). Sketches merge by maximum, so the threads cannot change the result.
pub fn estimateFibreCounts(tensor: *const SparseTensor, counts: []f64) errors.Error!void {
    if (tensor.order < 3) return @memset(counts, 0);
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const team: pool.Team = .forWork(tensor.nnz());
    const census: Census = .{ .tensor = tensor, .sketches = try scratch.zeros(Sketch, team.size * tensor.order) };
    team.run(pool.rangeCount(tensor.nnz(), Census.grain), census, Census.run);
    for (counts, 0..) |*count, mode| {
        const registers: f64 = 1 << register_bits;
        var harmonic: f64 = 0;
        var unused: f64 = 0;
        for (0..1 << register_bits) |register| {
            var rank: u8 = 0;
            for (0..team.size) |member| rank = @max(rank, census.sketches[member * tensor.order + mode][register]);
            harmonic += 1 / @as(f64, @floatFromInt(@as(u64, 1) << @intCast(rank)));
            if (rank == 0) unused += 1;
        }
        const estimate = 0.72 * registers * registers / harmonic;
        count.* = if (estimate < 2.5 * registers and unused > 0) registers * @log(registers / unused) else estimate;
    }
}

const Census = struct {
    tensor: *const SparseTensor,
    sketches: []Sketch,

    const grain = 2048;

    /// An entry hashes to Σ index · multiplier, so leaving a mode out is one subtraction.
    fn run(census: Census, task: usize, member: usize) void {
        const tensor = census.tensor;
        var storage: [grain]u64 = @splat(0);
        const sums = storage[0..@min(grain, tensor.nnz() - task * grain)];
        for (0..tensor.order) |mode| {
            const multiplier = random.bitsAt(0, mode) | 1;
            for (sums, tensor.coordinates(mode)[task * grain ..][0..sums.len]) |*sum, index| sum.* +%= index *% multiplier;
        }
        for (0..tensor.order) |mode| {
            const multiplier = random.bitsAt(0, mode) | 1;
            const sketch = &census.sketches[member * tensor.order + mode];
            for (sums, tensor.coordinates(mode)[task * grain ..][0..sums.len]) |sum, index| {
                const rest = sum -% index *% multiplier;
                const hash = (rest ^ rest >> 32) *% 0x9e3779b97f4a7c15;
                const register = &sketch[hash >> (64 - register_bits)];
                const rank = @clz(hash << register_bits | 1 << register_bits) + 1;
                if (rank > register.*) register.* = rank;
            }
        }
    }
};
