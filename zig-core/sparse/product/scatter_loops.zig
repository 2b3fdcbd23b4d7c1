//! The inner loops of a scatter, one for each format.

const pool = @import("../../runtime/pool.zig");
const Index = @import("../../storage/dtype.zig").Index;
const runs = @import("../../dense/blas/runs.zig");
const packet = @import("../../dense/packet.zig");
const scalar = @import("../../dense/scalar.zig");
const SparseMatrix = @import("../matrix.zig").SparseMatrix;
const groupAt = @import("../tiles.zig").groupAt;
const gather = @import("row_sums.zig").gather;
const shared = @import("terms.zig");

/// A wide product takes its panels in turn on this many entries, which stay in cache.
const chunk_entries = 4096;
/// How many entries ahead the values, and the rows of c, are prefetched.
const far_ahead = 512;
const near_ahead = 12;

/// The rows from `owned` on are those of c. Earlier ones lie `to_buffer` bytes further.
pub fn Target(comptime T: type) type {
    return struct {
        c: [*]T,
        stride: usize,
        owned: usize,
        to_buffer: usize,

        /// By a mask, since entries in no order would mispredict a branch.
        inline fn row(target: @This(), index: usize) [*]T {
            const is_earlier: usize = @bitCast(@as(isize, @bitCast(index -% target.owned)) >> 63);
            return @ptrFromInt(@intFromPtr(target.c + index * target.stride) +% (is_earlier & target.to_buffer));
        }
    };
}

pub fn add(comptime T: type, a: *const SparseMatrix, transpose: bool, share: pool.Range, target: Target(T), terms: shared.Terms(T)) void {
    if (terms.c.cols == 1) return @call(.never_inline, Loops(T, true).addChunk, .{ 1, 0, a, transpose, share.start, share.end, target, &terms });
    var start = share.start;
    while (start < share.end) : (start += chunk_entries) {
        shared.forPanels(T, terms.c.cols, Loops(T, false).addChunk, .{ a, transpose, start, @min(share.end, start + chunk_entries), target, &terms });
    }
}

fn Loops(comptime T: type, comptime is_column: bool) type {
    return struct {
        fn addChunk(comptime width: usize, first_column: usize, matrix: *const SparseMatrix, transpose: bool, start: usize, end: usize, whole: Target(T), given: *const shared.Terms(T)) void {
            const Panel = packet.Packet(T, width);
            const a = matrix.*;
            var terms = given.*;
            var target = whole;
            target.c += first_column;
            terms.b.data += first_column;
            if (is_column) {
                target.stride = 1;
                terms.b.stride = 1;
            }
            const values = a.values.items(T);
            const outer = if (transpose) a.columns() else a.row_indices.items(Index);
            const inner = if (transpose) a.row_indices.items(Index) else a.columns();
            if (a.format == .coo) return addEntries(width, target, terms.b.data, &terms, values[start..end], outer[start..].ptr, inner[start..].ptr);
            const outer_elements = (if (transpose) a.element_columns else a.element_rows).items(u8);
            const inner_elements = (if (transpose) a.element_rows else a.element_columns).items(u8);
            const bits: u6 = @intCast(a.block_bits);
            var group = groupAt(a.starts(), start);
            var at = start;
            if (a.format == .hicoo) while (at < end) : (group += 1) {
                // A block lies on one side of `owned`.
                const stop = @min(end, a.starts()[group + 1]);
                const block: Target(T) = .{ .c = target.row(@as(usize, outer[group]) << bits), .stride = target.stride, .owned = 0, .to_buffer = 0 };
                addEntries(width, block, terms.b.data + (@as(usize, inner[group]) << bits) * terms.b.stride, &terms, values[at..stop], outer_elements[at..].ptr, inner_elements[at..].ptr);
                at = stop;
            };
            while (at < end) : (group += 1) {
                const stop = @min(end, a.starts()[group + 1]);
                const source = Panel.Factor.of(terms.alpha).multiplyAdd(Panel.load(terms.b.data + group * terms.b.stride), Panel.zero);
                @prefetch(values.ptr + at + far_ahead, .{ .locality = 2 });
                @prefetch(outer.ptr + at + far_ahead, .{ .locality = 2 });
                while (at < stop) : (at += 1) {
                    const out = target.row(outer[at]);
                    if (!is_column) runs.prefetch(T, target.row(outer[@min(end - 1, at + near_ahead)])[0..width]);
                    Panel.store(out, Panel.Factor.of(scalar.conjIf(terms.conjugate, values[at])).multiplyAdd(source, Panel.load(out)));
                }
            }
        }

        /// target[outer[p], :] += alpha · values[p] · b[inner[p], :]
        inline fn addEntries(comptime width: usize, target: Target(T), b: [*]const T, terms: *const shared.Terms(T), values: []const T, outer: anytype, inner: anytype) void {
            const Panel = packet.Packet(T, width);
            var at: usize = 0;
            const length = @min(8, packet.lanes(T));
            if (is_column) while (at + length <= values.len) : (at += length) {
                const Packet = packet.Packet(T, length);
                @prefetch(values.ptr + at + far_ahead, .{ .locality = 2 });
                const own = Packet.load(values.ptr + at);
                var products: [length]T = undefined;
                Packet.store(&products, Packet.Factor.of(terms.alpha).multiplyAdd(Packet.product(if (terms.conjugate) Packet.conj(own) else own, gather(T, length, b, inner + at)), Packet.zero));
                inline for (products, outer[at..][0..length].*) |product, row| target.row(row)[0] = scalar.add(target.row(row)[0], product);
            };
            while (at < values.len) : (at += 1) {
                const out = target.row(outer[at]);
                const factor: Panel.Factor = .of(scalar.mul(terms.alpha, scalar.conjIf(terms.conjugate, values[at])));
                Panel.store(out, factor.multiplyAdd(Panel.load(b + inner[at] * terms.b.stride), Panel.load(out)));
            }
        }
    };
}
