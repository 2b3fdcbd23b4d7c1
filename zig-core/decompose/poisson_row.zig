//! One row of CP-APR (Chi and Kolda, 2012). With Π the slice's design matrix, whose columns sum to 1
//! over all its cells, b ← b ∘ Πᵀ (x / Π b) raises the Poisson likelihood Σ x log(Π b) − Σ b.

const simd = @import("../runtime/simd.zig");
const slice_design = @import("slice_design.zig");

const max_updates = 10;
/// A row stops once its optimality conditions hold to this.
const settled = 1e-4;
/// The values sum to 1, so a ratio to this cannot overflow.
const least_mean = 1e-200;

pub fn spaceFor(width: usize, batch: usize) usize {
    return width + batch;
}

/// Returns Σ x log(Π b) when `measures`, and otherwise 0.
pub fn solve(row: []f64, design: *slice_design.Design, entries: [2]u64, space: []f64, measures: bool) f64 {
    const gains = space[0..row.len];
    for (0..max_updates) |update| {
        @memset(gains, 0);
        var entry = entries[0];
        while (entry < entries[1]) {
            const batch = design.batchFrom(entry, entries);
            const ratios = meansOf(space[row.len..], batch, row);
            var at: usize = 0;
            inline for (.{ simd.lanes(f64), 1 }) |length| while (at + length <= ratios.len) : (at += length) {
                ratios[at..][0..length].* = simd.load(length, batch.values[at..]) / @max(simd.load(length, ratios[at..]), @as(@Vector(length, f64), @splat(least_mean)));
            };
            slice_design.addWeighted(gains, batch.rows, ratios);
            entry += ratios.len;
        }
        const total = simd.dot(f64, row, gains);
        var violation: f64 = 0;
        for (row, gains) |*item, gain| {
            violation = @max(violation, @abs(@min(item.*, total * (1 - gain))), total * (gain - 1));
            // A product cannot leave zero, so an element that should grow is lifted off it.
            const is_stuck = update == 0 and gain > 1 and item.* * gain < 1e-10 * total;
            item.* = if (is_stuck) 1e-6 * total else item.* * gain;
        }
        if (total == 0 and update == 0) {
            for (row, gains) |*item, gain| item.* = if (gain > 0) 1 else 0;
        } else if (violation <= settled * total) break;
    }
    var logarithms: f64 = 0;
    var entry = entries[0];
    while (measures and entry < entries[1]) {
        const batch = design.batchFrom(entry, entries);
        for (meansOf(space[row.len..], batch, row), batch.values) |mean, value| logarithms += value * @log(@max(mean, least_mean));
        entry += batch.values.len;
    }
    return logarithms;
}

fn meansOf(space: []f64, batch: slice_design.Design.Batch, row: []const f64) []f64 {
    slice_design.multiply(space[0..batch.values.len], batch.rows, row);
    return space[0..batch.values.len];
}
