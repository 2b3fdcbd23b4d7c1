//! The register tile of the matrix product. Only its shape varies with the CPU level.

const simd = @import("../../runtime/simd.zig");
const scalar = @import("../scalar.zig");

/// 12 of 16 registers hold sums, or 24 of 32.
pub const max_rows = if (simd.register_count == 32) 8 else 6;
pub const max_vectors = if (simd.register_count == 32) 3 else 2;

/// c ← alpha · a · b + beta · c, in real numbers with contiguous rows. With beta = 0, c is not read.
pub fn Tile(comptime R: type) type {
    return struct {
        a: [*]const R,
        a_stride: usize,
        b: [*]const R,
        b_stride: usize,
        c: [*]R,
        c_stride: usize,
        depth: usize,
        alpha: R,
        beta: R,

        const Self = @This();
        const Vector = simd.Vector(R);
        const lanes = simd.lanes(R);
        pub const max_cols = max_vectors * lanes;

        const kernels = table: {
            var table: [max_rows][max_vectors]*const fn (*const Self) void = undefined;
            for (0..max_rows) |row| for (0..max_vectors) |vector| {
                table[row][vector] = Shape(row + 1, vector + 1).run;
            };
            break :table table;
        };

        pub inline fn run(tile: *const Self, rows: usize, vectors: usize) void {
            kernels[rows - 1][vectors - 1](tile);
        }

        fn Shape(comptime rows: usize, comptime vectors: usize) type {
            return struct {
                const unroll = if (rows == max_rows and vectors == max_vectors and !scalar.isInteger(R)) 4 else 1;

                fn run(tile: *const Self) void {
                    @setEvalBranchQuota(20_000);
                    var sums: [rows][vectors]Vector = @splat(@splat(@splat(0)));
                    var a: [rows][*]const R = undefined;
                    inline for (&a, 0..) |*row, i| row.* = conceal(tile.a + i * tile.a_stride);
                    const b_stride = tile.b_stride;
                    const depth = tile.depth;
                    var b = tile.b;
                    var k: usize = 0;
                    if (unroll > 1) {
                        inline for (0..rows) |i| simd.Panel(R, vectors * lanes).prefetch(tile.c + i * tile.c_stride);
                        while (k + unroll <= depth) : (k += unroll) inline for (0..unroll) |next| {
                            addOuterProduct(&sums, &a, k + next, b);
                            b += b_stride;
                            // Otherwise LLVM gathers the loads of all four steps, and spills the sums.
                            asm volatile ("" ::: .{ .memory = true });
                        };
                    }
                    while (k < depth) : (k += 1) {
                        addOuterProduct(&sums, &a, k, b);
                        b += b_stride;
                    }
                    store(tile.*, &sums);
                }

                inline fn addOuterProduct(sums: *[rows][vectors]Vector, a: *const [rows][*]const R, k: usize, b: [*]const R) void {
                    var right: [vectors]Vector = undefined;
                    inline for (&right, 0..) |*vector, j| vector.* = b[j * lanes ..][0..lanes].*;
                    inline for (0..rows) |i| {
                        const left: Vector = @splat(a[i][k]);
                        inline for (0..vectors) |j| sums[i][j] = simd.multiplyAdd(left, right[j], sums[i][j]);
                    }
                }

                inline fn store(tile: Self, sums: *const [rows][vectors]Vector) void {
                    const alpha: Vector = @splat(tile.alpha);
                    const beta: Vector = @splat(tile.beta);
                    const zero: Vector = @splat(0);
                    switch (tile.beta == 0) {
                        inline else => |overwrites| inline for (0..rows) |i| inline for (0..vectors) |j| {
                            const out = tile.c[i * tile.c_stride + j * lanes ..][0..lanes];
                            const kept = if (overwrites) zero else if (scalar.isInteger(R)) beta *% @as(Vector, out.*) else beta * @as(Vector, out.*);
                            out.* = simd.multiplyAdd(alpha, sums[i][j], kept);
                        },
                    }
                }
            };
        }
    };
}

/// Hides where a pointer came from, so that each row keeps a register instead of a chain of additions.
inline fn conceal(pointer: anytype) @TypeOf(pointer) {
    return asm (""
        : [out] "=r" (-> @TypeOf(pointer)),
        : [in] "0" (pointer),
    );
}
