// A power series in a sparse matrix whose terms rise before they fall, summed by products and not
// by walks. That gives f(t · A) · b outright, and the diagonal from products with random signs.
import { expr } from "../../dense/expression/expr.ts";
import { mean, sum } from "../../dense/expression/reductions.ts";
import { qr } from "../../dense/factor/qr.ts";
import { matmul } from "../../dense/matmul.ts";
import { Matrix } from "../../dense/matrix.ts";
import { norm } from "../../dense/norm.ts";
import { Random } from "../../dense/random.ts";
import { Vector } from "../../dense/vector.ts";
import { checkpoint } from "../../native/checkpoint.ts";
import { failure } from "../../native/errors.ts";
import { CsrMatrix } from "../../sparse/formats.ts";
import { powerDiagonals } from "./power_diagonals.ts";
import { termsAt } from "./power_series.ts";
import { addInQuadrature, type Sample, type SeriesProblem } from "./sampling.ts";

/** How many columns go through the series together. */
const BLOCK = 32;
const MOST_DOMINANT = 64;
/** The dominant vectors take no more elements than this. */
const DOMINANT_ELEMENTS = 2 ** 25;
/** A series that has not fallen to this part of its largest term by its last has not settled. */
const SETTLED = 1e-9;

export class SummedSeries {
  /** A, scaled so that its powers neither overflow nor vanish early. */
  readonly #matrix: CsrMatrix;
  /** The coefficients of its powers. One that has been dealt with exactly becomes 0. */
  readonly #terms: number[];
  /** The size of the first term that is left out, for a vector of ones. */
  readonly #truncation: number;
  readonly #random: Random;

  constructor(readonly problem: SeriesProblem) {
    const { A, growth, series, t, seed, temporaries } = problem;
    const scale = problem.scale * growth;
    this.#matrix = temporaries.keep(CsrMatrix.from(expr`${A} / ${scale}`));
    this.#random = new Random(seed);
    const terms = termsAt(series, t * scale);
    const sizes = series.isEndless ? this.#termSizes(terms) : [];
    const hasSettled = series.isEndless
      ? sizes.at(-1)! <= SETTLED * Math.max(...sizes)
      : terms.length === series.logarithms.length;
    if (!hasSettled) {
      throw failure(
        "noConvergence",
        `The series does not settle within ${terms.length} terms; lower t`,
      );
    }
    this.#terms = series.isEndless ? terms.slice(0, sizes.length) : terms;
    // A geometric tail that has needed this many terms sums to fewer times its first.
    this.#truncation = (sizes.at(-1) ?? 0) * sizes.length;
  }

  multiply(b: Vector): Sample {
    const { temporaries } = this.problem;
    // With random signs, b also shows the modes that only its rounding errors would start.
    using columns = this.#signs(2);
    columns.column(0).fill(1);
    columns.assign(expr`${columns} * ${b}`);
    using magnitudes = Matrix.zeros(b.size, 2);
    using images = this.#times(columns, { magnitudes });
    return {
      values: temporaries.keep(images.column(0).clone()),
      standardErrors: this.#rounding(magnitudes, norm(b, { order: "max" })),
    };
  }

  /**
   * diag(F) = diag(F · Q · Qᵀ) + E[z ∘ F · (z − Q · Qᵀ · z)] for random signs z and any Q. With Q on
   * the dominant part of F, and the first terms exact, little is left to sample. Sums of random
   * signs have light tails, so the samples' spread is a sound measure of the error.
   */
  diagonal(): Sample {
    const { A: { rows: order }, walks, temporaries } = this.problem;
    const rank = Math.min(walks >> 2, MOST_DOMINANT, Math.floor(DOMINANT_ELEMENTS / order));
    const isSmall = order <= walks + 2 * rank;
    const values = temporaries.keep(Vector.zeros(order));
    using signs = this.#signs(4);
    using magnitudes = Matrix.zeros(order, 4);
    using whole = this.#times(signs, { magnitudes });
    const standardErrors = this.#rounding(magnitudes, 1);
    if (!isSmall) this.#takeFirstTerms(values, { signs, whole });
    using Q = isSmall ? Matrix.identity(order) : this.#dominant(rank);
    for (const [start, end] of blocksOf(Q.cols)) {
      const columns = Q.slice([0, order], [start, end]);
      using images = this.#times(columns);
      using part = sum(expr`${images} * ${columns}`, { each: "row" });
      values.assign(expr`${values} + ${part}`);
    }
    if (!isSmall) this.#addRemainder({ values, standardErrors }, Q);
    return { values, standardErrors };
  }

  /**
   * Moves the first terms out of F, and their exact diagonals into `values`, while the powers are
   * cheap and what stays of `whole`, which is F · `signs`, does not grow as it would by cancellation.
   */
  #takeFirstTerms(values: Vector, { signs, whole }: { signs: Matrix; whole: Matrix }): void {
    using power = signs.clone();
    let [k, least] = [0, norm(whole)];
    for (using diagonal of powerDiagonals(this.#matrix, this.problem.walks * this.#matrix.nnz)) {
      if (k === this.#terms.length) return;
      const rest = norm(whole.assign(expr`${whole} - ${this.#terms[k]} * ${power}`));
      if (rest > 2 * least) return;
      least = Math.min(least, rest);
      values.assign(expr`${values} + ${this.#terms[k]} * ${diagonal}`);
      power.assign(expr`${this.#matrix} @ ${power}`);
      this.#terms[k++] = 0;
    }
  }

  #addRemainder({ values, standardErrors }: Sample, Q: Matrix): void {
    const { walks: count } = this.problem;
    using parts = new DisposableStack();
    // Deviations from the first block's mean lose no digits to a large mean.
    const [centre, total, spread] = [0, 1, 2].map(() => parts.use(Vector.zeros(Q.rows)));
    for (const [start, end] of blocksOf(count)) {
      using signs = this.#signs(end - start);
      using rest = Matrix.from(expr`${signs} - ${Q} @ (${Q}' @ ${signs})`);
      using samples = this.#times(rest);
      samples.assign(expr`${samples} * ${signs}`);
      if (start === 0) centre.assign(parts.use(mean(samples, { each: "row" })));
      samples.assign(expr`${samples} - ${centre}`);
      using sums = sum(samples, { each: "row" });
      using lengths = norm(samples, { each: "row" });
      total.assign(expr`${total} + ${sums}`);
      addInQuadrature(spread, lengths);
    }
    values.assign(expr`${values} + ${centre} + ${total} / ${count}`);
    const offCentre = expr`(${total} / (${spread} + ${Number.MIN_VALUE})) ^ 2 / ${count}`;
    spread.assign(expr`${spread} * sqrt(max(1 - ${offCentre}, 0) / ${count * (count - 1)})`);
    addInQuadrature(standardErrors, spread);
  }

  /** Orthonormal columns near the leading right singular vectors of F. */
  #dominant(rank: number): Matrix {
    if (rank === 0) return Matrix.zeros(this.#matrix.rows, 0);
    using transposed = this.#matrix.transpose();
    using signs = this.#signs(rank);
    using images = this.#times(signs, { matrix: transposed });
    using factors = qr(images);
    return factors.q();
  }

  /** F · X. `magnitudes` gains the magnitude of each term. */
  #times(
    X: Matrix,
    { matrix = this.#matrix, magnitudes }: { matrix?: CsrMatrix; magnitudes?: Matrix } = {},
  ): Matrix {
    using power = X.clone();
    using next = X.clone();
    using total = Matrix.zeros(X.rows, X.cols);
    this.#terms.forEach((term, k) => {
      checkpoint();
      if (k > 0) power.swap(matmul(matrix, power, { out: next }));
      total.assign(expr`${total} + ${term} * ${power}`);
      magnitudes?.assign(expr`${magnitudes} + abs(${term} * ${power})`);
    });
    return total.move();
  }

  /** The size of each term for a random vector, until it no longer counts beside the first. */
  #termSizes(terms: readonly number[]): number[] {
    using power = new Random().normal(Vector.zeros(this.#matrix.rows));
    const sizes: number[] = [];
    for (const term of terms) {
      sizes.push(Math.abs(term) * norm(power, { order: "max" }));
      if (!(sizes.at(-1)! > Number.EPSILON * sizes[0] && sizes.at(-1)! < Infinity)) break;
      power.assign(expr`${this.#matrix} @ ${power}`);
    }
    return sizes.at(-1)! < Infinity ? sizes : [NaN];
  }

  /** The error that is not random: the terms that are left out, and the rounding of each power and coefficient. */
  #rounding(magnitudes: Matrix, largest: number): Vector {
    const errors = this.problem.temporaries.keep(norm(magnitudes, { order: "max", each: "row" }));
    const relative = 8 * this.#terms.length * Number.EPSILON;
    return errors.assign(expr`${relative} * ${errors} + ${this.#truncation * largest}`);
  }

  #signs(count: number): Matrix {
    const signs = this.#random.normal(Matrix.zeros(this.#matrix.rows, count));
    return signs.assign(expr`sign(${signs})`);
  }
}

function* blocksOf(count: number): Generator<[start: number, end: number]> {
  for (let start = 0; start < count; start += BLOCK) yield [start, Math.min(count, start + BLOCK)];
}
