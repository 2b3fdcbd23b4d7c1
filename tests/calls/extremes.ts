// Containers with little in them, and the least or the most that a shape can be.
import * as lacuna from "../../mod.ts";

const {
  CooMatrix,
  CsrMatrix,
  HicooMatrix,
  KruskalTensor,
  Matrix,
  SparseTensor,
  SparseVector,
  Vector,
} = lacuna;
const LONG = 4e9;

function corners(shape) {
  const indices = shape.map((size) => shape.includes(0) ? [] : [0, size - 1]);
  return SparseTensor.from(shape, { indices, values: shape.includes(0) ? [] : [3, 4] });
}

function sparse(Class, rows, cols) {
  return Class.fromTriplets([rows, cols], {
    rows: [0, rows - 1],
    cols: [0, cols - 1],
    values: [3, 4],
  });
}

const TENSOR_SHAPES = [[LONG, LONG, LONG], [2, LONG], [LONG], [3, 0, 3], [1, 1], Array(32).fill(2)];

export const EXTREMES = [
  ...[[2 ** 45, 0], [0, 2 ** 45], [0, 0], [1, 1]].map((shape) => () => new Matrix(...shape)),
  ...[0, 1].map((size) => () => new Vector(size)),
  () => sparse(CooMatrix, LONG, LONG),
  () => sparse(CooMatrix, LONG, 1),
  () => sparse(CsrMatrix, 1, LONG),
  () => sparse(HicooMatrix, LONG, LONG),
  () => new CooMatrix(LONG, 0),
  () => new CsrMatrix(0, LONG),
  () => SparseVector.from({ cols: LONG, indices: [LONG - 1], values: [1] }),
  ...TENSOR_SHAPES.flatMap((
    shape,
  ) => [() => corners(shape), () => corners(shape).toHicoo(), () => corners(shape).toCsf()]),
  () => new KruskalTensor([], [new Matrix(1e5, 0), new Matrix(2, 0)]),
  () => new KruskalTensor([1], [new Matrix(0, 1), new Matrix(2, 1)]),
];
