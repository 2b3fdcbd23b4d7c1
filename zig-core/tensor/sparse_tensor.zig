//! The coordinate (COO) tensor, and the checks that make one valid.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const pool = @import("../runtime/pool.zig");
const simd = @import("../runtime/simd.zig");
const Array = @import("../storage/array.zig").Array;
const DType = @import("../storage/dtype.zig").DType;
const Index = @import("../storage/dtype.zig").Index;
const index_dtype = @import("../storage/dtype.zig").index_dtype;
const radix = @import("../storage/radix.zig");
const ModeList = @import("mode_list.zig").ModeList;
const Error = errors.Error;

pub const max_order = 32;
pub const max_mode_size = @import("../storage/dtype.zig").max_index_size;

/// Entry p is `values[p]` at (`indices[0][p]`, `indices[1][p]`, ...); `values.size` counts entries.
/// `sorted` is 1 when they ascend lexicographically in the mode order `sort_order`, and `distinct`
/// is 1 when, in addition, no two share their coordinates.
pub const SparseTensor = extern struct {
    order: u32 = 0,
    sorted: u32 = 0,
    distinct: u32 = 0,
    sort_order: [max_order]u32 = @splat(0),
    shape: [max_order]u64 = @splat(0),
    indices: [max_order]Array = @splat(.{}),
    values: Array = .{},

    pub fn nnz(tensor: *const SparseTensor) usize {
        return tensor.values.size;
    }

    pub fn coordinates(tensor: *const SparseTensor, mode: usize) []Index {
        return tensor.indices[mode].items(Index);
    }

    /// A tensor with no entries, whose arrays take their blocks from the same place as `values`.
    pub fn empty(shape: []const u64, values: Array) SparseTensor {
        var tensor: SparseTensor = .{ .order = @intCast(shape.len), .indices = @splat(values.sibling(index_dtype)), .values = values.sibling(values.dtype) };
        @memcpy(tensor.shape[0..shape.len], shape);
        tensor.sort_order = std.simd.iota(u32, max_order);
        return tensor;
    }

    /// The start of a result that will overwrite `out`, and takes its allocator from `out.values`.
    pub fn blank(out: *const SparseTensor, shape: []const u64, dtype: DType) Error!SparseTensor {
        try checkSizes(shape);
        return .empty(shape, out.values.sibling(dtype));
    }

    /// Room for `count` entries, which the caller writes.
    pub fn resize(tensor: *SparseTensor, count: u64) Error!void {
        try memory.checkFits(count *| (tensor.order * @sizeOf(Index) + try tensor.values.dtype.byteSize()), "a tensor");
        for (tensor.indices[0..tensor.order]) |*array| try array.resizeUndefined(count);
        try tensor.values.resizeUndefined(count);
    }

    pub fn coordinatesOf(tensor: *const SparseTensor, entry: usize) [max_order]Index {
        var found: [max_order]Index = undefined;
        for (0..tensor.order) |mode| found[mode] = tensor.coordinates(mode)[entry];
        return found;
    }

    pub fn sizes(tensor: *const SparseTensor) []const u64 {
        return tensor.shape[0..tensor.order];
    }

    /// Whether the entries are distinct, and ascend with mode 0 the most significant.
    pub fn isCanonical(tensor: *const SparseTensor) bool {
        return tensor.distinct == 1 and std.mem.eql(u32, tensor.sort_order[0..tensor.order], ModeList.natural[0..tensor.order]);
    }

    /// A stable sort by the leading modes is enough when the tensor's own order supplies the rest.
    pub fn leadingModesToSort(tensor: *const SparseTensor, modes: []const u32) usize {
        if (tensor.sorted == 0) return modes.len;
        for (0..modes.len) |leading| {
            var matched = leading;
            for (tensor.sort_order[0..tensor.order]) |mode| {
                if (std.mem.findScalar(u32, modes[0..leading], mode) != null) continue;
                if (matched == modes.len or modes[matched] != mode) break;
                matched += 1;
            }
            if (matched == modes.len) return leading;
        }
        return modes.len;
    }

    /// For a result whose entries were written in that order.
    pub fn asCanonical(tensor: SparseTensor) SparseTensor {
        var result = tensor;
        result.sorted = 1;
        result.distinct = 1;
        return result;
    }

    pub fn checkSameDType(tensor: *const SparseTensor, dtype: DType) Error!void {
        if (tensor.values.dtype != dtype) return errors.fail(@src(), .dtype_mismatch, "Expected operands of one dtype, found {s} and {s}", .{ tensor.values.dtype.name(), dtype.name() });
    }

    pub fn deallocate(tensor: *SparseTensor) void {
        for (&tensor.indices) |*array| array.deallocate();
        tensor.values.deallocate();
    }

    /// The checks that take constant time.
    pub fn checkHeader(tensor: *const SparseTensor) Error!void {
        try checkShape(tensor.order, &tensor.shape);
        _ = try tensor.values.map().bytes();
        if (tensor.values.dtype != .f64 and tensor.values.dtype != .f32)
            return errors.fail(@src(), .dtype_mismatch, "Expected tensor values of dtype f64 or f32, found {s}", .{tensor.values.dtype.name()});
        for (tensor.indices[0..tensor.order], 0..) |array, mode| {
            if (array.size != tensor.nnz())
                return errors.fail(@src(), .shape_mismatch, "Expected {d} indices in mode {d}, one for each value, found {d}", .{ tensor.nnz(), mode, array.size });
            if (array.size != 0 and array.dtype != index_dtype)
                return errors.fail(@src(), .dtype_mismatch, "Expected indices of dtype {s}, found {s}", .{ index_dtype.name(), array.dtype.name() });
            _ = try array.map().bytes();
        }
    }

    /// Checks every index against the shape, and sets `sorted` and `distinct` from the entries.
    pub fn validate(tensor: *SparseTensor) Error!void {
        try tensor.checkHeader();
        if (!isPermutation(tensor.sort_order[0..tensor.order])) tensor.sort_order = std.simd.iota(u32, max_order);
        var survey: Survey = .{ .tensor = tensor };
        pool.forRanges(tensor.nnz(), pool.streaming_grain, &survey, Survey.run);
        if (survey.outside.raw) for (0..tensor.nnz()) |entry| for (0..tensor.order) |mode| {
            const index = tensor.coordinates(mode)[entry];
            if (index >= tensor.shape[mode])
                return errors.fail(@src(), .out_of_range, "Entry {d} has index {d} in mode {d}, whose size is {d}", .{ entry, index, mode, tensor.shape[mode] });
        };
        tensor.sorted = @intFromBool(!survey.descends.raw);
        tensor.distinct = @intFromBool(!survey.descends.raw and !survey.repeats.raw);
    }
};

pub const Sorter = radix.Sorter(SparseTensor);

pub fn checkSizes(sizes: []const u64) Error!void {
    var shape: [max_order]u64 = @splat(0);
    if (sizes.len <= max_order) @memcpy(shape[0..sizes.len], sizes);
    return checkShape(sizes.len, &shape);
}

pub fn checkMode(mode: u64, order: u32) Error!void {
    if (mode >= order) return errors.fail(@src(), .out_of_range, "Expected a mode from 0 to {d}, found {d}", .{ order - 1, mode });
}

pub fn checkShape(order: u64, shape: *const [max_order]u64) Error!void {
    if (order < 1 or order > max_order) return errors.fail(@src(), .bad_value, "Expected a tensor of order 1 to {d}, found {d}", .{ max_order, order });
    for (shape[0..order], 0..) |size, mode| {
        if (size > max_mode_size) return errors.fail(@src(), .bad_length, "Mode {d} has size {d}, above the index limit of {d}", .{ mode, size, max_mode_size });
    }
}

pub fn isPermutation(modes: []const u32) bool {
    var seen: u64 = 0;
    for (modes) |mode| {
        if (mode >= modes.len) return false;
        seen |= @as(u64, 1) << @intCast(mode);
    }
    return @popCount(seen) == modes.len;
}

const Survey = struct {
    tensor: *const SparseTensor,
    outside: std.atomic.Value(bool) = .init(false),
    descends: std.atomic.Value(bool) = .init(false),
    repeats: std.atomic.Value(bool) = .init(false),

    fn run(survey: *Survey, range: pool.Range) void {
        const tensor = survey.tensor;
        for (0..tensor.order) |mode| {
            if (simd.largest(Index, tensor.coordinates(mode)[range.start..range.end]) >= tensor.shape[mode]) survey.outside.store(true, .monotonic);
        }
        var descends = false;
        var repeats = false;
        var at = @max(1, range.start);
        inline for (.{ simd.lanes(Index), 1 }) |length| while (at + length <= range.end) : (at += length) {
            var tied: @Vector(length, bool) = @splat(true);
            var lower: @Vector(length, bool) = @splat(false);
            for (tensor.sort_order[0..tensor.order]) |mode| {
                const previous = simd.load(length, tensor.coordinates(mode)[at - 1 ..]);
                const current = simd.load(length, tensor.coordinates(mode)[at..]);
                lower |= tied & (current < previous);
                tied &= current == previous;
            }
            descends |= @reduce(.Or, lower);
            repeats |= @reduce(.Or, tied);
        };
        if (descends) survey.descends.store(true, .monotonic);
        if (repeats) survey.repeats.store(true, .monotonic);
    }
};
