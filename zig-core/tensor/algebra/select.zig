//! Parts of a tensor: a box, a random sample, or the same entries without the empty slices.

const errors = @import("../../runtime/errors.zig");
const memory = @import("../../runtime/memory.zig");
const pool = @import("../../runtime/pool.zig");
const Generator = @import("../../runtime/generator.zig").Generator;
const Array = @import("../../storage/array.zig").Array;
const Index = @import("../../storage/dtype.zig").Index;
const index_dtype = @import("../../storage/dtype.zig").index_dtype;
const IndexRange = @import("../../sparse/select.zig").IndexRange;
const columns = @import("../columns.zig");
const Groups = @import("../groups.zig").Groups;
const ModeList = @import("../mode_list.zig").ModeList;
const sort = @import("../sort.zig");
const SparseTensor = @import("../sparse_tensor.zig").SparseTensor;
const max_order = @import("../sparse_tensor.zig").max_order;
const Columns = columns.Columns;
const Error = errors.Error;

/// The indices to take in each mode. They are renumbered from 0, unless `keep_shape` is 1.
/// Only the entries from `first_entry` up to `end_entry`, or up to the last, are looked at.
pub const TensorBox = extern struct { ranges: [max_order]IndexRange, keep_shape: u32 = 0, first_entry: u64 = 0, end_entry: u64 };

pub fn slice(out: *SparseTensor, tensor: *const SparseTensor, box: *const TensorBox) Error!void {
    try tensor.checkHeader();
    var result = try out.blank(tensor.sizes(), tensor.values.dtype);
    errdefer result.deallocate();
    for (box.ranges[0..tensor.order], tensor.sizes(), 0..) |range, size, mode| {
        if (range.step == 0 or range.count > 0 and range.start +| (range.count - 1) *| range.step >= size)
            return errors.fail(@src(), .out_of_range, "Cannot take {d} indices from {d} in steps of {d}: mode {d} has size {d}", .{ range.count, range.start, range.step, mode, size });
        if (box.keep_shape == 0) result.shape[mode] = range.count;
    }
    const count = @min(box.end_entry, tensor.nnz()) -| box.first_entry;
    try columns.produce(&result, .forWork(count), count, &Slicing{ .source = .of(tensor), .box = box }, Slicing.run);
    _ = try sort.sumDuplicates(&result);
    out.* = result;
}

const Slicing = struct {
    source: Columns,
    box: *const TensorBox,

    fn run(job: *const Slicing, range: pool.Range, sink: *columns.Sink) void {
        const source = &job.source;
        const ranges = job.box.ranges[0..source.order];
        var places: [max_order]u64 = undefined;
        entries: for (job.box.first_entry + range.start..job.box.first_entry + range.end) |entry| {
            for (ranges, source.indices[0..source.order], places[0..source.order]) |wanted, indices, *place| {
                const offset = indices[entry] -% wanted.start;
                place.* = if (wanted.step == 1) offset else if (indices[entry] >= wanted.start and offset % wanted.step == 0) offset / wanted.step else continue :entries;
                if (place.* >= wanted.count) continue :entries;
                if (job.box.keep_shape == 1) place.* = indices[entry];
            }
            const at = sink.put(source.values.get(entry)) orelse continue;
            for (sink.out.?.indices[0..source.order], places[0..source.order]) |indices, place| indices[at] = @intCast(place);
        }
    }
};

/// `count` entries chosen at random, or with `complement` 1, all the others.
pub const SampleOptions = extern struct { count: u64, seed: u64, complement: u32 = 0 };

/// Selection sampling (Knuth, algorithm S).
pub fn sample(out: *SparseTensor, tensor: *const SparseTensor, options: SampleOptions) Error!void {
    try tensor.checkHeader();
    if (options.count > tensor.nnz()) return errors.fail(@src(), .bad_value, "Cannot choose {d} of {d} entries", .{ options.count, tensor.nnz() });
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const is_kept = try scratch.alloc(bool, tensor.nnz());
    var generator: Generator = .seeded(.splitmix64, options.seed, 1);
    var wanted = options.count;
    for (is_kept, 0..) |*keeps, entry| {
        const is_chosen = generator.below(is_kept.len - entry) < wanted;
        wanted -= @intFromBool(is_chosen);
        keeps.* = is_chosen == (options.complement == 0);
    }
    const Job = struct {
        source: Columns,
        is_kept: []const bool,

        fn run(job: *const @This(), range: pool.Range, sink: *columns.Sink) void {
            for (range.start..range.end) |entry| if (job.is_kept[entry]) sink.copy(&job.source, entry, job.source.values.get(entry));
        }
    };
    var result = try out.blank(tensor.sizes(), tensor.values.dtype);
    errdefer result.deallocate();
    try columns.produce(&result, .forWork(is_kept.len), is_kept.len, &Job{ .source = .of(tensor), .is_kept = is_kept }, Job.run);
    _ = try sort.sumDuplicates(&result);
    out.* = result;
}

/// `kept[m]` ← the old index of each slice that mode m keeps, ascending. Those arrays are overwritten,
/// and take their allocator from `out.values` too.
pub fn dropEmptySlices(out: *SparseTensor, kept: [*]Array, tensor: *const SparseTensor) Error!void {
    var result: SparseTensor = .{ .values = out.values };
    try tensor.checkHeader();
    try sort.permuteModes(&result, tensor, ModeList.natural[0..tensor.order]);
    errdefer result.deallocate();
    var lists: [max_order]Array = @splat(out.values.sibling(index_dtype));
    errdefer for (&lists) |*list| list.deallocate();
    for (lists[0..tensor.order], 0..) |*list, mode| {
        try if (result.shape[mode] <= result.nnz()) renumberByTable(&result, list, mode) else renumberBySorting(&result, list, mode);
        result.shape[mode] = list.size;
    }
    @memcpy(kept, lists[0..tensor.order]);
    out.* = result;
}

fn renumberByTable(tensor: *const SparseTensor, kept: *Array, mode: usize) Error!void {
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const numbers = try scratch.zeros(Index, tensor.shape[mode]);
    for (tensor.coordinates(mode)) |index| numbers[index] = 1;
    try kept.resizeUndefined(numbers.len);
    var count: Index = 0;
    for (numbers, 0..) |*number, index| {
        kept.items(Index)[count] = @intCast(index);
        count += number.*;
        number.* = count -% 1;
    }
    kept.size = count;
    if (count < numbers.len) for (tensor.coordinates(mode)) |*index| {
        index.* = numbers[index.*];
    };
}

fn renumberBySorting(tensor: *const SparseTensor, kept: *Array, mode: usize) Error!void {
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const slices: Groups = try .init(&scratch, tensor, &.{@intCast(mode)});
    try kept.resizeUndefined(slices.count());
    for (kept.items(Index), 0..) |*index, group| index.* = tensor.coordinates(mode)[slices.firstEntry(group)];
    slices.number(Index, tensor.coordinates(mode));
}
