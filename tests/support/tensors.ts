// Seeded inputs, and plain references that follow the definitions.
import { assert } from "@std/assert";
import { uniformStream } from "../../bench/inputs/power_law.ts";
import { INDEX_DTYPE, toIndex } from "../../ffi/storage/index_dtype.ts";
import { Matrix, setThreads, SparseTensor } from "../../mod.ts";

export { toIndex, uniformStream };

/** The least size that is refused. */
export const INDEX_LIMIT = INDEX_DTYPE === "u32" ? 2 ** 32 : 2 ** 53;
export const IndexArray = INDEX_DTYPE === "u32" ? Uint32Array : BigUint64Array;

export const EPSILON = { f64: 2 ** -52, f32: 2 ** -23 };
export const REAL_DTYPES = ["f64", "f32"];

/** `skew` above 1 crowds the entries into the first slices. */
export function randomEntries(shape, count, { seed = 1, skew = 1 } = {}) {
  const uniform = uniformStream(seed);
  return {
    indices: shape.map((size) => new Uint32Array(count).map(() => size * uniform() ** skew)),
    values: new Float64Array(count).map(() => 2 * uniform() - 0.7),
  };
}

export function randomTensor(shape, count, options = {}) {
  return SparseTensor.from(shape, randomEntries(shape, count, options), { dtype: options.dtype });
}

/** Entries on `fibres` fibres that run along `mode`. */
export function fibredTensor(shape, count, { mode, fibres, dtype }) {
  const { indices: heads } = randomEntries(shape, fibres, { seed: 2, skew: 2 });
  const { indices, values } = randomEntries(shape, count);
  const placed = indices.map((list, other) =>
    other === mode ? list : list.map((_, at) => heads[other][at % fibres])
  );
  return SparseTensor.from(shape, { indices: placed, values }, { dtype });
}

export function randomFactors(shape, rank, { dtype, seed = 3 } = {}) {
  const uniform = uniformStream(seed);
  return shape.map((rows) => {
    const factor = new Matrix(rows, rank, { dtype });
    const { data, stride } = factor;
    for (let row = 0; row < rows; row++) {
      for (let at = 0; at < rank; at++) data[row * stride + at] = 2 * uniform() - 1;
    }
    return factor;
  });
}

/** Indices as numbers, which they are not in a build with 64-bit ones. */
export function numbersOf(indices) {
  return Array.from(indices, Number);
}

/** Each entry as its coordinates followed by its value. */
export function entriesOf({ indices, values }) {
  return Array.from(values, (value, at) => [...indices.map((list) => Number(list[at])), value]);
}

/** The sums, row by row, and the sums of their terms' magnitudes. */
export function plainMttkrp({ indices: lists, values, shape }, factors, mode) {
  const indices = lists.map(numbersOf);
  const rank = factors[mode].cols;
  const [sums, magnitudes] = [0, 1].map(() => new Float64Array(shape[mode] * rank));
  const rows = factors.map(({ data }) => new Float64Array(data)), { stride } = factors[0];
  const terms = new Float64Array(rank);
  for (let at = 0; at < values.length; at++) {
    for (let column = 0; column < rank; column++) terms[column] = values[at];
    for (let other = 0; other < rows.length; other++) {
      if (other === mode) continue;
      const factor = rows[other], start = indices[other][at] * stride;
      for (let column = 0; column < rank; column++) terms[column] *= factor[start + column];
    }
    for (let column = 0, to = indices[mode][at] * rank; column < rank; column++, to++) {
      sums[to] += terms[column];
      magnitudes[to] += Math.abs(terms[column]);
    }
  }
  return { sums, magnitudes };
}

export function assertProduct(actual, { sums, magnitudes }, label) {
  const { data, stride, cols } = actual;
  const allowed = 16 * EPSILON[actual.dtype];
  assert(sums.length === actual.size, `${label}: wrong shape`);
  for (let at = 0; at < sums.length; at++) {
    const found = data[Math.floor(at / cols) * stride + at % cols];
    if (Math.abs(found - sums[at]) <= allowed * magnitudes[at]) continue;
    assert(false, `${label}: element ${at} is ${found}, not ${sums[at]}`);
  }
}

/** 1 − ‖X − M‖ / ‖X‖, from weights and factors given as plain arrays. */
export function plainFit({ indices, values }, weights, factors) {
  let tensorSquare = 0, inner = 0, modelSquare = 0;
  for (let at = 0; at < values.length; at++) {
    tensorSquare += values[at] ** 2;
    for (let r = 0; r < weights.length; r++) {
      inner += factors.reduce(
        (term, rows, mode) => term * rows[indices[mode][at]][r],
        values[at] * weights[r],
      );
    }
  }
  for (let r = 0; r < weights.length; r++) {
    for (let s = 0; s < weights.length; s++) {
      modelSquare += factors.reduce(
        (term, rows) => term * rows.reduce((sum, row) => sum + row[r] * row[s], 0),
        weights[r] * weights[s],
      );
    }
  }
  return 1 - Math.sqrt(Math.max(0, tensorSquare - 2 * inner + modelSquare) / tensorSquare);
}

export function denseTensor(shape, valueAt, options) {
  const cells = shape.reduce(
    (lists, size) =>
      lists.flatMap((cell) => Array.from({ length: size }, (_, index) => [...cell, index])),
    [[]],
  );
  const indices = shape.map((_, mode) => cells.map((cell) => cell[mode]));
  return SparseTensor.from(shape, { indices, values: cells.map(valueAt) }, options);
}

/** `work`'s result on 1, 2 and 7 threads. */
export async function onThreadCounts(work) {
  const results = [];
  try {
    for (const threads of [1, 2, 7]) {
      setThreads(threads);
      results.push(await work());
    }
  } finally {
    setThreads(0);
  }
  return results;
}
