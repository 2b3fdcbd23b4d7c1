//! Cuts a CSF tree into tasks of equal work. The cuts depend on the data and the rank alone, so sums
//! have the same bits on any number of threads.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const pool = @import("../runtime/pool.zig");
const CsfTree = @import("csf_tensor.zig").CsfTree;

/// Enough for 64 threads to balance.
const target_tasks = 256;
const smallest_task = 4096;

/// The work that a consumer does on each output row and on each task, in loads of a factor row.
pub const Costs = struct { row: u64 = 4, task: u64 = 0 };

pub const Schedule = struct {
    /// Ranges of a heavy slice's children. Each is summed by itself, before any task runs.
    pieces: []const [2]u64,
    /// Ascending, and followed by a sentinel.
    heavy: []const HeavySlice,
    /// Followed by a sentinel.
    tasks: []const Task,

    pub const HeavySlice = struct { slice: usize, first_piece: usize };
    pub const Task = struct { first_slice: usize, first_heavy: usize };

    pub fn init(scratch: *memory.Scratch, tree: *const CsfTree, costs: Costs) errors.Error!Schedule {
        const offsets = tree.offsets.items(u64);
        const slice_count = tree.sliceIndices().len;
        const child_cost = @max(1, tree.levels - 1);
        const grain = @max(smallest_task, (tree.values.size * child_cost + slice_count * costs.row) / target_tasks + 1);
        const task_grain = @max(grain, 16 * costs.task);
        var pieces: std.ArrayList([2]u64) = .initBuffer(try scratch.alloc([2]u64, 2 * target_tasks + 1));
        var heavy: std.ArrayList(HeavySlice) = .initBuffer(try scratch.alloc(HeavySlice, target_tasks + 1));
        var tasks: std.ArrayList(Task) = .initBuffer(try scratch.alloc(Task, target_tasks + 2));

        var load = task_grain;
        for (0..slice_count) |slice| {
            if (load >= task_grain) {
                tasks.appendAssumeCapacity(.{ .first_slice = slice, .first_heavy = heavy.items.len });
                load = 0;
            }
            load += costs.row;
            if (tree.kind == .scatter) continue;
            const children = offsets[slice + 1] - offsets[slice];
            if (children * child_cost <= grain) {
                load += children * child_cost;
                continue;
            }
            heavy.appendAssumeCapacity(.{ .slice = slice, .first_piece = pieces.items.len });
            const piece_count = children * child_cost / grain + 1;
            for (0..piece_count) |number| {
                const piece: pool.Range = .part(children, piece_count, number);
                pieces.appendAssumeCapacity(.{ offsets[slice] + piece.start, offsets[slice] + piece.end });
            }
        }
        tasks.appendAssumeCapacity(.{ .first_slice = slice_count, .first_heavy = heavy.items.len });
        heavy.appendAssumeCapacity(.{ .slice = slice_count, .first_piece = pieces.items.len });
        return .{ .pieces = pieces.items, .heavy = heavy.items, .tasks = tasks.items };
    }

    pub fn taskCount(schedule: Schedule) usize {
        return schedule.tasks.len - 1;
    }
};
