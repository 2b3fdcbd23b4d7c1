import { checkSwappable } from "../dense/dense.ts";
import { writeNode } from "../dense/expression/evaluate.ts";
import type { Node } from "../dense/expression/node.ts";
import { SPARSE_NODE } from "../dense/expression/sparsity.ts";
import { SOURCE, type Source } from "../dense/source.ts";
import { checkIndex, checkOptions } from "../native/arguments.ts";
import { failure } from "../native/errors.ts";
import type { StorageOptions } from "../storage/aligned_array.ts";
import { staleFailure } from "../storage/blocks.ts";
import { complex, plus } from "../storage/complex.ts";
import {
  codecOf,
  type Complex,
  type ElementOf,
  FLOAT_DTYPES,
  type FloatDType,
  type Location,
  type Scalar,
  type TypedArrayOf,
} from "../storage/dtype.ts";
import { checkLocation } from "../storage/memory.ts";
import { type Container, leafOf, STORAGE, TAKE } from "./algebra.ts";
import { emptyStorage, type Shape } from "./entries.ts";
import { Insertions } from "./insertions.ts";
import { positionsOf } from "./lookup.ts";
import type { SparseSource } from "./source.ts";
import type { Storage } from "./storage.ts";

/** How to make a sparse container. */
export interface SparseOptions<D extends FloatDType> extends StorageOptions<D> {
  /** For HiCOO, the edge of a block: a power of two up to 256, which is the default. */
  readonly blockSize?: number;
}

/**
 * What sparse matrices and vectors share. An owner has arrays of its own, and replaces them when its
 * pattern changes. A map, such as a row, has a fixed number of entries in someone else's memory.
 */
export abstract class Sparse<D extends FloatDType> implements Container<D> {
  #storage: Storage<D>;
  #insertions: Insertions<D> | undefined;
  #node: Node | undefined;
  #isDisposed = false;

  /** @internal */
  protected constructor(storage: Storage<D>) {
    this.#storage = storage;
  }

  /** Whether it counts as a vector in an expression. */
  protected abstract get isVector(): boolean;
  /** Copies and converts `source` from either location, or evaluates it. A failure changes nothing. */
  abstract assign(source: SparseSource): this;

  /** The number of rows. */
  get rows(): number {
    return this.#storage.rows;
  }

  /** The number of columns. */
  get cols(): number {
    return this.#storage.cols;
  }

  /** `[rows, cols]`. */
  get shape(): [number, number] {
    return [this.rows, this.cols];
  }

  /** The number of stored entries. */
  get nnz(): number {
    return this.#storage.nnz + (this.#insertions?.size ?? 0);
  }

  /** The same as `nnz`. */
  get size(): number {
    return this.nnz;
  }

  /** How many entries there is room for. */
  get capacity(): number {
    return Math.max(this.#storage.capacity, this.nnz, this.#insertions?.values.capacity ?? 0);
  }

  /** The type of the values. */
  get dtype(): D {
    return this.#storage.dtype;
  }

  /** Where the entries live. */
  get location(): Location {
    return this.#storage.location;
  }

  /** Whether the memory is the container's own. */
  get isOwner(): boolean {
    return this.#storage.isOwner;
  }

  /** Whether the entries are in order and distinct, as they are until the indices are edited. */
  get isSorted(): boolean {
    return this[STORAGE]().struct.canonical === 1;
  }

  /** The values themselves, which may be edited. */
  get values(): TypedArrayOf<D> {
    return this[STORAGE]().arrays.values;
  }

  /**
   * Checks the indices once more, and then no longer. After this, an edit of them can crash the
   * process, unless `trust()` is called again before the next operation.
   */
  trust(): this {
    this[STORAGE]().trust();
    return this;
  }

  /** Puts the entries in order, and sums those that share their place. */
  sort(): this {
    return this.isSorted ? this : this[TAKE](this[STORAGE]().converted());
  }

  /** Removes every entry, and keeps the shape. */
  clear(): this {
    return this.reset(this.shape, "clear");
  }

  /** An owner with a sorted copy of the entries. */
  clone(): this {
    return this.like(this[STORAGE]().converted());
  }

  /** An owner with a sorted copy of the entries in `location`. */
  to(location: Location): this {
    return this.like(this[STORAGE]().to(checkLocation(location)));
  }

  /** Hands an owner's memory to a new container without copying it, and leaves this one empty. */
  move(): this {
    return this.like(
      emptyStorage(this.#owned("move"), [this.isVector ? 1 : 0, 0], this.dtype).movedTo(
        this.location,
      ),
    )
      .swap(this);
  }

  /**
   * Takes another owner's memory and shape without copying, and leaves that one empty. This owner's
   * old memory is freed.
   */
  moveFrom(other: this): this {
    checkSwappable(this, other);
    this.#owned("move into");
    using moved = other.move();
    return this.swap(moved);
  }

  /** Exchanges contents with `other`, without copying them. Views follow the memory. */
  swap(other: this): this {
    checkSwappable(this, other);
    [this.#storage, other.#storage] = [other.#live(), this.#live()];
    [this.#insertions, other.#insertions] = [other.#insertions, this.#insertions];
    this.#node = other.#node = undefined;
    return this;
  }

  /** Frees an owner's memory; a map only lets go. Any later use throws, and a second call does nothing. */
  dispose(): void {
    this.#storage[Symbol.dispose]();
    this.#insertions?.[Symbol.dispose]();
    this.#isDisposed = true;
  }

  /** The same as `dispose`, for `using`. */
  [Symbol.dispose](): void {
    this.dispose();
  }

  /** @internal */
  [Symbol.for("Deno.customInspect")](): string {
    return this.toString();
  }

  /** @internal */
  [STORAGE](): Storage<D> {
    const storage = this.#live();
    return this.#insertions?.size ? this.#replace(this.#insertions.mergedWith(storage)) : storage;
  }

  /** @internal */
  [TAKE](given: Storage<D>): this {
    const storage = given.movedTo(this.#live().location);
    if (this.#live().isOwner) this.#replace(storage);
    else {
      using source = storage;
      checkSameSizes(this.#storage, source);
      this.#storage.overwrite(source);
    }
    return this;
  }

  /** @internal */
  [SPARSE_NODE](): Node {
    const storage = this[STORAGE]();
    return this.#node ??= leafOf(this, storage, this.isVector);
  }

  /** @internal */
  [SOURCE](): Source {
    const node = this[SPARSE_NODE]();
    const { rows, cols, dtype, location, isVector } = this;
    return {
      rows,
      cols,
      dtype,
      location,
      kind: isVector ? "vector" : "matrix",
      writeTo: (target) => writeNode(target, node),
    };
  }

  /**
   * A container of this class.
   * @internal
   */
  protected like(storage: Storage<D>): this {
    return new (this.constructor as new (storage: Storage<D>) => this)(storage);
  }

  /** @internal */
  protected reset(shape: Shape, action: string): this {
    return this[TAKE](emptyStorage(this.#owned(action), shape, this.dtype));
  }

  /** @internal */
  protected makeRoom(count: number): void {
    this.#owned("reserve room in");
    (this.#insertions ??= new Insertions(this.dtype)).reserve(count);
  }

  /** @internal */
  protected remap(storage: Storage<D>): this {
    if (this.#isDisposed) this.#live();
    if (this.isOwner) {
      throw failure("badValue", "Cannot remap an owner; make a map with the static map()");
    }
    if (storage.dtype !== this.dtype) {
      throw failure("dtypeMismatch", `Cannot map memory of ${storage.dtype} as ${this.dtype}`);
    }
    this.#replace(storage);
    return this;
  }

  /** @internal */
  protected element(row: number, column: number): ElementOf<D> {
    const storage = this.#inside(row, column);
    const waiting = this.#insertions?.positionOf(row, column);
    if (waiting !== undefined) return this.#insertions!.values.get(waiting);
    const codec = codecOf(this.dtype);
    const stored = positionsOf(storage, row, column).map((at) =>
      codec.read(storage.arrays.values, at)
    );
    if (stored.length === 1) return stored[0];
    const sum = stored.reduce<Complex>((sum, value) => plus(sum, complex(value)), complex(0));
    return (codec.parts === 1 ? sum.re : sum) as ElementOf<D>;
  }

  /** Replaces an element, or adds to it. Setting an absent one to 0 stores nothing. */
  protected change(row: number, column: number, given: Scalar, adds: boolean): void {
    const codec = codecOf(this.dtype);
    const own = typeof given === "number"
      ? complex(given)
      : complex(codec.read(codec.encode(given), 0));
    const value = adds ? plus(own, complex(this.element(row, column))) : own;
    const storage = this.#inside(row, column);
    const waiting = this.#insertions?.positionOf(row, column);
    if (waiting !== undefined) return this.#insertions!.values.set(waiting, value);
    const positions = positionsOf(storage, row, column);
    positions.forEach((at, order) =>
      codec.write(storage.arrays.values, at, order === 0 ? value : 0)
    );
    if (positions.length > 0 || !adds && value.re === 0 && value.im === 0) return;
    this.#owned("add an entry to");
    if (this.#insertions?.isFull) this[STORAGE]();
    (this.#insertions ??= new Insertions(this.dtype)).add(row, column, value);
  }

  #inside(row: number, column: number): Storage<D> {
    checkIndex(row, this.rows, "row");
    checkIndex(column, this.cols, "column");
    return this.#live();
  }

  #live(): Storage<D> {
    if (this.#isDisposed) throw staleFailure(this.constructor.name, true);
    void this.#storage.memories;
    return this.#storage;
  }

  #owned(action: string): Storage<D> {
    if (this.#live().isOwner) return this.#storage;
    throw failure("badLength", `Cannot ${action} a map: its memory is someone else's`);
  }

  #replace(storage: Storage<D>): Storage<D> {
    this.#storage[Symbol.dispose]();
    this.#insertions?.clear();
    this.#node = undefined;
    return this.#storage = storage;
  }
}

/** A part of another matrix also keeps the length of each row, since its offsets may be its own. */
function checkSameSizes(map: Storage, source: Storage): void {
  const [own, other] = [map, source].map(({ rows, cols, nnz, arrays, format }) =>
    `${rows}×${cols} with ${nnz} entries${
      format === "hicoo" ? ` in ${arrays.rowIndices.length} blocks` : ""
    }`
  );
  if (own !== other) {
    throw failure("shapeMismatch", `Cannot assign ${other} to ${own}: a map keeps its sizes`);
  }
  const { offsets } = source.arrays;
  if (map.isPart && map.arrays.offsets.some((offset, at) => offset !== offsets[at])) {
    throw failure("shapeMismatch", "Cannot move entries between the rows of a view");
  }
}

export function checkSparseOptions<D extends FloatDType>(
  options: SparseOptions<D>,
): SparseOptions<D> {
  const { dtype, location, blockSize } = checkOptions(options);
  if (location !== undefined) checkLocation(location);
  if (dtype !== undefined) codecOf(dtype, FLOAT_DTYPES);
  return { dtype, location, blockSize };
}
