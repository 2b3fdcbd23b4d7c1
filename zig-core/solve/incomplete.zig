//! Incomplete factorizations that keep the matrix's own pattern: ILU(0) and IC(0).

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const scalar = @import("../dense/scalar.zig");
const convert = @import("../sparse/assemble.zig").convert;
const SparseMatrix = @import("../sparse/matrix.zig").SparseMatrix;
const Values = @import("../sparse/values.zig").Values;
const Wide = @import("../sparse/values.zig").Wide;
const diagonalPosition = @import("substitution.zig").diagonalPosition;
const Error = errors.Error;

/// Overwrites `out`, a CSR matrix, with U and the part of L below its unit diagonal, where L · U = a
/// on the pattern of a.
pub fn lu(out: *SparseMatrix, a: *const SparseMatrix) Error!void {
    var rows: Rows = try .init(out, a);
    defer rows.deinit();
    const columns = rows.factor.columns();
    const offsets = rows.factor.starts();
    const values: Values = .of(rows.factor.values);
    for (0..a.rows) |row| {
        const diagonal = rows.enter(row) orelse return refusePivot(row);
        for (offsets[row]..diagonal) |at| {
            const pivot = rows.diagonals[columns[at]];
            const multiplier = scalar.div(values.get(at), values.get(pivot));
            values.set(at, multiplier);
            for (pivot + 1..offsets[@as(usize, columns[at]) + 1]) |above| {
                const target = rows.find(row, columns[above]) orelse continue;
                values.set(target, scalar.sub(values.get(target), scalar.mul(multiplier, values.get(above))));
            }
        }
        if (!(values.magnitude(diagonal) > 0 and std.math.isFinite(values.magnitude(diagonal)))) return refusePivot(row);
    }
    rows.deliver(out);
}

fn refusePivot(row: usize) Error {
    return errors.fail(@src(), .singular, "ILU(0) does not pivot, and found no usable pivot in row {d}; reorder the matrix, or use a direct solve", .{row});
}

/// Overwrites `out`, a CSR matrix, with L, where L · Lᴴ = a + shift · diag(a) on the pattern of a.
/// Entries above the diagonal are left as they are.
pub fn cholesky(out: *SparseMatrix, a: *const SparseMatrix, shift: f64) Error!void {
    var rows: Rows = try .init(out, a);
    defer rows.deinit();
    const columns = rows.factor.columns();
    const offsets = rows.factor.starts();
    const values: Values = .of(rows.factor.values);
    for (0..a.rows) |row| {
        const diagonal = rows.enter(row) orelse return refuseIndefinite(row);
        var square = values.get(diagonal).re * (1 + shift);
        for (offsets[row]..diagonal) |at| {
            const pivot = rows.diagonals[columns[at]];
            var rest = values.get(at);
            for (offsets[columns[at]]..pivot) |above| {
                rest = scalar.sub(rest, scalar.mul(values.get(rows.find(row, columns[above]) orelse continue), scalar.conj(values.get(above))));
            }
            values.set(at, scalar.div(rest, values.get(pivot)));
            square -= scalar.squaredAbs(values.get(at));
        }
        if (!(square > 0 and std.math.isFinite(square))) return refuseIndefinite(row);
        values.set(diagonal, scalar.of(Wide, @sqrt(square)));
    }
    rows.deliver(out);
}

fn refuseIndefinite(row: usize) Error {
    return errors.fail(@src(), .not_positive_definite, "IC(0) found a pivot that is not positive in row {d}", .{row});
}

/// A copy that is factored in place, row by row.
const Rows = struct {
    factor: SparseMatrix,
    scratch: memory.Scratch = .{},
    diagonals: []u64 = &.{},
    /// For each column, 1 past its latest entry.
    latest: []u64 = &.{},

    fn init(out: *const SparseMatrix, a: *const SparseMatrix) Error!Rows {
        try a.checkSquare();
        if (out.format != .csr) return errors.fail(@src(), .bad_value, "Expected a CSR output", .{});
        var rows: Rows = .{ .factor = try out.blank(0, 0, a.values.dtype) };
        errdefer rows.deinit();
        try convert(&rows.factor, a, false);
        rows.diagonals = try rows.scratch.alloc(u64, a.rows);
        rows.latest = try rows.scratch.zeros(u64, a.rows);
        return rows;
    }

    /// Returns the position of the row's diagonal entry.
    fn enter(rows: *Rows, row: usize) ?usize {
        for (rows.factor.starts()[row]..rows.factor.starts()[row + 1]) |at| rows.latest[rows.factor.columns()[at]] = at + 1;
        rows.diagonals[row] = diagonalPosition(&rows.factor, row) orelse return null;
        return rows.diagonals[row];
    }

    inline fn find(rows: *const Rows, row: usize, column: usize) ?usize {
        return if (rows.latest[column] > rows.factor.starts()[row]) rows.latest[column] - 1 else null;
    }

    fn deliver(rows: *Rows, out: *SparseMatrix) void {
        out.* = rows.factor;
        rows.factor = .{};
    }

    fn deinit(rows: *Rows) void {
        rows.factor.deallocate();
        rows.scratch.release();
    }
};
