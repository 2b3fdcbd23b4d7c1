//! Numbers as text that reads back exactly.

const std = @import("std");
const parseReal = @import("number.zig").parseReal;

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

test "any bit pattern is written so that it reads back exactly" {
    var generator: std.Random.DefaultPrng = .init(2);
    inline for (.{ f32, f64 }, .{ u32, u64 }) |T, Bits| for (0..20_000) |_| {
        const value: T = @bitCast(generator.random().int(Bits));
        if (std.math.isNan(value)) continue;
        var buffer: [max_real_bytes]u8 = undefined;
        try std.testing.expectEqual(value, try parseReal(T, buffer[0..writeReal(&buffer, value)]));
    };
}
