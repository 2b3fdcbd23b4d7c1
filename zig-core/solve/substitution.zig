//! Solves with one triangle of a sparse matrix, by forward or backward substitution.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const pool = @import("../runtime/pool.zig");
const Index = @import("../storage/dtype.zig").Index;
const MatrixData = @import("../dense/matrix.zig").MatrixData;
const MatrixPart = @import("../dense/matrix.zig").MatrixPart;
const scalar = @import("../dense/scalar.zig");
const View = @import("../dense/view.zig").View;
const SparseMatrix = @import("../sparse/matrix.zig").SparseMatrix;
const Error = errors.Error;

/// `part` is lower or upper; entries outside it are passed over. With `unchecked`, the diagonal is
/// not searched for zeros first, and one gives infinities.
pub const SubstitutionOptions = extern struct { part: MatrixPart, unit_diagonal: u32 = 0, unchecked: u32 = 0 };

/// x ← t⁻¹ · b. The two may be the same.
pub fn solve(x: MatrixData, t: *const SparseMatrix, b: MatrixData, options: SubstitutionOptions) Error!void {
    if (options.part != .lower and options.part != .upper) return errors.fail(@src(), .bad_value, "Expected the lower or the upper part", .{});
    try t.checkCanonicalCsr();
    try t.checkSquare();
    try b.checkShape(t.rows, b.cols, "the right side");
    try x.checkShape(t.rows, b.cols, "the output");
    inline for (.{ &x, &b }) |operand| try operand.check(t.values.dtype);
    if (t.overlaps(try x.extent())) return errors.fail(@src(), .bad_value, "The output overlaps the sparse matrix", .{});
    return scalar.withFloat(t.values.dtype, solveAs, .{ x, t, b, options });
}

/// Where a canonical CSR matrix stores the row's diagonal entry.
pub fn diagonalPosition(a: *const SparseMatrix, row: usize) ?usize {
    const start = a.starts()[row];
    return start + (std.sort.binarySearch(Index, a.columns()[start..a.starts()[row + 1]], row, struct {
        fn compare(wanted: usize, column: Index) std.math.Order {
            return std.math.order(wanted, column);
        }
    }.compare) orelse return null);
}

fn solveAs(comptime T: type, x: MatrixData, t: *const SparseMatrix, b: MatrixData, options: SubstitutionOptions) Error!void {
    const Job = struct {
        t: *const SparseMatrix,
        x: View(T),
        b: View(T),
        options: SubstitutionOptions,

        fn run(job: *const @This(), side: usize, _: usize) void {
            if (job.options.part == .lower) job.substitute(true, side) else job.substitute(false, side);
        }

        /// A row is walked towards its diagonal, so the newest unknown comes last in the sum.
        fn substitute(job: *const @This(), comptime is_lower: bool, side: usize) void {
            const offsets = job.t.starts();
            const columns = job.t.columns();
            const values = job.t.values.items(T);
            const unknowns = job.x.columnRange(side, side + 1);
            for (0..unknowns.rows) |step| {
                const row = if (is_lower) step else unknowns.rows - 1 - step;
                const start, const end = offsets[row..][0..2].*;
                var rest = job.b.at(row, side).*;
                var pivot = scalar.of(T, 0);
                for (0..end - start) |taken| {
                    const at = if (is_lower) start + taken else end - 1 - taken;
                    if (if (is_lower) columns[at] >= row else columns[at] <= row) {
                        if (columns[at] == row) pivot = values[at];
                        break;
                    }
                    rest = scalar.sub(rest, scalar.mul(values[at], unknowns.at(columns[at], 0).*));
                }
                unknowns.at(row, 0).* = if (job.options.unit_diagonal != 0) rest else scalar.div(rest, pivot);
            }
        }
    };
    if (options.unit_diagonal == 0 and options.unchecked == 0) for (0..t.rows) |row| {
        const is_zero = if (diagonalPosition(t, row)) |at| scalar.equals(t.values.items(T)[at], 0) else true;
        if (is_zero) return errors.fail(@src(), .singular, "The triangular matrix is singular: pivot {d} is zero", .{row});
    };
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    var job: Job = .{ .t = t, .x = .of(x), .b = .of(b), .options = options };
    if (job.x.isEmpty()) return;
    if (!job.b.coincides(job.x)) job.b = try job.b.apartFrom(job.x, &scratch);
    // Threads take whole right sides, each in memory of its own.
    if (b.cols > 1) job.x = try .allocColumns(&scratch, b.rows, b.cols);
    pool.Team.forWork(t.nnz() *| b.cols).run(b.cols, &job, Job.run);
    if (b.cols > 1) View(T).of(x).copyOnTeam(job.x);
}
