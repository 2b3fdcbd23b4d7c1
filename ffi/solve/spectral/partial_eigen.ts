import { building } from "../../dense/building.ts";
import type { Operand } from "../../dense/expression/expr.ts";
import type { Matrix } from "../../dense/matrix.ts";
import { norm } from "../../dense/norm.ts";
import type { Eigen } from "../../dense/spectral/eigen.ts";
import { Temporaries } from "../../dense/temporaries.ts";
import { checkSquare } from "../../dense/triangle.ts";
import { Vector } from "../../dense/vector.ts";
import { checkChoice, checkOptions, unexpected } from "../../native/arguments.ts";
import { checkSparseMatrix, type SparseMatrix } from "../../sparse/sparse_matrix.ts";
import { modulus } from "../../storage/complex.ts";
import {
  complexDTypeOf,
  type ComplexOf,
  type FloatDType,
  type RealDType,
  realDTypeOf,
  type RealOf,
} from "../../storage/dtype.ts";
import type { LinearMap } from "../linear_map.ts";
import { operatorOf } from "../operator.ts";
import { columnAt, isAccurate, targetResidual } from "./accuracy.ts";
import {
  checkPartialOptions,
  type Found,
  krylovSchur,
  type PartialOptions,
  type PartialReport,
} from "./krylov_schur.ts";
import { checkHermitian, imageOf, RESIDUAL_SLACK, residualsOf } from "./residuals.ts";
import { SCORES } from "./ritz.ts";
import { findNear, type FoundNear } from "./shift_invert.ts";

/** Which eigenvalues to find. They come in that order, the most extreme or the nearest first. */
export interface PartialEigenOptions extends PartialOptions {
  /** `"largest"`, the default, and `"smallest"` go by the real part. */
  readonly which?: "largest" | "smallest" | "largestMagnitude";
  /** In place of `which`: those nearest to this, which may be an eigenvalue. It factors a sparse A with UMFPACK. */
  readonly near?: number;
}

/**
 * A few eigenpairs of a symmetric or Hermitian matrix, each repeated value as often as it occurs.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { CsrMatrix, partialSymmetricEigen } from "lacuna";
 *
 * const A = CsrMatrix.diagonal(Array.from({ length: 100 }, (_, at) => Math.min(at, 98)));
 * assertEquals(partialSymmetricEigen(A, { count: 3 }).values.toArray().map(Math.round), [98, 98, 97]);
 * ```
 */
export function partialSymmetricEigen<D extends FloatDType>(
  A: Operand<D> | LinearMap<D>,
  options: PartialEigenOptions = {},
): Eigen<RealOf<D>, D> & PartialReport {
  return findPairs(A, options, true) as Eigen<RealOf<D>, D> & PartialReport;
}

/** A few eigenpairs of any square matrix. The values and the vectors are complex. */
export function partialEigen<D extends FloatDType>(
  A: Operand<D> | LinearMap<D>,
  options: PartialEigenOptions = {},
): Eigen<ComplexOf<D>, ComplexOf<D>> & PartialReport {
  return findPairs(A, options, false) as Eigen<ComplexOf<D>, ComplexOf<D>> & PartialReport;
}

/** `partialSymmetricEigen` for a caller that needs a subspace only to `tolerance` · ‖A‖. It checks nothing afterwards. */
export function normwisePairs<D extends RealDType>(
  given: Operand<D> | LinearMap<D>,
  options: PartialOptions & { readonly which: keyof typeof SCORES },
): Eigen<D, D> & Pick<PartialReport, "converged"> {
  using temporaries = new Temporaries();
  const A = operatorOf(given, { temporaries });
  const settings = checkPartialOptions(options, A.rows, A.dtype);
  const { values, vectors, converged } = krylovSchur(A, {
    ...settings,
    isHermitian: true,
    score: SCORES[options.which],
    threshold: (_, scale) => settings.tolerance * scale,
  });
  return building((keep) => ({
    vectors: keep(vectors as Matrix<D>),
    values: Vector.from(values, { dtype: A.dtype as D }),
    converged,
  }));
}

function findPairs<D extends FloatDType>(
  given: Operand<D> | LinearMap<D>,
  options: PartialEigenOptions,
  isHermitian: boolean,
): Eigen<FloatDType, FloatDType> & PartialReport {
  const { near, which = near === undefined ? "largest" : "largestMagnitude" } = checkOptions(
    options,
  );
  checkChoice(which, Object.keys(SCORES), "which");
  if (near !== undefined && options.which !== undefined) {
    throw unexpected("near or which, and not both", which);
  }
  if (near !== undefined && !Number.isFinite(near)) {
    throw unexpected("near to be a finite number", near);
  }
  using temporaries = new Temporaries();
  const A = checkSquare(operatorOf(given, { temporaries }));
  const settings = { ...checkPartialOptions(options, A.rows, A.dtype), isHermitian };
  if (isHermitian) checkHermitian(A, "partialEigen");
  const { tolerance } = settings;
  const sparse = near === undefined
    ? undefined
    : checkSparseMatrix(given as unknown as SparseMatrix<FloatDType>, "A, with near,");
  const found: Found & Partial<FoundNear> = sparse
    ? findNear(sparse, near!, settings)
    : krylovSchur(A, {
      ...settings,
      score: SCORES[which],
      threshold: (value, scale) =>
        targetResidual({ size: modulus(value), scale }, tolerance, A.dtype),
    });
  return building((keep) => {
    const { values, iterations, purifiedResiduals } = found;
    const vectors = keep(found.vectors);
    using image = imageOf(A, vectors);
    const residuals = residualsOf(image, vectors, values);
    const scale = sparse ? norm(sparse, { order: 1 }) + Math.abs(near!) : found.scale;
    const converged = found.converged &&
      residuals.every((residual, at) =>
        residual <= RESIDUAL_SLACK * tolerance * scale &&
        isAccurate(A, {
          size: modulus(values[at]),
          residual: Math.min(residual, purifiedResiduals?.[at] ?? Infinity),
          vector: columnAt(vectors, at),
        }, tolerance)
      );
    const dtype = isHermitian ? realDTypeOf(A.dtype) : complexDTypeOf(A.dtype);
    return { values: Vector.from(values, { dtype }), vectors, converged, iterations, residuals };
  });
}
