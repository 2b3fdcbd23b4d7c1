//! Arithmetic that reads the same for real, complex and integer elements. Integers wrap.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const DType = @import("../storage/dtype.zig").DType;

pub fn Complex(comptime R: type) type {
    return extern struct { re: R, im: R };
}

pub inline fn isComplex(comptime T: type) bool {
    return @typeInfo(T) == .@"struct";
}

pub inline fn isInteger(comptime T: type) bool {
    return @typeInfo(T) == .int;
}

/// The type of a part of `T`.
pub fn Real(comptime T: type) type {
    return if (isComplex(T)) @FieldType(T, "re") else T;
}

pub fn parts(comptime T: type) comptime_int {
    return if (isComplex(T)) 2 else 1;
}

pub fn epsilon(comptime T: type) Real(T) {
    return std.math.floatEps(Real(T));
}

/// Below this, a number's rounding error is subnormal.
pub fn tiny(comptime T: type) Real(T) {
    return std.math.floatMin(Real(T)) / epsilon(T);
}

pub fn dtypeOf(comptime T: type) DType {
    return if (!isComplex(T)) .of(T) else if (Real(T) == f32) .c64 else .c128;
}

/// Calls `function(T, arguments...)` with the real or complex T of `dtype`.
pub inline fn withFloat(dtype: DType, comptime function: anytype, arguments: anytype) @TypeOf(@call(.auto, function, .{f64} ++ arguments)) {
    return switch (dtype) {
        .f64 => @call(.auto, function, .{f64} ++ arguments),
        .f32 => @call(.auto, function, .{f32} ++ arguments),
        .c64 => @call(.auto, function, .{Complex(f32)} ++ arguments),
        .c128 => @call(.auto, function, .{Complex(f64)} ++ arguments),
        else => errors.fail(@src(), .dtype_mismatch, "Expected dtype f64, f32, c64 or c128, found {s}", .{dtype.name()}),
    };
}

/// `withFloat` with the signed integers too.
pub inline fn withNumber(dtype: DType, comptime function: anytype, arguments: anytype) @TypeOf(@call(.auto, function, .{f64} ++ arguments)) {
    return switch (dtype) {
        .i32 => @call(.auto, function, .{i32} ++ arguments),
        .i64 => @call(.auto, function, .{i64} ++ arguments),
        else => withFloat(dtype, function, arguments),
    };
}

pub inline fn of(comptime T: type, real: Real(T)) T {
    return if (isComplex(T)) .{ .re = real, .im = 0 } else real;
}

/// Between float types. A real `T` drops the imaginary part.
pub inline fn cast(comptime T: type, x: anytype) T {
    return if (isComplex(T)) .{ .re = @floatCast(re(x)), .im = @floatCast(im(x)) } else @floatCast(re(x));
}

pub inline fn re(x: anytype) Real(@TypeOf(x)) {
    return if (isComplex(@TypeOf(x))) x.re else x;
}

pub inline fn im(x: anytype) Real(@TypeOf(x)) {
    return if (isComplex(@TypeOf(x))) x.im else 0;
}

pub inline fn equals(x: anytype, real: Real(@TypeOf(x))) bool {
    return re(x) == real and im(x) == 0;
}

pub inline fn conj(x: anytype) @TypeOf(x) {
    return if (isComplex(@TypeOf(x))) .{ .re = x.re, .im = -x.im } else x;
}

pub inline fn conjIf(condition: bool, x: anytype) @TypeOf(x) {
    return if (condition) conj(x) else x;
}

pub inline fn neg(x: anytype) @TypeOf(x) {
    return if (isComplex(@TypeOf(x))) .{ .re = -x.re, .im = -x.im } else if (isInteger(@TypeOf(x))) -%x else -x;
}

pub inline fn add(x: anytype, y: @TypeOf(x)) @TypeOf(x) {
    return if (isComplex(@TypeOf(x))) .{ .re = x.re + y.re, .im = x.im + y.im } else if (isInteger(@TypeOf(x))) x +% y else x + y;
}

pub inline fn sub(x: anytype, y: @TypeOf(x)) @TypeOf(x) {
    return add(x, neg(y));
}

pub inline fn mul(x: anytype, y: @TypeOf(x)) @TypeOf(x) {
    if (isComplex(@TypeOf(x))) return .{ .re = x.re * y.re - x.im * y.im, .im = x.re * y.im + x.im * y.re };
    return if (isInteger(@TypeOf(x))) x *% y else x * y;
}

pub inline fn scale(x: anytype, factor: Real(@TypeOf(x))) @TypeOf(x) {
    return if (isComplex(@TypeOf(x))) .{ .re = x.re * factor, .im = x.im * factor } else mul(x, factor);
}

/// Smith's method, which squares nothing.
pub fn div(x: anytype, y: @TypeOf(x)) @TypeOf(x) {
    if (!isComplex(@TypeOf(x))) return x / y;
    if (y.im == 0) return .{ .re = x.re / y.re, .im = x.im / y.re };
    const is_flat = @abs(y.re) >= @abs(y.im);
    const top: @TypeOf(x) = if (is_flat) x else .{ .re = x.im, .im = -x.re };
    const bottom: @TypeOf(x) = if (is_flat) y else .{ .re = y.im, .im = -y.re };
    const ratio = bottom.im / bottom.re;
    const size = bottom.re + bottom.im * ratio;
    return .{ .re = (top.re + top.im * ratio) / size, .im = (top.im - top.re * ratio) / size };
}

pub inline fn squaredAbs(x: anytype) Real(@TypeOf(x)) {
    return if (isComplex(@TypeOf(x))) x.re * x.re + x.im * x.im else x * x;
}

/// |re| + |im|: within √2 of the modulus, and cheaper.
pub inline fn roughAbs(x: anytype) Real(@TypeOf(x)) {
    return if (isComplex(@TypeOf(x))) @abs(x.re) + @abs(x.im) else @abs(x);
}

pub inline fn abs(x: anytype) Real(@TypeOf(x)) {
    return if (isComplex(@TypeOf(x))) @floatCast(length(x.re, x.im)) else @abs(x);
}

extern "c" fn hypot(x: f64, y: f64) f64;

/// √(x² + y²), free of overflow and underflow.
pub inline fn length(x: f64, y: f64) f64 {
    const square = x * x + y * y;
    return if (square > 0x1p-900 and square < 0x1p900) @sqrt(square) else hypot(x, y);
}

extern "c" fn csqrt(z: Complex(f64)) Complex(f64);

/// The principal root.
pub fn sqrt(x: anytype) @TypeOf(x) {
    return if (isComplex(@TypeOf(x))) cast(@TypeOf(x), csqrt(cast(Complex(f64), x))) else @sqrt(x);
}

test "complex division is right where squares would overflow" {
    const x: Complex(f64) = .{ .re = 3e200, .im = 4e200 };
    const quotient = div(x, .{ .re = 1e200, .im = -2e200 });
    try std.testing.expectApproxEqRel(-1, quotient.re, 1e-15);
    try std.testing.expectApproxEqRel(2, quotient.im, 1e-15);
    try std.testing.expectApproxEqRel(5e200, abs(x), 1e-15);
}
