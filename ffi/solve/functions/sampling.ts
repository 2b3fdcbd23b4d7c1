// What the two ways to estimate a power series in a sparse matrix share.
import { expr } from "../../dense/expression/expr.ts";
import { max } from "../../dense/expression/reductions.ts";
import { matmul } from "../../dense/matmul.ts";
import type { Temporaries } from "../../dense/temporaries.ts";
import { Vector } from "../../dense/vector.ts";
import { CsrMatrix } from "../../sparse/formats.ts";
import type { Series } from "./power_series.ts";

/** f(t · A), and how to sample it. */
export interface SeriesProblem {
  readonly A: CsrMatrix;
  /** ‖A‖∞, or 1 for a matrix of zeros. */
  readonly scale: number;
  /** The `weightGrowth` of A at that scale. */
  readonly growth: number;
  readonly series: Series;
  readonly t: number;
  readonly walks: number;
  readonly seed: number;
  readonly cutoff: number;
  /** Owns the results too. */
  readonly temporaries: Temporaries;
}

export interface Sample {
  readonly values: Vector;
  readonly standardErrors: Vector;
}

const GROWTH_STEPS = 32;

/** errors ← √(errors² + more²), with no overflow on the way. */
export function addInQuadrature(errors: Vector, more: Vector): void {
  const larger = expr`max(max(${errors}, ${more}), ${Number.MIN_VALUE})`;
  errors.assign(expr`${larger} * sqrt((${errors} / ${larger}) ^ 2 + (${more} / ${larger}) ^ 2)`);
}

/** By how much the root mean square of a walk's weight grows with each step: √ρ(diag(|A| · 1) · |A|) / `scale`. */
export function weightGrowth(A: CsrMatrix, scale: number): number {
  if (A.rows === 0) return 1;
  using sizes = CsrMatrix.from(expr`abs(${A}) / ${scale}`);
  using x = new Vector(A.rows, { fill: 1 });
  using sums = matmul(sizes, x);
  let logarithm = 0;
  for (let step = 0; step < 2 * GROWTH_STEPS; step++) {
    const largest = max(x.assign(expr`${sums} * (${sizes} @ ${x})`));
    // With no cycle, walks end by themselves, and only the norm bounds their weights until then.
    if (largest === 0) return 1;
    x.assign(expr`${x} / ${largest}`);
    if (step >= GROWTH_STEPS) logarithm += Math.log(largest) / GROWTH_STEPS;
  }
  return Math.exp(logarithm / 2);
}
