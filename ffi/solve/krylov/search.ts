// The state of one solve: its best x so far, and cycles of a method that each start from the true residual.
import type { Strided } from "../../dense/strided.ts";
import { wholeLength } from "../spread.ts";
import { divide, lengthFrom, limitsOf, Pass } from "../vector_pass.ts";
import { Correction, type Iteration, type Setup } from "./method.ts";
import type { SolverProgress, SolverStatus } from "./options.ts";

export interface Rules {
  readonly maxIterations: number;
  readonly onProgress?: (progress: SolverProgress) => void;
  readonly stopWhen?: (progress: SolverProgress) => boolean;
}

export interface Iterate {
  readonly x: Strided;
  /** b − A · x */
  readonly r: Strided;
  /** ‖r‖ */
  readonly size: number;
}

/** The length of a cycle's right side, and the part of it that may stay. */
export interface Start {
  readonly length: number;
  readonly target: number;
}

/** What a series of cycles aims for. */
export interface Goal {
  readonly iteration: Iteration;
  isMet(at: Iterate): boolean;
  /** Of two iterates, the one with less of this is kept. */
  measure(at: Iterate): number;
  /** Turns the iterate's `r` into the next cycle's right side. */
  prepare(at: Iterate): Start;
}

/** How often a method may believe that it is done while the true residual says otherwise. */
const MOST_FALSE_ENDS = 5;
/** An estimate of the residual that is off by more than this part of itself has lost touch with x. */
const DRIFT = 1e-3;

export class Search implements Iterate {
  x: Strided;
  size: number;
  readonly r: Strided;
  /** ‖b‖ */
  readonly scale: number;
  readonly residuals: number[];
  isStopped = false;
  #trial: Strided;
  readonly #correction: Correction;
  /** The first cycle whose estimates drifted: where it started, and how many iterations it ran. */
  #drifted: { readonly start: Strided; readonly iterations: number } | undefined;

  constructor(
    readonly setup: Setup,
    readonly side: Strided,
    readonly rules: Rules,
    { scale, guess }: { readonly scale: number; readonly guess?: Strided },
  ) {
    const { A, vector } = setup;
    [this.x, this.#trial, this.r, this.scale] = [vector(), vector(), vector(A.rows), scale];
    this.#correction = new Correction(vector);
    if (guess) this.x.copy(guess);
    else this.r.copy(side);
    this.size = guess ? this.residualOf(this.x) : scale;
    this.residuals = [scale === 0 ? 0 : this.size / scale];
  }

  get #isOver(): boolean {
    return this.isStopped || this.residuals.length > this.rules.maxIterations;
  }

  /** out ← b − A · `solution`. Returns its length. */
  residualOf(solution: Strided, out: Strided = this.r): number {
    this.setup.A.apply(out, solution);
    return lengthFrom(out, new Pass().set(out, [1, this.side], [-1, out]).dot(out).run()[0]);
  }

  /** `r` must be the residual of `x`, and is so again if the goal is met. */
  pursue(goal: Goal): SolverStatus {
    if (goal.isMet(this)) return "converged";
    if (!(this.size < Infinity)) return "breakdown";
    if (this.#isOver) return "maxIterations";
    let merit = goal.measure(this);
    for (let falseEnds = 0;;) {
      const first = this.residuals.length;
      const { ending, length } = this.#cycle(goal);
      new Pass().set(this.#trial, [1, this.x], [length, this.#correction.best]).run();
      const reached = this.residualOf(this.#trial);
      const trial = { x: this.#trial, r: this.r, size: reached };
      const [isDone, newMerit] = [goal.isMet(trial), goal.measure(trial)];
      if (!isDone) this.#noteDrift(first, reached);
      const isBetter = newMerit < merit;
      if (isDone || isBetter) {
        [this.x, this.#trial, this.size, merit] = [this.#trial, this.x, reached, newMerit];
      }
      const hasFailed = ending === "breakdown" ||
        !Number.isFinite(reached + this.residuals.at(-1)!);
      if (isDone) return "converged";
      if (this.#isOver) return "maxIterations";
      if (!isBetter) return hasFailed ? "breakdown" : "stagnated";
      if (ending === undefined && ++falseEnds > MOST_FALSE_ENDS) return "stagnated";
    }
  }

  #cycle(goal: Goal): { ending: ReturnType<Iteration["run"]>; length: number } {
    const { r, residuals, rules: { onProgress, stopWhen } } = this;
    const { length, target } = goal.prepare(this);
    const endIteration = (left: number): boolean => {
      const progress = { iteration: residuals.length, residual: left * this.size / this.scale };
      residuals.push(progress.residual);
      onProgress?.(progress);
      this.isStopped = Boolean(stopWhen?.(progress));
      return !(left > target && left < Infinity) || this.#isOver;
    };
    divide(r, length);
    this.#correction.restart();
    const ending = goal.iteration.run({ r, correction: this.#correction, target, endIteration });
    return { ending, length };
  }

  #noteDrift(first: number, reached: number): void {
    if (this.#drifted !== undefined) return;
    const estimates = this.residuals.slice(first);
    const expected = estimates.reduce((least, next) => next < least ? next : least, Infinity);
    const promised = Math.min(this.size, expected * this.scale);
    const isRounding = reached < 10 * Math.sqrt(limitsOf(this.setup.A.dtype).epsilon) * this.size;
    if (isRounding || Math.abs(reached - promised) <= DRIFT * promised) return;
    this.#drifted = { start: this.setup.vector(), iterations: estimates.length };
    this.#drifted.start.copy(this.x);
  }

  /**
   * On a singular system, a division by rounding errors throws x far off while the estimates still
   * fall, so the best iterate is not the one that they name. This runs such a cycle again, with the
   * true residual of each iterate, and takes the best.
   */
  recoverBest(iteration: Iteration): void {
    if (this.#drifted === undefined) return;
    const { start, iterations } = this.#drifted;
    const [correction, trial, r] = [this.#correction, this.#trial, this.r];
    const [best, check] = [this.setup.vector(), this.setup.vector(this.setup.A.rows)];
    const length = this.residualOf(start);
    let [least, noise, done] = [length, 0, 0];
    const endIteration = (left: number, form?: () => void): boolean => {
      form?.();
      new Pass().set(trial, [1, start], [length, correction.latest]).run();
      const reached = this.residualOf(trial, check);
      noise = Math.max(noise, Math.abs(reached - left * length));
      if (reached + 4 * noise < least) {
        best.copy(trial);
        least = reached;
      }
      return !(4 * noise < least) || ++done >= iterations;
    };
    best.copy(start);
    divide(r, length);
    correction.restart();
    iteration.run({ r, correction, target: 0, endIteration });
    // The residual of a huge x is itself mostly rounding, and may be low by chance.
    const isThrownOff = wholeLength(this.x) * DRIFT > wholeLength(best) && this.size > least / 10;
    if (least < this.size || isThrownOff) [this.x, this.size] = [best, least];
  }
}
