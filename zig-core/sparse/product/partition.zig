//! Cuts compressed rows into tasks of equal work, where a row and an entry each count as one.

const pool = @import("../../runtime/pool.zig");

pub const max_tasks = 256;

/// A task starts in `row`, at entry `position`.
pub const Cut = struct { row: usize, position: usize };

pub const Partition = struct {
    offsets: []const u64,
    grain: usize,
    tasks: usize,

    pub fn init(offsets: []const u64, least_grain: usize, most_tasks: usize) Partition {
        const work = offsets[offsets.len - 1] + offsets.len - 1;
        const grain = @max(least_grain, pool.rangeCount(work, most_tasks));
        return .{ .offsets = offsets, .grain = grain, .tasks = pool.rangeCount(work, grain) };
    }

    /// Only a row longer than a task is cut inside.
    pub fn cut(partition: Partition, task: usize) Cut {
        const offsets = partition.offsets;
        const work = task * partition.grain;
        var row: usize = 0;
        var count = offsets.len;
        while (count > 1) : (count -= count / 2) {
            if (offsets[row + count / 2] + row + count / 2 <= work) row += count / 2;
        }
        const is_heavy = row + 1 < offsets.len and offsets[row + 1] - offsets[row] > partition.grain;
        return .{ .row = row, .position = if (is_heavy) work - row else offsets[row] };
    }
};
