import { checkIndex, checkOptions, checkSize, unexpected } from "../native/arguments.ts";
import { ArrayStruct, DTypeCode } from "../native/bindings.ts";
import { failure } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { Blocks, staleFailure } from "./blocks.ts";
import { DataMap } from "./data_map.ts";
import {
  type Codec,
  codecOf,
  defaultDType,
  type DType,
  type DTypeOf,
  DTYPES,
  type ElementOf,
  type Location,
  type Scalar,
} from "./dtype.ts";
import {
  type ArrayData,
  CONTIGUOUS,
  Elements,
  type ElementSource,
  isArrayData,
  transferStruct,
} from "./elements.ts";
import {
  checkLocation,
  defaultLocation,
  DeviceSpan,
  emptyMemory,
  type Memory,
  onHost,
} from "./memory.ts";

/** How to make a container. */
export interface StorageOptions<D extends DType> {
  /** The type of the elements. The default is the source's own, or else `"f64"`. */
  readonly dtype?: D;
  /** Where the elements live. The default is the source's own, or else `"host"`. */
  readonly location?: Location;
}

/** How to make a container of a given size. */
export interface FillOptions<D extends DType> extends StorageOptions<D> {
  /** The value of every element. The default is 0. */
  readonly fill?: Scalar;
}

/** The key of the method by which other modules let a native function fill an array. */
export const CHANGE: unique symbol = Symbol("change array");

/** The key of the method that sets the size, within the capacity, and touches no element. */
export const SET_SIZE: unique symbol = Symbol("set size");

/** A native array and its block, which `move` and `swap` hand over together. */
class Allocation<D extends DType> {
  readonly struct = new ArrayStruct();
  readonly blocks: Blocks;
  /** The whole capacity. */
  slots: Memory<D>;
  /** The first `size` elements; made when asked for, so that `push` stays cheap. */
  data: Memory<D> | undefined;

  constructor(codec: Codec<D>, location: Location) {
    this.struct.dtype = DTypeCode[codec.dtype];
    this.blocks = new Blocks(location);
    this.blocks.adopt(this.struct);
    this.slots = emptyMemory(codec, location);
  }
}

/**
 * A growable array whose first element is aligned to 64 bytes, and whose capacity is a multiple of
 * the memory block. The garbage collector reclaims it; `dispose` or `using` does so at once.
 * On the device, nothing else can be relied on to.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { AlignedArray } from "lacuna";
 *
 * using a = new AlignedArray(2, { dtype: "f32", fill: 1 });
 * a.push(2);
 * assertEquals(a.toArray(), [1, 1, 2]);
 * assertEquals(a.capacity, 1024);
 * ```
 */
export class AlignedArray<D extends DType = "f64"> extends Elements<D> {
  #allocation: Allocation<D>;

  /** `contents` is a size, or elements to copy. */
  constructor(contents: number | ElementSource = 0, options: FillOptions<D> = {}) {
    const {
      dtype = defaultDType<D>(contents, DTYPES),
      location = defaultLocation(contents),
      fill,
    } = checkOptions(
      options,
    );
    super(codecOf(dtype));
    this.#allocation = new Allocation(this.codec, checkLocation(location));
    try {
      if (typeof contents === "object") this.assign(contents);
      else if (fill === undefined) this.resize(contents);
      else this.fill(contents, fill);
    } catch (error) {
      this.dispose();
      throw error;
    }
  }

  /** A copy of the elements that a compact struct describes. */
  static from<Own extends DType, D extends DType = Own>(
    source: ArrayData<Own>,
    options?: StorageOptions<D>,
  ): AlignedArray<D>;
  /** A copy of a container, a typed array or any iterable. */
  static from<Source extends ElementSource, D extends DType = DTypeOf<Source>>(
    source: Source,
    options?: StorageOptions<D>,
  ): AlignedArray<D>;
  static from<D extends DType>(
    source: ElementSource | ArrayData<DType>,
    options: StorageOptions<D> = {},
  ): AlignedArray<D> {
    if (typeof source !== "object") throw unexpected("elements to copy", source);
    return new AlignedArray(isArrayData(source) ? new DataMap(source) : source, options);
  }

  /** A copy of the `size` elements at a raw address in `location`, which Lacuna cannot check. */
  static fromPointer<D extends DType = "f64">(
    pointer: Deno.PointerValue,
    size: number,
    options: StorageOptions<D> = {},
  ): AlignedArray<D> {
    return new AlignedArray<D>(DataMap.fromPointer(pointer, size, options), options);
  }

  /** Where the elements live. */
  override get location(): Location {
    return this.#allocation.blocks.location;
  }

  /** @internal */
  override [CONTIGUOUS](): Memory<D> {
    const allocation = this.#live();
    // A user may have transferred the buffer of an empty view.
    if (allocation.data?.length === 0) allocation.data = undefined;
    return allocation.data ??= allocation.blocks.memory(allocation.struct, this.codec);
  }

  /** The number of elements. */
  override get size(): number {
    return this.#allocation.struct.size;
  }

  /** How many elements fit before the array must reallocate. */
  get capacity(): number {
    return this.#allocation.struct.capacity;
  }

  /** The element at `index`. */
  override get(index: number): ElementOf<D> {
    return this.codec.read(onHost(this.#live().slots), checkIndex(index, this.size));
  }

  /** Replaces the element at `index`. */
  override set(index: number, value: Scalar): void {
    this.codec.write(onHost(this.#live().slots), checkIndex(index, this.size), value);
  }

  /** Sets every element to `value`. */
  override fill(value: Scalar): this;
  /** Replaces the contents by `size` copies of `value`. */
  override fill(size: number, value: Scalar): this;
  override fill(first: Scalar, second?: Scalar): this {
    if (second === undefined) return super.fill(first);
    const value = this.codec.read(this.codec.encode(second), 0);
    return this.resize(first as number).fill(value);
  }

  /** Replaces the contents by a copy of `source`, from either location, in this array's dtype. */
  assign(source: ElementSource): this {
    const map = transferStruct(source, this.codec);
    return this.#reallocate((array) => native.lacuna_array_assign(array, map.pointer));
  }

  /** Adds a copy of `source` at the end. */
  append(source: ElementSource): this {
    const map = transferStruct(source, this.codec);
    return this.#reallocate((array) => native.lacuna_array_append(array, map.pointer));
  }

  /** Adds one element at the end, and returns the new size. */
  push(value: Scalar): number {
    const allocation = this.#live();
    const size = allocation.struct.size;
    const { slots } = allocation;
    if (size === allocation.struct.capacity || slots instanceof DeviceSpan) {
      return this.append([value]).size;
    }
    this.codec.write(slots, size, value);
    return this[SET_SIZE](size + 1);
  }

  /** Removes the last element, and returns it. */
  pop(): ElementOf<D> {
    const { slots, struct } = this.#live();
    if (struct.size === 0) throw failure("badLength", "Cannot pop from an empty array");
    return this.codec.read(onHost(slots), this[SET_SIZE](struct.size - 1));
  }

  /** Changes the size and keeps the contents. New elements are zero. */
  resize(size: number): this {
    const wanted = BigInt(checkSize(size));
    return this.#reallocate((array) => native.lacuna_array_resize(array, wanted));
  }

  /** Raises the capacity to at least `capacity`, and keeps the contents. */
  reserve(capacity: number): this {
    const wanted = BigInt(checkSize(capacity, "capacity"));
    return this.#reallocate((array) => native.lacuna_array_reserve(array, wanted));
  }

  /** Lowers the capacity to the fewest memory blocks that hold the contents. */
  shrinkToFit(): this {
    return this.#reallocate(native.lacuna_array_shrink_to_fit);
  }

  /** Sets the size to 0, and keeps the capacity. */
  clear(): this {
    return this.resize(0);
  }

  /** Frees the memory, and leaves an empty array that can be used again. */
  deallocate(): this {
    if (this.#allocation.blocks.isDisposed) throw staleFailure("array", true);
    this.dispose();
    this.#allocation = new Allocation(this.codec, this.location);
    return this;
  }

  /** A copy with memory of its own. */
  clone(): AlignedArray<D> {
    return new AlignedArray<D>(this);
  }

  /** A copy in `location`. */
  to(location: Location): AlignedArray<D> {
    return new AlignedArray<D>(this, { location: checkLocation(location) });
  }

  /** Hands the memory to a new array without copying it, and leaves this one empty. */
  move(): AlignedArray<D> {
    return new AlignedArray(0, { dtype: this.dtype, location: this.location }).swap(this);
  }

  /** Takes the memory of `other` without copying it, and leaves that one empty. Frees its own. */
  moveFrom(other: AlignedArray<D>): this {
    this.swap(other);
    if (other !== this) other.deallocate();
    return this;
  }

  /** Exchanges memory with `other`. Views follow the memory. */
  swap(other: AlignedArray<D>): this {
    if (!(other instanceof AlignedArray)) throw unexpected("an AlignedArray", other);
    if (other.dtype !== this.dtype) {
      throw failure("dtypeMismatch", `Cannot swap arrays of ${this.dtype} and ${other.dtype}`);
    }
    [this.#allocation, other.#allocation] = [other.#live(), this.#live()];
    return this;
  }

  /** Frees the memory. Any later use throws, and a second call does nothing. */
  override dispose(): void {
    const { blocks, struct } = this.#allocation;
    blocks.dispose();
    struct.size = struct.capacity = 0;
  }

  /** Makes a native call that may change the array's size or block. */
  [CHANGE](call: (array: Deno.PointerObject) => number): this {
    const { blocks, struct } = this.#live();
    blocks.run(() => call(struct.pointer));
    return this.#withNewViews();
  }

  /** @internal */
  [SET_SIZE](size: number): number {
    this.#allocation.data = undefined;
    return this.#allocation.struct.size = size;
  }

  /** `CHANGE` for the array's own operations, which allocate first and at most once. */
  #reallocate(call: (array: Deno.PointerObject) => number): this {
    const { blocks, struct } = this.#live();
    blocks.reallocate(() => call(struct.pointer));
    return this.#withNewViews();
  }

  #withNewViews(): this {
    const allocation = this.#allocation;
    const { blocks, struct } = allocation;
    allocation.slots = blocks.memory(struct, this.codec, struct.capacity);
    allocation.data = undefined;
    return this;
  }

  #live(): Allocation<D> {
    const allocation = this.#allocation;
    if (allocation.slots.length === 0) allocation.blocks.checkLive("array");
    return allocation;
  }
}
