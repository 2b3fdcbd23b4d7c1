// Native arrays take their blocks from ArrayBuffers, so the garbage collector sees their size and
// can reclaim them in the middle of a synchronous loop. Device blocks come through the same allocator,
// so that their container knows of each.
import { type ArrayStruct, LocationCode } from "../native/bindings.ts";
import { check, failure } from "../native/errors.ts";
import { hasRoomFor } from "../native/headroom.ts";
import { ALLOCATOR, type BlockSupply, callWithBlocks, callWithOneBlock } from "./allocator.ts";
import type { Codec, DType, Location, TypedArrayOf } from "./dtype.ts";
import { addressIn, DeviceBlock, DeviceSpan, emptyMemory, type Memory, onHost } from "./memory.ts";
import { freeBuffer, takeSpare } from "./spare_block.ts";

type Block = Uint8Array<ArrayBuffer> | DeviceBlock;

function freshBlock(bytes: number): Uint8Array<ArrayBuffer> | undefined {
  if (!hasRoomFor(bytes)) return undefined;
  advanceCollector(bytes);
  return new Uint8Array(new ArrayBuffer(bytes));
}

const litter: { latest?: unknown } = {};

/**
 * V8 starts a collection when buffers pile up, but steps it only as its own heap grows, which a loop
 * over large arrays hardly makes it do. Some short-lived litter keeps the collection moving.
 */
function advanceCollector(bytes: number): void {
  for (let count = Math.min(bytes / 2 ** 20, 256); count >= 1; count--) {
    litter.latest = new Array(1024);
  }
}

/** The blocks of one container's native arrays. */
export class Blocks implements BlockSupply {
  readonly #blocks = new Map<number, Block>();
  #isDisposed = false;

  constructor(readonly location: Location = "host") {}

  /** For the `allocator` field of an array that is only changed inside {@linkcode run}. */
  static get allocator(): number {
    return ALLOCATOR;
  }

  get byteLength(): number {
    return this.#blocks.values().reduce((sum, block) => sum + block.length, 0);
  }

  get isDisposed(): boolean {
    return this.#isDisposed;
  }

  /** Lets an empty array, or the result that it is the `values` of, take its blocks from here. */
  adopt(array: ArrayStruct): void {
    array.allocator = Blocks.allocator;
    array.location = LocationCode[this.location];
  }

  /** Makes a native call that may allocate or release this container's blocks. */
  run(call: () => number): void {
    check(callWithBlocks(this, call));
  }

  /** A quicker `run`, for a call that at most replaces one array's block, and can be repeated. */
  reallocate(call: () => number): void {
    check((this.location === "host" ? callWithOneBlock : callWithBlocks)(this, call));
  }

  allocate(bytes: number): number {
    try {
      const block = this.location === "device"
        ? new DeviceBlock(bytes)
        : takeSpare(bytes) ?? freshBlock(bytes);
      if (block === undefined) return 0;
      const address = block instanceof DeviceBlock ? block.address : addressIn(block);
      this.#blocks.set(address, block);
      return address;
    } catch {
      return 0; // The native side reports it.
    }
  }

  release(address: number): void {
    const block = this.#blocks.get(address)!;
    this.#blocks.delete(address);
    if (block instanceof DeviceBlock) block.free();
    else if (block.length > 0) freeBuffer(block.buffer);
  }

  /** The first `size` elements of a native array. */
  memory<D extends DType>(array: ArrayStruct, codec: Codec<D>, size = array.size): Memory<D> {
    const block = this.#blocks.get(array.block);
    if (block === undefined) return emptyMemory(codec, this.location);
    if (block instanceof DeviceBlock) return DeviceSpan.of(codec, array.data, size, block);
    return codec.view(block.buffer, array.data - array.block, size);
  }

  /** The elements of a native array on the host. */
  view<D extends DType>(array: ArrayStruct, codec: Codec<D>): TypedArrayOf<D> {
    return onHost(this.memory(array, codec));
  }

  /** A user can take a block away too, by transferring the buffer of a view. */
  checkLive(owner: string): void {
    if (this.#isDisposed) throw staleFailure(owner, true);
    for (const block of this.#blocks.values()) if (block.length === 0) throw staleFailure(owner);
  }

  dispose(): void {
    for (const address of this.#blocks.keys()) this.release(address);
    this.#isDisposed = true;
  }
}

export function staleFailure(owner: string, isDisposed: boolean = false): Error {
  return failure(
    "staleObject",
    isDisposed
      ? `The ${owner} has been disposed`
      : `The ${owner}'s memory is gone: its owner was disposed or reallocated, ` +
        `or its buffer was transferred or shrunk`,
  );
}
