import { VIEW } from "../dense/dense.ts";
import { floatView } from "../dense/factor/operands.ts";
import { building } from "../dense/building.ts";
import { Matrix } from "../dense/matrix.ts";
import { checkSquare } from "../dense/triangle.ts";
import { check } from "../native/errors.ts";
import { native } from "../native/library.ts";
import type { FloatDType } from "../storage/dtype.ts";

/**
 * The principal square root, by the Schur method. A real matrix with a negative eigenvalue has no real
 * one, and must be made complex first.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { Matrix, sqrtm } from "lacuna";
 *
 * assertEquals(sqrtm(Matrix.from([[4, 5], [0, 9]])).toArray(), [[2, 1], [0, 3]]);
 * ```
 */
export function sqrtm<D extends FloatDType>(A: Matrix<D>): Matrix<D> {
  const a = checkSquare(floatView(A));
  return building((keep) => {
    const root = keep(Matrix.zeros(a.rows, a.cols, { dtype: a.dtype }));
    check(native.lacuna_sqrtm(root[VIEW]().pointer, a.pointer));
    return root;
  });
}
