// A CSV file's bytes as text.
import { isUtf8 } from "node:buffer";
import { startsWith } from "../ffi/io/decode.ts";
import { parseFailure } from "../ffi/native/errors.ts";
import { LONGEST_RECORD } from "./csv_records.ts";

const UTF_8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
const WINDOWS_1252 = new TextDecoder("windows-1252");

/**
 * UTF-8, or what Excel saves on Windows. Replacing bad bytes would merge labels that differ. Each line
 * is judged alone, so that neither a comment nor the end of a chunk changes how another is read.
 */
export async function* textOf(
  name: string,
  chunks: AsyncIterable<Uint8Array>,
  onWarning: (message: string) => void,
): AsyncGenerator<string> {
  let hasWarned = false;
  const decodeLine = (line: Uint8Array): string => {
    if (isUtf8(line)) return UTF_8.decode(line);
    const text = WINDOWS_1252.decode(line);
    if (hasWarned || text.startsWith("#")) return text;
    hasWarned = true;
    onWarning(`${name}: Lines that are not UTF-8 are read as Windows-1252`);
    return text;
  };
  const decode = (bytes: Uint8Array): string =>
    isUtf8(bytes) ? UTF_8.decode(bytes) : Array.from(linesIn(bytes), decodeLine).join("");
  let [rest, isFirst] = [new Uint8Array(0), true];
  const withoutMark = (bytes: Uint8Array): Uint8Array => {
    const hasMark = isFirst && startsWith(bytes, [0xef, 0xbb, 0xbf]);
    isFirst &&= bytes.length === 0;
    return bytes.subarray(hasMark ? 3 : 0);
  };
  for await (const chunk of chunks) {
    const bytes = new Uint8Array(rest.length + chunk.length);
    bytes.set(rest);
    bytes.set(chunk, rest.length);
    const end = bytes.findLastIndex(endsLine) + 1;
    rest = bytes.subarray(end);
    yield decode(withoutMark(bytes.subarray(0, end)));
    // A character has up to three bytes for each unit of a string.
    if (rest.length > 3 * LONGEST_RECORD) {
      throw parseFailure(name, 0, "A line is longer than 1 MiB");
    }
  }
  yield decode(withoutMark(rest));
}

function endsLine(byte: number): boolean {
  return byte === 0x0a || byte === 0x0d;
}

function* linesIn(bytes: Uint8Array): Generator<Uint8Array> {
  for (let [start, end] = [0, 1]; start < bytes.length; end++) {
    if (end < bytes.length && !endsLine(bytes[end - 1])) continue;
    yield bytes.subarray(start, end);
    start = end;
  }
}
