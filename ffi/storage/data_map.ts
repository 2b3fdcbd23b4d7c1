import { checkOptions, checkSize, unexpected } from "../native/arguments.ts";
import { check, failure } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { addressOf, NATIVE } from "../native/struct.ts";
import { staleFailure } from "./blocks.ts";
import {
  type Codec,
  codecOf,
  type DType,
  dtypeOf,
  type Location,
  type Scalar,
  type TypedArrayOf,
} from "./dtype.ts";
import {
  type ArrayData,
  CONTIGUOUS,
  contiguousMemory,
  Elements,
  type ElementSource,
  isArrayData,
  transferStruct,
} from "./elements.ts";
import { checkLocation, DeviceSpan, isFreed, locationOf, type Memory } from "./memory.ts";

/** Memory that a map can cover: a buffer, a typed array, a contiguous container or its struct. */
export type MapTarget<D extends DType> =
  | ArrayBufferLike
  | TypedArrayOf<D>
  | { readonly dtype: D; readonly data: TypedArrayOf<D> }
  | ContiguousContainer<D>;

/** @internal */
interface ContiguousContainer<D extends DType> {
  readonly dtype: D;
  [CONTIGUOUS](): Memory<D>;
}

/** The part of its target that a map covers, in elements. */
export interface MapRange {
  /** The first element. The default is 0. */
  readonly offset?: number;
  /** The number of elements. The default is all the rest. */
  readonly size?: number;
}

/**
 * A fixed number of elements in someone else's memory. It keeps that memory alive, and throws once
 * the owner has freed or replaced it.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { DataMap } from "lacuna";
 *
 * const memory = new Float64Array(4);
 * new DataMap(memory, { offset: 1, size: 2 }).assign([7, 8]);
 * assertEquals([...memory], [0, 7, 8, 0]);
 * ```
 */
export class DataMap<D extends DType = "f64"> extends Elements<D> {
  /** Undefined once disposed. */
  #data: Memory<D> | undefined;
  #size = 0;

  /** The dtype is the target's own. Name one for a buffer, or to read floats as complex pairs. */
  constructor(target: MapTarget<D> = new ArrayBuffer(0), options: MapRange & { dtype?: D } = {}) {
    super(codecOf(checkOptions(options).dtype ?? (dtypeOf(target) ?? "f64") as D));
    this.#data = this.codec.allocate(0);
    this.mapTo(target, options);
  }

  /** A map of `size` elements at a raw address. The caller keeps that memory valid. */
  static fromPointer<D extends DType = "f64">(
    pointer: Deno.PointerValue,
    size: number,
    options: { readonly dtype?: D; readonly location?: Location } = {},
  ): DataMap<D> {
    return new DataMap<D>(undefined, options).mapToPointer(pointer, size, options.location);
  }

  /** Where the elements live. */
  override get location(): Location {
    return this.#data === undefined ? "host" : locationOf(this.#data);
  }

  /** @internal */
  override [CONTIGUOUS](): Memory<D> {
    const data = this.#data;
    if (data?.length === this.#size * this.codec.parts && (this.#size > 0 || !isFreed(data))) {
      return data;
    }
    throw staleFailure("map", data === undefined);
  }

  /** The number of elements. */
  override get size(): number {
    return this.#size;
  }

  /** Covers other memory of the same dtype. Nothing is copied. */
  mapTo(target: MapTarget<D>, range: MapRange = {}): this {
    const { offset = 0, size: wanted } = checkOptions(range);
    if (this.#data === undefined) throw staleFailure("map", true);
    const memory = memoryOf(
      isArrayData(target) ? mapOfStruct(target as ArrayData<D>) : target,
      this.codec,
    );
    const { byteLength } = memory;
    const available = byteLength / this.codec.byteSize;
    checkSize(offset, "offset");
    const size = wanted === undefined ? Math.max(0, available - offset) : checkSize(wanted);
    if (!Number.isInteger(size)) {
      throw failure("badLength", `${byteLength} bytes are not a whole number of ${this.dtype}`);
    }
    if (offset + size > available) {
      throw failure(
        "badLength",
        `Cannot map ${size} elements from offset ${offset}: there are ${Math.floor(available)}`,
      );
    }
    const { parts, byteSize } = this.codec;
    this.#data = memory instanceof DeviceSpan
      ? memory.subarray(offset * parts, (offset + size) * parts)
      : this.codec.view(memory.buffer, memory.byteOffset + offset * byteSize, size);
    this.#size = size;
    return this;
  }

  /** Covers `size` elements at a raw address. The caller keeps that memory valid. */
  mapToPointer(pointer: Deno.PointerValue, size: number, location: Location = "host"): this {
    const isOnHost = checkLocation(location) === "host";
    if (checkSize(size) === 0) {
      return isOnHost ? this.mapTo(new ArrayBuffer(0)) : this.#mapToDevice(0, 0);
    }
    const alignment = this.codec.Items.BYTES_PER_ELEMENT;
    if (typeof pointer !== "object" || pointer === null || addressOf(pointer) % alignment !== 0) {
      throw unexpected(`a pointer that is aligned to ${alignment} bytes`, pointer);
    }
    if (!isOnHost) return this.#mapToDevice(addressOf(pointer), size);
    return this.mapTo(Deno.UnsafePointerView.getArrayBuffer(pointer, size * this.codec.byteSize));
  }

  /** Copies `source`, which must have the same size, from either location into the mapped memory. */
  assign(source: ElementSource): this {
    const from = transferStruct(source, this.codec);
    check(native.lacuna_map_copy(this[NATIVE]().pointer, from.pointer));
    return this;
  }

  /** Sets every element to `value`. */
  override fill(value: Scalar): this;
  /** The same, in the form that an array has. `size` must be the map's own. */
  override fill(size: number, value: Scalar): this;
  override fill(first: Scalar, second?: Scalar): this {
    if (second === undefined) return super.fill(first);
    if (checkSize(first) === this.size) return super.fill(second);
    throw failure("badLength", `Cannot fill ${first} elements: the map has ${this.size}`);
  }

  /** Another map of the same memory. */
  clone(): DataMap<D> {
    return new DataMap<D>(this);
  }

  /** Lets go of the memory, which stays with its owner. */
  override dispose(): void {
    this.#data = undefined;
    this.#size = 0;
  }

  #mapToDevice(address: number, size: number): this {
    return this.mapTo({
      dtype: this.dtype,
      [CONTIGUOUS]: () => DeviceSpan.of(this.codec, address, size),
    });
  }
}

function mapOfStruct<D extends DType>(struct: ArrayData<D>): DataMap<D> {
  const { data, pointer, size, dtype, location = "host" } = struct;
  if (location === "host" && data !== undefined) {
    // A struct inside a struct could lead back to itself.
    if (isArrayData(data)) throw unexpected("a typed array as data", data);
    return new DataMap(data, { size: checkSize(size), dtype });
  }
  return DataMap.fromPointer(pointer, size, { dtype, location });
}

function memoryOf<D extends DType>(
  target: MapTarget<D>,
  codec: Codec<D>,
): ArrayBufferView | DeviceSpan {
  if (target instanceof ArrayBuffer || target instanceof SharedArrayBuffer) {
    if ((target as ArrayBuffer).detached) throw staleFailure("buffer");
    return new Uint8Array(target);
  }
  const data = contiguousMemory(target);
  if (data === undefined) {
    throw unexpected("a buffer, a typed array or a contiguous container to map", target);
  }
  if (data instanceof DeviceSpan ? data.Items === codec.Items : data instanceof codec.Items) {
    return data;
  }
  throw failure("dtypeMismatch", `Cannot map memory of ${dtypeOf(target)} as ${codec.dtype}`);
}
