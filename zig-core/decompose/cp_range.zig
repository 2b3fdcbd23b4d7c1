//! Keeps CP-ALS inside the range of its dtype.
//!
//! A unit column of n like entries has entries near n^(−1/2), and an MTTKRP multiplies one from
//! each mode. At high order that product underflows, as it does for very small values. An update
//! at risk therefore runs on columns that are scaled by their largest entries instead.

const std = @import("std");

/// The power of two that brings a positive number into [1/2, 1), as far as f64 has one.
pub fn powerBelowInverse(number: f64) f64 {
    if (number == 0) return 0;
    return std.math.ldexp(@as(f64, 1), @min(-1 - std.math.ilogb(number), 1000));
}

pub fn Range(comptime T: type) type {
    return struct {
        log_norm: f64,
        /// A guarded column's largest entry is near 2^`peak_exponent`, which offsets the values'.
        peak_exponent: i32,
        /// What brings the MTTKRP of such columns to about 1.
        product_scale: f64,

        const Self = @This();
        const max_exponent = std.math.floatExponentMax(T);
        /// Products stay within 2^±reach, and what is squared within half of that. The rest of the
        /// range is left for the small entries of a column, and for ill-conditioning.
        const reach = max_exponent * 5 / 8;
        const largest = std.math.ldexp(@as(f64, 1), reach);

        pub fn init(tensor_norm: f64, order: usize) Self {
            const log_norm = @log2(tensor_norm);
            const others: f64 = @floatFromInt(order - 1);
            const share = within(-log_norm, max_exponent / 2) / @max(1, others);
            const exponent = @trunc(within(share, max_exponent / 4));
            const remaining = within(-log_norm - exponent * others, max_exponent - 20);
            return .{
                .log_norm = log_norm,
                .peak_exponent = @intFromFloat(exponent),
                .product_scale = @exp2(remaining),
            };
        }

        fn within(number: f64, limit: f64) f64 {
            return std.math.clamp(number, -limit, limit);
        }

        /// Whether a component can be updated as it is stored. The arguments are log₂ of its weight
        /// over the tensor's norm, and of the product of its other columns' lengths.
        pub fn holds(range: Self, log_weight: f64, log_lengths: f64) bool {
            for ([_]f64{ log_lengths, log_lengths + range.log_norm }) |size| {
                if (!(@abs(size) < reach and size + log_weight > -reach)) return false;
            }
            return log_weight > -reach / 2;
        }

        /// A coefficient as a T that leaves room to multiply by it.
        pub fn bounded(coefficient: f64) T {
            return @floatCast(within(coefficient, largest));
        }
    };
}
