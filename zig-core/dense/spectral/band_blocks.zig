//! Splits a tridiagonal or bidiagonal band into the unreduced blocks that a QR iteration sweeps.
//! In a graded matrix a coupling is judged against its neighbours, as in LAPACK, so that the small
//! values keep their digits. In any other those are rounding errors, and not worth the sweeps.

const std = @import("std");
const errors = @import("../../runtime/errors.zig");
const Band = @import("condense.zig").Band;
const Sweep = @import("rotations.zig").Sweep;
const Error = errors.Error;

/// Squares of anything larger do not underflow.
const floor = 1e-120;
const sweeps_per_value = 60;
/// A sweep turns round when the end where it stops is this much larger than the end where it starts.
const grading = 16;

/// What an error in a value should be small beside.
pub const Accuracy = enum { own_value, largest_value };

/// Elements below this part of the largest make a matrix graded.
pub const graded_below = 1e-3;

pub const Block = struct {
    sweep: Sweep,
    diagonal: []f64,
    beside: []f64,
    /// The largest magnitude in the block.
    size: f64,
    /// Elements up to this magnitude count as zero.
    negligible: f64,
    accuracy: Accuracy,

    /// Mirrors a block that is swept upwards, so that every sweep starts at element 0.
    /// A second call restores the order.
    pub fn orient(block: Block) void {
        if (!block.sweep.is_upward) return;
        std.mem.reverse(f64, block.diagonal);
        std.mem.reverse(f64, block.beside);
    }
};

/// Gives the unreduced blocks from the bottom up, each as often as it needs a sweep.
pub const Blocks = struct {
    band: Band,
    epsilon: f64,
    accuracy: Accuracy,
    last: usize,
    previous: Sweep = .{ .first = 0, .last = 0, .is_upward = false },
    sweeps: usize = 0,
    /// Sweeps since the block last shrank.
    stalled: usize = 0,

    pub fn init(band: Band, epsilon: f64, accuracy: Accuracy) Blocks {
        const last = band.diagonal.len - 1;
        return .{ .band = band, .epsilon = epsilon, .accuracy = accuracy, .last = last };
    }

    pub fn next(blocks: *Blocks, comptime form: enum { tridiagonal, bidiagonal }) Error!?Block {
        const d = blocks.band.diagonal;
        const e = blocks.band.beside;
        // With half the sweeps gone, the small values are no longer worth waiting for.
        if (2 * blocks.sweeps > sweeps_per_value * d.len) blocks.accuracy = .largest_value;
        const is_normwise = blocks.accuracy == .largest_value;
        while (blocks.last > 0) {
            // In a tight cluster, the shift's rounding can keep a coupling at a few ε for ever.
            const tolerance = blocks.epsilon * @as(f64, if (blocks.stalled < 8) 0.5 else 8);
            var first = blocks.last;
            var size = @abs(d[first]);
            // About the least singular value of the rows from `first` down (Demmel and Kahan, 1990).
            var least = size;
            while (first > 0) : (first -= 1) {
                const coupling = @abs(e[first - 1]);
                const above = @abs(d[first - 1]);
                if (is_normwise) {
                    if (coupling == 0) break;
                } else if (form == .bidiagonal) {
                    if (coupling <= larger(floor, tolerance * least)) break;
                    least = above * (least / (least + coupling));
                } else if (isNegligible(coupling, .{ above, @abs(d[first]) }, tolerance)) break;
                size = larger(size, larger(above, coupling));
            }
            if (first > 0) e[first - 1] = 0;
            if (first == blocks.last) {
                blocks.last -= 1;
                continue;
            }
            const negligible = if (is_normwise) larger(floor, tolerance * size) else floor;
            if (is_normwise and dropUpTo(e[first..blocks.last], negligible)) continue;
            if (blocks.sweeps == sweeps_per_value * d.len) return refuseToConverge();
            blocks.sweeps += 1;
            return .{
                .sweep = blocks.sweepFrom(first),
                .diagonal = d[first .. blocks.last + 1],
                .beside = e[first..blocks.last],
                .size = size,
                .negligible = negligible,
                .accuracy = blocks.accuracy,
            };
        }
        return null;
    }

    /// A sweep keeps the small values' digits when it runs from the large end to the small one.
    fn sweepFrom(blocks: *Blocks, first: usize) Sweep {
        const last = blocks.last;
        if (first == blocks.previous.first and last == blocks.previous.last) {
            blocks.stalled += 1;
            return blocks.previous;
        }
        const top = @abs(blocks.band.diagonal[first]) + @abs(blocks.band.beside[first]);
        const bottom = @abs(blocks.band.diagonal[last]) + @abs(blocks.band.beside[last - 1]);
        const was_upward = blocks.previous.is_upward;
        const turns = blocks.accuracy == .own_value and
            if (was_upward) top > grading * bottom else bottom > grading * top;
        const is_upward = was_upward != turns;
        blocks.previous = .{ .first = first, .last = last, .is_upward = is_upward };
        blocks.stalled = 0;
        return blocks.previous;
    }
};

/// Dropping a coupling e of a tridiagonal matrix moves the smaller of its neighbours by about
/// e² / the larger, so beside a far larger one e may exceed `tolerance` times their geometric mean.
inline fn isNegligible(coupling: f64, neighbours: [2]f64, tolerance: f64) bool {
    const large = larger(neighbours[0], neighbours[1]);
    if (coupling > larger(floor, tolerance * large)) return false;
    const product = neighbours[0] * neighbours[1];
    const is_lopsided = 4 * product < large * large;
    const bound = tolerance * product * if (is_lopsided) 1 else tolerance;
    return coupling * coupling <= larger(bound, floor * floor);
}

/// Zeroes the items up to that magnitude, and returns whether there was one.
pub fn dropUpTo(items: []f64, magnitude: f64) bool {
    var has_dropped = false;
    for (items) |*item| if (@abs(item.*) <= magnitude) {
        item.* = 0;
        has_dropped = true;
    };
    return has_dropped;
}

inline fn larger(x: f64, y: f64) f64 {
    return if (x > y) x else y;
}

pub fn refuseToConverge() Error {
    return errors.fail(@src(), .no_convergence, "The QR iteration did not converge", .{});
}
