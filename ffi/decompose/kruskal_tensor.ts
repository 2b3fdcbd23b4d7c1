import { checkMatrix, type Matrix } from "../dense/matrix.ts";
import { checkIndex, checkList, checkOptions, checkSize } from "../native/arguments.ts";
import { DataMapStruct, INDEX_DTYPE, KruskalTensorStruct } from "../native/bindings.ts";
import { check, failure } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { NATIVE, Struct } from "../native/struct.ts";
import { AlignedArray } from "../storage/aligned_array.ts";
import { codecOf, REAL_DTYPES, type RealDType, type TypedArrayOf } from "../storage/dtype.ts";
import type { ElementSource } from "../storage/elements.ts";
import { formatList, formatShape, inspectLive } from "../storage/inspect.ts";
import { checkLabelling, type Label, type Labelling } from "../tensor/labels.ts";
import { checkOrder, checkPerMode } from "../tensor/shape.ts";

/** One entry of a component's column. */
export interface Loading {
  readonly index: number;
  /** The index's label, or the index itself when the tensor had none. */
  readonly label: Label;
  readonly value: number;
}

/**
 * A CP model: `M[i, j, …] = Σᵣ weights[r] · factors[0][i, r] · factors[1][j, r] ⋯`
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { KruskalTensor, Matrix } from "lacuna";
 *
 * using model = KruskalTensor.from([2], [Matrix.from([[3], [4]]), Matrix.from([[1]])]);
 * assertEquals(model.get([1, 0]), 8);
 * assertEquals(model.norm(), 10);
 * ```
 */
export class KruskalTensor<D extends RealDType = "f64"> implements Labelling, Disposable {
  readonly #weights: AlignedArray<D>;
  readonly #factors: readonly Matrix<D>[];
  readonly #labelling: Labelling;

  /** Copies the weights and takes over the factors, which are disposed with the model; maps are copied. */
  constructor(weights: ElementSource, factors: Iterable<Matrix<D>>, labelling: Labelling = {}) {
    this.#factors = Object.freeze(
      checkFactors(factors).map((one) => one.isOwner ? one : one.clone()),
    );
    const { dtype } = codecOf(this.#factors[0].dtype, REAL_DTYPES);
    this.#weights = AlignedArray.from(weights, { dtype });
    this.#factors.forEach((factor, mode) => {
      if (factor.dtype !== dtype) {
        throw failure(
          "dtypeMismatch",
          `Factor 0 has dtype ${dtype}, but factor ${mode} has ${factor.dtype}`,
        );
      }
      if (factor.cols !== this.rank) {
        throw failure(
          "shapeMismatch",
          `Expected ${this.rank} columns in factor ${mode}, one for each weight, found ${factor.cols}`,
        );
      }
    });
    this.#labelling = checkLabelling(checkOptions(labelling), this.shape);
  }

  /** A model made of copies of `weights` and `factors`. */
  static from<D extends RealDType>(
    weights: ElementSource,
    factors: Iterable<Matrix<D>>,
    labelling: Labelling = {},
  ): KruskalTensor<D> {
    return new KruskalTensor(weights, checkFactors(factors).map((one) => one.clone()), labelling);
  }

  /** The weight of each component, which may be edited. */
  get weights(): TypedArrayOf<D> {
    return this.#weights.data;
  }

  /** For each mode, a matrix with one column for each component. */
  get factors(): readonly Matrix<D>[] {
    return this.#factors;
  }

  /** The number of components. */
  get rank(): number {
    return this.#weights.size;
  }

  /** The number of modes. */
  get order(): number {
    return this.#factors.length;
  }

  /** The size of each mode. */
  get shape(): readonly number[] {
    return this.#factors.map((factor) => factor.rows);
  }

  /** The type of the weights and factors. */
  get dtype(): D {
    return this.#weights.dtype;
  }

  get labels(): readonly (readonly Label[])[] | undefined {
    return this.#labelling.labels;
  }

  get modeNames(): readonly string[] | undefined {
    return this.#labelling.modeNames;
  }

  /** The Frobenius norm of the tensor that the model stands for. */
  norm(): number {
    const out = new Float64Array(1);
    check(native.lacuna_kruskal_norm(out, this[NATIVE]().pointer));
    return out[0];
  }

  /** The value at one cell. */
  get(coordinates: Iterable<number>): number {
    const indices = checkPerMode(coordinates, this.order, "coordinates")
      .map((index, mode) => [checkIndex(index, this.#factors[mode].rows)]);
    return this.valuesAt(indices)[0];
  }

  /** The values at many cells. `indices` has one list for each mode, like a tensor's. */
  valuesAt(indices: Iterable<ElementSource>): TypedArrayOf<D> {
    using copies = new DisposableStack();
    const lists = checkPerMode(indices, this.order, "lists of indices")
      .map((list) => copies.use(AlignedArray.from(list, { dtype: INDEX_DTYPE })));
    const out = new AlignedArray(lists[0].size, { dtype: this.dtype });
    const maps = Struct.pack(DataMapStruct, lists.map((list) => list[NATIVE]()));
    check(
      native.lacuna_kruskal_values(out[NATIVE]().pointer, this[NATIVE]().pointer, maps.pointer),
    );
    return out.data;
  }

  /** Every cell, with the last mode varying fastest. */
  toDense(): TypedArrayOf<D> {
    const cells = checkSize(
      this.shape.reduce((product, size) => product * size),
      "number of cells",
    );
    const out = new AlignedArray(cells, { dtype: this.dtype });
    check(native.lacuna_kruskal_to_dense(out[NATIVE]().pointer, this[NATIVE]().pointer));
    return out.data;
  }

  /** The `count` entries of largest magnitude in one component's column for `mode`. */
  top(component: number, mode: number, count: number = 5): Loading[] {
    const { data, rows, stride, columnStride } =
      this.#factors[checkIndex(mode, this.order, "mode")];
    checkIndex(component, this.rank, "component");
    checkSize(count, "count");
    const valueAt = (index: number): number => data[index * stride + component * columnStride];
    const magnitudes = Float64Array.from({ length: rows }, (_, index) => Math.abs(valueAt(index)));
    const threshold = magnitudes.toSorted()[rows - count] ?? 0;
    return Array.from(magnitudes.keys().filter((index) => magnitudes[index] >= threshold))
      .sort((a, b) => magnitudes[b] - magnitudes[a])
      .slice(0, count)
      .map((index) => ({
        index,
        label: this.labels?.[mode][index] ?? index,
        value: valueAt(index),
      }));
  }

  /** A copy with memory of its own. */
  clone(): KruskalTensor<D> {
    return KruskalTensor.from(this.#weights, this.#factors, this.#labelling);
  }

  /** Frees the weights and the factors. Any later use throws, and a second call does nothing. */
  dispose(): void {
    for (const part of [this.#weights, ...this.#factors]) part.dispose();
  }

  [Symbol.dispose](): void {
    this.dispose();
  }

  [Symbol.for("Deno.customInspect")](): string {
    return inspectLive("KruskalTensor", () => {
      const weights = formatList(this.weights.length, (at) => this.weights[at]);
      return `${this.dtype} (${formatShape(this.shape)}), rank ${this.rank}, weights ${weights}`;
    });
  }

  [NATIVE](): KruskalTensorStruct {
    const struct = new KruskalTensorStruct();
    struct.order = this.#factors.length;
    struct.weights.copyFrom(this.#weights[NATIVE]());
    this.#factors.forEach((factor, mode) => struct.factors(mode).copyFrom(factor[NATIVE]()));
    struct.holds = this;
    return struct;
  }
}

function checkFactors<D extends RealDType>(factors: Iterable<Matrix<D>>): Matrix<D>[] {
  const list = checkList(factors, "factors");
  checkOrder(list.length);
  return list.map((factor, mode) => checkMatrix(factor, `the factor for mode ${mode}`));
}
