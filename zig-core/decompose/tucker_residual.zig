//! ‖X − M‖² = ‖X‖² − 2⟨X, M⟩ + ‖M‖² for a Tucker model M, with twice the digits of its dtype,
//! because the terms cancel as the fit nears 1.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const pool = @import("../runtime/pool.zig");
const Index = @import("../storage/dtype.zig").Index;
const MatrixData = @import("../dense/matrix.zig").MatrixData;
const entry_walk = @import("../tensor/entry_walk.zig");
const checkFactor = @import("../tensor/mttkrp.zig").checkFactor;
const sparse_tensor = @import("../tensor/sparse_tensor.zig");
const Extended = @import("extended.zig").Extended;
const TuckerTensor = @import("tucker.zig").TuckerTensor;
const SparseTensor = sparse_tensor.SparseTensor;
const max_order = sparse_tensor.max_order;
const Error = errors.Error;

const max_parts = 256;

/// For a tensor without duplicates, whose norm is near 1. Sorted entries are quickest.
pub fn square(model: *const TuckerTensor, tensor: *const SparseTensor) Error!f64 {
    try model.check();
    try tensor.checkHeader();
    if (tensor.order != model.order or model.core.size == 0) {
        return errors.fail(@src(), .shape_mismatch, "Expected a core of the tensor's order", .{});
    }
    for (model.factors[0..model.order], tensor.sizes(), 0..) |factor, size, mode| {
        try checkFactor(factor, mode, size, factor.cols, tensor.values.dtype);
    }
    return model.core.dtype.withReal(squareOf, .{ model, tensor });
}

fn squareOf(comptime T: type, model: *const TuckerTensor, tensor: *const SparseTensor) Error!f64 {
    const Number = Extended(T, 1);
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const factors = model.factors[0..model.order];
    const core = try scratch.alloc(Number, model.core.size);
    for (core, model.core.items(T)) |*cell, value| cell.* = .splat(value);

    var space: usize = 0;
    var cells = core.len;
    for (factors) |factor| {
        cells /= factor.cols;
        space += cells;
    }
    const team: pool.Team = .forWork(tensor.nnz() *| core.len);
    const job: Entries(T) = .{
        .tensor = tensor,
        .factors = factors,
        .core = core,
        .space = space,
        .spaces = try scratch.alloc(Number, team.size * space),
        .parts = try scratch.alloc(Number, std.math.clamp(tensor.nnz() >> 10, 1, max_parts)),
    };
    team.run(job.parts.len, &job, Entries(T).sumPart);
    var total = try modelSquare(T, &scratch, core, factors);
    for (job.parts) |part| total = total.plus(part);
    return total.rounded();
}

/// ⟨G, G ×₀ AᵀA ×₁ BᵀB ⋯⟩. Each product takes the first mode away and puts it last.
fn modelSquare(
    comptime T: type,
    scratch: *memory.Scratch,
    core: []const Extended(T, 1),
    factors: []const MatrixData,
) Error!Extended(T, 1) {
    const Number = Extended(T, 1);
    const before = try scratch.alloc(Number, core.len);
    const after = try scratch.alloc(Number, core.len);
    @memcpy(after, core);
    for (factors) |factor| {
        @memcpy(before, after);
        @memset(after, .zero);
        const rest = core.len / factor.cols;
        for (0..factor.cols) |r| for (0..factor.cols) |s| {
            var gram: Number = .zero;
            for (0..factor.rows) |row| {
                const own: Number = .splat(factor.at(T, row, r).*);
                gram = gram.plus(own.times(.splat(factor.at(T, row, s).*)));
            }
            for (before[r * rest ..][0..rest], 0..) |cell, at| {
                after[at * factor.cols + s] = after[at * factor.cols + s].plus(gram.times(cell));
            }
        };
    }
    var sum: Number = .zero;
    for (core, after) |cell, image| sum = sum.plus(cell.times(image));
    return sum;
}

/// Each part is Σ x · (x − 2m) over its entries.
fn Entries(comptime T: type) type {
    return struct {
        tensor: *const SparseTensor,
        factors: []const MatrixData,
        core: []const Number,
        /// Each member of the team has `space` numbers for the core as it shrinks.
        space: usize,
        spaces: []Number,
        parts: []Number,

        const Self = @This();
        const Number = Extended(T, 1);

        fn sumPart(job: *const Self, part: usize, member: usize) void {
            var sum: Sum = .{ .job = job, .space = job.spaces[member * job.space ..] };
            entry_walk.walk(job.tensor, .{ .number = part, .count = job.parts.len }, &sum);
            job.parts[part] = sum.total;
        }

        const Sum = struct {
            job: *const Self,
            space: []Number,
            previous: [max_order]?Index = @splat(null),
            total: Number = .zero,

            /// Contracts the core with one row after another. The leading indices that an entry
            /// shares with the one before have been contracted already.
            pub fn visit(sum: *Sum, cell: []const Index, value: f64) void {
                var rest = sum.job.core;
                var free = sum.space;
                var is_shared = true;
                for (sum.job.factors, cell, sum.previous[0..cell.len]) |factor, index, *previous| {
                    const next = free[0 .. rest.len / factor.cols];
                    is_shared = is_shared and previous.* == index;
                    previous.* = index;
                    if (!is_shared) @memset(next, .zero);
                    if (!is_shared) for (0..factor.cols) |column| {
                        const item: Number = .splat(factor.at(T, index, column).*);
                        for (next, rest[column * next.len ..][0..next.len]) |*out, part| {
                            out.* = out.plus(item.times(part));
                        }
                    };
                    rest = next;
                    free = free[next.len..];
                }
                const difference = rest[0].times(.splat(-2)).plus(.splat(value));
                sum.total = sum.total.plus(difference.times(.splat(value)));
            }
        };
    };
}
