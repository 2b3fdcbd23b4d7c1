// A loop that makes and disposes one large result spends as long on fresh pages as on filling them.
// So once a size recurs, a disposed block of that size waits for the next turn of the loop.
import { check } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { runtimeInfo } from "../native/runtime.ts";
import { codecOf } from "./dtype.ts";
import { mapStruct } from "./elements.ts";
import { pointerTo } from "./memory.ts";

/** Below this, the C library's allocator reuses memory itself. */
const SMALLEST = 32 << 20;
/** No more than this share of the memory is held back. */
const LARGEST_SHARE = 1 / 32;
const ZERO = new Uint8Array(new ArrayBuffer(1));

let spare: ArrayBuffer | undefined;
/** Of the last large block that was freed, and of one that was asked for again after that. */
let [freedBytes, recurringBytes] = [0, 0];

/** Detaches the buffer, which empties every view of it. Its memory goes by the end of this task. */
export function freeBuffer(buffer: ArrayBuffer): void {
  const bytes = buffer.byteLength;
  if (bytes < SMALLEST) return void buffer.transfer(0);
  if (freedBytes === 0) queueMicrotask(forget);
  freedBytes = bytes;
  dropSpare();
  const waits = bytes === recurringBytes && bytes <= LARGEST_SHARE * runtimeInfo().memoryBytes;
  if (waits) spare = buffer.transfer();
  else buffer.transfer(0);
}

/** The waiting block, zeroed, if it has this size. A large block of any other size frees it. */
export function takeSpare(bytes: number): Uint8Array<ArrayBuffer> | undefined {
  if (bytes < SMALLEST) return undefined;
  recurringBytes = bytes === freedBytes ? bytes : 0;
  if (spare?.byteLength !== bytes) return dropSpare();
  const block = new Uint8Array(spare);
  spare = undefined;
  check(native.lacuna_map_fill(mapStruct(block, codecOf("u8")).pointer, pointerTo(ZERO)));
  return block;
}

function dropSpare(): undefined {
  spare?.transfer(0);
  spare = undefined;
}

function forget(): void {
  dropSpare();
  freedBytes = recurringBytes = 0;
}
