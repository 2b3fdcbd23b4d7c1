//! MTTKRP straight from coordinates in any order, without locks or atomics.
//!
//! The entries are cut into parts by the data's size, each with its own copy of the output. A long
//! mode can afford few copies, so threads also share out its rows and skip the entries of others.
//! Neither changes the order in which one row is summed.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const pool = @import("../runtime/pool.zig");
const simd = @import("../runtime/simd.zig");
const Index = @import("../storage/dtype.zig").Index;
const SparseTensor = @import("sparse_tensor.zig").SparseTensor;
const max_order = @import("sparse_tensor.zig").max_order;

const max_parts = 64;
const batch_size = 1024;
const lookahead = 8;
const sample_size = 4096;

/// `out` and `factors` have padded rows of one width.
pub fn accumulate(comptime T: type, scratch: *memory.Scratch, out: []T, tensor: *const SparseTensor, factors: []const [*]const T, mode: usize) errors.Error!void {
    const rows = tensor.shape[mode];
    const width = out.len / rows;
    const team: pool.Team = .forWork(tensor.nnz() * width / simd.row_multiple + rows);
    const parts = std.math.clamp(tensor.nnz() / @max(32 * rows, 1 << 14), 1, max_parts);
    var job: Job(T) = .{
        .targets = tensor.coordinates(mode),
        .values = tensor.values.items(T),
        .width = width,
        .out = out,
        .copies = try scratch.alloc(T, (parts - 1) * out.len),
        .parts = parts,
        .row_bounds = try scratch.alloc(Index, pool.rangeCount(team.size, parts) + 1),
    };
    for (factors, 0..) |factor, other| if (other != mode) {
        job.levels[job.level_count] = .{ .indices = tensor.coordinates(other).ptr, .factor = factor };
        job.level_count += 1;
    };
    shareRows(job.row_bounds, job.targets, @intCast(rows));
    team.run(parts * (job.row_bounds.len - 1), &job, Job(T).run);
    if (parts > 1) pool.forRanges(out.len, 1 << 12, &job, Job(T).addCopies);
}

/// Bounds that give each share about the same number of entries, from a sample of them.
fn shareRows(bounds: []Index, targets: []const Index, rows: Index) void {
    const shares = bounds.len - 1;
    bounds[0] = 0;
    @memset(bounds[1..], rows);
    if (shares == 1 or targets.len == 0) return;
    var storage: [sample_size]Index = undefined;
    const sample = storage[0..@min(sample_size, 128 * shares)];
    for (sample, 0..) |*index, at| index.* = targets[targets.len * at / sample.len];
    std.sort.heap(Index, sample, {}, std.sort.asc(Index));
    for (1..shares) |share| bounds[share] = sample[sample.len * share / shares];
}

fn Job(comptime T: type) type {
    return struct {
        targets: []const Index,
        values: []const T,
        levels: [max_order]struct { indices: [*]const Index, factor: [*]const T } = undefined,
        level_count: usize = 0,
        width: usize,
        out: []T,
        copies: []T,
        parts: usize,
        row_bounds: []Index,

        const Self = @This();
        const Batch = struct { job: *const Self, entries: []const usize, sums: [*]T };

        fn run(job: *Self, task: usize, _: usize) void {
            const range: pool.Range = .part(job.targets.len, job.parts, task % job.parts);
            const low, const high = job.row_bounds[task / job.parts ..][0..2].*;
            const sums = if (range.number == 0) job.out else job.copies[(range.number - 1) * job.out.len ..];
            @memset(sums[low * job.width .. high * job.width], 0);
            var entries: [batch_size + lookahead]usize = undefined;
            var start = range.start;
            while (start < range.end) : (start += batch_size) {
                var count: usize = 0;
                for (start..@min(range.end, start + batch_size)) |entry| {
                    entries[count] = entry;
                    count += @intFromBool(job.targets[entry] -% low < high - low);
                }
                if (count == 0) continue;
                @memset(entries[count..][0..lookahead], entries[count - 1]);
                simd.forPanels(T, 4, job.width, Batch{ .job = job, .entries = entries[0..count], .sums = sums.ptr }, addPanel);
            }
        }

        fn addPanel(comptime width: usize, column: usize, batch: Batch) void {
            switch (batch.job.level_count) {
                inline 2, 3 => |count| addEntries(width, count, column, batch),
                else => addEntries(width, null, column, batch),
            }
        }

        noinline fn addEntries(comptime width: usize, comptime count: ?usize, column: usize, batch: Batch) void {
            const Panel = simd.Panel(T, width);
            const stride = batch.job.width;
            const targets = batch.job.targets;
            const values = batch.job.values;
            const fixed = batch.job.levels[0 .. count orelse 0].*;
            for (batch.entries, batch.entries.ptr + lookahead) |entry, upcoming| {
                var term: Panel = .splat(values[entry]);
                if (count == null) {
                    for (batch.job.levels[0..batch.job.level_count]) |level| term = term.times(.load(level.factor + column + level.indices[entry] * stride));
                } else inline for (fixed) |level| {
                    Panel.prefetch(level.factor + column + level.indices[upcoming] * stride);
                    term = term.times(.load(level.factor + column + level.indices[entry] * stride));
                }
                const row = batch.sums + column + targets[entry] * stride;
                term.plus(.load(row)).store(row);
            }
        }

        fn addCopies(job: *Self, range: pool.Range) void {
            for (0..job.parts - 1) |copy| simd.addScaled(T, job.out[range.start..range.end], 1, job.copies[copy * job.out.len ..][range.start..range.end]);
        }
    };
}
