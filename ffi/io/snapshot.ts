// A reader gives the event loop turns, in which the caller may edit, shrink or transfer a buffer that
// it handed over. So the reader copies the bytes before its first pause.
import { hasLostMemory, unexpected } from "../native/arguments.ts";
import { AlignedArray } from "../storage/aligned_array.ts";

/** Each part is freed once it has been read, so the copy shrinks as the result grows. */
const PART_BYTES = 16 << 20;
const SMALL_BYTES = 1 << 20;

/** The bytes as they are now. A part is emptied when the next one is asked for. */
export function snapshotOf(bytes: Uint8Array): Iterable<Uint8Array> {
  if (hasLostMemory(bytes)) throw unexpected("bytes to read", bytes);
  if (bytes.length <= SMALL_BYTES) return [new Uint8Array(bytes)];
  const parts: AlignedArray<"u8">[] = [];
  for (let at = 0; at < bytes.length; at += PART_BYTES) {
    parts.push(AlignedArray.from(bytes.subarray(at, at + PART_BYTES), { dtype: "u8" }));
  }
  return inOrder(parts);
}

function* inOrder(parts: AlignedArray<"u8">[]): Generator<Uint8Array> {
  for (const next of parts) {
    using part = next;
    yield part.data;
  }
}
