import { checkIndex } from "../native/arguments.ts";
import { type DataMapStruct, SparseTensorStruct } from "../native/bindings.ts";
import { check, failure } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { NATIVE } from "../native/struct.ts";
import { AlignedArray } from "../storage/aligned_array.ts";
import {
  codecOf,
  defaultDType,
  REAL_DTYPES,
  type RealDType,
  type TypedArrayOf,
} from "../storage/dtype.ts";
import type { ElementSource } from "../storage/elements.ts";
import { formatList, formatShape, inspectLive } from "../storage/inspect.ts";
import { filled } from "../dense/building.ts";
import { noteDense } from "./observations.ts";
import { cellCount, checkPerMode, shapeIn, storeShape } from "./shape.ts";
import { SparseTensor } from "./sparse_tensor.ts";
import { type DenseTensorJson, jsonOfDenseTensor } from "./json.ts";

/**
 * A small tensor with every cell stored, such as the core of a Tucker model.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { DenseTensor } from "lacuna";
 *
 * using G = new DenseTensor([2, 2], [3, 0, 0, 4]);
 * assertEquals([G.get([1, 1]), G.norm(), G.toCoo().nnz], [4, 5, 2]);
 * ```
 */
export class DenseTensor<D extends RealDType = "f64"> implements Disposable {
  /** The size of each mode. */
  readonly shape: readonly number[];
  readonly #values: AlignedArray<D>;

  /** Copies `values`, in which the last mode varies fastest. */
  constructor(
    shape: Iterable<number>,
    values: ElementSource,
    options: { readonly dtype?: D } = {},
  ) {
    const sizes = new SparseTensorStruct();
    storeShape(sizes, shape);
    this.shape = shapeIn(sizes);
    const { dtype } = codecOf(options?.dtype ?? defaultDType<D>(values, REAL_DTYPES), REAL_DTYPES);
    this.#values = AlignedArray.from(values, { dtype });
    if (this.#values.size === cellCount(this.shape)) return;
    throw failure(
      "shapeMismatch",
      `Expected a value for each cell of ${formatShape(this.shape)}, found ${this.#values.size}`,
    );
  }

  /** The number of modes. */
  get order(): number {
    return this.shape.length;
  }

  /** The type of the values. */
  get dtype(): D {
    return this.#values.dtype;
  }

  /** The cells, which may be edited. The last mode varies fastest. */
  get values(): TypedArrayOf<D> {
    return this.#values.data;
  }

  /** The value at one cell. */
  get(coordinates: Iterable<number>): number {
    const position = checkPerMode(coordinates, this.order, "coordinates").reduce(
      (before, index, mode) => before * this.shape[mode] + checkIndex(index, this.shape[mode]),
      0,
    );
    return this.values[position];
  }

  /** The Frobenius norm. */
  norm(): number {
    const out = new Float64Array(1);
    check(native.lacuna_map_norm(out, this[NATIVE]().pointer));
    return out[0];
  }

  /** The cells that are not zero. `cpComplete` still takes the others as known. */
  toCoo(): SparseTensor<D> {
    return filled(
      SparseTensor.fromDense(this.shape, this.values, { dtype: this.dtype }),
      noteDense,
    );
  }

  /** What `JSON.stringify` writes. */
  toJSON(): DenseTensorJson {
    return jsonOfDenseTensor(this);
  }

  /** Frees the memory. Any later use throws, and a second call does nothing. */
  dispose(): void {
    this.#values.dispose();
  }

  /** The same as `dispose`, for `using`. */
  [Symbol.dispose](): void {
    this.dispose();
  }

  /** @internal */
  [Symbol.for("Deno.customInspect")](): string {
    return inspectLive("DenseTensor", () => {
      const cells = formatList(this.values.length, (at) => this.values[at]);
      return `${this.dtype} (${formatShape(this.shape)}) ${cells}`;
    });
  }

  /** @internal */
  [NATIVE](): DataMapStruct {
    return this.#values[NATIVE]();
  }
}
