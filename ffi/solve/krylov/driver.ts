// What the iterative solvers share: checks, scaling, restarts from the true residual, and the result.
import { checkRightSide, type RightSide } from "../../dense/factor/right_side.ts";
import type { Strided } from "../../dense/strided.ts";
import { Temporaries } from "../../dense/temporaries.ts";
import { checkSquare } from "../../dense/triangle.ts";
import { Vector } from "../../dense/vector.ts";
import {
  checkCallback,
  checkInteger,
  checkNonNegative,
  checkOptions,
} from "../../native/arguments.ts";
import { failure } from "../../native/errors.ts";
import { type FloatDType, realDTypeOf } from "../../storage/dtype.ts";
import {
  checkOperand,
  columnOf,
  type LinearOperator,
  type Operator,
  type OperatorContext,
  operatorOf,
  vectorFor,
  wholeOf,
} from "../operator.ts";
import { type Inverse, inverseOf, type Preconditioner } from "../preconditioner.ts";
import { type DistributedOperator, jointly, stretch, wholeLength } from "../spread.ts";
import { divide, lengthFrom, Pass, type Term } from "../vector_pass.ts";

/** The state after one iteration. */
export interface SolverProgress {
  /** Counted from 1. */
  readonly iteration: number;
  /** The method's own estimate of ‖b − A · x‖ / ‖b‖. */
  readonly residual: number;
}

/** The options of every iterative solver. */
export interface SolverOptions<D extends FloatDType> {
  /** Stops when ‖b − A · x‖ ≤ `tolerance` · ‖b‖. The default is 1e-8, or 1e-5 in single precision. */
  readonly tolerance?: number;
  /** Stops also when ‖b − A · x‖ is at most this. The default is 0. */
  readonly absoluteTolerance?: number;
  /** The default is 10 times the number of unknowns. */
  readonly maxIterations?: number;
  /** The first guess, which is copied. The default is zeros. */
  readonly init?: Vector<D>;
  /** An approximate inverse of A. The default is none. */
  readonly preconditioner?: Preconditioner<D>;
  /** Called after each iteration. An exception from it ends the solve and is rethrown. */
  readonly onProgress?: (progress: SolverProgress) => void;
}

/**
 * Why a solver stopped. `"stagnated"`: starting again from the true residual no longer lowers it.
 * `"breakdown"`: the method would divide by zero, or met a number that is not finite.
 */
export type SolverStatus = "converged" | "maxIterations" | "stagnated" | "breakdown";

/** What every iterative solver gives. */
export interface SolverResult<D extends FloatDType> {
  /** The solution, or else the iterate with the least residual. */
  readonly x: Vector<D>;
  /** Whether the tolerance was reached. */
  readonly converged: boolean;
  /** Why the solver stopped. */
  readonly status: SolverStatus;
  /** The number of iterations that ran. */
  readonly iterations: number;
  /** ‖b − A · x‖ / ‖b‖, computed from `x`. */
  readonly residual: number;
  /** The relative residual of the first guess, and then its estimate after each iteration. */
  readonly residuals: readonly number[];
}

/** The d of A · d = r as it grows. The best one so far is kept without a copy. */
class Correction {
  best: Strided;
  #current: Strided;
  #bestSize = Infinity;
  #spare: Strided | undefined;

  constructor(readonly vector: () => Strided) {
    this.best = this.#current = vector();
  }

  restart(): void {
    (this.best = this.#current).fill(0);
    this.#bestSize = 1;
  }

  /** Adds the step d ← d + Σ terms to a pass. `size` is the norm of the residual after it. */
  advance(pass: Pass, size: number, ...terms: Term[]): Pass {
    const from = this.#current;
    if (size <= this.#bestSize) {
      if (this.best !== from) this.#spare = this.best;
      [this.best, this.#bestSize] = [from, size];
    } else if (this.best === from) {
      [this.#current, this.#spare] = [this.#spare ?? this.vector(), from];
    }
    return pass.set(this.#current, [1, from], ...terms);
  }
}

/** One run of a method on A · d = r, where ‖r‖ = 1. */
interface Cycle {
  /** The method may overwrite it. */
  readonly r: Strided;
  readonly correction: Correction;
  /** The norm of the residual that is small enough. */
  readonly target: number;
  /** Counts an iteration that left a residual of this norm, and says whether to stop. */
  endIteration(size: number): boolean;
}

export interface Setup extends OperatorContext {
  readonly A: Operator;
  readonly M: Inverse | undefined;
  readonly tolerance: number;
  /** A zeroed vector, by default with one element for each unknown. */
  vector(size?: number): Strided;
}

export interface Iteration {
  /** Returns nothing when it stopped as told, or believes that it is done. */
  run(cycle: Cycle): "breakdown" | "restart" | void;
  /** Whether a residual that is not small is still the least there is. */
  isLeast?(r: Strided, size: number): boolean;
}

interface Method {
  readonly takesAnyShape?: boolean;
  readonly isHostOnly?: boolean;
  readonly needsDefiniteInverse?: boolean;
  start(setup: Setup): Iteration;
}

/** How often a method may believe that it is done while the true residual says otherwise. */
const MOST_FALSE_ENDS = 5;

export function iterate<D extends FloatDType>(
  method: Method,
  given: LinearOperator<D> | DistributedOperator<D>,
  b: RightSide<D>,
  options: SolverOptions<D>,
): SolverResult<D> {
  return jointly(given, "a solver", () => iterateAlone(method, given, b, options));
}

function iterateAlone<D extends FloatDType>(
  method: Method,
  given: LinearOperator<D> | DistributedOperator<D>,
  b: RightSide<D>,
  options: SolverOptions<D>,
): SolverResult<D> {
  const { init, preconditioner, onProgress, absoluteTolerance = 0 } = checkOptions(options);
  using temporaries = new Temporaries();
  const partner = columnOf(b, "the right side");
  const { tolerance = realDTypeOf(partner.dtype) === "f32" ? 1e-5 : 1e-8, maxIterations: limit } =
    options;
  checkNonNegative(tolerance, "the tolerance");
  checkNonNegative(absoluteTolerance, "absoluteTolerance");
  const hasCallbacks = checkCallback(onProgress, "onProgress") !== undefined ||
    typeof preconditioner === "function";
  const context = { temporaries, partner, hasCallbacks, runsOnDevice: !method.isHostOnly };
  const A = operatorOf(given, { ...context, runsOnRanks: true });
  if (!method.takesAnyShape) checkSquare(wholeOf(A));
  const maxIterations = checkInteger(limit ?? 10 * wholeOf(A).cols, 0, "maxIterations");
  A.spread?.agree(
    `a solver with ${
      JSON.stringify({ tolerance, absoluteTolerance, maxIterations, init: init && true })
    }`,
  );
  const side = stretch(temporaries.copyOf(checkRightSide(b, A), A.dtype), A.spread);
  const vector = (size?: number): Strided => vectorFor(A, temporaries, size);
  let [x, trial] = [vector(), vector()];
  const scale = wholeLength(side);
  if (scale === Infinity) {
    throw failure("badValue", "The norm of the right side overflows; scale it down");
  }
  if (init !== undefined) {
    const guess = checkOperand(A, columnOf(init, "init"), "init");
    if (scale > 0) x.copy(guess);
  }
  const M = preconditioner === undefined
    ? undefined
    : inverseOf(preconditioner, A, context, method.needsDefiniteInverse ?? false);
  const iteration = method.start({ ...context, A, M, tolerance, vector });

  const r = vector(A.rows);
  const residualOf = (solution: Strided): number => {
    A.apply(r, solution);
    return lengthFrom(r, new Pass().set(r, [1, side], [-1, r]).dot(r).run()[0]);
  };
  if (init === undefined) r.copy(side);
  let size = init === undefined ? scale : residualOf(x);
  const target = Math.max(tolerance * scale, absoluteTolerance);
  const isSolved = (size: number): boolean =>
    size <= target || (iteration.isLeast?.(r, size) ?? false);
  const residuals = [scale === 0 ? 0 : size / scale];
  const correction = new Correction(vector);
  const endIteration = (left: number): boolean => {
    residuals.push(left * size / scale);
    onProgress?.({ iteration: residuals.length - 1, residual: left * size / scale });
    return !(left > target / size && left < Infinity) || residuals.length > maxIterations;
  };

  let status: SolverStatus | undefined = isSolved(size)
    ? "converged"
    : !(size < Infinity)
    ? "breakdown"
    : maxIterations === 0
    ? "maxIterations"
    : undefined;
  for (let falseEnds = 0; status === undefined;) {
    divide(r, size);
    correction.restart();
    const ending = iteration.run({ r, correction, target: target / size, endIteration });
    new Pass().set(trial, [1, x], [size, correction.best]).run();
    const reached = residualOf(trial);
    const [isDone, isBetter] = [isSolved(reached), reached < size];
    if (isDone || isBetter) [x, trial, size] = [trial, x, reached];
    const hasFailed = ending === "breakdown" || !Number.isFinite(reached + residuals.at(-1)!);
    if (isDone) status = "converged";
    else if (residuals.length > maxIterations) status = "maxIterations";
    else if (!isBetter) status = hasFailed ? "breakdown" : "stagnated";
    else if (ending === undefined && ++falseEnds > MOST_FALSE_ENDS) status = "stagnated";
  }
  const result = new Vector(x as Strided<D>, { orientation: "column" }).clone();
  const residual = scale === 0 ? 0 : size / scale;
  return {
    x: result,
    converged: status === "converged",
    status,
    iterations: residuals.length - 1,
    residual,
    residuals,
  };
}
