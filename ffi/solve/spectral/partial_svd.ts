import type { Operand } from "../../dense/expression/expr.ts";
import { matmul } from "../../dense/matmul.ts";
import type { Matrix } from "../../dense/matrix.ts";
import { euclidean } from "../../dense/norm.ts";
import { type Svd, svd } from "../../dense/spectral/svd.ts";
import { Temporaries } from "../../dense/temporaries.ts";
import { checkChoice, checkOptions } from "../../native/arguments.ts";
import type { FloatDType } from "../../storage/dtype.ts";
import type { LinearMap } from "../linear_map.ts";
import { operatorOf, withDot } from "../operator.ts";
import { divide, limitsOf } from "../vector_pass.ts";
import {
  checkPartialOptions,
  krylovSchur,
  type PartialOptions,
  type PartialReport,
} from "./krylov_schur.ts";
import { imageOf, probe, RESIDUAL_SLACK, residualsOf } from "./residuals.ts";
import { SCORES } from "./ritz.ts";

/**
 * The largest or the smallest singular triplets, with their values descending and each repeated one
 * as often as it occurs. It searches with Aᴴ · A, so a value below √ε · ‖A‖ may not converge.
 *
 * ```ts
 * import { assertAlmostEquals } from "@std/assert";
 * import { CsrMatrix, partialSvd } from "lacuna";
 *
 * const { values } = partialSvd(CsrMatrix.from([[3, 0, 4], [0, 1, 0]]), { count: 1 });
 * assertAlmostEquals(values.get(0), 5, 1e-14);
 * ```
 */
export function partialSvd<D extends FloatDType>(
  given: Operand<D> | LinearMap<D>,
  options: PartialOptions & { readonly which?: "largest" | "smallest" } = {},
): Svd<D> & PartialReport {
  const which = checkChoice(
    checkOptions(options).which ?? "largest",
    ["largest", "smallest"],
    "which",
  );
  using temporaries = new Temporaries();
  const A = operatorOf(given, { temporaries });
  // B is A or Aᴴ, whichever is tall.
  const isWide = A.rows < A.cols;
  const order = Math.min(A.rows, A.cols);
  const settings = checkPartialOptions(options, order, A.dtype);
  const unit = euclidean(probe(A, temporaries, 1)[1]) || 1;
  const between = temporaries.matrix(A.dtype, Math.max(A.rows, A.cols), 1);
  const gram = withDot({
    rows: order,
    cols: order,
    dtype: A.dtype,
    apply(y, x) {
      A.apply(between, x, isWide);
      divide(between, unit);
      A.apply(y, between, !isWide);
      divide(y, unit);
    },
  });
  const floor = 4 * limitsOf(A.dtype).epsilon;
  const { vectors, converged, iterations, scale } = krylovSchur(gram, {
    ...settings,
    isHermitian: true,
    score: SCORES[which],
    threshold: ({ re }, scale) =>
      Math.max(settings.tolerance * Math.sqrt(Math.abs(re) * scale), floor * scale),
  });

  // The values come from B itself on that subspace, which keeps their digits.
  temporaries.keep(vectors);
  const small = svd(temporaries.keep(imageOf(A, vectors, isWide)));
  const { u: left, values } = small;
  const right = matmul(vectors, temporaries.keep(small.v)) as Matrix<FloatDType>;
  const residuals = residualsOf(temporaries.keep(imageOf(A, left, !isWide)), right, values);
  const limit = RESIDUAL_SLACK * settings.tolerance * unit * Math.sqrt(scale);
  const [u, v] = isWide ? [right, left] : [left, right];
  return {
    ...{ u, values, v } as unknown as Svd<D>,
    converged: converged && residuals.every((residual) => residual <= limit),
    iterations,
    residuals,
  };
}
