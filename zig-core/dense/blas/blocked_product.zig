//! The loop nest of the matrix product. A task owns a rectangle of c. It packs a block of b into its
//! own L2, and passes a few rows of a over that at a time, so threads share nothing and never wait.
//! An entry's sum runs in the same order however c is cut.

const std = @import("std");
const cpu = @import("../../runtime/cpu.zig");
const pool = @import("../../runtime/pool.zig");
const simd = @import("../../runtime/simd.zig");
const scalar = @import("../scalar.zig");
const View = @import("../view.zig").View;
const micro_kernel = @import("micro_kernel.zig");
const Packed = @import("pack.zig").Packed;
const Product = @import("product.zig").Product;
const Buffers = @import("workspace.zig").Buffers;
const Workspace = @import("workspace.zig").Workspace;

const max_rows = micro_kernel.max_rows;
/// Real terms of each sum in one block. More would crowd a tile's rows of a out of L1.
const block_terms = 512;
/// Rows of a that are copied together when they are not contiguous.
const strip_rows = 24;
/// A block of b within this many bytes is used where it lies.
const unpacked_bytes = 16 << 10;

pub fn Blocked(comptime T: type) type {
    return struct {
        product: *const Product(T),
        /// The terms of each sum in one block.
        depth: usize,
        task_rows: usize,
        task_cols: usize,

        const Self = @This();
        const R = scalar.Real(T);
        const parts = scalar.parts(T);
        const Tile = micro_kernel.Tile(R);
        const panel_cols = Packed(T).width;
        const vector_cols = simd.lanes(R) / parts;
        const max_depth = block_terms / parts;

        /// A complex product has a real beta.
        pub fn multiply(team: Workspace, product: *const Product(T)) void {
            const c = product.c;
            const terms = product.a.cols;
            if (c.rows <= 64 and c.cols <= 32 and terms <= 64) {
                const whole: Self = .{ .product = product, .depth = terms, .task_rows = c.rows, .task_cols = c.cols };
                return whole.multiplyBlock(team.own(), .{ 0, c.rows }, .{ 0, c.cols }, 0);
            }
            const work = team.limited(product.multiplications() +| 8 * c.rows * c.cols, 1 << 17);
            const job = plan(product, work.members.len);
            work.run(pool.rangeCount(c.rows, job.task_rows) * pool.rangeCount(c.cols, job.task_cols), &job, runTask);
        }

        /// The tiles of `multiply` without its planning, which costs more than a product of order 8.
        pub inline fn multiplyInPlace(product: *const Product(T)) bool {
            const c = &product.c;
            const is_small = c.rows -% 2 < 63 and c.cols -% 2 < 31 and product.a.cols -% 1 < 64 and product.b.stride <= 64;
            if (!is_small or c.cols % vector_cols != 0 or c.step != 1 or product.a.step != 1 or product.b.step != 1 or product.part != .all or product.alpha == 0) return false;
            var tile: Tile = .{ .a = undefined, .a_stride = product.a.stride, .b = undefined, .b_stride = product.b.stride, .c = undefined, .c_stride = c.stride, .depth = product.a.cols, .alpha = product.alpha, .beta = product.beta };
            var row: usize = 0;
            while (row < c.rows) {
                const height = tileHeight(c.rows - row);
                tile.a = product.a.data + row * product.a.stride;
                var col: usize = 0;
                while (col < c.cols) : (col += panel_cols) {
                    tile.b = product.b.data + col;
                    tile.c = c.data + row * c.stride + col;
                    tile.run(height, @min(panel_cols, c.cols - col) / vector_cols);
                }
                row += height;
            }
            return true;
        }

        /// A tile of fewer than four rows would wait on its own sums.
        inline fn tileHeight(rows_left: usize) usize {
            return if (rows_left <= max_rows) rows_left else if (rows_left < max_rows + 4) rows_left - 4 else max_rows;
        }

        fn plan(product: *const Product(T), threads: usize) Self {
            const c = product.c;
            const depth = pool.rangeCount(product.a.cols, pool.rangeCount(product.a.cols, max_depth));
            const block_bytes = @min(1 << 20, cpu.levelTwoBytes() / 4 * 3);
            const widest = std.math.clamp(block_bytes / (depth * parts * Tile.max_cols * @sizeOf(R)), 1, 128);
            const panels = pool.rangeCount(c.cols, panel_cols);
            // Several tasks for each thread even out their speeds. Cutting columns repeats no packing.
            const wanted = if (threads == 1) 1 else 4 * threads;
            var across = @max(pool.rangeCount(panels, widest), @min(wanted, panels / 8));
            if (across > 1) across = @min(panels, pool.rangeCount(across, @min(threads, across)) * @min(threads, across));
            const down = std.math.clamp(c.rows / @as(usize, if (across >= threads) 256 else strip_rows), 1, pool.rangeCount(wanted, across));
            return .{
                .product = product,
                .depth = depth,
                .task_rows = pool.rangeCount(pool.rangeCount(c.rows, down), max_rows) * max_rows,
                .task_cols = pool.rangeCount(panels, across) * panel_cols,
            };
        }

        fn runTask(job: *const Self, task: usize, work: Workspace) void {
            const c = job.product.c;
            const across = pool.rangeCount(c.cols, job.task_cols);
            var rows: [2]usize = .{ task / across * job.task_rows, @min(c.rows, (task / across + 1) * job.task_rows) };
            const cols: [2]usize = .{ task % across * job.task_cols, @min(c.cols, (task % across + 1) * job.task_cols) };
            if (job.product.part == .lower) rows[0] = @max(rows[0], cols[0]);
            if (job.product.part == .upper) rows[1] = @min(rows[1], cols[1]);
            if (rows[0] >= rows[1]) return;
            var first_term: usize = 0;
            while (first_term < job.product.a.cols) : (first_term += job.depth) job.multiplyBlock(work.own(), rows, cols, first_term);
        }

        /// Columns of c, and where their panels of b are.
        const Panels = struct { start: usize, end: usize, data: [*]const R, stride: usize, distance: usize };

        noinline fn multiplyBlock(job: *const Self, buffers: *Buffers, rows: [2]usize, cols: [2]usize, first_term: usize) void {
            const product = job.product;
            const depth = @min(job.depth, product.a.cols - first_term);
            const b = product.b.block(first_term, cols[0], depth, cols[1] - cols[0]);
            const reads_in_place = parts == 1 and b.step == 1 and depth * b.stride * @sizeOf(T) <= unpacked_bytes;
            const in_place = if (reads_in_place) b.cols / vector_cols * vector_cols else 0;
            if (in_place < b.cols) Packed(T).pack(buffers.get(R, .right), b.columnRange(in_place, b.cols), product.alpha, product.a.conjugated);
            const groups: [2]Panels = .{
                .{ .start = cols[0], .end = cols[0] + in_place, .data = @ptrCast(b.data), .stride = b.stride, .distance = Tile.max_cols },
                .{ .start = cols[0] + in_place, .end = cols[1], .data = buffers.get(R, .right).ptr, .stride = Tile.max_cols, .distance = Packed(T).panelLength(depth) },
            };
            var tile: Tile = undefined;
            tile.depth = depth * parts;
            tile.alpha = if (parts == 1) product.alpha else 1;
            tile.beta = if (first_term == 0) scalar.re(product.beta) else 1;

            var a = product.a.columnRange(first_term, first_term + depth);
            a.conjugated = false;
            const copies = !a.hasContiguousRows();
            var row = rows[0];
            while (row < rows[1]) {
                var strip = a.rowRange(row, if (copies) @min(rows[1], row + strip_rows) else rows[1]);
                if (copies) {
                    const copied: View(T) = .{ .data = buffers.get(T, .left).ptr, .rows = strip.rows, .cols = depth, .stride = max_depth + 64 / @sizeOf(T) };
                    copied.copy(strip);
                    strip = copied;
                }
                tile.a_stride = strip.stride * parts;
                var done: usize = 0;
                while (done < strip.rows) {
                    const height = tileHeight(strip.rows - done);
                    tile.a = @ptrCast(strip.row(done).ptr);
                    for (&groups) |*panels| multiplyRows(product, &tile, panels, row + done, height);
                    done += height;
                }
                row += strip.rows;
            }
        }

        inline fn multiplyRows(product: *const Product(T), tile: *Tile, panels: *const Panels, row: usize, height: usize) void {
            tile.b = panels.data;
            tile.b_stride = panels.stride;
            const is_plain = product.c.step == 1 and product.part == .all;
            var col = panels.start;
            while (col < panels.end) : ({
                col += panel_cols;
                tile.b += panels.distance;
            }) {
                const width = @min(panel_cols, panels.end - col);
                if (is_plain and width % vector_cols == 0) {
                    tile.c = @ptrCast(product.c.at(row, col));
                    tile.c_stride = product.c.stride * parts;
                    tile.run(height, width / vector_cols);
                } else multiplyEdge(product, tile, .{ row, col }, height, width);
            }
        }

        /// A tile that is ragged, strided or on the diagonal goes through a copy.
        noinline fn multiplyEdge(product: *const Product(T), tile: *Tile, corner: [2]usize, height: usize, width: usize) void {
            const row, const col = corner;
            const top = product.part.columns(row, col, col + width);
            const bottom = product.part.columns(row + height - 1, col, col + width);
            if (top[0] == top[1] and bottom[0] == bottom[1]) return;
            const is_whole = top[1] - top[0] == width and bottom[1] - bottom[0] == width;
            const c = product.c.block(row, col, height, width);
            var storage: [max_rows * panel_cols]T align(64) = undefined;
            const is_direct = is_whole and c.step == 1 and width % vector_cols == 0;
            const out: View(T) = if (is_direct) c else .{ .data = &storage, .rows = height, .cols = width, .stride = panel_cols };
            if (!is_direct and tile.beta != 0) {
                storage = @splat(scalar.of(T, 0));
                out.copy(c);
            }
            tile.c = @ptrCast(out.data);
            tile.c_stride = out.stride * parts;
            tile.run(height, pool.rangeCount(width, vector_cols));
            if (is_direct) return;
            if (is_whole) return c.copy(out);
            for (0..height) |i| {
                const kept = product.part.columns(row + i, col, col + width);
                for (kept[0] - col..kept[1] - col) |j| c.at(i, j).* = out.at(i, j).*;
            }
        }
    };
}
