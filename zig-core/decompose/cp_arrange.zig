//! Puts a CP model in standard form: unit columns, descending weights, and fixed signs.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const pool = @import("../runtime/pool.zig");
const simd = @import("../runtime/simd.zig");
const MatrixData = @import("../dense/matrix.zig").MatrixData;

/// Component r is `scale · weights[r]` times the columns divided by `lengths[mode][r]`.
/// A pinned model has fixed factors, so its components keep their order and their signs.
pub const Scaling = struct {
    weights: []const f64,
    scale: f64,
    lengths: []const []const f64,
    is_pinned: bool,
    /// The last mode that may be negative. The modes after it have no sign to give up.
    sign_mode: ?u32,
};

/// In every mode but `sign_mode`, a column's entry of largest magnitude becomes positive (on a tie,
/// the positive one wins); that mode takes up the sign. A zero column becomes (1, 0, 0, …).
pub fn arrange(comptime T: type, weights: []T, factors: []const MatrixData, scaling: Scaling) errors.Error!void {
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    return arrangeWith(T, try OnHost(T).init(&scratch, factors[0].stride), weights, factors, scaling);
}

/// `columns` does the work on the factors, as `OnHost` does.
pub fn arrangeWith(comptime T: type, columns: anytype, weights: []T, factors: []const MatrixData, scaling: Scaling) errors.Error!void {
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const rank = weights.len;
    const sources = try scratch.alloc(u32, rank);
    const signs = try scratch.alloc(f64, rank);
    const own_signs = try scratch.alloc(f64, rank);
    const multipliers = try scratch.alloc(T, rank);

    for (sources, 0..) |*source, column| source.* = @intCast(column);
    if (!scaling.is_pinned) std.sort.insertion(u32, sources, scaling.weights, heavier);
    for (weights, sources) |*weight, source| weight.* = @floatCast(scaling.scale * scaling.weights[source]);
    @memset(signs, 1);
    for (factors, scaling.lengths, 0..) |factor, lengths, mode| {
        const takes_sign = scaling.is_pinned or mode >= scaling.sign_mode orelse 0;
        if (takes_sign) @memcpy(own_signs, signs) else try columns.findSigns(factor, own_signs);
        for (multipliers, sources) |*multiplier, source| {
            signs[source] *= own_signs[source];
            multiplier.* = if (lengths[source] == 0) 0 else @floatCast(own_signs[source] / lengths[source]);
        }
        try columns.permute(factor, sources, multipliers);
        for (sources, 0..) |source, column| if (lengths[source] == 0) try columns.setFirstToOne(factor, column);
    }
}

/// The sign of each column's entry of largest magnitude, from what `findPeaks` gives.
pub fn signsOfPeaks(comptime T: type, signs: []f64, peaks: []const T) void {
    for (signs, peaks[0..signs.len], peaks[peaks.len / 2 ..][0..signs.len]) |*sign, above, below| sign.* = if (above >= below) 1 else -1;
}

pub fn OnHost(comptime T: type) type {
    return struct {
        team: pool.Team,
        rows: []T,

        pub fn init(scratch: *memory.Scratch, width: usize) errors.Error!@This() {
            const team: pool.Team = .{ .size = pool.threadCount() };
            return .{ .team = team, .rows = try scratch.alloc(T, team.size * 2 * width) };
        }

        /// Two padded rows: how far each column reaches above zero, and how far below.
        pub fn findPeaks(host: @This(), factor: MatrixData) []T {
            const job: Job(T) = .{ .factor = factor, .rows = host.rows };
            @memset(host.rows, 0);
            host.team.run(pool.rangeCount(factor.rows, job.grain()), job, Job(T).findExtremes);
            const peaks = host.rows[0 .. 2 * factor.stride];
            for (host.rows, 0..) |extreme, at| peaks[at % peaks.len] = @max(@abs(peaks[at % peaks.len]), @abs(extreme));
            return peaks;
        }

        fn findSigns(host: @This(), factor: MatrixData, signs: []f64) errors.Error!void {
            signsOfPeaks(T, signs, host.findPeaks(factor));
        }

        /// Column r becomes column `sources[r]` times `multipliers[r]`.
        pub fn permute(host: @This(), factor: MatrixData, sources: []const u32, multipliers: []const T) errors.Error!void {
            const job: Job(T) = .{ .factor = factor, .sources = sources, .multipliers = multipliers, .rows = host.rows };
            host.team.run(pool.rangeCount(factor.rows, job.grain()), job, Job(T).permute);
        }

        fn setFirstToOne(_: @This(), factor: MatrixData, column: usize) errors.Error!void {
            factor.at(T, 0, column).* = 1;
        }
    };
}

fn heavier(weights: []const f64, a: u32, b: u32) bool {
    return weights[a] > weights[b];
}

fn Job(comptime T: type) type {
    return struct {
        factor: MatrixData,
        sources: []const u32 = &.{},
        multipliers: []const T = &.{},
        /// Two rows for each member of the team.
        rows: []T,

        const Self = @This();

        fn grain(job: Self) usize {
            return pool.streaming_grain / job.factor.stride + 1;
        }

        fn elementsOf(job: Self, task: usize) []T {
            return job.factor.elements(T)[task * job.grain() * job.factor.stride .. @min(job.factor.rows, (task + 1) * job.grain()) * job.factor.stride];
        }

        fn findExtremes(job: Self, task: usize, member: usize) void {
            const length = simd.row_multiple;
            const width = job.factor.stride;
            const elements = job.elementsOf(task);
            const extremes = job.rows[member * 2 * width ..];
            for (0..width / length) |panel| {
                var highest = simd.load(length, extremes[panel * length ..]);
                var lowest = simd.load(length, extremes[width + panel * length ..]);
                var at = panel * length;
                while (at < elements.len) : (at += width) {
                    highest = @max(highest, simd.load(length, elements[at..]));
                    lowest = @min(lowest, simd.load(length, elements[at..]));
                }
                extremes[panel * length ..][0..length].* = highest;
                extremes[width + panel * length ..][0..length].* = lowest;
            }
        }

        fn permute(job: Self, task: usize, member: usize) void {
            const width = job.factor.stride;
            const elements = job.elementsOf(task);
            const old = job.rows[member * 2 * width ..][0..width];
            var at: usize = 0;
            while (at < elements.len) : (at += width) {
                @memcpy(old, elements[at..][0..width]);
                // Adding zero turns −0 into 0.
                for (elements[at..][0..job.sources.len], job.sources, job.multipliers) |*item, source, multiplier| item.* = old[source] * multiplier + 0.0;
            }
        }
    };
}
