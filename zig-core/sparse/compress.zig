//! Makes CSR from triplets in any order: a counting sort by row, then a sort of each row that needs one.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const pool = @import("../runtime/pool.zig");
const simd = @import("../runtime/simd.zig");
const Array = @import("../storage/array.zig").Array;
const Index = @import("../storage/dtype.zig").Index;
const IndexPair = @import("../storage/dtype.zig").IndexPair;
const scalar = @import("../dense/scalar.zig");
const SparseMatrix = @import("matrix.zig").SparseMatrix;
const groupAt = @import("tiles.zig").groupAt;
const Triplets = @import("triplets.zig").Triplets;
const validate = @import("validate.zig").validate;
const Values = @import("values.zig").Values;
const Error = errors.Error;

/// offsets[i] ← how many of the ascending `rows` are below i.
pub fn offsetsOfSorted(offsets: []u64, rows: []const Index) void {
    const Job = struct {
        offsets: []u64,
        rows: []const Index,

        fn run(job: @This(), range: pool.Range) void {
            var at = @max(1, range.start);
            inline for (.{ simd.lanes(Index), 1 }) |length| while (at + length <= range.end) : (at += length) {
                var changes: @Int(.unsigned, length) = @bitCast(simd.load(length, job.rows[at..]) != simd.load(length, job.rows[at - 1 ..]));
                while (changes != 0) : (changes &= changes - 1) {
                    const start = at + @ctz(changes);
                    var row: usize = job.rows[start];
                    while (row > job.rows[start - 1]) : (row -= 1) job.offsets[row] = start;
                }
            };
        }
    };
    if (rows.len == 0) return simd.fill(u64, offsets, 0);
    simd.fill(u64, offsets[0 .. @as(usize, rows[0]) + 1], 0);
    simd.fill(u64, offsets[@as(usize, rows[rows.len - 1]) + 1 ..], rows.len);
    pool.forRanges(rows.len, pool.streaming_grain, Job{ .offsets = offsets, .rows = rows }, Job.run);
}

/// Fills the empty arrays of `out`. `spent`, the array of the given values, may be freed on the way.
pub fn compress(out: *SparseMatrix, given: Triplets, spent: ?*Array) Error!void {
    try out.offsets.resizeUndefined(out.rows + 1);
    if (given.isCanonical()) {
        offsetsOfSorted(out.starts(), given.rows);
        try out.column_indices.assign(.of(Index, given.columns));
        return out.values.assign(given.values.map(given.rows.len));
    }
    try distribute(out, given, spent);
    try validate(out);
    if (out.canonical == 1) return;
    try sortRows(out);
    try validate(out);
    if (out.canonical == 0) sumDuplicates(out);
}

/// Each thread counts, then moves, its own share. The counts take at most 4 bytes for each entry.
/// With `spent`, the values go first, backwards, so that they are freed before the columns are made.
fn distribute(out: *SparseMatrix, given: Triplets, spent: ?*Array) Error!void {
    const Job = struct {
        out: *const SparseMatrix,
        given: Triplets,
        parts: usize,
        /// For each part but the last, which uses the offsets themselves.
        counts: []u64,
        moves_values: bool,

        fn cursors(job: *const @This(), part: usize) []u64 {
            return if (part + 1 == job.parts) job.out.starts()[1..] else job.counts[part * job.out.rows ..][0..job.out.rows];
        }

        fn count(job: *const @This(), part: usize, _: usize) void {
            const share: pool.Range = .part(job.given.rows.len, job.parts, part);
            const counts = job.cursors(part);
            simd.fill(u64, counts, 0);
            for (job.given.rows[share.start..share.end]) |row| counts[row] += 1;
        }

        fn move(job: *const @This(), part: usize, _: usize) void {
            const share: pool.Range = .part(job.given.rows.len, job.parts, part);
            const next = job.cursors(part);
            const source = job.given;
            const columns = job.out.columns();
            const values: Values = .of(job.out.values);
            for (share.start..share.end) |at| {
                const position = next[source.rows[at]];
                next[source.rows[at]] = position + 1;
                columns[position] = source.columns[at];
                if (job.moves_values) values.move(position, source.values, at);
            }
        }

        fn moveValuesBackwards(job: *const @This(), part: usize, _: usize) void {
            const share: pool.Range = .part(job.given.rows.len, job.parts, part);
            const next = job.cursors(part);
            const source = job.given;
            const values: Values = .of(job.out.values);
            var at = share.end;
            while (at > share.start) : (at -= 1) {
                next[source.rows[at - 1]] -= 1;
                values.move(next[source.rows[at - 1]], source.values, at - 1);
            }
        }
    };
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const team: pool.Team = .{ .size = @min(pool.Team.forWork(given.rows.len).size, 1 + given.rows.len / (2 * out.rows)) };
    const job: Job = .{ .out = out, .given = given, .parts = team.size, .counts = try scratch.alloc(u64, (team.size - 1) * out.rows), .moves_values = spent == null };
    team.run(job.parts, &job, Job.count);
    var total: u64 = 0;
    for (0..out.rows) |row| for (0..job.parts) |part| {
        const cursor = &job.cursors(part)[row];
        total += cursor.*;
        cursor.* = if (spent == null) total - cursor.* else total;
    };
    out.starts()[0] = 0;
    try out.values.resizeUndefined(total);
    if (spent) |array| {
        team.run(job.parts, &job, Job.moveValuesBackwards);
        array.deallocate();
    }
    try out.column_indices.resizeUndefined(total);
    team.run(job.parts, &job, Job.move);
}

/// Stably: a key is a column above the entry's place in its row.
fn sortRows(out: *const SparseMatrix) Error!void {
    const Job = struct {
        out: *const SparseMatrix,
        longest: usize,
        keys: []IndexPair,
        spare: Values,

        fn run(job: *const @This(), task: usize, member: usize) void {
            const offsets = job.out.starts();
            const spare = job.spare.from(member * job.longest);
            var row = if (task == 0) 0 else groupAt(offsets, task * pool.streaming_grain - 1) + 1;
            while (row < job.out.rows and offsets[row] < (task + 1) * pool.streaming_grain) : (row += 1) {
                const columns = job.out.columns()[offsets[row]..offsets[row + 1]];
                if (std.sort.isSorted(Index, columns, {}, std.sort.asc(Index))) continue;
                const values = Values.of(job.out.values).from(offsets[row]);
                const keys = job.keys[member * job.longest ..][0..columns.len];
                for (keys, columns, 0..) |*key, column, at| {
                    key.* = @as(IndexPair, column) << 32 | at;
                    spare.move(at, values, at);
                }
                sortKeys(IndexPair, keys);
                for (keys, columns, 0..) |key, *column, at| {
                    column.* = @intCast(key >> 32);
                    values.move(at, spare, @as(u32, @truncate(key)));
                }
            }
        }
    };
    var longest: usize = 0;
    for (out.starts()[1..], 0..) |end, row| longest = @max(longest, end - out.starts()[row]);
    if (longest > 1 << 32) return errors.fail(@src(), .bad_length, "Expected at most 2^32 entries in a row, found {d}", .{longest});
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const team: pool.Team = .{ .size = @min(pool.Team.forWork(out.nnz()).size, out.nnz() / longest) };
    const job: Job = .{ .out = out, .longest = longest, .keys = try scratch.alloc(IndexPair, team.size * longest), .spare = try .alloc(&scratch, out.values.dtype, team.size * longest) };
    team.run(pool.rangeCount(out.nnz(), pool.streaming_grain), &job, Job.run);
}

pub noinline fn sortKeys(comptime Key: type, keys: []Key) void {
    if (keys.len > 32) return std.sort.pdq(Key, keys, {}, std.sort.asc(Key));
    for (keys, 0..) |key, count| {
        var at = count;
        while (at > 0 and keys[at - 1] > key) : (at -= 1) keys[at] = keys[at - 1];
        keys[at] = key;
    }
}

fn sumDuplicates(out: *SparseMatrix) void {
    const columns = out.columns();
    const values: Values = .of(out.values);
    var kept: usize = 0;
    var at: usize = 0;
    for (out.starts()[1..]) |*end| {
        while (at < end.*) : (kept += 1) {
            var sum = values.get(at);
            columns[kept] = columns[at];
            at += 1;
            while (at < end.* and columns[at] == columns[kept]) : (at += 1) sum = scalar.add(sum, values.get(at));
            values.set(kept, sum);
        }
        end.* = kept;
    }
    out.column_indices.size = kept;
    out.values.size = kept;
    out.canonical = 1;
}
