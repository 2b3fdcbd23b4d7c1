import { VIEW } from "../../dense/dense.ts";
import { expr } from "../../dense/expression/expr.ts";
import { refuseOverflow } from "../../dense/factor/operands.ts";
import { building } from "../../dense/building.ts";
import type { RightSide } from "../../dense/factor/right_side.ts";
import { Matrix } from "../../dense/matrix.ts";
import { Temporaries } from "../../dense/temporaries.ts";
import { checkSquare } from "../../dense/triangle.ts";
import { Vector } from "../../dense/vector.ts";
import {
  checkCallback,
  checkChoice,
  checkInteger,
  checkNonNegative,
  checkOptions,
} from "../../native/arguments.ts";
import { failure } from "../../native/errors.ts";
import { modulus } from "../../storage/complex.ts";
import { type FloatDType, realDTypeOf, type Scalar } from "../../storage/dtype.ts";
import { expm } from "../expm.ts";
import { Basis, storeColumn } from "../krylov/basis.ts";
import {
  checkOperand,
  columnOf,
  type LinearOperator,
  operatorOf,
  vectorFor,
  wholeOf,
} from "../operator.ts";
import { type DistributedOperator, jointly, stretch, wholeLength } from "../spread.ts";
import { checkHermitian } from "../spectral/residuals.ts";
import { sqrtm } from "../sqrtm.ts";
import { cosm, sinm } from "../trigonometric.ts";
import { divide, lengthFrom, limitsOf, Pass } from "../vector_pass.ts";
import { checkTime } from "./expm_multiply.ts";
import { ProjectedFunction } from "./projected_function.ts";

const FUNCTIONS = { exp: expm, sqrt: sqrtm, cos: cosm, sin: sinm };

/** The estimates of the error are rough, so they may exceed the tolerance by this factor. */
const ERROR_SLACK = 100;

/** A name, or a function of a small dense matrix, such as `expm` or `inverse`. */
export type MatrixFunction<D extends FloatDType> =
  | "exp"
  | "sqrt"
  | "cos"
  | "sin"
  | ((H: Matrix<D>) => Matrix<D>);

/** The options of {@linkcode functionMultiply}. */
export interface FunctionOptions {
  /** The factor of A. The default is 1. */
  readonly t?: Scalar;
  /** `"lanczos"` is quicker, for a symmetric or Hermitian A. The default is `"arnoldi"`. */
  readonly method?: "arnoldi" | "lanczos";
  /** How many vectors to keep before starting again. The default is 30. */
  readonly restart?: number;
  /** Stops when a whole restart changes x by at most this part. The default is 1e-10, or 1e-5 in single precision. */
  readonly tolerance?: number;
  /** The most products with A, which is also the largest order that f meets. The default is 900. */
  readonly maxIterations?: number;
}

/** What {@linkcode functionMultiply} found. */
export interface FunctionResult<D extends FloatDType> {
  /** The result. */
  readonly x: Vector<D>;
  /** Whether the tolerance was reached, and rounding errors of the size of ε · ‖A‖ leave x as it is. */
  readonly converged: boolean;
  /** The number of products with A. */
  readonly iterations: number;
  /** For each restart, the length of its change to x, relative to x. */
  readonly changes: readonly number[];
}

/**
 * f(t · A) · b by restarted Arnoldi or Lanczos. Only one restart's vectors are kept; f is applied to
 * the small matrix of them all (Eiermann and Ernst, 2006).
 *
 * ```ts
 * import { assertAlmostEquals } from "@std/assert";
 * import { CsrMatrix, functionMultiply, Vector } from "lacuna";
 *
 * const { x } = functionMultiply(CsrMatrix.diagonal([4, 9]), Vector.from([1, 1]), "sqrt");
 * assertAlmostEquals(x.get(1), 3, 1e-14);
 * ```
 */
export function functionMultiply<D extends FloatDType>(
  given: LinearOperator<D> | DistributedOperator<D>,
  b: RightSide<D>,
  f: MatrixFunction<D>,
  options: FunctionOptions = {},
): FunctionResult<D> {
  return jointly(given, "functionMultiply", () => restarted(given, b, f, options));
}

function restarted<D extends FloatDType>(
  given: LinearOperator<D> | DistributedOperator<D>,
  b: RightSide<D>,
  f: MatrixFunction<D>,
  options: FunctionOptions,
): FunctionResult<D> {
  const { method = "arnoldi", restart = 30, maxIterations = 900 } = checkOptions(options);
  const evaluate = typeof f === "function"
    ? checkCallback(f, "f")
    : FUNCTIONS[checkChoice(f, Object.keys(FUNCTIONS), "f, unless it is a function,")];
  const isLanczos = checkChoice(method, ["arnoldi", "lanczos"], "the method") === "lanczos";
  checkInteger(maxIterations, 1, "maxIterations");
  using temporaries = new Temporaries();
  const partner = columnOf(b, "b");
  const { tolerance = realDTypeOf(partner.dtype) === "f32" ? 1e-5 : 1e-10, t: time } = options;
  checkNonNegative(tolerance, "the tolerance");
  const t = checkTime(time, partner.dtype);
  const A = operatorOf(given, {
    temporaries,
    partner,
    runsOnRanks: true,
  });
  const order = checkSquare(wholeOf(A)).rows;
  A.spread?.agree(
    `functionMultiply with ${JSON.stringify({ f, t, method, restart, tolerance, maxIterations })}`,
  );
  const dtype = A.dtype as D;
  const size = Math.min(checkInteger(restart, 2, "restart"), order);
  const basis = new Basis(temporaries, A, size + 1);
  const change = vectorFor(A, temporaries);
  basis.vectors[0].copy(checkOperand(A, partner, "b"));
  if (isLanczos && order > 0) checkHermitian(A, `the method "arnoldi"`);
  const scale = wholeLength(basis.vectors[0]);
  const allowed = Math.max(ERROR_SLACK * tolerance, 4 * Math.sqrt(limitsOf(dtype).epsilon));
  using H = Matrix.zeros(0, 0, { dtype });

  return building((keep) => {
    const x = keep(Vector.zeros(A.rows, { dtype }));
    const changes: number[] = [];
    let [iterations, rest, converged] = [0, 0, scale === 0];
    if (scale > 0) divide(basis.vectors[0], scale);
    while (!converged && iterations < maxIterations) {
      const first = iterations;
      const length = Math.min(size, maxIterations - first);
      H.safeResize(first + length, first + length);
      do {
        const at = iterations - first;
        if (iterations > 0) H.set(iterations, iterations - 1, rest);
        A.apply(basis.vectors[at + 1], basis.vectors[at]);
        const projection = basis.extend(at + 1, isLanczos && size < order ? "neighbours" : "all");
        rest = at + 1 === order ? 0 : projection.rest;
        if (!Number.isFinite(projection.rest)) {
          throw failure("badValue", "A product with the matrix is not finite");
        }
        storeColumn(H[VIEW](), first, iterations++, projection.parts);
      } while (rest > 0 && iterations < first + length);

      using argument = Matrix.from(expr`${t} * ${H.slice([0, iterations], [0, iterations])}`, {
        dtype,
      });
      const small = new ProjectedFunction(argument, evaluate, typeof f === "function" ? "own" : f);
      const { column } = small;
      if (column === undefined) break;
      basis.combine(change, column.slice(first));
      const sum = stretch(x[VIEW](), A.spread);
      const [ofChange, ofSum] = new Pass().set(change, [scale, change]).set(sum, [1, sum], [
        1,
        change,
      ]).dot(change).dot(sum).run();
      // While x is zero, the basis may not yet have reached where f is not.
      changes.push(lengthFrom(change, ofChange) / lengthFrom(sum, ofSum));
      refuseOverflow(sum);
      const hasSettled = rest === 0 || t.re === 0 && t.im === 0 ||
        length === size && changes.at(-1)! <= tolerance &&
          !small.hasMissedSlowPart(rest * modulus(t), allowed);
      if (hasSettled) {
        converged = small.sensitivity() <= allowed;
        break;
      }
      basis.vectors[0].copy(basis.vectors[iterations - first]);
    }
    return { x, converged, iterations, changes };
  });
}
