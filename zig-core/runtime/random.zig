//! Counter-based random bits: the nth number needs no earlier one, so threads can share a stream.

/// The SplitMix64 finaliser (Steele, Lea and Flood, 2014).
pub inline fn mix(bits: u64) u64 {
    const first = (bits ^ bits >> 30) *% 0xbf58476d1ce4e5b9;
    const second = (first ^ first >> 27) *% 0x94d049bb133111eb;
    return second ^ second >> 31;
}

/// The `position`th output of SplitMix64 started at `seed`.
pub inline fn bitsAt(seed: u64, position: u64) u64 {
    return mix(seed +% (position +% 1) *% 0x9e3779b97f4a7c15);
}

/// Uniform on (0, 1].
pub inline fn uniformAt(seed: u64, position: u64) f64 {
    return @as(f64, @floatFromInt(@as(i64, @intCast(bitsAt(seed, position) >> 11)) + 1)) * 0x1p-53;
}

test "the stream is SplitMix64" {
    const std = @import("std");
    var reference: std.Random.SplitMix64 = .init(42);
    for (0..5) |position| try std.testing.expectEqual(reference.next(), bitsAt(42, position));
}
