import { unexpected } from "../native/arguments.ts";
import type { Blocks } from "../storage/blocks.ts";
import type { Location, RealDType } from "../storage/dtype.ts";
import type { Label, Labelling } from "./labels.ts";

/** A native tensor, the blocks of its arrays, and what TypeScript adds to it. */
export interface TensorParts<Native, D extends RealDType> {
  readonly struct: Native;
  readonly blocks: Blocks;
  readonly shape: readonly number[];
  readonly dtype: D;
  readonly labelling: Labelling;
}

/** Only Lacuna's own modules hold this, so no script can wrap a struct that was never checked. */
export const INTERNAL: unique symbol = Symbol("internal constructor");

/** What the sparse tensor formats share. */
export abstract class Tensor<D extends RealDType> implements Labelling, Disposable {
  readonly #parts: TensorParts<unknown, D>;

  /** The number of stored entries. */
  abstract get nnz(): number;

  protected constructor(key: typeof INTERNAL, parts: TensorParts<unknown, D>) {
    if (key !== INTERNAL) {
      throw unexpected("a tensor to be made by SparseTensor.from or toCsf", key);
    }
    this.#parts = parts;
  }

  /** The size of each mode. */
  get shape(): readonly number[] {
    return this.#parts.shape;
  }

  /** The number of modes. */
  get order(): number {
    return this.shape.length;
  }

  /** The type of the values. */
  get dtype(): D {
    return this.#parts.dtype;
  }

  /** Where the entries live. */
  get location(): Location {
    return "host";
  }

  /** The memory that the tensor holds. */
  get byteLength(): number {
    return this.#parts.blocks.byteLength;
  }

  get labels(): readonly (readonly Label[])[] | undefined {
    return this.#parts.labelling.labels;
  }

  get modeNames(): readonly string[] | undefined {
    return this.#parts.labelling.modeNames;
  }

  /** Frees the memory. Any later use throws, and a second call does nothing. */
  dispose(): void {
    this.#parts.blocks.dispose();
  }

  [Symbol.dispose](): void {
    this.dispose();
  }
}
