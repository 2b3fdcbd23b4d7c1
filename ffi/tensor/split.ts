// Cuts a tensor into boxes with a bounded number of entries.
import { checkInteger } from "../native/arguments.ts";
import { bisect } from "../sparse/lookup.ts";
import type { RealDType } from "../storage/dtype.ts";
import { OWN_INDICES } from "./parts.ts";
import { takeBox } from "./rearrange.ts";
import type { SparseTensor } from "./sparse_tensor.ts";

/** One box of a tensor. */
export interface TensorPiece<D extends RealDType> {
  /** The entries in the box. */
  readonly tensor: SparseTensor<D>;
  /** For each mode, where the box starts and ends in the whole; the end is excluded. */
  readonly bounds: readonly (readonly [start: number, end: number])[];
}

type Bounds = [start: number, end: number][];

export function split<D extends RealDType>(
  tensor: SparseTensor<D>,
  maxNonzeros: number,
  { keepShape }: { readonly keepShape?: boolean },
): TensorPiece<D>[] {
  checkInteger(maxNonzeros, 1, "the most nonzeros in a piece");
  using sorted = tensor.toCoo();
  const indices = sorted[OWN_INDICES]();
  const pieces: TensorPiece<D>[] = [];

  /** The entries share their indices before `mode`. Whole slices are taken while they fit. */
  function cut(outer: Bounds, mode: number, first: number, end: number): void {
    const list = indices[mode];
    for (let start = 0; first < end;) {
      const beyond = first + maxNonzeros < end ? list[first + maxNonzeros] : Infinity;
      const isHeavy = beyond === list[first];
      const stop = bisect(first, end, (at) => isHeavy ? list[at] <= beyond : list[at] < beyond);
      const index = Number(list[stop - 1]);
      const limit = stop === end ? tensor.shape[mode] : index + 1;
      const bounds = outer.with(mode, isHeavy ? [index, index + 1] : [start, limit]);
      if (isHeavy) cut(bounds, mode + 1, first, stop);
      else {
        const box = bounds.map(([start, end]) => ({ start, count: end - start, step: 1 }));
        const piece = takeBox(sorted, box, { keepShape, firstEntry: first, endEntry: stop });
        pieces.push({ tensor: piece, bounds });
      }
      [first, start] = [stop, index + 1];
    }
  }

  cut(tensor.shape.map((size) => [0, size]), 0, 0, sorted.nnz);
  return pieces;
}
