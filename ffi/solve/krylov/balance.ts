// ‖b − A · x‖ ≤ tolerance · ‖b‖ says nothing of rows that are far smaller than the others, as all
// are beside a penalty. So a solution is checked again with each row scaled to one length, and the
// solve goes on where that fails.
import { expr } from "../../dense/expression/expr.ts";
import type { Strided } from "../../dense/strided.ts";
import { Temporaries } from "../../dense/temporaries.ts";
import { inverseLengths, largestOf, randomSigns, vectorOf } from "../line_lengths.ts";
import { vectorFor, wholeOf, withDot } from "../operator.ts";
import type { Inverse } from "../preconditioner.ts";
import { wholeLength } from "../spread.ts";
import { divide, limitsOf, Pass } from "../vector_pass.ts";
import type { Iteration, Method } from "./method.ts";
import type { SolverStatus } from "./options.ts";
import type { Goal, Iterate, Search, Start } from "./search.ts";

/** The residual of the scaled rows may exceed the tolerance by this factor. */
export const BALANCE_SLACK = 100;
/** Where rows differ by more than this, large columns may be what makes some of them long. */
const WIDE_SPREAD = 1e8;

/** The residual with each row of the system scaled to one length. */
class Balance {
  readonly weights: Strided;
  readonly #weighted: Strided;
  readonly #scale: number;
  readonly #spread: number;

  constructor(readonly search: Search, probes: number) {
    const { A, temporaries, vector } = search.setup;
    this.weights = inverseLengths(A, temporaries, { each: "row", probes });
    this.#weighted = vector(A.rows);
    this.#scale = this.#lengthOf(search.side) || 1;
    this.#spread = largestOf(this.weights);
  }

  get isWide(): boolean {
    return this.#spread > WIDE_SPREAD;
  }

  /**
   * A row that meets one large column counts for little when scaled, although its terms may be as
   * small as any. So this is the root mean square of r / (|A| |x| + |b|), with the terms taken as
   * no smaller than those of the shortest rows. It is 0 where the rows are of like size.
   */
  backwardError(r: Strided, x: Strided): number {
    const { side, scale, setup: { A } } = this.search;
    if (!this.isWide) return 0;
    using temporaries = new Temporaries();
    const [shuffled, image] = [vectorFor(A, temporaries), vectorFor(A, temporaries, A.rows)];
    const terms = vectorOf(this.#weighted).assign(expr`abs(${vectorOf(side)}) / ${scale}`);
    for (const seed of [1, 2]) {
      new Pass().multiply(shuffled, randomSigns(A, shuffled, seed), x).run();
      A.apply(image, shuffled);
      terms.assign(expr`${terms} + abs(${vectorOf(image)}) / ${scale}`);
    }
    vectorOf(image).assign(expr`${terms} * (${vectorOf(this.weights)} / ${this.#spread})`);
    const floor = largestOf(image) + limitsOf(A.dtype).smallest;
    const hasEntries = expr`sign(${vectorOf(this.weights)})`;
    terms.assign(expr`${hasEntries} * (${vectorOf(r)} / ${scale}) / (${terms} + ${floor})`);
    return wholeLength(this.#weighted) / Math.sqrt(wholeOf(A).rows);
  }

  /** Relative to the right side. */
  residual(r: Strided): number {
    return this.#lengthOf(r) / this.#scale;
  }

  /** Zeroes the elements of `r` that are negligible by both measures. In large rows, those are rounding errors. */
  dropNegligible(r: Strided): void {
    const { scale, setup: { A, tolerance } } = this.search;
    const [weights, sizes] = [vectorOf(this.weights), expr`abs(${vectorOf(r)}) / ${scale}`];
    const negligible = tolerance / (4 * Math.sqrt(wholeOf(A).rows));
    const excess = expr`sign(${sizes} * (1 + ${weights} / ${this.#scale}) - ${negligible})`;
    vectorOf(r).assign(expr`${vectorOf(r)} * sign(1 + ${excess})`);
  }

  #lengthOf(r: Strided): number {
    this.#weighted.copy(r);
    divide(this.#weighted, this.search.scale);
    new Pass().multiply(this.#weighted, this.weights, this.#weighted).run();
    return wholeLength(this.#weighted);
  }
}

/** For a search that has met the plain tolerance, which is `target`. Gives its final status. */
export function confirmBalance(
  search: Search,
  method: Method,
  { iteration, target }: { readonly iteration: Iteration; readonly target: number },
): SolverStatus {
  const { tolerance } = search.setup;
  const holds = (balance: Balance, { x, r, size }: Iterate): boolean =>
    size <= target && balance.residual(r) <= BALANCE_SLACK * tolerance &&
    balance.backwardError(r, x) <= Math.sqrt(tolerance);
  if (search.size <= target && holds(new Balance(search, 1), search)) {
    return "converged";
  }
  const balance = new Balance(search, 3);
  const { least } = iteration;
  // With no more rows than columns, rows that only look dependent are likelier than ones that are.
  const { rows, cols } = wholeOf(search.setup.A);
  const mayBeInconsistent = least !== undefined && (rows > cols || !balance.isWide);
  const isSolved = (at: Iterate): boolean =>
    holds(balance, at) || mayBeInconsistent && least.isLeastByTerms(at.r, at.size);
  if (isSolved(search)) return "converged";

  /** How many times too large the residual is. */
  const excess = ({ x, r, size }: Iterate): number =>
    Math.max(
      balance.residual(r) / tolerance,
      balance.backwardError(r, x) / (BALANCE_SLACK * tolerance),
      size / target,
    );
  const goal: Goal = least
    ? {
      iteration,
      isMet: isSolved,
      measure: ({ size }) => size,
      prepare(at): Start {
        least.tighten(at.r, at.size);
        return { length: at.size, target: 1 / excess(at) };
      },
    }
    : {
      ...(method.needsSymmetry ? preconditioned : rowScaled)(search, method, balance, excess),
      isMet: (at) => excess(at) <= 1,
      measure: excess,
    };
  const status = search.pursue(goal);
  if (status === "converged") return status;
  search.residualOf(search.x);
  return isSolved(search) ? "converged" : status;
}

type Excess = (at: Iterate) => number;
type Remedy = Pick<Goal, "iteration" | "prepare">;

/** Scaling the rows alone would break the symmetry, so the weights act as a preconditioner. */
function preconditioned(search: Search, method: Method, balance: Balance, excess: Excess): Remedy {
  const diagonal = balance.weights;
  const M: Inverse = search.setup.M ??
    { diagonal, apply: (out, r) => new Pass().multiply(out, diagonal, r).run() };
  return {
    iteration: method.start({ ...search.setup, M }),
    prepare(at): Start {
      const [{ r }, target] = [at, 0.5 / excess(at)];
      balance.dropNegligible(r);
      return { length: wholeLength(r), target };
    },
  };
}

/** The method runs on W · A · d = W · r, and a preconditioner M becomes M · W⁻¹. */
function rowScaled(search: Search, method: Method, { weights }: Balance, excess: Excess): Remedy {
  const { A, M, vector } = search.setup;
  const weigh = (y: Strided): void => void new Pass().multiply(y, weights, y).run();
  const scaled = withDot({
    ...A,
    apply(y, x): void {
      A.apply(y, x);
      weigh(y);
    },
  });
  const [unscaled, w] = [vector(), vectorOf(weights)];
  const inverse: Inverse | undefined = M && {
    apply(out, r): void {
      vectorOf(unscaled).assign(expr`${vectorOf(r)} / (${w} + (1 - sign(${w})))`);
      M.apply(out, unscaled);
    },
  };
  return {
    iteration: method.start({ ...search.setup, A: scaled, M: inverse }),
    prepare(at): Start {
      const [{ r }, target] = [at, 0.5 / excess(at)];
      weigh(r);
      return { length: wholeLength(r), target };
    },
  };
}
