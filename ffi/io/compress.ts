// Gzip and deflate, a chunk at a time.
import { pieces } from "./input.ts";

export type Zlib = typeof import("node:zlib");

/** Not by `import()`: a writer that paused for it would let its caller change the data. */
export function loadZlib(): Zlib {
  return process.getBuiltinModule("node:zlib");
}

/** One gzip member (RFC 1952). */
export function* gzipped(chunks: Iterable<Uint8Array>): Generator<Uint8Array> {
  const zlib = loadZlib();
  const checksumAndLength = new Uint32Array(2);
  function* counted(): Generator<Uint8Array> {
    for (const chunk of pieces(chunks)) {
      checksumAndLength[0] = zlib.crc32(chunk, checksumAndLength[0]);
      checksumAndLength[1] += chunk.length;
      yield chunk;
    }
  }
  yield Uint8Array.of(0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 255);
  yield* deflated(counted(), zlib);
  yield new Uint8Array(checksumAndLength.buffer);
}

/** One deflate stream (RFC 1951). */
export function* deflated(
  chunks: Iterable<Uint8Array>,
  { constants, deflateRawSync }: Zlib,
): Generator<Uint8Array> {
  for (const chunk of chunks) yield deflateRawSync(chunk, { finishFlush: constants.Z_SYNC_FLUSH });
  yield deflateRawSync(new Uint8Array(0));
}
