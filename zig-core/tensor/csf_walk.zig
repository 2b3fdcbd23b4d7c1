//! The MTTKRP kernel over one CSF tree. The rank dimension stays in registers, a panel at a time.

const simd = @import("../runtime/simd.zig");
const Index = @import("../storage/dtype.zig").Index;
const csf_tensor = @import("csf_tensor.zig");
const max_order = @import("sparse_tensor.zig").max_order;

/// Factor rows are read straight into each product, so the sums may take most of the registers.
pub const panel_registers = if (simd.register_count == 32) 8 else 12;
/// Factors smaller than this stay in L2, where prefetching only costs instructions.
pub const prefetch_threshold_bytes = 768 << 10;

pub fn Walk(comptime T: type) type {
    return struct {
        levels: [max_order]Level = undefined,
        level_count: usize,
        values: [*]const T,
        width: usize,
        factor_rows: usize = 0,

        const Self = @This();
        pub const Level = struct { indices: [*]const Index, factor: [*]const T };

        /// `factors[m]` has rows of `width` elements.
        pub fn init(tree: *const csf_tensor.CsfTree, factors: []const []const T, width: usize) Self {
            var walk: Self = .{ .level_count = tree.levels - 1, .values = tree.values.items(T).ptr, .width = width };
            for (walk.levels[0..walk.level_count], 1..) |*level, number| {
                const factor = factors[tree.modes[number]];
                level.* = .{ .indices = tree.indices[number].items(Index).ptr, .factor = factor.ptr };
                walk.factor_rows += factor.len / width;
            }
            return walk;
        }

        /// out[s, :] = Σ x[i, j, k, …] · (b[j, :] ∘ c[k, :] ∘ …) over the children of the root from
        /// `offsets[s]` to `offsets[s + 1]`. A row is summed in registers and stored once.
        pub fn sumRanges(walk: *const Self, offsets: []const u64, out: [*]T) void {
            simd.forPanelsOfRows(T, panel_registers, .{ .width = walk.width, .rows = walk.factor_rows }, Request{ .walk = walk, .offsets = offsets, .out = out }, sumPanel);
        }

        pub fn leavesCache(walk: *const Self) bool {
            return walk.factor_rows * walk.width * @sizeOf(T) > prefetch_threshold_bytes;
        }

        /// The levels but the one with these indices.
        pub fn without(walk: Self, indices: [*]const Index) Self {
            var rest = walk;
            rest.level_count = 0;
            for (walk.levels[0..walk.level_count]) |level| if (level.indices != indices) {
                rest.levels[rest.level_count] = level;
                rest.level_count += 1;
            };
            return rest;
        }

        const Request = struct { walk: *const Self, offsets: []const u64, out: [*]T };

        fn sumPanel(comptime width: usize, column: usize, request: Request) void {
            switch (request.walk.leavesCache()) {
                inline else => |prefetch| switch (request.walk.level_count) {
                    inline 1...4 => |count| Kernel(width, count, prefetch).sumSlices(request, column),
                    else => Kernel(width, null, prefetch).sumSlices(request, column),
                },
            }
        }

        /// `count` is the number of levels below the root, where that is known.
        fn Kernel(comptime width: usize, comptime count: ?usize, comptime prefetch: bool) type {
            return struct {
                levels: if (count) |known| [known]Level else []const Level,
                values: [*]const T,
                stride: usize,
                column: usize,

                const Panel = simd.Panel(T, width);
                /// Wide rows are fetched fewer children ahead, to keep as many lines in flight.
                const distance = @max(4, @min(csf_tensor.lookahead, 4096 / (width * @sizeOf(T))));
                /// With one narrow row for each child, a single sum would wait on itself.
                const chains = if (count == 1 and Panel.part_count <= 4) 2 else 1;

                noinline fn sumSlices(request: Request, column: usize) void {
                    const walk = request.walk;
                    const offsets = request.offsets;
                    const kernel: @This() = .{
                        .levels = if (count) |known| walk.levels[0..known].* else walk.levels[0..walk.level_count],
                        .values = walk.values,
                        .stride = walk.width,
                        .column = column,
                    };
                    for (offsets[0 .. offsets.len - 1], offsets[1..], 0..) |start, end, slice| {
                        var sums: [chains]Panel = @splat(.splat(0));
                        var child = start;
                        while (child + chains <= end) : (child += chains) {
                            inline for (&sums, 0..) |*sum, chain| sum.* = kernel.addChild(sum.*, child + chain);
                        }
                        if (chains == 2) sums[0] = sums[0].plus(if (child < end) kernel.addChild(sums[1], child) else sums[1]);
                        sums[0].store(request.out + slice * kernel.stride + column);
                    }
                }

                inline fn addChild(kernel: @This(), sum: Panel, child: usize) Panel {
                    if (count) |known| {
                        var rows: [known][*]const T = undefined;
                        inline for (&rows, kernel.levels) |*start, level| start.* = kernel.row(level, child);
                        return sum.plusProductOfRows(kernel.values[child], rows);
                    }
                    var term: Panel = .splat(kernel.values[child]);
                    for (kernel.levels) |level| term = term.times(.load(kernel.row(level, child)));
                    return sum.plus(term);
                }

                inline fn row(kernel: @This(), level: Level, child: usize) [*]const T {
                    const panels = level.factor + kernel.column;
                    if (prefetch) Panel.prefetch(panels + level.indices[child + distance] * kernel.stride);
                    return panels + level.indices[child] * kernel.stride;
                }
            };
        }
    };
}
