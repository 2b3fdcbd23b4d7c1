// Well-conditioned systems with known solutions, and the same in very different units.
import { CsrMatrix, expr, matmul, Matrix, Vector } from "../../mod.ts";
import { epsilonOf, isComplex } from "./matrices.ts";
import { gridMatrix } from "./sparse.ts";
import { uniformStream } from "./tensors.ts";

export const isSingle = (dtype) => epsilonOf(dtype) > 1e-10;

/** The Laplacian of a graph, from its weighted edges. It is singular. */
export function laplacianOf(order, edges, dtype = "f64") {
  const triplets = { rows: [], cols: [], values: [] };
  for (const [from, to, weight = 1] of edges) {
    triplets.rows.push(from, to, from, to);
    triplets.cols.push(from, to, to, from);
    triplets.values.push(weight, weight, -weight, -weight);
  }
  return CsrMatrix.from(CsrMatrix.fromTriplets([order, order], triplets), { dtype });
}

export function gridEdges(rows, cols = rows, weight = () => 1) {
  return Array.from({ length: rows * cols }, (_, at) => [
    ...at % cols > 0 ? [[at - 1, at, weight()]] : [],
    ...at >= cols ? [[at - cols, at, weight()]] : [],
  ]).flat();
}

/** tridiag(−1, 2, −1), with `penalty` in both corners. */
export function penalisedChain(order, penalty) {
  const A = CsrMatrix.banded([order, order], { offsets: [-1, 0, 1], diagonals: [-1, 2, -1] });
  for (const end of [0, order - 1]) A.set(end, end, penalty);
  return A;
}

/** Powers of two over 30 orders of magnitude, so that scaling by them is exact. */
export const SCALINGS = {
  none: () => 0,
  random: (uniform) => Math.round(100 * uniform() - 50),
  graded: (_, place) => Math.round(100 * place - 50),
  halves: (_, place) => place < 0.5 ? 50 : -50,
  few: (uniform) => uniform() < 0.1 ? 50 : -50,
};

export function scalesOf(kind, size, uniform, dtype = "f64") {
  const exponent = (at) => SCALINGS[kind](uniform, at / Math.max(1, size - 1));
  // In single precision, both sides together span the 30 orders.
  const scale = (at) => 2 ** Math.round(exponent(at) / (isSingle(dtype) ? 2 : 1));
  return Vector.from(Array.from({ length: size }, (_, at) => scale(at)), { dtype });
}

const drawer = (uniform, dtype) => () =>
  isComplex(dtype) ? { re: uniform() - 0.5, im: uniform() - 0.5 } : 2 * uniform() - 1;

function withDominantDiagonal(order, count, uniform, dtype) {
  const A = new CsrMatrix(order, order, { dtype });
  const draw = drawer(uniform, dtype);
  for (let row = 0; row < order; row++) {
    for (let at = 0; at < count; at++) A.insert(row, Math.floor(uniform() * order), draw());
    A.insert(row, row, 2 * count + 1);
  }
  return A;
}

export const PATTERNS = {
  chain: (_, dtype) =>
    CsrMatrix.banded([120, 120], { offsets: [-1, 0, 1], diagonals: [-1, 3, -1.5] }, { dtype }),
  grid: (_, dtype) => gridMatrix(8, { dtype, drift: 0.4 }),
  scattered: (uniform, dtype) =>
    withDominantDiagonal(60, 3, uniform, dtype)
      .permute({ rows: Array.from({ length: 60 }, (_, at) => 7 * at % 60) }),
  triangular: (uniform, dtype) => withDominantDiagonal(40, 4, uniform, dtype).lower(),
  full: (uniform, dtype) => withDominantDiagonal(12, 30, uniform, dtype),
};

/** diag(rows) · base · diag(columns), whose solution is of size 1 in the base's own units. */
export function scaledSystem(base, rows, columns, seed) {
  const { dtype } = base;
  const draw = drawer(uniformStream(seed), dtype);
  const plain = Vector.from(Array.from({ length: base.cols }, draw), { dtype });
  return {
    A: CsrMatrix.from(expr`${base} * ${rows} * ${columns}'`),
    b: Vector.from(expr`${rows} * ${matmul(base, plain)}`),
    errorOf: (x) => largestOf(expr`${x} * ${columns} - ${plain}`),
  };
}

export function largestOf(values) {
  return Math.max(...Matrix.from(expr`abs(${values})`, { dtype: "f64" }).toArray().flat());
}

/** Runs `work`, and returns what it has warned of. */
export function warningsOf(work) {
  const [heard, { warn }] = [[], console];
  console.warn = (message) => heard.push(message);
  try {
    work();
  } finally {
    console.warn = warn;
  }
  return heard;
}
