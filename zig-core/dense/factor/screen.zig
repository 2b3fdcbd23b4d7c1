//! What the factorizations require of a matrix before they start.

const std = @import("std");
const errors = @import("../../runtime/errors.zig");
const pool = @import("../../runtime/pool.zig");
const DType = @import("../../storage/dtype.zig").DType;
const runs = @import("../blas/runs.zig");
const copyTriangle = @import("../assign.zig").copyTriangle;
const MatrixPart = @import("../matrix.zig").MatrixPart;
const scalar = @import("../scalar.zig");
const View = @import("../view.zig").View;
const Error = errors.Error;
const Real = scalar.Real;

/// The largest of some magnitudes, from any thread. They order as their bits do, with NaN on top.
fn Largest(comptime T: type) type {
    return struct {
        bits: std.atomic.Value(@Int(.unsigned, @bitSizeOf(Real(T)))) = .init(0),

        fn note(largest: *@This(), view: View(T)) void {
            const lines = view.byRows();
            const run = if (lines.step == 1) @max(1, lines.cols) else 1;
            var found: @TypeOf(largest.bits.raw) = 0;
            for (0..lines.rows) |i| for (0..lines.cols / run) |j| {
                found = @max(found, @as(@TypeOf(found), @bitCast(runs.largestMagnitude(Real(T), runs.reals(T, @as([*]T, @ptrCast(lines.at(i, j)))[0..run])))));
            };
            if (found > largest.bits.load(.monotonic)) _ = largest.bits.fetchMax(found, .monotonic);
        }

        fn value(largest: @This()) Real(T) {
            return @bitCast(largest.bits.raw);
        }
    };
}

/// The largest magnitude of a real or imaginary part; NaN if there is one.
pub fn largestPart(comptime T: type, view: View(T)) Real(T) {
    return measure(T, null, view);
}

/// Copies and measures in one pass.
noinline fn measure(comptime T: type, out: ?View(T), view: View(T)) Real(T) {
    const Job = struct {
        out: ?View(T),
        view: View(T),
        largest: Largest(T) = .{},

        fn run(job: *@This(), range: pool.Range) void {
            const rows = job.view.rowRange(range.start, range.end);
            job.largest.note(rows);
            if (job.out) |copy| copy.rowRange(range.start, range.end).copy(rows);
        }
    };
    const flips = view.prefersColumns() and view.cols >= 8;
    var job: Job = .{ .out = if (flips and out != null) out.?.transposed() else out, .view = if (flips) view.transposed() else view };
    if (!view.isEmpty()) pool.forRanges(job.view.rows, (pool.streaming_grain / job.view.cols / 16 + 1) * 8, &job, Job.run);
    return job.largest.value();
}

/// `largestPart` of a matrix that must be finite.
pub fn finiteSize(comptime T: type, view: View(T)) Error!Real(T) {
    return requireFinite(T, view, largestPart(T, view));
}

/// `finiteSize`, and out ← view.
pub fn takeFinite(comptime T: type, out: View(T), view: View(T)) Error!Real(T) {
    return requireFinite(T, view, measure(T, out, view));
}

fn requireFinite(comptime T: type, view: View(T), largest: Real(T)) Error!Real(T) {
    if (std.math.isFinite(largest)) return largest;
    for (0..view.rows) |i| for (0..view.cols) |j| for ([_]Real(T){ scalar.re(view.get(i, j)), scalar.im(view.get(i, j)) }) |part| {
        if (!std.math.isFinite(part)) return refuseEntry(std.math.isNan(part), i, j);
    };
    return refuseEntry(true, 0, 0);
}

pub noinline fn refuseEntry(is_nan: bool, row: usize, column: usize) Error {
    return errors.fail(@src(), .bad_value, "Expected finite elements, found {s} in row {d}, column {d}", .{ if (is_nan) "NaN" else "infinity", row, column });
}

pub fn refuseOverflow(comptime T: type, result: View(T)) Error!void {
    if (!std.math.isFinite(largestPart(T, result))) return refuseOverflowOf(scalar.dtypeOf(T));
}

pub fn refuseOverflowOf(dtype: DType) Error {
    return errors.fail(@src(), .bad_value, "The result overflows dtype {s}; scale the matrix down", .{dtype.name()});
}

/// Fills the lower triangle of `out` from a Hermitian matrix, zeroes the rest, and returns its size.
/// With `part` = all, the two triangles must agree.
pub fn takeHermitian(comptime T: type, out: View(T), a: View(T), part: MatrixPart) Error!Real(T) {
    var job: Hermitian(T) = .{ .out = out, .a = if (part == .upper) a.adjoint() else a, .compares = part == .all };
    pool.forRanges(a.rows, Hermitian(T).edge, &job, Hermitian(T).takeRows);
    const size = try requireFinite(T, if (part == .all) a else if (part == .upper) out.transposed() else out, job.size.value());
    if (job.mismatch.value() <= @sqrt(scalar.epsilon(T)) * size) return size;
    _ = try finiteSize(T, a);
    var worst: struct { gap: Real(T) = 0, i: usize = 0, j: usize = 0 } = .{};
    for (0..a.rows) |i| for (0..i + 1) |j| {
        const gap = scalar.roughAbs(scalar.sub(a.get(i, j), scalar.conj(a.get(j, i))));
        if (gap > worst.gap) worst = .{ .gap = gap, .i = i, .j = j };
    };
    return refuseAsymmetry(scalar.isComplex(T), worst.i, worst.j);
}

fn Hermitian(comptime T: type) type {
    return struct {
        out: View(T),
        a: View(T),
        compares: bool,
        size: Largest(T) = .{},
        mismatch: Largest(T) = .{},

        const edge = 32;

        fn takeRows(job: *@This(), range: pool.Range) void {
            const out = job.out.rowRange(range.start, range.end);
            const a = job.a.rowRange(range.start, range.end);
            out.from(0, range.start).fill(scalar.of(T, 0));
            out.columnRange(0, range.start).copy(a.columnRange(0, range.start));
            copyTriangle(T, out.columnRange(range.start, range.end), a.columnRange(range.start, range.end), .lower, false);
            job.size.note(out.columnRange(0, range.end));
            if (scalar.isComplex(T)) for (0..out.rows) |i| {
                out.at(i, range.start + i).im = 0;
            };
            var col: usize = 0;
            while (job.compares and col < range.end) : (col += edge) {
                const end = @min(range.end, col + edge);
                job.compare(a.columnRange(col, end), job.a.block(col, range.start, end - col, a.rows).adjoint());
            }
        }

        fn compare(job: *@This(), block: View(T), mirror: View(T)) void {
            var storage: [2][edge * edge]T align(64) = undefined;
            for (&storage, [_]View(T){ block, mirror }) |*items, side| View(T).copy(.{ .data = items, .rows = side.rows, .cols = side.cols, .stride = side.cols }, side);
            const difference = storage[0][0 .. block.rows * block.cols];
            runs.addScaled(T, difference, scalar.of(T, -1), storage[1][0..difference.len]);
            job.mismatch.note(.ofColumn(difference));
        }
    };
}

pub noinline fn refuseAsymmetry(is_complex: bool, i: usize, j: usize) Error {
    return errors.fail(@src(), .bad_value, "Expected a {s} matrix, but the elements at ({d}, {d}) and ({d}, {d}) do not mirror each other; the triangle option reads one side only", .{ if (is_complex) "Hermitian" else "symmetric", i, j, j, i });
}

/// Scales a matrix of that `size` to about 1 by a power of 4, which is exact, so that squares neither
/// overflow nor vanish. Returns the factor that undoes it. Rows or columns are contiguous.
pub fn normalise(comptime T: type, matrix: View(T), size: Real(T)) Real(T) {
    if (size == 0) return 1;
    const limit = std.math.floatExponentMax(Real(T)) - 1;
    const exponent = std.math.clamp(std.math.ilogb(size), -limit, limit) & ~@as(i32, 1);
    const view = if (matrix.step == 1 and matrix.stride != 1) matrix else matrix.transposed();
    if (exponent != 0) for (0..view.rows) |i| runs.scale(Real(T), runs.reals(T, view.row(i)), std.math.ldexp(@as(Real(T), 1), -exponent));
    return std.math.ldexp(@as(Real(T), 1), exponent);
}
