// Inputs and plain measures for the tests of range, starts and labels, in every place.
import { KruskalTensor, Matrix, SparseTensor } from "../../mod.ts";

/** `count` entries from 1 to 5 on the diagonal of a cube. */
export function diagonalTensor(order, size, count, dtype) {
  const indices = Array.from({ length: count }, (_, at) => Math.floor(at * size / count));
  const values = indices.map((_, at) => 1 + at % 5);
  return SparseTensor.from(Array(order).fill(size), {
    indices: Array(order).fill(indices),
    values,
  }, { dtype });
}

export function onesTensor(shape, dtype) {
  const cells = new Float64Array(shape.reduce((a, b) => a * b)).fill(1);
  return SparseTensor.fromDense(shape, cells, { dtype });
}

/** 1 − ‖X − model‖ / ‖X‖ over every cell in f64, where nothing cancels. */
export function cellFit(tensor, cells) {
  const values = tensor.toDense();
  const square = values.reduce((sum, value, at) => sum + (value - cells[at]) ** 2, 0);
  return 1 - Math.sqrt(square / values.reduce((sum, value) => sum + value ** 2, 0));
}

export function cellsInDouble({ weights, factors }) {
  const wide = factors.map((factor) => Matrix.from(factor, { dtype: "f64" }));
  return KruskalTensor.from(weights, wide).toDense();
}

/** A model with the same factor in each of three modes. */
export function cubicModel(weights, rows, dtype) {
  return KruskalTensor.from(weights, [0, 1, 2].map(() => Matrix.from(rows, { dtype })));
}

/** A copy of `tensor` whose index i of mode m has the label `${"abc"[m]}${i}`. */
export function labelled({ shape, indices, values, dtype }) {
  const labels = shape.map((size, mode) =>
    Array.from({ length: size }, (_, at) => `${"abc"[mode]}${at}`)
  );
  const modeNames = ["who", "what", "when"].slice(0, shape.length);
  return SparseTensor.from(shape, { indices, values, labels, modeNames }, { dtype });
}

/** The maps for `reorder` and `restoreOrder` that move each index on by one. */
export function rotations(shape) {
  return shape.map((size) => Array.from({ length: size }, (_, at) => (at + 1) % size));
}
