import { AlignedArray } from "../storage/aligned_array.ts";
import type { FloatDType, Scalar } from "../storage/dtype.ts";
import { INDEX_DTYPE } from "../storage/index_dtype.ts";
import { placed } from "./placement.ts";
import { COO, Storage } from "./storage.ts";

/** Well below the most keys that a `Map` holds. */
const MOST = 2 ** 22;

/** New entries, which wait to be merged all at once so that each takes constant time. */
export class Insertions<D extends FloatDType> implements Disposable {
  readonly values: AlignedArray<D>;
  readonly #rows = new AlignedArray(0, { dtype: INDEX_DTYPE });
  readonly #columns = new AlignedArray(0, { dtype: INDEX_DTYPE });
  readonly #positions = new Map<number | string, number>();
  #reserved = 0;

  constructor(dtype: D) {
    this.values = new AlignedArray(0, { dtype });
  }

  get size(): number {
    return this.#positions.size;
  }

  get isFull(): boolean {
    return this.size >= MOST;
  }

  positionOf(row: number, column: number): number | undefined {
    return this.#positions.get(keyOf(row, column));
  }

  add(row: number, column: number, value: Scalar): void {
    const { size } = this;
    if (size === this.values.capacity) this.#makeRoom(2 * size + 1);
    this.values.push(value);
    this.#rows.push(row);
    this.#columns.push(column);
    this.#positions.set(keyOf(row, column), size);
  }

  reserve(count: number): void {
    this.#makeRoom(count);
    this.#reserved = count;
  }

  /** A new matrix with both sets of entries. */
  mergedWith(storage: Storage<D>): Storage<D> {
    const added = new Storage({ ...storage, ...COO }, {
      rowIndices: this.#rows.data,
      columnIndices: this.#columns.data,
      values: this.values.data,
    });
    return placed(
      storage,
      [storage.rows, storage.cols],
      [storage, added].map((block) => ({ block, row: 0, column: 0 })),
    );
  }

  /** Keeps only the room that was reserved. */
  clear(): void {
    if (this.size === 0) return;
    for (const array of this.#arrays()) {
      if (this.size > this.#reserved) array.deallocate();
      else array.clear();
    }
    this.#positions.clear();
  }

  [Symbol.dispose](): void {
    for (const array of this.#arrays()) array.dispose();
  }

  /** The values come last, so that their capacity holds for all three. */
  #makeRoom(count: number): void {
    for (const array of this.#arrays()) array.reserve(count);
  }

  #arrays(): AlignedArray<D | typeof INDEX_DTYPE>[] {
    return [this.#rows, this.#columns, this.values];
  }
}

function keyOf(row: number, column: number): number | string {
  return column < 2 ** 26 && row < 2 ** 26 ? row * 2 ** 26 + column : `${row} ${column}`;
}
