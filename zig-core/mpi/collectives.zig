//! Broadcast, gather and all-reduce. Every rank calls each, in the same order.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const simd = @import("../runtime/simd.zig");
const Array = @import("../storage/array.zig").Array;
const DataMap = @import("../storage/data_map.zig").DataMap;
const DType = @import("../storage/dtype.zig").DType;
const accumulate = @import("../sparse/triplets.zig").accumulate;
const binding = @import("binding.zig");
const meeting = @import("meeting.zig");
const Route = @import("route.zig").Route;
const world = @import("world.zig");
const Error = errors.Error;

/// How an all-reduce combines the ranks' elements. Integer sums wrap, and a NaN is both least and greatest.
pub const MpiOperation = enum(u32) { sum, min, max, _ };

pub fn broadcast(map: DataMap, root: u64) Error!void {
    const bytes = try map.bytes();
    try checkRoot(root);
    try meeting.meetFor("a broadcast of {d} {s} from rank {d}", .{ map.size, map.dtype.name(), root });
    try world.broadcast(bytes, root);
}

/// On the root, `out` gets the ranks' elements in turn. Those of rank r start at `starts[r]`.
pub fn gather(out: *Array, starts: []u64, map: DataMap, root: u64) Error!void {
    const bytes = try map.bytes();
    try checkRoot(root);
    if (out.dtype != map.dtype) return errors.fail(@src(), .dtype_mismatch, "Expected an output of dtype {s}, found {s}", .{ map.dtype.name(), out.dtype.name() });
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const counts = try scratch.zeros(u64, world.size + 1);
    counts[root] = map.size;
    try meeting.meetFor("a gather of {s} on rank {d}", .{ map.dtype.name(), root });
    const route: Route = try .plan(&scratch, counts);
    try out.resizeUndefined(route.arriving());
    try route.carry(try out.map().bytes(), bytes, try map.dtype.byteSize());
    @memcpy(starts, route.received);
}

/// The ranks' items in turn, on every rank.
pub fn allGather(comptime T: type, scratch: *memory.Scratch, items: []const T) Error![]T {
    const starts = try scratch.zeros(u64, world.size + 1);
    starts[world.rank] = items.len;
    try allReduce(.of(u64, starts), .sum);
    const all = try scratch.zeros(T, accumulate(starts));
    @memcpy(all[starts[world.rank]..][0..items.len], items);
    // Each byte is zero on every rank but one.
    try allReduce(.of(u8, std.mem.sliceAsBytes(all)), .sum);
    return all;
}

/// In place.
pub fn allReduce(map: DataMap, operation: MpiOperation) Error!void {
    const bytes = try map.bytes();
    const name = std.enums.tagName(MpiOperation, operation) orelse return errors.fail(@src(), .bad_value, "Unknown operation {d}", .{@backingInt(operation)});
    const part: DType = if (map.dtype == .c128) .f64 else if (map.dtype == .c64) .f32 else map.dtype;
    if (part != map.dtype and operation != .sum) return errors.fail(@src(), .dtype_mismatch, "Complex numbers have no {s}", .{name});
    var buffer: [64]u8 = undefined;
    const purpose = std.mem.print(&buffer, "an all-reduce of {d} {s} by {s}", .{ map.size, map.dtype.name(), name }) catch unreachable;
    if (map.dtype == .f64 and operation == .sum and map.size <= meeting.most_sums) return meeting.meet(purpose, map.items(f64));
    try meeting.meet(purpose, &.{});
    const constants = &world.library.constants;
    const byte_size = part.byteSize() catch unreachable;
    if (operation == .sum and (part == .f64 or part == .f32))
        return world.allReduce(bytes, .{ .datatype = if (part == .f64) constants.double else constants.float, .byte_size = byte_size }, constants.op_sum);
    current = .{ .dtype = part, .operation = operation };
    try world.allReduce(bytes, .{ .datatype = if (byte_size == 8) constants.unsigned_long_long else if (byte_size == 4) constants.unsigned else constants.unsigned_char, .byte_size = byte_size }, combining);
}

pub fn sum(map: DataMap) Error!void {
    return allReduce(map, .sum);
}

pub fn reduced(comptime T: type, value: T, operation: MpiOperation) Error!T {
    var items = [1]T{value};
    try allReduce(.of(T, &items), operation);
    return items[0];
}

/// The Euclidean length of a vector whose part on this rank has the length `own`.
pub fn length(own: f64) Error!f64 {
    const longest = try reduced(f64, own, .max);
    if (longest == 0 or !std.math.isFinite(longest)) return longest;
    return longest * @sqrt(try reduced(f64, (own / longest) * (own / longest), .sum));
}

fn checkRoot(root: u64) Error!void {
    if (root >= world.size) return errors.fail(@src(), .out_of_range, "Expected a root from 0 to {d}, found {d}", .{ world.size - 1, root });
}

/// The handle of `combine`. MPI's own operations differ between libraries on NaN and on overflow.
pub var combining: binding.Handle = 0;
var current: struct { dtype: DType, operation: MpiOperation } = undefined;

pub fn combine(in: *const anyopaque, in_out: *anyopaque, count: *c_int, _: *anyopaque) callconv(.c) void {
    switch (current.dtype) {
        inline .f64, .f32, .i32, .i64, .u8, .u32, .u64 => |dtype| combineAs(dtype.Element(), @ptrCast(in), @ptrCast(in_out), @intCast(count.*)),
        else => unreachable,
    }
}

fn combineAs(comptime T: type, in: [*]align(1) const T, in_out: [*]align(1) T, count: usize) void {
    const is_float = @typeInfo(T) == .float;
    var at: usize = 0;
    inline for (.{ simd.lanes(T), 1 }) |lanes| while (at + lanes <= count) : (at += lanes) {
        const a: @Vector(lanes, T) = in[at..][0..lanes].*;
        const b: @Vector(lanes, T) = in_out[at..][0..lanes].*;
        const extreme = if (current.operation == .min) @min(a, b) else @max(a, b);
        in_out[at..][0..lanes].* = if (is_float) @select(T, (a != a) | (b != b), a + b, extreme) else if (current.operation == .sum) a +% b else extreme;
    };
}
