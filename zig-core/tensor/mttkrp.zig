//! The matricised tensor times Khatri-Rao product: out[i, :] = Σ x[i, j, k, …] · (b[j, :] ∘ c[k, :] ∘ …).

const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const simd = @import("../runtime/simd.zig");
const overlaps = @import("../storage/data_map.zig").overlaps;
const DType = @import("../storage/dtype.zig").DType;
const assign = @import("../dense/assign.zig").assign;
const coo_mttkrp = @import("coo_mttkrp.zig");
const Plan = @import("csf_plan.zig").Plan;
const CsfTensor = @import("csf_tensor.zig").CsfTensor;
const SparseTensor = @import("sparse_tensor.zig").SparseTensor;
const max_order = @import("sparse_tensor.zig").max_order;
const MatrixData = @import("../dense/matrix.zig").MatrixData;
const Error = errors.Error;

/// `tensor` is a valid `*const SparseTensor` or `*const CsfTensor`. `factors[mode]` is not read.
pub fn mttkrp(out: MatrixData, tensor: anytype, factors: [*]const MatrixData, mode: usize) Error!void {
    try tensor.checkHeader();
    const dtype = if (@TypeOf(tensor) == *const CsfTensor) tensor.dtype else tensor.values.dtype;
    if (mode >= tensor.order) return errors.fail(@src(), .out_of_range, "Expected a mode from 0 to {d}, found {d}", .{ tensor.order - 1, mode });
    for (0..tensor.order) |other| {
        if (other != mode) try checkFactor(factors[other], other, tensor.shape[other], out.cols, dtype);
    }
    if (out.rows != tensor.shape[mode])
        return errors.fail(@src(), .shape_mismatch, "Expected an output of {d}×{d} for mode {d}, found {d}×{d}", .{ tensor.shape[mode], out.cols, mode, out.rows, out.cols });
    if (out.dtype != dtype) return errors.fail(@src(), .dtype_mismatch, "The tensor has dtype {s}, but the output has {s}", .{ dtype.name(), out.dtype.name() });
    if ((try out.extent()).len == 0) return;
    try dtype.withReal(onPanels, .{ out, tensor, factors[0..tensor.order], mode });
}

pub fn checkFactor(factor: MatrixData, mode: usize, rows: u64, rank: u64, dtype: DType) Error!void {
    _ = try factor.extent();
    if (factor.rows != rows or factor.cols != rank)
        return errors.fail(@src(), .shape_mismatch, "Expected a factor of {d}×{d} for mode {d}, found {d}×{d}", .{ rows, rank, mode, factor.rows, factor.cols });
    if (factor.dtype != dtype)
        return errors.fail(@src(), .dtype_mismatch, "The tensor has dtype {s}, but the factor for mode {d} has {s}", .{ dtype.name(), mode, factor.dtype.name() });
}

/// Operands that kernels cannot use in place, or that the output overlaps, go through packed copies.
fn onPanels(comptime T: type, out: MatrixData, tensor: anytype, factors: []const MatrixData, mode: usize) Error!void {
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const width = simd.paddedWidth(out.cols);
    var rows: [max_order][*]const T = undefined;
    for (factors, 0..) |factor, other| {
        if (other == mode) continue;
        rows[other] = factor.elements(T);
        if (factor.hasPanelLayout() and !overlaps(try factor.extent(), try out.extent())) continue;
        const copy = try scratch.zeros(T, factor.rows * width);
        try assign(.ofPadded(T, copy, factor.rows, factor.cols), factor);
        rows[other] = copy.ptr;
    }
    const result = if (out.hasPanelLayout()) out.elements(T)[0 .. out.rows * width] else try scratch.alloc(T, out.rows * width);
    const kernel = if (@TypeOf(tensor) == *const CsfTensor) overTree else coo_mttkrp.accumulate;
    try kernel(T, &scratch, result, tensor, rows[0..factors.len], mode);
    if (!out.hasPanelLayout()) try assign(out, .ofPadded(T, result, out.rows, out.cols));
}

fn overTree(comptime T: type, scratch: *memory.Scratch, out: []T, tensor: *const CsfTensor, factors: []const [*]const T, mode: usize) Error!void {
    if (tensor.nnz == 0) return @memset(out, 0);
    var plan: Plan(T) = try .init(scratch, tensor, factors, .{ .width = out.len / tensor.shape[mode], .only_mode = mode });
    plan.begin(mode).store(plan.team, out);
}
