//! What the factorizations require of a matrix before they start.

const std = @import("std");
const errors = @import("../../runtime/errors.zig");
const runs = @import("../blas/runs.zig");
const copyTriangle = @import("../assign.zig").copyTriangle;
const MatrixPart = @import("../matrix.zig").MatrixPart;
const scalar = @import("../scalar.zig");
const View = @import("../view.zig").View;
const Error = errors.Error;
const Real = scalar.Real;

/// The largest magnitude of a real or imaginary part; NaN if there is one.
pub fn largestPart(comptime T: type, matrix: View(T)) Real(T) {
    const view = matrix.byRows();
    var largest: Real(T) = 0;
    if (view.isEmpty()) return 0;
    const run = if (view.step == 1) view.cols else 1;
    for (0..view.rows) |i| for (0..view.cols / run) |j| {
        const found = runs.largestMagnitude(Real(T), runs.reals(T, @as([*]T, @ptrCast(view.at(i, j)))[0..run]));
        if (std.math.isNan(found)) return found;
        largest = @max(largest, found);
    };
    return largest;
}

/// `largestPart` of a matrix that must be finite.
pub fn finiteSize(comptime T: type, view: View(T)) Error!Real(T) {
    const largest = largestPart(T, view);
    if (std.math.isFinite(largest)) return largest;
    for (0..view.rows) |i| for (0..view.cols) |j| for ([_]Real(T){ scalar.re(view.get(i, j)), scalar.im(view.get(i, j)) }) |part| {
        if (!std.math.isFinite(part)) return refuseEntry(std.math.isNan(part), i, j);
    };
    return refuseEntry(true, 0, 0);
}

noinline fn refuseEntry(is_nan: bool, row: usize, column: usize) Error {
    return errors.fail(@src(), .bad_value, "Expected finite elements, found {s} in row {d}, column {d}", .{ if (is_nan) "NaN" else "infinity", row, column });
}

pub fn refuseOverflow(comptime T: type, result: View(T)) Error!void {
    if (!std.math.isFinite(largestPart(T, result))) return errors.fail(@src(), .bad_value, "The result overflows dtype {s}; scale the matrix down", .{scalar.dtypeOf(T).name()});
}

/// Fills the lower triangle of `out` from a Hermitian matrix, zeroes the rest, and returns its size.
/// With `part` = all, the two triangles must agree.
pub fn takeHermitian(comptime T: type, out: View(T), a: View(T), part: MatrixPart) Error!Real(T) {
    const size = if (part == .all) try finiteSize(T, a) else 0;
    if (part == .all) try checkHermitian(T, a, @sqrt(scalar.epsilon(T)) * size);
    out.fill(scalar.of(T, 0));
    copyTriangle(T, out, if (part == .upper) a.adjoint() else a, .lower, false);
    if (scalar.isComplex(T)) for (0..a.rows) |i| {
        out.at(i, i).im = 0;
    };
    return if (part == .all) size else finiteSize(T, if (part == .upper) out.transposed() else out);
}

fn checkHermitian(comptime T: type, a: View(T), allowed: Real(T)) Error!void {
    const edge = 32;
    var mirror: [edge * edge]T align(64) = undefined;
    var row: usize = 0;
    while (row < a.rows) : (row += edge) {
        var col: usize = 0;
        while (col <= row) : (col += edge) {
            const block = a.block(row, col, @min(edge, a.rows - row), @min(edge, a.rows - col));
            const difference: View(T) = .{ .data = &mirror, .rows = block.rows, .cols = block.cols, .stride = block.cols };
            difference.copy(a.block(col, row, block.cols, block.rows).adjoint());
            for (0..block.rows) |i| if (block.step == 1) runs.addScaled(T, difference.row(i), scalar.of(T, -1), block.row(i)) else for (difference.row(i), 0..) |*item, j| {
                item.* = scalar.sub(item.*, block.get(i, j));
            };
            const items = mirror[0 .. block.rows * block.cols];
            if (runs.largestMagnitude(Real(T), runs.reals(T, items)) <= allowed) continue;
            const worst = runs.positionOfLargest(T, items);
            return refuseAsymmetry(scalar.isComplex(T), row + worst / block.cols, col + worst % block.cols);
        }
    }
}

noinline fn refuseAsymmetry(is_complex: bool, i: usize, j: usize) Error {
    return errors.fail(@src(), .bad_value, "Expected a {s} matrix, but the elements at ({d}, {d}) and ({d}, {d}) do not mirror each other; the triangle option reads one side only", .{ if (is_complex) "Hermitian" else "symmetric", i, j, j, i });
}

/// Scales a matrix of that `size` to about 1 by a power of 4, which is exact, so that squares neither
/// overflow nor vanish. Returns the factor that undoes it. Rows or columns are contiguous.
pub fn normalise(comptime T: type, matrix: View(T), size: Real(T)) Real(T) {
    if (size == 0) return 1;
    const limit = std.math.floatExponentMax(Real(T)) - 1;
    const exponent = std.math.clamp(std.math.ilogb(size), -limit, limit) & ~@as(i32, 1);
    const view = if (matrix.step == 1 and matrix.stride != 1) matrix else matrix.transposed();
    if (exponent != 0) for (0..view.rows) |i| runs.scale(Real(T), runs.reals(T, view.row(i)), std.math.ldexp(@as(Real(T), 1), -exponent));
    return std.math.ldexp(@as(Real(T), 1), exponent);
}
