//! A = L · Lᴴ for a Hermitian positive definite A.

const errors = @import("../../runtime/errors.zig");
const memory = @import("../../runtime/memory.zig");
const gemm = @import("../blas/gemm.zig");
const addColumns = @import("../blas/gemv.zig").addColumns;
const Product = @import("../blas/product.zig").Product;
const runs = @import("../blas/runs.zig");
const Workspace = @import("../blas/workspace.zig").Workspace;
const MatrixPart = @import("../matrix.zig").MatrixPart;
const scalar = @import("../scalar.zig");
const View = @import("../view.zig").View;
const panels = @import("panels.zig");
const screen = @import("screen.zig");

/// `out` receives L, with zeros above it.
pub fn factor(comptime T: type, out: View(T), a: View(T), part: MatrixPart) errors.Error!void {
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const work: Workspace = try .take(a.rows *| a.rows *| a.rows / 8);
    defer work.release();
    _ = try screen.takeHermitian(T, out, a, part);
    const floors = try scratch.alloc(scalar.Real(T), a.rows);
    for (floors, 0..) |*floor, i| floor.* = 2 * scalar.epsilon(T) * @abs(scalar.re(out.get(i, i)));
    var method: Method(T) = .{ .a = out, .floors = floors };
    try panels.sweep(T, work, &scratch, out, panels.usual_width, &method);
    if (method.failed_pivot) |pivot| return refuseIndefinite(pivot);
}

pub fn refuseIndefinite(pivot: u64) errors.Error {
    return errors.fail(@src(), .not_positive_definite, "The matrix is not positive definite: pivot {d} is negative or zero to working precision", .{pivot});
}

fn Method(comptime T: type) type {
    return struct {
        a: View(T),
        /// A pivot below its floor is only what rounding left of the diagonal.
        floors: []const scalar.Real(T),
        failed_pivot: ?usize = null,

        const Self = @This();

        pub fn factor(method: *Self, work: Workspace, panel: panels.Panel(T)) bool {
            method.halve(work, panel.copy, panel.start);
            method.a.block(panel.start, panel.start, panel.copy.rows, panel.copy.cols).copy(panel.copy);
            return method.failed_pivot == null;
        }

        pub fn update(method: *Self, work: Workspace, panel: panels.Panel(T), first: usize, end: usize) void {
            const below = method.a.rowRange(first, method.a.rows);
            subtractSquare(work, below.columnRange(first, end), below.columnRange(panel.start, panel.start + panel.copy.cols), panel.copy.rowRange(first - panel.start, end - panel.start));
        }

        fn subtractSquare(work: Workspace, c: View(T), left: View(T), top: View(T)) void {
            var product: Product(T) = .subtracting(c, left, top.adjoint());
            product.part = .lower;
            gemm.multiply(T, work, product);
        }

        fn halve(method: *Self, work: Workspace, panel: View(T), start: usize) void {
            if (panel.cols <= panels.leaf_width) return method.factorLeaf(panel, start);
            const middle = panels.half(panel.cols);
            const left = panel.columnRange(0, middle);
            method.halve(work, left, start);
            if (method.failed_pivot != null) return;
            subtractSquare(work, panel.from(middle, middle), left.from(middle, 0), left.rowRange(middle, panel.cols));
            method.halve(work, panel.from(middle, middle), start + middle);
        }

        fn factorLeaf(method: *Self, panel: View(T), start: usize) void {
            for (0..panel.cols) |j| {
                const column = panel.column(j)[j..];
                var negated: [panels.leaf_width]T = undefined;
                for (negated[0..j], 0..) |*item, k| item.* = scalar.neg(scalar.conj(panel.at(j, k).*));
                addColumns(T, column, panel.block(j, 0, column.len, j), negated[0..j]);
                if (!(scalar.re(column[0]) > method.floors[start + j])) {
                    method.failed_pivot = start + j;
                    return;
                }
                column[0] = scalar.of(T, @sqrt(scalar.re(column[0])));
                runs.divide(T, column[1..], column[0]);
            }
        }
    };
}
