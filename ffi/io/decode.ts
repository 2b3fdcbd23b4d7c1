// Undoes gzip and UTF-16, which show in the first bytes, so that parsers see only UTF-8.
import { parseFailure } from "../native/errors.ts";
import { foreignFormatOf, SIGNATURE_BYTES } from "./foreign_formats.ts";
import { CHUNK_BYTES, type Chunks, generatorOf } from "./input.ts";
import { gunzipped } from "./unpack.ts";

/** The second is that of an empty archive. */
export const ZIP_SIGNATURES: readonly number[][] = [[0x50, 0x4b, 3, 4], [0x50, 0x4b, 5, 6]];

export const NPY_SIGNATURE: readonly number[] = [0x93, 0x4e, 0x55, 0x4d, 0x50, 0x59];

export async function* decodeText(
  name: string,
  chunks: Chunks,
  { takesZip = false, depth = 0 }: { takesZip?: boolean; depth?: number } = {},
): AsyncGenerator<Uint8Array> {
  await using source = generatorOf(chunks);
  const { head, all } = await peek(source, SIGNATURE_BYTES);
  const isZip = ZIP_SIGNATURES.some((zip) => startsWith(head, zip));
  const foreign = foreignFormatOf(head) ?? (takesZip ? undefined : numpyFormatIn(head, isZip));
  if (foreign) throw parseFailure(name, 0, `This is ${foreign}`);
  if (isZip) return yield* all;
  // A server may compress a .gz again, but a file that unpacks to itself must not loop.
  if (startsWith(head, [0x1f, 0x8b]) && depth < 2) {
    const inner = gunzipped(name, all, takesZip);
    return yield* decodeText(name, inner, { takesZip, depth: depth + 1 });
  }
  const encoding = utf16Encoding(head);
  yield* encoding === undefined ? all : recode(encoding, all);
}

/** For the readers that take only text. */
function numpyFormatIn(head: readonly number[], isZip: boolean): string | undefined {
  const isArchive = isZip && String.fromCharCode(...head).includes(".npy");
  if (isArchive || startsWith(head, NPY_SIGNATURE)) {
    return "a NumPy file, but text is expected here";
  }
  return isZip ? "a zip archive; unpack it first" : undefined;
}

export function startsWith(head: ArrayLike<number>, signature: readonly number[]): boolean {
  return signature.every((byte, at) => head[at] === byte);
}

/** The first bytes, and the whole stream again. */
export async function peek(
  source: AsyncGenerator<Uint8Array>,
  length: number = 8,
): Promise<{ head: number[]; all: Chunks }> {
  const head: number[] = [];
  let rest: Uint8Array = new Uint8Array(0);
  while (head.length < length) {
    const { done, value } = await source.next();
    if (done) break;
    rest = value.subarray(length - head.length);
    head.push(...value.subarray(0, length - head.length));
  }
  async function* all(): AsyncGenerator<Uint8Array> {
    yield Uint8Array.from(head);
    yield rest;
    yield* source;
  }
  return { head, all: all() };
}

/** Without a byte-order mark, every other byte of ASCII text is zero. */
function utf16Encoding([a, b, c, d]: number[]): string | undefined {
  if (a === 0xff && b === 0xfe || a > 0 && b === 0 && c > 0 && d === 0) return "utf-16le";
  if (a === 0xfe && b === 0xff || a === 0 && b > 0 && c === 0 && d > 0) return "utf-16be";
  return undefined;
}

async function* recode(encoding: string, chunks: Chunks): AsyncGenerator<Uint8Array> {
  const decoder = new TextDecoder(encoding);
  const encoder = new TextEncoder();
  for await (const chunk of chunks) {
    for (let at = 0; at < chunk.length; at += CHUNK_BYTES) {
      yield encoder.encode(decoder.decode(chunk.subarray(at, at + CHUNK_BYTES), { stream: true }));
    }
  }
  yield encoder.encode(decoder.decode());
}
