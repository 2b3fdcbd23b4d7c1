import { expr, type Operand } from "../../dense/expression/expr.ts";
import { norm } from "../../dense/norm.ts";
import type { Eigen } from "../../dense/spectral/eigen.ts";
import { Temporaries } from "../../dense/temporaries.ts";
import { checkSquare } from "../../dense/triangle.ts";
import { Vector } from "../../dense/vector.ts";
import { checkChoice, checkOptions, unexpected } from "../../native/arguments.ts";
import { SingularError } from "../../native/error_classes.ts";
import { extendedFailure } from "../../native/errors.ts";
import { CsrMatrix } from "../../sparse/formats.ts";
import { checkSparseMatrix, type SparseMatrix } from "../../sparse/sparse_matrix.ts";
import { complex, modulus, over, plus } from "../../storage/complex.ts";
import {
  complexDTypeOf,
  type ComplexOf,
  type FloatDType,
  realDTypeOf,
  type RealOf,
} from "../../storage/dtype.ts";
import type { LinearMap } from "../linear_map.ts";
import { type Operator, operatorOf } from "../operator.ts";
import { type SparseLu, sparseLu } from "../sparse_lu.ts";
import {
  checkPartialOptions,
  krylovSchur,
  type PartialOptions,
  type PartialReport,
} from "./krylov_schur.ts";
import { checkHermitian, imageOf, RESIDUAL_SLACK, residualsOf } from "./residuals.ts";
import { SCORES } from "./ritz.ts";

/** Which eigenvalues to find. They come in that order, the most extreme or the nearest first. */
export interface PartialEigenOptions extends PartialOptions {
  /** `"largest"`, the default, and `"smallest"` go by the real part. */
  readonly which?: "largest" | "smallest" | "largestMagnitude";
  /** In place of `which`: those nearest to this, by factoring a sparse A − near · I with UMFPACK. */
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
  const settings = checkPartialOptions(options, A.rows, A.dtype);
  if (isHermitian) checkHermitian(A, "partialEigen");
  const { tolerance } = settings;
  const sparse = near === undefined
    ? undefined
    : checkSparseMatrix(given as SparseMatrix<D>, "A, with near,");
  const found = krylovSchur(sparse ? shiftedInverse(sparse, near!, temporaries) : A, {
    ...settings,
    isHermitian,
    score: SCORES[which],
    threshold: (value, scale) => tolerance * (sparse ? modulus(value) : scale),
  });
  const { vectors, iterations } = found;
  const values = found.values.map((value) =>
    sparse ? plus(complex(near!), over(complex(1), value)) : value
  );
  using image = imageOf(A, vectors);
  const residuals = residualsOf(image, vectors, values);
  const scale = sparse ? norm(sparse, { order: 1 }) + Math.abs(near!) : found.scale;
  return {
    values: Vector.from(values, {
      dtype: isHermitian ? realDTypeOf(A.dtype) : complexDTypeOf(A.dtype),
    }),
    vectors,
    converged: found.converged &&
      residuals.every((residual) => residual <= RESIDUAL_SLACK * tolerance * scale),
    iterations,
    residuals,
  };
}

/** (A − shift · I)⁻¹, whose largest eigenvalues belong to those of A nearest to the shift. */
function shiftedInverse<D extends FloatDType>(
  A: SparseMatrix<D>,
  shift: number,
  temporaries: Temporaries,
): Operator {
  using identity = CsrMatrix.identity(A.rows, { dtype: A.dtype });
  using shifted = CsrMatrix.from(expr`${A} - ${shift} * ${identity}`, { dtype: A.dtype });
  let factors: SparseLu<D>;
  try {
    factors = temporaries.keep(sparseLu(shifted));
  } catch (error) {
    if (!(error instanceof SingularError)) throw error;
    throw extendedFailure(
      error,
      ` after its shift by ${shift}, which is itself an eigenvalue; move near a little`,
    );
  }
  return operatorOf<D>({
    shape: A.shape,
    dtype: A.dtype,
    apply: (x: Vector<D>, out: Vector<D>) => factors.solve(x, { out }),
  }, { temporaries });
}
