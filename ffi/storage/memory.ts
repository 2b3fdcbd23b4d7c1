// Elements in either location: a typed array on the host, or a span of device memory.
import { checkChoice, hasLostMemory } from "../native/arguments.ts";
import { check, failure } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { addressOf } from "../native/struct.ts";
import type { Codec, DType, Location, TypedArrayOf } from "./dtype.ts";

/** @internal */
export type Memory<D extends DType> = TypedArrayOf<D> | DeviceSpan;

function pointerAt(address: number): Deno.PointerValue {
  return Deno.UnsafePointer.create(BigInt(address));
}

/** A safety net only: no finalizer runs inside a synchronous loop. */
const forgotten = new FinalizationRegistry((address: number) =>
  native.lacuna_device_free(pointerAt(address))
);

/** One allocation on a device. The spans over it keep it alive. */
export class DeviceBlock {
  readonly address: number;
  #length: number;

  /** At least one byte, uninitialised. */
  constructor(bytes: number) {
    const out = new BigUint64Array(1);
    check(native.lacuna_device_allocate(out, BigInt(bytes)));
    this.address = Number(out[0]);
    this.#length = bytes;
    forgotten.register(this, this.address, this);
  }

  /** In bytes, and 0 once it is gone. */
  get length(): number {
    return this.#length;
  }

  /** Makes the memory someone else's to free. */
  eject(): Deno.PointerValue {
    forgotten.unregister(this);
    this.#length = 0;
    return pointerAt(this.address);
  }

  /** It cannot throw: a device that has failed gives its memory back when the process ends. */
  free(): void {
    if (this.#length > 0) native.lacuna_device_free(this.eject());
  }
}

/** What a typed array is on the host: it counts slots, and becomes empty when its block is freed. */
export class DeviceSpan {
  readonly #length: number;

  /** Without a block, the memory is someone else's to keep valid. */
  constructor(
    readonly Items: Codec<DType>["Items"],
    readonly address: number,
    length: number,
    readonly block?: DeviceBlock,
  ) {
    this.#length = length;
  }

  static of(codec: Codec<DType>, address: number, size: number, block?: DeviceBlock): DeviceSpan {
    return new DeviceSpan(codec.Items, address, size * codec.parts, block);
  }

  get isFreed(): boolean {
    return this.block?.length === 0;
  }

  get length(): number {
    return this.isFreed ? 0 : this.#length;
  }

  get byteLength(): number {
    return this.length * this.Items.BYTES_PER_ELEMENT;
  }

  /** The bounds have been checked. */
  subarray(start: number, end: number): DeviceSpan {
    const address = this.address + start * this.Items.BYTES_PER_ELEMENT;
    return new DeviceSpan(this.Items, address, end - start, this.block);
  }
}

export function checkLocation(location: Location): Location {
  return checkChoice(location, ["host", "device"], "the location");
}

export function locationOf(memory: Memory<DType>): Location {
  return memory instanceof DeviceSpan ? "device" : "host";
}

/** Where a copy of `source` goes by default. */
export function defaultLocation(source: unknown): Location {
  return (source as { location?: unknown } | null)?.location === "device" ? "device" : "host";
}

export function emptyMemory<D extends DType>(codec: Codec<D>, location: Location): Memory<D> {
  return location === "host" ? codec.allocate(0) : DeviceSpan.of(codec, 0, 0);
}

export function isFreed(memory: Memory<DType>): boolean {
  return memory instanceof DeviceSpan ? memory.isFreed : hasLostMemory(memory);
}

/** The address of the first element; null when there is none. */
export function pointerTo(memory: ArrayBufferView | DeviceSpan): Deno.PointerValue {
  if (memory.byteLength === 0) return null;
  if (memory instanceof DeviceSpan) return pointerAt(memory.address);
  return Deno.UnsafePointer.of(memory as ArrayBufferView<ArrayBuffer>);
}

export function addressIn(memory: ArrayBufferView | DeviceSpan): number {
  return addressOf(pointerTo(memory));
}

/** For code that reads or writes the elements itself. */
export function onHost<Items>(memory: Items | DeviceSpan): Items {
  if (memory instanceof DeviceSpan) throw unreachableElements();
  return memory;
}

export function unreachableElements(): Error {
  return failure(
    "locationMismatch",
    `The elements are on the device, and this has no device version; copy them with to("host")`,
  );
}

export function noDeviceVersion(what: string): Error {
  return failure(
    "locationMismatch",
    `${what} has no device version; copy the operands to the host first`,
  );
}

/** The location of two operands, where undefined fits both. */
export function sharedLocation<Given extends Location | undefined>(
  first: Given,
  second: Given,
): Given {
  if (first === second || first === undefined || second === undefined) return first ?? second;
  throw failure(
    "locationMismatch",
    `Expected operands in one location, found ${first} and ${second}`,
  );
}
