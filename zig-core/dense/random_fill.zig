//! Random matrices, and shuffles.

const std = @import("std");
const distributions = @import("../runtime/distributions.zig");
const errors = @import("../runtime/errors.zig");
const Generator = @import("../runtime/generator.zig").Generator;
const pool = @import("../runtime/pool.zig");
const runs = @import("blas/runs.zig");
const MatrixData = @import("matrix.zig").MatrixData;
const scalar = @import("scalar.zig");
const View = @import("view.zig").View;
const Error = errors.Error;

/// The first run of this many elements comes from the generator itself. Each later one has a stream of
/// its own, so threads can share the work and the result is the same on any number of them.
const run_length = 1 << 16;

/// Each real number is offset + scale · x, for an x from the distribution, and at most `limit`.
pub const RandomOptions = extern struct { distribution: distributions.Distribution, offset: f64, scale: f64, limit: f64 };

pub fn checkGenerator(generator: *const Generator) Error!void {
    if (!generator.isValid()) return errors.fail(@src(), .bad_value, "The generator has an unknown algorithm, an even PCG increment or a xoshiro state of zeros", .{});
}

/// In the order of the rows, whatever the layout. The parts of a complex element are drawn apart.
pub fn fill(out: MatrixData, generator: *Generator, options: RandomOptions) Error!void {
    try out.check(out.dtype);
    try checkGenerator(generator);
    if (std.enums.tagName(distributions.Distribution, options.distribution) == null) return errors.fail(@src(), .bad_value, "Unknown distribution {d}", .{@backingInt(options.distribution)});
    return scalar.withFloat(out.dtype, fillAs, .{ out, generator, options });
}

fn fillAs(comptime T: type, out: MatrixData, generator: *Generator, options: RandomOptions) Error!void {
    const R = scalar.Real(T);
    const Job = struct {
        out: View(T),
        generator: *Generator,
        algorithm: @FieldType(Generator, "algorithm"),
        key: u64,
        options: RandomOptions,

        fn run(job: *const @This(), range: pool.Range) void {
            var stream: Generator = if (range.number == 0) job.generator.* else .seeded(job.algorithm, job.key, range.number);
            var at = range.start;
            while (at < range.end) {
                var drawn: [distributions.batch]f64 = undefined;
                var storage: [distributions.batch / scalar.parts(T)]T = undefined;
                var items = storage[0..@min(storage.len, range.end - at)];
                const parts = runs.reals(T, items);
                distributions.draw(&stream, job.options.distribution, std.math.floatMantissaBits(R) + 1, drawn[0..parts.len]);
                const offset, const scale, const limit = .{ job.options.offset, job.options.scale, job.options.limit };
                for (parts, drawn[0..parts.len]) |*part, x| part.* = @floatCast(if (offset + scale * x < limit) offset + scale * x else limit);
                while (items.len > 0) {
                    const count = @min(items.len, job.out.cols - at % job.out.cols);
                    job.out.block(at / job.out.cols, at % job.out.cols, 1, count).copy(View(T).ofColumn(items[0..count]).transposed());
                    items = items[count..];
                    at += count;
                }
            }
            if (range.number == 0) job.generator.* = stream;
        }
    };
    const view: View(T) = .of(out);
    const job: Job = .{ .out = if (out.cols == 1) view.transposed() else view, .generator = generator, .algorithm = generator.algorithm, .key = generator.fingerprint(), .options = options };
    pool.forRanges(out.rows * out.cols, run_length, &job, Job.run);
}

/// Puts the rows in a uniformly random order (Fisher and Yates).
pub fn shuffleRows(matrix: MatrixData, generator: *Generator) Error!void {
    try checkGenerator(generator);
    if ((try matrix.extent()).len == 0) return;
    switch (try matrix.dtype.byteSize()) {
        inline 1, 4, 8, 16 => |size| for (0..matrix.rows - 1) |i| {
            const other = i + generator.below(matrix.rows - i);
            for (0..matrix.cols) |j| std.mem.swap([size]u8, matrix.at([size]u8, i, j), matrix.at([size]u8, other, j));
        },
        else => unreachable,
    }
}
