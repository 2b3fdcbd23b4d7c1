//! A product whose c is one column. It reads a once, where it lies.

const pool = @import("../../runtime/pool.zig");
const packet = @import("../packet.zig");
const scalar = @import("../scalar.zig");
const View = @import("../view.zig").View;
const blend = @import("product.zig").blend;
const Product = @import("product.zig").Product;
const runs = @import("runs.zig");
const Workspace = @import("workspace.zig").Workspace;

/// The sums of a task, and the piece of b that it works on, each fit in L1.
const piece_bytes = 16 << 10;

pub fn Gemv(comptime T: type) type {
    return struct {
        product: *const Product(T),
        task_rows: usize,

        const Self = @This();
        const piece = piece_bytes / @sizeOf(T);

        pub fn multiply(team: Workspace, product: *const Product(T)) void {
            const a = product.a;
            const wanted = if (goesByColumns(a)) @max(piece / 4, a.rows / 64) else @max(8, pool.streaming_grain / a.cols);
            const job: Self = .{ .product = product, .task_rows = @min(piece, wanted) / 8 * 8 };
            team.limited(a.rows * a.cols, pool.streaming_grain).run(pool.rangeCount(a.rows, job.task_rows), &job, runTask);
        }

        fn goesByColumns(a: View(T)) bool {
            return a.stride == 1 and a.prefersColumns();
        }

        fn runTask(job: *const Self, task: usize, work: Workspace) void {
            const product = job.product;
            const first = task * job.task_rows;
            var a = product.a.rowRange(first, @min(product.a.rows, first + job.task_rows));
            // conj(a) · b = conj(a · conj(b))
            const conjugates = a.conjugated;
            a.conjugated = false;
            const sums = work.own().get(T, .left)[0..a.rows];
            const space = work.own().get(T, .right);
            View(T).ofColumn(sums).fill(scalar.of(T, 0));
            var term: usize = 0;
            while (term < a.cols) : (term += piece) {
                const part = a.columnRange(term, @min(a.cols, term + piece));
                const x = contiguous(space, product.b.rowRange(term, term + part.cols).conjugateIf(conjugates));
                if (goesByColumns(product.a)) {
                    addColumns(T, sums, part, x);
                } else if (part.hasContiguousRows()) {
                    addRows(sums, part, x);
                } else for (sums, 0..) |*sum, i| {
                    sum.* = scalar.add(sum.*, runs.dot(T, contiguous(space[piece..], part.rowRange(i, i + 1).transposed()), x, false));
                }
            }
            finish(product, product.c.rowRange(first, first + a.rows), sums, conjugates);
        }

        fn contiguous(space: []T, column: View(T)) []const T {
            if (column.stride == 1 and !column.conjugated) return column.column(0);
            View(T).ofColumn(space[0..column.rows]).copy(column);
            return space[0..column.rows];
        }

        fn finish(product: *const Product(T), c: View(T), sums: []T, conjugates: bool) void {
            const is_scaled = !scalar.equals(product.alpha, 1);
            if (c.stride == 1 and !conjugates and scalar.equals(product.beta, 1)) return runs.addScaled(T, c.column(0), product.alpha, sums);
            if (is_scaled) runs.scale(T, sums, scalar.conjIf(conjugates, product.alpha));
            if (scalar.equals(product.beta, 0)) return c.copy(View(T).ofColumn(sums).conjugateIf(conjugates));
            for (sums, 0..) |sum, i| c.at(i, 0).* = blend(T, product.beta, c.at(i, 0), scalar.conjIf(conjugates, sum));
        }

        /// Four rows share each load of x.
        fn addRows(sums: []T, a: View(T), x: []const T) void {
            const length = packet.lanes(T);
            const Packet = packet.Packet(T, length);
            const whole = x.len / length * length;
            var first: usize = 0;
            while (first + 4 <= a.rows) : (first += 4) {
                var dots: [4]Packet.Dot = @splat(.{});
                var at: usize = 0;
                while (at < whole) : (at += length) {
                    inline for (&dots, 0..) |*dot, i| dot.add(Packet.load(a.row(first + i).ptr + at), Packet.load(x.ptr + at));
                }
                inline for (dots, 0..) |dot, i| sums[first + i] = scalar.add(sums[first + i], dot.total(false));
                for (whole..x.len) |j| inline for (0..4) |i| {
                    sums[first + i] = scalar.add(sums[first + i], scalar.mul(a.row(first + i)[j], x[j]));
                };
            }
            for (sums[first..], first..) |*sum, i| sum.* = scalar.add(sum.*, runs.dot(T, a.row(i), x, false));
        }
    };
}

/// y ← y + a · x, for an `a` with contiguous columns. Four columns share each pass over y.
pub noinline fn addColumns(comptime T: type, y: []T, a: View(T), x: []const T) void {
    var j: usize = 0;
    while (j + 4 <= a.cols) : (j += 4) {
        runs.addCombination(T, 4, y, x[j..][0..4].*, .{ a.column(j).ptr, a.column(j + 1).ptr, a.column(j + 2).ptr, a.column(j + 3).ptr });
    }
    while (j < a.cols) : (j += 1) runs.addScaled(T, y, x[j], a.column(j));
}
