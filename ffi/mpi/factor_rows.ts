// Some rows of a factor, and copies between such parts.
import type { Matrix } from "../dense/matrix.ts";
import { MpiFactorRowsStruct } from "../native/bindings.ts";
import { check } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { NATIVE } from "../native/struct.ts";
import { codecOf, type RealDType } from "../storage/dtype.ts";
import { mapStruct } from "../storage/elements.ts";
import { INDEX_DTYPE } from "../storage/index_dtype.ts";

export interface FactorRows<D extends RealDType> {
  readonly matrix: Matrix<D>;
  /** The ascending index of each row in the whole factor, or that of the first of consecutive ones. */
  readonly rows: Uint32Array | number;
}

/** A factor passes through one rank in stretches of about this many elements. */
const STRETCH_ELEMENTS = 1 << 17;

/** Copies the rows that both have. */
export function copyCommonRows<D extends RealDType>(to: FactorRows<D>, from: FactorRows<D>): void {
  const [target, source] = [to, from].map(({ matrix, rows }) => {
    const struct = new MpiFactorRowsStruct();
    struct.matrix.copyFrom(matrix[NATIVE]());
    if (typeof rows === "number") struct.first = rows;
    else struct.indices.copyFrom(mapStruct(rows, codecOf(INDEX_DTYPE)));
    struct.holds = [matrix, rows];
    return struct;
  });
  check(native.lacuna_mpi_copy_rows(target.pointer, source.pointer));
}

function* rangesOf(count: number, step: number): Generator<[start: number, end: number]> {
  for (let start = 0; start < count; start += step) yield [start, Math.min(count, start + step)];
}

export function stretchesOf(rows: number, cols: number): Generator<[start: number, end: number]> {
  return rangesOf(rows, Math.ceil(STRETCH_ELEMENTS / cols));
}

/** Up to four ranges of columns, so that a large matrix can be put aside in parts. */
export function stripsOf(rows: number, cols: number): Generator<[start: number, end: number]> {
  return rangesOf(cols, Math.ceil(Math.max(cols / 4, STRETCH_ELEMENTS / Math.max(1, rows))));
}

/** How many of the ascending `rows` are below `limit`. */
export function countBelow(rows: Uint32Array, limit: number): number {
  let [low, high] = [0, rows.length];
  while (low < high) {
    const middle = Math.floor((low + high) / 2);
    if (rows[middle] < limit) low = middle + 1;
    else high = middle;
  }
  return low;
}
