//! A = V · diag(values) · Vᴴ for a Hermitian A, with the values ascending.

const errors = @import("../../runtime/errors.zig");
const memory = @import("../../runtime/memory.zig");
const Workspace = @import("../blas/workspace.zig").Workspace;
const screen = @import("../factor/screen.zig");
const MatrixPart = @import("../matrix.zig").MatrixPart;
const scalar = @import("../scalar.zig");
const View = @import("../view.zig").View;
const band_blocks = @import("band_blocks.zig");
const band_iteration = @import("band_iteration.zig");
const condense = @import("condense.zig");
const jacobi = @import("jacobi.zig");
const lapack = @import("lapack.zig");
const Basis = @import("rotations.zig").Basis;

/// Jacobi's method takes about a second at this order.
const largest_jacobi_order = 512;

pub const Options = struct {
    part: MatrixPart,
    /// Whether the small values of a graded matrix are worth a slower method.
    keeps_small_values: bool,
};

pub fn decompose(
    comptime T: type,
    values: []scalar.Real(T),
    vectors: ?View(T),
    a: View(T),
    options: Options,
) errors.Error!void {
    if (a.rows == 0) return;
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const copy: View(T) = try .allocColumns(&scratch, a.rows, a.rows);
    const size = try screen.takeHermitian(T, copy, a, options.part);
    if (lapack.current()) |library| return library.hermitian(T, values, vectors, copy);
    const is_graded = options.keeps_small_values and for (0..a.rows) |i| {
        if (@abs(scalar.re(a.get(i, i))) < band_blocks.graded_below * size) break true;
    } else false;
    const unit = screen.normalise(T, copy, size);
    try byReduction(T, values, vectors, copy, unit, if (is_graded) .own_value else .largest_value);
    if (!is_graded or a.rows > largest_jacobi_order or !needsJacobi(T, values, a, size)) return;
    _ = try screen.takeHermitian(T, copy, a, options.part);
    try byJacobi(T, values, vectors, copy, screen.normalise(T, copy, size));
}

/// Whether both an eigenvalue and a diagonal element that is not zero are so small that an error of
/// ε · `size` takes half their digits.
fn needsJacobi(comptime T: type, values: []const scalar.Real(T), a: View(T), size: scalar.Real(T)) bool {
    const small = @sqrt(scalar.epsilon(T)) * size;
    for (values) |value| {
        if (@abs(value) < small) break;
    } else return false;
    for (0..a.rows) |i| {
        const element = @abs(scalar.re(a.get(i, i)));
        if (element > 0 and element < small) return true;
    }
    return false;
}

/// Leaves the outputs as they are if it does not converge.
fn byJacobi(
    comptime T: type,
    values: []scalar.Real(T),
    vectors: ?View(T),
    copy: View(T),
    unit: f64,
) errors.Error!void {
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const found: ?View(T) = if (vectors != null) try .allocColumns(&scratch, copy.rows, copy.rows) else null;
    const diagonal = try scratch.alloc(f64, copy.rows);
    if (!jacobi.diagonalise(T, copy, found)) return;
    for (diagonal, 0..) |*item, i| item.* = scalar.re(copy.get(i, i));
    for (values, try band_iteration.rank(&scratch, diagonal, .ascending), 0..) |*value, position, j| {
        value.* = @floatCast(diagonal[position] * unit);
        if (vectors) |out| out.columnRange(j, j + 1).copy(found.?.columnRange(position, position + 1));
    }
}

/// `copy` times `unit` is the matrix.
fn byReduction(
    comptime T: type,
    values: []scalar.Real(T),
    vectors: ?View(T),
    copy: View(T),
    unit: f64,
    accuracy: band_blocks.Accuracy,
) errors.Error!void {
    const R = scalar.Real(T);
    const order = copy.rows;
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const band: condense.Band = try .alloc(&scratch, order);
    const reflectors = try condense.Condenser(T).tridiagonalise(&scratch, copy, band);
    var basis: Basis(R) = if (vectors != null) try .init(&scratch, order) else undefined;
    try band_iteration.diagonaliseSymmetric(R, band, accuracy, if (vectors != null) &basis else null);
    const ranking = try band_iteration.rank(&scratch, band.diagonal, .ascending);
    for (values, ranking) |*value, position| value.* = @floatCast(band.diagonal[position] * unit);

    const out = vectors orelse return;
    const work: Workspace = try .take(order * order *| order);
    defer work.release();
    basis.deliver(T, out, ranking, null);
    try reflectors.apply(work, .multiply, out.from(1, 0));
}
