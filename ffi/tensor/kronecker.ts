// Kronecker and Khatri-Rao products.
import { building } from "../dense/building.ts";
import { checkMatrix, Matrix } from "../dense/matrix.ts";
import { check } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { NATIVE } from "../native/struct.ts";
import { matrixKronecker } from "../sparse/compose.ts";
import type { SparseMatrix } from "../sparse/sparse_matrix.ts";
import type { FloatDType, RealDType } from "../storage/dtype.ts";
import { onUnionOfLabels } from "./align.ts";
import { BUILD, ENTRIES } from "./parts.ts";
import type { SparseTensor } from "./sparse_tensor.ts";
import { checkTensor, Tensor } from "./tensor.ts";

/**
 * The Kronecker product of tensors of one order: entries at i and j give one at
 * `i · b.shape[m] + j` in every mode m.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { kronecker, SparseTensor } from "lacuna";
 *
 * const [a, b] = [[1, 2], [0, 5]].map((values) => SparseTensor.fromDense([2], values));
 * assertEquals([...kronecker(a, b).toDense()], [0, 5, 0, 10]);
 * ```
 */
export function kronecker<D extends RealDType>(a: Tensor<D>, b: Tensor<D>): SparseTensor<D>;
/** The Kronecker product of sparse matrices: entry (i, j) of `a` times all of `b`, as block (i, j). */
export function kronecker<A extends SparseMatrix<FloatDType>>(a: A, b: SparseMatrix<A["dtype"]>): A;
export function kronecker(a: unknown, b: unknown): unknown {
  if (a instanceof Tensor) return multiplyTensors(a, b as Tensor<RealDType>, false);
  return matrixKronecker(a as SparseMatrix<FloatDType>, b as SparseMatrix<FloatDType>);
}

/**
 * The Kronecker product in every mode but the last, which the two tensors share. If both have labels,
 * that mode has an index for each of a's, and then for each that only b has.
 */
export function khatriRao<D extends RealDType>(a: Tensor<D>, b: Tensor<D>): SparseTensor<D>;
/**
 * The Kronecker product of each column of `a` with the same column of `b`.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { khatriRao, Matrix } from "lacuna";
 *
 * const product = khatriRao(Matrix.from([[1, 2]]), Matrix.from([[3, 4], [5, 6]]));
 * assertEquals(product.toArray(), [[3, 8], [5, 12]]);
 * ```
 */
export function khatriRao<D extends RealDType>(a: Matrix<D>, b: Matrix<D>): Matrix<D>;
export function khatriRao<D extends RealDType>(
  a: Tensor<D> | Matrix<D>,
  b: Tensor<D> | Matrix<D>,
): Tensor<D> | Matrix<D> {
  if (a instanceof Tensor) return multiplyTensors(a, b as Tensor<D>, true);
  using copies = new DisposableStack();
  const [left, right] = [a, b as Matrix<D>].map((matrix) =>
    checkMatrix(matrix, "each operand").columnStride === 1 ? matrix : copies.use(matrix.clone())
  );
  return building((keep) => {
    const result = keep(Matrix.zeros(left.rows * right.rows, left.cols, { dtype: left.dtype }));
    const [out, first, second] = [result, left, right].map((matrix) => matrix[NATIVE]().pointer);
    check(native.lacuna_matrix_khatri_rao(out, first, second));
    return result;
  });
}

function multiplyTensors<D extends RealDType>(
  a: Tensor<D>,
  b: Tensor<D>,
  sharesLast: boolean,
): SparseTensor<D> {
  using temporaries = new DisposableStack();
  const entries = [a, b].map((tensor) => checkTensor(tensor)[ENTRIES](temporaries));
  const shared = entries.map(({ order }) => sharesLast ? [order - 1] : []);
  const [left, right] = onUnionOfLabels(entries, temporaries, shared);
  return left[BUILD](
    {},
    (out, own) => native.lacuna_tensor_kronecker(out, own, right[NATIVE]().pointer, +sharesLast),
  );
}
