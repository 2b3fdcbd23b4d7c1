import { DTypeCode, MatrixDataStruct } from "../native/bindings.ts";
import { check } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { addressOf, NATIVE } from "../native/struct.ts";
import type { AlignedArray } from "../storage/aligned_array.ts";
import { staleFailure } from "../storage/blocks.ts";
import {
  type Codec,
  codecOf,
  DENSE_DTYPES,
  type DenseDType,
  type Location,
  type TypedArrayOf,
} from "../storage/dtype.ts";
import { pointerTo } from "../storage/elements.ts";

/** Element (i, j) is at position `i * stride + j * columnStride`. */
export interface Layout {
  readonly rows: number;
  readonly cols: number;
  readonly stride: number;
  readonly columnStride: number;
}

/** A dense container in compact form, for other libraries. Changing it leaves the container as is. */
export interface MatrixData<D extends DenseDType> extends Layout {
  /** The container's own memory, from its first element. */
  readonly data: TypedArrayOf<D>;
  /** The address of `data`; null when there are no elements. */
  readonly pointer: Deno.PointerValue;
  readonly dtype: D;
  readonly location: Location;
}

/** What vectors and matrices share: strided elements, and the C struct that describes them. */
export abstract class Dense<D extends DenseDType> implements Disposable {
  protected readonly codec: Codec<D>;
  readonly #storage: AlignedArray<D>;
  readonly #struct = new MatrixDataStruct();
  readonly #data: TypedArrayOf<D>;
  readonly #length: number;
  #isDisposed = false;

  protected constructor(storage: AlignedArray<D>, layout: Layout, isPadded: boolean) {
    this.codec = codecOf(storage.dtype, DENSE_DTYPES);
    this.#storage = storage;
    this.#data = storage.data;
    this.#length = this.#data.length;
    Object.assign(this.#struct, layout);
    this.#struct.data = addressOf(pointerTo(this.#data));
    this.#struct.dtype = DTypeCode[storage.dtype];
    this.#struct.padded = Number(isPadded);
    this.#struct.holds = this.#data;
  }

  /** The number of rows. */
  get rows(): number {
    return this.#struct.rows;
  }

  /** The number of columns. */
  get cols(): number {
    return this.#struct.cols;
  }

  /** The number of elements. */
  get size(): number {
    return this.rows * this.cols;
  }

  /** The distance between rows, in elements. */
  get stride(): number {
    return this.#struct.stride;
  }

  /** The type of the elements. */
  get dtype(): D {
    return this.codec.dtype;
  }

  /** Where the elements live. */
  get location(): Location {
    return this.#storage.location;
  }

  /** The elements themselves, with any padding between rows. */
  get data(): TypedArrayOf<D> {
    if (!this.#isDisposed && this.#data.length === this.#length) return this.#data;
    throw staleFailure(this.constructor.name.toLowerCase(), this.#isDisposed);
  }

  /** The compact form: memory, sizes and strides. */
  matrixData(): MatrixData<D> {
    const { data, rows, cols, stride, dtype, location } = this;
    const { columnStride } = this.#struct;
    return { data, pointer: pointerTo(data), rows, cols, stride, columnStride, dtype, location };
  }

  /** Frees the memory. Any later use throws, and a second call does nothing. */
  dispose(): void {
    this.#storage.dispose();
    this.#isDisposed = true;
  }

  [Symbol.dispose](): void {
    this.dispose();
  }

  [NATIVE](): MatrixDataStruct {
    void this.data;
    return this.#struct;
  }
}

export function copyElements(destination: MatrixDataStruct, source: MatrixDataStruct): void {
  check(native.lacuna_matrix_copy(destination.pointer, source.pointer));
}
