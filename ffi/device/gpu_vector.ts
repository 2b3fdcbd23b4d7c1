import { checkOptions, checkSize, unexpected } from "../native/arguments.ts";
import { check, failure } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { AlignedArray } from "../storage/aligned_array.ts";
import { staleFailure } from "../storage/blocks.ts";
import { DataMap, type MapRange, type MapTarget } from "../storage/data_map.ts";
import {
  type Codec,
  codecOf,
  defaultDType,
  type DType,
  type DTypeOf,
  DTYPES,
  type Location,
  type TypedArrayOf,
} from "../storage/dtype.ts";
import {
  CONTIGUOUS,
  contiguousMemory,
  type ElementSource,
  mapStruct,
  transferStruct,
} from "../storage/elements.ts";
import { inspectLive } from "../storage/inspect.ts";
import { type JsonElement, jsonOfElements } from "../storage/json.ts";
import { DeviceBlock, DeviceSpan, pointerTo } from "../storage/memory.ts";

/** How to make a {@linkcode GpuVector}. */
export interface GpuVectorOptions<D extends DType> {
  /** The type of the elements. The default is the source's own, or else `"f64"`. */
  readonly dtype?: D;
}

/**
 * Exactly as much device memory as its elements take, with no element access and no copy. It suits
 * other CUDA code, which takes its `pointer`; `Vector.map` and `Matrix.map` compute on it in place.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { GpuVector, listDevices, sum, Vector } from "lacuna";
 *
 * if (listDevices().length > 0) {
 *   using v = GpuVector.from([1, 2, 3], { dtype: "f32" });
 *   assertEquals(sum(Vector.map(v)), 6);
 *   assertEquals(v.unload(), Float32Array.of(1, 2, 3));
 * }
 * ```
 */
export class GpuVector<D extends DType = "f64"> implements Disposable {
  readonly #codec: Codec<D>;
  /** Undefined once disposed. */
  #span: DeviceSpan | undefined;

  /** Room for `size` elements, or for the product of two sizes. Their values are undefined. */
  constructor(size: number | readonly [number, number] = 0, options: GpuVectorOptions<D> = {}) {
    this.#codec = codecOf(checkOptions(options).dtype ?? "f64" as D);
    this.#span = this.#allocate(countOf(size));
  }

  /** A vector loaded with `source`, or with the part of it that the options say. */
  static from<Source extends ElementSource, D extends DType = DTypeOf<Source>>(
    source: Source,
    options: GpuVectorOptions<D> & LoadRange = {},
  ): GpuVector<D> {
    const { dtype = defaultDType<D>(source, DTYPES) } = checkOptions(options);
    return new GpuVector(0, { dtype }).load(source, options);
  }

  /** The number of elements. */
  get size(): number {
    return (this.#span?.length ?? 0) / this.#codec.parts;
  }

  /** Whether there are no elements. */
  get isEmpty(): boolean {
    return this.size === 0;
  }

  /** The type of the elements. */
  get dtype(): D {
    return this.#codec.dtype;
  }

  /** Always `"device"`. */
  get location(): Location {
    return "device";
  }

  /** The device address of the first element; null when there is none. */
  get pointer(): Deno.PointerValue {
    return pointerTo(this[CONTIGUOUS]());
  }

  /** **Discards** the contents, and allocates anew. */
  resize(size: number | readonly [number, number]): this {
    this[CONTIGUOUS]();
    return this.#replace(this.#allocate(countOf(size)));
  }

  /** Frees the memory, and leaves an empty vector that can be used again. */
  clear(): this {
    return this.resize(0);
  }

  /** Copies and converts `source`. When the size stays the same, so does the allocation. */
  load(source: ElementSource, range: LoadRange = {}): this {
    const { offset = 0, size: wanted } = checkOptions(range);
    const from = transferStruct(source, this.#codec);
    const size = wanted === undefined ? from.size - checkSize(offset, "offset") : countOf(wanted);
    checkPart(checkSize(offset, "offset"), size, from.size, "load");
    from.data += offset * (from.holds as ArrayBufferView).byteLength / (from.size || 1);
    from.size = size;
    const old = this[CONTIGUOUS]();
    const span = size === this.size ? old : this.#allocate(size);
    try {
      if (size > 0) {
        check(native.lacuna_map_copy(mapStruct(span, this.#codec).pointer, from.pointer));
      }
    } catch (error) {
      if (span !== old) span.block?.free();
      throw error;
    }
    return span === old ? this : this.#replace(span);
  }

  /** A host copy of the first `count` elements, or of all. */
  unload(count?: number): TypedArrayOf<D>;
  /** Copies and converts them into `target`. An `AlignedArray` is resized; anything else must have room. */
  unload<Target extends MapTarget<DType>>(target: Target, count?: number): Target;
  unload(first?: number | MapTarget<DType>, second?: number): unknown {
    const [target, count = this.size] = typeof first === "object"
      ? [first, second]
      : [undefined, first];
    checkPart(0, checkSize(count, "count"), this.size, "unload");
    const part = new DataMap<D>(this, { size: count });
    if (target instanceof AlignedArray) return count === 0 ? target.clear() : target.assign(part);
    const out = target === undefined ? this.#codec.allocate(count) : target;
    const dtype = target !== undefined && contiguousMemory(target) ? undefined : this.dtype;
    const room = new DataMap(out, { size: count, dtype });
    if (count > 0) room.assign(part);
    return out;
  }

  /** What `JSON.stringify` writes: the list of elements, which `from` takes back. */
  toJSON(): JsonElement[] {
    return jsonOfElements(this.#codec.list(this.unload(), this.size));
  }

  /** Gives the memory away, and leaves this vector empty. `freeDeviceMemory` or `cuMemFree` frees it. */
  eject(): Deno.PointerValue {
    const pointer = this[CONTIGUOUS]().block?.eject() ?? null;
    this.clear();
    return pointer;
  }

  /** Hands the memory to a new vector, and leaves this one empty. */
  move(): GpuVector<D> {
    return new GpuVector(0, { dtype: this.dtype }).swap(this);
  }

  /** Exchanges memory with `other`. Maps follow the memory. */
  swap(other: GpuVector<D>): this {
    if (!(other instanceof GpuVector)) throw unexpected("a GpuVector", other);
    if (other.dtype !== this.dtype) {
      throw failure("dtypeMismatch", `Cannot swap vectors of ${this.dtype} and ${other.dtype}`);
    }
    [this.#span, other.#span] = [other[CONTIGUOUS](), this[CONTIGUOUS]()];
    return this;
  }

  /** Frees the memory. Any later use throws, and a second call does nothing. */
  dispose(): void {
    this.#replace(undefined);
  }

  /** The same as `dispose`, for `using`. */
  [Symbol.dispose](): void {
    this.dispose();
  }

  /** @internal */
  [Symbol.for("Deno.customInspect")](): string {
    return inspectLive("GpuVector", () => {
      this[CONTIGUOUS]();
      return `${this.dtype} (${this.size})`;
    });
  }

  /** @internal */
  [CONTIGUOUS](): DeviceSpan {
    if (this.#span !== undefined) return this.#span;
    throw staleFailure("GpuVector", true);
  }

  #allocate(size: number): DeviceSpan {
    const bytes = checkSize(size * this.#codec.byteSize, "size in bytes");
    const block = size === 0 ? undefined : new DeviceBlock(bytes);
    return DeviceSpan.of(this.#codec, block?.address ?? 0, size, block);
  }

  #replace(span: DeviceSpan | undefined): this {
    this.#span?.block?.free();
    this.#span = span;
    return this;
  }
}

/** The part of a source to load. */
export interface LoadRange extends Omit<MapRange, "size"> {
  /** The number of elements, or two numbers to multiply. The default is all the rest. */
  readonly size?: number | readonly [number, number];
}

function countOf(size: number | readonly [number, number]): number {
  if (!Array.isArray(size)) return checkSize(size);
  if (size.length !== 2) throw unexpected("a size or two sizes", size);
  return checkSize(checkSize(size[0]) * checkSize(size[1]), "product of the sizes");
}

function checkPart(offset: number, size: number, available: number, action: string): void {
  if (size >= 0 && offset + size <= available) return;
  throw failure(
    "badLength",
    `Cannot ${action} ${Math.max(0, size)} elements from offset ${offset}: there are ${available}`,
  );
}
