import type { RightSide } from "../../dense/factor/right_side.ts";
import { complex, modulus, negated, over, times } from "../../storage/complex.ts";
import type { Complex, FloatDType } from "../../storage/dtype.ts";
import type { LinearOperator } from "../operator.ts";
import type { DistributedOperator } from "../spread.ts";
import { lengthFrom, Pass } from "../vector_pass.ts";
import { iterate } from "./driver.ts";
import type { Iteration, Setup } from "./method.ts";
import type { SolverOptions, SolverResult } from "./options.ts";

/**
 * BiCGSTAB, for any square A, with two products in each iteration and little memory. It is
 * preconditioned from the right, and starts again after a breakdown that followed some progress.
 *
 * ```ts
 * import { assertAlmostEquals } from "@std/assert";
 * import { bicgstab, CsrMatrix, Vector } from "lacuna";
 *
 * const { x } = bicgstab(CsrMatrix.from([[4, 1], [2, 3]]), Vector.from([6, 8]));
 * assertAlmostEquals(x.get(1), 2, 1e-8);
 * ```
 */
export function bicgstab<D extends FloatDType>(
  A: LinearOperator<D> | DistributedOperator<D>,
  b: RightSide<D>,
  options: SolverOptions<D> = {},
): SolverResult<D> {
  return iterate({ start }, A, b, options);
}

function isUsable(scalar: Complex): boolean {
  return modulus(scalar) > 0 && modulus(scalar) < Infinity;
}

/** A step of BiCG along p, then the least residual along s (van der Vorst, 1992). */
function start({ A, M, vector }: Setup): Iteration {
  const [shadow, p, v, s, t] = Array.from({ length: 5 }, () => vector());
  const [alongP, alongS] = M ? [vector(), vector()] : [p, s];
  return {
    run({ r, correction, target, endIteration }) {
      new Pass().set(shadow, [1, r]).set(p, [1, r]).run();
      let rho = complex(1);
      while (true) {
        M?.apply(alongP, p);
        A.apply(v, alongP);
        const alpha = over(rho, new Pass().dot(shadow, v).run()[0]);
        if (!isUsable(alpha)) return "breakdown";
        const halfway = lengthFrom(
          s,
          new Pass().set(s, [1, r], [negated(alpha), v]).dot(s).run()[0],
        );
        let omega = complex(0);
        if (halfway > target) {
          M?.apply(alongS, s);
          A.apply(t, alongS);
          const [square, overlap] = new Pass().dot(t).dot(t, s).run();
          const length = lengthFrom(t, square);
          omega = over(over(overlap, length), length);
        }
        if (!isUsable(omega)) {
          correction.advance(new Pass(), halfway, [alpha, alongP]).run();
          return endIteration(halfway) ? undefined : "breakdown";
        }
        const [square, next] = new Pass().set(r, [1, s], [negated(omega), t]).dot(r).dot(shadow, r)
          .run();
        const size = lengthFrom(r, square);
        const beta = times(over(next, rho), over(alpha, omega));
        correction.advance(new Pass(), size, [alpha, alongP], [omega, alongS])
          .set(p, [1, r], [beta, p], [negated(times(beta, omega)), v]).run();
        rho = next;
        if (endIteration(size)) return;
      }
    },
  };
}
