//! The cyclic Jacobi method for a Hermitian matrix. It is far slower than a reduction and QR, but
//! finds each eigenvalue of D · A · D as accurately as those of A, whatever the diagonal matrix D
//! (Demmel and Veselić, 1992).

const std = @import("std");
const simd = @import("../../runtime/simd.zig");
const runs = @import("../blas/runs.zig");
const scalar = @import("../scalar.zig");
const View = @import("../view.zig").View;

const most_sweeps = 40;

/// `a` has contiguous columns, of which the lower triangle is read. Its diagonal becomes the
/// eigenvalues, and the columns of `vectors` their vectors. Returns whether it converged.
pub fn diagonalise(comptime T: type, a: View(T), vectors: ?View(T)) bool {
    for (0..a.cols) |j| for (0..j) |i| {
        a.at(i, j).* = scalar.conj(a.get(j, i));
    };
    if (vectors) |out| out.setIdentity();
    for (0..most_sweeps) |_| {
        var has_rotated = false;
        for (0..a.cols) |p| for (p + 1..a.cols) |q| {
            if (annihilate(T, a, vectors, p, q)) has_rotated = true;
        };
        if (!has_rotated) return true;
    }
    return false;
}

/// Rotates a[p, q] to zero, unless it is negligible beside the two diagonal elements.
fn annihilate(comptime T: type, a: View(T), vectors: ?View(T), p: usize, q: usize) bool {
    const R = scalar.Real(T);
    const first: f64 = scalar.re(a.get(p, p));
    const second: f64 = scalar.re(a.get(q, q));
    const coupling = scalar.abs(a.get(p, q));
    const bound = scalar.epsilon(T) / 2 * @sqrt(@abs(first)) * @sqrt(@abs(second));
    if (coupling <= @max(bound, std.math.floatMin(R))) return false;

    const half_gap = (second - first) / 2;
    const root = std.math.copysign(scalar.length(half_gap, coupling), half_gap);
    const tangent = coupling / (half_gap + root);
    const cosine = 1 / @sqrt(1 + tangent * tangent);
    // This factor on column q makes the coupling real and positive.
    const phase = scalar.scale(a.get(q, p), 1 / coupling);
    for ([_]?View(T){ a, vectors }) |target| if (target) |matrix| {
        runs.scale(T, matrix.column(q), phase);
        const pair: [2][]R = .{ runs.reals(T, matrix.column(p)), runs.reals(T, matrix.column(q)) };
        rotate(R, pair, @floatCast(cosine), @floatCast(tangent * cosine));
    };
    a.at(p, p).* = scalar.of(T, @floatCast(first - tangent * coupling));
    a.at(q, q).* = scalar.of(T, @floatCast(second + tangent * coupling));
    a.at(p, q).* = scalar.of(T, 0);
    a.at(q, p).* = scalar.of(T, 0);
    for (a.column(p), a.column(q), 0..) |in_p, in_q, k| {
        a.at(p, k).* = scalar.conj(in_p);
        a.at(q, k).* = scalar.conj(in_q);
    }
    return true;
}

/// (x, y) ← (c x − s y, s x + c y)
fn rotate(comptime R: type, pair: [2][]R, cosine: R, sine: R) void {
    var at: usize = 0;
    inline for (.{ simd.lanes(R), 1 }) |width| {
        const Lanes = @Vector(width, R);
        const c: Lanes = @splat(cosine);
        const s: Lanes = @splat(sine);
        while (at + width <= pair[0].len) : (at += width) {
            const x: Lanes = pair[0][at..][0..width].*;
            const y: Lanes = pair[1][at..][0..width].*;
            pair[0][at..][0..width].* = c * x - s * y;
            pair[1][at..][0..width].* = s * x + c * y;
        }
    }
}
