// What every iterative solver takes and gives.
import type { Vector } from "../../dense/vector.ts";
import type { FloatDType } from "../../storage/dtype.ts";
import type { Preconditioner } from "../preconditioner.ts";

/** The state after one iteration. */
export interface SolverProgress {
  /** Counted from 1. */
  readonly iteration: number;
  /** The method's own estimate of ‖b − A · x‖ / ‖b‖. */
  readonly residual: number;
}

/** The options of every iterative solver. */
export interface SolverOptions<D extends FloatDType> {
  /**
   * Stops when ‖b − A · x‖ ≤ `tolerance` · ‖b‖, unless that hides rows far smaller than the others.
   * The default is 1e-8, or 1e-5 in single precision.
   */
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
  /** Asked after each iteration, once `onProgress` has run. True makes that iteration the last. */
  readonly stopWhen?: (progress: SolverProgress) => boolean;
}

/**
 * Why a solver stopped. `"maxIterations"`: it reached that limit, or the one that `stopWhen` set.
 * `"stagnated"`: starting again from the true residual no longer lowers it.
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
  /** Present when `stopWhen` ended the solve. */
  readonly stopped?: true;
  /** The number of iterations that ran. */
  readonly iterations: number;
  /** ‖b − A · x‖ / ‖b‖, computed from `x`. */
  readonly residual: number;
  /** The relative residual of the first guess, and then its estimate after each iteration. */
  readonly residuals: readonly number[];
}
