import { KruskalTensor } from "../decompose/kruskal_tensor.ts";
import { filled } from "../dense/building.ts";
import { Matrix } from "../dense/matrix.ts";
import { type Range, select } from "../dense/range.ts";
import { checkIndex, unexpected } from "../native/arguments.ts";
import type { AlignedArray } from "../storage/aligned_array.ts";
import type { RealDType, TypedArrayOf } from "../storage/dtype.ts";
import { formatList, formatShape, inspectLive } from "../storage/inspect.ts";
import type { Labelling } from "../tensor/labels.ts";
import { INTERNAL } from "../tensor/parts.ts";
import { gatherValues } from "./collectives.ts";
import { copyCommonRows, countBelow, stretchesOf } from "./factor_rows.ts";
import { meet, together } from "./together.ts";
import { startMpi } from "./world.ts";
import { jsonOfKruskal, type KruskalJson } from "../decompose/json.ts";

/** @internal */
export const LABELLING: unique symbol = Symbol("labelling");

/** @internal */
interface ModelParts<D extends RealDType> extends Labelling {
  readonly weights: AlignedArray<D>;
  /** Each starts with the rows that this rank owns. */
  readonly held: readonly Matrix<D>[];
  readonly rows: readonly Uint32Array[];
  readonly shape: readonly number[];
}

/** A CP model over the ranks of an MPI job. Each has the weights, and the factors' rows that it owns. */
export class DistributedKruskalTensor<D extends RealDType = "f64"> implements Disposable {
  readonly #parts: ModelParts<D> & { readonly factors: readonly Matrix<D>[] };

  /** `cpAls` and `readDistributedFactors` make one. */
  constructor(key: typeof INTERNAL, parts: ModelParts<D>) {
    if (key !== INTERNAL) throw unexpected("cpAls or readDistributedFactors to make it", key);
    const factors = parts.held.map((held, mode) => held.slice([0, parts.rows[mode].length]));
    this.#parts = { ...parts, factors: Object.freeze(factors) };
  }

  /** The weight of each component. */
  get weights(): TypedArrayOf<D> {
    return this.#parts.weights.data;
  }

  /** For each mode, the rows that this rank owns. Each row has one owner. */
  get factors(): readonly Matrix<D>[] {
    return this.#parts.factors;
  }

  /** The size of each mode of the whole. */
  get shape(): readonly number[] {
    return this.#parts.shape;
  }

  /** The number of modes. */
  get order(): number {
    return this.shape.length;
  }

  /** The number of components. */
  get rank(): number {
    return this.#parts.weights.size;
  }

  /** The type of its numbers. */
  get dtype(): D {
    return this.#parts.weights.dtype;
  }

  /** For each row of `factors[mode]`, its index in the whole factor. They ascend, and are a copy. */
  indicesOf(mode: number): Uint32Array {
    return this.#parts.rows[checkIndex(mode, this.order, "mode")].slice();
  }

  /** On `root`, consecutive rows of a whole factor. Every rank calls it. */
  gatherRows(mode: number, rows: Range, root: number = 0): Matrix<D> | undefined {
    const world = startMpi();
    return together("gatherRows", () => {
      const own = this.#parts.rows[checkIndex(mode, this.order, "mode")];
      const { start, count, step } = select(rows, this.shape[mode], "rows");
      if (step !== 1) throw unexpected("a step of 1", step);
      meet(`gathering ${count} rows of mode ${mode} from row ${start}`);
      const isRoot = checkIndex(root, world.size, "root") === world.rank;
      const result = filled(
        new Matrix(isRoot ? count : 0, this.rank, { dtype: this.dtype }),
        (whole) => {
          for (const stretch of stretchesOf(count, this.rank)) {
            const [first, end] = stretch.map((row) => countBelow(own, start + row));
            const part = {
              matrix: this.factors[mode].slice([first, end]),
              rows: own.subarray(first, end),
            };
            for (const found of gatherValues(part, root, world) ?? []) {
              using _matrix = found.matrix;
              copyCommonRows({ matrix: whole, rows: start }, found);
            }
          }
        },
      );
      return isRoot ? result : undefined;
    });
  }

  /** On `root`, the whole model, which must fit there. Every rank calls it. */
  gather(root: number = 0): KruskalTensor<D> | undefined {
    return together("a model's gather", (keep) => {
      const factors = this.shape.flatMap((size, mode) => {
        const factor = this.gatherRows(mode, [0, size], root);
        return factor ? [keep(factor)] : [];
      });
      if (factors.length > 0) return new KruskalTensor(this.#parts.weights, factors, this.#parts);
    });
  }

  /** What `JSON.stringify` writes: the rows that this rank owns, and their indices. */
  toJSON(): KruskalJson & { readonly indices: number[][] } {
    const indices = this.#parts.rows.map((rows) => Array.from(rows, Number));
    return { ...jsonOfKruskal(this), indices };
  }

  /** Frees this rank's part. Any later use throws, and a second call does nothing. */
  dispose(): void {
    for (const part of [this.#parts.weights, ...this.#parts.held]) part.dispose();
  }

  /** The same as `dispose`, for `using`. */
  [Symbol.dispose](): void {
    this.dispose();
  }

  /** @internal */
  get [LABELLING](): Labelling {
    const { labels, modeNames } = this.#parts;
    return { labels, modeNames };
  }

  /** @internal */
  [Symbol.for("Deno.customInspect")](): string {
    return inspectLive("DistributedKruskalTensor", () => {
      const weights = formatList(this.weights.length, (at) => this.weights[at]);
      return `${this.dtype} (${formatShape(this.shape)}), rank ${this.rank}, weights ${weights}`;
    });
  }
}
