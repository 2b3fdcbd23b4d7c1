//! Scaling, and element-wise arithmetic on two tensors as a merge of their sorted entries.

const std = @import("std");
const errors = @import("../../runtime/errors.zig");
const memory = @import("../../runtime/memory.zig");
const pool = @import("../../runtime/pool.zig");
const simd = @import("../../runtime/simd.zig");
const Index = @import("../../storage/dtype.zig").Index;
const Operation = @import("../../dense/expression/operations.zig").Operation;
const cut = @import("../../sparse/merge_path.zig").cut;
const columns = @import("../columns.zig");
const SharedNumbers = @import("../groups.zig").SharedNumbers;
const ModeList = @import("../mode_list.zig").ModeList;
const bitsBelow = @import("../../storage/radix.zig").bitsBelow;
const sort = @import("../sort.zig");
const SparseTensor = @import("../sparse_tensor.zig").SparseTensor;
const Columns = columns.Columns;
const Error = errors.Error;

/// out ← tensor · scalar, or tensor / scalar, on the same pattern.
pub fn scale(out: *SparseTensor, tensor: *const SparseTensor, scalar: f64, operation: Operation) Error!void {
    try checkScaling(scalar, operation);
    try tensor.checkHeader();
    try sort.permuteModes(out, tensor, ModeList.natural[0..tensor.order]);
    _ = try out.values.dtype.withReal(InPlace.apply, .{InPlace{ .out = out, .other = null, .scalar = scalar, .operation = operation }});
}

/// add and subtract take the union of the patterns and drop exact zeros. multiply and divide take the
/// intersection.
pub fn combine(out: *SparseTensor, left: *const SparseTensor, right: *const SparseTensor, operation: Operation) Error!void {
    try checkOperation(operation);
    var spares: [2]SparseTensor = @splat(.{});
    defer for (&spares) |*spare| spare.deallocate();
    const a = try sort.canonical(left, &spares[0]);
    const b = try sort.canonical(right, &spares[1]);
    try checkPair(a, b);
    if (haveOnePattern(a, b)) {
        var same: SparseTensor = .{ .values = out.values };
        try sort.permuteModes(&same, a, ModeList.natural[0..a.order]);
        const has_zeros = try same.values.dtype.withReal(InPlace.apply, .{InPlace{ .out = &same, .other = b, .scalar = 0, .operation = operation }});
        if (has_zeros and isUnion(operation)) dropZeros(&same);
        out.* = same;
        return;
    }
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    var result = try out.blank(a.sizes(), a.values.dtype);
    errdefer result.deallocate();
    const job: Merge = .{ .sides = .{ .of(a), .of(b) }, .keys = try keysOf(&scratch, a, b), .operation = operation };
    try columns.produce(&result, .forWork(a.nnz() + b.nnz()), a.nnz() + b.nnz(), &job, Merge.run);
    out.* = result.asCanonical();
}

pub fn checkScaling(scalar: f64, operation: Operation) Error!void {
    if (operation != .multiply and operation != .divide) return errors.fail(@src(), .bad_value, "Expected multiply or divide for a tensor and a number", .{});
    if (operation == .divide and scalar == 0) return errors.fail(@src(), .zero_division, "Cannot divide a tensor by 0", .{});
}

pub fn checkOperation(operation: Operation) Error!void {
    switch (operation) {
        .add, .subtract, .multiply, .divide => {},
        else => return errors.fail(@src(), .bad_value, "Expected add, subtract, multiply or divide for two tensors", .{}),
    }
}

pub fn checkPair(a: *const SparseTensor, b: *const SparseTensor) Error!void {
    if (!std.mem.eql(u64, a.sizes(), b.sizes())) return errors.fail(@src(), .shape_mismatch, "Cannot combine the shapes {any} and {any} by element", .{ a.sizes(), b.sizes() });
    try a.checkSameDType(b.values.dtype);
}

fn isUnion(operation: Operation) bool {
    return operation == .add or operation == .subtract;
}

inline fn evaluate(operation: Operation, x: anytype, y: @TypeOf(x)) @TypeOf(x) {
    return switch (operation) {
        .add => x + y,
        .subtract => x - y,
        .multiply => x * y,
        else => x / y,
    };
}

fn haveOnePattern(a: *const SparseTensor, b: *const SparseTensor) bool {
    for (0..a.order) |mode| if (!std.mem.eql(Index, a.coordinates(mode), b.coordinates(mode))) return false;
    return true;
}

const InPlace = struct {
    out: *const SparseTensor,
    other: ?*const SparseTensor,
    scalar: f64,
    operation: Operation,

    /// Returns whether a result is zero. The scalar keeps all its digits and its range.
    fn apply(comptime T: type, request: InPlace) Error!bool {
        const Job = struct {
            request: InPlace,
            has_zeros: std.atomic.Value(bool) = .init(false),

            fn run(job: *@This(), range: pool.Range) void {
                const values = job.request.out.values.items(T);
                var has_zeros = false;
                var at = range.start;
                inline for (.{ simd.lanes(f64), 1 }) |length| while (at + length <= range.end) : (at += length) {
                    const Wide = @Vector(length, f64);
                    const y: Wide = if (job.request.other) |other| @floatCast(simd.load(length, other.values.items(T)[at..])) else @splat(job.request.scalar);
                    const found: @Vector(length, T) = @floatCast(evaluate(job.request.operation, @as(Wide, @floatCast(simd.load(length, values[at..]))), y));
                    values[at..][0..length].* = found;
                    has_zeros |= @reduce(.Or, found == @as(@Vector(length, T), @splat(0)));
                };
                if (has_zeros) job.has_zeros.store(true, .monotonic);
            }
        };
        var job: Job = .{ .request = request };
        pool.forRanges(request.out.nnz(), pool.streaming_grain, &job, Job.run);
        return job.has_zeros.raw;
    }
};

fn dropZeros(tensor: *SparseTensor) void {
    const own: Columns = .of(tensor);
    var sink: columns.Sink = .{ .out = &own, .at = 0, .member = 0 };
    for (0..tensor.nnz()) |entry| if (own.values.get(entry) != 0) sink.copy(&own, entry, own.values.get(entry));
    for (tensor.indices[0..tensor.order]) |*array| array.size = sink.at;
    tensor.values.size = sink.at;
}

/// An integer for each entry, in the order of its coordinates: their bits where those fit, and
/// otherwise their rank among those of both tensors.
fn keysOf(scratch: *memory.Scratch, a: *const SparseTensor, b: *const SparseTensor) Error![2][]u64 {
    var bits: usize = 0;
    for (a.sizes()) |size| bits += bitsBelow(size);
    const modes = ModeList.natural[0..a.order];
    if (bits > 63) return (try SharedNumbers.init(scratch, .{ .tensor = a, .modes = modes }, .{ .tensor = b, .modes = modes })).numbers;
    const Packing = struct {
        tensor: *const SparseTensor,
        keys: []u64,

        fn run(job: @This(), range: pool.Range) void {
            var at = range.start;
            inline for (.{ simd.lanes(u64), 1 }) |length| while (at + length <= range.end) : (at += length) {
                var key: @Vector(length, u64) = @splat(0);
                for (job.tensor.sizes(), 0..) |size, mode| key = (key << @splat(@intCast(bitsBelow(size)))) | @as(@Vector(length, u64), simd.load(length, job.tensor.coordinates(mode)[at..]));
                job.keys[at..][0..length].* = key;
            };
        }
    };
    const keys: [2][]u64 = .{ try scratch.alloc(u64, a.nnz()), try scratch.alloc(u64, b.nnz()) };
    for (keys, [_]*const SparseTensor{ a, b }) |own, tensor| pool.forRanges(own.len, pool.streaming_grain, Packing{ .tensor = tensor, .keys = own }, Packing.run);
    return keys;
}

const Merge = struct {
    sides: [2]Columns,
    keys: [2][]u64,
    operation: Operation,

    fn run(job: *const Merge, range: pool.Range, sink: *columns.Sink) void {
        const a, const b = job.keys;
        const is_union = isUnion(job.operation);
        var left, var right = cut(Keys{ .items = a }, Keys{ .items = b }, .{ a.len, b.len }, range.start);
        const ends = cut(Keys{ .items = a }, Keys{ .items = b }, .{ a.len, b.len }, range.end);
        while (left < ends[0] or right < ends[1]) {
            const left_key = if (left < ends[0]) a[left] else std.math.maxInt(u64);
            const right_key = if (right < ends[1]) b[right] else std.math.maxInt(u64);
            const has_left = left_key <= right_key;
            const has_right = right_key <= left_key;
            if (is_union or left_key == right_key) {
                const value = evaluate(job.operation, if (has_left) job.sides[0].values.get(left) else 0, if (has_right) job.sides[1].values.get(right) else 0);
                if (!is_union or value != 0) sink.copy(&job.sides[@intFromBool(!has_left)], if (has_left) left else right, value);
            }
            left += @intFromBool(has_left);
            right += @intFromBool(has_right);
        }
    }

    const Keys = struct {
        items: []const u64,

        pub fn key(keys: Keys, at: usize) u64 {
            return keys.items[at];
        }
    };
};
