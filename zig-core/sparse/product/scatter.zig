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
const packet = @import("../../dense/packet.zig");
const scalar = @import("../../dense/scalar.zig");
const SparseMatrix = @import("../matrix.zig").SparseMatrix;
const tiling = @import("../tiles.zig");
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

/// Not for CSR without `transpose`, whose rows need no scatter.
pub fn multiply(comptime T: type, scratch: *memory.Scratch, a: *const SparseMatrix, transpose: bool, terms: shared.Terms(T)) errors.Error!void {
    var plan: Plan = .{ .a = a, .transpose = transpose, .parts = std.math.floorPowerOfTwo(usize, std.math.clamp(a.nnz() >> @as(u6, if (terms.c.cols == 1) 14 else 12), 1, max_parts)) };
    plan.make(terms.c.rows);
    const job: Job(T) = .{ .plan = &plan, .terms = terms, .buffers = if (plan.buffer_rows == 0) &.{} else try scratch.alloc(T, plan.buffer_rows *| terms.c.cols) };
    pool.Team.forWork(a.nnz() *| terms.c.cols).run(plan.parts, &job, Job(T).runPart);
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
            if (scalar.equals(job.terms.beta, 0)) {
                owned.fill(job.terms.beta);
            } else if (c.stride == c.cols) {
                runs.scale(T, owned.data[0 .. owned.rows * c.cols], job.terms.beta);
            } else for (0..owned.rows) |row| runs.scale(T, owned.row(row), job.terms.beta);
            simd.fill(scalar.Real(T), runs.reals(T, job.buffers[window.buffer_row * c.cols ..][0 .. (@min(window.owned, window.high) -| window.low) * c.cols]), 0);

            const share: pool.Range = .part(plan.a.nnz(), plan.parts, part);
            var tiles: tiling.Tiles = undefined;
            tiles.begin(plan.a, share.start, share.end);
            while (tiles.next()) |tile| {
                const oriented: tiling.Tile = if (plan.transpose) .{ .first = tile.first, .rows = tile.columns, .columns = tile.rows } else tile;
                shared.forPanels(T, c.cols, addTile, .{ job, window, oriented });
            }
        }

        fn addTile(comptime width: usize, first_column: usize, job: *const Self, window: Window, tile: tiling.Tile) void {
            const Panel = packet.Packet(T, width);
            const terms = job.terms;
            // A table in place of a branch, which entries in no order would mispredict.
            const bases: [2]usize = .{
                @intFromPtr(job.buffers.ptr) +% ((window.buffer_row -% window.low) *% terms.c.cols +% first_column) *% @sizeOf(T),
                @intFromPtr(terms.c.data + first_column),
            };
            const strides: [2]usize = .{ terms.c.cols * @sizeOf(T), terms.c.stride * @sizeOf(T) };
            const b = terms.b.data + first_column;
            for (tile.rows, tile.columns, job.plan.a.values.items(T)[tile.first..][0..tile.rows.len]) |row, column, value| {
                const side = @intFromBool(row >= window.owned);
                const out: [*]T = @ptrFromInt(bases[side] +% row * strides[side]);
                const factor: Panel.Factor = .of(scalar.mul(terms.alpha, scalar.conjIf(terms.conjugate, value)));
                Panel.store(out, factor.multiplyAdd(Panel.load(b + column * terms.b.stride), Panel.load(out)));
            }
        }

        fn addBuffers(job: *const Self, range: pool.Range) void {
            const c = job.terms.c;
            for (job.plan.windows[1..job.plan.parts]) |window| {
                var row = @max(range.start, window.low);
                const end = @min(range.end, window.owned, window.high);
                const rows_at_once = if (c.stride == c.cols) end -| row else 1;
                while (row < end) : (row += rows_at_once) {
                    const length = rows_at_once * c.cols;
                    const buffer = job.buffers[(window.buffer_row + row - window.low) * c.cols ..][0..length];
                    simd.addScaled(scalar.Real(T), runs.reals(T, c.data[row * c.stride ..][0..length]), 1, runs.reals(T, buffer));
                }
            }
        }
    };
}
