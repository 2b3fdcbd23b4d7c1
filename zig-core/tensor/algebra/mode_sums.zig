//! Sums over modes, and the product with a vector: y[i, k] = Σⱼ x[i, j, k] · v[j].

const errors = @import("../../runtime/errors.zig");
const memory = @import("../../runtime/memory.zig");
const pool = @import("../../runtime/pool.zig");
const Array = @import("../../storage/array.zig").Array;
const DataMap = @import("../../storage/data_map.zig").DataMap;
const Index = @import("../../storage/dtype.zig").Index;
const mode_list = @import("../mode_list.zig");
const Sorter = @import("../sparse_tensor.zig").Sorter;
const runs = @import("../runs.zig");
const sparse_tensor = @import("../sparse_tensor.zig");
const SparseTensor = sparse_tensor.SparseTensor;
const Error = errors.Error;

/// The summed modes go, or with `keep_modes` stay with size 1.
pub fn sum(out: *SparseTensor, tensor: *const SparseTensor, modes: u32, keep_modes: bool) Error!void {
    try tensor.checkHeader();
    try mode_list.checkSet(modes, tensor.order);
    return sumFibres(out, tensor, modes, keep_modes, null);
}

pub fn timesVector(out: *SparseTensor, tensor: *const SparseTensor, vector: DataMap, mode: u32, keep_mode: bool) Error!void {
    try tensor.checkHeader();
    try sparse_tensor.checkMode(mode, tensor.order);
    _ = try vector.bytes();
    try tensor.checkSameDType(vector.dtype);
    if (vector.size != tensor.shape[mode]) return errors.fail(@src(), .shape_mismatch, "Expected a vector of {d} for mode {d}, found {d}", .{ tensor.shape[mode], mode, vector.size });
    return sumFibres(out, tensor, mode_list.only(mode), keep_mode, vector);
}

fn sumFibres(out: *SparseTensor, tensor: *const SparseTensor, summed: u32, keep_modes: bool, weights: ?DataMap) Error!void {
    const others: mode_list.ModeList = .outside(summed, tensor.order);
    var shape = tensor.shape;
    for (0..tensor.order) |mode| {
        if (keep_modes and mode_list.holds(summed, mode)) shape[mode] = 1;
        if (!keep_modes and mode < others.count) shape[mode] = tensor.shape[others.modes[mode]];
    }
    var result = try out.blank(shape[0..if (keep_modes) tensor.order else others.count], tensor.values.dtype);
    errdefer result.deallocate();
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    var sorter: Sorter = try .init(&scratch, tensor);
    var offsets: Array = .{ .dtype = .u64 };
    defer offsets.deallocate();
    try if (keep_modes) runs.sortIntoFibres(&sorter, others.items(), &offsets, &result.indices) else runs.sortIntoRuns(&sorter, others.items(), &offsets, result.indices[0..others.count]);
    for (result.indices[0..result.order]) |*array| try array.resize(offsets.size - 1);
    try result.values.resizeUndefined(offsets.size - 1);
    try tensor.values.dtype.withReal(addUp, .{ result.values, &sorter, offsets.items(u64), weights, @ctz(summed) });
    out.* = result.asCanonical();
}

fn addUp(comptime T: type, out: Array, sorter: *const Sorter, offsets: []const u64, weights: ?DataMap, mode: usize) Error!void {
    const Job = struct {
        out: []T,
        sorter: *const Sorter,
        offsets: []const u64,
        weights: ?[]const T,
        mode: usize,

        /// Fibres are short, so the loop runs over entries, and stores each running sum without a branch.
        fn run(job: *const @This(), range: pool.Range) void {
            const fibres = runs.startingIn(job.offsets, 0, range);
            const values = job.sorter.tensor.values.items(T);
            const indices: []const Index = if (job.weights == null) &.{} else job.sorter.tensor.coordinates(job.mode);
            var fibre = fibres.start;
            var total: f64 = 0;
            for (job.offsets[fibres.start]..job.offsets[fibres.end]) |rank| {
                const entry = job.sorter.source(rank);
                total += @as(f64, values[entry]) * if (job.weights) |vector| vector[indices[entry]] else 1;
                job.out[fibre] = @floatCast(total);
                const goes_on = @intFromBool(rank + 1 != job.offsets[fibre + 1]);
                total = @bitCast(@as(u64, @bitCast(total)) & -%@as(u64, goes_on));
                fibre += 1 - goes_on;
            }
        }
    };
    const job: Job = .{ .out = out.items(T), .sorter = sorter, .offsets = offsets, .weights = if (weights) |map| map.items(T) else null, .mode = mode };
    pool.forRanges(sorter.tensor.nnz(), pool.streaming_grain, &job, Job.run);
}
