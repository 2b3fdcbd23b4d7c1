//! Numbers as people and their programs write them: `.5`, `7.`, `+3`, `1e+000`, `1.0D+02`, `2,5`.

const std = @import("std");
const nearest = @import("powers_of_ten.zig").nearest;

pub const Problem = error{ NotANumber, Negative, Fractional, DoesNotFit };

/// ± mantissa · 10^exponent
const Decimal = struct {
    negative: bool = false,
    mantissa: u64 = 0,
    exponent: i64 = 0,
    /// Digits other than zero were dropped from the mantissa.
    inexact: bool = false,

    inline fn scan(text: []const u8) Problem!Decimal {
        var number: Decimal = .{};
        var at: usize = 0;
        if (text.len > 0 and (text[0] == '-' or text[0] == '+')) {
            number.negative = text[0] == '-';
            at = 1;
        }
        var digits: usize = 0;
        inline for (.{ false, true }) |is_fraction| {
            if (!is_fraction or at < text.len and (text[at] == '.' or text[at] == ',')) {
                at += @intFromBool(is_fraction);
                if (is_fraction) while (at + 8 <= text.len and number.mantissa < 100_000_000_000) : (at += 8) {
                    number.mantissa = number.mantissa * 100_000_000 + (eightDigits(text[at..][0..8]) orelse break);
                    number.exponent -= 8;
                    digits += 8;
                };
                while (at < text.len and text[at] -% '0' < 10) : (at += 1) {
                    digits += 1;
                    if (number.mantissa < 1_000_000_000_000_000_000) {
                        number.mantissa = number.mantissa * 10 + (text[at] - '0');
                        number.exponent -= @intFromBool(is_fraction);
                    } else {
                        number.inexact |= text[at] != '0';
                        number.exponent += @intFromBool(!is_fraction);
                    }
                }
            }
        }
        if (digits == 0) return error.NotANumber;
        if (at < text.len) number.exponent += try scanExponent(text[at..]);
        return number;
    }

    fn dropTrailingZeros(number: *Decimal) void {
        if (number.mantissa == 0) number.exponent = 0;
        inline for (.{ 8, 1 }, .{ 100_000_000, 10 }) |zeros, power| while (number.mantissa != 0 and number.mantissa % power == 0) {
            number.mantissa /= power;
            number.exponent += zeros;
        };
    }

    fn magnitude(scanned: Decimal) Problem!u64 {
        var number = scanned;
        if (number.exponent != 0) number.dropTrailingZeros();
        if (number.exponent < 0) return error.Fractional;
        if (number.inexact) return if (number.mantissa < 1_000_000_000_000_000_000 and scanned.exponent < 0) error.Fractional else error.DoesNotFit;
        var result = number.mantissa;
        for (0..@intCast(@min(20, number.exponent))) |_| result = std.math.mul(u64, result, 10) catch return error.DoesNotFit;
        return result;
    }
};

pub fn scanExponent(text: []const u8) Problem!i64 {
    if (text.len < 2 or text[0] | 0x20 != 'e' and text[0] | 0x20 != 'd') return error.NotANumber;
    const digits = text[if (text[1] == '-' or text[1] == '+') 2 else 1..];
    if (digits.len == 0) return error.NotANumber;
    var exponent: i64 = 0;
    for (digits) |byte| {
        if (byte -% '0' >= 10) return error.NotANumber;
        exponent = @min(1 << 40, exponent * 10 + (byte - '0'));
    }
    return if (text[1] == '-') -exponent else exponent;
}

inline fn eightDigits(text: *const [8]u8) ?u64 {
    var word = std.mem.readInt(u64, text, .little) ^ 0x3030303030303030;
    if ((word | word +% 0x7676767676767676) & 0x8080808080808080 != 0) return null;
    word = (word *% 10 +% (word >> 8)) & 0x00ff00ff00ff00ff;
    word = (word *% 100 +% (word >> 16)) & 0x0000ffff0000ffff;
    return (word *% 10_000 +% (word >> 32)) & 0xffffffff;
}

pub fn isNumber(text: []const u8) bool {
    _ = Decimal.scan(text) catch return special(f64, text) != null;
    return true;
}

/// A whole number of 0 or more, which may be written `3.0` or `3e0`.
pub fn parseCount(text: []const u8) Problem!u64 {
    const number: Decimal = try .scan(text);
    if (number.negative and number.mantissa != 0) return error.Negative;
    return number.magnitude();
}

/// An integer that T holds exactly.
pub fn parseWhole(comptime T: type, text: []const u8) Problem!T {
    const number: Decimal = try .scan(text);
    const whole = try number.magnitude();
    if (T == i64) return std.math.cast(i64, if (number.negative) -@as(i65, whole) else whole) orelse error.DoesNotFit;
    if (whole != 0 and 64 - @as(usize, @clz(whole)) - @ctz(whole) > std.math.floatFractionalBits(T) + 1) return error.DoesNotFit;
    const value: T = @floatFromInt(whole);
    return if (number.negative) -value else value;
}

/// The nearest T. A number that would become infinite or zero does not fit.
pub fn parseReal(comptime T: type, text: []const u8) Problem!T {
    var number = Decimal.scan(text) catch return special(T, text) orelse error.NotANumber;
    const exact_limit = 2 << std.math.floatFractionalBits(T);
    const powers = comptime powers: {
        var table: [if (T == f64) 23 else 11]T = @splat(1);
        for (1..table.len) |power| table[power] = table[power - 1] * 10;
        break :powers table;
    };
    if (number.mantissa == 0) number.exponent = 0;
    if (!number.inexact and number.mantissa <= exact_limit and @abs(number.exponent) < powers.len) {
        // Both operands are exact, so one operation rounds correctly (Clinger, 1990).
        const mantissa: T = @floatFromInt(@as(i64, @intCast(number.mantissa)));
        const value = if (number.exponent < 0) mantissa / powers[@abs(number.exponent)] else mantissa * powers[@abs(number.exponent)];
        return if (number.negative) -value else value;
    }
    if (!number.inexact) if (nearest(T, number.mantissa, number.exponent)) |size| return if (number.negative) -size else size;
    const value = std.fmt.parseFloat(T, text) catch try parseRespelled(T, text);
    return if (value == 0 or std.math.isInf(value)) error.DoesNotFit else value;
}

noinline fn parseRespelled(comptime T: type, text: []const u8) Problem!T {
    var buffer: [1024]u8 = undefined;
    if (text.len > buffer.len) return error.NotANumber;
    for (text, 0..) |byte, at| buffer[at] = switch (byte) {
        ',' => '.',
        'd', 'D' => 'e',
        else => byte,
    };
    return std.fmt.parseFloat(T, buffer[0..text.len]) catch error.NotANumber;
}

noinline fn special(comptime T: type, text: []const u8) ?T {
    if (text.len == 0) return null;
    const word = text[@intFromBool(text[0] == '-' or text[0] == '+')..];
    if (std.ascii.eqlIgnoreCase(word, "nan")) return std.math.nan(T);
    if (!std.ascii.eqlIgnoreCase(word, "inf") and !std.ascii.eqlIgnoreCase(word, "infinity")) return null;
    return if (text[0] == '-') -std.math.inf(T) else std.math.inf(T);
}

test "every spelling of a number is read" {
    const cases = .{ .{ ".5", 0.5 }, .{ "7.", 7 }, .{ "+3", 3 }, .{ "1e+000", 1 }, .{ "1.0D+02", 100 }, .{ "-2,5", -2.5 }, .{ "1,5d300", 1.5e300 }, .{ "0e999", 0 } };
    inline for (cases) |case| try std.testing.expectEqual(case[1], try parseReal(f64, case[0]));
    for ([_][]const u8{ "", "-", ".", "1e", "1e+", "0x10", "1_000", "1.2.3", "1,234.5", "--1" }) |text| try std.testing.expectError(error.NotANumber, parseReal(f64, text));
    for ([_][]const u8{ "1e39", "1e-50" }) |text| try std.testing.expectError(error.DoesNotFit, parseReal(f32, text));
}

test "a count may be written as a float, but must be whole" {
    for ([_][]const u8{ "30", "30.0", "3.000000000000000000000000e+01", "+3e1", "300e-1" }) |text| try std.testing.expectEqual(30, try parseCount(text));
    for ([_][]const u8{ "2.5", "3.00000000000000000000000001", "1e-9999999999999999999999" }) |text| try std.testing.expectError(error.Fractional, parseCount(text));
    for ([_][]const u8{ "1e20", "99999999999999999999999" }) |text| try std.testing.expectError(error.DoesNotFit, parseCount(text));
    try std.testing.expectError(error.Negative, parseCount("-1"));
    try std.testing.expectError(error.DoesNotFit, parseWhole(f64, "9007199254740993"));
    try std.testing.expectEqual(-9007199254740994, try parseWhole(f64, "-9007199254740994"));
}

test "long numbers, and those half way between two floats, round as the standard library does" {
    var generator: std.Random.DefaultPrng = .init(3);
    const random = generator.random();
    inline for (.{ f32, f64 }, .{ 18, 280 }) |T, reach| for (0..20_000) |trial| {
        var buffer: [64]u8 = undefined;
        const half_way = (random.int(u64) | 1 << 63) >> (62 - std.math.floatFractionalBits(T)) | 1;
        const text = if (trial % 4 == 0)
            try std.fmt.bufPrint(&buffer, "{d}.00", .{half_way})
        else
            try std.fmt.bufPrint(&buffer, "{d}.{d}e{d}", .{ random.intRangeAtMost(u8, 1, 9), random.int(u64) >> random.int(u5), random.intRangeAtMost(i32, -reach, reach) });
        try std.testing.expectEqual(try std.fmt.parseFloat(T, text), try parseReal(T, text));
    };
}
