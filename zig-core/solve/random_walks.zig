//! Monte Carlo estimates of A · Q · b and diag(A · Q · A), for a power series Q = Σ gₖ (A / scale)ᵏ.
//! Random walks from row k sample that row of Q, and the outer factors are applied exactly
//! (Guidotti, Acebrón and Monteiro, 2024). Rows are sampled independently, so their variances add.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const pool = @import("../runtime/pool.zig");
const random = @import("../runtime/random.zig");
const DataMap = @import("../storage/data_map.zig").DataMap;
const Index = @import("../storage/dtype.zig").Index;
const convert = @import("../sparse/assemble.zig").convert;
const SparseMatrix = @import("../sparse/matrix.zig").SparseMatrix;
const Error = errors.Error;

/// `coefficients` are the gₖ, in f64. Each row starts `walks` walks, and a row longer than the mean
/// more in proportion. A walk whose term has fallen to `cutoff` times its largest goes on by lot,
/// with its weight raised to keep the mean.
pub const WalkOptions = extern struct { coefficients: DataMap, scale: f64, cutoff: f64, walks: u64, seed: u64 };

const batches = 8;
const rows_per_task = 16;

const Walker = struct {
    a: *const SparseMatrix,
    options: WalkOptions,
    /// For each entry, the sum of the row's magnitudes up to and with it.
    cumulative: []f64,
    /// For each step, the magnitude of the next coefficient that is not zero.
    envelope: []f64,

    fn init(scratch: *memory.Scratch, a: *const SparseMatrix, options: WalkOptions, outputs: []const DataMap) Error!Walker {
        try a.checkCanonicalCsr();
        try a.checkSquare();
        _ = try options.coefficients.bytes();
        if (a.values.dtype != .f64 or options.coefficients.dtype != .f64) return errors.fail(@src(), .dtype_mismatch, "Expected a matrix and coefficients of dtype f64", .{});
        for (outputs) |out| if (out.size != a.rows or out.dtype != .f64 or a.overlaps(try out.bytes())) return errors.fail(@src(), .bad_value, "Expected separate vectors of {d} elements of dtype f64", .{a.rows});
        if (options.walks < batches or options.walks > 1 << 32 or !(options.cutoff > 0 and options.cutoff < 1 and options.scale > 0))
            return errors.fail(@src(), .bad_value, "Expected {d} to 2^32 walks, a cutoff between 0 and 1 and a positive scale, found {d}, {d} and {d}", .{ batches, options.walks, options.cutoff, options.scale });
        const walker: Walker = .{ .a = a, .options = options, .cumulative = try scratch.alloc(f64, a.nnz()), .envelope = try scratch.alloc(f64, options.coefficients.size) };
        for (0..a.rows) |row| {
            var sum: f64 = 0;
            for (a.starts()[row]..a.starts()[row + 1]) |at| {
                sum += @abs(a.values.items(f64)[at]);
                walker.cumulative[at] = sum;
            }
        }
        var next: f64 = 0;
        for (1..walker.envelope.len + 1) |back| {
            const coefficient = options.coefficients.items(f64)[walker.envelope.len - back];
            if (coefficient != 0) next = @abs(coefficient);
            walker.envelope[walker.envelope.len - back] = next;
        }
        return walker;
    }

    fn walksPerBatch(walker: *const Walker, row: usize) usize {
        const a = walker.a;
        const share = @as(f64, @floatFromInt((a.starts()[row + 1] - a.starts()[row]) * a.rows)) / @as(f64, @floatFromInt(@max(1, a.nnz())));
        return @intFromFloat(@ceil(@max(1, share) * @as(f64, @floatFromInt(walker.options.walks)) / batches));
    }

    /// Tells `visitor` of each term. A step takes an entry with a chance in proportion to its magnitude.
    inline fn walk(walker: *const Walker, first_row: usize, number: usize, visitor: anytype) void {
        const offsets = walker.a.starts();
        const stream = random.bitsAt(random.bitsAt(random.mix(walker.options.seed), first_row), number);
        var row = first_row;
        var weight: f64 = 1;
        var peak: f64 = 0;
        for (walker.options.coefficients.items(f64), walker.envelope, 0..) |coefficient, envelope, step| {
            const size = @abs(weight) * envelope;
            peak = @max(peak, size);
            if (size <= walker.options.cutoff * peak) {
                const chance = size / (walker.options.cutoff * peak);
                if (!(random.uniformAt(stream, 2 * step + 1) <= chance)) return;
                weight /= chance;
            }
            visitor.add(row, coefficient * weight);
            const sums = walker.cumulative[offsets[row]..offsets[row + 1]];
            if (sums.len == 0) return;
            const at = offsets[row] + choose(sums, random.uniformAt(stream, 2 * step));
            weight *= std.math.copysign(sums[sums.len - 1], walker.a.values.items(f64)[at]) / walker.options.scale;
            row = walker.a.columns()[at];
        }
    }

    /// The first sum that reaches that fraction of the last. With equal magnitudes, the guess is right.
    inline fn choose(sums: []const f64, fraction: f64) usize {
        const target = fraction * sums[sums.len - 1];
        const guess: usize = @min(sums.len - 1, @as(u32, @intFromFloat(fraction * @as(f64, @floatFromInt(sums.len)))));
        if (sums[guess] >= target and (guess == 0 or sums[guess - 1] < target)) return guess;
        var low: usize = 0;
        var count = sums.len;
        while (count > 1) : (count -= count / 2) {
            if (sums[low + count / 2 - 1] < target) low += count / 2;
        }
        return low;
    }
};

/// Welford's running mean, and the sum of squared deviations from it.
const Tally = struct {
    mean: f64 = 0,
    squares: f64 = 0,

    inline fn add(tally: *Tally, sample: f64, count_with_it: usize) void {
        const deviation = sample - tally.mean;
        tally.mean += deviation / @as(f64, @floatFromInt(count_with_it));
        tally.squares += deviation * (sample - tally.mean);
    }

    fn varianceOfMean(tally: Tally, count: usize) f64 {
        return tally.squares / @as(f64, @floatFromInt(count)) / @as(f64, @floatFromInt(count - 1));
    }
};

/// Estimates (A / scale) · Q · b, and the variance of each element's estimate.
pub fn estimateAction(means: DataMap, variances: DataMap, a: *const SparseMatrix, b: DataMap, options: WalkOptions) Error!void {
    const Job = struct {
        walker: Walker,
        b: []const f64,
        rows: [][2]f64,

        const Sum = struct {
            b: []const f64,
            total: f64 = 0,

            inline fn add(sum: *Sum, row: usize, term: f64) void {
                sum.total += term * sum.b[row];
            }
        };

        fn run(job: *const @This(), range: pool.Range) void {
            for (range.start..range.end) |row| {
                const count = batches * job.walker.walksPerBatch(row);
                var tally: Tally = .{};
                for (0..count) |number| {
                    var sum: Sum = .{ .b = job.b };
                    job.walker.walk(row, number, &sum);
                    tally.add(sum.total, number + 1);
                }
                job.rows[row] = .{ tally.mean, tally.varianceOfMean(count) };
            }
        }
    };
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const job: Job = .{ .walker = try .init(&scratch, a, options, &.{ means, variances, b }), .b = b.items(f64), .rows = try scratch.alloc([2]f64, a.rows) };
    pool.forRanges(a.rows, rows_per_task, &job, Job.run);
    for (means.items(f64), variances.items(f64), 0..) |*mean, *variance, row| {
        mean.* = 0;
        variance.* = 0;
        for (a.starts()[row]..a.starts()[row + 1]) |at| {
            const value = a.values.items(f64)[at] / options.scale;
            mean.* += value * job.rows[a.columns()[at]][0];
            variance.* += value * value * job.rows[a.columns()[at]][1];
        }
    }
}

/// One thread's estimates of a row of Q, with a lane for each batch of walks.
const SampledRow = struct {
    sums: [][batches]f64 align(memory.alignment),
    is_used: []bool,
    used: []Index,
    count: usize = 0,
    batch: usize = 0,

    inline fn add(sampled: *SampledRow, column: usize, term: f64) void {
        sampled.sums[column][sampled.batch] += term;
        sampled.used[sampled.count] = @intCast(column);
        sampled.count += @intFromBool(!sampled.is_used[column]);
        sampled.is_used[column] = true;
    }

    fn clear(sampled: *SampledRow) void {
        for (sampled.used[0..sampled.count]) |column| {
            sampled.sums[column] = @splat(0);
            sampled.is_used[column] = false;
        }
        sampled.count = 0;
    }
};

/// Estimates diag(A · Q · A) / scale², and the variance of each element's estimate.
pub fn estimateDiagonal(means: DataMap, variances: DataMap, a: *const SparseMatrix, options: WalkOptions) Error!void {
    const Job = struct {
        walker: Walker,
        by_columns: *const SparseMatrix,
        spaces: []SampledRow,
        /// a[i, k] · Σⱼ Q[k, j] · a[j, i], for each entry of the transpose.
        terms: []Tally,

        fn run(job: *const @This(), task: usize, member: usize) void {
            const Lanes = @Vector(batches, f64);
            const sampled = &job.spaces[member];
            const offsets = job.by_columns.starts();
            const indices = job.by_columns.columns();
            const values = job.by_columns.values.items(f64);
            const scale = job.walker.options.scale;
            for (task * rows_per_task..@min(job.by_columns.rows, (task + 1) * rows_per_task)) |k| {
                if (offsets[k] == offsets[k + 1]) continue;
                const count = job.walker.walksPerBatch(k);
                for (0..batches * count) |number| {
                    sampled.batch = number % batches;
                    job.walker.walk(k, number, sampled);
                }
                for (offsets[k]..offsets[k + 1]) |entry| {
                    var sums: Lanes = @splat(0);
                    for (offsets[indices[entry]]..offsets[@as(usize, indices[entry]) + 1]) |at| sums += @as(Lanes, sampled.sums[indices[at]]) * @as(Lanes, @splat(values[at]));
                    var tally: Tally = .{};
                    for (@as([batches]f64, sums), 1..) |sum, seen| tally.add(sum / scale * (values[entry] / scale) / @as(f64, @floatFromInt(count)), seen);
                    job.terms[entry] = tally;
                }
                sampled.clear();
            }
        }
    };
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const walker: Walker = try .init(&scratch, a, options, &.{ means, variances });
    var by_columns: SparseMatrix = .{};
    defer by_columns.deallocate();
    try convert(&by_columns, a, true);
    const team: pool.Team = .forWork(a.rows *| options.walks *| 8);
    const job: Job = .{ .walker = walker, .by_columns = &by_columns, .spaces = try scratch.alloc(SampledRow, team.size), .terms = try scratch.alloc(Tally, a.nnz()) };
    for (job.spaces) |*space| space.* = .{ .sums = try scratch.zeros([batches]f64, a.rows), .is_used = try scratch.zeros(bool, a.rows), .used = try scratch.alloc(Index, a.rows + 1) };
    team.run(pool.rangeCount(a.rows, rows_per_task), &job, Job.run);
    @memset(means.items(f64), 0);
    @memset(variances.items(f64), 0);
    for (job.terms, by_columns.columns()) |term, row| {
        means.items(f64)[row] += term.mean;
        variances.items(f64)[row] += term.varianceOfMean(batches);
    }
}
