//! Sorting a tensor in place, and summing entries that share their coordinates.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const data_map = @import("../storage/data_map.zig");
const Index = @import("../storage/dtype.zig").Index;
const ModeList = @import("mode_list.zig").ModeList;
const Sorter = @import("sparse_tensor.zig").Sorter;
const sparse_tensor = @import("sparse_tensor.zig");
const SparseTensor = sparse_tensor.SparseTensor;
const Error = errors.Error;

/// Sorts a valid tensor lexicographically, with `modes[0]` most significant. The sort is stable.
pub fn sort(tensor: *SparseTensor, modes: []const u32) Error!void {
    try tensor.checkHeader();
    try checkPermutation(modes, tensor.order);
    if (tensor.sorted == 1 and std.mem.eql(u32, modes, tensor.sort_order[0..tensor.order])) return;

    var scratch: memory.Scratch = .{};
    defer scratch.release();
    var sorter: Sorter = try .init(&scratch, tensor);
    sorter.sort(modes);
    moveEntries(&sorter);
    std.mem.copyForwards(u32, &tensor.sort_order, modes);
    tensor.sorted = 1;
}

/// Puts the entries of the sorter's tensor in the order that it has found.
pub fn moveEntries(sorter: *const Sorter) void {
    const tensor = sorter.tensor;
    if (sorter.is_identity) return;
    for (0..tensor.order) |mode| permuteInPlace(Index, sorter, tensor.coordinates(mode));
    if (tensor.values.dtype == .f64) permuteInPlace(f64, sorter, tensor.values.items(f64)) else permuteInPlace(f32, sorter, tensor.values.items(f32));
}

pub fn permuteInPlace(comptime T: type, sorter: *const Sorter, items: []T) void {
    const permuted = @as([*]T, @ptrCast(sorter.spare.ptr))[0..items.len];
    sorter.permute(T, permuted, items);
    data_map.copyBytes(std.mem.sliceAsBytes(items), std.mem.sliceAsBytes(permuted));
}

/// Validates and sorts the tensor, then sums duplicates in their first order. Returns how many went.
pub fn sumDuplicates(tensor: *SparseTensor) Error!u64 {
    try tensor.validate();
    if (tensor.sorted == 0) {
        const modes = tensor.sort_order;
        try sort(tensor, modes[0..tensor.order]);
        try tensor.validate();
    }
    if (tensor.distinct == 1) return 0;
    const before = tensor.nnz();
    const kept = try tensor.values.dtype.withReal(mergeNeighbours, .{tensor});
    for (tensor.indices[0..tensor.order]) |*array| array.size = kept;
    tensor.values.size = kept;
    tensor.distinct = 1;
    return before - kept;
}

fn mergeNeighbours(comptime T: type, tensor: *SparseTensor) Error!usize {
    const values = tensor.values.items(T);
    var storage: [sparse_tensor.max_order][]Index = undefined;
    const modes = storage[0..tensor.order];
    for (modes, 0..) |*coordinates, mode| coordinates.* = tensor.coordinates(mode);
    var last: usize = 0;
    var sum: f64 = values[0]; // An f32 count would stop growing at 2^24.
    for (1..values.len) |entry| {
        var differences: Index = 0;
        for (modes) |coordinates| differences |= coordinates[entry] ^ coordinates[last];
        values[last] = @floatCast(sum);
        sum = if (differences == 0) sum + values[entry] else values[entry];
        last += @intFromBool(differences != 0);
        for (modes) |coordinates| coordinates[last] = coordinates[entry];
    }
    values[last] = @floatCast(sum);
    return last + 1;
}

/// Overwrites `out` with a sorted copy of a valid tensor, whose duplicates are summed and whose mode m
/// is the tensor's mode `modes[m]`.
pub fn permuteModes(out: *SparseTensor, tensor: *const SparseTensor, modes: []const u32) Error!void {
    try tensor.checkHeader();
    try checkPermutation(modes, tensor.order);
    var result: SparseTensor = try out.blank(tensor.sizes(), tensor.values.dtype);
    errdefer result.deallocate();
    for (modes, 0..) |source, mode| {
        result.shape[mode] = tensor.shape[source];
        if (tensor.nnz() > 0) try result.indices[mode].assign(tensor.indices[source].map());
    }
    try result.values.assign(tensor.values.map());
    _ = try sumDuplicates(&result);
    out.* = result;
}

/// The tensor itself when it is canonical, and otherwise a copy in `spare`, which the caller deallocates.
pub fn canonical(tensor: *const SparseTensor, spare: *SparseTensor) Error!*const SparseTensor {
    try tensor.checkHeader();
    if (tensor.isCanonical()) return tensor;
    try permuteModes(spare, tensor, ModeList.natural[0..tensor.order]);
    return spare;
}

/// As `canonical`, for a caller that takes distinct entries in any order.
pub fn distinct(tensor: *const SparseTensor, spare: *SparseTensor) Error!*const SparseTensor {
    try tensor.checkHeader();
    return if (tensor.distinct == 1) tensor else canonical(tensor, spare);
}

fn checkPermutation(modes: []const u32, order: u32) Error!void {
    if (modes.len != order or !sparse_tensor.isPermutation(modes))
        return errors.fail(@src(), .bad_value, "Expected each of the modes 0 to {d} once, found {any}", .{ order - 1, modes });
}
