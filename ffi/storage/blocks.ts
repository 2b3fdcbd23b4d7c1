// Native arrays take their blocks from ArrayBuffers, so the garbage collector sees their size and
// can reclaim them in the middle of a synchronous loop. Device blocks come through the same callback,
// so that their container knows of each.
import { AllocatorStruct, type ArrayStruct, LocationCode } from "../native/bindings.ts";
import { check, failure } from "../native/errors.ts";
import { hasRoomFor } from "../native/headroom.ts";
import { addressOf } from "../native/struct.ts";
import type { Codec, DType, Location, TypedArrayOf } from "./dtype.ts";
import { DeviceBlock, DeviceSpan, emptyMemory, type Memory, onHost } from "./memory.ts";
import { freeBuffer, takeSpare } from "./spare_block.ts";

type Block = Uint8Array<ArrayBuffer> | DeviceBlock;

/** The call in progress. Holding its closure keeps the operands alive while we allocate. */
let active: { blocks: Map<number, Block>; location: Location; call: () => number } | undefined;

const allocate = new Deno.UnsafeCallback(
  { parameters: ["pointer", "u64"], result: "pointer" },
  (_context, bytes) => {
    try {
      if (active!.location === "device") {
        const block = new DeviceBlock(Number(bytes));
        active!.blocks.set(block.address, block);
        return Deno.UnsafePointer.create(BigInt(block.address));
      }
      const block = takeSpare(Number(bytes)) ?? freshBlock(Number(bytes));
      if (block === undefined) return null;
      const pointer = Deno.UnsafePointer.of(block);
      active!.blocks.set(addressOf(pointer), block);
      return pointer;
    } catch {
      return null; // The native side reports it.
    }
  },
);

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

const release = new Deno.UnsafeCallback(
  { parameters: ["pointer", "pointer"], result: "void" },
  (_context, pointer) => free(active!.blocks, addressOf(pointer)),
);

function free(blocks: Map<number, Block>, address: number): void {
  const block = blocks.get(address)!;
  blocks.delete(address);
  if (block instanceof DeviceBlock) block.free();
  else if (block.length > 0) freeBuffer(block.buffer);
}

const allocator = new AllocatorStruct();
allocator.allocate = addressOf(allocate.pointer);
allocator.release = addressOf(release.pointer);
allocator.holds = [allocate, release];

/** The blocks of one container's native arrays. */
export class Blocks {
  readonly #blocks = new Map<number, Block>();
  #isDisposed = false;

  constructor(readonly location: Location = "host") {}

  /** For the `allocator` field of an array that is only changed inside {@linkcode run}. */
  static get allocator(): number {
    return addressOf(allocator.pointer);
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
    active = { blocks: this.#blocks, location: this.location, call };
    try {
      check(call());
    } finally {
      active = undefined;
    }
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
    for (const address of this.#blocks.keys()) free(this.#blocks, address);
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
