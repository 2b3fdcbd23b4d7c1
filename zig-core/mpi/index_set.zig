//! The distinct indices of a list, as one bit for each between the least and the greatest.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const pool = @import("../runtime/pool.zig");
const simd = @import("../runtime/simd.zig");
const Index = @import("../storage/dtype.zig").Index;

pub const IndexSet = struct {
    least: Index,
    words: []const Word,
    /// Ascending.
    members: []Index,
    /// A place for each index in the span, where the list is much longer. Else it is empty.
    table: []Index,

    const Word = struct { bits: u64, earlier: u64 };

    pub fn init(scratch: *memory.Scratch, indices: []const Index) errors.Error!IndexSet {
        if (indices.len == 0) return .{ .least = 0, .words = &.{}, .members = &.{}, .table = &.{} };
        const least = simd.smallest(Index, indices);
        const last: usize = simd.largest(Index, indices) - least;
        const words = try scratch.zeros(Word, last / 64 + 1);
        const table = try scratch.zeros(Index, if (last < indices.len / 4) last + 1 else 0);
        if (table.len == 0) {
            for (indices) |index| words[(index - least) / 64].bits |= bitOf(index - least);
        } else {
            // Plain stores do not wait for one another, as updates of one word do.
            for (indices) |index| table[index - least] = 1;
            for (table, 0..) |is_member, offset| words[offset / 64].bits |= is_member * bitOf(@intCast(offset));
        }
        var count: usize = 0;
        for (words) |*word| {
            word.earlier = count;
            count += @popCount(word.bits);
        }
        const members = try scratch.alloc(Index, count);
        for (words, 0..) |word, number| {
            var bits = word.bits;
            for (members[word.earlier..][0..@popCount(bits)]) |*member| {
                member.* = @intCast(least + 64 * number + @ctz(bits));
                bits &= bits - 1;
            }
        }
        return .{ .least = least, .words = words, .members = members, .table = table };
    }

    /// Replaces each member by its position among them, or with `names`, by the name at that position.
    pub fn rename(set: *const IndexSet, indices: []Index, names: ?[]const Index) void {
        const Job = struct {
            set: *const IndexSet,
            indices: []Index,
            names: ?[]const Index,

            fn run(job: @This(), range: pool.Range) void {
                const table, const least = .{ job.set.table, job.set.least };
                if (table.len > 0) {
                    for (job.indices[range.start..range.end]) |*index| index.* = table[index.* - least];
                    return;
                }
                for (job.indices[range.start..range.end]) |*index| {
                    const word = job.set.words[(index.* - job.set.least) / 64];
                    const position = word.earlier + @popCount(word.bits & (bitOf(index.* - job.set.least) - 1));
                    index.* = if (job.names) |given| given[position] else @intCast(position);
                }
            }
        };
        if (set.table.len > 0) for (set.members, 0..) |member, position| {
            set.table[member - set.least] = if (names) |given| given[position] else @intCast(position);
        };
        pool.forRanges(indices.len, pool.streaming_grain, Job{ .set = set, .indices = indices, .names = names }, Job.run);
    }

    inline fn bitOf(offset: Index) u64 {
        return @as(u64, 1) << @truncate(offset);
    }
};

/// How many of the ascending `indices` are below `limit`.
pub fn countBelow(indices: []const Index, limit: u64) usize {
    return std.sort.partitionPoint(Index, indices, limit, struct {
        fn isBelow(bound: u64, index: Index) bool {
            return index < bound;
        }
    }.isBelow);
}

test "a set lists its members, and numbers them, up to the largest index" {
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const top = std.math.maxInt(Index);
    var indices = [_]Index{ top - 200, top, top - 137, top - 200, top - 136 };
    const set: IndexSet = try .init(&scratch, &indices);
    try std.testing.expectEqualSlices(Index, &.{ top - 200, top - 137, top - 136, top }, set.members);
    try std.testing.expectEqual(2, countBelow(set.members, top - 136));
    set.rename(&indices, null);
    try std.testing.expectEqualSlices(Index, &.{ 0, 3, 1, 0, 2 }, &indices);
}

test "a long list of few indices is renamed through the table" {
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    var indices: [400]Index = undefined;
    for (&indices, 0..) |*index, at| index.* = @intCast(1000 + at % 3 * 35);
    const set: IndexSet = try .init(&scratch, &indices);
    try std.testing.expectEqual(71, set.table.len);
    try std.testing.expectEqualSlices(Index, &.{ 1000, 1035, 1070 }, set.members);
    set.rename(&indices, &.{ 2, 1, 0 });
    for (indices, 0..) |index, at| try std.testing.expectEqual(2 - at % 3, index);
}
