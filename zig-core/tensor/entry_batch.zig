//! The MTTKRP kernel for entries in any order: sums[i, :] += x · (b[j, :] ∘ c[k, :] ∘ …).

const simd = @import("../runtime/simd.zig");
const Index = @import("../storage/dtype.zig").Index;
const max_order = @import("sparse_tensor.zig").max_order;

/// A list of entries is followed by this many more, whose rows are prefetched.
pub const lookahead = 8;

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

        const Self = @This();
        const Request = struct { batch: *const Self, entries: []const usize, sums: [*]T };

        pub fn init(operands: Operands(T), width: usize, indices: []const [*]Index, values: [*]const T) Self {
            var batch: Self = .{ .targets = indices[operands.mode], .values = values, .width = width, .flush_subnormals = operands.flush_subnormals };
            for (operands.factors, indices, 0..) |factor, coordinates, mode| if (mode != operands.mode) {
                batch.levels[batch.level_count] = .{ .indices = coordinates, .factor = factor };
                batch.level_count += 1;
            };
            return batch;
        }

        pub fn add(batch: *const Self, sums: [*]T, entries: []const usize) void {
            const subnormals: simd.SubnormalMode = .enter(batch.flush_subnormals);
            defer subnormals.restore();
            simd.forPanels(T, 4, batch.width, Request{ .batch = batch, .entries = entries, .sums = sums }, addPanel);
        }

        fn addPanel(comptime width: usize, column: usize, request: Request) void {
            switch (request.batch.level_count) {
                inline 2, 3 => |count| addEntries(width, count, column, request),
                else => addEntries(width, null, column, request),
            }
        }

        noinline fn addEntries(comptime width: usize, comptime count: ?usize, column: usize, request: Request) void {
            const Panel = simd.Panel(T, width);
            const batch = request.batch;
            const stride = batch.width;
            const targets = batch.targets;
            const values = batch.values;
            const sums = request.sums + column;
            const fixed = batch.levels[0 .. count orelse 0].*;
            for (request.entries, request.entries.ptr + lookahead) |entry, upcoming| {
                var term: Panel = .splat(values[entry]);
                if (count == null) {
                    for (batch.levels[0..batch.level_count]) |level| term = term.times(.load(level.factor + column + level.indices[entry] * stride));
                } else inline for (fixed) |level| {
                    Panel.prefetch(level.factor + column + level.indices[upcoming] * stride);
                    term = term.times(.load(level.factor + column + level.indices[entry] * stride));
                }
                const row = sums + targets[entry] * stride;
                term.plus(.load(row)).store(row);
            }
        }
    };
}
