//! Sparse matrices on the device: canonical CSR or COO, whose offsets have the type of the indices,
//! as cuSPARSE wants them.

const errors = @import("../runtime/errors.zig");
const Index = @import("../storage/dtype.zig").Index;
const index_dtype = @import("../storage/dtype.zig").index_dtype;
const Operation = @import("../dense/expression/operations.zig").Operation;
const checkOutput = @import("../dense/expression/reduce.zig").checkOutput;
const MatrixData = @import("../dense/matrix.zig").MatrixData;
const diagonalLength = @import("../sparse/exchange.zig").diagonalLength;
const SparseMatrix = @import("../sparse/matrix.zig").SparseMatrix;
const Address = @import("arguments.zig").Address;
const containers = @import("containers.zig");
const copy = @import("copy.zig");
const Expression = @import("expression.zig").Expression;
const launch = @import("launch.zig");
const measure = @import("measure.zig");
const memory = @import("memory.zig");
const operands = @import("operands.zig");
const product = @import("sparse_product.zig");
const Error = errors.Error;

pub fn check(a: *const SparseMatrix) Error!void {
    var header = try operands.resident(a.*);
    if (a.offsets.size > 0 and a.offsets.dtype != index_dtype) return errors.fail(@src(), .dtype_mismatch, "Expected offsets of dtype {s} on the device, found {s}", .{ index_dtype.name(), a.offsets.dtype.name() });
    header.offsets.dtype = .u64;
    try checkForm(&header);
}

fn checkForm(header: *const SparseMatrix) Error!void {
    try header.checkHeader();
    if (header.format == .hicoo) return operands.refuse("A HiCOO matrix");
    if (header.canonical != 1) return errors.fail(@src(), .bad_value, "Expected a canonical matrix for the device; lacuna_sparse_convert makes one", .{});
    try containers.checkCount(header.nnz());
}

/// out ← a copy of `a`, in the location of `out.values`.
pub fn transfer(out: *SparseMatrix, a: *const SparseMatrix) Error!void {
    try if (a.values.location == .device) check(a) else checkForm(a);
    var source = a.*;
    source.repeated_rows = .{};
    var result = containers.blankLike(source, out.values);
    result.offsets.dtype = if (out.values.location == .device) index_dtype else .u64;
    try containers.fillFrom(&result, source);
    out.* = result;
}

/// Between CSR and COO.
pub fn convert(out: *SparseMatrix, a: *const SparseMatrix, transpose: bool) Error!void {
    try check(a);
    if (transpose) return operands.refuse("A transposed copy of a sparse matrix");
    if (out.format == .hicoo) return operands.refuse("A HiCOO matrix");
    try operands.checkResult(out);
    if (out.format == a.format) return transfer(out, a);
    var result = try out.blank(a.rows, a.cols, a.values.dtype);
    errdefer result.deallocate();
    result.offsets.dtype = index_dtype;
    try containers.arrays.assign(&result.column_indices, a.column_indices.map());
    try containers.arrays.assign(&result.values, a.values.map());
    if (result.format == .csr) {
        try containers.arrays.resizeUndefined(&result.offsets, a.rows + 1);
        try launch.overItems(.count_below, a.rows + 1, .{ .out = result.offsets.data, .count = a.rows + 1, .keys = a.row_indices.data, .key_count = a.nnz(), .shift = 0 });
    } else {
        try containers.arrays.resizeUndefined(&result.row_indices, a.nnz());
        try decodeRows(result.row_indices.data, a);
    }
    out.* = result;
}

fn decodeRows(out: Address, a: *const SparseMatrix) Error!void {
    try launch.overItems(.count_below, a.nnz(), .{ .out = out, .count = a.nnz(), .keys = memory.advanced(a.offsets.data, @sizeOf(Index)), .key_count = a.rows, .shift = 1 });
}

/// out ← `a` as a dense matrix, or with an `offset`, that diagonal as a column.
pub fn spread(out: MatrixData, a: *const SparseMatrix, offset: ?i64) Error!void {
    try check(a);
    try operands.checkReal(out, a.values.dtype);
    try if (offset) |which| out.checkShape(diagonalLength(a, which), 1, "the diagonal") else out.checkShape(a.rows, a.cols, "the output");
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const rows = if (a.format == .coo) a.row_indices.data else try scratch.indices(a.nnz());
    if (a.format == .csr) try decodeRows(rows, a);
    const values = try copy.apartFrom(&scratch, operands.column(a.values.map()), out);
    try copy.fillReal(out, 0);
    try launch.overItems(.place_entries, a.nnz(), .{ .out = out, .rows = rows, .columns = a.column_indices.data, .values = values.data, .count = a.nnz(), .offset = offset orelse 0, .is_diagonal = @intFromBool(offset != null) });
}

fn checkReduction(out: MatrixData, a: *const SparseMatrix) Error!void {
    try check(a);
    try operands.checkReal(out, a.values.dtype);
    try checkOutput(out, a.rows, a.cols);
}

pub fn reduce(out: MatrixData, a: *const SparseMatrix, fold: Operation) Error!void {
    try checkReduction(out, a);
    if (fold != .add) return operands.refuse("A reduction of a sparse matrix, other than its sum,");
    return if (out.rows * out.cols == 1) Expression.of(&.{.load}, &.{.{ .matrix = operands.column(a.values.map()) }}).reduce(out, .add) else sumLines(out, a);
}

pub fn norms(out: MatrixData, a: *const SparseMatrix, power: f64) Error!void {
    try checkReduction(out, a);
    if (!(power >= 1)) return errors.fail(@src(), .bad_value, "Expected an order of 1 or more, found {d}", .{power});
    const values = operands.column(a.values.map());
    if (out.rows * out.cols == 1) return copy.fillReal(out, try measure.norm(values, power));
    if (power != 1) return operands.refuse("A norm of each line of a sparse matrix, other than the 1-norm,");
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const sizes = try scratch.matrix(values.dtype, values.rows, 1);
    try Expression.of(&.{ .load, .abs }, &.{.{ .matrix = values }}).store(sizes);
    var magnitudes = a.*;
    magnitudes.values.data = sizes.data;
    try sumLines(out, &magnitudes);
}

/// The product with a vector of ones.
fn sumLines(out: MatrixData, a: *const SparseMatrix) Error!void {
    const is_by_rows = out.cols == 1 and out.rows == a.rows;
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const ones = try scratch.matrix(out.dtype, if (is_by_rows) a.cols else a.rows, 1);
    try copy.fillReal(ones, 1);
    try product.multiply(if (is_by_rows) out else operands.transposed(out), a, ones, .{ .transpose = @intFromBool(!is_by_rows) });
}
