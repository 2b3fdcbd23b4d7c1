//! MTTKRP on COO and HiCOO. cuda/row_sums.cu says how the kernel works.

const errors = @import("../runtime/errors.zig");
const rangeCount = @import("../runtime/pool.zig").rangeCount;
const Index = @import("../storage/dtype.zig").Index;
const MatrixData = @import("../dense/matrix.zig").MatrixData;
const HicooTensor = @import("../tensor/hicoo_tensor.zig").HicooTensor;
const host = @import("../tensor/mttkrp.zig");
const sparse_tensor = @import("../tensor/sparse_tensor.zig");
const arguments = @import("arguments.zig");
const copy = @import("copy.zig");
const launch = @import("launch.zig");
const Scratch = @import("memory.zig").Scratch;
const operands = @import("operands.zig");
const sort = @import("sort.zig");
const checkTensor = @import("tensor.zig").check;
const max_order = sparse_tensor.max_order;
const SparseTensor = sparse_tensor.SparseTensor;
const Error = errors.Error;

pub fn mttkrp(out: MatrixData, tensor: anytype, factors: [*]const MatrixData, mode: u32) Error!void {
    try checkTensor(tensor);
    var headers: [max_order]MatrixData = undefined;
    for (0..tensor.order) |other| if (other != mode) {
        headers[other] = try operands.resident(factors[other]);
    };
    try host.checkOperands(try operands.resident(out), &try operands.resident(tensor.*), &headers, mode);
    var scratch: Scratch = .{};
    defer scratch.release();
    var inputs: [max_order]MatrixData = undefined;
    for (0..tensor.order) |other| if (other != mode) {
        inputs[other] = try copy.apartFrom(&scratch, factors[other], out);
    };
    const entries: Entries = if (@TypeOf(tensor.*) == HicooTensor) .ofBlocks(tensor) else try .sortedBy(&scratch, tensor, mode);
    try entries.multiply(out, inputs[0..tensor.order], mode);
}

/// A tensor's entries as the kernel reads them.
pub const Entries = struct {
    indices: [max_order]arguments.IndexSource = @splat(.{}),
    values: arguments.Address,
    count: u64,
    /// The mode whose indices ascend.
    sorted_mode: ?u32 = null,
    blocks: ?*const HicooTensor = null,

    pub fn of(tensor: *const SparseTensor) Entries {
        var entries: Entries = .{ .values = tensor.values.data, .count = tensor.nnz(), .sorted_mode = 0 };
        for (0..tensor.order) |mode| entries.indices[mode].indices = tensor.indices[mode].data;
        return entries;
    }

    pub fn ofBlocks(tensor: *const HicooTensor) Entries {
        var entries: Entries = .{ .values = tensor.values.data, .count = tensor.count, .blocks = tensor };
        for (0..tensor.order) |mode| entries.indices[mode] = .{ .indices = tensor.block_indices[mode].data, .elements = tensor.element_indices[mode].data };
        return entries;
    }

    /// A copy in `scratch`, or for mode 0 the tensor's own arrays.
    pub fn sortedBy(scratch: *Scratch, tensor: *const SparseTensor, mode: u32) Error!Entries {
        var entries: Entries = .of(tensor);
        if (mode == 0) return entries;
        var working: Scratch = .{};
        defer working.release();
        const positions = try sort.order(&working, &.{.{ .indices = tensor.indices[mode].data, .size = tensor.shape[mode] }}, entries.count);
        for (entries.indices[0..tensor.order]) |*source| source.indices = try sort.arranged(scratch, source.indices, @sizeOf(Index), positions);
        entries.values = try sort.arranged(scratch, entries.values, try tensor.values.dtype.byteSize(), positions);
        entries.sorted_mode = mode;
        return entries;
    }

    /// out ← the MTTKRP along `mode`. `out` is apart from the other modes' factors.
    pub fn multiply(entries: *const Entries, out: MatrixData, factors: []const MatrixData, mode: usize) Error!void {
        var given: arguments.RowSumArguments = .{ .out = out, .count = entries.count, .values = entries.values, .rows = entries.indices[mode], .is_sorted = @intFromBool(entries.sorted_mode == @as(u32, @intCast(mode))) };
        if (entries.blocks) |tensor| {
            given.block_bits = @intCast(tensor.edges.block_bits);
            given.block_offsets = tensor.block_offsets.data;
            given.block_count = tensor.block_offsets.size - 1;
        }
        for (factors, 0..) |factor, other| if (other != mode) {
            given.factors[given.factor_count] = rowSource(factor, entries.indices[other]);
            given.factor_count += 1;
        };
        try copy.fillReal(out, 0);
        try addRowSums(given);
    }
};

pub fn rowSource(factor: MatrixData, rows: arguments.IndexSource) arguments.RowSource {
    return .{ .rows = rows, .data = factor.data, .stride = factor.stride, .column_stride = factor.column_stride };
}

/// What the teams carry is a shorter problem of the same kind.
pub fn addRowSums(first: arguments.RowSumArguments) Error!void {
    var scratch: Scratch = .{};
    defer scratch.release();
    const sizes = arguments.sizes;
    var given = first;
    while (true) {
        const stretches = rangeCount(given.count, sizes.team_entries);
        const carrying = if (given.is_sorted == 1 and stretches > 1) stretches else 0;
        const carries = try scratch.matrix(given.out.dtype, carrying, given.out.cols);
        given.carries = carries.data;
        given.carry_rows = try scratch.indices(carrying);
        try launch.overTasks(.sum_rows, rangeCount(stretches, sizes.block_threads / sizes.team_lanes) * rangeCount(given.out.cols, sizes.team_lanes), 0, given);
        if (carries.data == null) return;
        const rows = given.carry_rows;
        given = .{ .out = first.out, .count = stretches, .rows = .{ .indices = rows }, .is_sorted = 1, .factor_count = 1 };
        given.factors[0] = rowSource(carries, .{});
    }
}
