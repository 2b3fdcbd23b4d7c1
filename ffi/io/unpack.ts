// Inflates gzip and zip's members, and refuses gzip that would unpack without end.
import { messageOf } from "../native/error_classes.ts";
import { parseFailure } from "../native/errors.ts";
import { CHUNK_BYTES, type Chunks, generatorOf } from "./input.ts";

/** Distinct entries pack by 85 at most, with 19 digits in each index. One repeated line packs by 180 or more. */
const MOST_RATIO = 120;
/** So much may be unpacked while the ratio is higher. */
const ALLOWANCE = 64 << 20;

/** How many packed bytes have been used. */
interface Meter {
  packedBytes: number;
}

/** By zlib, because `DecompressionStream` refuses the files of several members that bgzip writes. */
export async function* unpacked(
  format: "gzip" | "deflate",
  name: string,
  chunks: Chunks,
  meter: Meter = { packedBytes: 0 },
): AsyncGenerator<Uint8Array> {
  const [{ createGunzip, createInflateRaw }, { pipeline }] = await Promise.all([
    import("node:zlib"),
    import("node:stream"),
  ]);
  const source = generatorOf(chunks);
  const sourceFailures: unknown[] = [];
  let [length, lengthLessZeros] = [0, 0];
  async function nextCopy(): Promise<Uint8Array | undefined> {
    const { done, value } = await source.next().catch((cause) => {
      sourceFailures.push(cause);
      throw cause;
    });
    if (done) return undefined;
    const last = value.findLastIndex(Boolean);
    if (last >= 0) lengthLessZeros = length + last + 1;
    length += value.length;
    return new Uint8Array(value);
  }
  async function* copies(): AsyncGenerator<Uint8Array> {
    for (let copy; (copy = await nextCopy());) if (copy.length > 0) yield copy;
  }
  const inflater = (format === "gzip" ? createGunzip : createInflateRaw)({
    chunkSize: CHUNK_BYTES / 4,
  });
  try {
    for await (const chunk of pipeline(copies(), inflater, () => {})) {
      meter.packedBytes = inflater.bytesWritten;
      yield chunk;
    }
    // zlib takes a zero after a member for padding, and drops all that follows.
    const used = inflater.bytesWritten;
    while (lengthLessZeros <= used && length - used < ALLOWANCE && await nextCopy());
    if (format === "gzip" && (lengthLessZeros > used || length - used >= ALLOWANCE)) {
      throw new Error(`more bytes follow its end at byte ${used}`);
    }
  } catch (cause) {
    if (sourceFailures.length > 0) throw sourceFailures[0];
    throw parseFailure(name, 0, `The ${format} data is cut off or damaged: ${messageOf(cause)}`);
  } finally {
    // A source that has stalled closes only when it moves again.
    source.return(undefined).catch(() => {});
  }
}

/** Output beyond the ratio is held back, so that the time to refuse does not depend on the parser. */
export async function* gunzipped(
  name: string,
  chunks: Chunks,
  mayDeclareSize: boolean,
): AsyncGenerator<Uint8Array> {
  const meter = { packedBytes: 0 };
  const held: Uint8Array[] = [];
  const isDeclared = mayDeclareSize
    ? (await import("./declared_size.ts")).declaredSizeWatch()
    : undefined;
  let [length, given] = [0, 0];
  for await (const chunk of unpacked("gzip", name, chunks, meter)) {
    held.push(chunk);
    length += chunk.length;
    if (isDeclared?.(chunk) || length <= MOST_RATIO * meter.packedBytes) {
      given = length;
      yield* held.splice(0);
    } else if (length - given > ALLOWANCE) {
      throw parseFailure(
        name,
        0,
        `The gzip data unpacks to over ${MOST_RATIO} times its size; if that is meant, unpack it first`,
      );
    }
  }
  yield* held;
}
