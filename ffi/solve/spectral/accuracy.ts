// A residual that is small beside ‖A‖ says nothing of an eigenvalue far below ‖A‖, so each pair is
// also judged against its own value.
import { VIEW } from "../../dense/dense.ts";
import { expr } from "../../dense/expression/expr.ts";
import { sum } from "../../dense/expression/reductions.ts";
import { Matrix } from "../../dense/matrix.ts";
import { Random } from "../../dense/random.ts";
import { complex } from "../../storage/complex.ts";
import type { Complex, FloatDType } from "../../storage/dtype.ts";
import type { Operator } from "../operator.ts";
import { limitsOf } from "../vector_pass.ts";
import { imageOf, RESIDUAL_SLACK } from "./residuals.ts";

/** The residual at which an iteration takes a pair as found. It cannot go below ε · `scale`, where `scale` is ‖A‖. */
export function targetResidual(
  { size, scale }: { readonly size: number; readonly scale: number },
  tolerance: number,
  dtype: FloatDType,
): number {
  const own = Math.max(tolerance ** (2 / 3) * size, limitsOf(dtype).epsilon * scale);
  return Math.min(tolerance * scale, own);
}

interface Pair {
  /** The magnitude of its value. */
  readonly size: number;
  readonly residual: number;
  /** One column. */
  readonly vector: Matrix<FloatDType>;
  /** The column that A · `vector` is a multiple of. The default is `vector`. */
  readonly partner?: Matrix<FloatDType>;
}

/**
 * Whether the residual is small beside the value. No residual is small beside 0, so it may instead
 * be small beside the terms of A · x, in the rows that hold at least half of x. Those terms stay
 * small under a penalty or a stiff link elsewhere, as ‖A‖ does not.
 */
export function isAccurate(
  A: Operator,
  { size, residual, vector, partner = vector }: Pair,
  tolerance: number,
): boolean {
  if (residual <= Math.sqrt(tolerance) * size) return true;
  // With random signs on x, nothing cancels in the product.
  using shuffled = new Random().normal(Matrix.zeros(vector.rows, 1, { dtype: vector.dtype }));
  using terms = imageOf(A, shuffled.assign(expr`${shuffled} * ${vector}`));
  const margin = expr`${
    RESIDUAL_SLACK * tolerance
  } * abs(${terms}) - ${residual} * abs(${partner})`;
  const votes = expr`abs(${partner}) ^ 2 * sign(abs(${terms})) * sign(${margin})`;
  return complex(sum(votes) as number | Complex).re >= 0;
}

export function columnAt(vectors: Matrix<FloatDType>, column: number): Matrix<FloatDType> {
  return new Matrix(vectors[VIEW]().block(0, column, vectors.rows, 1));
}
