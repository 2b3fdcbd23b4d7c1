//! Reflectors H = I − τ · v · vᴴ with v₀ = 1, one at a time and in blocks.

const errors = @import("../../runtime/errors.zig");
const memory = @import("../../runtime/memory.zig");
const pool = @import("../../runtime/pool.zig");
const gemm = @import("../blas/gemm.zig");
const runs = @import("../blas/runs.zig");
const Workspace = @import("../blas/workspace.zig").Workspace;
const norm = @import("../norm.zig");
const scalar = @import("../scalar.zig");
const View = @import("../view.zig").View;
const panels = @import("panels.zig");
const Real = scalar.Real;

/// Reflectors in a block. Forming its T costs more as it widens.
pub const block_width = 64;

pub fn Reflection(comptime T: type) type {
    return struct { tau: T, beta: Real(T) };
}

/// Replaces x by the v for which Hᴴ · x = β · e₀, with β real.
pub noinline fn reflect(comptime T: type, x: []T) Reflection(T) {
    const head = x[0];
    const tail = norm.onCaller(Real(T), runs.reals(T, x[1..]));
    if (tail == 0 and scalar.im(head) == 0) {
        x[0] = scalar.of(T, 1);
        return .{ .tau = scalar.of(T, 0), .beta = scalar.re(head) };
    }
    const length: Real(T) = @floatCast(scalar.length(scalar.abs(head), tail));
    if (length < scalar.tiny(T)) {
        // Subnormal numbers have too few digits to keep H unitary.
        runs.scale(Real(T), runs.reals(T, x), 1 / scalar.tiny(T));
        const scaled = reflect(T, x);
        return .{ .tau = scaled.tau, .beta = scaled.beta * scalar.tiny(T) };
    }
    const beta = if (scalar.re(head) >= 0) -length else length;
    const gap = scalar.sub(head, scalar.of(T, beta));
    runs.divide(T, x[1..], gap);
    x[0] = scalar.of(T, 1);
    return .{ .tau = scalar.div(gap, scalar.of(T, -beta)), .beta = beta };
}

/// H₀ · H₁ ⋯ = I − V · T · Vᴴ, where V has its ones and zeros written out and T is upper triangular.
pub fn Block(comptime T: type) type {
    return struct {
        v: View(T),
        t: View(T),

        const Self = @This();
        pub const Storage = [block_width * block_width]T;
        const task_cols = 128;

        /// Column j of T is −τⱼ · T · Vᴴ · vⱼ, and τⱼ on the diagonal.
        pub noinline fn form(work: Workspace, v: View(T), taus: []const T, storage: *Storage) Self {
            const t: View(T) = .{ .data = storage, .rows = v.cols, .cols = v.cols, .stride = v.cols };
            const inner: View(T) = .{ .data = work.own().get(T, .spare).ptr, .rows = v.cols, .cols = v.cols, .stride = v.cols };
            gemm.multiply(T, work, .{ .c = inner, .a = v.transposed(), .b = v.conjugateIf(true), .part = .lower });
            t.fill(scalar.of(T, 0));
            for (taus, 0..) |tau, j| {
                for (0..j) |i| t.at(i, j).* = scalar.mul(scalar.neg(tau), runs.dot(T, t.row(i)[i..j], inner.row(j)[i..j], false));
                t.at(j, j).* = tau;
            }
            return .{ .v = v, .t = t };
        }

        const Job = struct { block: Self, adjoint: bool, c: View(T) };

        /// c ← Q · c, or Qᴴ · c
        pub noinline fn apply(block: Self, work: Workspace, adjoint: bool, c: View(T)) void {
            work.run(pool.rangeCount(c.cols, task_cols), &Job{ .block = block, .adjoint = adjoint, .c = c }, applyToColumns);
        }

        fn applyToColumns(job: *const Job, task: usize, work: Workspace) void {
            const c = job.c.columnRange(task * task_cols, @min(job.c.cols, (task + 1) * task_cols));
            const v = job.block.v;
            const spare = work.own().get(T, .spare)[0 .. 2 * v.cols * c.cols];
            const by_columns = c.prefersColumns();
            const projected: View(T) = .{ .data = spare.ptr, .rows = v.cols, .cols = c.cols, .stride = if (by_columns) 1 else c.cols, .step = if (by_columns) v.cols else 1 };
            var weighted = projected;
            weighted.data += spare.len / 2;
            gemm.multiply(T, work, .{ .c = projected, .a = v.adjoint(), .b = c });
            gemm.multiply(T, work, .{ .c = weighted, .a = if (job.adjoint) job.block.t.adjoint() else job.block.t, .b = projected });
            gemm.multiply(T, work, .subtracting(c, v, weighted));
        }
    };
}

/// Q = H₀ · H₁ ⋯, with vⱼ below the diagonal in column j of `vectors`.
pub fn Sequence(comptime T: type) type {
    return struct {
        vectors: View(T),
        taus: []const T,

        pub const Use = enum {
            /// c ← Q · c
            multiply,
            /// c ← Qᴴ · c
            adjoint,
            /// c ← the first columns of Q
            form,
        };

        pub noinline fn apply(sequence: @This(), work: Workspace, use: Use, c: View(T)) errors.Error!void {
            var scratch: memory.Scratch = .{};
            defer scratch.release();
            // A wide block pays for forming its T only on many columns.
            const width: usize = if (c.cols < 32) panels.leaf_width else block_width;
            const copies: View(T) = try .allocColumns(&scratch, c.rows, @min(width, sequence.taus.len));
            const storage = try scratch.alloc(Block(T).Storage, 1);
            if (use == .form) c.setIdentity();
            const count = pool.rangeCount(sequence.taus.len, width);
            for (0..count) |turn| {
                const start = width * if (use == .adjoint) turn else count - 1 - turn;
                const v = copies.block(0, 0, c.rows - start, @min(width, sequence.taus.len - start));
                v.copy(sequence.vectors.block(start, start, v.rows, v.cols));
                for (0..v.cols) |j| {
                    @memset(v.column(j)[0..j], scalar.of(T, 0));
                    v.at(j, j).* = scalar.of(T, 1);
                }
                const block: Block(T) = .form(work, v, sequence.taus[start..][0..v.cols], &storage[0]);
                block.apply(work, use == .adjoint, c.from(start, if (use == .form) @min(start, c.cols) else 0));
            }
        }
    };
}
