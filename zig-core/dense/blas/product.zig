//! What a matrix product computes.

const MatrixPart = @import("../matrix.zig").MatrixPart;
const scalar = @import("../scalar.zig");
const View = @import("../view.zig").View;

/// c ← alpha · a · b + beta · c on one part of c, which overlaps neither a nor b.
/// With beta = 0, c is not read.
pub fn Product(comptime T: type) type {
    return struct {
        c: View(T),
        a: View(T),
        b: View(T),
        alpha: T = scalar.of(T, 1),
        beta: T = scalar.of(T, 0),
        part: MatrixPart = .all,

        const Self = @This();

        /// c ← c − a · b
        pub fn subtracting(c: View(T), a: View(T), b: View(T)) Self {
            return .{ .c = c, .a = a, .b = b, .alpha = scalar.of(T, -1), .beta = scalar.of(T, 1) };
        }

        pub fn transposed(product: Self) Self {
            return .{ .c = product.c.transposed(), .a = product.b.transposed(), .b = product.a.transposed(), .alpha = product.alpha, .beta = product.beta, .part = product.part.transposed() };
        }

        pub fn multiplications(product: Self) u64 {
            return product.c.rows *| product.c.cols *| product.a.cols *| (scalar.parts(T) * scalar.parts(T));
        }
    };
}

/// beta · old + added, without reading `old` when beta = 0.
pub inline fn blend(comptime T: type, beta: T, old: *const T, added: T) T {
    if (scalar.equals(beta, 0)) return added;
    return scalar.add(if (scalar.equals(beta, 1)) old.* else scalar.mul(beta, old.*), added);
}
