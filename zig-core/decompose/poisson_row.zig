//! One row of CP-APR (Chi and Kolda, 2012). With Π the slice's design matrix, whose columns sum to 1
//! over all its cells, b ← b ∘ Πᵀ (x / Π b) raises the Poisson likelihood Σ x log(Π b) − Σ b.

const std = @import("std");
const simd = @import("../runtime/simd.zig");
const slice_design = @import("slice_design.zig");

const max_updates = 10;
/// A row stops once its optimality conditions hold to this.
const settled = 1e-4;
/// The values sum to 1, so a ratio to this cannot overflow.
const least_mean = 1e-280;

pub fn spaceFor(width: usize, batch: usize) usize {
    return 2 * width + batch;
}

pub const Request = struct {
    measures: bool,
    /// The row is the user's, and may have elements near zero that belong far from it.
    releases: bool,
};

/// Returns Σ x log(Π b) when `request.measures`, and otherwise 0.
pub fn solve(
    row: []f64,
    design: *slice_design.Design,
    entries: [2]u64,
    space: []f64,
    request: Request,
) f64 {
    if (request.releases) release(row, design, entries, space);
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
        if (total < least_mean and holdAtCount(row, design, entries)) break;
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
    if (design.factors[0].dtype == .f32) keepInSingleRange(row);
    var logarithms: f64 = 0;
    var entry = entries[0];
    while (request.measures and entry < entries[1]) {
        const batch = design.batchFrom(entry, entries);
        for (meansOf(space[row.len..], batch, row), batch.values, entry..) |mean, value, at| {
            if (value == 0) continue;
            logarithms += value * if (mean > least_mean) @log(mean) else logOfMean(row, design, at);
        }
        entry += batch.values.len;
    }
    return logarithms;
}

/// A multiplicative update takes so long to leave zero that the iteration would seem settled. So
/// each small element that should grow first takes a Newton step, which never overshoots here.
fn release(row: []f64, design: *slice_design.Design, entries: [2]u64, space: []f64) void {
    const small = 1e-4 * std.mem.max(f64, row);
    if (std.mem.min(f64, row[0..design.rank]) >= small) return;
    const gains, const curvatures = .{ space[0..row.len], space[row.len..][0..row.len] };
    @memset(space[0 .. 2 * row.len], 0);
    var count: f64 = 0;
    var entry = entries[0];
    while (entry < entries[1]) {
        const batch = design.batchFrom(entry, entries);
        for (meansOf(space[2 * row.len ..], batch, row), batch.values, 0..) |mean, value, at| {
            if (value == 0 or mean <= least_mean) continue;
            count += value;
            const items = batch.rows[at * row.len ..][0..row.len];
            for (gains, curvatures, items) |*gain, *curvature, item| {
                gain.* += value * (item / mean);
                curvature.* += value * (item / mean) * (item / mean);
            }
        }
        entry += batch.values.len;
    }
    // The row is best at the scale where it sums to the slice's count.
    const scale = count / sumOf(row);
    if (!(scale > 0)) return;
    var rising: f64 = 0;
    for (row, gains) |item, gain| {
        if (item < small and gain > scale) rising += 1;
    }
    for (row, gains, curvatures) |*item, gain, curvature| {
        if (item.* < small and gain > scale) item.* += (gain - scale) / curvature / rising;
    }
}

/// Where a slice's means underflow, an update would take its row to zero, and make its counts
/// impossible. This scales the row to their sum instead. Returns whether there are such counts.
fn holdAtCount(row: []f64, design: *slice_design.Design, entries: [2]u64) bool {
    var count: f64 = 0;
    var entry = entries[0];
    while (entry < entries[1]) {
        const batch = design.batchFrom(entry, entries);
        for (batch.values, entry..) |value, at| {
            if (value > 0 and std.math.isFinite(logOfMean(row, design, at))) count += value;
        }
        entry += batch.values.len;
    }
    if (count > 0) scaleTo(row, sumOf(row), count);
    return count > 0;
}

fn sumOf(row: []const f64) f64 {
    var sum: f64 = 0;
    for (row) |item| sum += item;
    return sum;
}

fn scaleTo(row: []f64, size: f64, wanted: f64) void {
    for (row) |*item| item.* = item.* / size * wanted;
}

/// A row that f32 rounded to zero would make its slice's counts impossible.
fn keepInSingleRange(row: []f64) void {
    const least = 4 * std.math.floatMin(f32);
    const largest = std.mem.max(f64, row);
    if (largest > 0 and largest < least) scaleTo(row, largest, least);
}

/// For a mean too small to multiply out. It is −∞ only where the model is truly zero.
fn logOfMean(row: []const f64, design: *const slice_design.Design, entry: usize) f64 {
    var log_mean = -std.math.inf(f64);
    for (row[0..design.rank], 0..) |item, column| {
        const log_term = @log(item) + design.logAt(entry, column);
        if (!std.math.isFinite(log_term)) continue;
        log_mean = @max(log_mean, log_term) + @log(1 + @exp(-@abs(log_mean - log_term)));
    }
    return log_mean;
}

fn meansOf(space: []f64, batch: slice_design.Design.Batch, row: []const f64) []f64 {
    slice_design.multiply(space[0..batch.values.len], batch.rows, row);
    return space[0..batch.values.len];
}
