import { multiplyViews } from "../../dense/product.ts";
import type { Strided } from "../../dense/strided.ts";
import type { Temporaries } from "../../dense/temporaries.ts";
import { BasisReachCode } from "../../native/bindings.ts";
import { check } from "../../native/errors.ts";
import { native } from "../../native/library.ts";
import type { Complex, FloatDType } from "../../storage/dtype.ts";
import type { Operator } from "../operator.ts";
import { stretch } from "../spread.ts";
import { divide, limitsOf } from "../vector_pass.ts";

/** A vector's parts along the basis. */
export interface Projection {
  readonly parts: Complex[];
  /** The length of what is left: 0 when the vector lies in the basis's span. */
  readonly rest: number;
  /** The length of the whole. */
  readonly length: number;
}

/** Orthonormal vectors, each contiguous, so that Gram–Schmidt is two calls of gemv. */
export class Basis {
  readonly vectors: readonly Strided[];
  readonly #rows: Strided<FloatDType>;
  readonly #parts: Strided<FloatDType>;
  readonly #orthogonalize: typeof native.lacuna_orthogonalize;
  readonly #found: Float64Array<ArrayBuffer>;

  constructor(temporaries: Temporaries, { dtype, rows: size, spread }: Operator, count: number) {
    this.#orthogonalize = spread?.orthogonalize ?? native.lacuna_orthogonalize;
    this.#rows = temporaries.matrix(dtype, count, size);
    this.#parts = temporaries.matrix(dtype, count, 1);
    this.#found = new Float64Array(2 * count);
    this.vectors = Array.from(
      { length: count },
      (_, at) =>
        stretch(this.#rows.at(at, 0, { rows: size, cols: 1, stride: 1, columnStride: 1 }), spread),
    );
  }

  /** The first vectors, as columns. */
  columns(count: number): Strided<FloatDType> {
    return this.#rows.block(0, 0, count, this.#rows.cols).transposed();
  }

  /** Makes vector `index` a unit vector, orthogonal to the earlier ones within `reach`. */
  extend(index: number, reach: keyof typeof BasisReachCode = "all"): Projection {
    const found = this.#found;
    check(this.#orthogonalize(found, this.#rows.pointer, index, BasisReachCode[reach]));
    const parts: Complex[] = [];
    for (let at = 0; at < index; at++) parts.push({ re: found[2 * at], im: found[2 * at + 1] });
    const [rest, length] = [found[2 * index], hypotenuse(found.subarray(0, 2 * index + 1))];
    if (rest <= 4 * limitsOf(this.#rows.dtype).epsilon * length && length < Infinity) {
      return { parts, rest: 0, length };
    }
    divide(this.vectors[index], rest);
    return { parts, rest, length };
  }

  /** out ← Σ weights[k] · vectors[k] */
  combine(out: Strided, weights: readonly Complex[]): void {
    const { codec, data } = this.#parts;
    weights.forEach(({ re, im }, at) =>
      data.set(codec.parts === 1 ? [re] : [re, im], at * codec.parts)
    );
    multiplyViews(out, this.columns(weights.length), this.#parts.block(0, 0, weights.length, 1));
  }
}

function hypotenuse(sides: Float64Array): number {
  let [largest, sum] = [Number.MIN_VALUE, 0];
  for (const side of sides) largest = Math.max(largest, Math.abs(side));
  for (const side of sides) sum += (side / largest) ** 2;
  return largest * Math.sqrt(sum);
}

/** H[first + k, column] ← parts[k], straight into the matrix's memory. */
export function storeColumn(
  H: Strided,
  first: number,
  column: number,
  parts: readonly Complex[],
): void {
  const { codec, data, stride } = H;
  parts.forEach((part, at) => codec.write(data, (first + at) * stride + column, part));
}
