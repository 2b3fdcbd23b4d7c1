//! P · A = L · U with partial pivoting. L has a unit diagonal, and shares A's place with U.

const std = @import("std");
const errors = @import("../../runtime/errors.zig");
const memory = @import("../../runtime/memory.zig");
const pool = @import("../../runtime/pool.zig");
const gemm = @import("../blas/gemm.zig");
const addColumns = @import("../blas/gemv.zig").addColumns;
const runs = @import("../blas/runs.zig");
const Triangle = @import("../blas/triangular.zig").Triangle;
const Workspace = @import("../blas/workspace.zig").Workspace;
const scalar = @import("../scalar.zig");
const View = @import("../view.zig").View;
const panels = @import("panels.zig");
const screen = @import("screen.zig");

/// Step k exchanged row k with row `pivots[k]`. Returns the first pivot that is zero to working
/// precision, or else the number of pivots.
pub fn factor(comptime T: type, out: View(T), a: View(T), pivots: []u64) errors.Error!usize {
    const size = try screen.takeFinite(T, out, a);
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const work: Workspace = try .take(a.rows *| a.cols *| pivots.len / 4);
    defer work.release();
    const method: Method(T) = .{ .a = out, .pivots = pivots };
    try panels.sweep(T, work, &scratch, out, panels.usual_width, &method);
    work.run(pool.rangeCount(pivots.len, panels.usual_width), &method, Method(T).exchangeBehind);
    try screen.refuseOverflow(T, out);
    return firstLostPivot(T, out, size);
}

/// Exchanges row k with row `pivots[k]` for each k from `first` on, or undoes that.
pub fn exchangeRows(comptime T: type, a: View(T), pivots: []const u64, first: usize, undo: bool) void {
    if (a.step == 1) {
        for (first..pivots.len) |turn| {
            const k = if (undo) pivots.len - 1 - (turn - first) else turn;
            if (turn + 2 < pivots.len and !undo) runs.prefetch(T, a.row(pivots[turn + 2]));
            if (pivots[k] != k) runs.swap(T, a.row(k), a.row(pivots[k]));
        }
    } else for (0..a.cols) |j| for (first..pivots.len) |turn| {
        const k = if (undo) pivots.len - 1 - (turn - first) else turn;
        std.mem.swap(T, a.at(k, j), a.at(pivots[k], j));
    };
}

fn Method(comptime T: type) type {
    return struct {
        a: View(T),
        pivots: []u64,

        const Self = @This();

        pub fn factor(method: *const Self, work: Workspace, panel: panels.Panel(T)) bool {
            const copy = panel.copy;
            const pivots = method.pivots[panel.start..][0..copy.cols];
            halve(work, copy, pivots);
            for (pivots) |*pivot| pivot.* += panel.start;
            method.a.block(panel.start, panel.start, copy.rows, copy.cols).copy(copy);
            return true;
        }

        pub fn update(method: *const Self, work: Workspace, panel: panels.Panel(T), first: usize, end: usize) void {
            const right = method.a.columnRange(first, end);
            exchangeRows(T, right, method.pivots[0 .. panel.start + panel.copy.cols], panel.start, false);
            eliminate(work, method.a.block(panel.start, panel.start, panel.copy.rows, panel.copy.cols), right.from(panel.start, 0));
        }

        /// Later exchanges reach a panel only at the end, because tasks read it until then.
        fn exchangeBehind(method: *const Self, number: usize, _: Workspace) void {
            const end = @min(method.pivots.len, (number + 1) * panels.usual_width);
            exchangeRows(T, method.a.columnRange(number * panels.usual_width, end), method.pivots, end, false);
        }

        fn eliminate(work: Workspace, left: View(T), right: View(T)) void {
            const top = right.rowRange(0, left.cols);
            Triangle(T).apply(.{ .view = left.rowRange(0, left.cols), .is_lower = true, .unit_diagonal = true }, work, .solve, top);
            gemm.multiply(T, work, .subtracting(right.from(left.cols, 0), left.from(left.cols, 0), top));
        }

        fn halve(work: Workspace, panel: View(T), pivots: []u64) void {
            if (panel.cols <= panels.leaf_width) return factorLeaf(panel, pivots);
            const middle = panels.half(panel.cols);
            const left = panel.columnRange(0, middle);
            const right = panel.from(0, middle);
            halve(work, left, pivots[0..middle]);
            exchangeRows(T, right, pivots[0..middle], 0, false);
            eliminate(work, left, right);
            halve(work, right.from(middle, 0), pivots[middle..]);
            for (pivots[middle..]) |*pivot| pivot.* += middle;
            exchangeRows(T, left, pivots, middle, false);
        }

        /// Left-looking: a column takes all its updates in one pass.
        fn factorLeaf(panel: View(T), pivots: []u64) void {
            for (0..panel.cols) |j| {
                const column = panel.column(j);
                var negated: [panels.leaf_width]T = undefined;
                for (0..j) |i| {
                    for (0..i) |k| column[i] = scalar.add(column[i], scalar.mul(panel.at(i, k).*, negated[k]));
                    negated[i] = scalar.neg(column[i]);
                }
                addColumns(T, column[j..], panel.block(j, 0, panel.rows - j, j), negated[0..j]);
                pivots[j] = j + runs.positionOfLargest(T, column[j..]);
                exchangeRows(T, panel, pivots[0 .. j + 1], j, false);
                if (!scalar.equals(column[j], 0)) runs.divide(T, column[j + 1 ..], column[j]);
            }
        }
    };
}

/// Rounding moves uₖₖ by a few ε · Σ |lₖⱼ| |uⱼₖ|, so a smaller pivot may as well be zero. Unlike a
/// bound on the condition number, this test does not depend on how the rows and columns are scaled.
fn firstLostPivot(comptime T: type, factors: View(T), size: scalar.Real(T)) usize {
    const count = @min(factors.rows, factors.cols);
    for (0..count) |k| {
        const pivot = scalar.roughAbs(factors.get(k, k));
        if (pivot > @sqrt(scalar.epsilon(T)) * size) continue;
        var cancelled: f64 = 0;
        for (0..k) |j| cancelled += @as(f64, scalar.roughAbs(factors.get(k, j))) * scalar.roughAbs(factors.get(j, k));
        if (pivot <= @as(f64, @floatFromInt(@min(k, 16))) * scalar.epsilon(T) * cancelled) return k;
    }
    return count;
}
