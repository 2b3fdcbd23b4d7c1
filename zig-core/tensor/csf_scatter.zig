//! MTTKRP along the fibre mode itself: out[k, :] += x[f, k] · z[f, :], where z[f, :] is the product
//! of the other modes' rows and stays in registers. The entries are cut into parts by the data's
//! size, and each part adds to its own copy of the output.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const pool = @import("../runtime/pool.zig");
const simd = @import("../runtime/simd.zig");
const Index = @import("../storage/dtype.zig").Index;
const CsfTree = @import("csf_tensor.zig").CsfTree;
const csf_walk = @import("csf_walk.zig");

const max_parts = 64;
/// A part has this many entries for each row of its copy, which it must clear and add up.
const entries_per_row = 16;

/// Whether the mode is short enough to give many threads a copy each.
pub fn suits(nnz: u64, rows: u64) bool {
    return nnz >= 16 * entries_per_row * rows;
}

pub fn Scatter(comptime T: type) type {
    return struct {
        fibres: *const CsfTree,
        /// The coordinates of each fibre, and the factors that they index.
        walk: csf_walk.Walk(T),
        parts: usize,
        copy_length: usize,
        copies: []T,

        const Self = @This();

        pub fn init(scratch: *memory.Scratch, fibres: *const CsfTree, walk: csf_walk.Walk(T), rows: usize) errors.Error!Self {
            const parts = std.math.clamp(fibres.values.size / @max(4096, entries_per_row * rows), 1, max_parts);
            return .{ .fibres = fibres, .walk = walk, .parts = parts, .copy_length = rows * walk.width, .copies = try scratch.alloc(T, parts * rows * walk.width) };
        }

        pub fn sumPart(scatter: *const Self, number: usize) void {
            const copy = scatter.copies[number * scatter.copy_length ..][0..scatter.copy_length];
            simd.fill(T, copy, 0);
            const part: Part = .{ .scatter = scatter, .entries = .part(scatter.fibres.values.size, scatter.parts, number), .out = copy.ptr };
            simd.forPanelsOfRows(T, csf_walk.panel_registers, .{ .width = scatter.walk.width, .rows = copy.len / scatter.walk.width }, part, addPanel);
        }

        /// out ← the rows of the result from `first` on, once every part is summed.
        pub fn addCopies(scatter: *const Self, out: []T, first: usize) void {
            simd.fill(T, out, 0);
            for (0..scatter.parts) |part| simd.addScaled(T, out, 1, scatter.copies[part * scatter.copy_length + first * scatter.walk.width ..][0..out.len]);
        }

        const Part = struct { scatter: *const Self, entries: pool.Range, out: [*]T };

        noinline fn addPanel(comptime width: usize, column: usize, part: Part) void {
            const Panel = simd.Panel(T, width);
            const walk = &part.scatter.walk;
            const stride = walk.width;
            const out = part.out + column;
            const offsets = part.scatter.fibres.offsets.items(u64);
            const indices = part.scatter.fibres.indices[1].items(Index).ptr;
            const values = part.scatter.fibres.values.items(T).ptr;
            var entry = part.entries.start;
            var fibre = std.sort.upperBound(u64, offsets, entry, compare) - 1;
            while (entry < part.entries.end) : (fibre += 1) {
                var product: Panel = .splat(1);
                for (walk.levels[0..walk.level_count]) |level| product = product.times(.load(level.factor + column + level.indices[fibre] * stride));
                const end = @min(offsets[fibre + 1], part.entries.end);
                while (entry < end) : (entry += 1) {
                    const row = out + indices[entry] * stride;
                    Panel.load(row).plusProduct(.splat(values[entry]), product).store(row);
                }
            }
        }
    };
}

fn compare(entry: usize, offset: u64) std.math.Order {
    return std.math.order(entry, offset);
}
