//! A = V · diag(values) · Vᴴ for a Hermitian A, with the values ascending.

const errors = @import("../../runtime/errors.zig");
const memory = @import("../../runtime/memory.zig");
const Workspace = @import("../blas/workspace.zig").Workspace;
const screen = @import("../factor/screen.zig");
const MatrixPart = @import("../matrix.zig").MatrixPart;
const scalar = @import("../scalar.zig");
const View = @import("../view.zig").View;
const band_iteration = @import("band_iteration.zig");
const condense = @import("condense.zig");
const lapack = @import("lapack.zig");
const Basis = @import("rotations.zig").Basis;

pub fn decompose(comptime T: type, values: []scalar.Real(T), vectors: ?View(T), a: View(T), part: MatrixPart) errors.Error!void {
    const R = scalar.Real(T);
    const order = a.rows;
    if (order == 0) return;
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const copy: View(T) = try .allocColumns(&scratch, order, order);
    const size = try screen.takeHermitian(T, copy, a, part);
    if (lapack.current()) |library| return library.hermitian(T, values, vectors, copy);
    const unit = screen.normalise(T, copy, size);

    const band: condense.Band = try .alloc(&scratch, order);
    const reflectors = try condense.Condenser(T).tridiagonalise(&scratch, copy, band);
    var basis: Basis(R) = if (vectors != null) try .init(&scratch, order) else undefined;
    try band_iteration.diagonaliseSymmetric(R, band, if (vectors != null) &basis else null);
    const ranking = try band_iteration.rank(&scratch, band.diagonal, .ascending);
    for (values, ranking) |*value, position| value.* = @floatCast(band.diagonal[position] * unit);

    const out = vectors orelse return;
    const work: Workspace = try .take(order * order *| order);
    defer work.release();
    basis.deliver(T, out, ranking, null);
    try reflectors.apply(work, .multiply, out.from(1, 0));
}
