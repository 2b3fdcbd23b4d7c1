//! One thread's row of a sparse product, summed in a dense row and read out by rising column.

const std = @import("std");
const errors = @import("../../runtime/errors.zig");
const memory = @import("../../runtime/memory.zig");
const simd = @import("../../runtime/simd.zig");
const Index = @import("../../storage/dtype.zig").Index;
const scalar = @import("../../dense/scalar.zig");
const sortKeys = @import("../compress.zig").sortKeys;
const Rows = @import("row_sums.zig").Rows;

/// The rows of b that one row of a calls for.
pub const Sources = struct { inner: []const Index, offsets: []const u64, columns: []const Index };

/// A row with few products sets a bit for each column and lists the words that it touches. One with
/// many only stores a byte, since scanning all the columns then costs less.
pub const Accumulator = struct {
    /// While counting, for each column the number of the last row that had it, plus 1.
    sums: []u8 align(memory.alignment),
    holds: enum { nothing, marks, sums } = .nothing,
    cols: usize,
    flags: []u8,
    bits: []u64,
    /// A bit for each word of `bits`.
    summary: []u64,
    /// The words of `bits` that are in use.
    words: []u64,

    /// `most_products` is the most that any row has.
    pub fn init(scratch: *memory.Scratch, cols: usize, element_size: usize, most_products: usize) errors.Error!Accumulator {
        const words = cols / 64 + 1;
        return .{
            .sums = try scratch.alloc(u8, cols *| @max(element_size, @sizeOf(Index))),
            .cols = cols,
            .flags = try scratch.zeros(u8, if (most_products >= 2 * words) 64 * words else 0),
            .bits = try scratch.zeros(u64, words),
            .summary = try scratch.zeros(u64, words / 64 + 1),
            .words = try scratch.alloc(u64, @min(words, most_products) + 1),
        };
    }

    fn zeroed(self: *Accumulator, comptime T: type, purpose: @FieldType(Accumulator, "holds")) [*]T {
        if (self.holds != purpose) simd.fill(u8, self.sums[0 .. self.cols * @sizeOf(T)], 0);
        self.holds = purpose;
        return @ptrCast(@alignCast(self.sums.ptr));
    }

    fn isCrowded(self: *const Accumulator, products: usize) bool {
        return products >= 2 * self.bits.len;
    }

    /// The flags of 64 columns as bits. They are cleared.
    inline fn takeFlags(flags: []u8, word: usize) u64 {
        const bytes = flags[64 * word ..][0..64];
        defer bytes.* = @splat(0);
        return @bitCast(@as(@Vector(64, u8), bytes.*) != @as(@Vector(64, u8), @splat(0)));
    }

    /// The distinct columns among the sources' `products` entries.
    pub noinline fn count(self: *Accumulator, sources: Sources, products: usize, row: usize) usize {
        var found: usize = 0;
        if (self.isCrowded(products)) {
            const flags = self.flags;
            for (sources.inner) |inner| for (sources.columns[sources.offsets[inner]..sources.offsets[@as(usize, inner) + 1]]) |column| {
                flags[column] = 1;
            };
            for (0..self.bits.len) |word| found += @popCount(takeFlags(flags, word));
            return found;
        }
        const marks = self.zeroed(Index, .marks);
        const mark: Index = @intCast(row + 1);
        for (sources.inner) |inner| for (sources.columns[sources.offsets[inner]..sources.offsets[@as(usize, inner) + 1]]) |column| {
            found += @intFromBool(marks[column] != mark);
            marks[column] = mark;
        };
        return found;
    }

    /// Writes the columns and values of Σ factors[k] · b[inner[k], :].
    pub noinline fn sum(self: *Accumulator, comptime T: type, inner: []const Index, factors: []const T, b: Rows(T), products: usize, columns: [*]Index, values: [*]T) void {
        const sums = self.zeroed(T, .sums);
        const flags = self.flags;
        const bits = self.bits;
        const words = self.words;
        var used: usize = 0;
        inline for (.{ false, true }) |is_crowded| if (self.isCrowded(products) == is_crowded) {
            for (inner, factors) |source, factor| {
                const start, const end = b.offsets[source..][0..2].*;
                for (b.columns[start..end], b.values[start..end]) |column, value| {
                    sums[column] = scalar.add(sums[column], scalar.mul(factor, value));
                    if (is_crowded) {
                        flags[column] = 1;
                        continue;
                    }
                    const before = bits[column / 64];
                    bits[column / 64] = before | @as(u64, 1) << @intCast(column % 64);
                    words[used] = column / 64;
                    used += @intFromBool(before == 0);
                }
            }
            if (!is_crowded) self.sortWords(words[0..used]);
            var next: usize = 0;
            for (0..if (is_crowded) bits.len else used) |number| {
                const word = if (is_crowded) number else words[number];
                next += writeColumns(columns + next, word, if (is_crowded) takeFlags(flags, word) else bits[word]);
                bits[word] = 0;
            }
            for (columns[0..next], values[0..next]) |column, *value| {
                value.* = sums[column];
                sums[column] = scalar.of(T, 0);
            }
        };
    }

    inline fn writeColumns(columns: [*]Index, word: usize, bits: u64) usize {
        var left = bits;
        var written: usize = 0;
        while (left != 0) : (left &= left - 1) {
            columns[written] = @intCast(64 * word + @ctz(left));
            written += 1;
        }
        return written;
    }

    /// Many words are sorted by setting their bits in the summary and reading them back.
    fn sortWords(self: *const Accumulator, words: []u64) void {
        if (words.len < 16 or words.len * 32 < self.summary.len) return sortKeys(u64, words);
        var lowest: usize = std.math.maxInt(usize);
        for (words) |word| {
            self.summary[word / 64] |= @as(u64, 1) << @intCast(word % 64);
            lowest = @min(lowest, word);
        }
        var found: usize = 0;
        var at = lowest / 64;
        while (found < words.len) : (at += 1) {
            var left = self.summary[at];
            self.summary[at] = 0;
            while (left != 0) : (left &= left - 1) {
                words[found] = at * 64 + @ctz(left);
                found += 1;
            }
        }
    }
};
