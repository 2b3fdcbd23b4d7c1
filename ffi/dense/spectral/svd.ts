import { checkOptions } from "../../native/arguments.ts";
import { check } from "../../native/errors.ts";
import { native } from "../../native/library.ts";
import { type FloatDType, realDTypeOf, type RealOf } from "../../storage/dtype.ts";
import { mapStruct } from "../../storage/elements.ts";
import { VIEW } from "../dense.ts";
import { floatView, NO_VECTORS } from "../factor/operands.ts";
import { building } from "../building.ts";
import { Matrix } from "../matrix.ts";
import { Vector } from "../vector.ts";
import type { ValuesOnly } from "./eigen.ts";

/** A = u · diag(values) · vᴴ. The values descend, and the columns of u and v are orthonormal. */
export interface Svd<D extends FloatDType> {
  /** The left singular vectors, in the columns. */
  readonly u: Matrix<D>;
  /** The singular values, largest first. */
  readonly values: Vector<RealOf<D>>;
  /** The right singular vectors, in the columns. */
  readonly v: Matrix<D>;
}

/** The singular values alone. */
export function svd<D extends FloatDType>(
  A: Matrix<D>,
  options: ValuesOnly,
): Pick<Svd<D>, "values">;
/**
 * The singular value decomposition, with min(rows, cols) columns in u and v. With `full` both are
 * square, and their further columns span the null spaces.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { Matrix, svd } from "lacuna";
 *
 * const { values, v } = svd(Matrix.from([[3, 0, 4]]), { full: true });
 * assertEquals([values.toArray(), v.shape], [[5], [3, 3]]);
 * ```
 */
export function svd<D extends FloatDType>(
  A: Matrix<D>,
  options?: { readonly vectors?: true; readonly full?: boolean },
): Svd<D>;
export function svd(
  A: Matrix<FloatDType>,
  options: { readonly vectors?: boolean; readonly full?: boolean } = {},
): Partial<Svd<FloatDType>> {
  const { vectors = true, full = false } = checkOptions(options);
  const a = floatView(A);
  const count = Math.min(a.rows, a.cols);
  return building((keep) => {
    const values = keep(Vector.zeros(count, { dtype: realDTypeOf(a.dtype) }));
    const [u, v] = (vectors ? A.shape : []).map((rows) =>
      keep(Matrix.zeros(rows, full ? rows : count, { dtype: a.dtype }))
    );
    const [left, right] = [u, v].map((side) => side?.[VIEW]() ?? NO_VECTORS);
    const { data, codec } = values[VIEW]();
    check(
      native.lacuna_svd(mapStruct(data, codec).pointer, left.pointer, right.pointer, a.pointer),
    );
    return vectors ? { u, values, v } : { values };
  });
}
