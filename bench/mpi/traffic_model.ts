// The bytes of one CP-ALS iteration on a grid, counted in one process, with no message sent.
import type { SparseTensor } from "../../mod.ts";

/** The all-reduce that opens each exchange: two of rows and one of sums, for each mode. */
const MEETING_BYTES = 144;

/** With twice the layers in the mode whose layers are thickest. */
export function doubled(grid: readonly number[], shape: readonly number[]): number[] {
  const thickness = shape.map((size, mode) => size / grid[mode]);
  const mode = thickness.indexOf(Math.max(...thickness));
  return grid.with(mode, 2 * grid[mode]);
}

/** A row that t ranks touch travels 2 (t − 1) times, and each rank adds a Gram matrix for each mode. */
export function modelledBytes(tensor: SparseTensor, grid: readonly number[], rank: number): number {
  const ranks = grid.reduce((product, layers) => product * layers);
  const { indices, shape, order } = tensor;
  const blocks = new Float64Array(tensor.nnz);
  for (const [mode, own] of indices.entries()) {
    const layers = layersOf(own, shape[mode], grid[mode]);
    own.forEach((index, at) => blocks[at] = blocks[at] * grid[mode] + layers[index]);
  }
  let ghosts = 0;
  for (const own of indices) {
    ghosts += distinct(blocks.map((block, at) => own[at] * ranks + block)) - distinct(own.slice());
  }
  const rowBytes = 8 * 8 * Math.ceil(rank / 8);
  const sums = order * (3 * MEETING_BYTES + 4 * rank * (rank + 3)) + MEETING_BYTES;
  return 2 * ghosts * rowBytes + ranks * sums;
}

/** Each index's layer, where each layer takes an equal share of the entries that are left. */
function layersOf(indices: Uint32Array, size: number, count: number): Uint32Array {
  const entries = new Uint32Array(size);
  for (const index of indices) entries[index]++;
  let [layer, taken, left] = [0, 0, indices.length];
  return entries.map((own) => {
    if (layer < count - 1 && taken > 0 && taken + own / 2 > left / (count - layer)) {
      [layer, taken, left] = [layer + 1, 0, left - taken];
    }
    taken += own;
    return layer;
  });
}

function distinct(keys: Uint32Array | Float64Array): number {
  keys.sort();
  let count = 0;
  keys.forEach((key, at) => count += Number(key !== keys[at - 1]));
  return count;
}
