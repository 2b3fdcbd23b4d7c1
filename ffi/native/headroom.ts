// The memory that is left. Running out ends the process, whether in the system or in V8's heap.
import { failure } from "./errors.ts";
import { native } from "./library.ts";

/** V8 ends the process when an array grows past about 112.8 million elements. */
const LONGEST_LIST = 112_000_000;
/** Less than this is not worth a look at the system. */
const CHECK_INTERVAL = 2 ** 24;

const answer = new BigUint64Array(1);
let uncheckedBytes = 0;

/** Whether the process can take `bytes` more, if need be after its garbage has gone. */
export function hasRoomFor(bytes: number): boolean {
  if ((uncheckedBytes += bytes) < CHECK_INTERVAL) return true;
  uncheckedBytes = 0;
  return bytes < 2 ** 53 && orAfterCollecting(() => {
    native.lacuna_memory_available(answer, BigInt(Math.ceil(bytes)));
    return bytes <= answer[0];
  });
}

function orAfterCollecting(fits: () => boolean): boolean {
  if (fits()) return true;
  try {
    // V8 collects all that it can before it gives up on a buffer.
    void new ArrayBuffer(2 ** 52);
  } catch {
    // No machine has that much.
  }
  return fits();
}

/** Refuses a JavaScript array that V8 could not hold. `bytesEach` includes what an item points to. */
export function checkListFits(length: number, bytesEach: number = 16): number {
  const bytes = length * bytesEach;
  if (bytes < CHECK_INTERVAL) return length;
  const { getHeapStatistics } = process.getBuiltinModule("node:v8");
  if (
    length <= LONGEST_LIST && hasRoomFor(bytes) &&
    orAfterCollecting(() => bytes < 0.9 * getHeapStatistics().total_available_size)
  ) return length;
  throw failure("outOfMemory", `A JavaScript array of ${length} items does not fit in memory`);
}

/** `Array.from`, for an iterable that may be too long or endless. */
export function listOf<T>(items: Iterable<T>): T[] {
  const { length, size = length } = items as { length?: unknown; size?: unknown };
  if (typeof size === "number" && size > 0) checkListFits(size, 8);
  if (Array.isArray(items)) return Array.from(items);
  const list: T[] = [];
  for (const item of items) {
    if (list.push(item) % 1e6 === 0) checkListFits(list.length + 1, 12);
  }
  return list;
}
