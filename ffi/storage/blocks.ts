// Native arrays take their blocks from ArrayBuffers, so the garbage collector sees their size and
// can reclaim them in the middle of a synchronous loop.
import { AllocatorStruct, type ArrayStruct } from "../native/bindings.ts";
import { check, failure } from "../native/errors.ts";
import { addressOf } from "../native/struct.ts";
import type { Codec, DType, TypedArrayOf } from "./dtype.ts";

/** The call in progress. Holding its closure keeps the operands alive while we allocate. */
let active: { blocks: Map<number, Uint8Array<ArrayBuffer>>; call: () => number } | undefined;

const allocate = new Deno.UnsafeCallback(
  { parameters: ["pointer", "u64"], result: "pointer" },
  (_context, bytes) => {
    try {
      advanceCollector(Number(bytes));
      const block = new Uint8Array(new ArrayBuffer(Number(bytes)));
      const pointer = Deno.UnsafePointer.of(block);
      active!.blocks.set(addressOf(pointer), block);
      return pointer;
    } catch {
      return null; // The native side reports it.
    }
  },
);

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

/** Detaching frees the memory at once, and empties every view of it. */
function free(blocks: Map<number, Uint8Array<ArrayBuffer>>, address: number): void {
  const block = blocks.get(address)!;
  blocks.delete(address);
  if (block.length > 0) block.buffer.transfer(0);
}

const allocator = new AllocatorStruct();
allocator.allocate = addressOf(allocate.pointer);
allocator.release = addressOf(release.pointer);
allocator.holds = [allocate, release];

/** The blocks of one container's native arrays. */
export class Blocks {
  readonly #blocks = new Map<number, Uint8Array<ArrayBuffer>>();
  #isDisposed = false;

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

  /** Makes a native call that may allocate or release this container's blocks. */
  run(call: () => number): void {
    active = { blocks: this.#blocks, call };
    try {
      check(call());
    } finally {
      active = undefined;
    }
  }

  /** The first `size` elements of a native array. */
  view<D extends DType>(array: ArrayStruct, codec: Codec<D>, size = array.size): TypedArrayOf<D> {
    const block = this.#blocks.get(array.block);
    return block ? codec.view(block.buffer, array.data - array.block, size) : codec.allocate(0);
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
