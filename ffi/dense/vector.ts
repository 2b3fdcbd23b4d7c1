import { checkIndex, checkOptions, unexpected } from "../native/arguments.ts";
import { AlignedArray, type FillOptions, type StorageOptions } from "../storage/aligned_array.ts";
import {
  defaultDType,
  DENSE_DTYPES,
  type DenseDType,
  type DTypeOf,
  type ElementOf,
  type Scalar,
  type TypedArrayOf,
} from "../storage/dtype.ts";
import { CONTIGUOUS, type ElementSource } from "../storage/elements.ts";
import { formatList, inspectLive } from "../storage/inspect.ts";
import { Dense } from "./dense.ts";

/** The dtype that a dense copy of `Source` has by default. */
export type DenseDTypeOf<Source> = DTypeOf<Source> extends infer D extends DenseDType ? D : "f64";

/**
 * A dense column vector.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { Vector } from "lacuna";
 *
 * using x = Vector.from([1, 2]);
 * x.set(0, 5);
 * assertEquals(x.toArray(), [5, 2]);
 * ```
 */
export class Vector<D extends DenseDType = "f64"> extends Dense<D>
  implements Iterable<ElementOf<D>> {
  /** `contents` is a size, or elements to copy. */
  constructor(contents: number | ElementSource = 0, options: FillOptions<D> = {}) {
    const { dtype = defaultDType<D>(contents, DENSE_DTYPES) } = checkOptions(options);
    const storage = new AlignedArray(contents, { ...options, dtype });
    super(storage, { rows: storage.size, cols: 1, stride: 1, columnStride: 1 }, false);
  }

  /** A vector of `size` zeros. */
  static zeros<D extends DenseDType = "f64">(
    size: number,
    options: StorageOptions<D> = {},
  ): Vector<D> {
    return new Vector(size, options);
  }

  /** A copy of a container, a typed array or any iterable. */
  static from<Source extends ElementSource, D extends DenseDType = DenseDTypeOf<Source>>(
    source: Source,
    options: StorageOptions<D> = {},
  ): Vector<D> {
    if (typeof source !== "object") throw unexpected("elements to copy", source);
    return new Vector(source, options);
  }

  /** The element at `index`. */
  get(index: number): ElementOf<D> {
    return this.codec.read(this.data, checkIndex(index, this.size));
  }

  /** Replaces the element at `index`. */
  set(index: number, value: Scalar): void {
    this.codec.write(this.data, checkIndex(index, this.size), value);
  }

  /** A copy with memory of its own. */
  clone(): Vector<D> {
    return new Vector<D>(this);
  }

  /** A copy as a plain array. */
  toArray(): ElementOf<D>[] {
    return Array.from(this);
  }

  *[Symbol.iterator](): Generator<ElementOf<D>, undefined> {
    for (let at = 0; at < this.data.length / this.codec.parts; at++) yield this.get(at);
  }

  [Symbol.for("Deno.customInspect")](): string {
    return inspectLive(
      "Vector",
      () => `${this.dtype} (${this.size}) ${formatList(this.size, (at) => this.get(at))}`,
    );
  }

  [CONTIGUOUS](): TypedArrayOf<D> {
    return this.data;
  }
}
