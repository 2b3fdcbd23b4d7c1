// Tells whether a stream is within a size that it has declared. Such data may be all zeros, so how well
// it packs says nothing, and its reader checks the size instead.
import { Buffer } from "node:buffer";
import { runtimeInfo } from "../native/runtime.ts";

const MEMBER = "PK\x03\x04";
const BANNER = /%\s*MatrixMarket\W+\w+\W+array/i;
/** Holds a banner, or a zip member's header with its name. */
const HEAD_BYTES = 8192;

/** The function takes each chunk in turn. */
export function declaredSizeWatch(): (chunk: Uint8Array) => boolean {
  let [seen, declared, isSettled] = [0, 0, false];
  const { memoryBytes } = runtimeInfo();
  let rest: Buffer = Buffer.alloc(0);
  return (chunk) => {
    if (!isSettled) rest = Buffer.concat([rest, chunk.subarray(Math.max(0, declared - seen))]);
    seen += chunk.length;
    while (!isSettled && rest.length >= HEAD_BYTES) {
      const head = rest.toString("latin1", 0, HEAD_BYTES);
      isSettled = !head.startsWith(MEMBER);
      const length = !isSettled
        ? memberLength(rest)
        : declared === 0 && declaresAll(head)
        ? Infinity
        : 0;
      declared += length;
      rest = rest.subarray(length);
    }
    return seen <= declared && (declared === Infinity || declared < memoryBytes);
  };
}

/** NumPy's array, SPLATT's binary tensor and a Matrix Market array, which may be in UTF-16. */
function declaresAll(head: string): boolean {
  return head.startsWith("\x93NUMPY") || head.startsWith("\0\0\0\0") ||
    BANNER.test(head.replaceAll("\0", ""));
}

/** With its header. A size of 2³² − 1 refers to the 64-bit field, which NumPy and we put first. */
function memberLength(header: Buffer): number {
  const [size, extra] = [header.readUInt32LE(18), 30 + header.readUInt16LE(26)];
  const isLong = size === 0xffffffff && extra + 20 <= HEAD_BYTES;
  return extra + header.readUInt16LE(28) +
    (isLong ? Number(header.readBigUInt64LE(extra + 12)) : size);
}
