// NumPy's .npy: a signature, a version, the length of a Python dictionary that has the dtype, the
// order and the shape, that dictionary, and then the elements.
import { describe } from "../../native/arguments.ts";
import { failure } from "../../native/errors.ts";
import { checkListFits, hasRoomFor } from "../../native/headroom.ts";
import { codecOf, type DType, type TypedArrayOf } from "../../storage/dtype.ts";
import { bytesOf, Cursor } from "../cursor.ts";
import { NPY_SIGNATURE, startsWith } from "../decode.ts";
import type { OpenInput } from "../input.ts";
import { countOf, type NdArray, release, type TextArray, tupleOf } from "./nd_array.ts";
import { utf8Length } from "./utf8_texts.ts";

const LONGEST_HEADER = 2 ** 16;
const MOST_AXES = 64;
const MOST_TEXTS = 2 ** 26;
/** These take no bytes in the file. */
const MOST_EMPTY_TEXTS = 2 ** 16;

/** Padded texts may take this many bytes, or else this many times what UTF-8 and offsets would. */
const [HARMLESS_PADDING, MOST_PADDING_RATIO] = [2 ** 24, 16];

const CODES: Record<DType, string> = {
  f64: "f8",
  f32: "f4",
  c128: "c16",
  c64: "c8",
  i64: "i8",
  i32: "i4",
  u64: "u8",
  u32: "u4",
  u8: "u1",
};

type Items = new (buffer: ArrayBufferLike, byteOffset: number, length: number) => ArrayLike<number>;

/** NumPy's types that we lack, and the dtype that holds each exactly. */
const NARROW: Record<string, [Items, "i32" | "f32" | "u8"] | undefined> = {
  b1: [Uint8Array, "u8"],
  i1: [Int8Array, "i32"],
  i2: [Int16Array, "i32"],
  u2: [Uint16Array, "i32"],
  f2: [Float16Array, "f32"],
};

interface Header {
  readonly kind: string;
  /** Bytes for a number, and characters for text. */
  readonly width: number;
  readonly isBigEndian: boolean;
  readonly isColumnMajor: boolean;
  readonly shape: number[];
}

export async function parseNpy({ name, byteLength, chunks }: OpenInput): Promise<NdArray> {
  await using cursor = new Cursor(name, "The NumPy array", chunks);
  const { kind, width, isBigEndian, isColumnMajor, shape } = await readHeader(cursor);
  const count = countOf(shape);
  const length = count * width * (kind === "U" ? 4 : 1);
  const isText = kind === "U" || kind === "S";
  if (!hasRoomFor(length) || isText && count > (width > 0 ? MOST_TEXTS : MOST_EMPTY_TEXTS)) {
    throw cursor.failure(`It declares the shape ${tupleOf(shape)}, which does not fit in memory`);
  }
  const bytes = await cursor.gather(length, `its ${count} elements`, byteLength);
  if (await cursor.hasMore()) throw cursor.failure(`More bytes follow the ${count} elements`);
  if (isBigEndian && kind !== "S") swap(bytes, kind === "U" ? 4 : kind === "c" ? width / 2 : width);
  if (isText) {
    const data = Array.from({ length: checkListFits(count, 40 + width) }, (_, at) => {
      const item = bytes.subarray(at * length / count, (at + 1) * length / count);
      return kind === "S" ? fromBytes(item) : fromCodePoints(item, cursor);
    });
    return { shape, isColumnMajor, dtype: "text", data };
  }
  return { shape, isColumnMajor, ...numbersIn(bytes, kind + width, count) };
}

async function readHeader(cursor: Cursor): Promise<Header> {
  const start = await cursor.fill(new Uint8Array(8), "its header");
  if (!startsWith(start, NPY_SIGNATURE)) {
    throw cursor.failure("Expected a NumPy array, found bytes without its signature");
  }
  const version = start[6];
  if (version < 1 || version > 3) {
    throw cursor.failure(`Expected version 1, 2 or 3 of the .npy format, found ${version}`);
  }
  const [length] = await cursor.fill(
    version === 1 ? new Uint16Array(1) : new Uint32Array(1),
    "its header",
  );
  if (length > LONGEST_HEADER) throw cursor.failure(`Its header claims ${length} bytes`);
  const text = new TextDecoder().decode(await cursor.fill(new Uint8Array(length), "its header"));
  const field = (key: string, value: string): string | undefined =>
    new RegExp(`['"]${key}['"]\\s*:\\s*${value}`).exec(text)?.[1];
  if (field("descr", "(\\[)")) {
    throw cursor.failure("Expected numbers or text, found records; save each field by itself");
  }
  const type = field("descr", `['"]([^'"]*)['"]`);
  const order = field("fortran_order", "(True|False)\\b");
  const sizes = field("shape", "\\(([^)]*)\\)")?.split(",").map((size) => size.trim());
  if (sizes?.at(-1) === "") sizes.pop();
  if (!type || !order || !sizes?.every((size) => /^\d{1,15}L?$/.test(size))) {
    throw cursor.failure(`Expected descr, fortran_order and shape, found ${describe(text)}`);
  }
  if (sizes.length > MOST_AXES) throw cursor.failure(`It declares ${sizes.length} axes`);
  const [, endian, kind, width] = /^([<>|=]?)([a-zA-Z])(\d{0,9})$/.exec(type) ?? [];
  const isKnown = Object.values(CODES).includes(kind + width) || NARROW[kind + width] ||
    (kind === "U" || kind === "S") && width !== "";
  if (!isKnown) {
    throw cursor.failure(
      kind === "O"
        ? "Expected numbers or text, found pickled Python objects; save a sparse matrix with " +
          "scipy.sparse.save_npz, and convert anything else with astype()"
        : `Expected numbers or text, found the dtype ${describe(type)}; convert it with astype()`,
    );
  }
  return {
    kind,
    width: Number(width),
    isBigEndian: endian === ">",
    isColumnMajor: order === "True",
    shape: sizes.map((size) => parseInt(size)),
  };
}

function numbersIn(
  bytes: Uint8Array,
  code: string,
  count: number,
): { dtype: DType; data: TypedArrayOf<DType> } {
  const own = (Object.keys(CODES) as DType[]).find((dtype) => CODES[dtype] === code);
  if (own) return { dtype: own, data: codecOf(own).view(bytes.buffer, bytes.byteOffset, count) };
  const [Narrow, dtype] = NARROW[code]!;
  const data = codecOf(dtype).allocate(count);
  data.set(new Narrow(bytes.buffer, bytes.byteOffset, count));
  release(bytes);
  return { dtype, data };
}

function swap(bytes: Uint8Array, width: number): void {
  for (let first = 0; first < bytes.length; first += width) {
    for (let low = first, high = first + width - 1; low < high; low++, high--) {
      const byte = bytes[low];
      bytes[low] = bytes[high];
      bytes[high] = byte;
    }
  }
}

/** NumPy pads text with zeros. */
function unpadded<List extends Uint8Array | Uint32Array>(items: List): List {
  return items.subarray(0, items.findLastIndex((item) => item !== 0) + 1) as List;
}

function fromBytes(item: Uint8Array): string {
  return new TextDecoder().decode(unpadded(item));
}

function fromCodePoints({ buffer, byteOffset, length }: Uint8Array, cursor: Cursor): string {
  let text = "";
  for (const point of unpadded(new Uint32Array(buffer, byteOffset, length / 4))) {
    if (point > 0x10ffff) throw cursor.failure(`Expected a character, found the code ${point}`);
    text += String.fromCodePoint(point);
  }
  return text;
}

/** The header and the elements, which are the array's own memory. */
export function formatNpy(array: NdArray): Uint8Array[] {
  const [type, data] = array.dtype === "text"
    ? asCodePoints(array)
    : [(array.dtype === "u8" ? "|" : "<") + CODES[array.dtype], array.data];
  const fields = `{'descr': '${type}', 'fortran_order': False, 'shape': ${tupleOf(array.shape)}, }`;
  // The elements start at a multiple of 64 bytes.
  const length = 64 * Math.ceil((fields.length + 11) / 64) - 10;
  const start = Uint8Array.of(...NPY_SIGNATURE, 1, 0, length % 256, length >> 8);
  return [start, new TextEncoder().encode(`${fields.padEnd(length - 1)}\n`), bytesOf(data)];
}

/** Whether NumPy's texts, which are padded to one width with NULs, hold these exactly and without waste. */
export function suitsFixedWidth(texts: readonly string[]): boolean {
  if (texts.length > MOST_TEXTS || texts.some((text) => text.endsWith("\0"))) return false;
  const padded = 4 * widthOf(texts) * texts.length;
  return padded <= HARMLESS_PADDING ||
    padded <= MOST_PADDING_RATIO * (utf8Length(texts) + 8 * texts.length) && hasRoomFor(padded);
}

function widthOf(texts: readonly string[]): number {
  return texts.reduce(
    (most, text) => text.length > most ? Math.max(most, [...text].length) : most,
    1,
  );
}

function asCodePoints({ data: texts }: TextArray): [type: string, data: Uint32Array] {
  const width = widthOf(texts);
  if (!hasRoomFor(4 * width * texts.length)) {
    throw failure("outOfMemory", `NumPy pads all ${texts.length} texts to ${width} characters`);
  }
  const points = new Uint32Array(width * texts.length);
  texts.forEach((text, at) => {
    if (text.endsWith("\0")) {
      throw failure("badValue", `NumPy would drop the NUL at the end of ${describe(text)}`);
    }
    points.set(Array.from(text, (character) => character.codePointAt(0)!), at * width);
  });
  return [`<U${width}`, points];
}
