//! Between coordinate tensors and semi-sparse or dense ones.

const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const pool = @import("../runtime/pool.zig");
const Array = @import("../storage/array.zig").Array;
const DataMap = @import("../storage/data_map.zig").DataMap;
const Index = @import("../storage/dtype.zig").Index;
const columns = @import("columns.zig");
const ModeList = @import("mode_list.zig").ModeList;
const Sorter = @import("sparse_tensor.zig").Sorter;
const runs = @import("runs.zig");
const SemiSparseTensor = @import("semi_tensor.zig").SemiSparseTensor;
const sort = @import("sort.zig");
const sparse_tensor = @import("sparse_tensor.zig");
const SparseTensor = sparse_tensor.SparseTensor;
const Columns = columns.Columns;
const Error = errors.Error;

/// Overwrites `out` with the fibres along `dense_modes` that hold an entry, in lexicographic order.
pub fn fromEntries(out: *SemiSparseTensor, given: *const SparseTensor, dense_modes: u32) Error!void {
    var spare: SparseTensor = .{};
    defer spare.deallocate();
    const tensor = try sort.distinct(given, &spare);
    var result: SemiSparseTensor = try .blank(tensor.sizes(), dense_modes, out.values.sibling(tensor.values.dtype));
    errdefer result.deallocate();
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    var sorter: Sorter = try .init(&scratch, tensor);
    var offsets: Array = .{ .dtype = .u64 };
    defer offsets.deallocate();
    try runs.sortIntoFibres(&sorter, result.sparseModes().items(), &offsets, &result.indices);
    try result.allocateValues(offsets.size - 1);
    const job: Scatter = .{ .sorter = &sorter, .offsets = offsets.items(u64), .dense = .outside(~dense_modes, tensor.order), .stride = result.stride, .out = .of(result.values.map()) };
    pool.forRanges(tensor.nnz(), pool.streaming_grain, &job, Scatter.run);
    out.* = result;
}

/// Every cell, with the last mode varying fastest.
pub fn toDense(out: DataMap, given: *const SparseTensor) Error!void {
    var spare: SparseTensor = .{};
    defer spare.deallocate();
    const tensor = try sort.distinct(given, &spare);
    try tensor.checkSameDType(out.dtype);
    try checkCells(out, tensor.sizes());
    try out.fill(&@as(f64, 0));
    const unsorted: Sorter = .{ .tensor = tensor, .team = undefined, .words = &.{}, .spare = &.{}, .counts = &.{}, .position_bits = 0 };
    const job: Scatter = .{ .sorter = &unsorted, .offsets = &.{ 0, tensor.nnz() }, .dense = .outside(0, tensor.order), .stride = 0, .out = .of(out) };
    pool.forRanges(tensor.nnz(), pool.streaming_grain, &job, Scatter.run);
}

pub fn checkCells(map: DataMap, shape: []const u64) Error!void {
    _ = try map.bytes();
    var cells: u64 = 1;
    for (shape) |size| cells *|= size;
    if (map.size != cells) return errors.fail(@src(), .shape_mismatch, "Expected {d} cells for the shape {any}, found {d}", .{ cells, shape, map.size });
}

const Scatter = struct {
    sorter: *const Sorter,
    offsets: []const u64,
    dense: ModeList,
    stride: usize,
    out: columns.Reals,

    fn run(job: *const Scatter, range: pool.Range) void {
        const source: Columns = .of(job.sorter.tensor);
        var fibre = runs.firstFrom(job.offsets, 0, range.start + 1) - 1;
        for (range.start..range.end) |rank| {
            fibre += @intFromBool(rank == job.offsets[fibre + 1]);
            const entry = job.sorter.source(rank);
            var cell: usize = 0;
            for (job.dense.items()) |mode| cell = cell * job.sorter.tensor.shape[mode] + source.indices[mode][entry];
            job.out.set(fibre * job.stride + cell, source.values.get(entry));
        }
    }
};

/// Overwrites `out` with the cells that are not zero.
pub fn toEntries(out: *SparseTensor, tensor: *const SemiSparseTensor) Error!void {
    try tensor.checkHeader();
    return gatherCells(out, tensor);
}

pub fn fromDense(out: *SparseTensor, values: DataMap, shape: []const u64) Error!void {
    try sparse_tensor.checkSizes(shape);
    try checkCells(values, shape);
    if (values.dtype != .f64 and values.dtype != .f32) return errors.fail(@src(), .dtype_mismatch, "Expected dtype f64 or f32, found {s}", .{values.dtype.name()});
    var whole: SemiSparseTensor = try .blank(shape, ~@as(u32, 0) >> @intCast(32 - shape.len), .{ .dtype = values.dtype });
    whole.fibres = 1;
    whole.values.data = values.data;
    return gatherCells(out, &whole);
}

fn gatherCells(out: *SparseTensor, tensor: *const SemiSparseTensor) Error!void {
    var result = try out.blank(tensor.sizes(), tensor.values.dtype);
    errdefer result.deallocate();
    const count = tensor.fibres * tensor.cells();
    try columns.produce(&result, .forWork(count), count, tensor, emitCells);
    _ = try sort.sumDuplicates(&result);
    out.* = result;
}

fn emitCells(tensor: *const SemiSparseTensor, range: pool.Range, sink: *columns.Sink) void {
    const source: Columns = .of(tensor);
    const sparse = tensor.sparseModes();
    const dense: ModeList = .outside(~tensor.dense_modes, tensor.order);
    const cells = tensor.cells();
    var fibre = range.start / cells;
    var cell = range.start % cells;
    for (range.start..range.end) |_| {
        const value = source.values.get(fibre * tensor.stride + cell);
        if (value != 0) if (sink.put(value)) |at| {
            for (sparse.items()) |mode| sink.out.?.indices[mode][at] = source.indices[mode][fibre];
            var rest = cell;
            for (1..dense.count + 1) |from_last| {
                const mode = dense.modes[dense.count - from_last];
                sink.out.?.indices[mode][at] = @as(Index, @intCast(rest % tensor.shape[mode]));
                rest /= tensor.shape[mode];
            }
        };
        cell += 1;
        if (cell < cells) continue;
        cell = 0;
        fibre += 1;
    }
}
