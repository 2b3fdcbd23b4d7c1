//! A register of real, complex or integer elements. The parts of complex ones alternate.

const std = @import("std");
const simd = @import("../runtime/simd.zig");
const scalar = @import("scalar.zig");

/// The elements in a whole register.
pub fn lanes(comptime T: type) comptime_int {
    return simd.register_bytes / @sizeOf(T);
}

/// `count` is `lanes(T)`, or 1 for the end of a run.
pub fn Packet(comptime T: type, comptime count: usize) type {
    return struct {
        const R = scalar.Real(T);
        const width = count * scalar.parts(T);
        const is_complex = scalar.isComplex(T);
        pub const Lanes = @Vector(width, R);
        pub const zero: Lanes = @splat(0);

        pub inline fn load(source: [*]const T) Lanes {
            return @as([*]const R, @ptrCast(source))[0..width].*;
        }

        pub inline fn store(destination: [*]T, value: Lanes) void {
            @as([*]R, @ptrCast(destination))[0..width].* = value;
        }

        inline fn pairs(even: R, odd: R) Lanes {
            return std.simd.repeat(width, @Vector(2, R){ even, odd });
        }

        /// Lane i takes lane `(i & keep) ^ flip`.
        inline fn permuted(value: Lanes, comptime keep: i32, comptime flip: i32) Lanes {
            return @shuffle(R, value, undefined, (std.simd.iota(i32, width) & @as(@Vector(width, i32), @splat(keep))) ^ @as(@Vector(width, i32), @splat(flip)));
        }

        pub inline fn swapParts(value: Lanes) Lanes {
            return permuted(value, -1, 1);
        }

        pub inline fn conj(value: Lanes) Lanes {
            return if (is_complex) value * pairs(1, -1) else value;
        }

        /// |re| + |im|, in every lane of each element.
        pub inline fn roughAbs(value: Lanes) Lanes {
            return if (is_complex) @abs(value) + swapParts(@abs(value)) else @abs(value);
        }

        pub inline fn product(x: Lanes, y: Lanes) Lanes {
            if (is_complex) return permuted(x, -2, 0) * y + permuted(x, -2, 1) * pairs(-1, 1) * swapParts(y);
            return if (scalar.isInteger(T)) x *% y else x * y;
        }

        /// One element, ready to multiply packets.
        pub const Factor = struct {
            real: Lanes,
            imaginary: if (is_complex) Lanes else void,

            pub inline fn of(value: T) Factor {
                return .{ .real = @splat(scalar.re(value)), .imaginary = if (is_complex) pairs(-value.im, value.im) else {} };
            }

            /// factor · x + sum
            pub inline fn multiplyAdd(factor: Factor, x: Lanes, sum: Lanes) Lanes {
                const direct = simd.multiplyAdd(factor.real, x, sum);
                return if (is_complex) simd.multiplyAdd(factor.imaginary, swapParts(x), direct) else direct;
            }
        };

        /// A running Σ x · y.
        pub const Dot = struct {
            direct: Lanes = zero,
            crossed: Lanes = zero,

            pub inline fn add(dot: *Dot, x: Lanes, y: Lanes) void {
                dot.direct = simd.multiplyAdd(x, y, dot.direct);
                if (is_complex) dot.crossed = simd.multiplyAdd(x, swapParts(y), dot.crossed);
            }

            pub inline fn merge(dot: *Dot, other: Dot) void {
                dot.direct = if (scalar.isInteger(T)) dot.direct +% other.direct else dot.direct + other.direct;
                if (is_complex) dot.crossed += other.crossed;
            }

            pub inline fn total(dot: Dot, conjugate_x: bool) T {
                if (!is_complex) return simd.sum(dot.direct);
                return .{
                    .re = simd.sum(if (conjugate_x) dot.direct else conj(dot.direct)),
                    .im = simd.sum(if (conjugate_x) conj(dot.crossed) else dot.crossed),
                };
            }
        };
    };
}
