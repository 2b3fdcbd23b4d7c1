import {
  checkIndex,
  hasLostMemory,
  isIterable,
  isPlainObject,
  unexpected,
} from "../native/arguments.ts";
import { DataMapStruct, DTypeCode, LocationCode } from "../native/bindings.ts";
import { check, failure } from "../native/errors.ts";
import { listOf } from "../native/headroom.ts";
import { native } from "../native/library.ts";
import { NATIVE } from "../native/struct.ts";
import {
  type Codec,
  codecOf,
  type DType,
  dtypeOf,
  type ElementOf,
  type Location,
  type Scalar,
  type TypedArrayOf,
} from "./dtype.ts";
import { formatList, inspectLive } from "./inspect.ts";
import { type JsonElement, jsonOfElements } from "./json.ts";
import {
  addressIn,
  locationOf,
  type Memory,
  onHost,
  pointerTo,
  unreachableElements,
} from "./memory.ts";

/** Anything that gives elements in order: a container, a typed array or any iterable. */
export type ElementSource = Iterable<Scalar>;

/**
 * An array or a map in compact form, for other libraries. Changing it leaves the container as is.
 * It also describes one column, so dense containers take it too.
 */
export interface ArrayData<D extends DType> {
  /** The container's own memory. On the device, there is only `pointer`. */
  readonly data: TypedArrayOf<D>;
  /** The address of `data`; null when there are no elements. */
  readonly pointer: Deno.PointerValue;
  /** The number of elements. */
  readonly size: number;
  /** The same as `size`. */
  readonly rows: number;
  /** Always 1. */
  readonly cols: number;
  /** The type of the elements. */
  readonly dtype: D;
  /** Where the elements live. */
  readonly location: Location;
}

export function isArrayData(value: unknown): value is ArrayData<DType> {
  return isPlainObject(value) && "size" in (value as object) &&
    ("data" in (value as object) || "pointer" in (value as object));
}

interface Grid {
  readonly size: number;
  readonly rows: number;
  values(): Iterable<Scalar>;
}

/** The key of the method by which a container shows its elements, when they are contiguous. */
export const CONTIGUOUS: unique symbol = Symbol("contiguous elements");

/** What an `AlignedArray` and a `DataMap` share: a run of elements of one dtype. */
export abstract class Elements<D extends DType> implements Iterable<ElementOf<D>>, Disposable {
  /** The elements, after checking that they are still there. */
  abstract [CONTIGUOUS](): Memory<D>;
  /** Where the elements live. */
  abstract get location(): Location;
  /** The number of elements. */
  abstract get size(): number;
  /** Gives up the memory. Any later use throws, and a second call does nothing. */
  abstract dispose(): void;

  /** @internal */
  protected constructor(protected readonly codec: Codec<D>) {}

  /** The type of the elements. */
  get dtype(): D {
    return this.codec.dtype;
  }

  /** The elements themselves, on the host. It becomes empty when their memory is freed. */
  get data(): TypedArrayOf<D> {
    return onHost(this[CONTIGUOUS]());
  }

  /** Whether there are no elements. */
  get isEmpty(): boolean {
    return this.size === 0;
  }

  /** The address of the first element, for other native code; null when there is none. */
  get pointer(): Deno.PointerValue {
    return pointerTo(this[CONTIGUOUS]());
  }

  /** The element at `index`. */
  get(index: number): ElementOf<D> {
    return this.codec.read(this.data, checkIndex(index, this.size));
  }

  /** Replaces the element at `index`. */
  set(index: number, value: Scalar): void {
    this.codec.write(this.data, checkIndex(index, this.size), value);
  }

  /** Sets every element to `value`. */
  fill(value: Scalar): this {
    const element = pointerTo(this.codec.encode(value));
    check(native.lacuna_map_fill(this[NATIVE]().pointer, element));
    return this;
  }

  /** A copy as a plain array, from either location. */
  toArray(): ElementOf<D>[] {
    if (this.location === "host") return this.codec.list(this.data, this.size);
    const { codec, size } = this;
    const copy = codec.allocate(size);
    check(native.lacuna_map_copy(mapStruct(copy, codec).pointer, this[NATIVE]().pointer));
    return codec.list(copy, size);
  }

  /** What `JSON.stringify` writes: the list of elements, which `from` takes back. */
  toJSON(): JsonElement[] {
    return jsonOfElements(this.toArray());
  }

  /** The compact form: memory and size. `AlignedArray.from` copies it, and a `DataMap` shares it. */
  matrixData(): ArrayData<D> {
    const { pointer, size, dtype, location } = this;
    const rest = { pointer, size, rows: size, cols: 1, dtype, location };
    return (location === "host" ? { data: this.data, ...rest } : rest) as ArrayData<D>;
  }

  /** The elements in order. */
  *[Symbol.iterator](): Generator<ElementOf<D>, undefined> {
    for (let at = 0; at < this.data.length / this.codec.parts; at++) yield this.get(at);
  }

  /** The same as `dispose`, for `using`. */
  [Symbol.dispose](): void {
    this.dispose();
  }

  /** @internal */
  [Symbol.for("Deno.customInspect")](): string {
    return inspectLive(this.constructor.name, () => {
      const memory = this[CONTIGUOUS]();
      if (this.location === "device") return `${this.dtype} (${this.size}) on the device`;
      const data = onHost(memory);
      return `${this.dtype} (${this.size}) ${
        formatList(this.size, (at) => this.codec.read(data, at))
      }`;
    });
  }

  /** @internal */
  [NATIVE](): DataMapStruct {
    return mapStruct(this[CONTIGUOUS](), this.codec);
  }
}

export function mapStruct<D extends DType>(data: Memory<D>, codec: Codec<D>): DataMapStruct {
  const map = new DataMapStruct();
  map.data = addressIn(data);
  map.location = LocationCode[locationOf(data)];
  map.size = data.length / codec.parts;
  map.dtype = DTypeCode[codec.dtype];
  map.holds = data;
  return map;
}

/** The memory of a typed array or a contiguous container; undefined for anything else. */
export function contiguousMemory(source: unknown): Memory<DType> | undefined {
  if (dtypeOf(source) === undefined) return undefined;
  if (!ArrayBuffer.isView(source)) {
    return (source as Partial<Elements<DType>>)[CONTIGUOUS]?.();
  }
  if (hasLostMemory(source)) {
    throw failure("staleObject", "The typed array's memory has been freed or transferred");
  }
  return source as TypedArrayOf<DType>;
}

/** `contiguousMemory`, which must be on the host. */
export function contiguousData(source: unknown): TypedArrayOf<DType> | undefined {
  return onHost(contiguousMemory(source));
}

/** `transferStruct`, for a source that must be on the host. */
export function sourceStruct<D extends DType>(
  source: ElementSource,
  codec: Codec<D>,
): DataMapStruct {
  const map = transferStruct(source, codec);
  if (map.location === LocationCode.host) return map;
  throw unreachableElements();
}

/**
 * `source` as the input of a native copy into `codec`'s dtype. Reading an iterable runs the user's
 * code, so callers do this before they check their own memory.
 */
export function transferStruct<D extends DType>(
  source: ElementSource,
  codec: Codec<D>,
): DataMapStruct {
  const data = contiguousMemory(source);
  const map = data && mapStruct(data, codecOf(dtypeOf(source)!));
  // A matrix's memory may have padding, and its iterator gives rows.
  const { size: count = map?.size, rows, values } = (source ?? {}) as Partial<Grid>;
  if (map !== undefined && map.size === count) return map;
  if (!isIterable(source)) throw unexpected("an array, a container or another iterable", source);
  const items: Scalar[] = Array.isArray(source)
    ? source
    : listOf(rows !== undefined && typeof values === "function" ? values.call(source) : source);
  const size = items.length;
  const encoded = codec.allocate(size);
  for (let at = 0; at < size; at++) codec.write(encoded, at, items[at]);
  return mapStruct(encoded, codec);
}
