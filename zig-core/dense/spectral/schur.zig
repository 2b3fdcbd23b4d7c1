//! The complex Schur form A = Z · T · Zᴴ, with T upper triangular.

const errors = @import("../../runtime/errors.zig");
const memory = @import("../../runtime/memory.zig");
const Workspace = @import("../blas/workspace.zig").Workspace;
const householder = @import("../factor/householder.zig");
const scalar = @import("../scalar.zig");
const View = @import("../view.zig").View;
const francis = @import("francis.zig");
const Error = errors.Error;

/// The eigenvalues in the diagonal blocks of `francis.reduce`'s result. For a real matrix they are
/// real, or exact conjugates with the positive imaginary part first.
pub fn readValues(comptime T: type, values: []scalar.Complex(scalar.Real(T)), h: View(T)) void {
    const C = scalar.Complex(scalar.Real(T));
    var k: usize = 0;
    while (k < h.rows) : (k += 1) {
        values[k] = scalar.cast(C, h.get(k, k));
        if (!startsBlock(T, h, k)) continue;
        for (values[k..][0..2], francis.Pair.of(T, h.from(k, k)).values) |*value, wide| value.* = scalar.cast(C, wide);
        k += 1;
    }
}

fn startsBlock(comptime T: type, h: View(T), k: usize) bool {
    return k + 1 < h.rows and !scalar.equals(h.get(k + 1, k), 0);
}

pub fn Schur(comptime R: type) type {
    return struct {
        t: View(C),
        z_adjoint: View(C),

        const C = scalar.Complex(R);

        /// `a` has contiguous rows and elements of about 1 at most, and is overwritten.
        pub fn of(comptime T: type, scratch: *memory.Scratch, work: Workspace, a: View(T)) Error!@This() {
            const z_adjoint: View(T) = try .alloc(scratch, a.rows, a.rows);
            try francis.reduce(T, work, a, z_adjoint);
            const form: @This() = .{ .t = try asComplex(T, scratch, a), .z_adjoint = try asComplex(T, scratch, z_adjoint) };
            for (0..a.rows) |k| if (startsBlock(T, a, k)) form.splitBlock(k, .of(T, a.from(k, k)));
            return form;
        }

        pub fn asComplex(comptime T: type, scratch: *memory.Scratch, a: View(T)) Error!View(C) {
            if (T == C) return a;
            const result: View(C) = try .alloc(scratch, a.rows, a.cols);
            for (0..a.rows) |i| for (result.row(i), a.row(i)) |*to, from| {
                to.* = scalar.of(C, from);
            };
            return result;
        }

        /// Reflects the block's first eigenvector onto e₀.
        fn splitBlock(form: @This(), k: usize, pair: francis.Pair) void {
            var v: [2]C = .{ scalar.cast(C, pair.gap), form.t.get(k + 1, k) };
            const tau = householder.reflect(C, &v).tau;
            const reflector: francis.Small(C, 2) = .{ .v = v, .tau = tau };
            reflector.applyToRows(form.t.from(k, k).rowRange(0, 2));
            reflector.applyToColumns(form.t.block(0, k, k + 2, 2));
            reflector.applyToRows(form.z_adjoint.rowRange(k, k + 2));
            form.t.at(k + 1, k).* = scalar.of(C, 0);
            for (pair.values, k..) |value, i| form.t.at(i, i).* = scalar.cast(C, value);
        }
    };
}
