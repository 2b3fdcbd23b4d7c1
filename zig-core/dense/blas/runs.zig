//! Level 1 kernels on contiguous runs of elements, on the calling thread.

const std = @import("std");
const simd = @import("../../runtime/simd.zig");
const packet = @import("../packet.zig");
const scalar = @import("../scalar.zig");
const Real = scalar.Real;

/// The parts of the elements, as one run of real numbers.
pub inline fn reals(comptime T: type, items: []T) []Real(T) {
    return @as([*]Real(T), @ptrCast(items.ptr))[0 .. items.len * scalar.parts(T)];
}

/// Σ x · y, or Σ conj(x) · y
pub fn dot(comptime T: type, x: []const T, y: []const T, conjugate_x: bool) T {
    const length = packet.lanes(T);
    const Packet = packet.Packet(T, length);
    var sums: [4]Packet.Dot = @splat(.{});
    var at: usize = 0;
    while (at + 4 * length <= x.len) : (at += 4 * length) {
        inline for (&sums, 0..) |*sum, part| sum.add(Packet.load(x.ptr + at + part * length), Packet.load(y.ptr + at + part * length));
    }
    while (at + length <= x.len) : (at += length) sums[0].add(Packet.load(x.ptr + at), Packet.load(y.ptr + at));
    sums[0].merge(sums[1]);
    sums[2].merge(sums[3]);
    sums[0].merge(sums[2]);
    var total = sums[0].total(conjugate_x);
    while (at < x.len) : (at += 1) total = scalar.add(total, scalar.mul(scalar.conjIf(conjugate_x, x[at]), y[at]));
    return total;
}

/// y ← y + Σₖ factors[k] · xs[k]
pub inline fn addCombination(comptime T: type, comptime count: usize, y: []T, factors: [count]T, xs: [count][*]const T) void {
    var at: usize = 0;
    inline for (.{ packet.lanes(T), 1 }) |length| {
        const Packet = packet.Packet(T, length);
        var spread: [count]Packet.Factor = undefined;
        inline for (&spread, factors) |*wide, factor| wide.* = .of(factor);
        while (at + length <= y.len) : (at += length) {
            var sum = Packet.load(y.ptr + at);
            inline for (spread, xs) |factor, x| sum = factor.multiplyAdd(Packet.load(x + at), sum);
            Packet.store(y.ptr + at, sum);
        }
    }
}

/// y ← y + factor · x
pub noinline fn addScaled(comptime T: type, y: []T, factor: T, x: []const T) void {
    addCombination(T, 1, y, .{factor}, .{x.ptr});
}

/// x ← factor · x
pub noinline fn scale(comptime T: type, x: []T, factor: T) void {
    const Packet = packet.Packet(T, packet.lanes(T));
    const spread: Packet.Factor = .of(factor);
    var at: usize = 0;
    while (at + packet.lanes(T) <= x.len) : (at += packet.lanes(T)) Packet.store(x.ptr + at, spread.multiplyAdd(Packet.load(x.ptr + at), Packet.zero));
    for (x[at..]) |*item| item.* = scalar.mul(item.*, factor);
}

/// x ← x / divisor, also where the reciprocal would overflow.
pub noinline fn divide(comptime T: type, x: []T, divisor: T) void {
    var at: usize = 0;
    if (scalar.isComplex(T)) {
        if (divisor.im == 0) return divide(Real(T), reals(T, x), divisor.re);
        if (scalar.roughAbs(divisor) > scalar.tiny(T)) return scale(T, x, scalar.div(scalar.of(T, 1), divisor));
    } else while (at + simd.lanes(T) <= x.len) : (at += simd.lanes(T)) {
        x[at..][0..simd.lanes(T)].* = simd.load(simd.lanes(T), x[at..]) / @as(simd.Vector(T), @splat(divisor));
    }
    for (x[at..]) |*item| item.* = scalar.div(item.*, divisor);
}

/// The largest magnitude among real numbers, or NaN if there is one. Magnitudes order as their bits do.
pub noinline fn largestMagnitude(comptime R: type, x: []const R) R {
    const Bits = @Int(.signed, @bitSizeOf(R));
    const length = simd.lanes(R);
    var bests: [4]@Vector(length, Bits) = @splat(@splat(0));
    var at: usize = 0;
    inline for (.{ 4, 1 }) |count| while (at + count * length <= x.len) : (at += count * length) {
        inline for (bests[0..count], 0..) |*best, part| best.* = @max(best.*, @as(@Vector(length, Bits), @bitCast(@abs(simd.load(length, x[at + part * length ..])))));
    };
    var best = @reduce(.Max, @max(bests[0], bests[1], bests[2], bests[3]));
    for (x[at..]) |item| best = @max(best, @as(Bits, @bitCast(@abs(item))));
    return @bitCast(best);
}

/// The first element that has the largest part.
pub fn positionOfLargest(comptime T: type, x: []T) usize {
    const R = Real(T);
    const values = reals(T, x);
    const best = largestMagnitude(R, values);
    var at: usize = 0;
    while (at + simd.lanes(R) <= values.len) : (at += simd.lanes(R)) {
        if (@reduce(.Or, @abs(simd.load(simd.lanes(R), values[at..])) == @as(simd.Vector(R), @splat(best)))) break;
    }
    while (at < values.len) : (at += 1) if (@abs(values[at]) == best) return at / scalar.parts(T);
    return 0;
}

pub inline fn prefetch(comptime T: type, x: []const T) void {
    var at: usize = 0;
    while (at < x.len) : (at += 64 / @sizeOf(T)) @prefetch(x.ptr + at, .{});
}

pub fn swap(comptime T: type, x: []T, y: []T) void {
    var at: usize = 0;
    inline for (.{ packet.lanes(T), 1 }) |length| while (at + length <= x.len) : (at += length) {
        const Packet = packet.Packet(T, length);
        const kept = Packet.load(x.ptr + at);
        Packet.store(x.ptr + at, Packet.load(y.ptr + at));
        Packet.store(y.ptr + at, kept);
    };
}

test "the largest magnitude is found at every position, and NaN wins" {
    for (0..70) |position| {
        var x: [70]f32 = @splat(1);
        x[position] = -2;
        try std.testing.expectEqual(position, positionOfLargest(f32, &x));
        x[69 - position] = -std.math.nan(f32);
        try std.testing.expect(std.math.isNan(largestMagnitude(f32, &x)));
    }
}
