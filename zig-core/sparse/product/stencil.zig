//! Banded and stencil matrices have runs of rows that each repeat the one above, one column to the
//! right. Such rows read consecutive elements of a vector, and give products with one pattern.

const std = @import("std");
const errors = @import("../../runtime/errors.zig");
const pool = @import("../../runtime/pool.zig");
const simd = @import("../../runtime/simd.zig");
const DataMap = @import("../../storage/data_map.zig").DataMap;
const Index = @import("../../storage/dtype.zig").Index;
const SparseMatrix = @import("../matrix.zig").SparseMatrix;

/// Whether each of the `count` columns from `first + distance` on is 1 more than the one `distance` before it.
inline fn isShifted(columns: [*]const Index, first: usize, distance: usize, count: usize) bool {
    inline for (.{ simd.lanes(Index), 4, 1 }) |length| if (count >= length) {
        var differences: @Vector(length, Index) = @splat(0);
        var at = first;
        while (true) : (at = @min(at + length, first + count - length)) {
            differences |= (simd.load(length, columns + at + distance) -% simd.load(length, columns + at)) ^ @as(@Vector(length, Index), @splat(1));
            if (at == first + count - length) return @reduce(.Or, differences) == 0;
        }
    };
    return true;
}

/// Whether the row repeats the one above it.
pub inline fn repeats(offsets: []const u64, columns: []const Index, row: usize) bool {
    if (row == 0) return false;
    const length = offsets[row + 1] - offsets[row];
    return length == offsets[row] - offsets[row - 1] and isShifted(columns.ptr, offsets[row - 1], length, length);
}

/// Bit k is set when row 64 · `word` + k repeats the one above. Empty rows are left out, and so are
/// those among neighbours of mostly other lengths, where looking would cost more than it saves.
pub noinline fn markWord(offsets: []const u64, columns: []const Index, word: usize) u64 {
    var marks: u64 = 0;
    for (0..8) |byte| {
        const first = 64 * word + 8 * byte;
        if (first == 0 or first + 8 >= offsets.len) continue;
        const lengths = simd.load(8, offsets[first + 1 ..]) - simd.load(8, offsets[first..]);
        const above = simd.load(8, offsets[first..]) - simd.load(8, offsets[first - 1 ..]);
        var equal: u8 = @bitCast((lengths == above) & (lengths != @as(@Vector(8, u64), @splat(0))));
        if (@popCount(equal) < 5) continue;
        if (equal == 0xff and isShifted(columns.ptr, offsets[first - 1], lengths[0], 8 * lengths[0])) {
            marks |= @as(u64, 0xff) << @intCast(8 * byte);
        } else while (equal != 0) : (equal &= equal - 1) {
            if (!repeats(offsets, columns, first + @ctz(equal))) continue;
            marks |= @as(u64, 1) << @intCast(8 * byte + @ctz(equal));
        }
    }
    return marks;
}

/// Fills `repeated_rows`, which saves each later product from reading most indices of a stencil.
pub fn inspect(a: *SparseMatrix) errors.Error!void {
    try a.checkHeader();
    if (a.format != .csr) return;
    var marks = a.values.sibling(.u64);
    try marks.resizeUndefined(a.wordCount());
    a.repeated_rows.deallocate();
    a.repeated_rows = marks;
    pool.forRanges(marks.size, 128, a, struct {
        fn run(matrix: *SparseMatrix, range: pool.Range) void {
            for (range.start..range.end) |word| matrix.repeated_rows.items(u64)[word] = markWord(matrix.starts(), matrix.columns(), word);
        }
    }.run);
}

/// out ← a map of `a` whose `repeated_rows` is `words`. Their second half marks the rows that repeat
/// the values above too, so that a product reads one row of each such run.
pub fn freeze(out: *SparseMatrix, a: *const SparseMatrix, words: DataMap) errors.Error!void {
    try a.checkCanonicalCsr();
    _ = try words.bytes();
    if (words.dtype != .u64 or words.size != 2 * a.wordCount() or a.overlaps(try words.bytes()))
        return errors.fail(@src(), .bad_length, "Expected room for {d} words of u64 outside the matrix, found {d} of {s}", .{ 2 * a.wordCount(), words.size, words.dtype.name() });
    const Marking = struct {
        a: *const SparseMatrix,
        words: []u64,
        value_bytes: usize,

        fn run(job: @This(), range: pool.Range) void {
            const known = job.a.repeated_rows.items(u64);
            for (range.start..range.end) |word| {
                job.words[word] = if (known.len > 0) known[word] else markWord(job.a.starts(), job.a.columns(), word);
                job.words[job.words.len / 2 + word] = job.steadyAmong(job.words[word], 64 * word);
            }
        }

        /// It gives up at the first row that differs, so that varying values cost few reads.
        fn steadyAmong(job: @This(), marks: u64, first_row: usize) u64 {
            const values: [*]const u8 = @ptrCast(job.a.values.data orelse return 0);
            var left = marks;
            while (left != 0) : (left &= left - 1) {
                const above, const start, const end = job.a.starts()[first_row + @ctz(left) - 1 ..][0..3].*;
                if (!std.mem.eql(u8, values[above * job.value_bytes .. start * job.value_bytes], values[start * job.value_bytes .. end * job.value_bytes])) break;
            }
            return marks & ~left;
        }
    };
    pool.forRanges(a.wordCount(), 128, Marking{ .a = a, .words = words.items(u64), .value_bytes = try a.values.dtype.byteSize() }, Marking.run);
    var map = a.borrowed();
    map.repeated_rows = .{ .data = words.data, .size = words.size, .dtype = .u64 };
    out.* = map;
}

/// columns ← above + 1
pub inline fn shift(columns: []Index, above: [*]const Index) void {
    var at: usize = 0;
    inline for (.{ 8, 1 }) |length| while (at + length <= columns.len) : (at += length) {
        columns[at..][0..length].* = simd.load(length, above + at) + @as(@Vector(length, Index), @splat(1));
    };
}
