//! Sorts triplets by radix, in memory that does not grow with the matrix's shape.

const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const pool = @import("../runtime/pool.zig");
const Index = @import("../storage/dtype.zig").Index;
const radix = @import("../storage/radix.zig");
const scalar = @import("../dense/scalar.zig");
const triplet_form = @import("triplets.zig");
const Triplets = triplet_form.Triplets;
const Error = errors.Error;

/// The entries by row and column, with duplicates summed in their first order. Canonical ones are not copied.
pub fn canonical(scratch: *memory.Scratch, given: Triplets) Error!Triplets {
    if (given.isCanonical()) return given;
    const sorted = try byKeys(scratch, given, .{ given.rows, given.columns }, given.shape);
    if (sorted.isCanonical()) return sorted;
    return triplet_form.produce(scratch, .{ .shape = given.shape, .dtype = given.values.dtype, .items = given.rows.len }, &sorted, sumRuns);
}

/// A run of duplicates belongs to the range in which it starts.
fn sumRuns(sorted: *const Triplets, range: pool.Range, sink: *triplet_form.Sink) void {
    for (range.start..range.end) |first| {
        if (first > 0 and sorted.key(first) == sorted.key(first - 1)) continue;
        var sum = sorted.values.get(first);
        var at = first + 1;
        while (at < sorted.rows.len and sorted.key(at) == sorted.key(first)) : (at += 1) sum = scalar.add(sum, sorted.values.get(at));
        sink.put(sorted.rows[first], sorted.columns[first], sum);
    }
}

/// A copy that ascends by two keys, each below its limit. Ties keep their order.
pub fn byKeys(scratch: *memory.Scratch, given: Triplets, keys: [2][]Index, limits: [2]u64) Error!Triplets {
    const count = given.rows.len;
    const out: Triplets = try .alloc(scratch, given.shape, given.values.dtype, count);
    var work: memory.Scratch = .{};
    defer work.release();
    const table: Keys = .{ .columns = keys, .shape = limits };
    var sorter: radix.Sorter(Keys) = try .init(&work, &table);
    sorter.sort(&.{ 0, 1 });
    sorter.permute(Index, out.rows, given.rows);
    sorter.permute(Index, out.columns, given.columns);
    switch (try given.values.dtype.byteSize()) {
        inline 4, 8, 16 => |size| sorter.permute([size]u8, out.values.items([size]u8)[0..count], given.values.items([size]u8)[0..count]),
        else => unreachable,
    }
    return out;
}

/// Two columns of indices in no known order, as the sorter reads them.
const Keys = struct {
    columns: [2][]Index,
    shape: [2]u64,

    pub fn nnz(keys: *const Keys) usize {
        return keys.columns[0].len;
    }

    pub fn coordinates(keys: *const Keys, mode: usize) []const Index {
        return keys.columns[mode];
    }

    pub fn leadingModesToSort(_: *const Keys, modes: []const u32) usize {
        return modes.len;
    }
};
