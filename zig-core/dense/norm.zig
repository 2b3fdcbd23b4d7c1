//! Euclidean norms that neither overflow nor underflow, with the same bits on any number of threads.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const pool = @import("../runtime/pool.zig");
const simd = @import("../runtime/simd.zig");
const DataMap = @import("../storage/data_map.zig").DataMap;

const max_parts = 256;

pub fn ofMap(map: DataMap) errors.Error!f64 {
    _ = try map.bytes();
    return map.dtype.withReal(ofElements, .{map});
}

fn ofElements(comptime T: type, map: DataMap) errors.Error!f64 {
    return euclidean(T, map.items(T));
}

/// ‖values‖₂, in f64. NaN when a value is NaN, otherwise infinite when one is.
pub fn euclidean(comptime T: type, values: []const T) f64 {
    return rescaling(T, values, sumOnTeam);
}

/// `euclidean` on the calling thread alone.
pub fn onCaller(comptime T: type, values: []const T) f64 {
    return rescaling(T, values, sumOfSquares);
}

inline fn rescaling(comptime T: type, values: []const T, comptime sum: anytype) f64 {
    const plain = sum(T, values, 1);
    if (T == f32 or std.math.isNan(plain) or (plain > 0x1p-900 and plain < 0x1p900)) return @sqrt(plain);
    const scale: f64 = if (plain < 1) 0x1p600 else 0x1p-600;
    return @sqrt(sum(T, values, scale)) / scale;
}

noinline fn sumOfSquares(comptime T: type, values: []const T, scale: f64) f64 {
    const length = 4 * simd.lanes(f64);
    const Wide = @Vector(length, f64);
    var sums: Wide = @splat(0);
    var at: usize = 0;
    while (at + length <= values.len) : (at += length) {
        const scaled = @as(Wide, @floatCast(simd.load(length, values[at..]))) * @as(Wide, @splat(scale));
        sums = simd.multiplyAdd(scaled, scaled, sums);
    }
    var sum = simd.sum(sums);
    for (values[at..]) |value| sum += (value * scale) * (value * scale);
    return sum;
}

fn sumOnTeam(comptime T: type, values: []const T, scale: f64) f64 {
    const Sum = struct {
        values: []const T,
        scale: f64,
        parts: [max_parts]f64 = undefined,

        fn run(job: *@This(), range: pool.Range) void {
            job.parts[range.number] = sumOfSquares(T, job.values[range.start..range.end], job.scale);
        }
    };
    var job: Sum = .{ .values = values, .scale = scale };
    const grain = @max(pool.streaming_grain, pool.rangeCount(values.len, max_parts));
    pool.forRanges(values.len, grain, &job, Sum.run);
    var total: f64 = 0;
    for (job.parts[0..pool.rangeCount(values.len, grain)]) |part| total += part;
    return total;
}

test "the norm is right near both ends of the range" {
    for ([_]f64{ 0x1p-1060, 1e-200, 1, 1e300 }) |scale| {
        var values: [100]f64 = @splat(0);
        values[1] = 3 * scale;
        values[99] = -4 * scale;
        try std.testing.expectApproxEqRel(5 * scale, euclidean(f64, &values), 1e-15);
    }
}
