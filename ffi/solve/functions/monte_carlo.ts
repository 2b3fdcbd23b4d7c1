import { VIEW } from "../../dense/dense.ts";
import { expr, nodeOf } from "../../dense/expression/expr.ts";
import { refuseOverflow } from "../../dense/factor/operands.ts";
import { building } from "../../dense/building.ts";
import { norm } from "../../dense/norm.ts";
import { Temporaries } from "../../dense/temporaries.ts";
import { checkSquare } from "../../dense/triangle.ts";
import { Vector } from "../../dense/vector.ts";
import { checkChoice, checkInteger, checkOptions, unexpected } from "../../native/arguments.ts";
import { CsrMatrix } from "../../sparse/formats.ts";
import { checkSparseMatrix, type SparseMatrix } from "../../sparse/sparse_matrix.ts";
import type { Storage } from "../../sparse/storage.ts";
import { LIMITS, REAL_DTYPES, type RealDType } from "../../storage/dtype.ts";
import { noDeviceVersion } from "../../storage/memory.ts";
import { canonicalCsr } from "../canonical_csr.ts";
import { checkOperand, columnOf } from "../operator.ts";
import { type PowerSeries, seriesOf } from "./power_series.ts";
import { RandomWalks } from "./random_walks.ts";
import { addInQuadrature, type Sample, weightGrowth } from "./sampling.ts";
import { SummedSeries } from "./summed_series.ts";

/** The options of the Monte Carlo estimates. */
export interface MonteCarloOptions {
  /** The factor of A. The default is 1. */
  readonly t?: number;
  /** Walks from each row, and more from long ones; or else vectors of random signs. Four times as many halve the error. The default is 256. */
  readonly walks?: number;
  /** The default is 1. One seed gives the same bits on any number of threads. */
  readonly seed?: number;
  /** Below this part of its largest term, a walk goes on only by lot, which adds no bias. The default is 1e-6. */
  readonly cutoff?: number;
}

/** An unbiased estimate, and the standard error of each of its elements. */
export interface Estimate<D extends RealDType> {
  /** The estimates. */
  readonly values: Vector<D>;
  /** The standard error of each estimate. */
  readonly standardErrors: Vector<D>;
  /** False when the estimates or their errors cannot be trusted. */
  readonly reliable: boolean;
  /** Why they cannot, and what to do. */
  readonly warnings: readonly string[];
}

/** Estimates f(t · A) · b for a real sparse matrix by random walks, or sums the series where walks would fail. */
export function monteCarloMultiply<D extends RealDType>(
  A: SparseMatrix<D>,
  b: Vector<D>,
  f: PowerSeries,
  options: MonteCarloOptions = {},
): Estimate<D> {
  return estimate(A, { f, options }, (temporaries) => {
    const x = new Vector(temporaries.copyOf(checkOperand(A, columnOf(b, "b"), "b"), "f64"));
    return (method) => method.multiply(x);
  });
}

/**
 * Estimates the diagonal of f(t · A) for a real sparse matrix by random walks, or by products with
 * random signs where walks would fail. For a graph and `"exp"`, that is each node's subgraph centrality.
 *
 * ```ts
 * import { assert } from "@std/assert";
 * import { CsrMatrix, monteCarloDiagonal } from "lacuna";
 *
 * const path = CsrMatrix.from([[0, 1, 0], [1, 0, 1], [0, 1, 0]]);
 * const { values, standardErrors } = monteCarloDiagonal(path, "exp", { seed: 7 });
 * assert(Math.abs(values.get(1) - Math.cosh(Math.SQRT2)) < 5 * standardErrors.get(1) + 1e-6);
 * ```
 */
export function monteCarloDiagonal<D extends RealDType>(
  A: SparseMatrix<D>,
  f: PowerSeries,
  options: MonteCarloOptions = {},
): Estimate<D> {
  return estimate(A, { f, options }, () => (method) => method.diagonal());
}

/** With fewer samples, their spread is itself too uncertain to be an error bar. */
const FEWEST_SAMPLES = 32;

/** `prepare` checks the other operands, and gives what to ask of the method that suits the series. */
function estimate<D extends RealDType>(
  A: SparseMatrix<D>,
  { f, options }: { readonly f: PowerSeries; readonly options: MonteCarloOptions },
  prepare: (temporaries: Temporaries) => (method: RandomWalks | SummedSeries) => Sample,
): Estimate<D> {
  const { t = 1, walks = 256, seed = 1, cutoff = 1e-6 } = checkOptions(options);
  if (!Number.isFinite(t)) throw unexpected("t to be a finite number", t);
  if (!(Number.isFinite(cutoff) && cutoff > 0 && cutoff < 1)) {
    throw unexpected("the cutoff to lie between 0 and 1", cutoff);
  }
  if (checkInteger(walks, 8, "walks") > 2 ** 32) throw unexpected("at most 2^32 walks", walks);
  checkInteger(seed, 0, "the seed");
  const series = seriesOf(f);
  const { dtype, location } = checkSquare(checkSparseMatrix(A, "A"));
  checkChoice(dtype, REAL_DTYPES, "the dtype of A");
  if (location === "device") throw noDeviceVersion("A Monte Carlo estimate");
  using temporaries = new Temporaries();
  const node = nodeOf(A, "A");
  const storage = canonicalCsr(node.sparse!.store(node, "f64", temporaries), temporaries);
  const matrix = new CsrMatrix(storage as Storage<"f64">);
  const ask = prepare(temporaries);
  const scale = norm(matrix, { order: Infinity }) || 1;
  const growth = weightGrowth(matrix, scale);
  const problem = { A: matrix, scale, growth, series, t, walks, seed, cutoff, temporaries };
  const byWalks = new RandomWalks(problem);
  const sample = ask(byWalks.areReliable ? byWalks : new SummedSeries(problem));
  using rounding = Vector.from(expr`${LIMITS[dtype].epsilon} * abs(${sample.values})`);
  addInQuadrature(sample.standardErrors, rounding);
  return building((keep) => {
    const [values, standardErrors] = [sample.values, sample.standardErrors].map((wide) =>
      keep(Vector.from(wide, { dtype }))
    );
    for (const result of [values, standardErrors]) refuseOverflow(result[VIEW]());
    const warnings = [...doubtsAbout(sample, walks)];
    return { values, standardErrors, reliable: warnings.length === 0, warnings };
  });
}

function* doubtsAbout({ values, standardErrors }: Sample, walks: number): Generator<string> {
  if (walks < FEWEST_SAMPLES) {
    yield `The standard errors cannot be trusted with fewer than ${FEWEST_SAMPLES} walks`;
  }
  if (2 * norm(standardErrors) > norm(values)) {
    yield "The estimates are unreliable: their errors are about as large as they are. " +
      "Raise walks, or lower t if the terms of the series cancel";
  }
}
