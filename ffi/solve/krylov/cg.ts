import type { RightSide } from "../../dense/factor/right_side.ts";
import type { FloatDType } from "../../storage/dtype.ts";
import type { LinearOperator } from "../operator.ts";
import type { DistributedOperator } from "../spread.ts";
import { lengthFrom, Pass } from "../vector_pass.ts";
import { iterate } from "./driver.ts";
import type { Iteration, Setup } from "./method.ts";
import type { SolverOptions, SolverResult } from "./options.ts";

/**
 * Conjugate gradients, for a symmetric or Hermitian positive definite A and preconditioner.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { cg, CsrMatrix, Vector } from "lacuna";
 *
 * const A = CsrMatrix.diagonal([2, 4]);
 * const { x, converged } = cg(A, Vector.from([0, 8]), { preconditioner: "jacobi" });
 * assertEquals([x.toArray(), converged], [[0, 2], true]);
 * ```
 */
export function cg<D extends FloatDType>(
  A: LinearOperator<D> | DistributedOperator<D>,
  b: RightSide<D>,
  options: SolverOptions<D> = {},
): SolverResult<D> {
  return iterate({ start, needsSymmetry: true }, A, b, options);
}

/** One product and two passes for each iteration. M · r takes the place of A · p once that is used. */
function start({ A, M, vector }: Setup): Iteration {
  const [p, q] = [vector(), vector()];
  return {
    run({ r, correction, endIteration }) {
      const z = M ? q : r;
      M?.apply(z, r);
      let rho = new Pass().set(p, [1, z]).dot(r, z).run()[0].re;
      while (true) {
        const alpha = rho / A.applyAndDot(q, p).re;
        if (!Number.isFinite(alpha) || alpha === 0) return "breakdown";
        const pass = new Pass().set(r, [1, r], [-alpha, q]).dot(r);
        if (M?.diagonal) pass.multiply(z, M.diagonal, r).dot(r, z);
        const dots = pass.run();
        if (M && !M.diagonal) {
          M.apply(z, r);
          dots.push(...new Pass().dot(r, z).run());
        }
        const [size, next] = [lengthFrom(r, dots[0]), dots.at(-1)!.re];
        correction.advance(new Pass(), size, [alpha, p]).set(p, [1, z], [next / rho, p]).run();
        rho = next;
        if (endIteration(size)) return;
      }
    },
  };
}
