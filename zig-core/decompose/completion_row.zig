//! One row of tensor completion by ALS. With Π the design matrix of the slice's known entries x,
//! the row minimises ‖x − Π a‖² + penalty · ‖a‖², by the normal equations.

const std = @import("std");
const simd = @import("../runtime/simd.zig");
const row_block = @import("../dense/row_block.zig");
const slice_design = @import("slice_design.zig");

const descent_sweeps = 16;

pub fn spaceFor(width: usize) usize {
    return (width + 2) * width;
}

pub const Rules = struct { penalty: f64, non_negative: bool, measures: bool };

/// Returns ‖x − Π a‖², which has all its digits when `rules.measures`.
pub fn solve(row: []f64, design: *slice_design.Design, entries: [2]u64, space: []f64, rules: Rules) f64 {
    const width = row.len;
    const rank = design.rank;
    simd.fill(f64, space[0..spaceFor(width)], 0);
    const right = space[0..width];
    const gram = space[2 * width ..][0 .. width * width];
    var square: f64 = 0;
    var entry = entries[0];
    while (entry < entries[1]) {
        const batch = design.batchFrom(entry, entries);
        row_block.addGram(f64, gram, batch.rows, rank, width);
        slice_design.addWeighted(right, batch.rows, batch.values);
        square += simd.dot(f64, batch.values, batch.values);
        entry += batch.values.len;
    }
    // Without a penalty, a slice with fewer entries than the rank then gets its shortest solution.
    var peak: f64 = 0;
    for (0..rank) |k| peak = @max(peak, gram[k * width + k]);
    const shift = @max(rules.penalty, 1e-13 * peak, 1e-300);
    for (0..rank) |k| gram[k * width + k] += shift;
    const gradient = space[width..][0..width];
    if (rules.non_negative) descend(row, gram, right, gradient, rank) else eliminate(row, gram, right, rank, shift);
    const plain = square - simd.dot(f64, row, right) + simd.dot(f64, row, gradient) -
        shift * simd.dot(f64, row, row);
    const has_cancelled = rules.measures and plain < 1e-11 * square;
    return if (has_cancelled) sumResiduals(row, design, entries) else @max(0, plain);
}

fn sumResiduals(row: []const f64, design: *slice_design.Design, entries: [2]u64) f64 {
    var sum: f64 = 0;
    var entry = entries[0];
    while (entry < entries[1]) {
        const batch = design.batchFrom(entry, entries);
        for (batch.values, 0..) |value, at| {
            const residual = value - simd.dot(f64, row, batch.rows[at * row.len ..][0..row.len]);
            sum += residual * residual;
        }
        entry += batch.values.len;
    }
    return sum;
}

/// Gaussian elimination on the upper triangle, which needs no exchanges. It runs over whole registers,
/// so it leaves nothing of use below the diagonal.
fn eliminate(row: []f64, gram: []f64, right: []const f64, rank: usize, least_pivot: f64) void {
    const width = row.len;
    const length = simd.row_multiple;
    @memcpy(row, right);
    for (0..rank) |k| {
        const pivot_row = gram[k * width ..][0..width];
        pivot_row[k] = 1 / @max(pivot_row[k], least_pivot);
        const reciprocal = pivot_row[k];
        for (k + 1..rank) |i| {
            const multiplier = -pivot_row[i] * reciprocal;
            row[i] += multiplier * row[k];
            var column = std.mem.alignBackward(usize, i, length);
            while (column < width) : (column += length) {
                const place = gram[i * width + column ..][0..length];
                place.* = simd.multiplyAdd(@as(@Vector(length, f64), @splat(multiplier)), simd.load(length, pivot_row[column..]), place.*);
            }
        }
    }
    for (1..rank + 1) |from_last| {
        const k = rank - from_last;
        row[k] *= gram[k * width + k];
        for (0..k) |i| row[i] -= gram[i * width + k] * row[k];
    }
}

/// Coordinate descent from the old row. `gradient` ← gram · row − right.
fn descend(row: []f64, gram: []f64, right: []const f64, gradient: []f64, rank: usize) void {
    const width = row.len;
    for (0..rank) |i| for (0..i) |j| {
        gram[i * width + j] = gram[j * width + i];
    };
    simd.addScaled(f64, gradient, -1, right);
    slice_design.addWeighted(gradient, gram, row[0..rank]);
    for (0..descent_sweeps) |_| for (row[0..rank], 0..) |*item, k| {
        const next = @max(0, item.* - gradient[k] / gram[k * width + k]);
        if (next != item.*) simd.addScaled(f64, gradient, next - item.*, gram[k * width ..][0..width]);
        item.* = next;
    };
}
