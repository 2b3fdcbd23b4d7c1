//! c[i, :] += a[i, j] · b[j, :] for entries in any order: transposes, HiCOO and unsorted COO.
//! The entries are cut into equal parts. A part owns the rows of c past all that earlier parts reach,
//! and sums the others in a buffer that is added afterwards. The parts depend on the matrix alone.

const std = @import("std");
const errors = @import("../../runtime/errors.zig");
const memory = @import("../../runtime/memory.zig");
const pool = @import("../../runtime/pool.zig");
const simd = @import("../../runtime/simd.zig");
const Index = @import("../../storage/dtype.zig").Index;
const runs = @import("../../dense/blas/runs.zig");
const scalar = @import("../../dense/scalar.zig");
const SparseMatrix = @import("../matrix.zig").SparseMatrix;
const tiling = @import("../tiles.zig");
const scatter_loops = @import("scatter_loops.zig");
const shared = @import("terms.zig");

const max_parts = 64;

/// The part's entries reach the rows from `low` up to `high`. It owns those from `owned` on.
const Window = struct { low: usize, high: usize, owned: usize = 0, buffer_row: usize = 0 };

const Plan = struct {
    a: *const SparseMatrix,
    transpose: bool,
    parts: usize,
    windows: [max_parts]Window = undefined,
    buffer_rows: usize = 0,

    /// Neighbouring parts are merged until the buffers are small beside the work.
    noinline fn make(plan: *Plan, output_rows: usize) void {
        plan.windows[0] = .{ .low = 0, .high = output_rows };
        if (plan.parts == 1) return;
        pool.Team.forWork(plan.a.nnz()).run(plan.parts, plan, measure);
        while (true) {
            var reached: usize = 0;
            plan.buffer_rows = 0;
            for (plan.windows[0..plan.parts]) |*window| {
                window.* = .{ .low = window.low, .high = window.high, .owned = reached, .buffer_row = plan.buffer_rows };
                plan.buffer_rows += @min(reached, window.high) -| window.low;
                reached = @max(reached, window.high);
            }
            if (plan.buffer_rows <= plan.a.nnz() / @as(usize, if (plan.parts == 2) 2 else 8)) return;
            plan.parts /= 2;
            for (0..plan.parts) |part| {
                const pair = plan.windows[2 * part ..][0..2].*;
                plan.windows[part] = .{ .low = @min(pair[0].low, pair[1].low), .high = @max(pair[0].high, pair[1].high) };
            }
        }
    }

    fn measure(plan: *Plan, part: usize, _: usize) void {
        const a = plan.a;
        const share: pool.Range = .part(a.nnz(), plan.parts, part);
        const first, const end = if (a.format == .hicoo) [2]usize{ tiling.groupAt(a.starts(), share.start), tiling.groupAt(a.starts(), share.end - 1) + 1 } else .{ share.start, share.end };
        const indices = (if (plan.transpose) a.columns() else a.row_indices.items(Index))[first..end];
        var low: Index = std.math.maxInt(Index);
        var high: Index = 0;
        var at: usize = 0;
        inline for (.{ simd.lanes(Index), 1 }) |length| {
            var lows: @Vector(length, Index) = @splat(low);
            var highs: @Vector(length, Index) = @splat(high);
            while (at + length <= indices.len) : (at += length) {
                lows = @min(lows, simd.load(length, indices[at..]));
                highs = @max(highs, simd.load(length, indices[at..]));
            }
            low = @reduce(.Min, lows);
            high = @reduce(.Max, highs);
        }
        const bits: u6 = @intCast(a.block_bits);
        plan.windows[part] = .{ .low = @as(usize, low) << bits, .high = @min((@as(usize, high) + 1) << bits, if (plan.transpose) a.cols else a.rows) };
    }
};

/// Not for CSR without `transpose`, whose rows need no scatter. The buffers take the stride of c.
pub fn multiply(comptime T: type, scratch: *memory.Scratch, a: *const SparseMatrix, transpose: bool, terms: shared.Terms(T)) errors.Error!void {
    var plan: Plan = .{ .a = a, .transpose = transpose, .parts = std.math.floorPowerOfTwo(usize, std.math.clamp(a.nnz() >> @as(u6, if (terms.c.cols == 1) 14 else 12), 1, max_parts)) };
    plan.make(terms.c.rows);
    const job: Job(T) = .{ .plan = &plan, .terms = terms, .buffers = if (plan.buffer_rows == 0) &.{} else try scratch.alloc(T, plan.buffer_rows *| terms.c.stride) };
    pool.Team.forWork(a.nnz() *| terms.c.cols).runInStretches(plan.parts, &job, Job(T).runPart);
    if (plan.buffer_rows > 0) pool.forRanges(terms.c.rows, pool.streaming_grain / terms.c.cols + 1, &job, Job(T).addBuffers);
}

fn Job(comptime T: type) type {
    return struct {
        plan: *const Plan,
        terms: shared.Terms(T),
        buffers: []T,

        const Self = @This();

        fn runPart(job: *const Self, part: usize, _: usize) void {
            const plan = job.plan;
            const c = job.terms.c;
            const window = plan.windows[part];
            const owned = c.rowRange(window.owned, if (part + 1 < plan.parts) plan.windows[part + 1].owned else c.rows);
            const lines = if (c.stride == c.cols) @min(1, owned.rows) else owned.rows;
            for (0..lines) |line| {
                const items = owned.data[line * c.stride ..][0 .. owned.rows / lines * c.cols];
                if (scalar.equals(job.terms.beta, 0)) simd.fill(scalar.Real(T), runs.reals(T, items), 0) else runs.scale(T, items, job.terms.beta);
            }
            const buffer = job.buffers[window.buffer_row * c.stride ..][0 .. (@min(window.owned, window.high) -| window.low) * c.stride];
            simd.fill(scalar.Real(T), runs.reals(T, buffer), 0);
            const target: scatter_loops.Target(T) = .{ .c = c.data, .stride = c.stride, .owned = window.owned, .to_buffer = @intFromPtr(buffer.ptr) -% window.low * c.stride * @sizeOf(T) -% @intFromPtr(c.data) };
            scatter_loops.add(T, plan.a, plan.transpose, .part(plan.a.nnz(), plan.parts, part), target, job.terms);
        }

        fn addBuffers(job: *const Self, range: pool.Range) void {
            const c = job.terms.c;
            for (job.plan.windows[1..job.plan.parts]) |window| {
                var row = @max(range.start, window.low);
                const end = @min(range.end, window.owned, window.high);
                const rows_at_once = if (c.stride == c.cols) end -| row else 1;
                while (row < end) : (row += rows_at_once) {
                    const length = rows_at_once * c.cols;
                    const buffer = job.buffers[(window.buffer_row + row - window.low) * c.stride ..][0..length];
                    simd.addScaled(scalar.Real(T), runs.reals(T, c.data[row * c.stride ..][0..length]), 1, runs.reals(T, buffer));
                }
            }
        }
    };
}
