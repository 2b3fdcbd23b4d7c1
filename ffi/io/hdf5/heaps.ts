// HDF5 keeps texts in global heaps, which have no checksum. It steps through one by each object's
// size, and never returns from an object of no size, as in a stretch of zeros.
import { Buffer } from "node:buffer";

const SIGNATURE = "GCOL\x01\0\0\0";
/** Of a heap and of an object alike. Its second half is a size. */
const HEADER_BYTES = 16;

/** The offset of the first object that HDF5 could not step over, if there is one. */
export function findEndlessHeap(file: Uint8Array): number | undefined {
  const bytes = Buffer.from(file.buffer, file.byteOffset, file.length);
  const sizeAt = (header: number): number => bytes.readUInt32LE(header + 8);
  let at = 0;
  while ((at = bytes.indexOf(SIGNATURE, at)) >= 0 && at + HEADER_BYTES <= bytes.length) {
    const end = Math.min(bytes.length, at + sizeAt(at));
    for (at += HEADER_BYTES; at + HEADER_BYTES <= end;) {
      const isFreeSpace = bytes.readUInt16LE(at) === 0;
      const step = isFreeSpace ? sizeAt(at) : HEADER_BYTES + 8 * Math.ceil(sizeAt(at) / 8);
      if (step === 0) return at;
      at = Math.min(end, at + step);
    }
  }
}
