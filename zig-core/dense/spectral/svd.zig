//! A = U · diag(values) · Vᴴ, with the values descending.

const errors = @import("../../runtime/errors.zig");
const memory = @import("../../runtime/memory.zig");
const copyTriangle = @import("../assign.zig").copyTriangle;
const Workspace = @import("../blas/workspace.zig").Workspace;
const householder = @import("../factor/householder.zig");
const qr = @import("../factor/qr.zig");
const screen = @import("../factor/screen.zig");
const scalar = @import("../scalar.zig");
const View = @import("../view.zig").View;
const band_iteration = @import("band_iteration.zig");
const condense = @import("condense.zig");
const lapack = @import("lapack.zig");
const Basis = @import("rotations.zig").Basis;
const Error = errors.Error;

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

    const unit = screen.normalise(T, tall, size);
    const work: Workspace = try .take(a.rows * a.cols *| values.len);
    defer work.release();
    if (2 * tall.rows < 3 * tall.cols) return ofTall(T, work, values, sides, tall, unit);
    // QR runs at the speed of a product, and leaves only a square for the slower steps.
    const taus = try scratch.alloc(T, tall.cols);
    try qr.factor(T, work, tall, taus);
    const r: View(T) = try .allocColumns(&scratch, tall.cols, tall.cols);
    r.fill(scalar.of(T, 0));
    copyTriangle(T, r, tall.rowRange(0, tall.cols), .upper, false);
    try ofTall(T, work, values, if (sides) |pair| .{ pair[0].block(0, 0, r.rows, r.rows), pair[1] } else null, r, unit);
    if (sides) |pair| try householder.Sequence(T).apply(.{ .vectors = tall, .taus = taus }, work, .multiply, pair[0]);
}

noinline fn ofTall(comptime T: type, work: Workspace, values: []scalar.Real(T), vectors: ?[2]View(T), a: View(T), unit: f64) Error!void {
    const R = scalar.Real(T);
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const band: condense.Band = try .alloc(&scratch, a.cols);
    const reflectors = try condense.Condenser(T).bidiagonalise(&scratch, a, band);
    var bases: [2]Basis(R) = if (vectors != null) .{ try .init(&scratch, a.cols), try .init(&scratch, a.cols) } else undefined;
    try band_iteration.diagonaliseBidiagonal(R, band, if (vectors != null) &bases else null);
    const ranking = try band_iteration.rank(&scratch, band.diagonal, .by_magnitude);
    for (values, ranking) |*value, position| value.* = @floatCast(@abs(band.diagonal[position]) * unit);

    const u, const v = vectors orelse return;
    bases[0].deliver(T, u, ranking, null);
    bases[1].deliver(T, v, ranking, band.diagonal);
    try reflectors[0].apply(work, .multiply, u);
    try reflectors[1].apply(work, .multiply, v.from(1, 0));
}
