//! The device's version of each exported function that has one, under its name without "lacuna_".

const errors = @import("../runtime/errors.zig");
const Array = @import("../storage/array.zig").Array;
const DataMap = @import("../storage/data_map.zig").DataMap;
const TriangleOptions = @import("../dense/assign.zig").TriangleOptions;
const ProductOptions = @import("../dense/blas/checked.zig").ProductOptions;
const Operation = @import("../dense/expression/operations.zig").Operation;
const Program = @import("../dense/expression/program.zig").Program;
const MatrixData = @import("../dense/matrix.zig").MatrixData;
const MatrixPart = @import("../dense/matrix.zig").MatrixPart;
const SparseMatrix = @import("../sparse/matrix.zig").SparseMatrix;
const SparseProductOptions = @import("../sparse/product/checked.zig").SparseProductOptions;
const SemiSparseTensor = @import("../tensor/semi_tensor.zig").SemiSparseTensor;
const SparseTensor = @import("../tensor/sparse_tensor.zig").SparseTensor;
const CpAls = @import("../decompose/cp_als.zig").CpAls;
const CpProblem = @import("../decompose/cp_problem.zig").CpProblem;
const blas = @import("../device/blas.zig");
const containers = @import("../device/containers.zig");
const copy = @import("../device/copy.zig");
const cp_als = @import("../device/cp_als.zig");
const expression = @import("../device/expression.zig");
const factor = @import("../device/factor.zig");
const measure = @import("../device/measure.zig");
const mttkrp = @import("../device/mttkrp.zig").mttkrp;
const operands = @import("../device/operands.zig");
const sparse = @import("../device/sparse.zig");
const sparse_products = @import("../device/sparse_product.zig");
const tensors = @import("../device/tensor.zig");
const ttm = @import("../device/ttm.zig");
const vectors = @import("../device/vectors.zig");
const Error = errors.Error;

pub const array_reserve = containers.arrays.reserve;
pub const array_resize = containers.arrays.resize;
pub const array_shrink_to_fit = containers.arrays.shrinkToFit;

pub fn array_assign(array: *Array, source: *const DataMap) Error!void {
    return containers.arrays.assign(array, source.*);
}

pub fn array_append(array: *Array, source: *const DataMap) Error!void {
    return containers.arrays.append(array, source.*);
}

pub fn map_fill(map: *const DataMap, value: *const anyopaque) Error!void {
    _ = try (try operands.resident(map.*)).bytes();
    return copy.fill(operands.column(map.*), @as([*]const u8, @ptrCast(value))[0..try map.dtype.byteSize()]);
}

pub fn map_copy(destination: *const DataMap, source: *const DataMap) Error!void {
    return containers.copyMap(destination.*, source.*);
}

pub fn map_norm(out: *f64, map: *const DataMap) Error!void {
    try operands.checkReal(operands.column(map.*), map.dtype);
    out.* = try measure.norm(operands.column(map.*), 2);
}

pub fn matrix_copy(destination: *const MatrixData, source: *const MatrixData) Error!void {
    return copy.assign(destination.*, source.*);
}

pub fn matrix_copy_triangle(destination: *const MatrixData, source: *const MatrixData, options: *const TriangleOptions) Error!void {
    return copy.assignTriangle(destination.*, source.*, options.*);
}

pub fn matrix_check_finite(a: *const MatrixData) Error!void {
    return measure.checkFinite(a.*);
}

pub fn evaluate(out: *const MatrixData, program: *const Program) Error!void {
    return expression.evaluate(out.*, program);
}

pub fn reduce(out: *const MatrixData, program: *const Program, fold: Operation) Error!void {
    return expression.reduce(out.*, program, fold);
}

pub fn locate(out: *const MatrixData, a: *const MatrixData, wanted: *const MatrixData) Error!void {
    return measure.locate(out.*, a.*, wanted.*);
}

pub fn dot(out: *anyopaque, x: *const MatrixData, y: *const MatrixData, _: u32) Error!void {
    const sum = try vectors.dot(x.*, y.*);
    if (x.dtype == .f64) @as(*align(1) f64, @ptrCast(out)).* = sum else @as(*align(1) f32, @ptrCast(out)).* = @floatCast(sum);
}

pub fn axpy(y: *const MatrixData, x: *const MatrixData, alpha: f64, alpha_imaginary: f64) Error!void {
    return vectors.axpy(y.*, x.*, alpha, alpha_imaginary);
}

pub fn gemm(c: *const MatrixData, a: *const MatrixData, b: *const MatrixData, options: *const ProductOptions) Error!void {
    return blas.multiply(c.*, a.*, b.*, options.*);
}

pub fn trmm(b: *const MatrixData, t: *const MatrixData, options: *const TriangleOptions) Error!void {
    return blas.applyTriangle(.multiply, b.*, t.*, options.*);
}

pub fn trsm(b: *const MatrixData, t: *const MatrixData, options: *const TriangleOptions) Error!void {
    return blas.applyTriangle(.solve, b.*, t.*, options.*);
}

pub fn lu(out: *const MatrixData, pivots: *const DataMap, lost: *u64, a: *const MatrixData) Error!void {
    lost.* = try factor.lu(out.*, pivots.*, a.*);
}

pub fn exchange_rows(a: *const MatrixData, pivots: *const DataMap, undo: u32) Error!void {
    return factor.exchangeRows(a.*, pivots.*, undo != 0);
}

pub fn cholesky(out: *const MatrixData, a: *const MatrixData, part: MatrixPart) Error!void {
    return factor.cholesky(out.*, a.*, part);
}

pub fn sparse_convert(out: *SparseMatrix, a: *const SparseMatrix, transpose: u32) Error!void {
    return sparse.convert(out, a, transpose != 0);
}

pub fn sparse_to_dense(out: *const MatrixData, a: *const SparseMatrix) Error!void {
    return sparse.spread(out.*, a, null);
}

pub fn sparse_diagonal(out: *const MatrixData, a: *const SparseMatrix, offset: i64) Error!void {
    return sparse.spread(out.*, a, offset);
}

pub fn sparse_reduce(out: *const MatrixData, a: *const SparseMatrix, fold: Operation) Error!void {
    return sparse.reduce(out.*, a, fold);
}

pub fn sparse_norms(out: *const MatrixData, a: *const SparseMatrix, power: f64) Error!void {
    return sparse.norms(out.*, a, power);
}

pub fn sparse_multiply(c: *const MatrixData, a: *const SparseMatrix, b: *const MatrixData, options: *const SparseProductOptions) Error!void {
    return sparse_products.multiply(c.*, a, b.*, options.*);
}

pub fn sparse_multiply_dot(y: *const MatrixData, a: *const SparseMatrix, x: *const MatrixData, sum: [*]f64) Error!void {
    try a.checkSquare();
    try x.checkShape(a.cols, 1, "x");
    try sparse_products.multiply(y.*, a, x.*, .{});
    sum[0..2].* = .{ try vectors.dot(x.*, y.*), 0 };
}

pub const tensor_scale = tensors.scale;
pub const tensor_combine = tensors.combine;

pub fn tensor_mttkrp(out: *const MatrixData, tensor: anytype, factors: [*]const MatrixData, mode: u32) Error!void {
    return mttkrp(out.*, tensor, factors, mode);
}

pub const hicoo_mttkrp = tensor_mttkrp;

pub fn tensor_ttm(out: *SemiSparseTensor, tensor: *const SparseTensor, matrix: *const MatrixData, mode: u32) Error!void {
    try tensors.check(tensor);
    return ttm.multiply(out, &.over(tensor), matrix.*, mode, true);
}

pub fn semi_ttm(out: *SemiSparseTensor, tensor: *const SemiSparseTensor, matrix: *const MatrixData, mode: u32) Error!void {
    try tensors.check(tensor);
    return ttm.multiply(out, tensor, matrix.*, mode, false);
}

pub fn cp_als_create_for(out: **CpAls, problem: *const CpProblem, factors: [*]const MatrixData) Error!void {
    out.* = try cp_als.create(problem, factors);
}
