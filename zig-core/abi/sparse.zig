const errors = @import("../runtime/errors.zig");
const DataMap = @import("../storage/data_map.zig").DataMap;
const Operation = @import("../dense/expression/operations.zig").Operation;
const MatrixData = @import("../dense/matrix.zig").MatrixData;
const convert = @import("../sparse/assemble.zig").convert;
const combine = @import("../sparse/combine.zig").combine;
const compose = @import("../sparse/compose.zig");
const cuthill_mckee = @import("../sparse/cuthill_mckee.zig");
const exchange = @import("../sparse/exchange.zig");
const SparseMatrix = @import("../sparse/matrix.zig").SparseMatrix;
const product = @import("../sparse/product/checked.zig");
const spgemm = @import("../sparse/product/spgemm.zig");
const stencil = @import("../sparse/product/stencil.zig");
const reduce = @import("../sparse/reduce.zig");
const select = @import("../sparse/select.zig");
const validate = @import("../sparse/validate.zig").validate;
const Status = errors.Status;
const status = errors.status;

/// Checks every index, and sets `canonical`. Call it after writing to the indices or offsets: the
/// other functions assume a valid matrix.
pub fn lacuna_sparse_validate(matrix: *SparseMatrix) Status {
    return status(validate(matrix));
}

/// Notes which rows of a CSR matrix repeat the one above, in a bit for each. Products then give the
/// same results sooner, until `lacuna_sparse_validate` forgets it.
pub fn lacuna_sparse_inspect(matrix: *SparseMatrix) Status {
    return status(stencil.inspect(matrix));
}

/// `out` becomes a map of a canonical CSR matrix, for many products while no index or value changes.
/// Those give the same results, and sooner on a stencil with constant coefficients. `words` is room
/// for 2 · (rows / 64 + 1) of u64, and must last as long as `out`.
pub fn lacuna_sparse_freeze(out: *SparseMatrix, matrix: *const SparseMatrix, words: *const DataMap) Status {
    return status(stencil.freeze(out, matrix, words.*));
}

pub fn lacuna_sparse_deallocate(matrix: *SparseMatrix) Status {
    matrix.deallocate();
    return .ok;
}

/// Overwrites `out` with a canonical copy of `a` or of its transpose. Duplicates are summed.
pub fn lacuna_sparse_convert(out: *SparseMatrix, a: *const SparseMatrix, transpose: u32) Status {
    return status(convert(out, a, transpose != 0));
}

/// Overwrites `out` with the elements that are not zero.
pub fn lacuna_sparse_from_dense(out: *SparseMatrix, dense: *const MatrixData) Status {
    return status(exchange.fromDense(out, dense));
}

pub fn lacuna_sparse_to_dense(out: *const MatrixData, a: *const SparseMatrix) Status {
    return status(exchange.toDense(out.*, a));
}

/// Fills a column with the diagonal that lies `offset` columns to the right of the main one.
pub fn lacuna_sparse_diagonal(out: *const MatrixData, a: *const SparseMatrix, offset: i64) Status {
    return status(exchange.diagonal(out.*, a, offset));
}

/// out[p] ← the element of `dense` where entry p of `a` lies. A size of 1 in `dense` is repeated.
pub fn lacuna_sparse_gather(out: *const DataMap, a: *const SparseMatrix, dense: *const MatrixData) Status {
    return status(exchange.gather(out.*, a, dense.*));
}

/// Overwrites `out` with the selected entries.
pub fn lacuna_sparse_select(out: *SparseMatrix, a: *const SparseMatrix, selection: *const select.SparseSelection) Status {
    return status(select.select(out, a, selection.*));
}

/// Overwrites `out` with the sum of blocks, each at its place in a matrix of that shape.
pub fn lacuna_sparse_place(out: *SparseMatrix, rows: u64, cols: u64, blocks: [*]const compose.SparseBlock, count: u32) Status {
    return status(compose.place(out, .{ rows, cols }, blocks[0..count]));
}

pub fn lacuna_sparse_kronecker(out: *SparseMatrix, a: *const SparseMatrix, b: *const SparseMatrix) Status {
    return status(compose.kronecker(out, a, b));
}

/// out[i, j] ← a[row_order[i], column_order[j]]. An empty order leaves its side as it is.
pub fn lacuna_sparse_permute(out: *SparseMatrix, a: *const SparseMatrix, row_order: *const DataMap, column_order: *const DataMap) Status {
    return status(compose.permute(out, a, row_order.*, column_order.*));
}

/// Fills `order` with the reverse Cuthill–McKee order, as `lacuna_sparse_permute` takes it.
pub fn lacuna_sparse_cuthill_mckee(order: *const DataMap, a: *const SparseMatrix) Status {
    return status(cuthill_mckee.reverseCuthillMcKee(order.*, a));
}

/// add, subtract, min and max take the union of the patterns and drop exact zeros. multiply and
/// divide take the intersection.
pub fn lacuna_sparse_combine(out: *SparseMatrix, a: *const SparseMatrix, b: *const SparseMatrix, operation: Operation) Status {
    return status(combine(out, a, b, operation));
}

/// As `lacuna_reduce`, where absent entries are zeros.
pub fn lacuna_sparse_reduce(out: *const MatrixData, a: *const SparseMatrix, fold: Operation) Status {
    return status(reduce.reduce(out.*, a, fold));
}

/// As `lacuna_locate`, for real elements that are there to be found, and with positions of u64.
pub fn lacuna_sparse_locate(out: *const MatrixData, a: *const SparseMatrix, wanted: *const MatrixData) Status {
    return status(reduce.locate(out.*, a, wanted.*));
}

/// The p-norm of all entries, of each row or of each column, as the shape of the real `out` says.
pub fn lacuna_sparse_norms(out: *const MatrixData, a: *const SparseMatrix, p: f64) Status {
    return status(reduce.norms(out.*, a, p));
}

/// SpMV and SpMM: c ← alpha · a · b + beta · c, on any strides and with any overlap.
pub fn lacuna_sparse_multiply(c: *const MatrixData, a: *const SparseMatrix, b: *const MatrixData, options: *const product.SparseProductOptions) Status {
    return status(product.multiply(c, a, b, options.*));
}

/// y ← a · x for a square canonical CSR matrix. `dot` gets the two parts of Σ conj(x) · y.
pub fn lacuna_sparse_multiply_dot(y: *const MatrixData, a: *const SparseMatrix, x: *const MatrixData, dot: [*]f64) Status {
    const found = product.multiplyAndDot(y, a, x) catch return errors.last.code;
    dot[0..2].* = .{ found.re, found.im };
    return .ok;
}

/// SpGEMM: overwrites `out` with a · b.
pub fn lacuna_sparse_product(out: *SparseMatrix, a: *const SparseMatrix, b: *const SparseMatrix) Status {
    return status(spgemm.multiply(out, a, b));
}
