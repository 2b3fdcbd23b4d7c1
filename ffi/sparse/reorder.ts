import { check } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { NATIVE } from "../native/struct.ts";
import { AlignedArray } from "../storage/aligned_array.ts";
import type { FloatDType } from "../storage/dtype.ts";
import { INDEX_DTYPE } from "../storage/index_dtype.ts";
import { STORAGE } from "./algebra.ts";
import { checkSparseMatrix, type SparseMatrix } from "./sparse_matrix.ts";

/**
 * An order of the rows and columns of a square matrix that brings its entries near the diagonal.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { CsrMatrix, reverseCuthillMcKee } from "lacuna";
 *
 * const A = CsrMatrix.from([[1, 0, 1], [0, 1, 1], [1, 1, 1]]);
 * const order = reverseCuthillMcKee(A);
 * assertEquals(A.permute({ rows: order, cols: order }).upper(2).nnz, 0);
 * ```
 */
export function reverseCuthillMcKee(A: SparseMatrix<FloatDType>): Uint32Array {
  const storage = checkSparseMatrix(A, "A")[STORAGE]();
  const order = new AlignedArray(storage.rows, { dtype: INDEX_DTYPE });
  check(native.lacuna_sparse_cuthill_mckee(order[NATIVE]().pointer, storage.pointer));
  return order.data;
}
