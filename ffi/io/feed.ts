import { CHUNK_BYTES, type Chunks } from "./input.ts";

/** A parser leaves at most a line of 1 MiB, so a full buffer always makes progress. */
const BUFFER_BYTES = CHUNK_BYTES + (1 << 20) + 64;

/** The parser is called once this much text waits. Tests lower it, to put a border anywhere. */
export const feeding = { leastBytes: CHUNK_BYTES };

/** Gathers chunks for a native parser, which stores how many bytes it took. */
export async function feedParser(
  chunks: Chunks,
  parse: (
    text: Uint8Array<ArrayBuffer>,
    length: bigint,
    isLast: number,
    taken: BigUint64Array<ArrayBuffer>,
  ) => void,
): Promise<void> {
  let buffer = new Uint8Array(64);
  const taken = new BigUint64Array(1);
  let length = 0;
  for await (let chunk of chunks) {
    // Clearing a full buffer would take longer than parsing a small file.
    if (length + chunk.length > buffer.length && buffer.length < BUFFER_BYTES) {
      const wanted = Math.max(length + chunk.length, 4 * buffer.length);
      buffer = new Uint8Array(buffer.buffer.transfer(wanted < CHUNK_BYTES ? wanted : BUFFER_BYTES));
    }
    while (chunk.length > 0) {
      const part = chunk.subarray(0, buffer.length - length);
      buffer.set(part, length);
      length += part.length;
      chunk = chunk.subarray(part.length);
      if (length < feeding.leastBytes) continue;
      parse(buffer, BigInt(length), 0, taken);
      buffer.copyWithin(0, Number(taken[0]), length);
      length -= Number(taken[0]);
    }
  }
  parse(buffer, BigInt(length), 1, taken);
}
