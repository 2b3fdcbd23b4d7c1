//! Cuts a CSF tree into tasks of equal work. The cuts depend on the data and the rank alone, so sums
//! have the same bits on any number of threads.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const fibre_cost = @import("csf_layout.zig").fibre_cost;
const CsfTree = @import("csf_tensor.zig").CsfTree;

/// Enough for 64 threads to balance.
const target_tasks = 256;
const smallest_task = 4096;

pub const Schedule = struct {
    /// Ranges of a heavy slice's children. Each is summed by itself, before any task runs.
    pieces: []const [2]u64,
    /// Ascending, and followed by a sentinel.
    heavy: []const HeavySlice,
    /// Followed by a sentinel.
    tasks: []const Task,
    /// In loads of a factor row.
    work: u64,

    pub const HeavySlice = struct { slice: usize, first_piece: usize };
    pub const Task = struct { first_slice: usize, first_heavy: usize };

    /// `row_cost` is the work that the caller does on each output row, and `task_cost` on each task.
    pub fn init(scratch: *memory.Scratch, tree: *const CsfTree, row_cost: u64, task_cost: u64) errors.Error!Schedule {
        const offsets = tree.slice_offsets.items(u64);
        const slice_count = offsets.len - 1;
        const meter: Meter = .{ .fibre_offsets = tree.fibre_offsets.items(u64) };
        const work = meter.before(offsets[slice_count]) + slice_count * row_cost;
        const grain = @max(smallest_task, work / target_tasks + 1);
        const task_grain = @max(grain, 16 * task_cost);
        var pieces: std.ArrayList([2]u64) = .initBuffer(try scratch.alloc([2]u64, 2 * target_tasks + 1));
        var heavy: std.ArrayList(HeavySlice) = .initBuffer(try scratch.alloc(HeavySlice, target_tasks + 1));
        var tasks: std.ArrayList(Task) = .initBuffer(try scratch.alloc(Task, target_tasks + 2));

        var load = task_grain;
        for (offsets[0..slice_count], offsets[1..], 0..) |start, end, slice| {
            if (load >= task_grain) {
                tasks.appendAssumeCapacity(.{ .first_slice = slice, .first_heavy = heavy.items.len });
                load = 0;
            }
            const slice_work = meter.before(end) - meter.before(start);
            load += row_cost;
            if (slice_work <= grain) {
                load += slice_work;
                continue;
            }
            heavy.appendAssumeCapacity(.{ .slice = slice, .first_piece = pieces.items.len });
            const piece_count = slice_work / grain + 1;
            var piece_start = start;
            for (1..piece_count + 1) |piece| {
                const piece_end = meter.firstReaching(piece_start, end, meter.before(start) + slice_work * piece / piece_count);
                pieces.appendAssumeCapacity(.{ piece_start, piece_end });
                piece_start = piece_end;
            }
        }
        tasks.appendAssumeCapacity(.{ .first_slice = slice_count, .first_heavy = heavy.items.len });
        heavy.appendAssumeCapacity(.{ .slice = slice_count, .first_piece = pieces.items.len });
        return .{ .pieces = pieces.items, .heavy = heavy.items, .tasks = tasks.items, .work = work };
    }

    pub fn taskCount(schedule: Schedule) usize {
        return schedule.tasks.len - 1;
    }
};

/// The work in the root's children, which are fibres or entries.
const Meter = struct {
    fibre_offsets: []const u64,

    fn before(meter: Meter, child: u64) u64 {
        return if (meter.fibre_offsets.len == 0) 2 * child else meter.fibre_offsets[child] + fibre_cost * child;
    }

    fn firstReaching(meter: Meter, start: u64, end: u64, work: u64) u64 {
        var low = start;
        var high = end;
        while (low < high) {
            const middle = low + (high - low) / 2;
            if (meter.before(middle) < work) low = middle + 1 else high = middle;
        }
        return low;
    }
};
