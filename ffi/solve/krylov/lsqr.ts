import type { RightSide } from "../../dense/factor/right_side.ts";
import { norm } from "../../dense/norm.ts";
import type { Strided } from "../../dense/strided.ts";
import { VIEW } from "../../dense/dense.ts";
import { expr, type Operand } from "../../dense/expression/expr.ts";
import { checkChoice, checkOptions } from "../../native/arguments.ts";
import type { FloatDType } from "../../storage/dtype.ts";
import { inverseLengths, isUneven, randomSigns } from "../line_lengths.ts";
import { type LinearOperator, wholeOf } from "../operator.ts";
import type { DistributedOperator } from "../spread.ts";
import { entriesOf } from "../preconditioner.ts";
import { divide, lengthFrom, Pass } from "../vector_pass.ts";
import { BALANCE_SLACK } from "./balance.ts";
import { iterate } from "./driver.ts";
import type { Iteration, Setup } from "./method.ts";
import type { SolverOptions, SolverResult } from "./options.ts";

/**
 * LSQR: the x that makes ‖b − A · x‖ least, for any shape, and from a zero guess the shortest such x.
 * It has converged also when Aᴴ · r is small, beside ‖A‖ · ‖r‖ and beside its own terms. `"jacobi"`
 * scales the columns to one length, as the solver does itself when long columns hide short ones.
 *
 * ```ts
 * import { assertAlmostEquals } from "@std/assert";
 * import { CsrMatrix, lsqr, Vector } from "lacuna";
 *
 * assertAlmostEquals(lsqr(CsrMatrix.from([[1], [1]]), Vector.from([1, 3])).x.get(0), 2, 1e-14);
 * ```
 */
export function lsqr<D extends FloatDType>(
  A: LinearOperator<D> | DistributedOperator<D>,
  b: RightSide<D>,
  options: Omit<SolverOptions<D>, "preconditioner"> & { readonly preconditioner?: "jacobi" } = {},
): SolverResult<D> {
  const { preconditioner, ...others } = checkOptions(options);
  if (preconditioner !== undefined) {
    checkChoice(preconditioner, ["jacobi"], "the preconditioner of lsqr");
  }
  const scalesFor = (setup: Setup): Strided | undefined => {
    if (preconditioner === undefined) return undefined;
    entriesOf(setup.A, preconditioner);
    const lengths = setup.A.spread?.columnNorms(2, setup.temporaries) ??
      setup.temporaries.keep(norm(A as Operand<D>, { each: "column" })).transpose();
    const scales = setup.vector();
    // An empty column keeps its scale.
    scales.copy(
      lengths.assign(expr`1 / (${lengths} + (1 - sign(${lengths})))`)[VIEW](),
    );
    return scales;
  };
  return iterate(
    { start: (setup) => start(setup, scalesFor(setup)), takesAnyShape: true },
    A,
    b,
    others,
  );
}

/** Golub–Kahan bidiagonalization of A · diag(scales), and a QR of its matrix (Paige and Saunders, 1982). */
function start(setup: Setup, scales: Strided | undefined): Iteration {
  const { A, vector, tolerance, temporaries } = setup;
  const [v, w, gradient, image] = [vector(), vector(), vector(), vector(A.rows)];
  let scaledV = scales ? vector() : v;
  /** A lower bound on ‖A‖₂. */
  let largest = 0;
  /** What takes the place of `largest` in the test of the gradient, once that has been tightened. */
  let termSize = Infinity;
  let columnWeights: Strided | undefined;

  const adjointOf = (u: Strided): Pass => {
    A.apply(gradient, u, true);
    return scales ? new Pass().multiply(gradient, scales, gradient) : new Pass();
  };
  /** v ← Aᴴ · u − beta · v, normalised. Returns its length. */
  const nextV = (u: Strided, beta: number): number => {
    const length = lengthFrom(v, adjointOf(u).set(v, [1, gradient], [-beta, v]).dot(v).run()[0]);
    if (length > 0) divide(v, length);
    if (scales) new Pass().multiply(scaledV, scales, v).run();
    return length;
  };

  /** The length of weights ∘ Aᴴ · r / `size`. With `isShuffled`, r takes random signs, so that no terms cancel. */
  const gradientSize = (
    r: Strided,
    size: number,
    weights?: Strided,
    isShuffled = false,
  ): number => {
    if (isShuffled) new Pass().multiply(image, randomSigns(A, image, 1), r).run();
    else image.copy(r);
    divide(image, size);
    A.apply(gradient, image, true);
    const pass = weights ? new Pass().multiply(gradient, weights, gradient) : new Pass();
    return lengthFrom(gradient, pass.dot(gradient).run()[0]);
  };
  const weightsOfColumns = (): Strided =>
    columnWeights ??= inverseLengths(A, temporaries, { each: "column", probes: 3 });

  return {
    least: {
      isLeast: (r, size) => gradientSize(r, size, scales) <= tolerance * largest,
      isLeastByTerms: (r, size) =>
        gradientSize(r, size, weightsOfColumns()) <=
          BALANCE_SLACK * tolerance * gradientSize(r, size, weightsOfColumns(), true),
      tighten(r, size): void {
        // Scaled columns change which solution is the shortest, and a wide matrix has many.
        const { rows, cols } = wholeOf(A);
        if (scales === undefined && rows >= cols && isUneven(weightsOfColumns())) {
          [scales, scaledV, largest] = [weightsOfColumns(), vector(), 0];
        }
        termSize = gradientSize(r, size, scales, true);
      },
    },
    run({ r: u, correction, endIteration }) {
      v.fill(0);
      let alpha = nextV(u, 0);
      w.copy(scaledV);
      let [pivot, size] = [alpha, 1];
      while (true) {
        A.apply(image, scaledV);
        const beta = lengthFrom(u, new Pass().set(u, [1, image], [-alpha, u]).dot(u).run()[0]);
        const rho = Math.hypot(pivot, beta);
        if (!(rho > 0 && rho < Infinity)) return "breakdown";
        largest = Math.max(largest, Math.hypot(alpha, beta));
        if (beta > 0) divide(u, beta);
        alpha = nextV(u, beta);
        const [cosine, sine] = [pivot / rho, beta / rho];
        correction.advance(new Pass(), sine * size, [cosine * size / rho, w]).set(w, [1, scaledV], [
          -sine * alpha / rho,
          w,
        ]).run();
        [pivot, size] = [-cosine * alpha, sine * size];
        if (endIteration(size) || Math.abs(pivot) <= tolerance * Math.min(largest, termSize)) {
          return;
        }
      }
    },
  };
}
