import { VIEW } from "../../dense/dense.ts";
import { expr, nodeOf } from "../../dense/expression/expr.ts";
import { max } from "../../dense/expression/reductions.ts";
import { refuseOverflow } from "../../dense/factor/operands.ts";
import { building } from "../../dense/building.ts";
import { matmul } from "../../dense/matmul.ts";
import { norm } from "../../dense/norm.ts";
import { Temporaries } from "../../dense/temporaries.ts";
import { checkSquare } from "../../dense/triangle.ts";
import { Vector } from "../../dense/vector.ts";
import { checkChoice, checkInteger, checkOptions, unexpected } from "../../native/arguments.ts";
import { WalkOptionsStruct } from "../../native/bindings.ts";
import { check, failure } from "../../native/errors.ts";
import { native } from "../../native/library.ts";
import { STORAGE } from "../../sparse/algebra.ts";
import { CsrMatrix } from "../../sparse/formats.ts";
import { checkSparseMatrix, type SparseMatrix } from "../../sparse/sparse_matrix.ts";
import type { Storage } from "../../sparse/storage.ts";
import { codecOf, REAL_DTYPES, type RealDType } from "../../storage/dtype.ts";
import { mapStruct } from "../../storage/elements.ts";
import { noDeviceVersion } from "../../storage/memory.ts";
import { canonicalCsr } from "../canonical_csr.ts";
import { checkOperand, columnOf } from "../operator.ts";
import { type PowerSeries, type Series, seriesOf, termsAt } from "./power_series.ts";

/** The options of the Monte Carlo estimates. */
export interface MonteCarloOptions {
  /** The factor of A. The default is 1. */
  readonly t?: number;
  /** Walks from each row, and more from long ones. Four times as many halve the error. The default is 256. */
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
}

/** Estimates f(t · A) · b for a real sparse matrix by random walks. */
export function monteCarloMultiply<D extends RealDType>(
  A: SparseMatrix<D>,
  b: Vector<D>,
  f: PowerSeries,
  options: MonteCarloOptions = {},
): Estimate<D> {
  using walks = new Walks(A, f, options);
  const { matrix, scale, terms: [first = 0, second = 0] } = walks;
  using x = Vector.from(new Vector(checkOperand(A, columnOf(b, "b"), "b")), { dtype: "f64" });
  using image = Vector.from(expr`${matrix} @ ${x} / ${scale}`);
  using exact = Vector.from(expr`${first} * ${x} + ${second} * ${image}`);
  return walks.estimate(
    exact,
    (means, variances, a, settings) =>
      native.lacuna_walk_action(means, variances, a, pointerOf(image), settings),
  );
}

/**
 * Estimates the diagonal of f(t · A) for a real sparse matrix by random walks. For a graph and
 * `"exp"`, that is each node's subgraph centrality.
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
  using walks = new Walks(A, f, options);
  const { matrix, scale, terms: [first = 0, second = 0] } = walks;
  using exact = matrix.diagonal();
  return walks.estimate(
    exact.assign(expr`${first} + ${second} * (${exact} / ${scale})`),
    native.lacuna_walk_diagonal,
  );
}

type Sampler = (
  means: Deno.PointerObject,
  variances: Deno.PointerObject,
  a: Deno.PointerObject,
  settings: Deno.PointerObject,
) => number;

/** A series in A / ‖A‖∞, so that no walk's weight exceeds 1. Its first two terms need no walks. */
class Walks<D extends RealDType> implements Disposable {
  readonly matrix: CsrMatrix;
  readonly scale: number;
  readonly terms: readonly number[];
  readonly #dtype: D;
  readonly #settings = new WalkOptionsStruct();
  readonly #temporaries = new Temporaries();

  constructor(A: SparseMatrix<D>, f: PowerSeries, options: MonteCarloOptions) {
    const { t = 1, walks = 256, seed = 1, cutoff = 1e-6 } = checkOptions(options);
    if (!Number.isFinite(t)) throw unexpected("t to be a finite number", t);
    if (!(Number.isFinite(cutoff) && cutoff > 0 && cutoff < 1)) {
      throw unexpected("the cutoff to lie between 0 and 1", cutoff);
    }
    Object.assign(this.#settings, {
      walks: checkInteger(walks, 8, "walks"),
      seed: checkInteger(seed, 0, "the seed"),
      cutoff,
    });
    const series = seriesOf(f);
    this.#dtype = checkChoice(
      checkSquare(checkSparseMatrix(A, "A")).dtype,
      REAL_DTYPES,
      "the dtype of A",
    );
    if (A.location === "device") throw noDeviceVersion("A Monte Carlo estimate");
    const node = nodeOf(A, "A");
    this.matrix = new CsrMatrix(
      canonicalCsr(
        node.sparse!.store(node, "f64", this.#temporaries),
        this.#temporaries,
      ) as Storage<"f64">,
    );
    this.scale = this.#settings.scale = norm(this.matrix, { order: Infinity }) || 1;
    this.terms = termsAt(series, t * this.scale);
    checkVariance(series, this.terms.length, Math.abs(t) * growthRate(this.matrix, this.scale));
  }

  estimate(exact: Vector, sample: Sampler): Estimate<D> {
    const [means, variances] = [0, 1].map(() => this.#temporaries.keep(Vector.zeros(exact.size)));
    const coefficients = mapStruct(Float64Array.from(this.terms.slice(2)), codecOf("f64"));
    this.#settings.coefficients.copyFrom(this.#settings.holds = coefficients);
    check(
      sample(
        pointerOf(means),
        pointerOf(variances),
        this.matrix[STORAGE]().pointer,
        this.#settings.pointer,
      ),
    );
    return building((keep) => {
      const [values, standardErrors] = [expr`${exact} + ${means}`, expr`sqrt(${variances})`].map((
        value,
      ) => keep(Vector.from(value, { dtype: this.#dtype })));
      for (const result of [values, standardErrors]) refuseOverflow(result[VIEW]());
      return { values, standardErrors };
    });
  }

  [Symbol.dispose](): void {
    this.#temporaries[Symbol.dispose]();
  }
}

function pointerOf({ data }: Vector): Deno.PointerObject {
  return mapStruct(data, codecOf("f64")).pointer;
}

const GROWTH_STEPS = 32;

/** By how much the root mean square of a walk's weight grows with each step: √ρ(diag(|A| · 1) · |A|). */
function growthRate(A: CsrMatrix, scale: number): number {
  if (A.rows === 0) return 0;
  using sizes = CsrMatrix.from(expr`abs(${A}) / ${scale}`);
  using x = new Vector(A.rows, { fill: 1 });
  using sums = matmul(sizes, x);
  let logarithm = 0;
  for (let step = 0; step < 2 * GROWTH_STEPS; step++) {
    const largest = max(x.assign(expr`${sums} * (${sizes} @ ${x})`));
    if (largest === 0) return 0;
    x.assign(expr`${x} / ${largest}`);
    if (step >= GROWTH_STEPS) logarithm += Math.log(largest) / GROWTH_STEPS;
  }
  return scale * Math.exp(logarithm / 2);
}

/** Unless the terms die away at the rate at which the weights grow, the standard error means nothing. */
function checkVariance({ isEndless, logarithms }: Series, count: number, rate: number): void {
  if (!isEndless && count === logarithms.length) return;
  const sizes = logarithms.slice(0, count).map((logarithm, k) =>
    logarithm + (k && k * Math.log(rate))
  );
  if (isEndless && sizes.at(-1)! < Math.max(...sizes) + Math.log(1e-9)) return;
  throw failure(
    "noConvergence",
    `The series does not settle within ${count} terms, as the walks' weights grow by ${
      rate.toPrecision(3)
    } with each step; lower t`,
  );
}
