//! Banded and stencil matrices have runs of rows that each repeat the one above, one column to the
//! right. Such rows read consecutive elements of a vector, and give products with one pattern.

const simd = @import("../../runtime/simd.zig");
const Index = @import("../../storage/dtype.zig").Index;

/// Whether each of the `count` columns from `first + distance` on is 1 more than the one `distance` before it.
pub inline fn isShifted(columns: [*]const Index, first: usize, distance: usize, count: usize) bool {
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

/// columns ← above + 1
pub inline fn shift(columns: []Index, above: [*]const Index) void {
    var at: usize = 0;
    inline for (.{ 8, 1 }) |length| while (at + length <= columns.len) : (at += length) {
        columns[at..][0..length].* = simd.load(length, above + at) + @as(@Vector(length, Index), @splat(1));
    };
}
