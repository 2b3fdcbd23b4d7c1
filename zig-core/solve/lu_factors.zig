//! The LU factors of a sparse matrix in one block of an `Array`, and solves with them. Under Deno
//! the garbage collector then sees their size.
//!
//! They are factors of the transpose: P · S · Aᵀ · Q = L · U, for a diagonal S. L is stored by rows
//! and U by columns, so both read as lower triangles in CSR, with the diagonal last in each row.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const pool = @import("../runtime/pool.zig");
const Array = @import("../storage/array.zig").Array;
const DataMap = @import("../storage/data_map.zig").DataMap;
const Index = @import("../storage/dtype.zig").Index;
const MatrixData = @import("../dense/matrix.zig").MatrixData;
const scalar = @import("../dense/scalar.zig");
const View = @import("../dense/view.zig").View;
const Error = errors.Error;

/// The start of the block, from which the places of all its arrays follow.
pub const Sizes = extern struct { order: u64, entries: [2]u64, is_complex: u64 };

pub const Triangle = struct {
    offsets: []u64,
    columns: []Index,
    /// Real and imaginary parts alternate in a complex matrix.
    values: []f64,

    fn elements(triangle: Triangle, comptime T: type) [*]const T {
        return @ptrCast(triangle.values.ptr);
    }

    /// x ← t⁻¹ · x. Several partial sums let the loads of a long row overlap.
    fn substitute(triangle: Triangle, comptime T: type, x: []T) void {
        const values = triangle.elements(T);
        for (x, 0..) |*unknown, row| {
            const diagonal = triangle.offsets[row + 1] - 1;
            var sums: [4]T = @splat(scalar.of(T, 0));
            var at = triangle.offsets[row];
            inline for (.{ sums.len, 1 }) |width| while (at + width <= diagonal) : (at += width) {
                inline for (sums[0..width], 0..) |*sum, lane| {
                    const term = scalar.mul(values[at + lane], x[triangle.columns[at + lane]]);
                    sum.* = scalar.add(sum.*, term);
                }
            };
            const sum = scalar.add(scalar.add(sums[0], sums[1]), scalar.add(sums[2], sums[3]));
            unknown.* = scalar.div(scalar.sub(unknown.*, sum), values[diagonal]);
        }
    }

    /// x ← t⁻ᵀ · x
    fn substituteTransposed(triangle: Triangle, comptime T: type, x: []T) void {
        const values = triangle.elements(T);
        var row = x.len;
        while (row > 0) {
            row -= 1;
            const start = triangle.offsets[row];
            const diagonal = triangle.offsets[row + 1] - 1;
            const unknown = scalar.div(x[row], values[diagonal]);
            x[row] = unknown;
            for (triangle.columns[start..diagonal], values[start..diagonal]) |column, value| {
                x[column] = scalar.sub(x[column], scalar.mul(value, unknown));
            }
        }
    }
};

pub const Factors = struct {
    /// L, and the transpose of U.
    triangles: [2]Triangle,
    /// Pivot k lies in row `orders[0][k]` and column `orders[1][k]` of Aᵀ.
    orders: [2][]u64,
    /// The diagonal of S.
    scales: []f64,

    /// Gives `block`, an empty array of bytes, room for factors of these sizes.
    pub fn allocate(block: *Array, sizes: Sizes) Error!Factors {
        std.debug.assert(block.dtype == .u8 and block.size == 0);
        var measure: Cursor = .{ .address = memory.alignment };
        _ = measure.factors(sizes);
        try block.resizeUndefined(measure.address - memory.alignment);
        @as(*Sizes, @ptrCast(@alignCast(block.data.?))).* = sizes;
        var cursor: Cursor = .{ .address = @intFromPtr(block.data) };
        return cursor.factors(sizes);
    }
};

/// Hands out consecutive arrays, each aligned to a cache line.
const Cursor = struct {
    address: usize,

    fn take(cursor: *Cursor, comptime T: type, count: usize) []T {
        defer cursor.address += std.mem.alignForward(usize, count * @sizeOf(T), memory.alignment);
        return @as([*]T, @ptrFromInt(cursor.address))[0..count];
    }

    fn factors(cursor: *Cursor, sizes: Sizes) Factors {
        _ = cursor.take(Sizes, 1);
        var found: Factors = undefined;
        for (&found.triangles, &found.orders, sizes.entries) |*triangle, *order, entries| {
            triangle.offsets = cursor.take(u64, sizes.order + 1);
            triangle.columns = cursor.take(Index, entries);
            triangle.values = cursor.take(f64, entries * (1 + sizes.is_complex));
            order.* = cursor.take(u64, sizes.order);
        }
        found.scales = cursor.take(f64, sizes.order);
        return found;
    }
};

/// b ← A⁻¹ · b, or A⁻ᴴ · b, in f64 or c128. Threads take whole right sides.
pub fn solve(block: DataMap, b: MatrixData, adjoint: bool) Error!void {
    const sizes = @as(*const Sizes, @ptrCast(@alignCast(block.data.?))).*;
    try b.check(if (sizes.is_complex != 0) .c128 else .f64);
    try b.checkShape(sizes.order, b.cols, "the right side");
    if (b.rows == 0 or b.cols == 0) return;
    var cursor: Cursor = .{ .address = @intFromPtr(block.data) };
    const factors = cursor.factors(sizes);
    std.debug.assert(cursor.address - @intFromPtr(block.data) == block.size);
    if (sizes.is_complex != 0) return solveAs(scalar.Complex(f64), factors, .of(b), adjoint);
    return solveAs(f64, factors, .of(b), adjoint);
}

fn solveAs(comptime T: type, factors: Factors, b: View(T), adjoint: bool) Error!void {
    const Job = struct {
        factors: Factors,
        b: View(T),
        /// A column for each thread.
        work: View(T),
        adjoint: bool,

        /// A = Q · Uᵀ · Lᵀ · P · S⁻¹, and A⁻ᴴ · b is the conjugate of A⁻ᵀ · conj(b).
        fn run(job: *const @This(), side: usize, member: usize) void {
            const x = job.work.column(member);
            const first: usize = @intFromBool(!job.adjoint);
            const scales = job.factors.scales;
            for (x, job.factors.orders[first]) |*item, row| {
                const given = job.b.at(row, side).*;
                item.* = if (job.adjoint) scalar.scale(scalar.conj(given), scales[row]) else given;
            }
            job.factors.triangles[first].substitute(T, x);
            job.factors.triangles[1 - first].substituteTransposed(T, x);
            for (x, job.factors.orders[1 - first]) |item, row| {
                const unknown = job.b.at(row, side);
                unknown.* = if (job.adjoint) scalar.conj(item) else scalar.scale(item, scales[row]);
            }
        }
    };
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const entries = factors.triangles[0].columns.len + factors.triangles[1].columns.len;
    const team: pool.Team = if (b.cols == 1) .{ .size = 1 } else .forWork(entries *| b.cols);
    const work: View(T) = try .allocColumns(&scratch, b.rows, team.size);
    team.run(b.cols, &Job{ .factors = factors, .b = b, .work = work, .adjoint = adjoint }, Job.run);
}
