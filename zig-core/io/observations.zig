//! What completion needs to know about a file's entries, and an ordinary read forgets: how many
//! records each cell had, and which cells of a dense array were measured.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const pool = @import("../runtime/pool.zig");
const simd = @import("../runtime/simd.zig");
const DataMap = @import("../storage/data_map.zig").DataMap;
const Index = @import("../storage/dtype.zig").Index;
const columns = @import("../tensor/columns.zig");
const checkCells = @import("../tensor/semi_convert.zig").checkCells;
const sort = @import("../tensor/sort.zig");
const sparse_tensor = @import("../tensor/sparse_tensor.zig");
const SparseTensor = sparse_tensor.SparseTensor;
const Error = errors.Error;

/// A cell with several records. `entry` is the cell's place once all duplicates have been summed.
const Repeat = extern struct { entry: u64, records: u64 };

/// Validates and sorts the tensor, and returns how many cells have several entries.
/// Lists as many of those cells in `out` as fit there.
pub fn findRepeats(out: DataMap, tensor: *SparseTensor) Error!u64 {
    const list = try repeatsIn(out);
    try tensor.validate();
    if (tensor.sorted == 0) {
        const modes = tensor.sort_order;
        try sort.sort(tensor, modes[0..tensor.order]);
        try tensor.validate();
    }
    if (tensor.distinct == 1) return 0;
    var cells: usize = 0;
    var duplicates: usize = 0;
    var follows_duplicate = false;
    var at: usize = 1;
    inline for (.{ 16, 1 }) |width| while (at + width <= tensor.nnz()) : (at += width) {
        var mask = repeatsPrevious(width, tensor, at);
        const starts = mask & ~(mask << 1 | @intFromBool(follows_duplicate));
        follows_duplicate = mask >> (width - 1) == 1;
        if (list.len == 0) cells += @popCount(starts) else while (mask != 0) : (mask &= mask - 1) {
            const lane: u4 = @intCast(@ctz(mask));
            const starts_cell = starts >> lane & 1 == 1;
            cells += @intFromBool(starts_cell);
            duplicates += 1;
            if (cells > list.len) continue;
            const repeat = &list[cells - 1];
            repeat.entry = at + lane - duplicates;
            repeat.records = if (starts_cell) 2 else repeat.records + 1;
        }
    };
    return cells;
}

/// Bit k is set when entry `first + k` has the coordinates of the entry before it.
inline fn repeatsPrevious(comptime width: usize, tensor: *const SparseTensor, first: usize) u16 {
    var differences: @Vector(width, Index) = @splat(0);
    for (0..tensor.order) |mode| {
        const indices = tensor.coordinates(mode);
        differences |= simd.load(width, indices[first..]) ^ simd.load(width, indices[first - 1 ..]);
    }
    const is_same = differences == @as(@Vector(width, Index), @splat(0));
    return @as(@Int(.unsigned, width), @bitCast(is_same));
}

/// Divides the sum in each cell that `findRepeats` listed by the cell's number of records.
pub fn averageRepeats(tensor: *SparseTensor, repeats: DataMap) Error!void {
    try tensor.checkHeader();
    const list = try repeatsIn(repeats);
    for (list) |repeat| if (repeat.entry >= tensor.nnz()) {
        return errors.fail(@src(), .out_of_range, "There is no entry {d}", .{repeat.entry});
    };
    const values: columns.Reals = .of(tensor.values.map());
    for (list) |repeat| {
        const records: f64 = @floatFromInt(repeat.records);
        values.set(repeat.entry, values.get(repeat.entry) / records);
    }
}

fn repeatsIn(map: DataMap) Error![]Repeat {
    if (map.dtype != .u64) return errors.fail(@src(), .dtype_mismatch, "Expected u64", .{});
    return @ptrCast(map.items(u64)[0 .. map.size / 2 * 2]);
}

/// A hash of the shape and the entries in their order, which shows whether they have been edited.
pub fn digest(tensor: *const SparseTensor) Error!u64 {
    try tensor.checkHeader();
    var hash = std.hash.Wyhash.hash(0, std.mem.sliceAsBytes(tensor.sizes()));
    for (0..tensor.order) |mode| {
        hash = std.hash.Wyhash.hash(hash, std.mem.sliceAsBytes(tensor.coordinates(mode)));
    }
    return std.hash.Wyhash.hash(hash, try tensor.values.map().bytes());
}

/// Overwrites `out` with every cell that is not NaN, zeros included. The last mode varies fastest.
pub fn fromMeasured(out: *SparseTensor, values: DataMap, shape: []const u64) Error!void {
    try sparse_tensor.checkSizes(shape);
    try checkCells(values, shape);
    var result = try out.blank(shape, values.dtype);
    errdefer result.deallocate();
    try result.checkHeader();
    const cells: Cells = .{ .values = .of(values), .shape = shape };
    try columns.produce(&result, .forWork(values.size), values.size, &cells, Cells.emitMeasured);
    try result.validate();
    out.* = result;
}

const Cells = struct {
    values: columns.Reals,
    shape: []const u64,

    fn emitMeasured(cells: *const Cells, range: pool.Range, sink: *columns.Sink) void {
        for (range.start..range.end) |cell| {
            const value = cells.values.get(cell);
            if (std.math.isNan(value)) continue;
            const entry = sink.put(value) orelse continue;
            var rest: u64 = cell;
            for (1..cells.shape.len + 1) |from_last| {
                const mode = cells.shape.len - from_last;
                sink.out.?.indices[mode][entry] = @intCast(rest % cells.shape[mode]);
                rest /= cells.shape[mode];
            }
        }
    }
};
