//! Renumbers the indices of each mode, to gather the entries into fewer and fuller blocks.
//! The two searches are those of Li, Uçar, Çatalyürek, Sun, Barker and Vuduc (2019).

const errors = @import("../../runtime/errors.zig");
const memory = @import("../../runtime/memory.zig");
const pool = @import("../../runtime/pool.zig");
const DataMap = @import("../../storage/data_map.zig").DataMap;
const Index = @import("../../storage/dtype.zig").Index;
const index_dtype = @import("../../storage/dtype.zig").index_dtype;
const Groups = @import("../groups.zig").Groups;
const mode_list = @import("../mode_list.zig");
const sort = @import("../sort.zig");
const SparseTensor = @import("../sparse_tensor.zig").SparseTensor;
const Error = errors.Error;

/// How new indices are found.
pub const ReorderMethod = enum(u32) { lexi_order, bfs_mcs, _ };

/// Fibre f has the indices from `offsets[f]` up to `offsets[f + 1]`, and the fibres ascend.
pub const Fibres = struct { offsets: []const u64, indices: []const Index };

/// maps[m][old] ← new. Each of the `sweeps` visits every mode, and starts from the labels so far.
pub fn search(maps: [*]const DataMap, tensor: *const SparseTensor, method: ReorderMethod, sweeps: u32) Error!void {
    try checkMaps(maps, tensor);
    if (method != .lexi_order and method != .bfs_mcs) return errors.fail(@src(), .bad_value, "Unknown reordering method {d}", .{@backingInt(method)});
    var work: SparseTensor = .{};
    defer work.deallocate();
    try sort.permuteModes(&work, tensor, mode_list.ModeList.natural[0..tensor.order]);
    work.sorted = 0;
    for (maps[0..tensor.order]) |map| for (map.items(Index), 0..) |*index, old| {
        index.* = @intCast(old);
    };
    for (0..sweeps) |_| for (0..tensor.order) |mode| {
        var scratch: memory.Scratch = .{};
        defer scratch.release();
        const groups: Groups = try .init(&scratch, &work, mode_list.ModeList.outside(mode_list.only(mode), tensor.order).items());
        const indices = @as([*]Index, @ptrCast(groups.sorter.spare.ptr))[0..work.nnz()];
        groups.sorter.permute(Index, indices, work.coordinates(mode));
        const places = try scratch.alloc(Index, tensor.shape[mode]);
        const find = if (method == .lexi_order) &@import("lexi_order.zig").find else &@import("bfs_mcs.zig").find;
        try find(&scratch, places, .{ .offsets = groups.offsets, .indices = indices });
        for ([_][]Index{ work.coordinates(mode), maps[mode].items(Index) }) |labels| translate(labels, labels, places);
    };
}

/// Overwrites `out` with the tensor under the maps from old to new indices, which are permutations.
pub fn apply(out: *SparseTensor, tensor: *const SparseTensor, maps: [*]const DataMap) Error!void {
    try checkMaps(maps, tensor);
    for (maps[0..tensor.order], 0..) |map, mode| try checkPermutation(map.items(Index), mode);
    var result = try out.blank(tensor.sizes(), tensor.values.dtype);
    errdefer result.deallocate();
    try result.resize(tensor.nnz());
    try result.values.assign(tensor.values.map());
    for (maps[0..tensor.order], 0..) |map, mode| translate(result.coordinates(mode), tensor.coordinates(mode), map.items(Index));
    _ = try sort.sumDuplicates(&result);
    out.* = result;
}

fn checkMaps(maps: [*]const DataMap, tensor: *const SparseTensor) Error!void {
    try tensor.checkHeader();
    for (maps[0..tensor.order], tensor.sizes(), 0..) |map, size, mode| {
        _ = try map.bytes();
        if (map.size != size or map.dtype != index_dtype)
            return errors.fail(@src(), .shape_mismatch, "Expected a map of {d} indices of {s} for mode {d}, found {d} of {s}", .{ size, index_dtype.name(), mode, map.size, map.dtype.name() });
    }
}

fn checkPermutation(map: []const Index, mode: usize) Error!void {
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const is_taken = try scratch.zeros(bool, map.len);
    for (map) |index| {
        if (index >= map.len or is_taken[index]) return errors.fail(@src(), .bad_value, "The map for mode {d} is not a permutation of 0 to {d}: it holds {d}{s}", .{ mode, map.len - 1, index, if (index < map.len) " twice" else "" });
        is_taken[index] = true;
    }
}

fn translate(out: []Index, indices: []const Index, map: []const Index) void {
    const Job = struct {
        out: []Index,
        indices: []const Index,
        map: []const Index,

        fn run(job: @This(), range: pool.Range) void {
            for (job.out[range.start..range.end], job.indices[range.start..range.end]) |*new, old| new.* = job.map[old];
        }
    };
    pool.forRanges(out.len, pool.streaming_grain, Job{ .out = out, .indices = indices, .map = map }, Job.run);
}
