//! Unfolds a tensor into a sparse matrix.

const errors = @import("../../runtime/errors.zig");
const memory = @import("../../runtime/memory.zig");
const pool = @import("../../runtime/pool.zig");
const Index = @import("../../storage/dtype.zig").Index;
const assemble = @import("../../sparse/assemble.zig").assemble;
const SparseMatrix = @import("../../sparse/matrix.zig").SparseMatrix;
const Triplets = @import("../../sparse/triplets.zig").Triplets;
const Groups = @import("../groups.zig").Groups;
const sparse_tensor = @import("../sparse_tensor.zig");
const SparseTensor = sparse_tensor.SparseTensor;
const Error = errors.Error;

/// `mode` goes on the rows, or with `transpose` 1 on the columns. With `compact` 1, the other side
/// has only the fibres that hold an entry.
pub const UnfoldOptions = extern struct { mode: u32, transpose: u32 = 0, compact: u32 = 0 };

/// The other modes follow `mode` in cyclic order, and the last varies fastest.
pub fn matricize(out: *SparseMatrix, tensor: *const SparseTensor, options: UnfoldOptions) Error!void {
    try tensor.checkHeader();
    try sparse_tensor.checkMode(options.mode, tensor.order);
    var storage: [sparse_tensor.max_order]u32 = undefined;
    const others = storage[0 .. tensor.order - 1];
    var fibres: u64 = 1;
    for (others, 1..) |*mode, distance| {
        mode.* = @intCast((options.mode + distance) % tensor.order);
        fibres *|= tensor.shape[mode.*];
    }
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const groups: ?Groups = if (options.compact == 1) try .init(&scratch, tensor, others) else null;
    if (groups) |found| fibres = found.count();
    if (fibres > sparse_tensor.max_mode_size)
        return errors.fail(@src(), .bad_length, "Unfolding mode {d} of the shape {any} passes the index limit of {d}; the compact option leaves out the empty fibres", .{ options.mode, tensor.sizes(), sparse_tensor.max_mode_size });
    const numbers = try scratch.alloc(Index, tensor.nnz());
    if (groups) |found| found.number(Index, numbers) else pool.forRanges(numbers.len, pool.streaming_grain, Job{ .tensor = tensor, .modes = others, .numbers = numbers }, Job.run);
    const triplets: Triplets = .{ .shape = .{ tensor.shape[options.mode], fibres }, .rows = tensor.coordinates(options.mode), .columns = numbers, .values = .of(tensor.values) };
    return assemble(out, if (options.transpose == 1) triplets.transposed() else triplets);
}

const Job = struct {
    tensor: *const SparseTensor,
    modes: []const u32,
    numbers: []Index,

    fn run(job: Job, range: pool.Range) void {
        const numbers = job.numbers[range.start..range.end];
        @memset(numbers, 0);
        for (job.modes) |mode| {
            const size: Index = @intCast(job.tensor.shape[mode]);
            for (numbers, job.tensor.coordinates(mode)[range.start..range.end]) |*number, index| number.* = number.* * size + index;
        }
    }
};
