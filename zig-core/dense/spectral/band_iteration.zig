//! Implicit QR iterations that diagonalise a symmetric tridiagonal or an upper bidiagonal matrix
//! (Golub and Van Loan, sections 8.3 and 8.6). Elements are about 1 at most.

const std = @import("std");
const errors = @import("../../runtime/errors.zig");
const memory = @import("../../runtime/memory.zig");
const scalar = @import("../scalar.zig");
const band_blocks = @import("band_blocks.zig");
const Accuracy = band_blocks.Accuracy;
const Blocks = band_blocks.Blocks;
const Band = @import("condense.zig").Band;
const Basis = @import("rotations.zig").Basis;
const Rotation = @import("rotations.zig").Rotation;
const Error = errors.Error;

/// A shift would wipe out the digits of a diagonal element below this part of its block's size.
const shift_limit = 1e-6;

/// The eigenvalue of [a b; b c] that is nearer to c.
fn wilkinsonShift(a: f64, b: f64, c: f64) f64 {
    if (b == 0) return c;
    const half_gap = (a - c) / 2;
    return c - b * (b / (half_gap + std.math.copysign(scalar.length(half_gap, b), half_gap)));
}

/// Leaves the eigenvalues on the diagonal, and their vectors in the rows of `basis`.
pub fn diagonaliseSymmetric(comptime R: type, band: Band, accuracy: Accuracy, basis: ?*Basis(R)) Error!void {
    var blocks: Blocks = .init(band, std.math.floatEps(R), accuracy);
    while (try blocks.next(.tridiagonal)) |block| {
        if (basis) |vectors| vectors.beginSweep(block.sweep);
        block.orient();
        sweepSymmetric(R, block.diagonal, block.beside, basis);
        block.orient();
    }
}

fn sweepSymmetric(comptime R: type, d: []f64, e: []f64, basis: ?*Basis(R)) void {
    const last = e.len;
    var x = d[0] - wilkinsonShift(d[last - 1], e[last - 1], d[last]);
    var previous: Rotation = .{ .c = 1, .s = 1, .length = 0 };
    var moved: f64 = 0;
    for (0..last) |i| {
        const coupling = previous.c * e[i];
        const turn: Rotation = .zeroing(x, previous.s * e[i]);
        if (i > 0) e[i - 1] = turn.length;
        const top = d[i] - moved;
        const mixed = (d[i + 1] - top) * turn.s + 2 * turn.c * coupling;
        moved = turn.s * mixed;
        d[i] = top + moved;
        x = turn.c * mixed - coupling;
        previous = turn;
        if (basis) |vectors| vectors.add(turn);
    }
    d[last] -= moved;
    e[last - 1] = x;
}

/// Leaves the singular values, with either sign, on the diagonal. `bases` are the left and the right.
pub fn diagonaliseBidiagonal(comptime R: type, band: Band, accuracy: Accuracy, bases: ?*[2]Basis(R)) Error!void {
    var blocks: Blocks = .init(band, std.math.floatEps(R), accuracy);
    while (try blocks.next(.bidiagonal)) |block| {
        var sides: ?[2]*Basis(R) = null;
        if (bases) |pair| {
            // A mirrored block is also transposed, so left and right change places.
            const left: usize = @intFromBool(block.sweep.is_upward);
            sides = .{ &pair[left], &pair[1 - left] };
            for (pair) |*basis| basis.beginSweep(block.sweep);
        }
        var keeps_small_values = band_blocks.dropUpTo(block.diagonal, block.negligible / 4);
        if (block.accuracy == .own_value) for (block.diagonal) |item| {
            if (@abs(item) < shift_limit * block.size) keeps_small_values = true;
        };
        block.orient();
        if (keeps_small_values) {
            sweepWithoutShift(R, block.diagonal, block.beside, sides);
        } else sweepWithShift(R, block.diagonal, block.beside, sides);
        block.orient();
    }
}

inline fn record(comptime R: type, bases: ?[2]*Basis(R), left: Rotation, right: Rotation) void {
    const pair = bases orelse return;
    pair[0].add(left);
    pair[1].add(right);
}

fn sweepWithShift(comptime R: type, d: []f64, e: []f64, bases: ?[2]*Basis(R)) void {
    const last = e.len;
    const above = if (last > 1) e[last - 2] else 0;
    const shift = wilkinsonShift(d[last - 1] * d[last - 1] + above * above, d[last - 1] * e[last - 1], d[last] * d[last] + e[last - 1] * e[last - 1]);
    var x = d[0] - shift / d[0];
    var bulge = e[0];
    var top = d[0];
    var coupling = e[0];
    for (0..last) |i| {
        const right: Rotation = .zeroing(x, bulge);
        if (i > 0) e[i - 1] = right.length;
        const left: Rotation = .zeroing(right.c * top + right.s * coupling, right.s * d[i + 1]);
        const upper = right.c * coupling - right.s * top;
        const lower = right.c * d[i + 1];
        d[i] = left.length;
        x = left.c * upper + left.s * lower;
        top = left.c * lower - left.s * upper;
        const following = if (i + 1 < last) e[i + 1] else 0;
        bulge = left.s * following;
        coupling = left.c * following;
        record(R, bases, left, right);
    }
    e[last - 1] = x;
    d[last] = top;
}

/// Demmel and Kahan's sweep. It subtracts nothing, so small values keep their digits, and it moves
/// a zero on the diagonal to the end and splits it off.
fn sweepWithoutShift(comptime R: type, d: []f64, e: []f64, bases: ?[2]*Basis(R)) void {
    var right: Rotation = .{ .c = 1, .s = 0, .length = 0 };
    var left = right;
    for (0..e.len) |i| {
        right = .zeroing(d[i] * right.c, e[i]);
        if (i > 0) e[i - 1] = left.s * right.length;
        left = .zeroing(left.c * right.length, d[i + 1] * right.s);
        d[i] = left.length;
        record(R, bases, left, right);
    }
    const corner = d[e.len] * right.c;
    d[e.len] = corner * left.c;
    e[e.len - 1] = corner * left.s;
}

/// The positions of the values, in ascending order or by descending magnitude.
pub fn rank(scratch: *memory.Scratch, values: []const f64, order: enum { ascending, by_magnitude }) Error![]usize {
    const Keys = struct {
        values: []const f64,
        ascends: bool,

        fn precedes(keys: @This(), a: usize, b: usize) bool {
            const x = if (keys.ascends) keys.values[a] else -@abs(keys.values[a]);
            const y = if (keys.ascends) keys.values[b] else -@abs(keys.values[b]);
            return x < y or (x == y and a < b);
        }
    };
    const positions = try scratch.alloc(usize, values.len);
    for (positions, 0..) |*position, at| position.* = at;
    std.sort.heap(usize, positions, Keys{ .values = values, .ascends = order == .ascending }, Keys.precedes);
    return positions;
}
