//! The MTTKRP of a short mode, summed during the update of the mode before it. Each new row, and the
//! other factors' rows that made it, are then still in cache, and a whole pass over memory is saved.

const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const simd = @import("../runtime/simd.zig");
const Index = @import("../storage/dtype.zig").Index;
const Plan = @import("csf_plan.zig").Plan;
const csf_walk = @import("csf_walk.zig");

/// Each task of the host adds to its own copy of the result, which must stay near.
const largest_copy_bytes = 64 << 10;
/// A task has this many entries for each row of its copy, which it must clear and add up.
const entries_per_row = 8;

pub fn Rider(comptime T: type) type {
    return struct {
        mode: usize,
        /// The host's children: their indices in `mode`, and the rest of them.
        indices: [*]const Index,
        others: csf_walk.Walk(T),
        copy_length: usize,
        copies: []T,

        const Self = @This();

        /// Null where `mode` does as well on its own tree.
        pub fn init(scratch: *memory.Scratch, plan: *const Plan(T), host_mode: usize, mode: usize) errors.Error!?Self {
            const host = &plan.sweeps[host_mode];
            const rows = plan.tensor.shape[mode];
            const tasks = host.schedule.taskCount();
            const copy_length = rows * host.walk.width;
            if (mode == host_mode or plan.tensor.fibreMode() != null or host.schedule.pieces.len > 0 or !plan.sweeps[mode].walk.leavesCache()) return null;
            if (copy_length * @sizeOf(T) > largest_copy_bytes or tasks * rows * entries_per_row > plan.tensor.nnz) return null;
            var level: usize = 1;
            while (host.tree.modes[level] != mode) level += 1;
            const indices = host.tree.indices[level].items(Index).ptr;
            return .{ .mode = mode, .indices = indices, .others = host.walk.without(indices), .copy_length = copy_length, .copies = try scratch.alloc(T, tasks * copy_length) };
        }

        fn copyOf(rider: *const Self, task: usize) []T {
            return rider.copies[task * rider.copy_length ..][0..rider.copy_length];
        }

        pub fn beginTask(rider: *const Self, task: usize) void {
            simd.fill(T, rider.copyOf(task), 0);
        }

        /// copy[j, :] += x[i, j, k, …] · (rows[s, :] ∘ c[k, :] ∘ …) over the host's children from
        /// `offsets[s]` to `offsets[s + 1]`.
        pub fn addBlock(rider: *const Self, task: usize, offsets: []const u64, rows: [*]const T) void {
            simd.forPanels(T, csf_walk.panel_registers, rider.others.width, Block{ .rider = rider, .offsets = offsets, .rows = rows, .out = rider.copyOf(task).ptr }, addPanel);
        }

        const Block = struct { rider: *const Self, offsets: []const u64, rows: [*]const T, out: [*]T };

        fn addPanel(comptime width: usize, column: usize, block: Block) void {
            if (block.rider.others.level_count == 1) addTerms(width, column, block, 1) else addTerms(width, column, block, null);
        }

        noinline fn addTerms(comptime width: usize, column: usize, block: Block, comptime count: ?usize) void {
            const Panel = simd.Panel(T, width);
            const others = &block.rider.others;
            const levels = if (count) |known| others.levels[0..known].* else others.levels[0..others.level_count];
            const indices, const values, const stride = .{ block.rider.indices, others.values, others.width };
            for (block.offsets[0 .. block.offsets.len - 1], block.offsets[1..], 0..) |start, end, slice| {
                const own = block.rows + slice * stride + column;
                for (start..end) |child| {
                    const out = block.out + indices[child] * stride + column;
                    if (count != null) {
                        Panel.load(out).plusProductOfRows(values[child], [2][*]const T{ own, levels[0].factor + levels[0].indices[child] * stride + column }).store(out);
                        continue;
                    }
                    var term: Panel = .load(own);
                    for (levels) |level| term = term.times(.load(level.factor + level.indices[child] * stride + column));
                    Panel.load(out).plusProduct(.splat(values[child]), term).store(out);
                }
            }
        }

        /// The result, once the host's tasks have ended. The copies are added in their fixed order.
        pub fn total(rider: *const Self, out: []T) void {
            simd.fill(T, out, 0);
            for (0..rider.copies.len / rider.copy_length) |task| simd.addScaled(T, out, 1, rider.copyOf(task));
        }
    };
}
