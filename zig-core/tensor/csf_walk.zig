//! The MTTKRP kernels over one CSF tree. The rank dimension stays in registers, a panel at a time.

const simd = @import("../runtime/simd.zig");
const Index = @import("../storage/dtype.zig").Index;
const csf_tensor = @import("csf_tensor.zig");
const max_order = @import("sparse_tensor.zig").max_order;

const panel_registers = if (simd.register_count == 32) 8 else 6;
/// Factors smaller than this stay in L2, where prefetching only costs instructions.
const prefetch_threshold_bytes = 768 << 10;

pub fn Walk(comptime T: type) type {
    return struct {
        fibre_levels: []const Level,
        entry_levels: []const Level,
        fibre_offsets: []const u64,
        values: [*]const T,
        width: usize,
        prefetch: bool,

        const Self = @This();
        pub const Level = struct { indices: [*]const Index, factor: [*]const T };

        /// `factors[m]` has rows of `width` elements. The walk keeps its levels in `storage`.
        pub fn init(storage: *[max_order]Level, tree: *const csf_tensor.CsfTree, shape: []const u64, factors: []const [*]const T, width: usize) Self {
            var entry_factor_bytes: usize = 0;
            for (1..shape.len) |level| {
                const mode = tree.modes[level];
                storage[level] = .{ .indices = tree.indices[level].items(Index).ptr, .factor = factors[mode] };
                if (level > tree.fibre_levels) entry_factor_bytes += shape[mode] * width * @sizeOf(T);
            }
            return .{
                .fibre_levels = storage[1 .. 1 + tree.fibre_levels],
                .entry_levels = storage[1 + tree.fibre_levels .. shape.len],
                .fibre_offsets = tree.fibre_offsets.items(u64),
                .values = tree.values.items(T).ptr,
                .width = width,
                .prefetch = entry_factor_bytes > prefetch_threshold_bytes,
            };
        }

        /// out[s, :] = Σ x[i, j, k, …] · (b[j, :] ∘ c[k, :] ∘ …) over the children of the root from
        /// `offsets[s]` to `offsets[s + 1]`. A row is summed in registers and stored once.
        pub fn sumRanges(walk: *const Self, offsets: []const u64, out: [*]T) void {
            simd.forPanels(T, panel_registers, walk.width, Request{ .walk = walk, .offsets = offsets, .out = out }, sumPanel);
        }

        const Request = struct { walk: *const Self, offsets: []const u64, out: [*]T };

        fn sumPanel(comptime width: usize, column: usize, request: Request) void {
            const walk = request.walk;
            const kernels = Kernels(width);
            const out = request.out + column;
            switch (walk.prefetch) {
                inline else => |prefetch| {
                    if (walk.fibre_levels.len > 0) return kernels.sumFibres(prefetch, walk, request.offsets, out, column);
                    switch (walk.entry_levels.len) {
                        inline 2, 3, 4 => |count| kernels.sumEntries(count, prefetch, walk, request.offsets, out, column),
                        else => kernels.sumEntries(null, prefetch, walk, request.offsets, out, column),
                    }
                },
            }
        }

        fn Kernels(comptime width: usize) type {
            return struct {
                const Panel = simd.Panel(T, width);
                /// Wide rows are fetched fewer entries ahead, to keep as many lines in flight.
                const distance = @max(4, @min(csf_tensor.lookahead, 2048 / (width * @sizeOf(T))));

                /// For short fibres: one loop over a slice's entries, with no branch between them.
                noinline fn sumEntries(comptime count: ?usize, comptime prefetch: bool, walk: *const Self, offsets: []const u64, out: [*]T, column: usize) void {
                    const stride = walk.width;
                    const values = walk.values;
                    var fixed: [count orelse 0]Level = undefined;
                    inline for (&fixed, 0..) |*level, number| level.* = .{ .indices = walk.entry_levels[number].indices, .factor = walk.entry_levels[number].factor + column };
                    for (offsets[0 .. offsets.len - 1], offsets[1..], 0..) |start, end, row| {
                        var sum: Panel = .splat(0);
                        for (start..end) |entry| {
                            var term: Panel = .splat(values[entry]);
                            if (count) |known| {
                                if (prefetch) inline for (fixed) |level| Panel.prefetch(level.factor + level.indices[entry + distance] * stride);
                                inline for (fixed[1..known]) |level| term = term.times(.load(level.factor + level.indices[entry] * stride));
                                sum = sum.plusProduct(term, .load(fixed[0].factor + fixed[0].indices[entry] * stride));
                            } else {
                                for (walk.entry_levels) |level| {
                                    if (prefetch) Panel.prefetch(level.factor + column + level.indices[entry + distance] * stride);
                                    term = term.times(.load(level.factor + column + level.indices[entry] * stride));
                                }
                                sum = sum.plus(term);
                            }
                        }
                        sum.store(out + row * stride);
                    }
                }

                /// For long fibres: an entry costs one row, and the other modes are applied per fibre.
                noinline fn sumFibres(comptime prefetch: bool, walk: *const Self, offsets: []const u64, out: [*]T, column: usize) void {
                    const stride = walk.width;
                    const leaf: Level = .{ .indices = walk.entry_levels[0].indices, .factor = walk.entry_levels[0].factor + column };
                    for (offsets[0 .. offsets.len - 1], offsets[1..], 0..) |start, end, row| {
                        var sum: Panel = .splat(0);
                        for (start..end) |fibre| {
                            var term = sumLeaves(prefetch, leaf, walk.values, walk.fibre_offsets[fibre], walk.fibre_offsets[fibre + 1], stride);
                            for (walk.fibre_levels) |level| term = term.times(.load(level.factor + column + level.indices[fibre] * stride));
                            sum = sum.plus(term);
                        }
                        sum.store(out + row * stride);
                    }
                }

                /// A narrow panel keeps two sums, so that an entry does not wait for the one before.
                inline fn sumLeaves(comptime prefetch: bool, leaf: Level, values: [*]const T, start: usize, end: usize, stride: usize) Panel {
                    const chains = if (Panel.part_count <= 4) 2 else 1;
                    var sums: [chains]Panel = @splat(.splat(0));
                    var entry = start;
                    while (entry + chains <= end) : (entry += chains) inline for (&sums, 0..) |*sum, chain| {
                        if (prefetch) Panel.prefetch(leaf.factor + leaf.indices[entry + chain + distance] * stride);
                        sum.* = sum.plusProduct(.splat(values[entry + chain]), .load(leaf.factor + leaf.indices[entry + chain] * stride));
                    };
                    if (chains == 1) return sums[0];
                    const last = end - 1;
                    return sums[0].plus(if (entry == last) sums[1].plusProduct(.splat(values[last]), .load(leaf.factor + leaf.indices[last] * stride)) else sums[1]);
                }
            };
        }
    };
}
