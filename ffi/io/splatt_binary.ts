// SPLATT's binary tensors, little-endian and unpadded: i32 0, the widths of an index and of a value
// as u64, and then at index width the order, the sizes, nnz and each mode's indices; then the values.
import { type ArrayStruct, DTypeCode, MAX_ORDER, SparseTensorStruct } from "../native/bindings.ts";
import { IndexError, type LacunaError, LengthError, ValueError } from "../native/error_classes.ts";
import { check } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { runtimeInfo } from "../native/runtime.ts";
import { AlignedArray } from "../storage/aligned_array.ts";
import { Blocks } from "../storage/blocks.ts";
import { codecOf, type DType, type RealDType } from "../storage/dtype.ts";
import { mapStruct } from "../storage/elements.ts";
import { INDEX_DTYPE } from "../storage/index_dtype.ts";
import { findRepeats, type Repeats } from "../tensor/observations.ts";
import { OWN_INDICES, type TensorParts } from "../tensor/parts.ts";
import { checkPerMode, shapeIn, storeShape } from "../tensor/shape.ts";
import type { SparseTensor } from "../tensor/sparse_tensor.ts";
import { bytesOf, type Cursor } from "./cursor.ts";
import { CHUNK_BYTES } from "./input.ts";

/** No text starts with these four zeros and a width. */
export function isSplattBinary(head: readonly number[]): boolean {
  return head.length >= 5 && head.slice(0, 4).every((byte) => byte === 0) &&
    [4, 8].includes(head[4]);
}

interface Reading<D extends RealDType> {
  readonly dtype: D;
  readonly shape?: readonly number[];
  readonly listsRepeats?: boolean;
  /** Reads only this one of `count` equal stretches of the entries. */
  readonly share?: { readonly number: number; readonly count: number };
}

/** The arrays grow with the bytes that arrive, and never from the header's count. */
export async function readSplattBinary<D extends RealDType>(
  source: Cursor,
  { dtype, shape, listsRepeats, share = { number: 0, count: 1 } }: Reading<D>,
): Promise<{ parts: TensorParts<SparseTensorStruct, D>; duplicates: number; repeats?: Repeats }> {
  await using cursor = source;
  const { indexWidth, valueWidth, sizes, nnz } = await readHeader(cursor);
  const [first, end] = [share.number, share.number + 1]
    .map((number) => Math.floor(nnz * (number / share.count)));
  const leastBytes = 4 * (sizes.length + 1) * (end - first);
  const struct = new SparseTensorStruct();
  const blocks = new Blocks();
  const buffer = new ArrayBuffer(CHUNK_BYTES);
  const fill = async (array: ArrayStruct, [from, to]: DType[], what: string): Promise<void> => {
    Object.assign(array, { dtype: DTypeCode[to], allocator: Blocks.allocator });
    const width = from.endsWith("32") ? 4 : 8;
    const place = `${what}; it declares ${nnz} entries`;
    await cursor.skip(first * width, place);
    for (let left = end - first; left > 0; left -= CHUNK_BYTES / width) {
      const count = Math.min(left, CHUNK_BYTES / width);
      const items = codecOf(from).view(buffer, 0, count);
      await cursor.fill(items, place);
      if (array.size === 0 && leastBytes > runtimeInfo().memoryBytes) {
        throw cursor.failure(`It declares ${nnz} entries, which do not fit in memory`);
      }
      const map = mapStruct(items, codecOf(from));
      // Room that follows what has arrived, and ends at the declared size.
      const room = Math.min(end - first, 8 * (array.size + count));
      if (array.size + count > array.capacity) {
        blocks.run(() => native.lacuna_array_reserve(array.pointer, BigInt(room)));
      }
      blocks.run(() => native.lacuna_array_append(array.pointer, map.pointer));
    }
    await cursor.skip((nnz - end) * width, place);
  };
  const duplicates = new BigUint64Array(1);
  let repeats: Repeats | undefined;
  try {
    storeShape(struct, shape ? checkPerMode(shape, sizes.length, "sizes") : sizes);
    for (const mode of sizes.keys()) {
      const source = indexWidth === 4 ? "u32" : "u64";
      await fill(struct.indices(mode), [source, INDEX_DTYPE], `the indices of mode ${mode}`);
    }
    await fill(struct.values, [valueWidth === 4 ? "f32" : "f64", dtype], "its values");
    if (await cursor.hasMore()) {
      throw cursor.failure(`More bytes follow the ${nnz} declared entries`);
    }
    if (listsRepeats) repeats = findRepeats(struct.pointer);
    check(native.lacuna_tensor_sum_duplicates(struct.pointer, duplicates));
  } catch (error) {
    blocks.dispose();
    const isInData = [ValueError, IndexError, LengthError].some((kind) => error instanceof kind);
    const offset = first > 0 ? `, counting from entry ${first}` : "";
    throw isInData ? cursor.failure((error as LacunaError).reason + offset) : error;
  }
  const parts = { struct, blocks, shape: shapeIn(struct), dtype, labelling: {} };
  return { parts, duplicates: Number(duplicates[0]), repeats };
}

async function readHeader(
  cursor: Cursor,
): Promise<{ indexWidth: number; valueWidth: number; sizes: number[]; nnz: number }> {
  const integers = async (count: number, width: number): Promise<number[]> => {
    const items = width === 4 ? new Uint32Array(count) : new BigUint64Array(count);
    return Array.from<number | bigint, number>(await cursor.fill(items, "its header"), Number);
  };
  const [magic] = await integers(1, 4);
  const [indexWidth, valueWidth] = await integers(2, 8);
  if (magic !== 0 || ![indexWidth, valueWidth].every((width) => width === 4 || width === 8)) {
    throw cursor.failure(
      `Expected SPLATT's binary header of 0 and two widths of 4 or 8, found ${magic}, ${indexWidth} and ${valueWidth}`,
    );
  }
  const [order] = await integers(1, indexWidth);
  if (order < 1 || order > MAX_ORDER) {
    throw cursor.failure(`Expected a tensor of order 1 to ${MAX_ORDER}, found ${order}`);
  }
  const sizes = await integers(order + 1, indexWidth);
  return { indexWidth, valueWidth, nnz: sizes.pop()!, sizes };
}

/** Indices take 4 bytes where the sizes and the count allow it. */
export function* splattBinary(tensor: SparseTensor<RealDType>): Generator<Uint8Array> {
  const { order, shape, nnz, values } = tensor;
  const header = [order, ...shape, nnz];
  const dtype = Math.max(...header) < 2 ** 32 ? "u32" : "u64";
  const widths = [dtype === "u32" ? 4 : 8, values.BYTES_PER_ELEMENT];
  yield new Uint8Array(4);
  yield bytesOf(BigUint64Array.from(widths, BigInt));
  for (const list of [header, ...tensor[OWN_INDICES]()]) {
    using converted = AlignedArray.from(list, { dtype });
    yield bytesOf(converted.data);
  }
  yield bytesOf(values);
}
