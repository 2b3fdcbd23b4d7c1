import { checkChoice, checkOptions, unexpected } from "../native/arguments.ts";
import type { MatrixDataStruct } from "../native/bindings.ts";
import { failure } from "../native/errors.ts";
import { NATIVE } from "../native/struct.ts";
import type { AlignedArray, StorageOptions } from "../storage/aligned_array.ts";
import { staleFailure } from "../storage/blocks.ts";
import {
  type Codec,
  type DenseDType,
  type ElementOf,
  isScalar,
  type Location,
  type Scalar,
  type TypedArrayOf,
} from "../storage/dtype.ts";
import { CONTIGUOUS } from "../storage/elements.ts";
import { type Memory, pointerTo } from "../storage/memory.ts";
import { type Contents, written } from "./contents.ts";
import { isDescription, type MatrixData, viewOfDescription } from "./mapping.ts";
import { type DenseSource, SOURCE, type Source, sourceFor, sourceOf } from "./source.ts";
import type { Strided } from "./strided.ts";
import { Temporaries } from "./temporaries.ts";

/** The key of the method by which a container checks itself and gives its memory and layout. */
export const VIEW: unique symbol = Symbol("strided view");

/** How to make a dense container. */
export interface DenseOptions<D extends DenseDType> extends StorageOptions<D> {
  /** Whether `assign` may change its shape. The default is true. */
  readonly autoResize?: boolean;
}

/**
 * What vectors and matrices share. An owner has an aligned array of its own and can change its size.
 * A map, such as a slice, has a fixed shape in someone else's memory, and writes through to it.
 */
export abstract class Dense<D extends DenseDType> implements Disposable {
  /** Whether `assign` may change an owner's shape. */
  autoResize: boolean;
  #view: Strided<D>;
  #storage: AlignedArray<D> | undefined;
  #isDisposed = false;

  /** @internal */
  protected constructor(contents: Contents<D>, options: DenseOptions<D>) {
    this.#view = contents.view;
    this.#storage = contents.storage;
    this.autoResize = checkChoice(
      checkOptions(options).autoResize ?? true,
      [true, false],
      "autoResize",
    );
  }

  /**
   * An owner's contents for a shape.
   * @internal
   */
  protected abstract allocate(rows: number, cols: number): Required<Contents<D>>;
  /**
   * `source` in the shape that this container would give it.
   * @internal
   */
  protected abstract arrange(source: Source): Source;
  /** Whether an owner repeats `source`, instead of taking its shape. */
  protected abstract repeats(source: Source): boolean;
  /** @internal */
  abstract [SOURCE](): Source;

  /** The number of rows. */
  get rows(): number {
    return this.#view.rows;
  }

  /** The number of columns. */
  get cols(): number {
    return this.#view.cols;
  }

  /** `[rows, cols]`. */
  get shape(): [number, number] {
    return [this.rows, this.cols];
  }

  /** The number of elements. */
  get size(): number {
    return this.#view.size;
  }

  /** Whether there are no elements. */
  get isEmpty(): boolean {
    return this.size === 0;
  }

  /** The distance between rows, in elements. */
  get stride(): number {
    return this.#view.stride;
  }

  /** The type of the elements. */
  get dtype(): D {
    return this.#view.dtype;
  }

  /** Where the elements live. */
  get location(): Location {
    return this.#view.location;
  }

  /** Whether the memory is the container's own. */
  get isOwner(): boolean {
    return this.#storage !== undefined;
  }

  /** How many elements fit, padding included, before an owner must reallocate. */
  get capacity(): number {
    return this.#storage?.capacity ?? this.size;
  }

  /** The memory itself, from the first element on, with any gaps between elements. Host only. */
  get data(): TypedArrayOf<D> {
    return this[VIEW]().data;
  }

  /** The compact form: memory, sizes and strides. */
  matrixData(): MatrixData<D> {
    const { memory, rows, cols, stride, columnStride, dtype, location } = this[VIEW]();
    const rest = { pointer: pointerTo(memory), rows, cols, stride, columnStride, dtype, location };
    return (location === "host" ? { data: memory, ...rest } : rest) as MatrixData<D>;
  }

  /** Sets every element to `value`. */
  fill(value: Scalar): this {
    this[VIEW]().fill(value);
    return this;
  }

  /**
   * Copies and converts `source` from either location, or evaluates it, even where they overlap. An owner
   * takes the source's shape unless `autoResize` is off; otherwise the source is repeated along each
   * of its sizes that is 1. A scalar fills. A failure changes nothing.
   */
  assign(source: DenseSource | Scalar): this {
    if (isScalar(source)) return this.fill(source);
    const from = sourceFor(this.location, this.arrange(sourceOf(source, this.dtype)));
    const view = this[VIEW]();
    const { rows, cols } = from;
    if (rows === view.rows && cols === view.cols) {
      from.writeTo(view);
    } else if (this.isOwner && this.autoResize && !this.repeats(from)) {
      this.replace(written(this.allocate(rows, cols), from.writeTo));
    } else if ((rows === view.rows || rows === 1) && (cols === view.cols || cols === 1)) {
      using temporaries = new Temporaries();
      const once = temporaries.matrix(this.dtype, rows, cols, this.location);
      from.writeTo(once);
      view.copy(once);
    } else {
      const why = this.isOwner ? "autoResize is off" : "a map keeps its shape";
      throw failure(
        "shapeMismatch",
        `Cannot assign ${rows}×${cols} to ${view.rows}×${view.cols}: ${why}`,
      );
    }
    return this;
  }

  /** Exchanges contents with `other`, without copying them. Views follow the memory. */
  swap(other: this): this {
    checkSwappable(this, other);
    [this.#view, other.#view] = [this.adopt(other[VIEW]()), other.adopt(this[VIEW]())];
    [this.#storage, other.#storage] = [other.#storage, this.#storage];
    return this;
  }

  /**
   * Takes another owner's memory and shape without copying, and leaves that one empty. This owner's
   * old memory is freed.
   */
  moveFrom(other: this): this {
    checkSwappable(this, other);
    this.ownStorage("move into");
    other.ownStorage("move");
    this.swap(other);
    if (other !== this) other.deallocate();
    return this;
  }

  /** Every element, row by row. */
  *values(): Generator<ElementOf<D>, undefined> {
    for (let row = 0; row < this[VIEW]().rows; row++) {
      for (let column = 0; column < this.cols && row < this.rows; column++) {
        const { codec, data, stride, columnStride } = this[VIEW]();
        yield codec.read(data, row * stride + column * columnStride);
      }
    }
  }

  /** Frees an owner's memory, and leaves an empty container that can be used again. */
  deallocate(): this {
    this.ownStorage("deallocate");
    this.replace(this.allocate(0, 0));
    return this;
  }

  /** Frees an owner's memory; a map only lets go. Any later use throws, and a second call does nothing. */
  dispose(): void {
    this.#storage?.dispose();
    this.#isDisposed = true;
  }

  /** The same as `dispose`, for `using`. */
  [Symbol.dispose](): void {
    this.dispose();
  }

  /** @internal */
  [VIEW](): Strided<D> {
    if (!this.#isDisposed && this.#view.isLive) return this.#view;
    throw staleFailure(this.constructor.name.toLowerCase(), this.#isDisposed);
  }

  /** @internal */
  [NATIVE](): MatrixDataStruct {
    return this[VIEW]().struct;
  }

  /** @internal */
  [CONTIGUOUS](): Memory<D> | undefined {
    return this.isOwner || this.#view.isCompact ? this[VIEW]().memory : undefined;
  }

  /** @internal */
  protected get codec(): Codec<D> {
    return this.#view.codec;
  }

  /** What a new container of the same kind needs. */
  protected get form(): { dtype: D; location: Location } {
    return { dtype: this.dtype, location: this.location };
  }

  /**
   * Another container's view as this one would hold it.
   * @internal
   */
  protected adopt(view: Strided<D>): Strided<D> {
    return view;
  }

  /** @internal */
  protected ownStorage(action: string): AlignedArray<D> {
    this[VIEW]();
    if (this.#storage !== undefined) return this.#storage;
    throw failure("badLength", `Cannot ${action} a map: its memory is someone else's`);
  }

  /** Takes new contents, and frees the old array unless they still use it. */
  protected replace({ view, storage }: Contents<D>): void {
    if (storage !== this.#storage) this.#storage?.dispose();
    this.#view = this.adopt(view);
    this.#storage = storage;
  }

  /** @internal */
  protected remap(view: Strided<D>): this {
    if (this.#isDisposed) this[VIEW]();
    if (this.isOwner) {
      throw failure("badValue", "Cannot remap an owner; make a map with the static map()");
    }
    this.replace({ view });
    return this;
  }
}

export function checkSwappable<Container extends { readonly dtype: DenseDType }>(
  own: Container,
  other: Container,
): void {
  if (other?.constructor !== own.constructor) throw unexpected(`a ${own.constructor.name}`, other);
  if (other.dtype === own.dtype) return;
  throw failure("dtypeMismatch", `Cannot swap containers of ${own.dtype} and ${other.dtype}`);
}

/** The view of a vector or a matrix. */
export function viewOf<D extends DenseDType>(container: Dense<D>, what: string): Strided<D> {
  if (container instanceof Dense) return container[VIEW]();
  throw unexpected(`${what} to be a Vector or a Matrix`, container);
}

/** A container's view without its padding, for a map of the whole. */
export function wholeOf<D extends DenseDType>(container: Dense<D>): Strided<D> {
  const view = container[VIEW]();
  return view.block(0, 0, view.rows, view.cols);
}

/** The view of a container or a compact struct, which must have `dtype` if one is named. */
export function viewOfWhole<D extends DenseDType>(
  target: unknown,
  dtype?: D,
): Strided<D> | undefined {
  const view = target instanceof Dense
    ? wholeOf(target)
    : isDescription(target)
    ? viewOfDescription(target)
    : undefined;
  if (view === undefined || dtype === undefined || view.dtype === dtype) {
    return view as Strided<D> | undefined;
  }
  throw failure("dtypeMismatch", `Cannot map memory of ${view.dtype} as ${String(dtype)}`);
}
