//! A · V = V · diag(values) for any square A. The vectors have unit length, and a real, positive
//! largest element.

const std = @import("std");
const errors = @import("../../runtime/errors.zig");
const memory = @import("../../runtime/memory.zig");
const pool = @import("../../runtime/pool.zig");
const gemm = @import("../blas/gemm.zig");
const runs = @import("../blas/runs.zig");
const Workspace = @import("../blas/workspace.zig").Workspace;
const screen = @import("../factor/screen.zig");
const norm = @import("../norm.zig");
const scalar = @import("../scalar.zig");
const View = @import("../view.zig").View;
const francis = @import("francis.zig");
const lapack = @import("lapack.zig");
const schur = @import("schur.zig");
const Complex = scalar.Complex;
const Real = scalar.Real;
const Error = errors.Error;

pub fn decompose(comptime T: type, values: []Complex(Real(T)), vectors: ?View(Complex(Real(T))), a: View(T)) Error!void {
    const size = try screen.finiteSize(T, a);
    if (a.rows == 0) return;
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const columns: ?View(Complex(Real(T))) = if (vectors != null) try .allocColumns(&scratch, a.rows, a.rows) else null;
    if (lapack.current()) |library| {
        const copy: View(T) = try .allocColumns(&scratch, a.rows, a.rows);
        copy.copy(a);
        try library.general(T, values, columns, copy);
        if (columns) |out| standardise(Real(T), out, if (scalar.isComplex(T)) null else values);
    } else if (!try attempt(T, values, columns, .{ .a = a, .size = size, .balances = true })) {
        _ = try attempt(T, values, columns, .{ .a = a, .size = size, .balances = false });
    }
    if (vectors) |out| out.copy(columns.?);
}

/// Balancing makes the values of a badly scaled matrix accurate, but can spoil its vectors, which
/// then gives false.
noinline fn attempt(comptime T: type, values: []Complex(Real(T)), vectors: ?View(Complex(Real(T))), input: struct { a: View(T), size: Real(T), balances: bool }) Error!bool {
    const R = Real(T);
    const order = input.a.rows;
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const work: Workspace = try .take(order * order *| order);
    defer work.release();
    const h: View(T) = try .alloc(&scratch, order, order);
    const scales = try scratch.alloc(R, order);
    @memset(scales, 1);
    h.copy(input.a);
    const unit = screen.normalise(T, h, input.size);
    if (input.balances) try balance(T, &scratch, h, scales);
    const balanced_unit = screen.normalise(T, h, screen.largestPart(T, h));
    if (vectors) |out| {
        const form: schur.Schur(R) = try .of(T, &scratch, work, h);
        for (values, 0..) |*value, k| value.* = form.t.get(k, k);
        try findVectors(R, work, out, form, scales);
        standardise(R, out, if (scalar.isComplex(T)) null else values);
    } else {
        try francis.reduce(T, work, h, null);
        schur.readValues(T, values, h);
    }
    runs.scale(R, runs.reals(Complex(R), values), balanced_unit);
    if (vectors != null and !std.mem.allEqual(R, scales, 1)) {
        h.copy(input.a);
        _ = screen.normalise(T, h, input.size);
        if (!try hasSmallResidual(R, work, try schur.Schur(R).asComplex(T, &scratch, h), values, vectors.?)) return false;
    }
    runs.scale(R, runs.reals(Complex(R), values), unit);
    return true;
}

/// For an `a` whose largest element is about 1.
noinline fn hasSmallResidual(comptime R: type, work: Workspace, a: View(Complex(R)), values: []const Complex(R), vectors: View(Complex(R))) Error!bool {
    const C = Complex(R);
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const residual: View(C) = try .allocColumns(&scratch, a.rows, a.cols);
    gemm.multiply(C, work, .{ .c = residual, .a = a, .b = vectors });
    for (values, 0..) |value, k| runs.addScaled(C, residual.column(k), scalar.neg(value), vectors.column(k));
    return screen.largestPart(C, residual) <= 8 * @as(R, @floatFromInt(a.rows)) * scalar.epsilon(R);
}

/// a ← D⁻¹ · a · D, for powers of 2 that even out each row and column, and `scales` ← `scales` · D.
/// The norms count the diagonal (James, Langou and Lowery, 2014).
fn balance(comptime T: type, scratch: *memory.Scratch, a: View(T), scales: []Real(T)) Error!void {
    const R = Real(T);
    const column: View(T) = .ofColumn(try scratch.alloc(T, a.rows));
    var has_changed = true;
    while (has_changed) {
        has_changed = false;
        for (scales, 0..) |*scale, i| {
            column.copy(a.columnRange(i, i + 1));
            const down = norm.onCaller(R, runs.reals(T, column.column(0)));
            const across = norm.onCaller(R, runs.reals(T, a.row(i)));
            if (down == 0 or across == 0) continue;
            const exponent = @divTrunc(std.math.ilogb(across) - std.math.ilogb(down), 2);
            const factor = std.math.ldexp(@as(R, 1), exponent);
            if (@abs(std.math.ilogb(scale.*) + exponent) > std.math.floatExponentMax(R) / 3 or !(down * factor + across / factor < 0.95 * (down + across))) continue;
            runs.scale(R, runs.reals(T, a.row(i)), 1 / factor);
            for (0..a.rows) |k| a.at(k, i).* = scalar.scale(a.get(k, i), factor);
            scale.* *= factor;
            has_changed = true;
        }
    }
}

/// out ← D · Z · X, where column k of X solves (T − tₖₖ) · x = 0 with xₖ = 1.
noinline fn findVectors(comptime R: type, work: Workspace, out: View(Complex(R)), form: schur.Schur(R), scales: []const R) Error!void {
    const C = Complex(R);
    const Substitution = struct {
        t: View(C),
        x: View(C),

        fn run(job: @This(), range: pool.Range) void {
            for (range.start..range.end) |k| {
                const x = job.x.column(k);
                const value = job.t.get(k, k);
                // A repeated eigenvalue is moved by no more than its own rounding error.
                const least = @max(scalar.epsilon(R) * scalar.roughAbs(value), @sqrt(scalar.tiny(R)));
                @memset(x, scalar.of(C, 0));
                x[k] = scalar.of(C, 1);
                for (0..k) |turn| {
                    const i = k - 1 - turn;
                    const gap = scalar.sub(value, job.t.get(i, i));
                    x[i] = scalar.div(runs.dot(C, job.t.row(i)[i + 1 .. k + 1], x[i + 1 .. k + 1], false), if (scalar.roughAbs(gap) < least) scalar.of(C, least) else gap);
                    if (scalar.roughAbs(x[i]) > 1024) runs.scale(R, runs.reals(C, x[i .. k + 1]), 1 / scalar.roughAbs(x[i]));
                }
            }
        }
    };
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const x: View(C) = try .allocColumns(&scratch, out.rows, out.cols);
    pool.forRanges(out.cols, 32, Substitution{ .t = form.t, .x = x }, Substitution.run);
    gemm.multiply(C, work, .{ .c = out, .a = form.z_adjoint.adjoint(), .b = x });
    for (0..out.cols) |k| for (out.column(k), scales) |*item, scale| {
        item.* = scalar.scale(item.*, scale);
    };
}

/// With the `values` of a real matrix, it also makes vectors real or conjugate as their values are.
noinline fn standardise(comptime R: type, vectors: View(Complex(R)), values: ?[]const Complex(R)) void {
    const C = Complex(R);
    for (0..vectors.cols) |k| {
        const x = vectors.column(k);
        if (values != null and values.?[k].im < 0) {
            View(C).ofColumn(x).copy(vectors.columnRange(k - 1, k).conjugateIf(true));
            continue;
        }
        var largest: usize = 0;
        for (x, 0..) |item, at| if (scalar.abs(item) > scalar.abs(x[largest])) {
            largest = at;
        };
        runs.divide(C, x, x[largest]);
        x[largest].im = 0;
        if (values != null and values.?[k].im == 0) for (x) |*item| {
            item.im = 0;
        };
        runs.divide(R, runs.reals(C, x), @floatCast(norm.onCaller(R, runs.reals(C, x))));
    }
}
