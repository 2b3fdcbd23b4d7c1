//! Matrices made by moving entries: blocks put together, Kronecker products and permutations.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const pool = @import("../runtime/pool.zig");
const simd = @import("../runtime/simd.zig");
const data_map = @import("../storage/data_map.zig");
const Index = @import("../storage/dtype.zig").Index;
const index_dtype = @import("../storage/dtype.zig").index_dtype;
const scalar = @import("../dense/scalar.zig");
const assemble = @import("assemble.zig").assemble;
const checkShape = @import("matrix.zig").checkShape;
const SparseMatrix = @import("matrix.zig").SparseMatrix;
const Triplets = @import("triplets.zig").Triplets;
const Error = errors.Error;

/// A matrix, and where its first row and column go in a larger one.
pub const SparseBlock = extern struct { matrix: ?*const SparseMatrix, row: u64, column: u64 };

/// Blocks that overlap are summed.
pub fn place(out: *SparseMatrix, shape: [2]u64, blocks: []const SparseBlock) Error!void {
    try checkShape(shape[0], shape[1]);
    if (blocks.len == 0) return errors.fail(@src(), .bad_length, "Expected at least one block", .{});
    var count: usize = 0;
    for (blocks) |block| {
        const matrix = block.matrix orelse return errors.fail(@src(), .bad_value, "A block's matrix is a null pointer", .{});
        try matrix.checkHeader();
        try blocks[0].matrix.?.checkSameDType(matrix);
        if (block.row +| matrix.rows > shape[0] or block.column +| matrix.cols > shape[1])
            return errors.fail(@src(), .shape_mismatch, "A {d}×{d} block at ({d}, {d}) does not fit in {d}×{d}", .{ matrix.rows, matrix.cols, block.row, block.column, shape[0], shape[1] });
        count += matrix.nnz();
    }
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const all: Triplets = try .alloc(&scratch, shape, blocks[0].matrix.?.values.dtype, count);
    var first: usize = 0;
    for (blocks) |block| {
        var decoding: memory.Scratch = .{};
        defer decoding.release();
        const part: Triplets = try .of(&decoding, block.matrix.?);
        const length = part.rows.len;
        shift(all.rows[first..][0..length], part.rows, @intCast(block.row));
        shift(all.columns[first..][0..length], part.columns, @intCast(block.column));
        data_map.copyBytes(try all.values.from(first).map(length).bytes(), try part.values.map(length).bytes());
        first += length;
    }
    return assemble(out, all);
}

fn shift(out: []Index, indices: []const Index, offset: Index) void {
    var at: usize = 0;
    inline for (.{ simd.lanes(Index), 1 }) |length| while (at + length <= out.len) : (at += length) {
        out[at..][0..length].* = simd.load(length, indices[at..]) + @as(@Vector(length, Index), @splat(offset));
    };
}

/// out[i · b.rows + k, j · b.cols + l] = a[i, j] · b[k, l]
pub fn kronecker(out: *SparseMatrix, a: *const SparseMatrix, b: *const SparseMatrix) Error!void {
    const Job = struct {
        out: Triplets,
        a: Triplets,
        b: Triplets,

        fn run(job: *const @This(), range: pool.Range) void {
            var left = range.start / job.b.rows.len;
            var right = range.start % job.b.rows.len;
            for (range.start..range.end) |at| {
                job.out.rows[at] = @intCast(job.a.rows[left] * job.b.shape[0] + job.b.rows[right]);
                job.out.columns[at] = @intCast(job.a.columns[left] * job.b.shape[1] + job.b.columns[right]);
                job.out.values.set(at, scalar.mul(job.a.values.get(left), job.b.values.get(right)));
                right += 1;
                if (right < job.b.rows.len) continue;
                right = 0;
                left += 1;
            }
        }
    };
    const shape: [2]u64 = .{ a.rows *| b.rows, a.cols *| b.cols };
    try checkShape(shape[0], shape[1]);
    try a.checkSameDType(b);
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const job: Job = .{ .a = try .of(&scratch, a), .b = try .of(&scratch, b), .out = try .alloc(&scratch, shape, a.values.dtype, a.nnz() *| b.nnz()) };
    pool.forRanges(job.out.rows.len, pool.streaming_grain, &job, Job.run);
    return assemble(out, job.out);
}

/// out[i, j] = a[row_order[i], column_order[j]]. An empty order leaves its side as it is.
pub fn permute(out: *SparseMatrix, a: *const SparseMatrix, row_order: data_map.DataMap, column_order: data_map.DataMap) Error!void {
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    var triplets: Triplets = try .of(&scratch, a);
    triplets.rows = try relabel(&scratch, triplets.rows, row_order, a.rows, "row");
    triplets.columns = try relabel(&scratch, triplets.columns, column_order, a.cols, "column");
    return assemble(out, triplets);
}

fn relabel(scratch: *memory.Scratch, indices: []Index, order: data_map.DataMap, size: u64, what: []const u8) Error![]Index {
    if ((try order.bytes()).len == 0) return indices;
    if (order.dtype != index_dtype) return errors.fail(@src(), .dtype_mismatch, "Expected an order of dtype {s}, found {s}", .{ index_dtype.name(), order.dtype.name() });
    if (order.size != size) return errors.fail(@src(), .shape_mismatch, "Expected an order of {d} {s}s, found {d}", .{ size, what, order.size });
    const unused = std.math.maxInt(Index);
    const places = try scratch.alloc(Index, size);
    simd.fill(Index, places, unused);
    for (order.items(Index), 0..) |old, new| {
        if (old >= size) return errors.fail(@src(), .out_of_range, "The order names {s} {d}, but there are {d}", .{ what, old, size });
        if (places[old] != unused) return errors.fail(@src(), .bad_value, "The order names {s} {d} twice", .{ what, old });
        places[old] = @intCast(new);
    }
    const result = try scratch.alloc(Index, indices.len);
    for (result, indices) |*new, old| new.* = places[old];
    return result;
}
