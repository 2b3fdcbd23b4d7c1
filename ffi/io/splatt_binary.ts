// SPLATT's binary tensors, little-endian and unpadded: i32 0, the widths of an index and of a value
// as u64, and then at index width the order, the sizes, nnz and each mode's indices; then the values.
import { type ArrayStruct, DTypeCode, MAX_ORDER, SparseTensorStruct } from "../native/bindings.ts";
import { IndexError, type LacunaError, LengthError, ValueError } from "../native/error_classes.ts";
import { check, parseFailure } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { AlignedArray } from "../storage/aligned_array.ts";
import { Blocks } from "../storage/blocks.ts";
import { codecOf, type DType, type RealDType } from "../storage/dtype.ts";
import { mapStruct } from "../storage/elements.ts";
import { INDEX_DTYPE } from "../storage/index_dtype.ts";
import { OWN_INDICES, type TensorParts } from "../tensor/parts.ts";
import { checkPerMode, shapeIn, storeShape } from "../tensor/shape.ts";
import type { SparseTensor } from "../tensor/sparse_tensor.ts";
import { CHUNK_BYTES, type Chunks } from "./input.ts";

/** No text starts with these four zeros and a width. */
export function isSplattBinary(head: readonly number[]): boolean {
  return head.length >= 5 && head.slice(0, 4).every((byte) => byte === 0) &&
    [4, 8].includes(head[4]);
}

/** Hands out a stream's bytes in aligned pieces of any length up to a chunk. */
class Cursor implements AsyncDisposable {
  readonly #chunks: AsyncGenerator<Uint8Array>;
  readonly #buffer = new Uint8Array(CHUNK_BYTES);
  #rest: Uint8Array = new Uint8Array(0);

  constructor(readonly name: string, chunks: Chunks) {
    this.#chunks = (async function* (): AsyncGenerator<Uint8Array> {
      yield* chunks;
    })();
  }

  async hasMore(): Promise<boolean> {
    while (this.#rest.length === 0) {
      const { done, value } = await this.#chunks.next();
      if (done) return false;
      this.#rest = value;
    }
    return true;
  }

  /** The next piece overwrites this one. */
  async take(bytes: number, what: string): Promise<ArrayBuffer> {
    for (let filled = 0; filled < bytes;) {
      if (!await this.hasMore()) throw this.failure(`The binary tensor is cut off in ${what}`);
      const part = this.#rest.subarray(0, bytes - filled);
      this.#buffer.set(part, filled);
      this.#rest = this.#rest.subarray(part.length);
      filled += part.length;
    }
    return this.#buffer.buffer;
  }

  async integers(count: number, width: number): Promise<number[]> {
    const Items = width === 4 ? Uint32Array : BigUint64Array;
    const items = new Items(await this.take(count * width, "its header"), 0, count);
    return Array.from<number | bigint, number>(items, Number);
  }

  failure(reason: string): LacunaError {
    return parseFailure(this.name, 0, reason);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.#chunks.return(undefined);
  }
}

/** The arrays grow with the bytes that arrive, and never from the header's count. */
export async function readSplattBinary<D extends RealDType>(
  name: string,
  chunks: Chunks,
  { dtype, shape }: { readonly dtype: D; readonly shape?: readonly number[] },
): Promise<{ parts: TensorParts<SparseTensorStruct, D>; duplicates: number }> {
  await using cursor = new Cursor(name, chunks);
  const { indexWidth, valueWidth, sizes, nnz } = await readHeader(cursor);
  const struct = new SparseTensorStruct();
  const blocks = new Blocks();
  const fill = async (array: ArrayStruct, [from, to]: DType[], what: string): Promise<void> => {
    Object.assign(array, { dtype: DTypeCode[to], allocator: Blocks.allocator });
    const width = from.endsWith("32") ? 4 : 8;
    for (let left = nnz; left > 0; left -= CHUNK_BYTES / width) {
      const count = Math.min(left, CHUNK_BYTES / width);
      const buffer = await cursor.take(count * width, `${what}; it declares ${nnz} entries`);
      const map = mapStruct(codecOf(from).view(buffer, 0, count), codecOf(from));
      // Room that follows what has arrived, and ends at the declared size.
      const room = Math.min(nnz, 8 * (array.size + count));
      if (array.size + count > array.capacity) {
        blocks.run(() => native.lacuna_array_reserve(array.pointer, BigInt(room)));
      }
      blocks.run(() => native.lacuna_array_append(array.pointer, map.pointer));
    }
  };
  const duplicates = new BigUint64Array(1);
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
    check(native.lacuna_tensor_sum_duplicates(struct.pointer, duplicates));
  } catch (error) {
    blocks.dispose();
    const isInData = [ValueError, IndexError, LengthError].some((kind) => error instanceof kind);
    throw isInData ? cursor.failure((error as LacunaError).reason) : error;
  }
  const parts = { struct, blocks, shape: shapeIn(struct), dtype, labelling: {} };
  return { parts, duplicates: Number(duplicates[0]) };
}

async function readHeader(
  cursor: Cursor,
): Promise<{ indexWidth: number; valueWidth: number; sizes: number[]; nnz: number }> {
  const [magic] = await cursor.integers(1, 4);
  const [indexWidth, valueWidth] = await cursor.integers(2, 8);
  if (magic !== 0 || ![indexWidth, valueWidth].every((width) => width === 4 || width === 8)) {
    throw cursor.failure(
      `Expected SPLATT's binary header of 0 and two widths of 4 or 8, found ${magic}, ${indexWidth} and ${valueWidth}`,
    );
  }
  const [order] = await cursor.integers(1, indexWidth);
  if (order < 1 || order > MAX_ORDER) {
    throw cursor.failure(`Expected a tensor of order 1 to ${MAX_ORDER}, found ${order}`);
  }
  const sizes = await cursor.integers(order + 1, indexWidth);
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

function bytesOf({ buffer, byteOffset, byteLength }: ArrayBufferView): Uint8Array {
  return new Uint8Array(buffer, byteOffset, byteLength);
}
