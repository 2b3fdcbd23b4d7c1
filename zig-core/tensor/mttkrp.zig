//! The matricised tensor times Khatri-Rao product: out[i, :] = Σ x[i, j, k, …] · (b[j, :] ∘ c[k, :] ∘ …).

const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const simd = @import("../runtime/simd.zig");
const Array = @import("../storage/array.zig").Array;
const overlaps = @import("../storage/data_map.zig").overlaps;
const DType = @import("../storage/dtype.zig").DType;
const assign = @import("../dense/assign.zig").assign;
const Plan = @import("csf_plan.zig").Plan;
const CsfTensor = @import("csf_tensor.zig").CsfTensor;
const Operands = @import("entry_batch.zig").Operands;
const HicooTensor = @import("hicoo_tensor.zig").HicooTensor;
const sparse_tensor = @import("sparse_tensor.zig");
const max_order = sparse_tensor.max_order;
const MatrixData = @import("../dense/matrix.zig").MatrixData;
const Error = errors.Error;

/// `tensor` is a valid pointer to a COO, HiCOO or CSF tensor. `factors[mode]` is not read.
pub fn mttkrp(out: MatrixData, tensor: anytype, factors: [*]const MatrixData, mode: usize) Error!void {
    try checkOperands(out, tensor, factors, mode);
    if (out.rows > 0 and out.cols > 0) try out.dtype.withReal(onPanels, .{ out, tensor, factors[0..tensor.order], mode });
}

pub fn checkOperands(out: MatrixData, tensor: anytype, factors: [*]const MatrixData, mode: usize) Error!void {
    try tensor.checkHeader();
    const dtype = if (@TypeOf(tensor) == *const CsfTensor) tensor.dtype else tensor.values.dtype;
    if (@TypeOf(tensor) == *const HicooTensor) try tensor.refuseDenseModes();
    try sparse_tensor.checkMode(mode, tensor.order);
    for (0..tensor.order) |other| {
        if (other != mode) try checkFactor(factors[other], other, tensor.shape[other], out.cols, dtype);
    }
    if (out.rows != tensor.shape[mode])
        return errors.fail(@src(), .shape_mismatch, "Expected an output of {d}×{d} for mode {d}, found {d}×{d}", .{ tensor.shape[mode], out.cols, mode, out.rows, out.cols });
    if (out.dtype != dtype) return errors.fail(@src(), .dtype_mismatch, "The tensor has dtype {s}, but the output has {s}", .{ dtype.name(), out.dtype.name() });
    _ = try out.extent();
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
        rows[other] = try panelRows(T, &scratch, factor, overlaps(try factor.extent(), try out.extent()));
    }
    const is_direct = out.hasPanelLayout() and !try showsMemory(tensor, try out.extent());
    const result = if (is_direct) out.elements(T)[0 .. out.rows * width] else try scratch.alloc(T, out.rows * width);
    try accumulate(T, result, tensor, .{ .factors = rows[0..factors.len], .mode = mode });
    if (!is_direct) try assign(out, .ofPadded(T, result, out.rows, out.cols));
}

/// Whether an array that the user can reach lies in `bytes`. A CSF tensor shows none.
fn showsMemory(tensor: anytype, bytes: []const u8) Error!bool {
    const lists: []const []const Array = switch (@TypeOf(tensor)) {
        *const CsfTensor => &.{},
        *const HicooTensor => &.{ &.{ tensor.values, tensor.block_offsets }, tensor.block_indices[0..tensor.order], tensor.element_indices[0..tensor.order] },
        else => &.{ &.{tensor.values}, tensor.indices[0..tensor.order] },
    };
    for (lists) |arrays| for (arrays) |array| if (overlaps(try array.map().bytes(), bytes)) return true;
    return false;
}

/// The matrix's own rows where kernels can use them, and otherwise a padded copy.
pub fn panelRows(comptime T: type, scratch: *memory.Scratch, matrix: MatrixData, must_copy: bool) Error![*]const T {
    if (matrix.hasPanelLayout() and !must_copy) return matrix.elements(T);
    const copy = try scratch.zeros(T, matrix.rows *| simd.paddedWidth(matrix.cols));
    try assign(.ofPadded(T, copy, matrix.rows, matrix.cols), matrix);
    return copy.ptr;
}

/// MTTKRP where `out` and the factors have padded rows of one width.
pub fn accumulate(comptime T: type, out: []T, tensor: anytype, operands: Operands(T)) Error!void {
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const kernel = switch (@TypeOf(tensor)) {
        *const CsfTensor => overTree,
        *const HicooTensor => @import("hicoo_mttkrp.zig").accumulate,
        else => @import("coo_mttkrp.zig").accumulate,
    };
    try kernel(T, &scratch, out, tensor, operands);
}

fn overTree(comptime T: type, scratch: *memory.Scratch, out: []T, tensor: *const CsfTensor, operands: Operands(T)) Error!void {
    if (tensor.nnz == 0) return @memset(out, 0);
    const mode = operands.mode;
    var plan: Plan(T) = try .init(scratch, tensor, operands.factors, .{ .width = out.len / tensor.shape[mode], .only_mode = mode });
    plan.begin(mode).store(plan.team, out);
}
