//! Restores the triangle that a symmetric, skew-symmetric or Hermitian file leaves out.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const Array = @import("../storage/array.zig").Array;
const scalar = @import("../dense/scalar.zig");
const order = @import("../sparse/order.zig");
const Triplets = @import("../sparse/triplets.zig").Triplets;
const Values = @import("../sparse/values.zig").Values;
const Wide = @import("../sparse/values.zig").Wide;
const SparseTensor = @import("../tensor/sparse_tensor.zig").SparseTensor;
const MarketSymmetry = @import("matrix_header.zig").MarketSymmetry;
const Header = @import("tensor_header.zig").Header;
const Error = errors.Error;

/// Subtracting from 0 gives no negative zeros.
inline fn mirrored(value: Wide, symmetry: MarketSymmetry) Wide {
    return .{ .re = if (symmetry == .skew_symmetric) 0 - value.re else value.re, .im = if (symmetry == .symmetric) value.im else 0 - value.im };
}

inline fn checkDiagonal(header: *const Header, index: u64, value: Wide, symmetry: MarketSymmetry) Error!void {
    if (symmetry == .skew_symmetric and !scalar.equals(value, 0)) return header.fail(header.line, "The matrix is declared skew-symmetric, but its diagonal entry {d} is not zero", .{index + 1});
    if (symmetry == .hermitian and value.im != 0) return header.fail(header.line, "The matrix is declared Hermitian, but its diagonal entry {d} is not real", .{index + 1});
}

/// Adds the mirror image of each entry off the diagonal. Returns whether the file had some on each side.
pub fn append(header: *const Header, table: *SparseTensor, symmetry: MarketSymmetry) Error!bool {
    const count = table.nnz();
    var below: usize = 0;
    var above: usize = 0;
    for (table.coordinates(0), table.coordinates(1)) |row, column| {
        below += @intFromBool(row > column);
        above += @intFromBool(row < column);
    }
    for ([_]*Array{ &table.indices[0], &table.indices[1], &table.values }) |array| {
        try array.reserve(count + below + above);
        array.size = count + below + above;
    }
    const rows = table.coordinates(0);
    const columns = table.coordinates(1);
    const values: Values = .of(table.values);
    var next = count;
    for (0..count) |at| {
        if (rows[at] == columns[at]) {
            try checkDiagonal(header, rows[at], values.get(at), symmetry);
            continue;
        }
        rows[next] = columns[at];
        columns[next] = rows[at];
        values.set(next, mirrored(values.get(at), symmetry));
        next += 1;
    }
    return below > 0 and above > 0;
}

/// The duplicates among the file's own entries, which come first. A pair that the file gives on both
/// sides would be counted twice, so it is an error.
pub fn countDuplicates(header: *const Header, all: Triplets, has_both_triangles: bool) Error!u64 {
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const count = header.declared_entries.?;
    // Only the places matter, and the values may have been freed.
    const unused: Values = .{ .bytes = @ptrCast((try scratch.zeros(f32, count)).ptr), .dtype = .f32 };
    const own = try order.canonical(&scratch, .{ .shape = all.shape, .rows = all.rows[0..count], .columns = all.columns[0..count], .values = unused });
    if (has_both_triangles) {
        const images = try order.canonical(&scratch, own.transposed());
        var image: usize = 0;
        for (own.rows, own.columns, 0..) |row, column, at| {
            while (image + 1 < images.rows.len and images.key(image) < own.key(at)) image += 1;
            if (row != column and images.key(image) == own.key(at))
                return header.fail(header.line, "The banner declares a symmetry, yet the file has both ({d}, {d}) and ({d}, {d}); if it holds the whole matrix, set the symmetry option to \"general\"", .{ row + 1, column + 1, column + 1, row + 1 });
        }
    }
    return count - own.rows.len;
}

/// Replaces the columns of a lower triangle by those of the whole matrix.
pub fn unpack(header: *const Header, array: *Array, size: usize, symmetry: MarketSymmetry) Error!void {
    var whole = array.sibling(array.dtype);
    errdefer whole.deallocate();
    try whole.resize(size * size);
    const from: Values = .of(array.*);
    const to: Values = .of(whole);
    var at: usize = 0;
    for (0..size) |column| for (column + @intFromBool(symmetry == .skew_symmetric)..size) |row| {
        to.move(column * size + row, from, at);
        if (array.dtype == .i64) {
            const value = from.items(i64)[at];
            to.items(i64)[row * size + column] = if (symmetry != .skew_symmetric) value else std.math.negate(value) catch return header.fail(header.line, "The negative of {d} does not fit dtype i64", .{value});
        } else if (row == column) {
            try checkDiagonal(header, row, from.get(at), symmetry);
        } else to.set(row * size + column, mirrored(from.get(at), symmetry));
        at += 1;
    };
    array.deallocate();
    array.* = whole;
}
