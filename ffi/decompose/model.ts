import { checkMatrix, type Matrix } from "../dense/matrix.ts";
import { checkIndex, checkList, checkOptions, checkSize } from "../native/arguments.ts";
import { DataMapStruct } from "../native/bindings.ts";
import { check, failure } from "../native/errors.ts";
import { NATIVE, Struct } from "../native/struct.ts";
import { AlignedArray } from "../storage/aligned_array.ts";
import {
  codecOf,
  type Location,
  REAL_DTYPES,
  type RealDType,
  type TypedArrayOf,
} from "../storage/dtype.ts";
import type { ElementSource } from "../storage/elements.ts";
import { INDEX_DTYPE } from "../storage/index_dtype.ts";
import { sharedLocation } from "../storage/memory.ts";
import { displayOf, type MediaBundle } from "../storage/notebook.ts";
import { checkLabelling, type Label, type Labelling } from "../tensor/labels.ts";
import { checkOrder, checkPerMode } from "../tensor/shape.ts";
import { componentTable } from "./summary.ts";

/** One entry of a component's column. */
export interface Loading {
  /** The row of the factor. */
  readonly index: number;
  /** The index's label, or the index itself when the tensor had none. */
  readonly label: Label;
  /** The factor's element. */
  readonly value: number;
}

/** What the CP and Tucker models share: a factor for each mode, and values at any cells. */
export abstract class Model<D extends RealDType> implements Labelling, Disposable {
  readonly #factors: readonly Matrix<D>[];
  readonly #labelling: Labelling;

  /** The Frobenius norm of the tensor that the model stands for. */
  abstract norm(): number;

  /** Every cell, with the last mode varying fastest. */
  abstract toDense(): TypedArrayOf<D>;

  /** Writes the values at the coordinates, and gives the status. */
  protected abstract evaluate(out: Deno.PointerObject, indices: Deno.PointerObject): number;

  /** Takes over the factors; maps are copied. */
  protected constructor(factors: Iterable<Matrix<D>>, labelling: Labelling) {
    this.#factors = Object.freeze(
      checkFactors(factors).map((one) => one.isOwner ? one : one.clone()),
    );
    const { dtype } = codecOf(this.#factors[0].dtype, REAL_DTYPES);
    const odd = this.#factors.findIndex((factor) => factor.dtype !== dtype);
    if (odd >= 0) {
      throw failure(
        "dtypeMismatch",
        `Factor 0 has dtype ${dtype}, but factor ${odd} has ${this.#factors[odd].dtype}`,
      );
    }
    for (const { location } of this.#factors) sharedLocation(this.location, location);
    this.#labelling = checkLabelling(checkOptions(labelling), this.shape);
  }

  /** For each mode, a matrix with one column for each component. */
  get factors(): readonly Matrix<D>[] {
    return this.#factors;
  }

  /** The number of modes. */
  get order(): number {
    return this.#factors.length;
  }

  /** The size of each mode. */
  get shape(): readonly number[] {
    return this.#factors.map((factor) => factor.rows);
  }

  /** The type of its numbers. */
  get dtype(): D {
    return this.#factors[0].dtype;
  }

  /** Where the factors live. */
  get location(): Location {
    return this.#factors[0].location;
  }

  get labels(): readonly (readonly Label[])[] | undefined {
    return this.#labelling.labels;
  }

  get modeNames(): readonly string[] | undefined {
    return this.#labelling.modeNames;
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
    check(this.evaluate(out[NATIVE]().pointer, maps.pointer));
    return out.data;
  }

  /** The `count` entries of largest magnitude in one component's column for `mode`. */
  top(component: number, mode: number, count: number = 5): Loading[] {
    const { data, rows, stride, columnStride } =
      this.#factors[checkIndex(mode, this.order, "mode")];
    checkIndex(component, this.#factors[mode].cols, "component");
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

  /** Frees the model's memory. Any later use throws, and a second call does nothing. */
  dispose(): void {
    for (const factor of this.#factors) factor.dispose();
  }

  /** The same as `dispose`, for `using`. */
  [Symbol.dispose](): void {
    this.dispose();
  }

  /** @internal */
  [Symbol.for("Jupyter.display")](): MediaBundle {
    return displayOf(this, () => componentTable(this, 20, 3));
  }
}

export function checkFactors<D extends RealDType>(factors: Iterable<Matrix<D>>): Matrix<D>[] {
  const list = checkList(factors, "factors");
  checkOrder(list.length);
  return list.map((factor, mode) => checkMatrix(factor, `the factor for mode ${mode}`));
}
