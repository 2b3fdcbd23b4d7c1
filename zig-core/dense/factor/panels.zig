//! The right-looking sweep that LU, Cholesky and QR share. A panel of columns is factored in a
//! column-major copy, and then updates the columns to its right. One task updates and factors the
//! next panel while the others update the rest, so no thread waits for a panel.

const errors = @import("../../runtime/errors.zig");
const memory = @import("../../runtime/memory.zig");
const pool = @import("../../runtime/pool.zig");
const Workspace = @import("../blas/workspace.zig").Workspace;
const View = @import("../view.zig").View;

/// The columns in a panel of LU and Cholesky.
pub const usual_width = 96;
/// Panels are halved down to this many columns.
pub const leaf_width = 8;
const task_cols = 128;

pub fn half(columns: usize) usize {
    return pool.rangeCount(columns / 2, leaf_width) * leaf_width;
}

/// The copy of the columns from `start`, from row `start` down.
pub fn Panel(comptime T: type) type {
    return struct { start: usize, copy: View(T) };
}

/// `method.factor(work, panel)` works on the copy, puts the result in `a`, and tells whether to go on.
/// `method.update(work, panel, first, end)` applies it to those columns of `a`.
pub fn sweep(comptime T: type, work: Workspace, scratch: *memory.Scratch, a: View(T), width: usize, method: anytype) errors.Error!void {
    const Step = struct {
        method: @TypeOf(method),
        a: View(T),
        width: usize,
        copies: View(T),
        panel: Panel(T) = undefined,
        /// The columns of the next panel.
        next: [2]usize = undefined,
        goes_on: bool = true,

        fn panelAt(step: *const @This(), start: usize) Panel(T) {
            const cols = @min(step.width, @min(step.a.rows, step.a.cols) - start);
            return .{ .start = start, .copy = step.copies.block(0, start / step.width % 2 * step.width, step.a.rows - start, cols) };
        }

        noinline fn factor(step: *@This(), team: Workspace, start: usize) void {
            const panel = step.panelAt(start);
            panel.copy.copy(step.a.block(start, start, panel.copy.rows, panel.copy.cols));
            step.goes_on = step.method.factor(team, panel);
        }

        fn run(step: *@This(), task: usize, team: Workspace) void {
            const first = if (task == 0) step.next[0] else step.next[1] + (task - 1) * task_cols;
            const end = if (task == 0) step.next[1] else @min(step.a.cols, first + task_cols);
            if (first == end) return;
            step.method.update(team, step.panel, first, end);
            if (task == 0) step.factor(team, first);
        }
    };
    const pivots = @min(a.rows, a.cols);
    if (pivots == 0) return;
    var step: Step = .{ .method = method, .a = a, .width = width, .copies = try .allocColumns(scratch, a.rows, @min(pivots, 2 * width)) };
    step.factor(work, 0);
    var start: usize = 0;
    while (start < pivots and step.goes_on) : (start += width) {
        step.panel = step.panelAt(start);
        step.next = .{ @min(pivots, start + width), @min(pivots, start + 2 * width) };
        work.run(1 + pool.rangeCount(a.cols - step.next[1], task_cols), &step, Step.run);
    }
}
