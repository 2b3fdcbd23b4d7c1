import type { RightSide } from "../../dense/factor/right_side.ts";
import type { Strided } from "../../dense/strided.ts";
import type { FloatDType } from "../../storage/dtype.ts";
import type { LinearOperator } from "../operator.ts";
import type { DistributedOperator } from "../spread.ts";
import { lengthFrom, limitsOf, Pass } from "../vector_pass.ts";
import { iterate } from "./driver.ts";
import type { Iteration, Setup } from "./method.ts";
import type { SolverOptions, SolverResult } from "./options.ts";

/**
 * MINRES, for a symmetric or Hermitian A that may be indefinite. The preconditioner must be positive
 * definite, so `"jacobi"` takes the magnitudes of the diagonal.
 *
 * ```ts
 * import { assertAlmostEquals } from "@std/assert";
 * import { CsrMatrix, minres, Vector } from "lacuna";
 *
 * assertAlmostEquals(minres(CsrMatrix.diagonal([2, -4]), Vector.from([2, 8])).x.get(1), -2, 1e-14);
 * ```
 */
export function minres<D extends FloatDType>(
  A: LinearOperator<D> | DistributedOperator<D>,
  b: RightSide<D>,
  options: SolverOptions<D> = {},
): SolverResult<D> {
  return iterate({ start, needsSymmetry: true, needsDefiniteInverse: true }, A, b, options);
}

/** Lanczos vectors v, with z = M · v and v · z = 1, and a QR of their tridiagonal matrix (Paige and Saunders, 1975). */
function start({ A, M, vector }: Setup): Iteration {
  let [older, v, next, olderStep, step] = Array.from({ length: 5 }, () => vector());
  let [z, nextZ] = M ? [vector(), vector()] : [];

  /** Ends the pass that makes `next`, and returns its length in the norm of M. */
  const measure = (pass: Pass): number => {
    if (!M) return lengthFrom(next, pass.dot(next).run()[0]);
    if (M.diagonal) {
      return Math.sqrt(pass.multiply(nextZ!, M.diagonal, next).dot(next, nextZ).run()[0].re);
    }
    pass.run();
    M.apply(nextZ!, next);
    return Math.sqrt(new Pass().dot(next, nextZ).run()[0].re);
  };
  const moveOn = (pass: Pass, length: number): void => {
    for (const made of M ? [next, nextZ!] : [next]) pass.set(made, [1 / length, made]);
    pass.run();
    [older, v, next, z, nextZ] = [v, next, older, nextZ, z];
  };

  return {
    run({ r, correction, endIteration }) {
      for (const unused of [v, olderStep, step]) unused.fill(0);
      let phi = measure(new Pass().set(next, [1, r]));
      if (!(phi > 0)) return "breakdown";
      moveOn(new Pass(), phi);
      let [cosine, sine, beta, below, farAbove, largest] = [-1, 0, 0, 0, 0, 0];
      while (true) {
        const direction: Strided = z ?? v;
        const alpha = A.applyAndDot(next, direction).re;
        beta = measure(new Pass().set(next, [1, next], [-alpha, v], [-beta, older]));
        const above = cosine * below + sine * alpha;
        const pivot = sine * below - cosine * alpha;
        const gamma = Math.hypot(pivot, beta);
        largest = Math.max(largest, Math.abs(alpha), beta);
        if (!(gamma > limitsOf(A.dtype).epsilon * largest && gamma < Infinity)) return "breakdown";
        const pass = new Pass().set(olderStep, [1 / gamma, direction], [
          -farAbove / gamma,
          olderStep,
        ], [-above / gamma, step]);
        [olderStep, step] = [step, olderStep];
        [farAbove, below, cosine, sine] = [
          sine * beta,
          -cosine * beta,
          pivot / gamma,
          beta / gamma,
        ];
        const distance = cosine * phi;
        phi *= sine;
        // With M, phi is the residual's length in the norm of M, so the residual itself is updated too.
        const size = M
          ? lengthFrom(
            r,
            new Pass().set(r, [sine ** 2, r], [-distance / gamma, next]).dot(r).run()[0],
          )
          : phi;
        moveOn(correction.advance(pass, size, [distance, step]), beta || 1);
        if (endIteration(size)) return;
      }
    },
  };
}
