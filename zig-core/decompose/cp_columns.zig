//! Measures and scales the columns of a factor of padded rows, in f64.

const std = @import("std");
const pool = @import("../runtime/pool.zig");
const simd = @import("../runtime/simd.zig");
const MatrixData = @import("../dense/matrix.zig").MatrixData;

const length = simd.row_multiple;
pub const Chunk = @Vector(length, f64);
pub const max_parts = 64;

/// Eight elements of a factor of either dtype.
pub inline fn load(factor: *const MatrixData, position: usize) Chunk {
    return if (factor.dtype == .f32) @floatCast(simd.load(length, factor.elements(f32) + position)) else simd.load(length, factor.elements(f64) + position);
}

pub inline fn store(factor: *const MatrixData, position: usize, chunk: Chunk) void {
    if (factor.dtype == .f32) factor.elements(f32)[position..][0..length].* = @as(@Vector(length, f32), @floatCast(chunk)) else factor.elements(f64)[position..][0..length].* = chunk;
}

/// The place of one element of a factor of either dtype.
pub const Item = struct {
    factor: *const MatrixData,
    position: usize,

    pub inline fn get(place: Item) f64 {
        if (place.factor.dtype == .f32) return place.factor.elements(f32)[place.position];
        return place.factor.elements(f64)[place.position];
    }

    pub inline fn set(place: Item, value: f64) void {
        if (place.factor.dtype == .f32) {
            place.factor.elements(f32)[place.position] = @floatCast(value);
        } else place.factor.elements(f64)[place.position] = value;
    }
};

pub inline fn item(factor: *const MatrixData, row: usize, column: usize) Item {
    return .{ .factor = factor, .position = row * factor.stride + column };
}

pub const Measure = enum { sum, euclidean };

/// `out` has a padded row, and `space` has `max_parts` of them.
pub fn measure(out: []f64, factor: *const MatrixData, kind: Measure, space: []f64) void {
    const Job = struct {
        factor: *const MatrixData,
        kind: Measure,
        space: []f64,
        parts: usize,

        fn run(job: @This(), part: usize, _: usize) void {
            const width = job.factor.stride;
            const rows: pool.Range = .part(job.factor.rows, job.parts, part);
            for (0..width / length) |chunk| {
                var sums: Chunk = @splat(0);
                for (rows.start..rows.end) |row| {
                    const items = load(job.factor, row * width + chunk * length);
                    sums += if (job.kind == .sum) items else items * items;
                }
                job.space[part * width + chunk * length ..][0..length].* = sums;
            }
        }
    };
    const parts = std.math.clamp(factor.rows / 256, 1, max_parts);
    pool.Team.forWork(factor.rows * factor.stride).run(parts, Job{ .factor = factor, .kind = kind, .space = space, .parts = parts }, Job.run);
    @memset(out, 0);
    for (0..parts) |part| simd.addScaled(f64, out, 1, space[part * out.len ..][0..out.len]);
    if (kind == .euclidean) for (out) |*sum| {
        sum.* = @sqrt(sum.*);
    };
}

/// `multipliers` is a padded row.
pub fn scale(factor: *const MatrixData, multipliers: []const f64) void {
    const Job = struct {
        factor: *const MatrixData,
        multipliers: []const f64,

        fn run(job: @This(), range: pool.Range) void {
            for (range.start..range.end) |row| for (0..job.factor.stride / length) |chunk| {
                const position = row * job.factor.stride + chunk * length;
                store(job.factor, position, load(job.factor, position) * simd.load(length, job.multipliers[chunk * length ..]));
            };
        }
    };
    pool.forRanges(factor.rows, pool.streaming_grain / factor.stride + 1, Job{ .factor = factor, .multipliers = multipliers }, Job.run);
}
