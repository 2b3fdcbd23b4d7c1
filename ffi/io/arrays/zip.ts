// As much of PKWARE's zip format as .npz uses: stored and deflated members, with 64-bit sizes.
import { parseFailure } from "../../native/errors.ts";
import { hasRoomFor } from "../../native/headroom.ts";
import { unpacked } from "../unpack.ts";
import { type OpenInput, pieces } from "../input.ts";
import { deflated, type Zlib } from "../compress.ts";

const MARKS = {
  member: 0x04034b50,
  listing: 0x02014b50,
  end: 0x06054b50,
  longEnd: 0x06064b50,
  longEndPlace: 0x07064b50,
};
const [STORED, DEFLATED] = [0, 8];
/** A 32-bit field with this value has its real one in the extra field of id 1. */
const SEE_EXTRA = 0xffffffff;
/** Deflate cannot do better. */
const BEST_RATIO = 1032;

interface Member {
  readonly name: string;
  open(): Promise<OpenInput>;
}

interface Listed {
  readonly name: string;
  readonly method: number;
  readonly checksum: number;
  readonly size: number;
  readonly start: number;
  readonly end: number;
}

export function membersOf(name: string, archive: Uint8Array): Member[] {
  let listed: Listed[];
  try {
    listed = readListing(archive);
  } catch (cause) {
    const why = cause instanceof RangeError ? "it points past its end" : (cause as Error).message;
    throw parseFailure(name, 0, `The zip archive is cut off or damaged: ${why}`);
  }
  const total = listed.reduce((sum, { size }) => sum + size, 0);
  if (!hasRoomFor(total)) {
    throw parseFailure(name, 0, `It unpacks to ${total} bytes, which do not fit in memory`);
  }
  return listed.map((member) => ({
    name: member.name,
    open: () => openMember(`${name}(${member.name})`, member, archive),
  }));
}

function readListing(archive: Uint8Array): Listed[] {
  const view = new DataView(archive.buffer, archive.byteOffset, archive.length);
  const u16 = (at: number): number => view.getUint16(at, true);
  const u32 = (at: number): number => view.getUint32(at, true);
  const u64 = (at: number): number => Number(view.getBigUint64(at, true));
  const expect = (at: number, mark: number): number => {
    if (u32(at) === mark) return at;
    throw new Error(`a mark is missing at byte ${at}`);
  };
  // A comment of up to 64 KB may follow the last record.
  let last = archive.length - 22;
  for (; last < 0 || u32(last) !== MARKS.end; last--) {
    if (last <= Math.max(0, archive.length - 22 - 2 ** 16)) throw new Error("it has no listing");
  }
  const isLong = last >= 20 && u32(last - 20) === MARKS.longEndPlace;
  if (isLong) last = expect(u64(last - 12), MARKS.longEnd);
  let [left, at] = isLong ? [u64(last + 32), u64(last + 48)] : [u16(last + 10), u32(last + 16)];
  const listed: Listed[] = [];
  for (; left > 0; left--) {
    const nameEnd = expect(at, MARKS.listing) + 46 + u16(at + 28);
    const extraEnd = nameEnd + u16(at + 30);
    let extra = nameEnd;
    while (extra < extraEnd && u16(extra) !== 1) extra += 4 + u16(extra + 2);
    let wide = extra - 4;
    const [size, packedSize, place] = [24, 20, 42].map((field) =>
      u32(at + field) === SEE_EXTRA && extra < extraEnd ? u64(wide += 8) : u32(at + field)
    );
    const name = new TextDecoder().decode(archive.subarray(at + 46, nameEnd));
    const start = expect(place, MARKS.member) + 30 + u16(place + 26) + u16(place + 28);
    // No checksum covers a name, but it stands twice.
    const ownName = archive.subarray(place + 30, place + 30 + u16(place + 26));
    if (new TextDecoder().decode(ownName) !== name) throw new Error("a member has two names");
    const method = u16(at + 8) & 1 ? -1 : u16(at + 10);
    if (start + packedSize > last) throw new RangeError();
    if (method === DEFLATED ? size > BEST_RATIO * packedSize : !method && size !== packedSize) {
      throw new Error(`${packedSize} bytes cannot unpack to ${size}`);
    }
    listed.push({ name, method, checksum: u32(at + 16), size, start, end: start + packedSize });
    at = extraEnd + u16(at + 32);
  }
  if (at !== last) throw new Error("its listing has another length than it declares");
  const ordered = listed.toSorted((a, b) => a.start - b.start);
  if (ordered.some(({ start }, at) => at > 0 && start <= ordered[at - 1].end)) {
    throw new Error("its members overlap");
  }
  return listed;
}

async function openMember(name: string, member: Listed, archive: Uint8Array): Promise<OpenInput> {
  const { method, size, start, end } = member;
  if (method !== STORED && method !== DEFLATED) {
    const found = method < 0 ? "an encrypted one" : `the method ${method}`;
    throw parseFailure(name, 0, `Expected a stored or deflated member, found ${found}`);
  }
  const { crc32 } = await import("node:zlib");
  async function* chunks(): AsyncGenerator<Uint8Array> {
    const packed = pieces([archive.subarray(start, end)]);
    let [checksum, length] = [0, 0];
    for await (const chunk of method === STORED ? packed : unpacked("deflate", name, packed)) {
      if ((length += chunk.length) > size) break;
      checksum = crc32(chunk, checksum);
      yield chunk;
    }
    if (length === size && checksum === member.checksum) return;
    throw parseFailure(name, 0, "The data is damaged: its length or its checksum is wrong");
  }
  return { name, byteLength: size, chunks: chunks() };
}

/** The sizes always take 64 bits, so that small archives run the same code as those over 4 GB. */
export function* zipped(
  members: Iterable<readonly [name: string, parts: Uint8Array[]]>,
  zlib: Zlib,
  compress: boolean,
): Generator<Uint8Array> {
  const lengthOf = (parts: Uint8Array[]): number => parts.reduce((sum, p) => sum + p.length, 0);
  const listing: Uint8Array[] = [];
  let [place, count] = [0, 0];
  for (const [title, parts] of members) {
    const name = new TextEncoder().encode(title);
    const checksum = pieces(parts).reduce((sum, piece) => zlib.crc32(piece, sum), 0);
    const packed = compress ? [...deflated(pieces(parts), zlib)] : parts;
    const sizes = [lengthOf(parts), lengthOf(packed)];
    // Version 4.5, a UTF-8 name, the method, and 1 January 1980, so that equal data gives equal files.
    const shared = [
      fields(2, 45, 0x800, compress ? DEFLATED : STORED, 0, 0x21),
      fields(4, checksum, SEE_EXTRA, SEE_EXTRA),
      fields(2, name.length),
    ];
    const header = [fields(4, MARKS.member), ...shared, fields(2, 20), name, fields(2, 1, 16)];
    const whole = [...header, fields(8, ...sizes), ...packed];
    yield* whole;
    listing.push(fields(4, MARKS.listing), fields(2, 45), ...shared, fields(2, 28, 0, 0, 0));
    listing.push(fields(4, 0, SEE_EXTRA), name, fields(2, 1, 24), fields(8, ...sizes, place));
    place += lengthOf(whole);
    count++;
  }
  const length = lengthOf(listing);
  yield* listing;
  // NumPy knows an empty archive only by the short record.
  if (count === 0) return yield fields(2, 0x4b50, 0x0605, 0, 0, 0, 0, 0, 0, 0, 0, 0);
  yield* [fields(4, MARKS.longEnd), fields(8, 44), fields(2, 45, 45), fields(4, 0, 0)];
  yield fields(8, count, count, length, place);
  yield* [fields(4, MARKS.longEndPlace, 0), fields(8, place + length), fields(4, 1, MARKS.end)];
  yield* [fields(2, 0, 0, 0xffff, 0xffff), fields(4, SEE_EXTRA, SEE_EXTRA), fields(2, 0)];
}

function fields(width: 2 | 4 | 8, ...values: number[]): Uint8Array {
  const items = width === 8
    ? BigUint64Array.from(values, BigInt)
    : new (width === 2 ? Uint16Array : Uint32Array)(values);
  return new Uint8Array(items.buffer);
}
