// Version 2's form of a list of texts. In place of `labels_0`, `labels_0_utf8` has the bytes of all
// the texts, and `labels_0_offsets` has where each starts and where the last ends. A lone surrogate
// takes the three bytes that UTF-8 would give its code, as with Python's "surrogatepass".
import { describe } from "../../native/arguments.ts";
import { failure } from "../../native/errors.ts";
import { checkListFits } from "../../native/headroom.ts";
import { AlignedArray } from "../../storage/aligned_array.ts";
import type { NamedArrays } from "./nd_array.ts";
import { markVersion } from "./version.ts";

const LONE_SURROGATE = /(\p{Cs})/u;
const encoder = new TextEncoder();

/**
 * Rewrites each of a container's lists of texts that a file format cannot take as it is, and marks
 * the container as version 2 if there is one.
 */
export function encodeTexts(
  arrays: NamedArrays,
  formatTakes: (texts: readonly string[]) => boolean,
): NamedArrays {
  for (const [name, { dtype, data }] of [...arrays]) {
    if (dtype !== "text" || formatTakes(data)) continue;
    const bytes = new AlignedArray(utf8Length(data), { dtype: "u8" }).data;
    const offsets = new AlignedArray(data.length + 1, { dtype: "i64" }).data;
    let end = 0;
    data.forEach((text, at) => offsets[at + 1] = BigInt(end += encode(text, bytes.subarray(end))));
    arrays.delete(name);
    arrays.set(`${name}_utf8`, { shape: [bytes.length], dtype: "u8", data: bytes });
    arrays.set(`${name}_offsets`, { shape: [offsets.length], dtype: "i64", data: offsets });
    markVersion(arrays, 2);
  }
  return arrays;
}

/** A list of texts in either form, or undefined when there is none of that name. */
export function textsIn(arrays: NamedArrays, name: string): readonly string[] | undefined {
  if (!arrays.has(`${name}_utf8`)) return arrays.has(name) ? arrays.texts(name) : undefined;
  const bytes = arrays.numbers(`${name}_utf8`, 1).data;
  const offsets = arrays.numbers(`${name}_offsets`, 1).data;
  const damaged = (what: string): Error =>
    failure("badValue", `Expected ${what} in the arrays of ${describe(name)}`);
  if (!(bytes instanceof Uint8Array && offsets instanceof BigInt64Array)) {
    throw damaged("uint8 bytes and int64 offsets");
  }
  const rises = offsets.every((offset, at) => at === 0 || offset >= offsets[at - 1]);
  if (!rises || offsets[0] !== 0n || offsets.at(-1) !== BigInt(bytes.length)) {
    throw damaged(`offsets that rise from 0 to ${bytes.length}`);
  }
  const length = checkListFits(offsets.length - 1, 40 + 2 * bytes.length / offsets.length);
  const decoder = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
  return Array.from({ length }, (_, at) => {
    try {
      return decode(bytes.subarray(Number(offsets[at]), Number(offsets[at + 1])), decoder);
    } catch {
      throw damaged(`UTF-8 for text ${at}`);
    }
  });
}

export function utf8Length(texts: readonly string[]): number {
  const { Buffer } = process.getBuiltinModule("node:buffer");
  return texts.reduce((sum, text) => sum + Buffer.byteLength(text), 0);
}

/** Returns the number of bytes written. */
function encode(text: string, out: Uint8Array): number {
  if (text.isWellFormed()) return encoder.encodeInto(text, out).written;
  let length = 0;
  for (const part of text.split(LONE_SURROGATE)) {
    if (part.isWellFormed()) length += encode(part, out.subarray(length));
    else {
      const code = part.charCodeAt(0);
      out.set([0xed, 0x80 | code >> 6 & 0x3f, 0x80 | code & 0x3f], length);
      length += 3;
    }
  }
  return length;
}

function decode(bytes: Uint8Array, decoder: TextDecoder): string {
  let [text, start] = ["", 0];
  for (let at = bytes.indexOf(0xed); at >= 0; at = bytes.indexOf(0xed, at + 1)) {
    const isSurrogate = (bytes[at + 1] & 0xe0) === 0xa0 && (bytes[at + 2] & 0xc0) === 0x80;
    if (!isSurrogate) continue;
    const code = 0xd000 | (bytes[at + 1] & 0x3f) << 6 | bytes[at + 2] & 0x3f;
    text += decoder.decode(bytes.subarray(start, at)) + String.fromCharCode(code);
    start = at + 3;
  }
  return text + decoder.decode(bytes.subarray(start));
}
