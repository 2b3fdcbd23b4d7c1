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
const Columns = @import("columns.zig").Columns;
const entry_batch = @import("entry_batch.zig");
const SparseTensor = @import("sparse_tensor.zig").SparseTensor;
const max_order = @import("sparse_tensor.zig").max_order;

const max_parts = 64;
const batch_size = 512;
const lookahead = entry_batch.lookahead;
const sample_size = 4096;

/// `out` and `factors` have padded rows of one width.
pub fn accumulate(comptime T: type, scratch: *memory.Scratch, out: []T, tensor: *const SparseTensor, operands: entry_batch.Operands(T)) errors.Error!void {
    const mode = operands.mode;
    const rows = tensor.shape[mode];
    const width = out.len / rows;
    const team: pool.Team = .forWork(tensor.nnz() * width / simd.row_multiple + rows);
    const parts = std.math.floorPowerOfTwo(usize, std.math.clamp(tensor.nnz() / @max(16 * rows, 1 << 14), 1, max_parts));
    var job: Job(T) = .{
        .targets = tensor.coordinates(mode),
        .batch = .init(operands, width, tensor.sizes(), Columns.of(tensor).indices[0..tensor.order], tensor.values.items(T).ptr),
        .width = width,
        .out = out,
        .copies = try scratch.alloc(T, (parts - 1) * out.len),
        .parts = parts,
        .row_bounds = try scratch.alloc(Index, pool.rangeCount(team.size, parts) + 1),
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
        batch: entry_batch.Batch(T),
        width: usize,
        out: []T,
        copies: []T,
        parts: usize,
        row_bounds: []Index,

        const Self = @This();

        fn run(job: *Self, task: usize, _: usize) void {
            const range: pool.Range = .part(job.targets.len, job.parts, task % job.parts);
            const low, const high = job.row_bounds[task / job.parts ..][0..2].*;
            const sums = if (range.number == 0) job.out else job.copies[(range.number - 1) * job.out.len ..];
            @memset(sums[low * job.width .. high * job.width], 0);
            if (job.row_bounds.len > 2) return job.addOwnRows(sums.ptr, range, low, high);
            var batch = job.batch;
            const last_prefetching = @max(range.start, range.end -| lookahead);
            var start = range.start;
            while (start < last_prefetching) : (start += batch_size) batch.add(sums.ptr, start, @min(last_prefetching, start + batch_size));
            batch.prefetches = false;
            batch.add(sums.ptr, last_prefetching, range.end);
        }

        /// Copies the entries of the rows from `low` up to `high` into a batch of their own.
        fn addOwnRows(job: *const Self, sums: [*]T, range: pool.Range, low: Index, high: Index) void {
            const whole = &job.batch;
            var indices: [max_order][batch_size + lookahead]Index = undefined;
            var values: [batch_size]T = undefined;
            var batch = whole.*;
            batch.values = &values;
            batch.targets = &indices[batch.level_count];
            for (batch.levels[0..batch.level_count], 0..) |*level, number| level.indices = &indices[number];
            var entries: [batch_size]usize = undefined;
            var start = range.start;
            while (start < range.end) : (start += batch_size) {
                var count: usize = 0;
                for (start..@min(range.end, start + batch_size)) |entry| {
                    entries[count] = entry;
                    count += @intFromBool(job.targets[entry] -% low < high - low);
                }
                for (indices[0 .. whole.level_count + 1], 0..) |*own, number| {
                    const source = if (number < whole.level_count) whole.levels[number].indices else whole.targets;
                    for (own[0..count], entries[0..count]) |*index, entry| index.* = source[entry];
                    own[count..][0..lookahead].* = @splat(0);
                }
                for (values[0..count], entries[0..count]) |*value, entry| value.* = whole.values[entry];
                batch.add(sums, 0, count);
            }
        }

        fn addCopies(job: *Self, range: pool.Range) void {
            for (0..job.parts - 1) |copy| simd.addScaled(T, job.out[range.start..range.end], 1, job.copies[copy * job.out.len ..][range.start..range.end]);
        }
    };
}
