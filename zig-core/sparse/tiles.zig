//! Walks the entries of any format as coordinates, a cache-sized tile at a time.

const simd = @import("../runtime/simd.zig");
const Index = @import("../storage/dtype.zig").Index;
const SparseMatrix = @import("matrix.zig").SparseMatrix;

const tile_entries = 1024;
const run = 8;

/// The coordinates of the entries from position `first` on.
pub const Tile = struct { first: usize, rows: []const Index, columns: []const Index };

/// The row or block that holds `position`.
pub fn groupAt(offsets: []const u64, position: usize) usize {
    var low: usize = 0;
    var count = offsets.len;
    while (count > 1) : (count -= count / 2) {
        if (offsets[low + count / 2] <= position) low += count / 2;
    }
    return low;
}

pub const Tiles = struct {
    matrix: *const SparseMatrix,
    position: usize,
    end: usize,
    group: usize,
    rows: [tile_entries + run]Index,
    columns: [tile_entries + run]Index,

    /// The entries from position `start` up to `end`.
    pub fn begin(tiles: *Tiles, matrix: *const SparseMatrix, start: usize, end: usize) void {
        tiles.matrix = matrix;
        tiles.position = start;
        tiles.end = end;
        tiles.group = groupAt(matrix.starts(), start);
    }

    pub noinline fn next(tiles: *Tiles) ?Tile {
        const matrix = tiles.matrix;
        const first = tiles.position;
        const count = @min(tile_entries, tiles.end - first);
        if (count == 0) return null;
        tiles.position += count;
        switch (matrix.format) {
            .csr => tiles.spreadGroups(false, first),
            .hicoo => {
                tiles.spreadGroups(true, first);
                addElements(tiles.rows[0..count], matrix.element_rows.items(u8)[first..]);
                addElements(tiles.columns[0..count], matrix.element_columns.items(u8)[first..]);
            },
            else => {},
        }
        return .{
            .first = first,
            .rows = if (matrix.format == .coo) matrix.row_indices.items(Index)[first..][0..count] else tiles.rows[0..count],
            .columns = if (matrix.format == .hicoo) tiles.columns[0..count] else matrix.columns()[first..][0..count],
        };
    }

    /// Repeats each row's number, or each block's corner. A store may run into the next group's place.
    inline fn spreadGroups(tiles: *Tiles, comptime is_blocked: bool, first: usize) void {
        const offsets = tiles.matrix.starts();
        const bits: u5 = @intCast(tiles.matrix.block_bits);
        const block_rows = tiles.matrix.row_indices.items(Index);
        const block_columns = tiles.matrix.columns();
        const stop = tiles.position;
        var group = tiles.group;
        var at = first;
        while (true) : (group += 1) {
            const until = @min(stop, offsets[group + 1]);
            while (true) {
                tiles.rows[at - first ..][0..run].* = @as(@Vector(run, Index), @splat(if (is_blocked) block_rows[group] << bits else @intCast(group)));
                if (is_blocked) tiles.columns[at - first ..][0..run].* = @as(@Vector(run, Index), @splat(block_columns[group] << bits));
                at += run;
                if (at >= until) break;
            }
            at = until;
            if (at == stop) break;
        }
        tiles.group = group;
    }
};

fn addElements(indices: []Index, elements: []const u8) void {
    var at: usize = 0;
    inline for (.{ simd.lanes(Index), 1 }) |length| while (at + length <= indices.len) : (at += length) {
        indices[at..][0..length].* = simd.load(length, indices[at..]) | @as(@Vector(length, Index), simd.load(length, elements[at..]));
    };
}
