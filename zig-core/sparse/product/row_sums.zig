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
const look_ahead = 1536;
const block_rows = 512;
const tile_entries = 512;

pub fn Rows(comptime T: type) type {
    return struct {
        offsets: []const u64,
        columns: []const Index,
        values: []const T,
        /// Each word of `stencil.markWord`, if they are known.
        marks: []const u64 = &.{},
        /// Likewise for the rows that repeat the values too.
        steady_marks: []const u64 = &.{},
    };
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

pub inline fn prefetchEntries(comptime T: type, rows: *const Rows(T), at: usize) void {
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
pub fn write(comptime T: type, rows: *const Rows(T), terms: *const Terms(T), from: Cut, end_row: usize) void {
    var row = if (scalar.isComplex(T)) end_row else @min(end_row, from.row + 1);
    writeEach(T, rows, terms, from, row);
    if (!scalar.isComplex(T)) while (row < end_row) {
        const base = row / 64 * 64;
        const end = @min(end_row, base + block_rows);
        var marks: Marks = .{ .base = base };
        var steady: Marks = .{ .base = base };
        for (0..(end - base + 63) / 64, base / 64..) |word, number| {
            marks.words[word] = if (rows.marks.len > 0) rows.marks[number] else stencil.markWord(rows.offsets, rows.columns, number);
            if (rows.steady_marks.len > 0) steady.words[word] = rows.steady_marks[number];
        }
        // A run is a row and all those below that repeat it.
        var done = row;
        while (row < end) {
            const first = marks.next(true, row + 1, end + 1) - 1;
            if (first == end) break;
            row = marks.next(false, first + 1, end);
            if (row -| first < widthOf(T) or rows.offsets[row] + widthOf(T) > rows.values.len) continue;
            Together(T).writeOthers(rows, terms, done, first);
            if (steady.next(false, first + 1, row) == row) Together(T).writeRun(true, rows, terms, first, row) else Together(T).writeRun(false, rows, terms, first, row);
            done = row;
        }
        Together(T).writeOthers(rows, terms, done, end);
        row = end;
    };
}

const Marks = struct {
    base: usize,
    words: [block_rows / 64 + 1]u64 = @splat(0),

    /// The first row from `start` on whose mark is `wanted`, or else `end`.
    inline fn next(marks: *const Marks, comptime wanted: bool, start: usize, end: usize) usize {
        var row = start;
        while (row < end) : (row = row / 64 * 64 + 64) {
            const word = marks.words[(row - marks.base) / 64];
            const found = (if (wanted) word else ~word) >> @intCast(row % 64);
            if (found != 0) return @min(end, row + @ctz(found));
        }
        return end;
    }
};

noinline fn writeEach(comptime T: type, given_rows: *const Rows(T), given_terms: *const Terms(T), from: Cut, end_row: usize) void {
    const rows = given_rows.*;
    const terms = given_terms.*;
    var start = from.position;
    for (from.row..end_row) |row| {
        const total = sum(T, &rows, &terms, start, rows.offsets[row + 1]);
        store(T, 1, &terms, row, packet.Packet(T, 1).load((&total)[0..1]));
        start = rows.offsets[row + 1];
    }
}

/// For real T.
fn Together(comptime T: type) type {
    return struct {
        const width = widthOf(T);
        const Lanes = @Vector(width, T);
        const zero: Lanes = @splat(0);

        /// Rows that repeat the first. With their values transposed, each diagonal takes one
        /// multiply-add on consecutive elements of x. The last rows are summed with some before them.
        /// Rows that are `steady` have the first one's values too.
        noinline fn writeRun(comptime steady: bool, rows: *const Rows(T), given_terms: *const Terms(T), first_row: usize, end_row: usize) void {
            const terms = given_terms.*;
            const start = rows.offsets[first_row];
            const columns = rows.columns[start..rows.offsets[first_row + 1]];
            const length = columns.len;
            const count = end_row - first_row;
            // The next run is likely to start as far on again.
            inline for (0..2) |runs| {
                @prefetch(rows.offsets.ptr + end_row + runs * count, .{});
                @prefetch(rows.columns.ptr + start + (runs + 1) * count * length, .{});
                @prefetch(rows.columns.ptr + start + ((runs + 1) * count + 2) * length, .{});
                if (steady) inline for (.{ 0, 2 }) |later| @prefetch(rows.values.ptr + start + ((runs + 1) * count + later) * length, .{});
            }
            var done: usize = 0;
            while (done < count) : (done += width) {
                const step = @min(done, count - width);
                const values = rows.values.ptr + start + step * length;
                const x = terms.b.data + step;
                const out = terms.c.data + first_row + step;
                @prefetch(x + columns[length - 1] + look_ahead / 4, .{});
                @prefetch(out + look_ahead / 4, .{ .rw = .write });
                var sums = zero;
                var at: usize = 0;
                if (steady) {
                    for (rows.values[start..][0..length], columns) |value, column| sums = simd.multiplyAdd(@as(Lanes, @splat(value)), simd.load(width, x + column), sums);
                } else while (at < length) : (at += width) {
                    var block: [width]Lanes = undefined;
                    inline for (&block, 0..) |*line, below| {
                        line.* = simd.load(width, values + at + below * length);
                        if (below * @sizeOf(Lanes) % 64 == 0) @prefetch(values + at + below * length + look_ahead, .{ .locality = 2 });
                    }
                    inline for (transposed(block), 0..) |diagonal, offset| {
                        if (at + offset < length) sums = simd.multiplyAdd(diagonal, simd.load(width, x + columns[at + offset]), sums);
                    }
                }
                if (step == done) {
                    store(T, width, &terms, first_row + step, sums);
                } else {
                    const earlier = simd.load(width, out);
                    store(T, width, &terms, first_row + step, sums);
                    out[0..width].* = @select(T, firstLanes(done - step), earlier, simd.load(width, out));
                }
            }
        }

        inline fn firstLanes(count: usize) @Vector(width, bool) {
            return std.simd.iota(i32, width) < @as(@Vector(width, i32), @splat(@intCast(count)));
        }

        inline fn writeOthers(rows: *const Rows(T), terms: *const Terms(T), first_row: usize, end_row: usize) void {
            const rest = end_row - (end_row - first_row) % width;
            if (rest > first_row) writeBatch(rows, terms, first_row, rest - first_row);
            if (rest < end_row) writeEach(T, rows, terms, .{ .row = rest, .position = rows.offsets[rest] }, end_row);
        }

        /// First the products of a tile of entries, then the rows' sums of them. Neither loop waits
        /// for the other, so a mispredicted end of a row does not hold up the loads from x.
        noinline fn writeBatch(given_rows: *const Rows(T), terms: *const Terms(T), first_row: usize, count: usize) void {
            const rows = given_rows.*;
            const x = terms.b.data;
            const ends = rows.offsets[first_row + 1 ..][0..count];
            var products: [tile_entries + width]T = undefined;
            var partial: [block_rows]Lanes = undefined;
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
                    sums += @select(T, firstLanes(end - at), simd.load(width, products[at..]), zero);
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
