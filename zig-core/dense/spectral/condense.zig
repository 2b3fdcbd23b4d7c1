//! Two-sided Householder reductions to tridiagonal and bidiagonal form. Each step needs a product
//! with the whole trailing matrix, so memory traffic is the cost. The rank-two update of one step is
//! therefore delayed, and made in the same pass as the next step's product.

const std = @import("std");
const errors = @import("../../runtime/errors.zig");
const memory = @import("../../runtime/memory.zig");
const pool = @import("../../runtime/pool.zig");
const simd = @import("../../runtime/simd.zig");
const runs = @import("../blas/runs.zig");
const householder = @import("../factor/householder.zig");
const norm = @import("../norm.zig");
const packet = @import("../packet.zig");
const scalar = @import("../scalar.zig");
const View = @import("../view.zig").View;
const Error = errors.Error;

const max_parts = 64;

/// A real matrix with one diagonal beside the main one. `beside[i]` couples i and i + 1.
pub const Band = struct {
    diagonal: []f64,
    beside: []f64,

    pub fn alloc(scratch: *memory.Scratch, order: usize) Error!Band {
        return .{ .diagonal = try scratch.alloc(f64, order), .beside = try scratch.zeros(f64, order) };
    }
};

/// The matrices come from `View.allocColumns` and have elements of about 1 at most.
pub fn Condenser(comptime T: type) type {
    return struct {
        a: View(T),
        /// The delayed update is a[:, j] += pending[0] · factors[0][j] + pending[1] · factors[1][j].
        pending: [2][]T,
        factors: [2][]T,
        /// This step's reflector. Like all vectors here, it is zero outside the trailing rows.
        u: []T,
        /// Each part's share of the product.
        shares: View(T),
        /// The result of each column's product with u.
        dots: []T,
        step: usize = 0,
        parts: usize = 1,
        tau: T = undefined,

        const Self = @This();
        const length = packet.lanes(T);
        const Packet = packet.Packet(T, length);
        const zero = scalar.of(T, 0);

        /// Columns are padded with zeros to whole registers.
        fn init(scratch: *memory.Scratch, a: View(T)) Error!Self {
            const height = std.mem.alignForward(usize, a.rows, length);
            for (0..a.cols) |j| @memset(a.column(j).ptr[a.rows..height], zero);
            return .{
                .a = a,
                .pending = .{ try scratch.zeros(T, height), try scratch.zeros(T, height) },
                .factors = .{ try scratch.zeros(T, a.cols), try scratch.zeros(T, a.cols) },
                .u = try scratch.zeros(T, height),
                .shares = try .alloc(scratch, partsFor(a.rows * a.cols), height),
                .dots = try scratch.zeros(T, a.cols),
            };
        }

        /// Few enough that adding their shares costs little.
        fn partsFor(elements: usize) usize {
            return if (elements < 1 << 13) 1 else std.math.clamp(std.math.floorPowerOfTwo(usize, std.math.sqrt(elements) / 256 + 1), 2, max_parts);
        }

        /// Brings a column up to date from `row` down.
        fn settle(self: *const Self, j: usize, row: usize) []T {
            const column = self.a.column(j)[row..];
            runs.addCombination(T, 2, column, .{ self.factors[0][j], self.factors[1][j] }, .{ self.pending[0][row..].ptr, self.pending[1][row..].ptr });
            return column;
        }

        /// Runs the parts, and returns the sum of their shares.
        fn sweep(self: *Self, elements: usize, comptime body: fn (*const Self, usize, usize) void) []T {
            self.parts = partsFor(elements);
            pool.Team.run(.{ .size = pool.threadCount() }, self.parts, @as(*const Self, self), body);
            const sum = self.shares.row(0);
            for (1..self.parts) |part| runs.addScaled(T, sum[self.step..], scalar.of(T, 1), self.shares.row(part)[self.step..]);
            @memset(sum[0 .. self.step + 1], zero);
            return sum;
        }

        fn clearedShare(self: *const Self, part: usize) []T {
            const share = self.shares.row(part);
            simd.fill(scalar.Real(T), runs.reals(T, share[self.step / length * length ..]), 0);
            return share;
        }

        /// Updates column j from row `first` down, and returns its conjugate times u.
        /// With `symmetric`, rows above `first` are kept at zero, and `share` gains the column times uⱼ.
        inline fn passColumn(self: *const Self, comptime symmetric: bool, j: usize, first: usize, share: [*]T) T {
            const Pass = struct {
                column: [*]T,
                pending: [2][*]const T,
                factors: [2]Packet.Factor,
                u: [*]const T,
                weight: Packet.Factor,
                share: [*]T,

                inline fn updated(pass: @This(), at: usize) Packet.Lanes {
                    return pass.factors[1].multiplyAdd(Packet.load(pass.pending[1] + at), pass.factors[0].multiplyAdd(Packet.load(pass.pending[0] + at), Packet.load(pass.column + at)));
                }

                inline fn use(pass: @This(), at: usize, value: Packet.Lanes, dot: *Packet.Dot) void {
                    Packet.store(pass.column + at, value);
                    dot.add(value, Packet.load(pass.u + at));
                    if (symmetric) Packet.store(pass.share + at, pass.weight.multiplyAdd(value, Packet.load(pass.share + at)));
                }
            };
            const pass: Pass = .{
                .column = self.a.column(j).ptr,
                .pending = .{ self.pending[0].ptr, self.pending[1].ptr },
                .factors = .{ .of(self.factors[0][j]), .of(self.factors[1][j]) },
                .u = self.u.ptr,
                .weight = .of(self.u[j]),
                .share = share,
            };
            const end = self.u.len;
            var dots: [2]Packet.Dot = @splat(.{});
            var at = first / length * length;
            if (symmetric and at < first) {
                const R = scalar.Real(T);
                const is_below = std.simd.iota(R, simd.lanes(R)) >= @as(Packet.Lanes, @splat(@floatFromInt((first - at) * scalar.parts(T))));
                pass.use(at, @select(R, is_below, pass.updated(at), Packet.zero), &dots[1]);
                at += length;
            }
            while (at + 2 * length <= end) : (at += 2 * length) inline for (&dots, 0..) |*dot, part| pass.use(at + part * length, pass.updated(at + part * length), dot);
            if (at < end) pass.use(at, pass.updated(at), &dots[0]);
            dots[0].merge(dots[1]);
            return dots[0].total(true);
        }

        /// Qᴴ · A · Q = band, from the lower triangle of a. Q acts on all rows but the first.
        pub fn tridiagonalise(scratch: *memory.Scratch, a: View(T), band: Band) Error!householder.Sequence(T) {
            const order = a.rows;
            const taus = try scratch.alloc(T, order - 1);
            var self: Self = try .init(scratch, a);
            for (band.diagonal, 0..) |*item, j| item.* = scalar.re(a.get(j, j));
            for (taus, 0..) |*tau, k| {
                const column = self.settle(k, k + 1);
                const reflection = householder.reflect(T, column);
                tau.* = reflection.tau;
                band.beside[k] = reflection.beta;
                self.step = k;
                @memset(self.u[0 .. k + 1], zero);
                @memcpy(self.u[k + 1 .. order], column);
                // w = τ A u − ½ |τ|² (uᴴ A u) u, and then A ← A − u wᴴ − w uᴴ.
                const product = self.sweep(column.len * column.len / 2, passTriangle);
                const w = product[k + 1 .. order];
                for (w, column, self.dots[k + 1 ..], band.diagonal[k + 1 ..]) |*item, u, dot, diagonal| {
                    item.* = scalar.mul(tau.*, scalar.add(scalar.add(item.*, dot), scalar.scale(u, @floatCast(diagonal))));
                }
                runs.addScaled(T, w, scalar.scale(scalar.mul(tau.*, runs.dot(T, w, column, true)), -0.5), column);
                for (w, column, band.diagonal[k + 1 ..], self.factors[0][k + 1 ..], self.factors[1][k + 1 ..]) |item, u, *diagonal, *for_u, *for_w| {
                    diagonal.* -= 2 * scalar.re(scalar.mul(u, scalar.conj(item)));
                    for_u.* = scalar.neg(scalar.conj(item));
                    for_w.* = scalar.neg(scalar.conj(u));
                }
                std.mem.swap([]T, &self.u, &self.pending[0]);
                @memcpy(self.pending[1], product);
            }
            return .{ .vectors = a.block(1, 0, order - 1, order - 1), .taus = taus };
        }

        fn passTriangle(self: *const Self, part: usize, _: usize) void {
            const share = self.clearedShare(part);
            var columns = self.columnsOf(part);
            while (columns.next()) |j| self.dots[j] = self.passColumn(true, j, j + 1, share.ptr);
        }

        /// Parts take turns by eights, which balances a triangle and keeps a column with its thread.
        fn columnsOf(self: *const Self, part: usize) Columns {
            const first = self.step + 1;
            const round = first / (8 * self.parts) * self.parts + part;
            return .{ .at = 8 * round, .first = first, .end = self.a.cols, .skip = 8 * (self.parts - 1) };
        }

        const Columns = struct {
            at: usize,
            first: usize,
            end: usize,
            skip: usize,

            inline fn next(columns: *Columns) ?usize {
                while (columns.at < columns.end) {
                    const j = columns.at;
                    columns.at += if (j % 8 == 7) 1 + columns.skip else 1;
                    if (j >= columns.first) return j;
                }
                return null;
            }
        };

        /// Qᴴ · A · P = band, for rows ≥ cols. Returns Q, and P, which acts on all rows but the first.
        pub fn bidiagonalise(scratch: *memory.Scratch, a: View(T), band: Band) Error![2]householder.Sequence(T) {
            const left_taus = try scratch.alloc(T, a.cols);
            const right_taus = try scratch.alloc(T, a.cols - 1);
            const right: View(T) = try .allocColumns(scratch, a.cols - 1, a.cols - 1);
            var self: Self = try .init(scratch, a);
            for (left_taus, 0..) |*tau, k| {
                const column = self.settle(k, k);
                const left = householder.reflect(T, column);
                tau.* = left.tau;
                band.diagonal[k] = left.beta;
                if (k + 1 == a.cols) break;
                self.step = k;
                self.tau = left.tau;
                @memset(self.u[0..k], zero);
                @memcpy(self.u[k..a.rows], column);
                // Hᴴ A = A − u yᴴ. Its row k is zᴴ, and the sweep also sums A z.
                const product = self.sweep(column.len * (a.cols - k), passRectangle);
                const y = self.dots[k + 1 ..];
                const v = right.column(k)[k..];
                for (v, y, k + 1..) |*z, item, j| z.* = scalar.sub(scalar.conj(a.get(k, j)), item);
                // A z has lost its digits to underflow where z is this small, and z is then negligible.
                if (norm.onCaller(scalar.Real(T), runs.reals(T, v)) < scalar.tiny(T)) @memset(v, zero);
                const reflection = householder.reflect(T, v);
                right_taus[k] = reflection.tau;
                band.beside[k] = reflection.beta;
                // x = σ (A − u yᴴ) v, where v = (z − β e₀) / (z₀ − β) and σ = (β − z₀) / β.
                const x = product[k + 1 .. a.rows];
                if (scalar.equals(reflection.tau, 0)) @memset(x, zero) else {
                    runs.divide(T, x, scalar.of(T, -reflection.beta));
                    const along_u = scalar.neg(scalar.mul(reflection.tau, runs.dot(T, y, v, true)));
                    runs.addCombination(T, 2, x, .{ scalar.of(T, 1), along_u }, .{ a.column(k + 1)[k + 1 ..].ptr, column[1..].ptr });
                }
                for (y, v, self.factors[0][k + 1 ..], self.factors[1][k + 1 ..]) |from_left, from_right, *for_u, *for_x| {
                    for_u.* = scalar.neg(scalar.conj(from_left));
                    for_x.* = scalar.neg(scalar.conj(from_right));
                }
                std.mem.swap([]T, &self.u, &self.pending[0]);
                @memcpy(self.pending[1], product);
            }
            return .{ .{ .vectors = a, .taus = left_taus }, .{ .vectors = right, .taus = right_taus } };
        }

        fn passRectangle(self: *const Self, part: usize, _: usize) void {
            const first = self.step / length * length;
            const share = self.clearedShare(part)[first..];
            var columns = self.columnsOf(part);
            while (columns.next()) |j| {
                const y = scalar.mul(self.tau, self.passColumn(false, j, first, undefined));
                self.dots[j] = y;
                runs.addCombination(T, 1, share, .{scalar.sub(scalar.conj(self.a.at(self.step, j).*), y)}, .{self.a.column(j).ptr + first});
            }
        }
    };
}
