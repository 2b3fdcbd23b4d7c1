//! The inner loops of a product of compressed rows and one column. Rows are mostly too short to fill
//! a register, so several are summed at once, with one row in each lane of the result.

const std = @import("std");
const simd = @import("../../runtime/simd.zig");
const Index = @import("../../storage/dtype.zig").Index;
const packet = @import("../../dense/packet.zig");
const scalar = @import("../../dense/scalar.zig");
const Cut = @import("partition.zig").Cut;
const stencil = @import("stencil.zig");
const Terms = @import("terms.zig").Terms;

/// How many entries ahead the matrix is prefetched.
const look_ahead = 512;
const batch_rows = 256;
const tile_entries = 512;
const longest_stencil = 128;
/// After this many rows in no stencil, a whole batch is summed before looking for one again.
const patience = 10;

pub fn Rows(comptime T: type) type {
    return struct { offsets: []const u64, columns: []const Index, values: []const T };
}

fn widthOf(comptime T: type) comptime_int {
    return @min(8, packet.lanes(T));
}

/// Separate loads are quicker than the gather instruction on AMD, and on Intel since its microcode fix.
pub inline fn gather(comptime T: type, comptime count: usize, x: [*]const T, columns: anytype) packet.Packet(T, count).Lanes {
    var gathered: [count]T = undefined;
    inline for (&gathered, columns[0..count]) |*item, column| item.* = x[column];
    return packet.Packet(T, count).load(&gathered);
}

inline fn prefetchEntries(comptime T: type, rows: *const Rows(T), at: usize) void {
    @prefetch(rows.values.ptr + at + look_ahead, .{ .locality = 2 });
    @prefetch(rows.columns.ptr + at + look_ahead, .{ .locality = 2 });
}

/// Σ values[p] · b[columns[p]] from `start` up to `end`.
pub inline fn sum(comptime T: type, rows: *const Rows(T), terms: *const Terms(T), start: usize, end: usize) T {
    const width = widthOf(T);
    const Packet = packet.Packet(T, width);
    var total = scalar.of(T, 0);
    var at = start;
    prefetchEntries(T, rows, at);
    if (end - start >= width) {
        var dot: Packet.Dot = .{};
        while (at + width <= end) : (at += width) dot.add(Packet.load(rows.values.ptr + at), gather(T, width, terms.b.data, rows.columns.ptr + at));
        total = dot.total(terms.conjugate);
    }
    while (at < end) : (at += 1) total = scalar.add(total, scalar.mul(scalar.conjIf(terms.conjugate, rows.values[at]), terms.b.data[rows.columns[at]]));
    return total;
}

inline fn store(comptime T: type, comptime count: usize, terms: *const Terms(T), row: usize, sums: packet.Packet(T, count).Lanes) void {
    const Packet = packet.Packet(T, count);
    const kept = if (scalar.equals(terms.beta, 0)) Packet.zero else Packet.Factor.of(terms.beta).multiplyAdd(Packet.load(terms.c.data + row), Packet.zero);
    Packet.store(terms.c.data + row, Packet.Factor.of(terms.alpha).multiplyAdd(sums, kept));
}

/// Writes the elements of c from the cut up to `end_row`.
pub noinline fn write(comptime T: type, given_rows: *const Rows(T), given_terms: *const Terms(T), from: Cut, end_row: usize) void {
    const rows = given_rows.*;
    const terms = given_terms.*;
    var row = from.row;
    var misses: usize = 0;
    while (row < end_row) {
        if (!scalar.isComplex(T) and row > from.row and row + widthOf(T) <= end_row) {
            if (Together(T).stencilSums(&rows, terms.b.data, row)) |sums| {
                @prefetch(terms.c.data + row + look_ahead / 4, .{ .rw = .write });
                store(T, widthOf(T), &terms, row, sums);
                row += widthOf(T);
                misses = 0;
                continue;
            }
            if (misses >= patience) {
                const count = @min(batch_rows, (end_row - row) / widthOf(T) * widthOf(T));
                Together(T).writeBatch(given_rows, given_terms, row, count);
                row += count;
                misses = patience / 2;
                continue;
            }
        }
        const total = sum(T, &rows, &terms, @max(from.position, rows.offsets[row]), rows.offsets[row + 1]);
        store(T, 1, &terms, row, packet.Packet(T, 1).load((&total)[0..1]));
        row += 1;
        misses += 1;
    }
}

/// For real T.
fn Together(comptime T: type) type {
    return struct {
        const width = widthOf(T);
        const Lanes = @Vector(width, T);
        const zero: Lanes = @splat(0);

        /// The sums of `width` rows that repeat each other. With their values transposed, each
        /// diagonal takes one multiply-add on consecutive elements of x.
        inline fn stencilSums(rows: *const Rows(T), x: [*]const T, row: usize) ?Lanes {
            const start = rows.offsets[row];
            const length = rows.offsets[row + 1] - start;
            const lengths = simd.load(width, rows.offsets[row + 1 ..]) - simd.load(width, rows.offsets[row..]);
            if (@reduce(.Or, lengths != @as(@TypeOf(lengths), @splat(length))) or length -% 1 >= longest_stencil or start + width * (length + 1) > rows.values.len) return null;
            if (!stencil.isShifted(rows.columns.ptr, start, length, (width - 1) * length)) return null;
            @prefetch(x + rows.columns[start + length - 1] + look_ahead / 4, .{});
            @prefetch(rows.offsets.ptr + row + look_ahead / 4, .{});
            var sums = zero;
            var at = start;
            while (at < start + length) : (at += width) {
                var block: [width]Lanes = undefined;
                inline for (&block, 0..) |*line, below| {
                    line.* = simd.load(width, rows.values[at + below * length ..]);
                    if (below * @sizeOf(Lanes) % 64 == 0) @prefetch(rows.values.ptr + at + below * length + look_ahead, .{ .locality = 2 });
                    if (below * width * @sizeOf(Index) % 64 == 0) @prefetch(rows.columns.ptr + at + below * length + look_ahead, .{ .locality = 2 });
                }
                inline for (transposed(block), 0..) |diagonal, step| {
                    if (at + step < start + length) sums = simd.multiplyAdd(diagonal, simd.load(width, x + rows.columns[at + step]), sums);
                }
            }
            return sums;
        }

        /// First the products of a tile of entries, then the rows' sums of them. Neither loop waits
        /// for the other, so a mispredicted end of a row does not hold up the loads from x.
        noinline fn writeBatch(given_rows: *const Rows(T), terms: *const Terms(T), first_row: usize, count: usize) void {
            const rows = given_rows.*;
            const x = terms.b.data;
            const ends = rows.offsets[first_row + 1 ..][0..count];
            var products: [tile_entries + width]T = undefined;
            var partial: [batch_rows]Lanes = undefined;
            var sums = zero;
            var base = rows.offsets[first_row];
            var row: usize = 0;
            while (row < count) : (base += tile_entries) {
                const filled = @min(tile_entries, ends[count - 1] - base);
                var at: usize = 0;
                inline for (.{ width, 1 }) |length| while (at + length <= filled) : (at += length) {
                    if (length > 1) prefetchEntries(T, &rows, base + at);
                    products[at..][0..length].* = simd.load(length, rows.values[base + at ..]) * gather(T, length, x, rows.columns.ptr + base + at);
                };
                at = 0;
                while (row < count) : (row += 1) {
                    const end = @min(filled, ends[row] - base);
                    while (end - at > width) : (at += width) sums += simd.load(width, products[at..]);
                    sums += @select(T, std.simd.iota(i32, width) < @as(@Vector(width, i32), @splat(@intCast(end - at))), simd.load(width, products[at..]), zero);
                    at = end;
                    if (ends[row] - base > filled) break;
                    partial[row] = sums;
                    sums = zero;
                }
            }
            row = 0;
            while (row < count) : (row += width) store(T, width, terms, first_row + row, sumOfEach(partial[row..][0..width].*));
        }

        /// Swaps the blocks of `size` lanes that lie off the diagonal of two vectors.
        inline fn exchanged(comptime size: usize, upper: Lanes, lower: Lanes) [2]Lanes {
            comptime var masks: [2][width]i32 = undefined;
            comptime for (0..width) |lane| {
                const is_off = lane & size != 0;
                masks[0][lane] = if (is_off) ~@as(i32, lane - size) else lane;
                masks[1][lane] = if (is_off) ~@as(i32, lane) else lane + size;
            };
            return .{ @shuffle(T, upper, lower, masks[0]), @shuffle(T, upper, lower, masks[1]) };
        }

        inline fn transposed(given: [width]Lanes) [width]Lanes {
            var block = given;
            comptime var size: usize = 1;
            inline while (size < width) : (size *= 2) inline for (0..width) |line| {
                if (line & size == 0) block[line], block[line + size] = exchanged(size, block[line], block[line + size]);
            };
            return block;
        }

        /// Lane i is the sum of vector i.
        inline fn sumOfEach(given: [width]Lanes) Lanes {
            var block = given;
            comptime var size: usize = 1;
            inline while (size < width) : (size *= 2) inline for (0..width / (2 * size)) |pair| {
                const halves = exchanged(size, block[2 * pair], block[2 * pair + 1]);
                block[pair] = halves[0] + halves[1];
            };
            return block[0];
        }
    };
}
