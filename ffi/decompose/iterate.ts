// The loop that every decomposition runs.
import { checkCallback, checkInteger, checkNonNegative } from "../native/arguments.ts";
import { checkpoint } from "../native/checkpoint.ts";

/** What every method reports after an iteration. */
export interface Iteration {
  /** Counted from 1. */
  readonly iteration: number;
  /** The fit minus the one before it. The first iteration compares with 0. */
  readonly change: number;
  /** The time that this iteration took. */
  readonly seconds: number;
}

/** The state after one iteration. */
export interface FitProgress extends Iteration {
  /** `1 − ‖X − model‖ / ‖X‖` */
  readonly fit: number;
}

/** How an iteration ended. */
export interface Convergence<Progress> {
  /** The number of iterations that ran. */
  readonly iterations: number;
  /** Whether the fit settled within `tolerance`, on a model that has not collapsed to zero. */
  readonly converged: boolean;
  /** One record for each iteration. */
  readonly history: readonly Progress[];
}

export interface IterationRules<Progress> {
  readonly tolerance: number;
  readonly maxIterations: number;
  readonly onProgress?: (progress: Progress) => void;
  readonly stopWhen?: (progress: Progress) => boolean;
}

/** The stopping rule watches `fit`, and the history gets `measures`. */
export interface Step<Measures> {
  readonly fit: number;
  readonly measures: Measures;
  /** The fit is a log-likelihood, in which 0 does not stand for the zero model. */
  readonly isLikelihood?: boolean;
}

/** A fit below this is too near that of the zero model for a small change to mean anything. */
const SLIGHT_FIT = 1e-5;

export function iterate<Measures>(
  { tolerance, maxIterations, onProgress, stopWhen }: IterationRules<Iteration & Measures>,
  step: () => Step<Measures>,
): Convergence<Iteration & Measures> & {
  readonly fit: number;
  readonly seconds: number;
  readonly isStopped: boolean;
} {
  const history: (Iteration & Measures)[] = [];
  let [converged, isStopped] = [false, false];
  let previous = 0;
  for (let iteration = 1; iteration <= maxIterations && !converged && !isStopped; iteration++) {
    checkpoint();
    const started = performance.now();
    const { fit, measures, isLikelihood } = step();
    const change = fit === previous ? 0 : fit - previous;
    const progress = { iteration, ...measures, change, seconds: secondsSince(started) };
    const isCollapsed = isLikelihood
      ? fit === -Infinity
      : fit < SLIGHT_FIT && !(Math.abs(change) < fit / 2 && fit > 1e-14);
    converged = iteration > 1 && Math.abs(change) < tolerance && !isCollapsed;
    previous = fit;
    history.push(progress);
    Object.freeze(progress);
    onProgress?.(progress);
    isStopped = Boolean(stopWhen?.(progress));
  }
  const seconds = history.reduce((sum, { seconds }) => sum + seconds, 0);
  return { iterations: history.length, converged, history, fit: previous, seconds, isStopped };
}

export function secondsSince(started: number): number {
  return (performance.now() - started) / 1000;
}

export function checkRules<Progress>(
  { tolerance = 1e-5, maxIterations = 50, onProgress, stopWhen }: Partial<IterationRules<Progress>>,
): IterationRules<Progress> {
  return {
    tolerance: checkNonNegative(tolerance, "the tolerance"),
    maxIterations: checkInteger(maxIterations, 1, "the iteration limit"),
    onProgress: checkCallback(onProgress, "onProgress"),
    stopWhen: checkCallback(stopWhen, "stopWhen"),
  };
}
