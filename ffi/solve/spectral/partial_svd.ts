import { building } from "../../dense/building.ts";
import { expr, type Operand } from "../../dense/expression/expr.ts";
import { matmul } from "../../dense/matmul.ts";
import { Matrix } from "../../dense/matrix.ts";
import { euclidean } from "../../dense/norm.ts";
import { ALL } from "../../dense/range.ts";
import { type Svd, svd } from "../../dense/spectral/svd.ts";
import { Temporaries } from "../../dense/temporaries.ts";
import type { Vector } from "../../dense/vector.ts";
import { checkChoice, checkOptions } from "../../native/arguments.ts";
import type { FloatDType, RealDType } from "../../storage/dtype.ts";
import type { LinearMap } from "../linear_map.ts";
import { type Operator, operatorOf, withDot } from "../operator.ts";
import { divide, limitsOf } from "../vector_pass.ts";
import { columnAt, isAccurate, targetResidual } from "./accuracy.ts";
import {
  checkPartialOptions,
  type Found,
  krylovSchur,
  type PartialOptions,
  type PartialReport,
} from "./krylov_schur.ts";
import { imageOf, probe, RESIDUAL_SLACK, residualsOf } from "./residuals.ts";
import { SCORES } from "./ritz.ts";

/**
 * The largest or the smallest singular triplets, with their values descending and each repeated one
 * as often as it occurs. It searches with Aᴴ · A, so a value below √ε · ‖A‖, other than 0, may not converge.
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
  const B = isWide ? adjointOf(A) : A;
  const unit = euclidean(probe(A, temporaries, 1)[1]) || 1;
  const found = searchGram(B, unit, { ...settings, which });
  const size = unit * Math.sqrt(found.scale);
  const limit = RESIDUAL_SLACK * settings.tolerance * size;

  return building((keep) => {
    // The values come from B itself on that subspace, which keeps their digits.
    const small = svd(temporaries.keep(imageOf(B, temporaries.keep(found.vectors))));
    const [left, values] = [keep(small.u), keep(small.values)];
    const right = keep(matmul(found.vectors, temporaries.keep(small.v)) as Matrix<FloatDType>);
    const triplets = { left, values, right };
    let { converged, iterations } = found;
    let residuals = residualsOfTriplets(B, triplets);
    const nullSize = Math.sqrt(limitsOf(A.dtype).epsilon) * size;
    const firstNull = values.toArray().findIndex((value) => value <= nullSize);
    if (firstNull >= 0 && residuals.slice(firstNull).some((residual) => residual > limit)) {
      // B · v is then only rounding errors, and tells nothing of u.
      const count = settings.count - firstNull;
      const others = searchGram(adjointOf(B), unit, { ...settings, count, which: "smallest" });
      pairUp(B, triplets, temporaries.keep(others.vectors));
      converged &&= others.converged;
      iterations += others.iterations;
      residuals = residualsOfTriplets(B, triplets);
    }
    converged &&= residuals.every((residual, at) =>
      residual <= limit &&
      isAccurate(B, {
        size: values.get(at),
        residual,
        vector: columnAt(right, at),
        partner: columnAt(left, at),
      }, settings.tolerance)
    );
    const [u, v] = isWide ? [right, left] : [left, right];
    return { ...{ u, values, v } as unknown as Svd<D>, converged, iterations, residuals };
  });
}

interface Triplets {
  readonly left: Matrix<FloatDType>;
  readonly values: Vector<RealDType>;
  readonly right: Matrix<FloatDType>;
}

function adjointOf(A: Operator): Operator {
  const { rows: cols, cols: rows, dtype } = A;
  return withDot({ rows, cols, dtype, apply: (y, x, adjoint) => A.apply(y, x, !adjoint) });
}

/** Eigenvectors of Bᴴ · B / `unit`², which are right singular vectors of B. */
function searchGram(
  B: Operator,
  unit: number,
  settings: Required<PartialOptions> & { readonly which: "largest" | "smallest" },
): Found {
  using temporaries = new Temporaries();
  const { cols: order, dtype } = B;
  const between = temporaries.matrix(dtype, B.rows, 1);
  const gram = withDot({
    rows: order,
    cols: order,
    dtype,
    apply(y, x): void {
      B.apply(between, x);
      divide(between, unit);
      B.apply(y, between, true);
      divide(y, unit);
    },
  });
  const { tolerance, count, which } = settings;
  return krylovSchur(gram, {
    ...settings,
    basisSize: Math.min(order, Math.max(settings.basisSize, count + 6)),
    isHermitian: true,
    score: SCORES[which],
    threshold({ re }, scale): number {
      const [value, largest] = [Math.sqrt(Math.abs(re)), Math.sqrt(scale)];
      const residual = targetResidual({ size: value, scale: largest }, tolerance, dtype);
      return Math.max(residual * value, 4 * limitsOf(dtype).epsilon * scale);
    },
  });
}

/** Replaces the last triplets by those of B between their right vectors and the columns of `lefts`. */
function pairUp(B: Operator, { left, values, right }: Triplets, lefts: Matrix<FloatDType>): void {
  using temporaries = new Temporaries();
  const last = [values.size - lefts.cols, values.size] as const;
  const rights = temporaries.keep(right.slice(ALL, last).clone());
  const image = temporaries.keep(imageOf(B, rights));
  const small = svd(
    temporaries.keep(Matrix.from(expr`conj(${lefts}') @ ${image}`, { dtype: B.dtype })),
  );
  for (const part of [small.u, small.values, small.v]) temporaries.keep(part);
  left.slice(ALL, last).assign(expr`${lefts} @ ${small.u}`);
  right.slice(ALL, last).assign(expr`${rights} @ ${small.v}`);
  values.slice(last).assign(small.values);
}

/** The larger of ‖B · v − σ · u‖ and ‖Bᴴ · u − σ · v‖. */
function residualsOfTriplets(B: Operator, { left, values, right }: Triplets): number[] {
  using forward = imageOf(B, right);
  using backward = imageOf(B, left, true);
  const ofRight = residualsOf(backward, right, values);
  return residualsOf(forward, left, values).map((ofLeft, at) => Math.max(ofLeft, ofRight[at]));
}
