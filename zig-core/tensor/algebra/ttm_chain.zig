//! A tensor times a matrix in every mode but one: y[i, :] = Σ x[i, j, k, …] · (b[j, :] ⊗ c[k, :] ⊗ …).
//! Entries that share j are summed first, so each Kronecker product is taken once for a whole fibre.

const std = @import("std");
const errors = @import("../../runtime/errors.zig");
const memory = @import("../../runtime/memory.zig");
const pool = @import("../../runtime/pool.zig");
const simd = @import("../../runtime/simd.zig");
const Index = @import("../../storage/dtype.zig").Index;
const MatrixData = @import("../../dense/matrix.zig").MatrixData;
const CsfTensor = @import("../csf_tensor.zig").CsfTensor;
const CsfTree = @import("../csf_tensor.zig").CsfTree;
const Walk = @import("../csf_walk.zig").Walk;
const mttkrp = @import("../mttkrp.zig");
const runs = @import("../runs.zig");
const sparse_tensor = @import("../sparse_tensor.zig");
const max_order = sparse_tensor.max_order;
const Error = errors.Error;

const max_batch = 32;
const tile_rows = 4;

/// out ← the rows of the result from `first_row` on, with the last mode varying fastest along a row.
pub fn multiply(out: MatrixData, tensor: *const CsfTensor, factors: [*]const MatrixData, mode: u32, first_row: u64) Error!void {
    try tensor.checkFlat();
    try sparse_tensor.checkMode(mode, tensor.order);
    var columns: u64 = 1;
    for (factors[0..tensor.order], 0..) |factor, other| if (other != mode) {
        try mttkrp.checkFactor(factor, other, tensor.shape[other], factor.cols, tensor.dtype);
        columns *|= factor.cols;
    };
    try out.check(tensor.dtype);
    try out.checkShape(@min(out.rows, tensor.shape[mode] -| first_row), columns, "the output");
    if (out.column_stride != 1) return errors.fail(@src(), .unsupported, "Expected contiguous rows in the output", .{});
    if (out.rows > 0 and out.cols > 0) try tensor.dtype.withReal(fill, .{ out, &tensor.trees[mode], factors, first_row });
}

fn compare(row: u64, index: Index) std.math.Order {
    return std.math.order(row, index);
}

fn fill(comptime T: type, out: MatrixData, tree: *const CsfTree, factors: [*]const MatrixData, first_row: u64) Error!void {
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const first_slice = std.sort.lowerBound(Index, tree.sliceIndices(), first_row, compare);
    const end_slice = std.sort.lowerBound(Index, tree.sliceIndices(), first_row + out.rows, compare);
    if (end_slice - first_slice < out.rows) for (0..out.rows) |row| @memset(out.elements(T)[row * out.stride ..][0..out.cols], 0);
    const offsets = tree.offsets.items(u64)[first_slice .. end_slice + 1];
    const count = offsets[offsets.len - 1] - offsets[0];
    var job: Job(T) = .{ .out = out, .first_row = first_row, .offsets = offsets, .slices = tree.sliceIndices()[first_slice..end_slice], .values = tree.values.items(T), .depth = tree.levels - 1 };
    var size: usize = 1;
    for (1..tree.levels) |from_last| {
        const number = tree.levels - from_last;
        const factor = factors[tree.modes[number]];
        const width = simd.paddedWidth(factor.cols);
        const batch = std.math.clamp(4096 / size, 1, max_batch);
        job.levels[number - 1] = .{ .indices = tree.indices[number].items(Index).ptr, .factor = try mttkrp.panelRows(T, &scratch, factor, false), .rank = factor.cols, .width = width, .child_size = size, .batch = batch, .buffer = job.space };
        job.space += simd.paddedWidth(batch * size);
        size *= if (from_last == 1) width else factor.cols;
        if (from_last > 1) continue;
        job.leaves = .{ .level_count = 1, .values = job.values.ptr, .width = width, .factor_rows = factor.rows };
        job.leaves.levels[0] = .{ .indices = job.levels[number - 1].indices, .factor = job.levels[number - 1].factor };
    }
    job.row_buffer = job.space;
    job.space = std.mem.alignForward(usize, job.space + size, 32);
    job.task_count = @min(count, std.math.clamp(count * (16 + size) >> 17, 1, @min(256, (1 << 24) / out.cols + 1)));
    const team: pool.Team = .{ .size = @min(job.task_count, pool.threadCount()) };
    job.buffers = try scratch.alloc(T, team.size * job.space);
    job.tails = try scratch.alloc(T, job.task_count * out.cols);
    team.run(job.task_count, &job, Job(T).run);
    for (0..job.task_count) |task| {
        const start, _, const slice = job.share(task);
        if (start > offsets[slice]) simd.addScaled(T, job.row(slice), 1, job.tails[task * out.cols ..][0..out.cols]);
    }
}

/// Tasks have equal numbers of entries. One that starts inside a slice sums that part in its own tail.
fn Job(comptime T: type) type {
    return struct {
        out: MatrixData,
        first_row: u64,
        offsets: []const u64,
        slices: []const Index,
        values: []const T,
        depth: usize,
        levels: [max_order]Level = undefined,
        leaves: Walk(T) = undefined,
        task_count: usize = 0,
        /// Each member of the team has `space` elements, with a part for each level and one for a row.
        buffers: []T = &.{},
        space: usize = 0,
        row_buffer: usize = 0,
        tails: []T = &.{},

        const Self = @This();
        const Level = struct { indices: [*]const Index, factor: [*]const T, rank: usize, width: usize, child_size: usize, batch: usize, buffer: usize };

        /// Its entries, and the slice of the first.
        fn share(job: *const Self, task: usize) [3]usize {
            const range: pool.Range = .part(job.offsets[job.offsets.len - 1] - job.offsets[0], job.task_count, task);
            const start = job.offsets[0] + range.start;
            return .{ start, job.offsets[0] + range.end, runs.firstFrom(job.offsets, 0, start + 1) - 1 };
        }

        fn row(job: *const Self, slice: usize) []T {
            return job.out.elements(T)[(job.slices[slice] - job.first_row) * job.out.stride ..][0..job.out.cols];
        }

        fn run(job: *Self, task: usize, member: usize) void {
            const space = job.buffers[member * job.space ..].ptr;
            var start, const end, var slice = job.share(task);
            while (start < end) : (slice += 1) {
                const stop = @min(end, job.offsets[slice + 1]);
                const out = if (start > job.offsets[slice]) job.tails[task * job.out.cols ..][0..job.out.cols] else job.row(slice);
                defer start = stop;
                if (job.depth == 0) {
                    out[0] = job.values[start];
                    continue;
                }
                const last = &job.levels[job.depth - 1];
                const sums = if (last.rank == last.width) out.ptr else space + job.row_buffer;
                job.sumLevel(0, start, stop, sums, space);
                if (last.rank < last.width) for (0..out.len / last.rank) |part| @memcpy(out[part * last.rank ..][0..last.rank], sums + part * last.width);
            }
        }

        /// out ← Σ over the level's distinct indices j of u[j, :] ⊗ (the sum of the levels below).
        fn sumLevel(job: *const Self, number: usize, start: usize, end: usize, out: [*]T, space: [*]T) void {
            if (number + 1 == job.depth) return job.leaves.sumRanges(&.{ start, end }, out);
            const level = &job.levels[number];
            const children = space + level.buffer;
            var bounds: [max_batch + 1]u64 = undefined;
            var rows: [max_batch][*]const T = undefined;
            var entry = start;
            while (entry < end) {
                const is_first = entry == start;
                var count: usize = 0;
                bounds[0] = entry;
                while (entry < end and count < level.batch) {
                    entry += 1;
                    bounds[count + 1] = entry;
                    count += @intFromBool((entry == end) | (level.indices[entry] != level.indices[entry - 1]));
                }
                for (rows[0..count], bounds[0..count]) |*factor_row, first| factor_row.* = level.factor + level.indices[first] * level.width;
                if (number + 2 == job.depth) {
                    job.leaves.sumRanges(bounds[0 .. count + 1], children);
                } else for (0..count) |child| job.sumLevel(number + 1, bounds[child], bounds[child + 1], children + child * level.child_size, space);
                simd.forPanels(T, if (simd.register_count == 32) 4 else 2, level.child_size, Outer{ .out = out, .rows = rows[0..count], .children = children, .level = level, .is_first = is_first }, Outer.addPanel);
            }
        }

        /// out[r, :] += Σ rows[c][r] · children[c, :]. A tile may read the padding of a row, but stores none.
        const Outer = struct {
            out: [*]T,
            rows: []const [*]const T,
            children: [*]const T,
            level: *const Level,
            is_first: bool,

            fn addPanel(comptime width: usize, column: usize, outer: Outer) void {
                const Panel = simd.Panel(T, width);
                const size = outer.level.child_size;
                var first: usize = 0;
                while (first < outer.level.rank) : (first += tile_rows) {
                    var sums: [tile_rows]Panel = @splat(.splat(0));
                    for (outer.rows, 0..) |factor_row, child| {
                        const panel: Panel = .load(outer.children + child * size + column);
                        inline for (&sums, 0..) |*sum, r| sum.* = sum.plusProduct(.splat(factor_row[first + r]), panel);
                    }
                    inline for (sums, 0..) |sum, r| if (first + r < outer.level.rank) {
                        const place = outer.out + (first + r) * size + column;
                        (if (outer.is_first) sum else sum.plus(.load(place))).store(place);
                    };
                }
            }
        };
    };
}
