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

    fn scanExponent(text: []const u8) Problem!i64 {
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

/// For each word of 8 bytes of text, the value of the digits that end it.
pub inline fn trailingDigits(comptime count: usize, words: @Vector(count, u64)) @Vector(count, u64) {
    const Bytes = @Vector(8 * count, u8);
    const Words = @Vector(count, u64);
    const bytes = @as(Bytes, @bitCast(words)) -% @as(Bytes, @splat('0'));
    var before: Words = @bitCast(@select(u8, bytes > @as(Bytes, @splat(9)), @as(Bytes, @splat(0xff)), @as(Bytes, @splat(0))));
    inline for (.{ 8, 16, 32 }) |shift| before |= before >> @splat(shift);
    var digits = @as(Words, @bitCast(bytes)) & ~before;
    // Neighbours merge into numbers of 2, 4 and then 8 digits.
    inline for (.{ u16, u32, u64 }, .{ 10, 100, 10_000 }) |Pair, scale| {
        const half = @bitSizeOf(Pair) / 2;
        const Pairs = @Vector(count * 64 / @bitSizeOf(Pair), Pair);
        const pairs: Pairs = @bitCast(digits);
        digits = @bitCast((pairs & @as(Pairs, @splat((1 << half) - 1))) *% @as(Pairs, @splat(scale)) +% (pairs >> @splat(half)));
    }
    return digits;
}

/// The value of `line[start..end]` when it is `-123`, `1.5` or `1.5e-3` with up to 16 digits before
/// the point and 19 in all, and null for anything else. `stops` marks the bytes of the line that are no
/// digits, and 24 bytes before the line may be read. Nothing here branches on the number of digits.
pub inline fn parsePlain(comptime T: type, line: [*]const u8, stops: u64, start: usize, end: usize) ?T {
    const is_negative = line[start] == '-';
    const first = start + @intFromBool(is_negative);
    const point = first + @ctz(stops >> @intCast(first));
    const digits = point - first;
    if (digits -% 1 >= 16) return null;
    const places: usize = if (point < end and line[point] == '.') @ctz(stops >> @intCast(point + 1)) else 0;
    const last = if (places == 0) point else point + 1 + places;
    const exponent = if (last == end) 0 else Decimal.scanExponent(line[last..end]) catch return null;
    // Groups of 8 digits: two of the fraction, a third of it or a second of the whole part, and the whole part's last.
    var words: @Vector(4, u64) = undefined;
    inline for ([_]usize{ last + 16, last + 8, if (digits > 8) point + 8 else last, point + 16 }, 0..) |offset, lane| words[lane] = std.mem.readInt(u64, (line - 24)[offset..][0..8], .little);
    const groups = @select(u64, @Vector(4, u64){ places, places, @max(places, digits + 8), 1 } > @Vector(4, u64){ 0, 8, 16, 0 }, trailingDigits(4, words), @as(@Vector(4, u64), @splat(0)));
    if (digits + places > 19 and (digits > 8 or places > 24 or groups[3] != 0 or groups[2] >= 1000)) return null;
    const mantissa = groups[3] * whole_powers[@min(19, places)] + groups[2] * whole_powers[if (digits > 8) places + 8 else 16] + groups[1] * 100_000_000 + groups[0];
    const size: T = if (places == 0 and exponent == 0) @floatFromInt(@as(i64, @intCast(mantissa))) else nearest(T, mantissa, exponent - @as(i64, @intCast(places))) orelse return null;
    return if (is_negative) -size else size;
}

const whole_powers: [20]u64 = powers: {
    var table: [20]u64 = @splat(1);
    for (1..table.len) |power| table[power] = table[power - 1] * 10;
    break :powers table;
};

pub const max_real_bytes = 26;

/// Writes the shortest text that reads back as `value`, and returns its length.
pub fn writeReal(out: []u8, value: anytype) usize {
    const size = @abs(value);
    if (size < 1 << 24 and size == @trunc(size)) {
        const sign = @intFromBool(std.math.signbit(value));
        out[0] = '-';
        return sign + writeCount(out[sign..], @intFromFloat(size));
    }
    var buffer: [std.fmt.float.bufferSize(.decimal, f64)]u8 = undefined;
    const text = if (std.math.isNan(value)) "nan" else std.fmt.float.render(&buffer, value, .{ .mode = if (size >= 1e-4 and size < 1e15) .decimal else .scientific }) catch unreachable;
    @memcpy(out[0..text.len], text);
    return text.len;
}

pub fn writeCount(out: []u8, value: u64) usize {
    const length: usize = if (value == 0) 1 else @as(usize, std.math.log10_int(value)) + 1;
    var rest = value;
    for (0..length) |place| {
        out[length - 1 - place] = @intCast('0' + rest % 10);
        rest /= 10;
    }
    return length;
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

test "the plain path reads what it takes as the general one does" {
    var generator: std.Random.DefaultPrng = .init(4);
    const random = generator.random();
    var taken: usize = 0;
    inline for (.{ f32, f64 }) |T| for (0..40_000) |_| {
        var buffer: [24 + 64]u8 = @splat('7');
        const line = buffer[24..];
        const end = random.intRangeAtMost(usize, 2, 30);
        for (line[2..end]) |*byte| byte.* = if (random.boolean()) '0' else random.intRangeAtMost(u8, '0', '9');
        for ("-.e-.") |mark| if (random.uintLessThan(u8, 3) == 0 or mark == '.' and random.boolean()) {
            line[random.intRangeAtMost(usize, 2, if (mark == '-') 3 else 20)] = mark;
        };
        line[1] = ' ';
        line[end] = '\n';
        var stops: u64 = 0;
        for (line, 0..) |byte, at| stops |= @as(u64, @intFromBool(!std.ascii.isDigit(byte))) << @intCast(at);
        const value = parsePlain(T, line, stops, 2, end) orelse continue;
        try std.testing.expectEqual(try parseReal(T, line[2..end]), value);
        taken += 1;
    };
    try std.testing.expect(taken > 10_000);
}

test "any bit pattern is written so that it reads back exactly" {
    var generator: std.Random.DefaultPrng = .init(2);
    inline for (.{ f32, f64 }, .{ u32, u64 }) |T, Bits| for (0..20_000) |_| {
        const value: T = @bitCast(generator.random().int(Bits));
        if (std.math.isNan(value)) continue;
        var buffer: [max_real_bytes]u8 = undefined;
        try std.testing.expectEqual(value, try parseReal(T, buffer[0..writeReal(&buffer, value)]));
    };
}
