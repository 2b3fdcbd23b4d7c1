// Estimates of a power series in a sparse matrix by random walks, which suit a series whose terms
// fall from the start.
import { expr } from "../../dense/expression/expr.ts";
import { norm } from "../../dense/norm.ts";
import { Vector } from "../../dense/vector.ts";
import { WalkOptionsStruct } from "../../native/bindings.ts";
import { check } from "../../native/errors.ts";
import { native } from "../../native/library.ts";
import { STORAGE } from "../../sparse/algebra.ts";
import { codecOf } from "../../storage/dtype.ts";
import { mapStruct } from "../../storage/elements.ts";
import { termsAt } from "./power_series.ts";
import { addInQuadrature, type Sample, type SeriesProblem } from "./sampling.ts";

/** The terms that need walks may sum to this many times the first of them. For exp, t · growth is then 3.4. */
const TAME_SUM = 4.5;

/** A series in A / ‖A‖∞, so that no walk's weight exceeds 1. Its first two terms need no walks. */
export class RandomWalks {
  readonly #terms: readonly number[];
  /** The size of the terms at the rate at which the walks' weights grow. */
  readonly #sizes: readonly number[];

  constructor(readonly problem: SeriesProblem) {
    const { scale, growth, series, t } = problem;
    this.#terms = termsAt(series, t * scale);
    this.#sizes = this.#terms.map((term, k) => Math.abs(term) * growth ** k);
  }

  /**
   * Whether short walks carry the sum. Where the terms rise first, it rests on walks too rare to be
   * drawn, and the walks that are drawn show neither its size nor its error.
   */
  get areReliable(): boolean {
    const { isEndless, logarithms } = this.problem.series;
    const sampled = this.#sizes.slice(2);
    const first = sampled.find((size) => size > 0) ?? 0;
    const isWhole = isEndless
      ? sampled.length > 0 && sampled.at(-1)! <= 1e-9 * first
      : this.#terms.length === logarithms.length;
    return isWhole && sampled.reduce((sum, size) => sum + size, 0) <= TAME_SUM * first;
  }

  multiply(b: Vector): Sample {
    const { A, scale, temporaries } = this.problem;
    const [first = 0, second = 0] = this.#terms;
    const image = temporaries.keep(Vector.from(expr`${A} @ ${b} / ${scale}`));
    const sample = this.#estimate(
      temporaries.keep(Vector.from(expr`${first} * ${b} + ${second} * ${image}`)),
      (means, variances, a, settings) =>
        native.lacuna_walk_action(means, variances, a, pointerOf(image), settings),
    );
    return this.#withUnseen(sample, norm(image, { order: "max" }));
  }

  diagonal(): Sample {
    const { A, scale, temporaries } = this.problem;
    const [first = 0, second = 0] = this.#terms;
    const exact = temporaries.keep(A.diagonal());
    exact.assign(expr`${first} + ${second} * (${exact} / ${scale})`);
    const largest = temporaries.keep(norm(A, { order: "max", each: "column" })).transpose();
    const sample = this.#estimate(exact, native.lacuna_walk_diagonal);
    return this.#withUnseen(sample, largest.assign(expr`${largest} / ${scale}`));
  }

  #estimate(exact: Vector, sampler: typeof native.lacuna_walk_diagonal): Sample {
    const { A, scale, walks, seed, cutoff, temporaries } = this.problem;
    const [means, variances] = [0, 1].map(() => temporaries.keep(Vector.zeros(exact.size)));
    const settings = Object.assign(new WalkOptionsStruct(), { scale, walks, seed, cutoff });
    const coefficients = mapStruct(Float64Array.from(this.#terms.slice(2)), codecOf("f64"));
    settings.coefficients.copyFrom(settings.holds = coefficients);
    check(sampler(pointerOf(means), pointerOf(variances), A[STORAGE]().pointer, settings.pointer));
    return {
      values: means.assign(expr`${exact} + ${means}`),
      standardErrors: variances.assign(expr`sqrt(${variances})`),
    };
  }

  /**
   * What no walk has met may still happen about once in as many walks, as when b has a few large
   * elements or a cycle is rare. So each error also counts one more walk from each row, which ends
   * on the value `largest` at every step.
   */
  #withUnseen({ values, standardErrors }: Sample, largest: Vector | number): Sample {
    const { A, scale, growth, walks, temporaries } = this.problem;
    // A walk's first step multiplies by its row's sum, and each later one by about the growth.
    const later = this.#sizes.slice(3).reduce((sum, size) => sum + size, 0) / growth ** 3 || 0;
    const sums = temporaries.keep(norm(A, { order: 1, each: "row" }));
    using reach = Vector.from(
      expr`sqrt((${A} / ${scale}) ^ 2 @ (${sums} / ${scale}) ^ 2)`,
    );
    using unseen = Vector.from(expr`${reach} * ${largest} * ${later / walks}`);
    addInQuadrature(standardErrors, unseen);
    return { values, standardErrors };
  }
}

function pointerOf({ data }: Vector): Deno.PointerObject {
  return mapStruct(data, codecOf("f64")).pointer;
}
