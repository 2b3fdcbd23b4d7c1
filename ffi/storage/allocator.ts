// The allocator of every native array that TypeScript holds. It gets its blocks from JavaScript.
//
// Deno keeps two descriptors for good if a Worker ends with a callback open, and a Worker that is
// terminated gets no chance to close one. So a Worker has a callback only during a call that needs it.
import { AllocatorStruct, HandoverStruct } from "../native/bindings.ts";
import { check } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { addressOf } from "../native/struct.ts";

/** Where the blocks of one call come from. */
export interface BlockSupply {
  /** The address of a new block, or 0 when there is no room. It does not throw. */
  allocate(bytes: number): number;
  release(address: number): void;
}

const handover = new HandoverStruct();
const allocator = new AllocatorStruct();
// Arrays know the allocator only by its address, so something must keep it from the collector.
handover.holds = allocator;
check(native.lacuna_internal_handover_allocator(allocator.pointer, handover.pointer));

/** The address of the C struct. It serves only inside the two functions below. */
export const ALLOCATOR: number = addressOf(allocator.pointer);

/** The call in progress. Holding its closure keeps the operands alive while we allocate. */
let active: { readonly supply: BlockSupply; readonly call: () => number } | undefined;

const SIGNATURE = { parameters: ["u64", "u64"], result: "u64" } as const;

function serve(bytes: number | bigint, released: number | bigint): bigint {
  if (!released) return BigInt(active!.supply.allocate(Number(bytes)));
  active!.supply.release(Number(released));
  return 0n;
}

/** The main thread ends with the process, so it can keep its callback. */
const lasting = "Window" in globalThis ? new Deno.UnsafeCallback(SIGNATURE, serve) : undefined;

/** Makes a native call that may take and give up any number of blocks, and returns its status. */
export function callWithBlocks(supply: BlockSupply, call: () => number): number {
  const callback = lasting ?? new Deno.UnsafeCallback(SIGNATURE, serve);
  try {
    active = { supply, call };
    handover.callback = addressOf(callback.pointer);
    return call();
  } finally {
    active = undefined;
    handover.callback = 0;
    if (callback !== lasting) callback.close();
  }
}

/**
 * The same without a callback, for a call that takes at most one host block and gives up at most one.
 * A call that needs the block stops before it changes anything, and is then made a second time.
 */
export function callWithOneBlock(supply: BlockSupply, call: () => number): number {
  handover.wantedBytes = handover.released = 0;
  handover.mayAsk = 1;
  let status: number;
  try {
    status = call();
  } finally {
    handover.mayAsk = 0;
  }
  if (handover.wantedBytes > 0) {
    handover.offered = supply.allocate(handover.wantedBytes);
    status = call();
    if (handover.offered !== 0) supply.release(handover.offered);
    handover.offered = 0;
  }
  if (handover.released !== 0) supply.release(handover.released);
  return status;
}
