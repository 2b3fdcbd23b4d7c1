//! Starting factors for CP. Each function takes a factor of padded rows.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const pool = @import("../runtime/pool.zig");
const random = @import("../runtime/random.zig");
const Index = @import("../storage/dtype.zig").Index;
const MatrixData = @import("../dense/matrix.zig").MatrixData;

/// Uniform positive entries, scaled to columns of about unit length. Entry (i, r) depends only on
/// the seed, the mode, i and r, so a larger rank extends the start of a smaller one.
pub fn randomise(comptime T: type, factor: MatrixData, seed: u64, mode: usize) void {
    randomisePart(T, factor, .{ .seed = seed, .mode = mode, .size = factor.rows });
}

/// The rows at `indices`, or else all, of a factor with `size` rows.
pub const Part = struct { seed: u64, mode: usize, size: u64, indices: ?[]const Index = null };

pub fn randomisePart(comptime T: type, factor: MatrixData, part: Part) void {
    const Fill = struct {
        factor: MatrixData,
        part: Part,
        stream: u64,

        fn run(job: @This(), range: pool.Range) void {
            const scale = @sqrt(3 / @as(f64, @floatFromInt(job.part.size)));
            for (range.start..range.end) |row| {
                const items = job.factor.elements(T)[row * job.factor.stride ..][0..job.factor.stride];
                const index: u64 = if (job.part.indices) |indices| indices[row] else row;
                for (items[0..job.factor.cols], 0..) |*item, column| item.* = @floatCast(scale * random.uniformAt(job.stream, index << 16 | column));
                for (items[job.factor.cols..]) |*item| item.* = 0;
            }
        }
    };
    pool.forRanges(factor.rows, pool.streaming_grain / factor.stride + 1, Fill{ .factor = factor, .part = part, .stream = random.bitsAt(random.mix(part.seed), part.mode) }, Fill.run);
}

/// A zero column would keep its component at zero for ever.
pub fn check(comptime T: type, factor: MatrixData, mode: usize, is_unsigned: bool) errors.Error!void {
    if (is_unsigned) try checkUnsigned(T, factor, mode, null);
    var storage: [max_rank]T = undefined;
    try checkPeaks(T, columnPeaks(T, factor, &storage), mode);
}

/// The message names a row by its place in `indices`, if there are any.
pub fn checkUnsigned(comptime T: type, factor: MatrixData, mode: usize, indices: ?[]const Index) errors.Error!void {
    for (0..factor.rows) |row| for (0..factor.cols) |column| if (factor.at(T, row, column).* < 0)
        return errors.fail(@src(), .bad_value, "Expected no negative number in the starting factor for mode {d}, found one in row {d}", .{ mode, if (indices) |names| names[row] else row });
}

pub fn checkPeaks(comptime T: type, peaks: []const T, mode: usize) errors.Error!void {
    for (peaks, 0..) |peak, column| {
        if (peak > 0 and std.math.isFinite(peak)) continue;
        return errors.fail(@src(), .bad_value, "Column {d} of the starting factor for mode {d} {s}", .{ column, mode, if (peak == 0) "is all zeros" else "holds NaN or infinity" });
    }
}

/// Scales each column by a power of two, which is exact, so that its largest entry is near 1.
pub fn rescale(comptime T: type, factor: MatrixData) void {
    var storage: [max_rank]T = undefined;
    rescaleBy(T, factor, columnPeaks(T, factor, &storage));
}

/// `scales` has the columns' peaks, and is overwritten.
pub fn rescaleBy(comptime T: type, factor: MatrixData, scales: []T) void {
    peaksToScales(T, scales);
    for (0..factor.rows) |row| {
        const items = factor.elements(T)[row * factor.stride ..][0..factor.stride];
        for (items[0..factor.cols], scales) |*item, scale| item.* *= scale;
        for (items[factor.cols..]) |*item| item.* = 0;
    }
}

pub fn peaksToScales(comptime T: type, scales: []T) void {
    for (scales) |*scale| scale.* = std.math.ldexp(@as(T, 1), @min(-std.math.ilogb(scale.*), std.math.floatExponentMax(T)));
}

const max_rank = @import("cp_problem.zig").max_rank;

/// Each column's largest magnitude; infinite where it holds a NaN.
pub fn columnPeaks(comptime T: type, factor: MatrixData, storage: []T) []T {
    const peaks = storage[0..factor.cols];
    @memset(peaks, 0);
    for (0..factor.rows) |row| {
        for (peaks, factor.elements(T) + row * factor.stride) |*peak, item| peak.* = if (std.math.isNan(item)) std.math.inf(T) else @max(peak.*, @abs(item));
    }
    return peaks;
}
