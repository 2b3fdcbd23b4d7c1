//! Each task's share of a factor's Gram matrix, and then of one row of correlations.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const pool = @import("../runtime/pool.zig");
const simd = @import("../runtime/simd.zig");

pub fn Shares(comptime T: type) type {
    return struct {
        rank: usize,
        width: usize,
        items: []T,
        /// As of the last `total`.
        correlations: []f64,

        const Self = @This();

        pub fn init(scratch: *memory.Scratch, tasks: usize, rank: usize) errors.Error!Self {
            const width = simd.paddedWidth(rank);
            return .{ .rank = rank, .width = width, .items = try scratch.alloc(T, tasks * lengthFor(width)), .correlations = try scratch.alloc(f64, width) };
        }

        /// Two spare rows keep the shares of different threads on different cache lines.
        fn lengthFor(width: usize) usize {
            return (width + 2) * width;
        }

        pub fn cleared(shares: *const Self, task: usize) []T {
            const share = shares.items[task * lengthFor(shares.width) ..][0..lengthFor(shares.width)];
            simd.fill(T, share, 0);
            return share;
        }

        /// Adds the shares in their fixed order, in f64.
        pub fn total(shares: *const Self, task_count: usize, gram: []f64) void {
            const grain = pool.streaming_grain / (task_count * shares.width) + 1;
            pool.forRanges(shares.rank + 1, grain, Sum{ .shares = shares, .task_count = task_count, .gram = gram }, Sum.run);
        }

        const Sum = struct {
            shares: *const Self,
            task_count: usize,
            gram: []f64,

            fn run(job: Sum, range: pool.Range) void {
                const width = job.shares.width;
                const Wide = @Vector(simd.row_multiple, f64);
                for (range.start..range.end) |row| {
                    const is_gram = row < job.shares.rank;
                    const out = if (is_gram) job.gram[row * width ..] else job.shares.correlations;
                    var column = if (is_gram) std.mem.alignBackward(usize, row, simd.row_multiple) else 0;
                    while (column < width) : (column += simd.row_multiple) {
                        const items = job.shares.items[(if (is_gram) row else width) * width + column ..];
                        var sum: Wide = @splat(0);
                        for (0..job.task_count) |task| sum += @as(Wide, @floatCast(simd.load(simd.row_multiple, items[task * lengthFor(width) ..])));
                        out[column..][0..simd.row_multiple].* = sum;
                    }
                }
            }
        };
    };
}
