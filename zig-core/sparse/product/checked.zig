//! The product of a sparse and a dense matrix on users' operands: any strides, dtypes and overlaps.

const errors = @import("../../runtime/errors.zig");
const memory = @import("../../runtime/memory.zig");
const Index = @import("../../storage/dtype.zig").Index;
const coefficient = @import("../../dense/blas/checked.zig").coefficient;
const MatrixData = @import("../../dense/matrix.zig").MatrixData;
const scalar = @import("../../dense/scalar.zig");
const View = @import("../../dense/view.zig").View;
const offsetsOfSorted = @import("../compress.zig").offsetsOfSorted;
const SparseMatrix = @import("../matrix.zig").SparseMatrix;
const Wide = @import("../values.zig").Wide;
const by_rows = @import("by_rows.zig");
const scatter = @import("scatter.zig");
const Terms = @import("terms.zig").Terms;
const Error = errors.Error;

/// c ← alpha · a · b + beta · c, where `transpose` and `conjugate` apply to a. With beta = 0, c is not read.
pub const SparseProductOptions = extern struct {
    alpha: f64 = 1,
    alpha_imaginary: f64 = 0,
    beta: f64 = 0,
    beta_imaginary: f64 = 0,
    transpose: u32 = 0,
    conjugate: u32 = 0,
};

pub fn multiply(c: *const MatrixData, a: *const SparseMatrix, b: *const MatrixData, options: SparseProductOptions) Error!void {
    _ = try checkAndMultiply(c, a, b, options, false);
}

/// y ← a · x, and returns Σ conj(x) · y.
pub fn multiplyAndDot(y: *const MatrixData, a: *const SparseMatrix, x: *const MatrixData) Error!Wide {
    try a.checkCanonicalCsr();
    try a.checkSquare();
    try x.checkShape(a.cols, 1, "x");
    return checkAndMultiply(y, a, x, .{}, true);
}

pub fn checkShapes(c: *const MatrixData, a: *const SparseMatrix, b: *const MatrixData, options: SparseProductOptions) Error!void {
    const rows, const cols = if (options.transpose != 0) [2]u64{ a.cols, a.rows } else .{ a.rows, a.cols };
    if (cols != b.rows) return errors.fail(@src(), .shape_mismatch, "Cannot multiply matrices: {d}×{d} by {d}×{d}", .{ rows, cols, b.rows, b.cols });
    try c.checkShape(rows, b.cols, "the output");
}

fn checkAndMultiply(c: *const MatrixData, a: *const SparseMatrix, b: *const MatrixData, options: SparseProductOptions, wants_dot: bool) Error!Wide {
    try a.checkHeader();
    try checkShapes(c, a, b, options);
    inline for (.{ b, c }) |operand| try operand.check(a.values.dtype);
    return scalar.withFloat(a.values.dtype, multiplyAs, .{ c, a, b, options, wants_dot });
}

fn hasKernelLayout(view: anytype) bool {
    return if (view.cols == 1) view.stride == 1 else view.step == 1;
}

fn compactLike(comptime T: type, scratch: *memory.Scratch, view: View(T)) Error!View(T) {
    return .{ .data = (try scratch.alloc(T, view.rows *| view.cols)).ptr, .rows = view.rows, .cols = view.cols, .stride = view.cols };
}

noinline fn multiplyAs(comptime T: type, c: *const MatrixData, a: *const SparseMatrix, b: *const MatrixData, options: SparseProductOptions, wants_dot: bool) Error!Wide {
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const target: View(T) = .of(c.*);
    var terms: Terms(T) = .{
        .c = target,
        .b = .of(b.*),
        .alpha = try coefficient(T, options.alpha, options.alpha_imaginary),
        .beta = try coefficient(T, options.beta, options.beta_imaginary),
        .conjugate = options.conjugate != 0,
    };
    var dot = scalar.of(Wide, 0);
    if (target.isEmpty()) return dot;
    const scatters = options.transpose != 0 or a.format == .hicoo or a.format == .coo and a.canonical == 0;
    if (!hasKernelLayout(target) or scatters and (target.stride > 4 * target.cols or target.stride < target.cols) or a.overlaps(try c.extent())) {
        terms.c = try compactLike(T, &scratch, target);
        if (!scalar.equals(terms.beta, 0)) terms.c.copyOnTeam(target);
    }
    if (!hasKernelLayout(terms.b) or terms.b.overlaps(terms.c)) {
        terms.b = try compactLike(T, &scratch, terms.b);
        terms.b.copyOnTeam(.of(b.*));
    }
    if (!scatters) {
        const offsets = if (a.format == .csr) a.starts() else try scratch.alloc(u64, a.rows + 1);
        if (a.format == .coo) offsetsOfSorted(offsets, a.row_indices.items(Index));
        const marks: []const u64 = if (a.format == .csr) a.repeated_rows.items(u64) else &.{};
        var job: by_rows.Job(T) = .{ .rows = .{ .offsets = offsets, .columns = a.columns(), .values = a.values.items(T), .marks = marks, .steady_marks = marks[@min(marks.len, a.wordCount())..] }, .terms = terms, .wants_dot = wants_dot };
        dot = try job.run(&scratch);
    } else try scatter.multiply(T, &scratch, a, options.transpose != 0, terms);
    if (terms.c.data != target.data) target.copyOnTeam(terms.c);
    return dot;
}
