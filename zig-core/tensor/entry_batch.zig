//! The MTTKRP kernel for entries in any order: sums[i, :] += x · (b[j, :] ∘ c[k, :] ∘ …).

const simd = @import("../runtime/simd.zig");
const Index = @import("../storage/dtype.zig").Index;
const prefetch_threshold_bytes = @import("csf_walk.zig").prefetch_threshold_bytes;
const max_order = @import("sparse_tensor.zig").max_order;

/// A batch that prefetches reads the indices of this many entries past its end.
pub const lookahead = 32;
/// Entries that share a row wait for each other once in every panel, so panels are wide.
const panel_registers = @min(8, 256 / simd.register_bytes);

pub fn Operands(comptime T: type) type {
    return struct { factors: []const [*]const T, mode: usize, flush_subnormals: bool = false };
}

pub fn Batch(comptime T: type) type {
    return struct {
        targets: [*]const Index,
        values: [*]const T,
        levels: [max_order]struct { indices: [*]const Index, factor: [*]const T } = undefined,
        level_count: usize = 0,
        width: usize,
        flush_subnormals: bool,
        prefetches: bool = false,

        const Self = @This();
        const Request = struct { batch: *const Self, start: usize, end: usize, sums: [*]T };

        pub fn init(operands: Operands(T), width: usize, shape: []const u64, indices: []const [*]Index, values: [*]const T) Self {
            var batch: Self = .{ .targets = indices[operands.mode], .values = values, .width = width, .flush_subnormals = operands.flush_subnormals };
            for (operands.factors, indices, 0..) |factor, coordinates, mode| if (mode != operands.mode) {
                batch.levels[batch.level_count] = .{ .indices = coordinates, .factor = factor };
                batch.level_count += 1;
            };
            var rows: usize = 0;
            for (shape) |size| rows += size;
            batch.prefetches = rows * width * @sizeOf(T) > prefetch_threshold_bytes;
            return batch;
        }

        pub fn add(batch: *const Self, sums: [*]T, start: usize, end: usize) void {
            const subnormals: simd.SubnormalMode = .enter(batch.flush_subnormals);
            defer subnormals.restore();
            simd.forPanels(T, panel_registers, batch.width, Request{ .batch = batch, .start = start, .end = end, .sums = sums }, addPanel);
        }

        fn addPanel(comptime width: usize, column: usize, request: Request) void {
            switch (request.batch.level_count) {
                inline 2, 3 => |count| if (width == request.batch.width) addEntries(width, count, true, 0, request) else addEntries(width, count, false, column, request),
                else => addEntries(width, null, false, column, request),
            }
        }

        /// A group of entries takes all its products before it adds any to its row, so that those loads
        /// do not wait behind stores whose addresses are still unknown.
        noinline fn addEntries(comptime width: usize, comptime count: ?usize, comptime is_whole_row: bool, column: usize, request: Request) void {
            const Panel = simd.Panel(T, width);
            const batch = request.batch;
            // A known stride takes a shift, where multiplying would bound the loop.
            const stride = if (is_whole_row) width else batch.width;
            const targets = batch.targets;
            const values = batch.values;
            const sums = request.sums + column;
            const prefetches = batch.prefetches;
            var fixed = batch.levels[0 .. count orelse 0].*;
            inline for (&fixed) |*level| level.factor += column;
            const group = comptime if (count == null) 1 else @max(1, @min(4, simd.register_count / 2 / Panel.part_count));
            var at = request.start;
            inline for (if (group == 1) .{1} else .{ group, 1 }) |length| while (at + length <= request.end) : (at += length) {
                if (prefetches) inline for (0..length) |member| {
                    const upcoming = at + member + lookahead;
                    inline for (fixed) |level| Panel.prefetch(level.factor + level.indices[upcoming] * stride);
                    Panel.prefetch(sums + targets[upcoming] * stride);
                };
                var terms: [length]Panel = undefined;
                var rows: [length][*]T = undefined;
                inline for (&terms, &rows, 0..) |*term, *row, member| {
                    const entry = at + member;
                    row.* = sums + targets[entry] * stride;
                    term.* = .splat(values[entry]);
                    if (count == null) {
                        for (batch.levels[0..batch.level_count]) |level| term.* = term.times(.load(level.factor + column + level.indices[entry] * stride));
                    } else inline for (fixed) |level| term.* = term.times(.load(level.factor + level.indices[entry] * stride));
                }
                inline for (terms, rows) |term, row| term.plus(.load(row)).store(row);
            };
        }
    };
}
