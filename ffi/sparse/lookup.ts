// Finds single entries. These read through typed arrays, so they are safe on unchecked indices.
import type { Storage } from "./storage.ts";

/** Trying so few entries costs no more than asking whether they are in order. */
const SHORT_SCAN = 64;

/** The first place from `start` up to `end` that is not `isBefore`. */
export function bisect(start: number, end: number, isBefore: (at: number) => boolean): number {
  while (start < end) {
    const middle = Math.floor((start + end) / 2);
    if (isBefore(middle)) start = middle + 1;
    else end = middle;
  }
  return start;
}

/** The places whose `order` is 0. Unless they are sorted by it, all are tried. */
function matches(
  start: number,
  end: number,
  isSorted: boolean,
  order: (at: number) => number,
): number[] {
  if (isSorted) {
    const at = bisect(start, end, (at) => order(at) < 0);
    return at < end && order(at) === 0 ? [at] : [];
  }
  const found: number[] = [];
  for (let at = start; at < end; at++) if (order(at) === 0) found.push(at);
  return found;
}

/** Where an element is stored. There may be several places after the indices have been edited. */
export function positionsOf(storage: Storage, row: number, column: number): number[] {
  if (storage.isKnownCanonical) return search(storage, row, column, true);
  if (storage.needsCheck && scanLength(storage, row) > SHORT_SCAN) {
    const found = search(storage, row, column, true);
    if (storage.orderWatch.vouchesFor(found.length > 0)) return found;
  }
  return search(storage, row, column, false);
}

/** How many entries a search must try when they may be in any order. */
function scanLength({ format, nnz, arrays: { offsets } }: Storage, row: number): number {
  return format === "csr" ? Number(offsets[row + 1] - offsets[row]) : nnz;
}

function search(storage: Storage, row: number, column: number, isSorted: boolean): number[] {
  const { offsets, rowIndices, columnIndices, elementRows, elementColumns } = storage.arrays;
  const { format, nnz } = storage;
  const within = (group: number, order: (at: number) => number): number[] =>
    matches(Number(offsets[group]), Math.min(nnz, Number(offsets[group + 1])), isSorted, order);
  if (format === "csr") return within(row, (at) => Number(columnIndices[at]) - column);
  const edge = 2 ** storage.blockBits;
  const [down, across] = [Math.floor(row / edge), Math.floor(column / edge)];
  const found = matches(
    0,
    rowIndices.length,
    isSorted,
    (at) => Number(rowIndices[at]) - down || Number(columnIndices[at]) - across,
  );
  if (format === "coo") return found;
  return found.flatMap((block) =>
    within(block, (at) => elementRows[at] - row % edge || elementColumns[at] - column % edge)
  );
}

/** The row and the column of the entry at `position`. */
export function coordinatesAt(storage: Storage, position: number): [row: number, column: number] {
  const { offsets, rowIndices, columnIndices, elementRows, elementColumns } = storage.arrays;
  if (storage.format === "coo") {
    return [Number(rowIndices[position]), Number(columnIndices[position])];
  }
  const group = bisect(1, offsets.length - 1, (at) => offsets[at] <= position) - 1;
  if (storage.format === "csr") return [group, Number(columnIndices[position])];
  const edge = 2 ** storage.blockBits;
  return [
    Number(rowIndices[group]) * edge + elementRows[position],
    Number(columnIndices[group]) * edge + elementColumns[position],
  ];
}
