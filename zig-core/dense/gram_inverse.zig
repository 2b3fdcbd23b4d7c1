//! The inverse, or else the pseudo-inverse, of a small positive semi-definite matrix.

const std = @import("std");
const simd = @import("../runtime/simd.zig");

/// inverse ← gram⁺. Both are `order` rows of `stride` elements with zero padding, and `gram`, whose
/// diagonal must be near 1 or 0, is overwritten. Eigenvalues below `cutoff` count as zero.
pub fn invert(inverse: []f64, gram: []f64, order: usize, stride: usize, cutoff: f64) void {
    @memcpy(inverse, gram);
    if (!sweep(inverse, order, stride, cutoff)) pseudoInvert(inverse, gram, order, stride, cutoff);
}

/// Gauss-Jordan in place. Its pivots are those of Cholesky, so it needs no row exchanges.
fn sweep(matrix: []f64, order: usize, stride: usize, cutoff: f64) bool {
    for (0..order) |k| {
        const pivot_row = matrix[k * stride ..][0..stride];
        const pivot = pivot_row[k];
        if (!(pivot > cutoff)) return false;
        pivot_row[k] = 1;
        const reciprocal = 1 / pivot;
        for (pivot_row) |*item| item.* *= reciprocal;
        for (0..order) |i| {
            if (i == k) continue;
            const row = matrix[i * stride ..][0..stride];
            const multiplier = row[k];
            row[k] = 0;
            simd.addScaled(f64, row, -multiplier, pivot_row);
        }
    }
    for (0..order) |k| if (!(matrix[k * stride + k] * cutoff < 1)) return false;
    return true;
}

/// One-sided Jacobi turns row i into wᵢ = λᵢ vᵢᵀ; then gram⁺ = Σ wᵢᵀ wᵢ / λᵢ³ over λᵢ > cutoff.
fn pseudoInvert(inverse: []f64, gram: []f64, order: usize, stride: usize, cutoff: f64) void {
    for (0..60) |_| {
        var rotated = false;
        for (0..order) |i| for (0..i) |j| {
            if (orthogonalise(gram[i * stride ..][0..stride], gram[j * stride ..][0..stride])) rotated = true;
        };
        if (!rotated) break;
    }
    @memset(inverse, 0);
    for (0..order) |k| {
        const row = gram[k * stride ..][0..stride];
        const eigenvalue = @sqrt(simd.dot(f64, row, row));
        if (!(eigenvalue > cutoff)) continue;
        for (0..order) |i| simd.addScaled(f64, inverse[i * stride ..][0..stride], row[i] / (eigenvalue * eigenvalue * eigenvalue), row);
    }
}

fn orthogonalise(x: []f64, y: []f64) bool {
    const xx = simd.dot(f64, x, x);
    const yy = simd.dot(f64, y, y);
    const xy = simd.dot(f64, x, y);
    // Rows that are only rounding error would rotate for ever.
    if (!(@abs(xy) > 1e-15 * @sqrt(xx * yy)) or @min(xx, yy) < 1e-30) return false;
    const cotangent = (yy - xx) / (2 * xy);
    const tangent = std.math.copysign(@as(f64, 1), cotangent) / (@abs(cotangent) + @sqrt(1 + cotangent * cotangent));
    const cosine: simd.Vector(f64) = @splat(1 / @sqrt(1 + tangent * tangent));
    const sine = cosine * @as(simd.Vector(f64), @splat(tangent));
    const length = simd.lanes(f64);
    var at: usize = 0;
    while (at < x.len) : (at += length) {
        const old_x = simd.load(length, x[at..]);
        const old_y = simd.load(length, y[at..]);
        x[at..][0..length].* = cosine * old_x - sine * old_y;
        y[at..][0..length].* = sine * old_x + cosine * old_y;
    }
    return true;
}

fn expectInverse(matrix: [3][3]f64, expected: [3][3]f64) !void {
    var gram: [24]f64 = @splat(0);
    var inverse: [24]f64 = undefined;
    for (0..3) |i| gram[8 * i ..][0..3].* = matrix[i];
    invert(&inverse, &gram, 3, 8, 1e-11);
    for (0..3) |i| for (0..3) |j| try std.testing.expectApproxEqAbs(expected[i][j], inverse[8 * i + j], 1e-14);
}

test "a definite matrix gets its inverse" {
    try expectInverse(.{ .{ 1, -0.5, 0 }, .{ -0.5, 1, -0.5 }, .{ 0, -0.5, 1 } }, .{ .{ 1.5, 1, 0.5 }, .{ 1, 2, 1 }, .{ 0.5, 1, 1.5 } });
}

test "a singular matrix gets its pseudo-inverse" {
    try expectInverse(@splat(@splat(1)), @splat(@splat(1.0 / 9.0)));
    try expectInverse(.{ .{ 1, 1, 0 }, .{ 1, 1, 0 }, .{ 0, 0, 1 } }, .{ .{ 0.25, 0.25, 0 }, .{ 0.25, 0.25, 0 }, .{ 0, 0, 1 } });
}
