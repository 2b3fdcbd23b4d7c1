import { CHUNK_BYTES, type Chunks } from "./input.ts";

/** A parser leaves at most a line of 1 MiB, so a full buffer always makes progress. */
const BUFFER_BYTES = CHUNK_BYTES + (1 << 20) + 64;

/** Gathers chunks for a native parser, which returns how many bytes it took. */
export async function feedParser(
  chunks: Chunks,
  parse: (text: Uint8Array<ArrayBuffer>, length: number, isLast: boolean) => number,
): Promise<void> {
  const buffer = new Uint8Array(BUFFER_BYTES);
  let length = 0;
  for await (let chunk of chunks) {
    while (chunk.length > 0) {
      const part = chunk.subarray(0, buffer.length - length);
      buffer.set(part, length);
      length += part.length;
      chunk = chunk.subarray(part.length);
      if (length < CHUNK_BYTES) continue;
      const taken = parse(buffer, length, false);
      buffer.copyWithin(0, taken, length);
      length -= taken;
    }
  }
  parse(buffer, length, true);
}
