//! c[i, :] = Σ a[i, k] · b[k, :] for sparse a and b (Gustavson, 1978). One pass counts each row of c,
//! and one sums it in a dense row. A bit marks each column in use, so the row is read out in order.

const std = @import("std");
const errors = @import("../../runtime/errors.zig");
const memory = @import("../../runtime/memory.zig");
const pool = @import("../../runtime/pool.zig");
const simd = @import("../../runtime/simd.zig");
const Index = @import("../../storage/dtype.zig").Index;
const scalar = @import("../../dense/scalar.zig");
const assemble = @import("../assemble.zig");
const sortKeys = @import("../compress.zig").sortKeys;
const SparseMatrix = @import("../matrix.zig").SparseMatrix;
const accumulate = @import("../triplets.zig").accumulate;
const Partition = @import("partition.zig").Partition;
const Error = errors.Error;

/// Overwrites `out`. A sum that cancels stays as a stored zero.
pub fn multiply(out: *SparseMatrix, left: *const SparseMatrix, right: *const SparseMatrix) Error!void {
    if (left.cols != right.rows) return errors.fail(@src(), .shape_mismatch, "Cannot multiply matrices: {d}×{d} by {d}×{d}", .{ left.rows, left.cols, right.rows, right.cols });
    try left.checkSameDType(right);
    var copies: [2]SparseMatrix = @splat(.{});
    defer for (&copies) |*copy| copy.deallocate();
    const a = try assemble.asCsr(left, &copies[0]);
    const b = try assemble.asCsr(right, &copies[1]);
    var c = try (if (out.format == .csr) out else &SparseMatrix{}).blank(a.rows, b.cols, a.values.dtype);
    defer c.deallocate();
    try fill(&c, a, b);
    if (out.format != .csr) return assemble.convert(out, &c, false);
    out.* = c;
    c = .{};
}

fn fill(c: *SparseMatrix, a: *const SparseMatrix, b: *const SparseMatrix) Error!void {
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const team: pool.Team = .forWork(a.nnz() *| (b.nnz() / @max(1, b.rows) + 1));
    const job: Job = .{ .a = a, .b = b, .c = c, .partition = .init(a.starts(), 256, 4096), .spaces = try scratch.alloc(Space, team.size) };
    const words = b.cols / 64 + 1;
    for (job.spaces) |*space| space.* = .{
        .sums = try scratch.alloc(u8, b.cols * try c.values.dtype.byteSize()),
        .bits = try scratch.zeros(u64, words),
        .summary = try scratch.zeros(u64, words / 64 + 1),
        .words = try scratch.alloc(u64, words + 1),
    };
    try c.offsets.resizeUndefined(a.rows + 1);
    c.starts()[a.rows] = 0;
    team.run(job.partition.tasks, &job, Job.count);
    const total = accumulate(c.starts());
    try memory.checkFits(total *| (@sizeOf(Index) + try c.values.dtype.byteSize()), "the product");
    try c.column_indices.resizeUndefined(total);
    try c.values.resizeUndefined(total);
    return scalar.withFloat(c.values.dtype, sumRows, .{ team, &job });
}

/// One thread's row.
const Space = struct {
    /// While counting, for each column the number of the last row that had it, plus 1.
    sums: []u8 align(memory.alignment),
    holds: enum { nothing, marks, sums } = .nothing,
    bits: []u64,
    /// A bit for each word of `bits`.
    summary: []u64,
    /// The words of `bits` that are in use.
    words: []u64,

    fn zeroed(space: *Space, comptime T: type, purpose: @FieldType(Space, "holds"), count: usize) [*]T {
        if (space.holds != purpose) simd.fill(u8, space.sums[0 .. count * @sizeOf(T)], 0);
        space.holds = purpose;
        return @ptrCast(@alignCast(space.sums.ptr));
    }

    /// Many words are sorted by setting their bits in the summary and reading them back.
    noinline fn sortWords(space: *const Space, words: []u64) void {
        if (words.len < 16 or words.len * 32 < space.summary.len) return sortKeys(words);
        var lowest: usize = std.math.maxInt(usize);
        for (words) |word| {
            space.summary[word / 64] |= @as(u64, 1) << @intCast(word % 64);
            lowest = @min(lowest, word);
        }
        var found: usize = 0;
        var at = lowest / 64;
        while (found < words.len) : (at += 1) {
            var left = space.summary[at];
            space.summary[at] = 0;
            while (left != 0) : (left &= left - 1) {
                words[found] = at * 64 + @ctz(left);
                found += 1;
            }
        }
    }
};

const Job = struct {
    a: *const SparseMatrix,
    b: *const SparseMatrix,
    c: *const SparseMatrix,
    partition: Partition,
    spaces: []Space,

    fn count(job: *const Job, task: usize, member: usize) void {
        const marks = job.spaces[member].zeroed(Index, .marks, job.b.cols);
        const a_offsets = job.a.starts();
        const b_offsets = job.b.starts();
        const b_columns = job.b.columns();
        for (job.partition.cut(task).row..job.partition.cut(task + 1).row) |row| {
            const mark: Index = @intCast(row + 1);
            var found: usize = 0;
            for (job.a.columns()[a_offsets[row]..a_offsets[row + 1]]) |inner| for (b_columns[b_offsets[inner]..b_offsets[@as(usize, inner) + 1]]) |column| {
                found += @intFromBool(marks[column] != mark);
                marks[column] = mark;
            };
            job.c.starts()[row] = found;
        }
    }
};

fn sumRows(comptime T: type, team: pool.Team, whole: *const Job) Error!void {
    team.run(whole.partition.tasks, whole, struct {
        fn run(job: *const Job, task: usize, member: usize) void {
            const space = &job.spaces[member];
            const sums = space.zeroed(T, .sums, job.b.cols);
            const bits = space.bits;
            const words = space.words;
            const a = job.a.*;
            const b = job.b.*;
            const columns = job.c.columns();
            const values = job.c.values.items(T);
            for (job.partition.cut(task).row..job.partition.cut(task + 1).row) |row| {
                var used: usize = 0;
                for (a.starts()[row]..a.starts()[row + 1]) |entry| {
                    const factor = a.values.items(T)[entry];
                    const start, const end = b.starts()[a.columns()[entry]..][0..2].*;
                    for (b.columns()[start..end], b.values.items(T)[start..end]) |column, value| {
                        sums[column] = scalar.add(sums[column], scalar.mul(factor, value));
                        const before = bits[column / 64];
                        bits[column / 64] = before | @as(u64, 1) << @intCast(column % 64);
                        words[used] = column / 64;
                        used += @intFromBool(before == 0);
                    }
                }
                space.sortWords(words[0..used]);
                var next = job.c.starts()[row];
                for (words[0..used]) |word| {
                    var left = bits[word];
                    bits[word] = 0;
                    while (left != 0) : (left &= left - 1) {
                        const column = word * 64 + @ctz(left);
                        columns[next] = @intCast(column);
                        values[next] = sums[column];
                        sums[column] = scalar.of(T, 0);
                        next += 1;
                    }
                }
            }
        }
    }.run);
}
