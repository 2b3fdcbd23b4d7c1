//! exp, log, sin, cos and tanh on a register of f64, to within 2 units in the last place. Zig's
//! builtins would call libm for each lane. Each reduces its argument and sums a Taylor series.

const std = @import("std");
const simd = @import("../../runtime/simd.zig");

const lanes = simd.lanes(f64);
const Vector = simd.Vector(f64);
const Bits = @Vector(lanes, u64);
const multiplyAdd = simd.multiplyAdd;

const libm = struct {
    pub extern "c" fn log(x: f64) f64;
    pub extern "c" fn sin(x: f64) f64;
    pub extern "c" fn cos(x: f64) f64;
};

/// Adding this rounds to an integer, and leaves that integer in the low bits.
const shifter = 0x1.8p52;
/// ln 2, as a short part whose multiples are exact and the rest.
const ln2: [2]f64 = .{ 0x1.62e42feep-1, 0x1.a39ef35793c76p-33 };

inline fn all(value: f64) Vector {
    return @splat(value);
}

inline fn allBits(value: u64) Bits {
    return @splat(value);
}

inline fn bitsOf(x: Vector) Bits {
    return @bitCast(x);
}

/// Σ coefficients[k] · xᵏ, with even and odd terms in two chains.
inline fn polynomial(comptime coefficients: anytype, x: Vector) Vector {
    const square = x * x;
    var chains: [2]Vector = undefined;
    inline for (0..coefficients.len) |turn| {
        const k = coefficients.len - 1 - turn;
        chains[k % 2] = if (turn < 2) all(coefficients[k]) else multiplyAdd(chains[k % 2], square, all(coefficients[k]));
    }
    return multiplyAdd(chains[1], x, chains[0]);
}

/// signᵏ / (first + k · step)!
fn inverseFactorials(comptime count: usize, first: usize, step: usize, sign: f64) [count]f64 {
    var result: [count]f64 = undefined;
    for (&result, 0..) |*item, k| {
        var factorial: f64 = if (k % 2 == 1) sign else 1;
        for (1..first + k * step + 1) |factor| factorial *= @floatFromInt(factor);
        item.* = 1 / factorial;
    }
    return result;
}

/// 2ⁿ, from n + `shifter`.
inline fn powerOfTwo(shifted: Vector) Vector {
    return @bitCast((bitsOf(shifted) +% allBits(1023)) << @splat(52));
}

/// eˣ = 2ⁿ · (1 + excess)
inline fn splitExponential(x: Vector) struct { n: Vector, excess: Vector } {
    const n = multiplyAdd(x, all(std.math.log2e), all(shifter)) - all(shifter);
    const r = multiplyAdd(n, all(-ln2[1]), multiplyAdd(n, all(-ln2[0]), x));
    return .{ .n = n, .excess = multiplyAdd(r * r, polynomial(inverseFactorials(12, 2, 1, 1), r), r) };
}

/// NaN passes through.
inline fn clamp(x: Vector, low: f64, high: f64) Vector {
    const raised = @select(f64, all(low) > x, all(low), x);
    return @select(f64, all(high) < raised, all(high), raised);
}

pub inline fn exp(x: Vector) Vector {
    const split = splitExponential(clamp(x, -750, 710));
    // Two factors reach both infinity and the subnormal numbers.
    const half = multiplyAdd(split.n, all(0.5), all(shifter));
    return (split.excess + all(1)) * powerOfTwo(half) * powerOfTwo(split.n - (half - all(shifter)) + all(shifter));
}

pub inline fn tanh(x: Vector) Vector {
    const split = splitExponential(clamp(@abs(x) * all(2), 0, 50));
    const power = powerOfTwo(split.n + all(shifter));
    const grown = multiplyAdd(power, split.excess, power - all(1));
    return @bitCast(bitsOf(grown / (grown + all(2))) | (bitsOf(x) & allBits(1 << 63)));
}

/// With x = 2ⁿ · (1 + f) and s = f / (2 + f), log(1 + f) = 2 atanh s = f − s · (f − 2s²/3 − 2s⁴/5 ⋯).
pub inline fn log(x: Vector) Vector {
    const is_normal = bitsOf(x) -% allBits(1 << 52) < allBits(0x7fe << 52);
    if (!@reduce(.And, is_normal)) return byLane(libm.log, x);
    const root_half: u64 = comptime @bitCast(@as(f64, std.math.sqrt1_2));
    const moved = bitsOf(x) +% allBits((1023 << 52) - root_half);
    const n = @as(Vector, @bitCast((moved >> @splat(52)) | bitsOf(all(0x1p52)))) - all(0x1p52 + 1023.0);
    const f = @as(Vector, @bitCast((moved & allBits((1 << 52) - 1)) +% allBits(root_half))) - all(1);
    const s = f / (f + all(2));
    const series = s * s * polynomial([_]f64{ 2.0 / 3.0, 2.0 / 5.0, 2.0 / 7.0, 2.0 / 9.0, 2.0 / 11.0, 2.0 / 13.0, 2.0 / 15.0, 2.0 / 17.0, 2.0 / 19.0, 2.0 / 21.0 }, s * s);
    return multiplyAdd(n, all(ln2[0]), f - multiplyAdd(s, f - series, n * all(-ln2[1])));
}

pub inline fn sin(x: Vector) Vector {
    return sineAfter(0, x);
}

pub inline fn cos(x: Vector) Vector {
    return sineAfter(1, x);
}

/// sin(x + quarters · π/2). Multiples of the parts of π/2 below 2²⁰ are exact.
inline fn sineAfter(comptime quarters: u64, x: Vector) Vector {
    if (!@reduce(.And, @abs(x) < all(1e6))) return byLane(if (quarters == 0) libm.sin else libm.cos, x);
    const shifted = multiplyAdd(x, all(2.0 / std.math.pi), all(shifter));
    const n = shifted - all(shifter);
    var r = x;
    inline for (.{ 0x1.921fb544p0, 0x1.0b4611a6p-34, 0x1.3198a2e037073p-69 }) |part| r = multiplyAdd(n, all(-part), r);
    const square = r * r;
    const sine = @select(f64, square == all(0), r, multiplyAdd(r * -square, polynomial(inverseFactorials(8, 3, 2, -1), square), r));
    const cosine = multiplyAdd(square, multiplyAdd(square, polynomial(inverseFactorials(7, 4, 2, -1), square), all(-0.5)), all(1));
    const quadrant = bitsOf(shifted) +% allBits(quarters);
    return @bitCast(bitsOf(@select(f64, (quadrant & allBits(1)) == allBits(0), sine, cosine)) ^ ((quadrant & allBits(2)) << @splat(62)));
}

noinline fn byLane(function: *const fn (f64) callconv(.c) f64, x: Vector) Vector {
    var items: [lanes]f64 = x;
    for (&items) |*item| item.* = function(item.*);
    return items;
}
