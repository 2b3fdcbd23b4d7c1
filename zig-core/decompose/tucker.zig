//! Evaluating a Tucker model: M[i, j, …] = Σ core[r, s, …] · a[i, r] · b[j, s] ⋯

const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const pool = @import("../runtime/pool.zig");
const simd = @import("../runtime/simd.zig");
const DataMap = @import("../storage/data_map.zig").DataMap;
const Index = @import("../storage/dtype.zig").Index;
const MatrixData = @import("../dense/matrix.zig").MatrixData;
const checkFactor = @import("../tensor/mttkrp.zig").checkFactor;
const checkCells = @import("../tensor/semi_convert.zig").checkCells;
const sparse_tensor = @import("../tensor/sparse_tensor.zig");
const checkCoordinates = @import("kruskal.zig").checkCoordinates;
const Error = errors.Error;

/// A Tucker model. The core has a mode for each factor's columns, and the last varies fastest.
pub const TuckerTensor = extern struct {
    order: u32,
    core: DataMap,
    factors: [sparse_tensor.max_order]MatrixData,

    pub fn check(model: *const TuckerTensor) Error!void {
        try sparse_tensor.checkShape(model.order, &@splat(0));
        var ranks: [sparse_tensor.max_order]u64 = undefined;
        for (model.factors[0..model.order], 0..) |factor, mode| {
            try checkFactor(factor, mode, factor.rows, factor.cols, model.core.dtype);
            ranks[mode] = factor.cols;
        }
        try checkCells(model.core, ranks[0..model.order]);
    }

    /// out[p] ← M at the pth coordinates of `indices`, which has one map for each mode.
    pub fn valuesAt(
        model: *const TuckerTensor,
        out: DataMap,
        indices: [*]const DataMap,
    ) Error!void {
        try model.check();
        _ = try out.bytes();
        if (out.dtype != model.core.dtype) return errors.fail(@src(), .dtype_mismatch, "The model has dtype {s}, but the output has {s}", .{ model.core.dtype.name(), out.dtype.name() });
        try checkCoordinates(indices, model.factors[0..model.order], out.size);
        try if (model.core.size == 0) out.fill(&@as(f64, 0)) else out.dtype.withReal(evaluate, .{ model, out, indices });
    }
};

/// The core is contracted with one row after another, and shrinks each time.
fn evaluate(comptime T: type, model: *const TuckerTensor, out: DataMap, indices: [*]const DataMap) Error!void {
    const Job = struct {
        model: *const TuckerTensor,
        out: []T,
        indices: [*]const DataMap,
        spaces: []T,
        space: usize,

        const grain = 256;

        fn run(job: @This(), task: usize, member: usize) void {
            for (task * grain..@min(job.out.len, (task + 1) * grain)) |position| {
                var rest: []const T = job.model.core.items(T);
                for (job.model.factors[0..job.model.order], 0..) |factor, mode| {
                    const next = job.spaces[(2 * member + mode % 2) * job.space ..][0 .. rest.len / factor.cols];
                    simd.fill(T, next, 0);
                    for (0..factor.cols) |column| simd.addScaled(T, next, factor.at(T, job.indices[mode].items(Index)[position], column).*, rest[column * next.len ..][0..next.len]);
                    rest = next;
                }
                job.out[position] = rest[0];
            }
        }
    };
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const team: pool.Team = .forWork(out.size *| model.core.size);
    const space = model.core.size / model.factors[0].cols + 32;
    team.run(pool.rangeCount(out.size, Job.grain), Job{ .model = model, .out = out.items(T), .indices = indices, .spaces = try scratch.alloc(T, 2 * team.size * space), .space = space }, Job.run);
}
