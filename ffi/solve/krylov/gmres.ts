import type { RightSide } from "../../dense/factor/right_side.ts";
import { checkInteger, checkOptions } from "../../native/arguments.ts";
import { complex, conjugated, modulus, negated, over, plus, times } from "../../storage/complex.ts";
import type { Complex, FloatDType } from "../../storage/dtype.ts";
import { type LinearOperator, wholeOf } from "../operator.ts";
import type { DistributedOperator } from "../spread.ts";
import { limitsOf } from "../vector_pass.ts";
import { Basis, type Projection } from "./basis.ts";
import { iterate } from "./driver.ts";
import type { Iteration, Setup } from "./method.ts";
import type { SolverOptions, SolverResult } from "./options.ts";

/**
 * GMRES, for any square A, preconditioned from the right. It keeps `restart` vectors, 30 by default,
 * and then starts again. An iteration is one product.
 *
 * ```ts
 * import { assertAlmostEquals } from "@std/assert";
 * import { CsrMatrix, gmres, Vector } from "lacuna";
 *
 * const { x } = gmres(CsrMatrix.from([[0, 1], [1, 0]]), Vector.from([1, 0]), { restart: 2 });
 * assertAlmostEquals(x.get(1), 1, 1e-15);
 * ```
 */
export function gmres<D extends FloatDType>(
  A: LinearOperator<D> | DistributedOperator<D>,
  b: RightSide<D>,
  options: SolverOptions<D> & { readonly restart?: number } = {},
): SolverResult<D> {
  const restart = checkInteger(checkOptions(options).restart ?? 30, 1, "restart");
  return iterate(
    { start: (setup) => start(setup, Math.min(restart, wholeOf(setup.A).cols)), isHostOnly: true },
    A,
    b,
    options,
  );
}

function start({ A, M, vector, temporaries }: Setup, restart: number): Iteration {
  const basis = new Basis(temporaries, A, restart + 1);
  const spare = M && vector();
  return {
    run({ r, correction, endIteration }) {
      basis.vectors[0].copy(r);
      const problem = new Hessenberg(limitsOf(A.dtype).epsilon);
      const form = (): void => {
        basis.combine(spare ?? correction.best, problem.solve());
        M?.apply(correction.best, spare!);
      };
      let ending: "breakdown" | "restart" | undefined = "restart";
      for (let at = 0; at < restart && ending === "restart"; at++) {
        M?.apply(spare!, basis.vectors[at]);
        A.apply(basis.vectors[at + 1], spare ?? basis.vectors[at]);
        const size = problem.add(basis.extend(at + 1));
        if (size === undefined) ending = "breakdown";
        else if (endIteration(size, form)) ending = undefined;
      }
      form();
      return ending;
    },
  };
}

/** min ‖e₁ − H · y‖ as H gains columns, kept triangular by Givens rotations. */
class Hessenberg {
  readonly #columns: Complex[][] = [];
  readonly #rotations: { cosine: Complex; sine: Complex }[] = [];
  readonly #side = [complex(1)];

  constructor(readonly epsilon: number) {}

  /** Returns the least residual, or nothing for a column that would make H singular. */
  add({ parts: column, rest, length: whole }: Projection): number | undefined {
    const last = this.#rotations.length;
    for (let at = 0; at < last; at++) this.#rotate(column, at);
    const length = Math.hypot(modulus(column[last]), rest);
    if (!(length > this.epsilon * whole)) return undefined;
    this.#rotations.push({ cosine: over(column[last], length), sine: complex(rest / length) });
    column[last] = complex(length);
    this.#columns.push(column);
    this.#side.push(complex(0));
    this.#rotate(this.#side, last);
    return modulus(this.#side[last + 1]);
  }

  solve(): Complex[] {
    const y = this.#side.slice(0, -1);
    for (let j = y.length - 1; j >= 0; j--) {
      y[j] = over(y[j], this.#columns[j][j]);
      for (let i = 0; i < j; i++) y[i] = plus(y[i], negated(times(this.#columns[j][i], y[j])));
    }
    return y;
  }

  #rotate(vector: Complex[], at: number): void {
    const { cosine, sine } = this.#rotations[at];
    const [top, bottom] = [vector[at], vector[at + 1]];
    vector[at] = plus(times(conjugated(cosine), top), times(sine, bottom));
    vector[at + 1] = plus(times(cosine, bottom), negated(times(sine, top)));
  }
}
