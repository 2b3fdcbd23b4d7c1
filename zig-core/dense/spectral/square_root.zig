//! The principal square root, by the Schur method of Björck and Hammarling.

const errors = @import("../../runtime/errors.zig");
const memory = @import("../../runtime/memory.zig");
const gemm = @import("../blas/gemm.zig");
const runs = @import("../blas/runs.zig");
const Workspace = @import("../blas/workspace.zig").Workspace;
const screen = @import("../factor/screen.zig");
const norm = @import("../norm.zig");
const scalar = @import("../scalar.zig");
const View = @import("../view.zig").View;
const Schur = @import("schur.zig").Schur;
const Error = errors.Error;

pub fn find(comptime T: type, out: View(T), a: View(T)) Error!void {
    const R = scalar.Real(T);
    const size = try screen.finiteSize(T, a);
    if (a.rows == 0) return;
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const work: Workspace = try .take(a.rows * a.rows *| a.rows);
    defer work.release();
    const copy: View(T) = try .alloc(&scratch, a.rows, a.rows);
    copy.copy(a);
    const unit = screen.normalise(T, copy, size);
    const form: Schur(R) = try .of(T, &scratch, work, copy);
    try ofSchurForm(R, work, form, scalar.isComplex(T));
    for (0..a.rows) |i| for (form.t.row(i), 0..) |item, j| {
        out.at(i, j).* = scalar.scale(scalar.cast(T, item), @sqrt(unit));
    };
}

/// T ← Z · √T · Zᴴ, by uᵢⱼ = (tᵢⱼ − Σ uᵢₖ uₖⱼ) / (uᵢᵢ + uⱼⱼ).
noinline fn ofSchurForm(comptime R: type, work: Workspace, form: Schur(R), may_be_complex: bool) Error!void {
    const C = scalar.Complex(R);
    const t = form.t;
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    var size: f64 = 0;
    for (0..t.rows) |i| size = scalar.length(size, norm.onCaller(R, runs.reals(C, t.row(i))));
    const noise = 8 * scalar.epsilon(R) * size;
    const harmless = @sqrt(noise / @as(f64, @floatFromInt(4 * t.rows)));
    const column = try scratch.alloc(C, t.rows);
    for (0..t.rows) |j| {
        var value = t.get(j, j);
        // Rounding must not scatter eigenvalues to both sides of the branch cut.
        if (value.re <= 0 and @abs(value.im) <= noise) {
            value = scalar.of(C, if (-value.re <= noise) 0 else value.re);
            if (value.re < 0 and !may_be_complex) return errors.fail(@src(), .bad_value, "The matrix has a negative eigenvalue, so its principal square root is complex; convert it to a complex dtype", .{});
        }
        t.at(j, j).* = scalar.sqrt(value);
        for (0..j) |turn| {
            const i = j - 1 - turn;
            const rest = scalar.sub(t.get(i, j), runs.dot(C, t.row(i)[i + 1 .. j], column[i + 1 .. j], false));
            const sum = scalar.add(t.get(i, i), t.get(j, j));
            // Between two tiny eigenvalues, rounding error would be divided into something that counts.
            const is_noise = scalar.abs(rest) <= noise and scalar.abs(rest) >= scalar.abs(sum) * harmless;
            if (scalar.equals(sum, 0) and !is_noise) return errors.fail(@src(), .singular, "The matrix has no principal square root: its eigenvalue 0 is defective", .{});
            column[i] = if (is_noise) scalar.of(C, 0) else scalar.div(rest, sum);
            t.at(i, j).* = column[i];
        }
    }
    const half: View(C) = try .alloc(&scratch, t.rows, t.rows);
    gemm.multiply(C, work, .{ .c = half, .a = t, .b = form.z_adjoint });
    gemm.multiply(C, work, .{ .c = t, .a = form.z_adjoint.adjoint(), .b = half });
}
