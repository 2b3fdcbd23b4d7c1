//! The element-wise operations, each as a kernel over a tile in L1.

const std = @import("std");
const simd = @import("../../runtime/simd.zig");
const packet = @import("../packet.zig");
const scalar = @import("../scalar.zig");
const vector_math = @import("vector_math.zig");

/// A step of a program. `load` pushes the next operand; those up to `max` pop two values, the rest one.
pub const Operation = enum(u32) {
    load,
    add,
    subtract,
    multiply,
    divide,
    pow,
    atan2,
    min,
    max,
    identity,
    negate,
    square,
    abs,
    sign,
    conj,
    real,
    imag,
    arg,
    floor,
    ceil,
    round,
    sqrt,
    exp,
    expm1,
    log,
    log1p,
    log2,
    log10,
    sin,
    cos,
    tan,
    asin,
    acos,
    atan,
    sinh,
    cosh,
    tanh,
    _,

    pub fn isBinary(operation: Operation) bool {
        return operation != .load and @backingInt(operation) <= @backingInt(Operation.max);
    }
};

/// A run of elements. With a `mask` of 0, it is a few registers of a constant, read again and again.
pub fn Input(comptime T: type) type {
    return struct { data: [*]const T, mask: usize = std.math.maxInt(usize) };
}

pub fn Kernel(comptime T: type) type {
    return struct {
        /// On whole registers. False means an integer was divided by zero.
        body: *const fn (out: [*]T, x: [*]const T, y: [*]const T, masks: *const [2]usize, count: usize) bool,

        const length = packet.lanes(T);

        const table = table: {
            @setEvalBranchQuota(100_000);
            var found: [std.enums.values(Operation).len]?@This() = @splat(null);
            for (std.enums.values(Operation)) |operation| {
                if (isDefined(T, operation)) found[@backingInt(operation)] = .{ .body = Loop(T, operation).run };
            }
            break :table found;
        };

        pub fn of(operation: Operation) ?@This() {
            return if (@backingInt(operation) < table.len) table[@backingInt(operation)] else null;
        }

        /// `out` may be one of the inputs. A unary operation takes its input twice.
        pub fn run(kernel: @This(), out: [*]T, x: Input(T), y: Input(T), count: usize) bool {
            const whole = count / length * length;
            const is_sound = whole == 0 or kernel.body(out, x.data, y.data, &.{ x.mask, y.mask }, whole);
            if (whole == count) return is_sound;
            var tails: [2][length]T = undefined;
            inline for (&tails, .{ x, y }) |*tail, input| inline for (tail, 0..) |*item, at| {
                item.* = input.data[@min(whole + at, count - 1) & input.mask];
            };
            const is_tail_sound = kernel.body(&tails[0], &tails[0], &tails[1], &@splat(std.math.maxInt(usize)), length);
            inline for (tails[0], 0..) |item, at| if (whole + at < count) {
                out[whole + at] = item;
            };
            return is_sound and is_tail_sound;
        }
    };
}

fn isDefined(comptime T: type, operation: Operation) bool {
    return switch (operation) {
        // Programs run these as sums of products.
        .load, .subtract, .identity, .negate, .square => false,
        .add, .multiply, .divide, .pow, .abs, .sign, .conj, .real, .imag => true,
        .min, .max, .floor, .ceil, .round => !scalar.isComplex(T),
        .atan2, .expm1, .log1p, .log2, .log10 => @typeInfo(T) == .float,
        else => !scalar.isInteger(T),
    };
}

fn Loop(comptime T: type, comptime operation: Operation) type {
    return struct {
        const length = packet.lanes(T);
        const Packet = packet.Packet(T, length);
        const Lanes = Packet.Lanes;
        const R = scalar.Real(T);
        const is_integer = scalar.isInteger(T);
        const is_complex = scalar.isComplex(T);
        const one: Lanes = @splat(1);

        const has_vector_form = switch (operation) {
            .add, .multiply, .min, .max, .conj, .real, .imag => true,
            .abs, .sign, .floor, .ceil, .round, .sqrt, .exp, .log, .sin, .cos, .tanh => !is_complex,
            .divide => !is_complex and !is_integer,
            else => false,
        };

        fn run(out: [*]T, x: [*]const T, y: [*]const T, masks: *const [2]usize, count: usize) bool {
            const x_mask, const y_mask = masks.*;
            var at: usize = 0;
            if (has_vector_form) {
                while (at < count) : (at += length) Packet.store(out + at, onRegister(Packet.load(x + (at & x_mask)), Packet.load(y + (at & y_mask))));
            } else while (at < count) : (at += 1) out[at] = onElement(x[at & x_mask], y[at & y_mask]) orelse return false;
            return true;
        }

        inline fn onRegister(x: Lanes, y: Lanes) Lanes {
            const is_real_part = comptime std.simd.repeat(simd.lanes(R), @Vector(2, bool){ true, !is_complex });
            return switch (operation) {
                .add => if (is_integer) x +% y else x + y,
                .multiply => Packet.product(x, y),
                .divide => x / y,
                // NaN wins from either side.
                .min => @select(R, (x < y) | (x != x), x, y),
                .max => @select(R, (x > y) | (x != x), x, y),
                .abs => @bitCast(@abs(x)),
                .sign => @select(R, x > Packet.zero, one, @select(R, x < Packet.zero, -one, x)),
                .conj => Packet.conj(x),
                .real => @select(R, is_real_part, x, Packet.zero),
                .imag => if (is_complex) @select(R, is_real_part, Packet.swapParts(x), Packet.zero) else Packet.zero,
                .floor => if (is_integer) x else @floor(x),
                .ceil => if (is_integer) x else @ceil(x),
                .round => if (is_integer) x else @round(x),
                .sqrt => @sqrt(x),
                else => if (T == f64) @field(vector_math, @tagName(operation))(x) else std.simd.join(widened(x, 0), widened(x, length / 2)),
            };
        }

        inline fn widened(x: Lanes, comptime first: usize) @Vector(length / 2, f32) {
            return @floatCast(@field(vector_math, @tagName(operation))(@floatCast(std.simd.extract(x, first, length / 2))));
        }

        inline fn onElement(x: T, y: T) ?T {
            if (is_integer) return if (operation == .pow) integerPower(x, y) else if (y == 0) null else if (y == -1) -%x else @divTrunc(x, y);
            const Wide = if (is_complex) scalar.Complex(f64) else f64;
            const name = (if (is_complex) "c" else "") ++ @tagName(operation);
            return switch (operation) {
                .divide => scalar.div(x, y),
                .abs => scalar.of(T, scalar.abs(x)),
                .sign => if (scalar.equals(x, 0)) x else scalar.div(x, scalar.of(T, scalar.abs(x))),
                // Zig's own log2 and log10, which some builds link, drop digits of subnormal numbers.
                .log2 => @floatCast(if (x < 0x1p-1022) @log2(@as(f64, x) * 0x1p54) - 54 else @log2(@as(f64, x))),
                .log10 => @floatCast(if (x < 0x1p-1022) @log10(@as(f64, x) * 1e20) - 20 else @log10(@as(f64, x))),
                .arg => scalar.cast(T, libm("atan2", fn (f64, f64) callconv(.c) f64)(scalar.im(x), scalar.re(x))),
                .pow, .atan2 => if (is_complex and scalar.equals(y, 0)) scalar.of(T, 1) else scalar.cast(T, libm(name, fn (Wide, Wide) callconv(.c) Wide)(scalar.cast(Wide, x), scalar.cast(Wide, y))),
                else => scalar.cast(T, libm(name, fn (Wide) callconv(.c) Wide)(scalar.cast(Wide, x))),
            };
        }

        /// A negative power is 1 / xⁿ, truncated like any quotient of integers.
        fn integerPower(x: T, y: T) ?T {
            if (y < 0 and x == 0) return null;
            if (y < 0 and @abs(x) > 1) return 0;
            var result: T = 1;
            var square = x;
            var exponent = @abs(y);
            while (exponent != 0) : (exponent >>= 1) {
                if (exponent & 1 == 1) result *%= square;
                square *%= square;
            }
            return result;
        }
    };
}

inline fn libm(comptime name: []const u8, comptime Function: type) *const Function {
    return @extern(*const Function, .{ .name = name });
}
