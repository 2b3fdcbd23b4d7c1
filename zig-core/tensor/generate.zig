//! Seeded random tensors with a given number of distinct entries.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const pool = @import("../runtime/pool.zig");
const random = @import("../runtime/random.zig");
const DType = @import("../storage/dtype.zig").DType;
const Index = @import("../storage/dtype.zig").Index;
const Reals = @import("columns.zig").Reals;
const select = @import("algebra/select.zig");
const sort = @import("sort.zig");
const sparse_tensor = @import("sparse_tensor.zig");
const SparseTensor = sparse_tensor.SparseTensor;
const Error = errors.Error;

const max_rounds = 24;

/// In each mode, index i is drawn with a chance near (i + 1)^-exponent, so an exponent of 0 is uniform.
pub const GenerateOptions = extern struct { order: u32, dtype: DType, nnz: u64, seed: u64, exponent: f64, shape: [sparse_tensor.max_order]u64 };

/// Overwrites `out`. Values are uniform on (0, 1].
pub fn generate(out: *SparseTensor, options: *const GenerateOptions) Error!void {
    try sparse_tensor.checkShape(options.order, &options.shape);
    var drawn: SparseTensor = .empty(options.shape[0..options.order], .{ .dtype = options.dtype });
    defer drawn.deallocate();
    try drawn.checkHeader();
    var cells: u64 = 1;
    for (drawn.sizes()) |size| cells *|= size;
    if (options.nnz > cells) return errors.fail(@src(), .bad_value, "Cannot place {d} nonzeros in {d} cells", .{ options.nnz, cells });
    if (!(options.exponent >= 0 and options.exponent <= 16)) return errors.fail(@src(), .bad_value, "Expected an exponent from 0 to 16, found {e}", .{options.exponent});
    try memory.checkFits(options.nnz *| (2 * options.order * @sizeOf(Index) + 32), "a random tensor");
    if (options.exponent == 0 and options.nnz > cells / 2) {
        try drawn.resize(cells);
        pool.forRanges(cells, pool.streaming_grain, &drawn, listCells);
    } else try drawEnough(&drawn, options);
    try select.sample(out, &drawn, .{ .count = options.nnz, .seed = options.seed });
    pool.forRanges(out.nnz(), pool.streaming_grain, Draw{ .tensor = out, .options = options, .first = 0, .round = max_rounds }, Draw.values);
}

fn listCells(tensor: *SparseTensor, range: pool.Range) void {
    for (range.start..range.end) |cell| {
        var rest = cell;
        for (1..tensor.order + 1) |from_last| {
            const mode = tensor.order - from_last;
            tensor.coordinates(mode)[cell] = @intCast(rest % tensor.shape[mode]);
            rest /= tensor.shape[mode];
        }
    }
}

/// A round draws what is missing, divided by the share of the last round's draws that were new.
fn drawEnough(drawn: *SparseTensor, options: *const GenerateOptions) Error!void {
    var count = options.nnz;
    for (0..max_rounds) |round| {
        const before = drawn.nnz();
        try drawn.resize(before + count);
        try drawn.values.map().fill(&@as(f64, 0));
        pool.forRanges(count, 1 << 12, Draw{ .tensor = drawn, .options = options, .first = before, .round = round }, Draw.indices);
        _ = try sort.sumDuplicates(drawn);
        if (drawn.nnz() >= options.nnz) return;
        const needed = (options.nnz - drawn.nnz()) *| count / (drawn.nnz() - before + 1);
        count = @min(needed +| needed / 4 +| 64, 2 * options.nnz + 4096);
    }
    return errors.fail(@src(), .bad_value, "Found only {d} of {d} distinct cells at exponent {d}; lower it, or ask for fewer nonzeros", .{ drawn.nnz(), options.nnz, options.exponent });
}

const Draw = struct {
    tensor: *const SparseTensor,
    options: *const GenerateOptions,
    first: usize,
    round: usize,

    fn stream(draw: Draw, mode: usize) u64 {
        return random.bitsAt(random.mix(draw.options.seed), draw.round * sparse_tensor.max_order + mode);
    }

    /// A power law inverts the distribution of the density x^−exponent on [1, size + 1).
    fn indices(draw: Draw, range: pool.Range) void {
        const power = 1 - draw.options.exponent;
        for (draw.tensor.sizes(), 0..) |size, mode| {
            const seed = draw.stream(mode);
            const span = @log(@as(f64, @floatFromInt(size + 1)));
            const top = std.math.expm1(power * span);
            for (draw.tensor.coordinates(mode)[draw.first..][range.start..range.end], range.start..) |*index, position| {
                if (power == 1) {
                    index.* = @intCast(@as(u128, random.bitsAt(seed, position)) * size >> 64);
                    continue;
                }
                const share = 1 - random.uniformAt(seed, position);
                const logarithm = if (power == 0) share * span else std.math.log1p(share * top) / power;
                index.* = @intCast(@min(size - 1, std.math.lossyCast(u64, @exp(logarithm) - 1)));
            }
        }
    }

    fn values(draw: Draw, range: pool.Range) void {
        const out: Reals = .of(draw.tensor.values.map());
        const seed = draw.stream(0);
        for (range.start..range.end) |entry| out.set(entry, random.uniformAt(seed, entry));
    }
};
