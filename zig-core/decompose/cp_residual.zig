//! ‖X − M‖² = ‖X‖² − 2⟨X, M⟩ + ‖M‖² for a CP model M. The terms cancel as the fit nears 1, and in
//! the tensor's own precision the fit then keeps only half its digits. This sums them with twice
//! as many.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const pool = @import("../runtime/pool.zig");
const simd = @import("../runtime/simd.zig");
const Index = @import("../storage/dtype.zig").Index;
const MatrixData = @import("../dense/matrix.zig").MatrixData;
const entry_walk = @import("../tensor/entry_walk.zig");
const sort = @import("../tensor/sort.zig");
const SparseTensor = @import("../tensor/sparse_tensor.zig").SparseTensor;
const cp_columns = @import("cp_columns.zig");
const Scaling = @import("cp_arrange.zig").Scaling;
const Source = @import("cp_problem.zig").Source;
const powerBelowInverse = @import("cp_range.zig").powerBelowInverse;
const Extended = @import("extended.zig").Extended;
const Error = errors.Error;

const lanes = simd.row_multiple;
const max_parts = 256;

/// Says when the plain sum is too rough, so that an ordinary iteration pays nothing.
pub fn Noise(comptime T: type) type {
    return struct {
        /// How far the plain sum may be off, per unit of its terms. Null until it has been checked.
        level: ?f64 = null,

        /// Rounding in long sums may reach this much of the terms.
        const suspect = if (T == f32) 1e-2 else 1e-11;
        /// The error that the fit may have.
        const allowed = if (T == f32) 1e-5 else 1e-12;

        /// `square` is the plain ‖X − M‖², and `terms` the size of what cancelled, both over ‖X‖².
        pub fn hides(noise: @This(), square: f64, terms: f64) bool {
            if (square > suspect * terms) return false;
            const level = noise.level orelse return true;
            return level * terms > 2 * allowed * @sqrt(@max(0, square));
        }

        pub fn observe(noise: *@This(), difference: f64, terms: f64) void {
            const least = 2 * std.math.floatEps(T);
            noise.level = @max(noise.level orelse least, 2 * @abs(difference) / terms);
        }
    };
}

/// A tensor and its factors on the host, or one rank's part of them.
pub const Operands = struct {
    source: Source,
    /// The rows that the tensor's indices name.
    factors: []const MatrixData,
    /// The rows that count toward ‖M‖ here.
    owned: []const MatrixData,
    sumOverRanks: ?*const fn ([]f64) Error!void = null,
};

/// ‖X − M‖² / ‖X‖², where `model.scale` is ‖X‖.
pub fn relativeSquare(comptime T: type, operands: Operands, model: Scaling) Error!f64 {
    const Row = Extended(T, lanes);
    const Number = Extended(T, 1);
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const rank = model.weights.len;
    const width = simd.paddedWidth(rank);
    const chunks = width / lanes;

    // Powers of two bring the tensor and each column to a norm just below 1, and round nothing.
    const value_scale = powerBelowInverse(model.scale);
    const scales = try scratch.zeros(f64, operands.factors.len * width);
    const weights = try scratch.zeros(f64, width);
    for (weights[0..rank], model.weights, 0..) |*weight, relative, column| {
        weight.* = relative * (model.scale * value_scale);
        for (model.lengths, 0..) |lengths, mode| {
            const scale = powerBelowInverse(lengths[column]);
            scales[mode * width + column] = scale;
            weight.* = if (lengths[column] == 0) 0 else weight.* / (lengths[column] * scale);
        }
    }

    // ‖M‖² = Σ (w wᵀ ∘ AᵀA ∘ BᵀB ∘ ⋯)
    const terms = try scratch.alloc(Row, rank * chunks);
    const gram = try scratch.alloc(Row, rank * chunks);
    for (terms, 0..) |*term, at| {
        const across: Row = .{ .high = simd.load(lanes, weights[at % chunks * lanes ..]) };
        term.* = across.times(.splat(weights[at / chunks]));
    }
    for (operands.owned, 0..) |*factor, mode| {
        const job: Gram(Row) = .{
            .factor = factor,
            .scales = scales[mode * width ..][0..width],
            .out = gram,
        };
        pool.Team.forWork(factor.rows * rank * width).run(rank, job, Gram(Row).sumRow);
        if (operands.sumOverRanks) |sum| try sumExactly(Row, gram, sum);
        for (terms, gram) |*term, entry| term.* = term.times(entry);
    }
    var model_square: Row = .zero;
    for (terms) |term| model_square = model_square.plus(term);

    var spare: SparseTensor = .{};
    defer spare.deallocate();
    var source = operands.source;
    if (source == .coo) source = .{ .coo = try sort.distinct(source.coo, &spare) };
    const nnz = source.values().size;
    const job: Entries(T) = .{
        .source = source,
        .factors = operands.factors,
        .scales = scales,
        .weights = weights,
        .value_scale = value_scale,
        .parts = try scratch.alloc(Number, std.math.clamp(nnz >> 10, 1, max_parts)),
    };
    pool.Team.forWork(nnz * width).run(job.parts.len, &job, Entries(T).sumPart);
    var rest = [1]Number{.zero};
    for (job.parts) |part| rest[0] = rest[0].plus(part);
    if (operands.sumOverRanks) |sum| try sumExactly(Number, &rest, sum);
    const norm = model.scale * value_scale;
    return rest[0].plus(model_square.total()).rounded() / (norm * norm);
}

fn Gram(comptime Row: type) type {
    return struct {
        factor: *const MatrixData,
        scales: []const f64,
        out: []Row,

        fn sumRow(job: @This(), column: usize, _: usize) void {
            const width = job.scales.len;
            for (job.out[column * width / lanes ..][0 .. width / lanes], 0..) |*out, chunk| {
                const scales = simd.load(lanes, job.scales[chunk * lanes ..]);
                var sum: Row = .zero;
                for (0..job.factor.rows) |row| {
                    const own = cp_columns.item(job.factor, row, column).get() * job.scales[column];
                    const others = cp_columns.load(job.factor, row * width + chunk * lanes);
                    sum = sum.plus(Row.times(.splat(own), .{ .high = others * scales }));
                }
                out.* = sum;
            }
        }
    };
}

/// Each part is Σ x² − 2 Σ x · m over its entries.
fn Entries(comptime T: type) type {
    return struct {
        source: Source,
        factors: []const MatrixData,
        scales: []const f64,
        weights: []const f64,
        value_scale: f64,
        parts: []Number,

        const Self = @This();
        const Row = Extended(T, lanes);
        const Number = Extended(T, 1);

        fn sumPart(job: *const Self, part: usize, _: usize) void {
            var sums: Sums = .{ .job = job };
            const own: entry_walk.Part = .{ .number = part, .count = job.parts.len };
            switch (job.source) {
                inline else => |tensor| entry_walk.walk(tensor, own, &sums),
            }
            job.parts[part] = sums.squares.plus(sums.products.total().times(.splat(-2)));
        }

        const Sums = struct {
            job: *const Self,
            squares: Number = .zero,
            products: Row = .zero,

            pub fn visit(sums: *Sums, cell: []const Index, stored: f64) void {
                const job = sums.job;
                const width = job.weights.len;
                const value = stored * job.value_scale;
                sums.squares = sums.squares.plus(Number.times(.splat(value), .splat(value)));
                var column: usize = 0;
                while (column < width) : (column += lanes) {
                    var term: Row = .{ .high = simd.load(lanes, job.weights[column..]) };
                    for (job.factors, cell, 0..) |*factor, index, mode| {
                        const row = cp_columns.load(factor, index * width + column);
                        const scales = simd.load(lanes, job.scales[mode * width + column ..]);
                        term = term.times(.{ .high = row * scales });
                    }
                    sums.products = sums.products.plus(term.times(.splat(value)));
                }
            }
        };
    };
}

/// Sums numbers of about unit size over the ranks. Multiples of 2⁻⁴⁶ add without rounding, so each
/// number goes as one of those and a small remainder.
fn sumExactly(
    comptime Number: type,
    numbers: []Number,
    sum: *const fn ([]f64) Error!void,
) Error!void {
    const steps: Number.Plain = @splat(0x1p46);
    for (numbers) |*number| {
        const coarse = @trunc(number.high * steps) / steps;
        const remainder = number.high - coarse + number.low;
        number.* = .{ .high = coarse, .low = remainder };
    }
    try sum(@ptrCast(numbers));
    for (numbers) |*number| {
        const parts = number.*;
        number.* = Number.plus(.{ .high = parts.high }, .{ .high = parts.low });
    }
}
