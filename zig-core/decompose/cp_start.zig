//! Starting factors for CP. Each function takes a factor of padded rows.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const pool = @import("../runtime/pool.zig");
const random = @import("../runtime/random.zig");
const simd = @import("../runtime/simd.zig");
const Index = @import("../storage/dtype.zig").Index;
const MatrixData = @import("../dense/matrix.zig").MatrixData;

/// The rows at `indices`, or else all, of a factor with `size` rows, and likewise its `columns`.
pub const Part = struct {
    seed: u64,
    mode: usize,
    size: u64,
    indices: ?[]const Index = null,
    columns: ?[]const bool = null,
};

/// Uniform positive entries, scaled to columns of about unit length. Entry (i, r) depends only on
/// the seed, the mode, i and r, so a larger rank extends the start of a smaller one.
pub fn randomise(comptime T: type, factor: MatrixData, part: Part) void {
    const Fill = struct {
        factor: MatrixData,
        part: Part,
        stream: u64,

        fn run(job: @This(), range: pool.Range) void {
            const scale = @sqrt(3 / @as(f64, @floatFromInt(job.part.size)));
            for (range.start..range.end) |row| {
                const items = job.factor.elements(T)[row * job.factor.stride ..][0..job.factor.stride];
                const index: u64 = if (job.part.indices) |indices| indices[row] else row;
                for (items[0..job.factor.cols], 0..) |*item, column| {
                    if (job.part.columns) |columns| if (!columns[column]) continue;
                    item.* = @floatCast(scale * random.uniformAt(job.stream, index << 16 | column));
                }
                for (items[job.factor.cols..]) |*item| item.* = 0;
            }
        }
    };
    pool.forRanges(factor.rows, pool.streaming_grain / factor.stride + 1, Fill{ .factor = factor, .part = part, .stream = random.bitsAt(random.mix(part.seed), part.mode) }, Fill.run);
}

/// The message names a row by its place in `indices`, if there are any.
pub fn checkUnsigned(comptime T: type, factor: MatrixData, mode: usize, indices: ?[]const Index) errors.Error!void {
    for (0..factor.rows) |row| for (0..factor.cols) |column| if (factor.at(T, row, column).* < 0)
        return errors.fail(@src(), .bad_value, "Expected no negative number in the starting factor for mode {d}, found one in row {d}", .{ mode, if (indices) |names| names[row] else row });
}

/// A zero column would keep its component at zero for ever.
pub fn checkPeaks(comptime T: type, peaks: []const T, mode: usize) errors.Error!void {
    for (peaks, 0..) |peak, column| {
        if (peak > 0 and std.math.isFinite(peak)) continue;
        return errors.fail(@src(), .bad_value, "Column {d} of the starting factor for mode {d} {s}", .{ column, mode, if (peak == 0) "is all zeros" else "holds NaN or infinity" });
    }
}

pub fn scaleColumns(comptime T: type, factor: MatrixData, scales: []const T) void {
    for (0..factor.rows) |row| {
        const items = factor.elements(T)[row * factor.stride ..][0..factor.stride];
        simd.multiplyInto(T, items[0..factor.cols], scales);
        for (items[factor.cols..]) |*item| item.* = 0;
    }
}

/// Replaces each peak by the power of two, which scales exactly, that brings it near 2^`exponent`.
pub fn peaksToScales(comptime T: type, scales: []T, exponent: i32) void {
    for (scales) |*scale| {
        const has_size = scale.* > 0 and std.math.isFinite(scale.*);
        const wanted = if (has_size) exponent - std.math.ilogb(scale.*) else 0;
        const least, const most = .{ std.math.floatExponentMin(T), std.math.floatExponentMax(T) };
        scale.* = std.math.ldexp(@as(T, 1), std.math.clamp(wanted, least, most));
    }
}

/// Each column's largest magnitude; infinite where it holds a NaN.
pub fn findPeaks(comptime T: type, factor: MatrixData, peaks: []T) void {
    @memset(peaks, 0);
    for (0..factor.rows) |row| {
        for (peaks, factor.elements(T) + row * factor.stride) |*peak, item| {
            peak.* = if (std.math.isNan(item)) std.math.inf(T) else @max(peak.*, @abs(item));
        }
    }
}
