//! A = U · diag(values) · Vᴴ, with the values descending.

const errors = @import("../../runtime/errors.zig");
const memory = @import("../../runtime/memory.zig");
const simd = @import("../../runtime/simd.zig");
const runs = @import("../blas/runs.zig");
const copyTriangle = @import("../assign.zig").copyTriangle;
const Workspace = @import("../blas/workspace.zig").Workspace;
const householder = @import("../factor/householder.zig");
const qr = @import("../factor/qr.zig");
const screen = @import("../factor/screen.zig");
const scalar = @import("../scalar.zig");
const View = @import("../view.zig").View;
const band_blocks = @import("band_blocks.zig");
const band_iteration = @import("band_iteration.zig");
const condense = @import("condense.zig");
const lapack = @import("lapack.zig");
const Basis = @import("rotations.zig").Basis;
const Error = errors.Error;

/// The matrix that is worked on, times `unit`, is the one that was given.
const Scaling = struct { unit: f64, accuracy: band_blocks.Accuracy };

/// `vectors` are U and V. Each has one column for each value, or is square.
pub fn decompose(comptime T: type, values: []scalar.Real(T), vectors: ?[2]View(T), a: View(T)) Error!void {
    const size = try screen.finiteSize(T, a);
    if (vectors) |pair| for (pair) |side| side.setIdentity();
    if (a.isEmpty()) return;
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const is_wide = a.rows < a.cols;
    const tall: View(T) = try .allocColumns(&scratch, @max(a.rows, a.cols), values.len);
    tall.copyOnTeam(if (is_wide) a.adjoint() else a);
    const sides: ?[2]View(T) = if (is_wide and vectors != null) .{ vectors.?[1], vectors.?[0] } else vectors;
    if (lapack.current()) |library| return library.svd(T, values, sides, tall);

    const scaling: Scaling = .{
        .unit = screen.normalise(T, tall, size),
        .accuracy = if (try isGraded(T, &scratch, tall)) .own_value else .largest_value,
    };
    const work: Workspace = try .take(a.rows * a.cols *| values.len);
    defer work.release();
    if (2 * tall.rows < 3 * tall.cols) return ofTall(T, work, values, sides, tall, scaling);
    // QR runs at the speed of a product, and leaves only a square for the slower steps.
    const taus = try scratch.alloc(T, tall.cols);
    try qr.factor(T, work, tall, taus);
    const r: View(T) = try .allocColumns(&scratch, tall.cols, tall.cols);
    r.fill(scalar.of(T, 0));
    copyTriangle(T, r, tall.rowRange(0, tall.cols), .upper, false);
    try ofTall(T, work, values, if (sides) |pair| .{ pair[0].block(0, 0, r.rows, r.rows), pair[1] } else null, r, scaling);
    if (sides) |pair| try householder.Sequence(T).apply(.{ .vectors = tall, .taus = taus }, work, .multiply, pair[0]);
}

/// Whether a row or a column that is not zero is far below 1, or no column has over two nonzeros,
/// as in a bidiagonal matrix. `a` has contiguous columns.
fn isGraded(comptime T: type, scratch: *memory.Scratch, a: View(T)) Error!bool {
    const R = scalar.Real(T);
    const in_rows = try scratch.zeros(R, a.rows * scalar.parts(T));
    var is_banded = true;
    for (0..a.cols) |j| {
        const column = runs.reals(T, a.column(j));
        if (isSmall(runs.largestMagnitude(R, column))) return true;
        var at: usize = 0;
        inline for (.{ simd.lanes(R), 1 }) |width| while (at + width <= column.len) : (at += width) {
            const items: @Vector(width, R) = column[at..][0..width].*;
            const largest: @Vector(width, R) = in_rows[at..][0..width].*;
            in_rows[at..][0..width].* = @max(largest, @abs(items));
        };
        if (!is_banded) continue;
        var nonzeros: usize = 0;
        for (a.column(j)) |item| nonzeros += @intFromBool(!scalar.equals(item, 0));
        is_banded = nonzeros <= 2;
    }
    for (0..a.rows) |i| {
        const parts = in_rows[i * scalar.parts(T) ..][0..scalar.parts(T)];
        if (isSmall(@max(parts[0], parts[parts.len - 1]))) return true;
    }
    return is_banded;
}

fn isSmall(largest: f64) bool {
    return largest > 0 and largest < band_blocks.graded_below;
}

noinline fn ofTall(
    comptime T: type,
    work: Workspace,
    values: []scalar.Real(T),
    vectors: ?[2]View(T),
    a: View(T),
    scaling: Scaling,
) Error!void {
    const R = scalar.Real(T);
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const band: condense.Band = try .alloc(&scratch, a.cols);
    const reflectors = try condense.Condenser(T).bidiagonalise(&scratch, a, band);
    var bases: [2]Basis(R) = if (vectors != null) .{ try .init(&scratch, a.cols), try .init(&scratch, a.cols) } else undefined;
    try band_iteration.diagonaliseBidiagonal(R, band, scaling.accuracy, if (vectors != null) &bases else null);
    const ranking = try band_iteration.rank(&scratch, band.diagonal, .by_magnitude);
    for (values, ranking) |*value, position| value.* = @floatCast(@abs(band.diagonal[position]) * scaling.unit);

    const u, const v = vectors orelse return;
    bases[0].deliver(T, u, ranking, null);
    bases[1].deliver(T, v, ranking, band.diagonal);
    try reflectors[0].apply(work, .multiply, u);
    try reflectors[1].apply(work, .multiply, v.from(1, 0));
}
