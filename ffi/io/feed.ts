import { CHUNK_BYTES, type Chunks } from "./input.ts";

/** A parser leaves at most a line of 1 MiB, so a full buffer always makes progress. */
const BUFFER_BYTES = CHUNK_BYTES + (1 << 20) + 64;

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
  const buffer = new Uint8Array(BUFFER_BYTES);
  const taken = new BigUint64Array(1);
  let length = 0;
  for await (let chunk of chunks) {
    while (chunk.length > 0) {
      const part = chunk.subarray(0, buffer.length - length);
      buffer.set(part, length);
      length += part.length;
      chunk = chunk.subarray(part.length);
      if (length < CHUNK_BYTES) continue;
      parse(buffer, BigInt(length), 0, taken);
      buffer.copyWithin(0, Number(taken[0]), length);
      length -= Number(taken[0]);
    }
  }
  parse(buffer, BigInt(length), 1, taken);
}
