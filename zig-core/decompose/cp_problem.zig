//! What a CP decomposition is given, and the checks that every method makes of it.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const simd = @import("../runtime/simd.zig");
const Array = @import("../storage/array.zig").Array;
const DataMap = @import("../storage/data_map.zig").DataMap;
const DType = @import("../storage/dtype.zig").DType;
const Index = @import("../storage/dtype.zig").Index;
const MatrixData = @import("../dense/matrix.zig").MatrixData;
const norm = @import("../dense/norm.zig");
const Reals = @import("../tensor/columns.zig").Reals;
const CsfTensor = @import("../tensor/csf_tensor.zig").CsfTensor;
const HicooTensor = @import("../tensor/hicoo_tensor.zig").HicooTensor;
const mode_list = @import("../tensor/mode_list.zig");
const checkFactor = @import("../tensor/mttkrp.zig").checkFactor;
const sort = @import("../tensor/sort.zig");
const SparseTensor = @import("../tensor/sparse_tensor.zig").SparseTensor;
const Error = errors.Error;

pub const max_rank = 4096;

/// One of `csf`, `hicoo` and `coo` is the tensor, and the others are null. Bit m of `given_modes` says
/// that factor m holds a start; the others are filled from `seed`. The factors in `fixed_modes` are
/// given, and change only by the scale of their columns. On the device, a COO tensor gets a sorted
/// copy for each mode unless `low_memory` is 1.
pub const CpProblem = extern struct {
    csf: ?*const CsfTensor = null,
    hicoo: ?*const HicooTensor = null,
    coo: ?*const SparseTensor = null,
    seed: u64 = 0,
    regularization: f64 = 0,
    given_modes: u32 = 0,
    fixed_modes: u32 = 0,
    non_negative: u32 = 0,
    low_memory: u32 = 0,

    pub fn source(problem: *const CpProblem) Source {
        return if (problem.csf) |tensor| .{ .csf = tensor } else if (problem.hicoo) |tensor| .{ .hicoo = tensor } else .{ .coo = problem.coo.? };
    }

    pub fn freeModes(problem: *const CpProblem) mode_list.ModeList {
        return .outside(problem.fixed_modes, @intCast(problem.source().sizes().len));
    }

    pub fn check(problem: *const CpProblem, factors: [*]const MatrixData) Error!void {
        const tensor = try problem.checkedSource();
        try problem.checkPart(factors[0..tensor.sizes().len], tensor.values().size);
    }

    fn checkedSource(problem: *const CpProblem) Error!Source {
        if (problem.csf == null and problem.hicoo == null and problem.coo == null) return errors.fail(@src(), .bad_value, "Expected a tensor to decompose, found none", .{});
        switch (problem.source()) {
            inline else => |form| try form.checkHeader(),
        }
        return problem.source();
    }

    /// Where the tensor is a part, perhaps empty, of one with `nnz` entries.
    pub fn checkPart(problem: *const CpProblem, factors: []const MatrixData, nnz: u64) Error!void {
        const tensor = try problem.checkedSource();
        if (factors.len != tensor.sizes().len) return errors.fail(@src(), .shape_mismatch, "Expected a tensor of order {d}, found {d}", .{ factors.len, tensor.sizes().len });
        if (tensor == .hicoo) try tensor.hicoo.refuseDenseModes();
        const rank = factors[0].cols;
        const values = tensor.values();
        try checkSizes(tensor.sizes(), nnz, rank, values.dtype);
        if (!(problem.regularization >= 0) or std.math.isInf(problem.regularization))
            return errors.fail(@src(), .bad_value, "Expected a finite regularization of 0 or more, found {e}", .{problem.regularization});
        for (tensor.sizes(), factors, 0..) |size, factor, mode| {
            try checkFactor(factor, mode, size, rank, values.dtype);
            if (!factor.hasPanelLayout())
                return errors.fail(@src(), .bad_value, "Expected the factor for mode {d} to have padded rows of stride {d}, found stride {d}", .{ mode, simd.paddedWidth(rank), factor.stride });
        }
        try mode_list.checkSet(problem.fixed_modes, @intCast(tensor.sizes().len));
        if (problem.fixed_modes & ~problem.given_modes != 0) return errors.fail(@src(), .bad_value, "Mode {d} is fixed, but has no factor in the start", .{@ctz(problem.fixed_modes & ~problem.given_modes)});
        if (problem.freeModes().count == 0) return errors.fail(@src(), .bad_value, "Every mode is fixed, so there is nothing to solve for", .{});
    }

    /// The last mode that is neither fixed nor non-negative.
    pub fn signedMode(problem: *const CpProblem, non_negative_modes: u32) ?u32 {
        const order: u32 = @intCast(problem.source().sizes().len);
        const excluded = problem.fixed_modes | non_negative_modes;
        const signed: mode_list.ModeList = .outside(excluded, order);
        return if (signed.count == 0) null else signed.modes[signed.count - 1];
    }
};

/// What can be refused before the tensor is prepared or a factor is allocated.
pub fn checkSizes(shape: []const u64, nnz: u64, rank: u64, dtype: DType) Error!void {
    if (rank < 1 or rank > max_rank) return errors.fail(@src(), .bad_value, "Expected a rank from 1 to {d}, found {d}", .{ max_rank, rank });
    if (nnz == 0) return errors.fail(@src(), .bad_value, "Cannot decompose an empty tensor: it has no nonzeros", .{});
    const width = simd.paddedWidth(rank);
    var bytes = (shape.len + 4) * width * width * @sizeOf(f64);
    for (shape) |size| bytes +|= size *| width *| try dtype.byteSize();
    try memory.checkFits(bytes, "the factors");
}

pub fn refuseZeros() Error {
    return errors.fail(@src(), .bad_value, "Cannot decompose an empty tensor: all its values are zero", .{});
}

pub fn checkWeights(weights: DataMap, rank: usize, dtype: DType) Error!void {
    _ = try weights.bytes();
    if (weights.size != rank or weights.dtype != dtype)
        return errors.fail(@src(), .shape_mismatch, "Expected room for {d} weights of {s}, found {d} of {s}", .{ rank, dtype.name(), weights.size, weights.dtype.name() });
}

/// A failed step ends the decomposition.
pub const Phase = enum {
    started,
    iterating,
    ended,

    /// Returns whether the step is the first. The caller sets `iterating` when it has succeeded.
    pub fn beginStep(phase: *Phase) Error!bool {
        if (phase.* == .ended) return errors.fail(@src(), .stale_object, "The decomposition has ended", .{});
        defer phase.* = .ended;
        return phase.* == .started;
    }

    pub fn checkCanConfigure(phase: Phase, weights: []const f64, rank: usize) Error!void {
        if (phase == .started and (weights.len == 0 or weights.len == rank)) return;
        const message = "Expected no weights or {d}, before the first step";
        return errors.fail(@src(), .bad_value, message, .{rank});
    }

    pub fn checkCanFinish(phase: Phase) Error!void {
        if (phase != .iterating) return errors.fail(@src(), .stale_object, "Only a decomposition that has taken a step, and has not ended, can finish", .{});
    }
};

pub const Source = union(enum) {
    csf: *const CsfTensor,
    hicoo: *const HicooTensor,
    coo: *const SparseTensor,

    pub fn sizes(source: Source) []const u64 {
        return switch (source) {
            inline else => |form| form.shape[0..form.order],
        };
    }

    pub fn values(source: Source) Array {
        return switch (source) {
            .csf => |form| form.entryTree().values,
            inline else => |form| form.values,
        };
    }

    /// The tensor's norm, after checking that its values are finite and not all zero.
    pub fn decomposableNorm(source: Source) Error!f64 {
        const result = try source.finiteNorm(null);
        return if (result == 0) refuseZeros() else result;
    }

    /// A message calls index i of mode m `names[m][i]`, where there are names.
    pub fn finiteNorm(source: Source, names: ?[]const []const Index) Error!f64 {
        var spare: SparseTensor = .{};
        defer spare.deallocate();
        const merged: Source = if (source == .coo) .{ .coo = try sort.distinct(source.coo, &spare) } else source;
        const result = try norm.ofMap(merged.values().map());
        if (!std.math.isFinite(result)) for (0..merged.values().size) |entry| {
            const value = Reals.of(merged.values().map()).get(entry);
            if (!std.math.isFinite(value)) return merged.refuseNamed(entry, if (std.math.isNan(value)) "NaN" else "infinity", names);
        };
        return result;
    }

    pub fn refuse(source: Source, entry: usize, what: []const u8) Error {
        return source.refuseNamed(entry, what, null);
    }

    fn refuseNamed(source: Source, entry: usize, what: []const u8, names: ?[]const []const Index) Error {
        var coordinates = switch (source) {
            inline else => |form| form.coordinatesOf(entry),
        };
        if (names) |lists| for (coordinates[0..source.sizes().len], 0..) |*index, mode| {
            index.* = lists[mode][index.*];
        };
        return errors.fail(@src(), .bad_value, "Cannot decompose a tensor that holds {s}, at zero-based index {any}", .{ what, coordinates[0..source.sizes().len] });
    }
};
