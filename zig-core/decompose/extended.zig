//! Arithmetic with about twice the digits of T, for sums of squares that cancel. For f32 that is
//! f64. For f64 it is a pair of f64 whose sum is the number (Dekker, 1971).

const builtin = @import("builtin");

const has_fma = builtin.cpu.arch != .x86_64 or builtin.cpu.has(.x86, .fma);

/// `lanes` numbers, each `high + low`. For f32, `low` stays zero.
pub fn Extended(comptime T: type, comptime lanes: usize) type {
    return struct {
        high: Plain,
        low: Plain = @splat(0),

        const Self = @This();
        pub const Plain = @Vector(lanes, f64);
        pub const zero: Self = .splat(0);

        pub inline fn splat(value: f64) Self {
            return .{ .high = @splat(value) };
        }

        pub inline fn plus(a: Self, b: Self) Self {
            const sum = a.high + b.high;
            if (T == f32) return .{ .high = sum };
            const from_b = sum - a.high;
            const lost = (a.high - (sum - from_b)) + (b.high - from_b);
            return normalised(sum, lost + (a.low + b.low));
        }

        pub inline fn times(a: Self, b: Self) Self {
            const product = a.high * b.high;
            if (T == f32) return .{ .high = product };
            const lost = productError(a.high, b.high, product);
            return normalised(product, lost + (a.high * b.low + a.low * b.high));
        }

        /// The sum of the lanes.
        pub fn total(a: Self) Extended(T, 1) {
            var sum: Extended(T, 1) = .zero;
            inline for (0..lanes) |lane| {
                sum = sum.plus(.{ .high = .{a.high[lane]}, .low = .{a.low[lane]} });
            }
            return sum;
        }

        /// The first lane, rounded to f64.
        pub fn rounded(a: Self) f64 {
            return a.high[0] + a.low[0];
        }

        inline fn normalised(large: Plain, small: Plain) Self {
            const high = large + small;
            return .{ .high = high, .low = small - (high - large) };
        }

        /// a · b − product, exactly. Without FMA, halves of 26 bits multiply without rounding.
        inline fn productError(a: Plain, b: Plain, product: Plain) Plain {
            if (has_fma) return @mulAdd(Plain, a, b, -product);
            const a_high, const b_high = .{ upperHalf(a), upperHalf(b) };
            const a_low, const b_low = .{ a - a_high, b - b_high };
            return a_high * b_high - product + a_high * b_low + a_low * b_high + a_low * b_low;
        }

        inline fn upperHalf(a: Plain) Plain {
            const spread = a * @as(Plain, @splat(0x1p27 + 1));
            return spread - (spread - a);
        }
    };
}
