//! MTTKRP along the fibre mode itself: out[k, :] += x[f, k] · z[f, :], where z[f, :] is the product
//! of the other modes' rows and stays in registers. The entries are cut into parts by the data's
//! size, and each part adds to its own copy of the output.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const pool = @import("../runtime/pool.zig");
const simd = @import("../runtime/simd.zig");
const Index = @import("../storage/dtype.zig").Index;
const block_fibres = @import("csf_dense_fibres.zig").block_fibres;
const DenseFibres = @import("csf_dense_fibres.zig").DenseFibres;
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
        /// Those that are not in `fibres`.
        dense: ?*const DenseFibres(T),
        /// For each part, the products of a block of dense fibres.
        products: []T,
        /// The coordinates of each fibre, and the factors that they index.
        walk: csf_walk.Walk(T),
        parts: usize,
        copy_length: usize,
        copies: []T,

        const Self = @This();

        pub fn init(scratch: *memory.Scratch, fibres: *const CsfTree, dense: ?*const DenseFibres(T), walk: csf_walk.Walk(T), rows: usize) errors.Error!Self {
            const parts = std.math.clamp((fibres.values.size + if (dense) |some| some.elements.len / 2 else 0) / @max(4096, entries_per_row * rows), 1, max_parts);
            const copy_length = (if (dense) |some| some.padded_length else rows) * walk.width;
            const products = try scratch.zeros(T, if (dense == null) 0 else parts * block_fibres * walk.width);
            return .{ .fibres = fibres, .dense = dense, .products = products, .walk = walk, .parts = parts, .copy_length = copy_length, .copies = try scratch.alloc(T, parts * copy_length) };
        }

        pub fn sumPart(scatter: *const Self, number: usize) void {
            const copy = scatter.copies[number * scatter.copy_length ..][0..scatter.copy_length];
            simd.fill(T, copy, 0);
            const part: Part = .{ .scatter = scatter, .entries = .part(scatter.fibres.values.size, scatter.parts, number), .out = copy.ptr };
            simd.forPanelsOfRows(T, csf_walk.panel_registers, .{ .width = scatter.walk.width, .rows = copy.len / scatter.walk.width }, part, addPanel);
            const dense = scatter.dense orelse return;
            const width = scatter.walk.width;
            const products = scatter.products[number * block_fibres * width ..].ptr;
            const blocks: pool.Range = .part(dense.blockCount(), scatter.parts, number);
            for (blocks.start..blocks.end) |block| {
                for (dense.numbersOf(block), 0..) |fibre, row| {
                    var column: usize = 0;
                    while (column < width) : (column += simd.row_multiple) scatter.productOf(simd.row_multiple, fibre, column).store(products + row * width + column);
                }
                dense.addAcross(block, copy.ptr, products, width);
            }
        }

        inline fn productOf(scatter: *const Self, comptime width: usize, fibre: usize, column: usize) simd.Panel(T, width) {
            var product: simd.Panel(T, width) = .splat(1);
            for (scatter.walk.levels[0..scatter.walk.level_count]) |level| product = product.times(.load(level.factor + column + level.indices[fibre] * scatter.walk.width));
            return product;
        }

        /// out ← the rows of the result from `first` on, once every part is summed.
        pub fn addCopies(scatter: *const Self, out: []T, first: usize) void {
            simd.fill(T, out, 0);
            for (0..scatter.parts) |part| simd.addScaled(T, out, 1, scatter.copies[part * scatter.copy_length + first * scatter.walk.width ..][0..out.len]);
        }

        const Part = struct { scatter: *const Self, entries: pool.Range, out: [*]T };

        noinline fn addPanel(comptime width: usize, column: usize, part: Part) void {
            const Panel = simd.Panel(T, width);
            const stride = part.scatter.walk.width;
            const numbers = part.scatter.fibres.sliceIndices();
            const out = part.out + column;
            const offsets = part.scatter.fibres.offsets.items(u64);
            const indices = part.scatter.fibres.indices[1].items(Index).ptr;
            const values = part.scatter.fibres.values.items(T).ptr;
            var entry = part.entries.start;
            var fibre = std.sort.upperBound(u64, offsets, entry, compare) - 1;
            while (entry < part.entries.end) : (fibre += 1) {
                const product = part.scatter.productOf(width, numbers[fibre], column);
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
