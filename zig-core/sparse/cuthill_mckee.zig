//! The reverse Cuthill–McKee order, which brings the entries of a square matrix near its diagonal.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const DataMap = @import("../storage/data_map.zig").DataMap;
const Index = @import("../storage/dtype.zig").Index;
const index_dtype = @import("../storage/dtype.zig").index_dtype;
const assemble = @import("assemble.zig");
const sortKeys = @import("compress.zig").sortKeys;
const SparseMatrix = @import("matrix.zig").SparseMatrix;
const Error = errors.Error;

/// out[k] ← the old index that goes to place k. The graph is the pattern of a + aᵀ.
pub fn reverseCuthillMcKee(out: DataMap, a: *const SparseMatrix) Error!void {
    try a.checkSquare();
    _ = try out.bytes();
    if (out.size != a.rows or out.dtype != index_dtype) return errors.fail(@src(), .bad_value, "Expected room for {d} indices of dtype {s}", .{ a.rows, index_dtype.name() });
    var copies: [2]SparseMatrix = @splat(.{});
    defer for (&copies) |*copy| copy.deallocate();
    const forward = try assemble.asCsr(a, &copies[0]);
    try assemble.convert(&copies[1], forward, true);
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const search: Search = .{ .sides = .{ forward, &copies[1] }, .is_seen = try scratch.zeros(bool, a.rows) };
    const queue = try scratch.alloc(u64, a.rows);
    var placed: usize = 0;
    for (0..a.rows) |node| {
        if (search.is_seen[node]) continue;
        // Each search starts where the one before ended, which leads to the rim of the graph.
        var root = search.keyOf(node);
        var component: []u64 = &.{};
        for (0..3) |_| {
            for (component) |key| search.is_seen[key & node_mask] = false;
            component = search.from(root, queue[placed..]);
            root = component[component.len - 1];
        }
        placed += component.len;
    }
    for (queue, 1..) |key, count| out.items(Index)[a.rows - count] = @intCast(key & node_mask);
}

/// An array has at most 2^48 elements, so wide indices leave 16 bits for the degree.
const node_bits = @min(@bitSizeOf(Index), 48);
const node_mask = (1 << @as(comptime_int, node_bits)) - 1;

const Search = struct {
    sides: [2]*const SparseMatrix,
    is_seen: []bool,

    /// The node's degree above its number.
    fn keyOf(search: Search, node: usize) u64 {
        var degree: u64 = 0;
        for (search.sides) |side| degree += side.starts()[node + 1] - side.starts()[node];
        return @as(u64, @min(degree, std.math.maxInt(u64) >> node_bits)) << node_bits | node;
    }

    /// Breadth first, and each node's neighbours by rising degree.
    fn from(search: Search, root: u64, queue: []u64) []u64 {
        queue[0] = root;
        search.is_seen[root & node_mask] = true;
        var end: usize = 1;
        var head: usize = 0;
        while (head < end) : (head += 1) {
            const node = queue[head] & node_mask;
            const first = end;
            for (search.sides) |side| for (side.columns()[side.starts()[node]..side.starts()[node + 1]]) |neighbour| {
                if (search.is_seen[neighbour]) continue;
                search.is_seen[neighbour] = true;
                queue[end] = search.keyOf(neighbour);
                end += 1;
            };
            sortKeys(u64, queue[first..end]);
        }
        return queue[0..end];
    }
};
