//! Entries as rows, columns and values: the form in which matrices of any format are rearranged.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const pool = @import("../runtime/pool.zig");
const DType = @import("../storage/dtype.zig").DType;
const Index = @import("../storage/dtype.zig").Index;
const IndexPair = @import("../storage/dtype.zig").IndexPair;
const SparseMatrix = @import("matrix.zig").SparseMatrix;
const Tiles = @import("tiles.zig").Tiles;
const ascends = @import("validate.zig").ascends;
const Values = @import("values.zig").Values;
const Wide = @import("values.zig").Wide;
const Error = errors.Error;

pub const Triplets = struct {
    shape: [2]u64,
    rows: []Index,
    columns: []Index,
    values: Values,

    pub fn alloc(scratch: *memory.Scratch, shape: [2]u64, dtype: DType, count: u64) Error!Triplets {
        return .{ .shape = shape, .rows = try scratch.alloc(Index, count), .columns = try scratch.alloc(Index, count), .values = try .alloc(scratch, dtype, count) };
    }

    /// In the matrix's order. They share the arrays that need no decoding.
    pub fn of(scratch: *memory.Scratch, matrix: *const SparseMatrix) Error!Triplets {
        try matrix.checkHeader();
        return ofPositions(scratch, matrix, 0, matrix.nnz());
    }

    pub fn ofPositions(scratch: *memory.Scratch, matrix: *const SparseMatrix, start: usize, end: usize) Error!Triplets {
        const job: Decoding = .{ .matrix = matrix, .start = start, .out = .{
            .shape = .{ matrix.rows, matrix.cols },
            .rows = if (matrix.format == .coo) matrix.row_indices.items(Index)[start..end] else try scratch.alloc(Index, end - start),
            .columns = if (matrix.format == .hicoo) try scratch.alloc(Index, end - start) else matrix.columns()[start..end],
            .values = Values.of(matrix.values).from(start),
        } };
        if (matrix.format != .coo) pool.forRanges(end - start, pool.streaming_grain, &job, Decoding.run);
        return job.out;
    }

    pub fn transposed(triplets: Triplets) Triplets {
        return .{ .shape = .{ triplets.shape[1], triplets.shape[0] }, .rows = triplets.columns, .columns = triplets.rows, .values = triplets.values };
    }

    /// Orders entries by row and then column.
    pub inline fn key(triplets: *const Triplets, at: usize) IndexPair {
        return @as(IndexPair, triplets.rows[at]) << @bitSizeOf(Index) | triplets.columns[at];
    }

    /// Whether they are distinct, and ascend by row and column.
    pub fn isCanonical(triplets: *const Triplets) bool {
        const Check = struct {
            triplets: *const Triplets,
            holds: std.atomic.Value(bool) = .init(true),

            fn run(check: *@This(), range: pool.Range) void {
                if (!check.holds.load(.monotonic)) return;
                const start = range.start -| 1;
                if (!ascends(check.triplets.rows[start..range.end], check.triplets.columns[start..range.end], 0)) check.holds.store(false, .monotonic);
            }
        };
        var check: Check = .{ .triplets = triplets };
        pool.forRanges(triplets.rows.len, pool.streaming_grain, &check, Check.run);
        return check.holds.raw;
    }
};

const Decoding = struct {
    matrix: *const SparseMatrix,
    start: usize,
    out: Triplets,

    fn run(job: *const Decoding, range: pool.Range) void {
        var tiles: Tiles = undefined;
        tiles.begin(job.matrix, job.start + range.start, job.start + range.end);
        while (tiles.next()) |tile| {
            @memcpy(job.out.rows[tile.first - job.start ..][0..tile.rows.len], tile.rows);
            if (job.matrix.format == .hicoo) @memcpy(job.out.columns[tile.first - job.start ..][0..tile.rows.len], tile.columns);
        }
    }
};

/// Takes the entries that one task produces. It only counts them while `out` is null.
pub const Sink = struct {
    out: ?Triplets,
    next: usize,

    pub inline fn put(sink: *Sink, row: u64, column: u64, value: Wide) void {
        if (sink.place(row, column)) |values| values.set(sink.next - 1, value);
    }

    pub inline fn copy(sink: *Sink, row: u64, column: u64, source: Values, position: usize) void {
        if (sink.place(row, column)) |values| values.move(sink.next - 1, source, position);
    }

    inline fn place(sink: *Sink, row: u64, column: u64) ?Values {
        sink.next += 1;
        const out = sink.out orelse return null;
        out.rows[sink.next - 1] = @intCast(row);
        out.columns[sink.next - 1] = @intCast(column);
        return out.values;
    }
};

pub const Production = struct { shape: [2]u64, dtype: DType, items: usize, grain: usize = pool.streaming_grain };

/// The entries that `body` puts out for each range of the items, in order. It runs on all threads,
/// once to count and once to write.
pub fn produce(scratch: *memory.Scratch, plan: Production, context: anytype, comptime body: fn (@TypeOf(context), pool.Range, *Sink) void) Error!Triplets {
    const Job = struct {
        context: @TypeOf(context),
        positions: []usize,
        out: ?Triplets = null,

        fn run(job: *@This(), range: pool.Range) void {
            var sink: Sink = .{ .out = job.out, .next = job.positions[range.number] };
            @call(.always_inline, body, .{ job.context, range, &sink });
            job.positions[range.number] = sink.next;
        }
    };
    var job: Job = .{ .context = context, .positions = try scratch.zeros(usize, pool.rangeCount(plan.items, plan.grain)) };
    for (0..2) |pass| {
        if (pass == 1) job.out = try .alloc(scratch, plan.shape, plan.dtype, accumulate(job.positions));
        pool.forRanges(plan.items, plan.grain, &job, Job.run);
    }
    return job.out.?;
}

/// Replaces each count by the sum of those before it, and returns the sum of all.
pub fn accumulate(counts: []u64) u64 {
    var total: u64 = 0;
    for (counts) |*count| {
        const own = count.*;
        count.* = total;
        total += own;
    }
    return total;
}
