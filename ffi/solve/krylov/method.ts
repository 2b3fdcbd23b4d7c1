// What a Krylov method supplies to the driver, and what it is given.
import type { Strided } from "../../dense/strided.ts";
import type { Temporaries } from "../../dense/temporaries.ts";
import type { Operator } from "../operator.ts";
import type { Inverse } from "../preconditioner.ts";
import type { Pass, Term } from "../vector_pass.ts";

/** The d of A · d = r as it grows. The best one so far is kept without a copy. */
export class Correction {
  best: Strided;
  #current: Strided;
  #bestSize = Infinity;
  #spare: Strided | undefined;

  constructor(readonly vector: () => Strided) {
    this.best = this.#current = vector();
  }

  get latest(): Strided {
    return this.#current;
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
export interface Cycle {
  /** The method may overwrite it. */
  readonly r: Strided;
  readonly correction: Correction;
  /** The norm of the residual that is small enough. */
  readonly target: number;
  /**
   * Counts an iteration that left a residual of this norm, and says whether to stop. A method that
   * does not keep its correction up to date passes `form`, which writes it.
   */
  endIteration(size: number, form?: () => void): boolean;
}

export interface Setup {
  readonly A: Operator;
  readonly M: Inverse | undefined;
  readonly tolerance: number;
  readonly temporaries: Temporaries;
  /** A zeroed vector, by default with one element for each unknown. */
  vector(size?: number): Strided;
}

/** For a method that may end with a residual r of length `size` that is not small. */
export interface LeastResidual {
  /** Whether ‖Aᴴ · r‖ is small beside ‖A‖ · ‖r‖. */
  isLeast(r: Strided, size: number): boolean;
  /** Whether Aᴴ · r is small beside its own terms too, so that no large row or column hides the rest. */
  isLeastByTerms(r: Strided, size: number): boolean;
  /** Makes later runs aim for `isLeastByTerms`. */
  tighten(r: Strided, size: number): void;
}

export interface Iteration {
  /** Returns nothing when it stopped as told, or believes that it is done. */
  run(cycle: Cycle): "breakdown" | "restart" | void;
  readonly least?: LeastResidual;
}

export interface Method {
  readonly takesAnyShape?: boolean;
  readonly isHostOnly?: boolean;
  readonly needsSymmetry?: boolean;
  readonly needsDefiniteInverse?: boolean;
  start(setup: Setup): Iteration;
}
