//! b ← t⁻¹ · b and b ← t · b for a triangular t. Halving t puts almost all the work in products.

const pool = @import("../../runtime/pool.zig");
const packet = @import("../packet.zig");
const scalar = @import("../scalar.zig");
const View = @import("../view.zig").View;
const gemm = @import("gemm.zig");
const runs = @import("runs.zig");
const Workspace = @import("workspace.zig").Workspace;

const leaf_order = 16;
const task_cols = 128;

pub const Action = enum { solve, multiply };

pub fn Triangle(comptime T: type) type {
    return struct {
        view: View(T),
        is_lower: bool,
        unit_diagonal: bool = false,

        const Self = @This();
        const Job = struct { triangle: Self, action: Action, b: View(T) };

        pub fn apply(triangle: Self, work: Workspace, action: Action, b: View(T)) void {
            if (b.isEmpty()) return;
            work.run(pool.rangeCount(b.cols, task_cols), &Job{ .triangle = triangle, .action = action, .b = b }, applyToColumns);
        }

        fn applyToColumns(job: *const Job, task: usize, work: Workspace) void {
            job.triangle.halve(work, job.action, job.b.columnRange(task * task_cols, @min(job.b.cols, (task + 1) * task_cols)));
        }

        fn diagonalBlock(triangle: Self, range: [2]usize) Self {
            const order = range[1] - range[0];
            return .{ .view = triangle.view.block(range[0], range[0], order, order), .is_lower = triangle.is_lower, .unit_diagonal = triangle.unit_diagonal };
        }

        fn halve(triangle: Self, work: Workspace, action: Action, b: View(T)) void {
            if (b.rows <= leaf_order) return triangle.applyLeaf(action, b);
            const middle = pool.rangeCount(b.rows / 2, leaf_order) * leaf_order;
            // The rows of `driven` depend on those of `free`.
            const free: [2]usize = if (triangle.is_lower) .{ 0, middle } else .{ middle, b.rows };
            const driven: [2]usize = if (triangle.is_lower) .{ middle, b.rows } else .{ 0, middle };
            const first, const last = if (action == .solve) [_][2]usize{ free, driven } else [_][2]usize{ driven, free };
            triangle.diagonalBlock(first).halve(work, action, b.rowRange(first[0], first[1]));
            gemm.multiply(T, work, .{
                .c = b.rowRange(driven[0], driven[1]),
                .a = triangle.view.rowRange(driven[0], driven[1]).columnRange(free[0], free[1]),
                .b = b.rowRange(free[0], free[1]),
                .alpha = scalar.of(T, if (action == .solve) -1 else 1),
                .beta = scalar.of(T, 1),
            });
            triangle.diagonalBlock(last).halve(work, action, b.rowRange(last[0], last[1]));
        }

        /// Substitution on a copy of a few columns at a time, which makes every layout contiguous.
        noinline fn applyLeaf(triangle: Self, action: Action, b: View(T)) void {
            const length = packet.lanes(T);
            const vectors = 8;
            const Packet = packet.Packet(T, length);
            var storage: [leaf_order][vectors * length]T align(64) = undefined;
            var start: usize = 0;
            while (start < b.cols) : (start += vectors * length) {
                const part = b.columnRange(start, @min(b.cols, start + vectors * length));
                const copy: View(T) = .{ .data = &storage[0], .rows = b.rows, .cols = part.cols, .stride = vectors * length };
                if (part.cols < vectors * length) @memset(storage[0..b.rows], @splat(scalar.of(T, 0)));
                copy.copy(part);
                for (0..b.rows) |turn| {
                    const i = if (triangle.is_lower == (action == .solve)) turn else b.rows - 1 - turn;
                    const row = storage[i][0 .. pool.rangeCount(part.cols, length) * length];
                    if (action == .multiply and !triangle.unit_diagonal) runs.scale(T, row, triangle.view.get(i, i));
                    var sums: [vectors]Packet.Lanes = undefined;
                    inline for (&sums, 0..) |*sum, vector| sum.* = Packet.load(row.ptr + vector * length);
                    for (if (triangle.is_lower) 0 else i + 1..if (triangle.is_lower) i else b.rows) |j| {
                        const entry = triangle.view.get(i, j);
                        const factor: Packet.Factor = .of(if (action == .solve) scalar.neg(entry) else entry);
                        inline for (&sums, 0..) |*sum, vector| sum.* = factor.multiplyAdd(Packet.load(storage[j][vector * length ..]), sum.*);
                    }
                    inline for (sums, 0..) |sum, vector| Packet.store(row.ptr + vector * length, sum);
                    if (action == .solve and !triangle.unit_diagonal) runs.divide(T, row, triangle.view.get(i, i));
                }
                part.copy(copy);
            }
        }
    };
}
