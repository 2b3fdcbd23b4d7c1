import { euclidean } from "../../dense/norm.ts";
import { multiplyViews } from "../../dense/product.ts";
import type { Strided } from "../../dense/strided.ts";
import type { Temporaries } from "../../dense/temporaries.ts";
import { complex, modulus, plus } from "../../storage/complex.ts";
import type { Complex, FloatDType } from "../../storage/dtype.ts";
import { divide, limitsOf } from "../vector_pass.ts";

/** A vector's parts along the basis, and the length of the rest: 0 when it lies in their span. */
export interface Projection {
  readonly parts: Complex[];
  readonly rest: number;
}

/** A pass that leaves less than this of a vector has lost digits, and is repeated. */
const SAFE_FRACTION = 0.7;

/** Orthonormal vectors, each contiguous, so that Gram–Schmidt is two calls of gemv. */
export class Basis {
  readonly vectors: readonly Strided[];
  readonly #rows: Strided<FloatDType>;
  readonly #parts: Strided<FloatDType>;

  constructor(temporaries: Temporaries, dtype: FloatDType, size: number, count: number) {
    this.#rows = temporaries.matrix(dtype, count, size);
    this.#parts = temporaries.matrix(dtype, count, 1);
    this.vectors = Array.from(
      { length: count },
      (_, at) => this.#rows.at(at, 0, { rows: size, cols: 1, stride: 1, columnStride: 1 }),
    );
  }

  /** Some of the vectors, as columns. */
  columns(count: number, first: number = 0): Strided<FloatDType> {
    return this.#rows.block(first, 0, count, this.#rows.cols).transposed();
  }

  /**
   * Makes vector `index` a unit vector orthogonal to the earlier ones. `"neighbours"` uses only the
   * last two, as Lanczos does. `"neighbours first"` goes on to all, which then seldom needs repeating.
   */
  extend(index: number, against: "all" | "neighbours" | "neighbours first" = "all"): Projection {
    const vector = this.vectors[index];
    const parts = Array.from({ length: index }, () => complex(0));
    let rest = 0;
    for (let pass = 0; pass < 4; pass++) {
      const isNear = against === "neighbours" || against === "neighbours first" && pass === 0;
      const removed = this.#remove(vector, isNear ? Math.max(0, index - 2) : 0, parts);
      rest = euclidean(vector);
      if (
        isNear === (against === "neighbours") && !(rest < SAFE_FRACTION * Math.hypot(rest, removed))
      ) break;
    }
    const whole = parts.reduce((length, part) => Math.hypot(length, modulus(part)), rest);
    if (rest <= 4 * limitsOf(this.#rows.dtype).epsilon * whole && whole < Infinity) {
      return { parts, rest: 0 };
    }
    divide(vector, rest);
    return { parts, rest };
  }

  /** out ← Σ weights[k] · vectors[k] */
  combine(out: Strided, weights: readonly Complex[]): void {
    const { codec, data } = this.#parts;
    weights.forEach(({ re, im }, at) =>
      data.set(codec.parts === 1 ? [re] : [re, im], at * codec.parts)
    );
    multiplyViews(out, this.columns(weights.length), this.#parts.block(0, 0, weights.length, 1));
  }

  /** Returns the length of what it took away. */
  #remove(vector: Strided, first: number, parts: Complex[]): number {
    const count = parts.length - first;
    if (count === 0) return 0;
    const earlier = this.columns(count, first);
    const found = this.#parts.block(0, 0, count, 1);
    multiplyViews(found, earlier.transposed(), vector, { conjugateA: true });
    multiplyViews(vector, earlier, found, { alpha: -1, beta: 1 });
    for (let at = 0; at < count; at++) {
      parts[first + at] = plus(parts[first + at], complex(found.codec.read(found.data, at)));
    }
    return euclidean(found);
  }
}
