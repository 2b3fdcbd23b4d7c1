//! Rounds mantissa · 10^exponent to a float with one wide multiplication, where that is sure to be right.

const std = @import("std");

const reach = 330;

/// 10^exponent lies from `bits` up to `bits + 1`, times 2^`shift`. The top bit is set.
const Power = struct { bits: u64, shift: i32 };

/// Each comes from its neighbour nearer to 1 in 192 bits, whose errors stay far below the kept 64.
const powers: [2 * reach + 1]Power = table: {
    @setEvalBranchQuota(100_000);
    var table: [2 * reach + 1]Power = undefined;
    for ([_]i32{ 1, -1 }) |direction| {
        var wide: u256 = 1 << 191;
        var shift: i32 = -63;
        for (0..reach + 1) |distance| {
            table[reach + direction * @as(i32, distance)] = .{ .bits = wide >> 128, .shift = shift };
            wide = if (direction > 0) wide * 10 else wide * 16 / 10;
            const excess = 64 - @as(i32, @clz(wide));
            wide >>= excess;
            shift += if (direction > 0) excess else excess - 4;
        }
    }
    break :table table;
};

/// Null when the result is not a normal number, or too near half way between two floats to tell.
pub inline fn nearest(comptime T: type, mantissa: u64, exponent: i64) ?T {
    if (mantissa == 0 or @abs(exponent) > reach) return null;
    const power = powers[@intCast(exponent + reach)];
    const zeros: u6 = @intCast(@clz(mantissa));
    const product: u64 = @intCast(@as(u128, mantissa << zeros) * power.bits >> 64);
    // The exact product is up to 2 more, and up to 4 more once it has been shifted to the top.
    const slack: u6 = @intCast(@clz(product));
    const top = product << slack;
    const fraction_bits = std.math.floatFractionalBits(T);
    const half = 1 << (62 - fraction_bits);
    if (half -% (top & (2 * half - 1)) <= 4) return null;
    const binary_exponent = power.shift + 127 - zeros - slack;
    if (binary_exponent < std.math.floatExponentMin(T) or binary_exponent >= std.math.floatExponentMax(T)) return null;
    const rounded = ((top >> (62 - fraction_bits)) + 1) >> 1;
    // The leading bit of `rounded` adds 1 to the exponent, or 2 when rounding carried.
    const bits = (@as(u64, @intCast(binary_exponent + std.math.floatExponentMax(T) - 1)) << fraction_bits) + rounded;
    return @bitCast(@as(@Int(.unsigned, @bitSizeOf(T)), @intCast(bits)));
}
