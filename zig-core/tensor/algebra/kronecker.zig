//! Kronecker and Khatri-Rao products: entries at i and j give one at i · (b's size) + j in each mode.

const errors = @import("../../runtime/errors.zig");
const memory = @import("../../runtime/memory.zig");
const pool = @import("../../runtime/pool.zig");
const Index = @import("../../storage/dtype.zig").Index;
const Columns = @import("../columns.zig").Columns;
const Matches = @import("../groups.zig").Matches;
const runs = @import("../runs.zig");
const sort = @import("../sort.zig");
const SparseTensor = @import("../sparse_tensor.zig").SparseTensor;
const Error = errors.Error;

/// With `shares_last`, only entries with the same index in the last mode are paired, and they keep it.
pub fn multiply(out: *SparseTensor, a: *const SparseTensor, b: *const SparseTensor, shares_last: bool) Error!void {
    inline for (.{ a, b }) |operand| try operand.checkHeader();
    if (a.order != b.order) return errors.fail(@src(), .shape_mismatch, "Expected tensors of one order, found {d} and {d}", .{ a.order, b.order });
    const spread = a.order - @intFromBool(shares_last);
    var shape = a.shape;
    for (0..spread) |mode| shape[mode] *|= b.shape[mode];
    var result = try out.blank(shape[0..a.order], a.values.dtype);
    errdefer result.deallocate();
    {
        var scratch: memory.Scratch = .{};
        defer scratch.release();
        const shared: []const u32 = if (shares_last) &.{spread} else &.{};
        const matches: Matches = try .init(&scratch, .{ .tensor = a, .modes = shared }, .{ .tensor = b, .modes = shared });
        const offsets = try scratch.alloc(u64, a.nnz() + 1);
        offsets[0] = 0;
        for (0..a.nnz()) |entry| offsets[entry + 1] = offsets[entry] +| (matches.of(entry)[1] - matches.of(entry)[0]);
        try memory.checkFits(offsets[a.nnz()] *| (a.order * @sizeOf(Index) + 24), "the product and its sorting");
        try result.resize(offsets[a.nnz()]);
        const job: Job = .{ .out = .of(&result), .a = .of(a), .b = .of(b), .sizes = b.shape[0..spread], .matches = matches, .offsets = offsets };
        pool.forRanges(result.nnz(), pool.streaming_grain, &job, Job.run);
    }
    _ = try sort.sumDuplicates(&result);
    out.* = result;
}

const Job = struct {
    out: Columns,
    a: Columns,
    b: Columns,
    sizes: []const u64,
    matches: Matches,
    /// Where the products of each entry of a start.
    offsets: []const u64,

    fn run(job: *const Job, range: pool.Range) void {
        var left = runs.firstFrom(job.offsets, 0, range.start + 1) - 1;
        for (range.start..range.end) |at| {
            while (job.offsets[left + 1] <= at) left += 1;
            const right = job.matches.partners[job.matches.of(left)[0] + at - job.offsets[left]];
            for (job.sizes, 0..) |size, mode| job.out.indices[mode][at] = @intCast(job.a.indices[mode][left] * size + job.b.indices[mode][right]);
            for (job.sizes.len..job.a.order) |mode| job.out.indices[mode][at] = job.a.indices[mode][left];
            job.out.values.set(at, job.a.values.get(left) * job.b.values.get(right));
        }
    }
};
