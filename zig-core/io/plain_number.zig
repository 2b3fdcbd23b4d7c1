//! The fast path for numbers in their usual spellings, read in groups of 8 digits.

const std = @import("std");
const number = @import("number.zig");
const nearest = @import("powers_of_ten.zig").nearest;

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
pub inline fn parse(comptime T: type, line: [*]const u8, stops: u64, start: usize, end: usize) ?T {
    const is_negative = line[start] == '-';
    const first = start + @intFromBool(is_negative);
    const point = first + @ctz(stops >> @intCast(first));
    const digits = point - first;
    if (digits -% 1 >= 16) return null;
    const places: usize = if (point < end and line[point] == '.') @ctz(stops >> @intCast(point + 1)) else 0;
    const last = if (places == 0) point else point + 1 + places;
    const exponent = if (last == end) 0 else number.scanExponent(line[last..end]) catch return null;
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
        const value = parse(T, line, stops, 2, end) orelse continue;
        try std.testing.expectEqual(try number.parseReal(T, line[2..end]), value);
        taken += 1;
    };
    try std.testing.expect(taken > 10_000);
}
