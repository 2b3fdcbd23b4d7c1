//! MTTKRP on a HiCOO tensor, in any mode and without locks or atomics.
//!
//! The superblocks at one place in the mode form a band, which alone writes to its rows. A task takes
//! some whole bands. A heavy band is cut into pieces, and all but the first add to copies of its rows.
//! The cuts follow from the data alone.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const pool = @import("../runtime/pool.zig");
const simd = @import("../runtime/simd.zig");
const Index = @import("../storage/dtype.zig").Index;
const entry_batch = @import("entry_batch.zig");
const HicooTensor = @import("hicoo_tensor.zig").HicooTensor;
const Tile = @import("hicoo_tensor.zig").Tile;
const runs = @import("runs.zig");
const max_order = @import("sparse_tensor.zig").max_order;

const target_tasks = 128;
/// A piece has this many entries for each row of its copy, which it must clear and add up.
const entries_per_row = 64;

/// Positions count the entries in the order of the schedule.
const Task = struct {
    positions: [2]usize,
    rows: [2]usize,
    /// The row at which its copy starts among all copies, or null when it writes to the output.
    copy: ?usize = null,
};

pub fn accumulate(comptime T: type, scratch: *memory.Scratch, out: []T, tensor: *const HicooTensor, operands: entry_batch.Operands(T)) errors.Error!void {
    const mode = operands.mode;
    const width = out.len / tensor.shape[mode];
    const schedule = tensor.schedules[mode].items(u64);
    const starts = try scratch.alloc(u64, schedule.len + 1);
    starts[0] = 0;
    for (schedule, 0..) |superblock, slot| starts[slot + 1] = starts[slot] + tensor.startOf(superblock + 1) - tensor.startOf(superblock);
    var tasks: std.ArrayList(Task) = .initBuffer(try scratch.alloc(Task, 3 * target_tasks + 2));
    const copied_rows = plan(&tasks, tensor, mode, starts);
    const job: Job(T) = .{ .tensor = tensor, .operands = operands, .starts = starts, .tasks = tasks.items, .width = width, .out = out, .copies = try scratch.alloc(T, copied_rows * width) };
    const team: pool.Team = .forWork((tensor.count + tensor.shape[mode]) * width / simd.row_multiple);
    team.runInStretches(tasks.items.len, &job, Job(T).run);
    if (copied_rows > 0) team.run(tasks.items.len, &job, Job(T).addCopies);
}

/// The tasks' rows cover the output. Returns the number of rows in all copies.
fn plan(tasks: *std.ArrayList(Task), tensor: *const HicooTensor, mode: usize, starts: []const u64) usize {
    const schedule = tensor.schedules[mode].items(u64);
    const bits: u6 = @intCast(tensor.edges.superblock_bits);
    const size = tensor.shape[mode];
    const grain = @max(4096, (tensor.count + size) / target_tasks + 1);
    var open: Task = .{ .positions = .{ 0, 0 }, .rows = .{ 0, 0 } };
    var copied_rows: usize = 0;
    var slot: usize = 0;
    while (slot < schedule.len) {
        const band = tensor.bandOf(mode, schedule[slot]);
        const first = starts[slot];
        while (slot < schedule.len and tensor.bandOf(mode, schedule[slot]) == band) slot += 1;
        const count = starts[slot] - first;
        const rows: [2]usize = .{ band << bits, @min(size, (band + 1) << bits) };
        const pieces = @max(1, count / @max(grain, entries_per_row * (rows[1] - rows[0])));
        open.positions[1] = first + count / pieces;
        open.rows[1] = rows[1];
        if (open.positions[1] - open.positions[0] + open.rows[1] - open.rows[0] < grain) continue;
        tasks.appendAssumeCapacity(open);
        for (1..pieces) |number| {
            const piece: pool.Range = .part(count, pieces, number);
            tasks.appendAssumeCapacity(.{ .positions = .{ first + piece.start, first + piece.end }, .rows = rows, .copy = copied_rows });
            copied_rows += rows[1] - rows[0];
        }
        open = .{ .positions = @splat(starts[slot]), .rows = @splat(rows[1]) };
    }
    open.rows[1] = size;
    tasks.appendAssumeCapacity(open);
    return copied_rows;
}

fn Job(comptime T: type) type {
    return struct {
        tensor: *const HicooTensor,
        operands: entry_batch.Operands(T),
        /// The position of each superblock of the schedule, and the end.
        starts: []const u64,
        tasks: []const Task,
        width: usize,
        out: []T,
        copies: []T,

        const Self = @This();

        fn sumsOf(job: *const Self, task: Task) []T {
            const all = if (task.copy) |row| job.copies[row * job.width ..] else job.out[task.rows[0] * job.width ..];
            return all[0 .. (task.rows[1] - task.rows[0]) * job.width];
        }

        fn run(job: *const Self, number: usize, _: usize) void {
            const tensor = job.tensor;
            const task = job.tasks[number];
            const sums = job.sumsOf(task);
            simd.fill(T, sums, 0);
            var position, const end = task.positions;
            if (position == end) return;
            var tile: Tile = undefined;
            tile.init(tensor);
            var values: [Tile.capacity]T align(64) = undefined;
            var indices: [max_order][*]Index = undefined;
            for (0..tensor.order) |mode| {
                indices[mode] = &tile.lanes[mode].indices;
                simd.fill(Index, &tile.lanes[mode].indices, 0);
            }
            const batch: entry_batch.Batch(T) = .init(job.operands, job.width, tensor.shape[0..tensor.order], indices[0..tensor.order], &values);
            const row_zero = sums.ptr - task.rows[0] * job.width;
            var slot = runs.firstFrom(job.starts, 0, position + 1) - 1;
            while (position < end) : (slot += 1) {
                const superblock = tensor.schedules[job.operands.mode].items(u64)[slot];
                var block = tensor.superblock_offsets.items(u64)[superblock];
                var entry = tensor.startOf(superblock) + position - job.starts[slot];
                const stop = @min(end, job.starts[slot + 1]);
                if (stop < end) job.prefetch(&tile, slot + 1);
                while (position < stop) {
                    const count = @min(stop - position, Tile.capacity - tile.count);
                    copyAhead(values[tile.count..][0..count], tensor.values.items(T)[entry..].ptr);
                    block = tile.append(block, entry, entry + count);
                    entry += count;
                    position += count;
                    if (tile.count < Tile.capacity and position < end) continue;
                    batch.add(row_zero, 0, tile.count);
                    tile.count = 0;
                }
            }
        }

        /// The schedule jumps about in memory, where the hardware would fetch nothing ahead.
        fn prefetch(job: *const Self, tile: *const Tile, slot: usize) void {
            const superblock = job.tensor.schedules[job.operands.mode].items(u64)[slot];
            const block = job.tensor.superblock_offsets.items(u64)[superblock];
            const entry = job.tensor.startOf(superblock);
            for (tile.lanes[0..tile.lane_count]) |*lane| {
                @prefetch(lane.blocks + block, .{});
                inline for (0..2) |line| @prefetch(lane.elements + entry + 64 * line, .{});
            }
            inline for (0..8) |line| @prefetch(job.tensor.values.items(T).ptr + entry + 64 / @sizeOf(T) * line, .{});
        }

        /// Also asks for the values of the next tile, which then arrive while this one is summed.
        fn copyAhead(out: []T, source: [*]const T) void {
            var at: usize = 0;
            inline for (.{ 64 / @sizeOf(T), 1 }) |length| while (at + length <= out.len) : (at += length) {
                if (length > 1) @prefetch(source + at + out.len, .{ .locality = 2 });
                out[at..][0..length].* = simd.load(length, source + at);
            };
        }

        /// A band's copies follow the task that writes its rows.
        fn addCopies(job: *const Self, number: usize, _: usize) void {
            if (job.tasks[number].copy != null) return;
            for (job.tasks[number + 1 ..]) |task| {
                if (task.copy == null) return;
                simd.addScaled(T, job.out[task.rows[0] * job.width .. task.rows[1] * job.width], 1, job.sumsOf(task));
            }
        }
    };
}
