//! The arrays of a coordinate tensor as bare pointers, for loops that serve both dtypes, and a way to
//! fill a result whose size is not known beforehand.

const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const pool = @import("../runtime/pool.zig");
const Array = @import("../storage/array.zig").Array;
const DataMap = @import("../storage/data_map.zig").DataMap;
const Index = @import("../storage/dtype.zig").Index;
const SparseTensor = @import("sparse_tensor.zig").SparseTensor;
const max_order = @import("sparse_tensor.zig").max_order;

/// Values of f64 or f32, read and written as f64.
pub const Reals = struct {
    data: ?*anyopaque,
    is_single: bool,

    pub fn of(map: DataMap) Reals {
        return .{ .data = map.data, .is_single = map.dtype == .f32 };
    }

    pub inline fn get(reals: Reals, at: usize) f64 {
        return if (reals.is_single) reals.items(f32)[at] else reals.items(f64)[at];
    }

    pub inline fn set(reals: Reals, at: usize, value: f64) void {
        if (reals.is_single) reals.items(f32)[at] = @floatCast(value) else reals.items(f64)[at] = value;
    }

    inline fn items(reals: Reals, comptime T: type) [*]T {
        return @ptrCast(@alignCast(reals.data.?));
    }
};

pub const Columns = struct {
    order: usize,
    indices: [max_order][*]Index = undefined,
    values: Reals,

    /// Of a COO or a semi-sparse tensor.
    pub fn of(tensor: anytype) Columns {
        var columns: Columns = .{ .order = tensor.order, .values = .of(tensor.values.map()) };
        for (tensor.indices[0..tensor.order], 0..) |array, mode| columns.indices[mode] = array.items(Index).ptr;
        return columns;
    }
};

/// Counts entries on the first pass, and takes them on the second.
pub const Sink = struct {
    out: ?*const Columns,
    at: usize,
    /// Which of the team is running.
    member: usize,

    /// Adds an entry. On the second pass, it gives the place at which to write its indices.
    pub inline fn put(sink: *Sink, value: f64) ?usize {
        defer sink.at += 1;
        (sink.out orelse return null).values.set(sink.at, value);
        return sink.at;
    }

    /// Adds an entry at the coordinates of one in `source`.
    pub inline fn copy(sink: *Sink, source: *const Columns, entry: usize, value: f64) void {
        const at = sink.put(value) orelse return;
        for (sink.out.?.indices[0..source.order], source.indices[0..source.order]) |to, from| to[at] = from[entry];
    }
};

const grain = 1 << 13;

/// Runs `body` twice on ranges that cover `0..items`, to size and then to fill `result`.
pub fn produce(result: *SparseTensor, team: pool.Team, items: usize, context: anytype, comptime body: fn (@TypeOf(context), pool.Range, *Sink) void) errors.Error!void {
    const Job = struct {
        context: @TypeOf(context),
        items: usize,
        starts: []usize,
        out: ?*const Columns = null,

        fn run(job: *const @This(), task: usize, member: usize) void {
            var sink: Sink = .{ .out = job.out, .at = job.starts[task], .member = member };
            body(job.context, .part(job.items, job.starts.len, task), &sink);
            job.starts[task] = sink.at;
        }
    };
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    var job: Job = .{ .context = context, .items = items, .starts = try scratch.zeros(usize, @min(1024, pool.rangeCount(items, grain))) };
    team.run(job.starts.len, &job, Job.run);
    var total: usize = 0;
    for (job.starts) |*start| {
        total += start.*;
        start.* = total - start.*;
    }
    try result.resize(total);
    const columns: Columns = .of(result);
    job.out = &columns;
    team.runInStretches(job.starts.len, &job, Job.run);
}

/// An array over scratch memory, which is not to be resized.
pub fn borrowed(comptime T: type, items: []T) Array {
    return .{ .data = items.ptr, .size = items.len, .dtype = .of(T) };
}
