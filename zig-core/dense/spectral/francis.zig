//! A = Z · H · Zᴴ, where H is triangular but for 2×2 blocks on its diagonal. A real matrix stays real.
//! The matrices have contiguous rows, and Z is kept as Zᴴ so that it changes by rows too.

const std = @import("std");
const errors = @import("../../runtime/errors.zig");
const memory = @import("../../runtime/memory.zig");
const gemm = @import("../blas/gemm.zig");
const Workspace = @import("../blas/workspace.zig").Workspace;
const householder = @import("../factor/householder.zig");
const packet = @import("../packet.zig");
const scalar = @import("../scalar.zig");
const View = @import("../view.zig").View;
const refuseToConverge = @import("band_blocks.zig").refuseToConverge;
const isolate = @import("isolate.zig");
const Error = errors.Error;
const Wide = scalar.Complex(f64);

/// After this many sweeps on one block, a coupling need only be small beside the diagonal.
const patience = 8;

/// The eigenvalues of [a b; c d]. The first has the eigenvector (`gap`, c); the second is nearer to d.
pub const Pair = struct {
    values: [2]Wide,
    gap: Wide,

    pub fn of(comptime T: type, block: View(T)) Pair {
        const size = @max(scalar.roughAbs(block.get(0, 0)), scalar.roughAbs(block.get(0, 1)), scalar.roughAbs(block.get(1, 0)), scalar.roughAbs(block.get(1, 1)), 0x1p-120);
        const unit = std.math.ldexp(@as(f64, 1), std.math.ilogb(size));
        var entries: [4]Wide = undefined;
        for (&entries, 0..) |*entry, at| entry.* = scalar.scale(scalar.cast(Wide, block.get(at / 2, at % 2)), 1 / unit);
        const a, const b, const c, const d = entries;
        const half = scalar.scale(scalar.sub(a, d), 0.5);
        const coupling = scalar.mul(b, c);
        var root = scalar.sqrt(scalar.add(scalar.mul(half, half), coupling));
        const agreement = half.re * root.re + half.im * root.im;
        if (agreement < 0 or (agreement == 0 and root.im < 0)) root = scalar.neg(root);
        const gap = scalar.add(half, root);
        const far = scalar.add(d, gap);
        const near = if (!scalar.isComplex(T) and root.im != 0) scalar.conj(far) else if (scalar.equals(gap, 0)) d else scalar.sub(d, scalar.div(coupling, gap));
        return .{ .values = .{ scalar.scale(far, unit), scalar.scale(near, unit) }, .gap = scalar.scale(gap, unit) };
    }
};

/// `h` holds A, with elements of about 1 at most. Without `z_adjoint`, only H's diagonal blocks are kept.
pub fn reduce(comptime T: type, work: Workspace, h: View(T), z_adjoint: ?View(T)) Error!void {
    try toHessenberg(T, work, h, z_adjoint);
    var end = h.rows;
    var sweeps: usize = 0;
    while (end > 0) {
        const first = splitAbove(T, h, end - 1, sweeps < patience);
        if (end - first <= 2) {
            end = first;
            sweeps = 0;
            continue;
        }
        sweeps += 1;
        if (sweeps > 30 * @max(10, h.rows)) return refuseToConverge();
        const active = h.block(first, first, end - first, end - first);
        chaseBulge(T, h, z_adjoint, .{ first, end }, firstColumn(T, active, shiftsFor(T, active, sweeps)));
    }
}

fn toHessenberg(comptime T: type, work: Workspace, h: View(T), z_adjoint: ?View(T)) Error!void {
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const order = h.rows;
    const permutation = try isolate.permute(T, &scratch, h);
    const vectors: View(T) = try .allocColumns(&scratch, order - 1, order -| 2);
    const taus = try scratch.alloc(T, vectors.cols);
    const product: View(T) = .ofColumn(try scratch.alloc(T, order));
    for (taus, 0..) |*tau, k| {
        const v = vectors.block(k, k, order - 1 - k, 1);
        const below = h.block(k + 1, k, v.rows, 1);
        v.copy(below);
        const reflection = householder.reflect(T, v.column(0));
        tau.* = reflection.tau;
        below.fill(scalar.of(T, 0));
        below.at(0, 0).* = scalar.of(T, reflection.beta);
        const row = product.rowRange(0, v.rows).transposed();
        gemm.multiply(T, work, .{ .c = row, .a = v.adjoint(), .b = h.from(k + 1, k + 1), .alpha = scalar.conj(tau.*) });
        gemm.multiply(T, work, .subtracting(h.from(k + 1, k + 1), v, row));
        gemm.multiply(T, work, .{ .c = product, .a = h.from(0, k + 1), .b = v, .alpha = tau.* });
        gemm.multiply(T, work, .subtracting(h.from(0, k + 1), product, v.adjoint()));
    }
    const out = z_adjoint orelse return;
    out.setIdentity();
    if (permutation) |old_indices| for (old_indices, 0..) |old, new| {
        out.at(new, new).* = scalar.of(T, 0);
        out.at(new, old).* = scalar.of(T, 1);
    };
    try householder.Sequence(T).apply(.{ .vectors = vectors, .taus = taus }, work, .adjoint, out.from(1, 0));
}

/// The first row of the unreduced block that ends at `last`.
fn splitAbove(comptime T: type, h: View(T), last: usize, keeps_small_values: bool) usize {
    const floor = @sqrt(std.math.floatMin(scalar.Real(T))) / scalar.epsilon(T);
    var k = last;
    while (k > 0) : (k -= 1) {
        var nearby = scalar.roughAbs(h.get(k - 1, k - 1)) + scalar.roughAbs(h.get(k, k));
        if (nearby <= scalar.epsilon(T)) nearby += scalar.roughAbs(h.get(k - 1, k -| 2)) + scalar.roughAbs(h.get(@min(last, k + 1), k));
        if (scalar.roughAbs(h.get(k, k - 1)) > @max(floor, scalar.epsilon(T) * nearby)) continue;
        const matters = keeps_small_values and scalar.roughAbs(h.get(k, k - 1)) > floor;
        if (matters and movesSmallValue(T, h.from(k - 1, k - 1))) continue;
        h.at(k, k - 1).* = scalar.of(T, 0);
        break;
    }
    return k;
}

/// Dropping c from [a b; c d] moves the eigenvalue near d by b c / (a − d), which in a graded
/// matrix can be all of it (Ahues and Tisseur, 1997).
fn movesSmallValue(comptime T: type, block: View(T)) bool {
    const coupling = @as(f64, scalar.roughAbs(block.get(0, 1))) * scalar.roughAbs(block.get(1, 0));
    const gap: f64 = scalar.roughAbs(scalar.sub(block.get(0, 0), block.get(1, 1)));
    return coupling > scalar.epsilon(T) * gap * scalar.roughAbs(block.get(1, 1));
}

/// Every tenth sweep takes made-up shifts, which break the cycles that permutations fall into.
fn shiftsFor(comptime T: type, active: View(T), sweep: usize) [2]Wide {
    const last = active.rows - 1;
    if (sweep % 10 != 0) {
        const values = Pair.of(T, active.from(last - 1, last - 1)).values;
        return if (scalar.isComplex(T) or values[0].im == 0) .{ values[1], values[1] } else values;
    }
    const row = if (sweep % 20 == 0) 2 else last;
    const size: f64 = scalar.roughAbs(active.get(row, row - 1)) + scalar.roughAbs(active.get(row - 1, row - 2));
    const centre = scalar.cast(Wide, active.get(row, row));
    return .{ scalar.add(centre, .{ .re = 0.75 * size, .im = 0.66 * size }), scalar.add(centre, .{ .re = 0.75 * size, .im = -0.66 * size }) };
}

/// The direction of (H − s₀) · (H − s₁) · e₀.
fn firstColumn(comptime T: type, active: View(T), shifts: [2]Wide) [3]T {
    const corner = scalar.cast(Wide, active.get(0, 0));
    const lead = scalar.sub(corner, shifts[1]);
    const scale = 1 / (scalar.roughAbs(lead) + scalar.roughAbs(active.get(1, 0)));
    const below = scalar.scale(scalar.cast(Wide, active.get(1, 0)), scale);
    return .{
        scalar.cast(T, scalar.add(scalar.mul(scalar.sub(corner, shifts[0]), scalar.scale(lead, scale)), scalar.mul(below, scalar.cast(Wide, active.get(0, 1))))),
        scalar.cast(T, scalar.mul(below, scalar.add(lead, scalar.sub(scalar.cast(Wide, active.get(1, 1)), shifts[0])))),
        scalar.cast(T, scalar.mul(below, scalar.cast(Wide, active.get(2, 1)))),
    };
}

fn chaseBulge(comptime T: type, h: View(T), z_adjoint: ?View(T), range: [2]usize, start: [3]T) void {
    const first, const end = range;
    const kept: [2]usize = if (z_adjoint == null) range else .{ 0, h.rows };
    for (first..end - 1) |k| switch (@min(3, end - k)) {
        inline 2, 3 => |size| {
            var v: [size]T = start[0..size].*;
            if (k > first) for (&v, k..) |*item, i| {
                item.* = h.get(i, k - 1);
            };
            const reflection = householder.reflect(T, &v);
            if (k > first) for (k..k + size) |i| {
                h.at(i, k - 1).* = scalar.of(T, if (i == k) reflection.beta else 0);
            };
            const reflector: Small(T, size) = .{ .v = v, .tau = reflection.tau };
            reflector.applyToRows(h.block(k, k, size, kept[1] - k));
            reflector.applyToColumns(h.block(kept[0], k, @min(end, k + 4) - kept[0], size));
            if (z_adjoint) |z| reflector.applyToRows(z.rowRange(k, k + size));
        },
        else => unreachable,
    };
}

/// A reflector of two or three elements.
pub fn Small(comptime T: type, comptime size: usize) type {
    return struct {
        v: [size]T,
        tau: T,

        /// a ← Hᴴ · a
        pub noinline fn applyToRows(reflector: @This(), a: View(T)) void {
            var at: usize = 0;
            inline for (.{ packet.lanes(T), 1 }) |length| {
                const Packet = packet.Packet(T, length);
                var gather: [size]Packet.Factor = undefined;
                var scatter: [size]Packet.Factor = undefined;
                inline for (&gather, &scatter, reflector.v) |*from, *to, item| {
                    from.* = .of(scalar.conj(item));
                    to.* = .of(scalar.neg(scalar.mul(scalar.conj(reflector.tau), item)));
                }
                while (at + length <= a.cols) : (at += length) {
                    var rows: [size]Packet.Lanes = undefined;
                    inline for (&rows, 0..) |*row, i| row.* = Packet.load(a.row(i).ptr + at);
                    var sum = rows[0];
                    inline for (gather[1..], rows[1..]) |factor, row| sum = factor.multiplyAdd(row, sum);
                    inline for (scatter, rows, 0..) |factor, row, i| Packet.store(a.row(i).ptr + at, factor.multiplyAdd(sum, row));
                }
            }
        }

        /// a ← a · H
        pub noinline fn applyToColumns(reflector: @This(), a: View(T)) void {
            const Packet = packet.Packet(T, 1);
            var gather: [size]Packet.Factor = undefined;
            var scatter: [size]Packet.Factor = undefined;
            inline for (&gather, &scatter, reflector.v) |*from, *to, item| {
                from.* = .of(item);
                to.* = .of(scalar.neg(scalar.mul(reflector.tau, scalar.conj(item))));
            }
            for (0..a.rows) |i| {
                const row = a.row(i).ptr;
                var sum = Packet.load(row);
                inline for (gather[1..], 1..) |factor, j| sum = factor.multiplyAdd(Packet.load(row + j), sum);
                inline for (scatter, 0..) |factor, j| Packet.store(row + j, factor.multiplyAdd(sum, Packet.load(row + j)));
            }
        }
    };
}
