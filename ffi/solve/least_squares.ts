// Systems of any shape and rank.
import { VIEW } from "../dense/dense.ts";
import { expr } from "../dense/expression/expr.ts";
import { floatView, refuseOverflow } from "../dense/factor/operands.ts";
import { qr } from "../dense/factor/qr.ts";
import { checkRightSide, type RightSide, solveWith } from "../dense/factor/right_side.ts";
import type { Output } from "../dense/matmul.ts";
import { Matrix } from "../dense/matrix.ts";
import { ALL } from "../dense/range.ts";
import { svd } from "../dense/spectral/svd.ts";
import { Vector } from "../dense/vector.ts";
import { checkNonNegative, checkOptions } from "../native/arguments.ts";
import { type FloatDType, LIMITS, type RealDType, realDTypeOf } from "../storage/dtype.ts";

/** Where the numerical rank ends. */
export interface RankOptions {
  /** Singular values up to this times the largest count as zero. The default is max(rows, cols) · ε. */
  readonly tolerance?: number;
}

/**
 * The shortest x that minimises ‖A · x − b‖, and A's rank. It uses QR where the columns are clearly
 * independent, and otherwise the SVD.
 *
 * ```ts
 * import { assertAlmostEquals, assertEquals } from "@std/assert";
 * import { leastSquares, Matrix, Vector } from "lacuna";
 *
 * const { x, rank } = leastSquares(Matrix.from([[1, 1], [1, 1]]), Vector.from([1, 3]));
 * assertEquals(rank, 1);
 * assertAlmostEquals(x.get(0), 1, 1e-15);
 * ```
 */
export function leastSquares<D extends FloatDType, B extends RightSide<D>>(
  A: Matrix<D>,
  b: B,
  options: RankOptions & Output<B> = {},
): { x: B; rank: number } {
  const tolerance = toleranceFor(A, options);
  checkRightSide(b, A);
  if (A.rows >= A.cols) {
    using factors = qr(A);
    if (factors.conditionEstimate() * 3 * A.cols * tolerance < 1) {
      return { x: factors.solve(b, options), rank: A.cols };
    }
  }
  using kept = truncatedSvd(A, tolerance);
  const { u, values, v } = kept;
  const x = solveWith(A, b, options, (copy, temporaries) => {
    const solution = new Matrix(temporaries.matrix(A.dtype, A.cols, copy.cols));
    return solution.assign(
      expr<FloatDType>`${v} @ (conj(${u})' @ ${new Matrix(copy) as Matrix<D>} / ${values})`,
    )[VIEW]();
  });
  return { x, rank: values.size };
}

/** The Moore-Penrose pseudo-inverse. */
export function pseudoInverse<D extends FloatDType>(
  A: Matrix<D>,
  options: RankOptions = {},
): Matrix<D> {
  using kept = truncatedSvd(A, toleranceFor(A, options));
  const result = Matrix.zeros(A.cols, A.rows, { dtype: A.dtype });
  refuseOverflow(result.assign(expr`${kept.v} / ${kept.values}' @ conj(${kept.u})'`)[VIEW]());
  return result;
}

/** The number of singular values above the tolerance. */
export function matrixRank<D extends FloatDType>(A: Matrix<D>, options: RankOptions = {}): number {
  const tolerance = toleranceFor(A, options);
  using values = svd(A, { vectors: false }).values;
  return countAbove(values, tolerance);
}

function toleranceFor<D extends FloatDType>(A: Matrix<D>, options: RankOptions): number {
  const { tolerance } = checkOptions(options);
  const { rows, cols, dtype } = floatView(A);
  return checkNonNegative(
    tolerance ?? Math.max(rows, cols) * LIMITS[realDTypeOf(dtype)].epsilon,
    "the tolerance",
  );
}

function countAbove(values: Vector<RealDType>, tolerance: number): number {
  const { data } = values;
  return data.filter((value) => value > tolerance * data[0]).length;
}

/** The part of the SVD that counts, with the values in A's dtype. */
function truncatedSvd<D extends FloatDType>(
  A: Matrix<D>,
  tolerance: number,
): { u: Matrix<D>; values: Vector<D>; v: Matrix<D> } & Disposable {
  const { u, values, v } = svd(A);
  const kept = [0, countAbove(values, tolerance)] as const;
  return {
    u: u.slice(ALL, kept),
    values: Vector.from(values.slice(kept), { dtype: A.dtype }),
    v: v.slice(ALL, kept),
    [Symbol.dispose]: () => [u, values, v].forEach((part) => part.dispose()),
  };
}
