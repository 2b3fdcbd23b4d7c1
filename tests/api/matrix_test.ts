import { assertEquals, assertThrows } from "@std/assert";
import {
  AlignedArray,
  ALL,
  cpAls,
  DTypeError,
  expr,
  IndexError,
  KruskalTensor,
  LengthError,
  Matrix,
  mttkrp,
  ShapeError,
  SparseTensor,
  StaleError,
  ValueError,
  Vector,
} from "../../mod.ts";

Deno.test("a matrix is row-major, with its stride rounded up to 8 and zeros between rows", () => {
  assertEquals([0, 1, 8, 9].map((cols) => Matrix.zeros(2, cols).stride), [0, 8, 8, 16]);
  const matrix = new Matrix(2, 2, { dtype: "i32", fill: 1 });
  matrix.set(1, 0, 5);
  assertEquals([...matrix.data], [1, 1, 0, 0, 0, 0, 0, 0, 5, 1, 0, 0, 0, 0, 0, 0]);
  const { rows, cols, stride, data } = matrix.matrixData();
  assertEquals([rows, cols, stride, data === matrix.data], [2, 2, 8, true]);
});

Deno.test("copies are independent, and convert when asked", () => {
  const matrix = Matrix.from([[1, 2], Float64Array.of(3, 4)]);
  const [copy, complex] = [matrix.clone(), Matrix.from(matrix, { dtype: "c64" })];
  matrix.fill(0);
  assertEquals([copy.toArray(), complex.get(1, 0)], [[[1, 2], [3, 4]], { re: 3, im: 0 }]);
  assertEquals(
    [Float32Array.of(1), Uint8Array.of(1), new Set([1])].map((source) => Vector.from(source).dtype),
    ["f32", "f64", "f64"],
  );
});

Deno.test("bad sizes, rows, indices and dtypes are refused", () => {
  assertThrows(() => Matrix.zeros(-1, 2), LengthError, "row count");
  assertThrows(() => Vector.zeros(-1), LengthError);
  assertThrows(() => Matrix.from([[1, 2], [3]]), ShapeError, "row 1");
  assertThrows(() => Matrix.from([1, 2]), ValueError, "row");
  assertThrows(() => Matrix.zeros(2, 2).get(0, 2), IndexError, "column 2");
  assertThrows(() => Vector.zeros(2).get(2), IndexError);
  assertThrows(() => Vector.zeros(2, { dtype: "u8" }), ValueError, "dtype");
  const matrix = Matrix.zeros(2, 2);
  matrix.dispose();
  assertThrows(() => matrix.get(0, 0), StaleError, "matrix has been disposed");
});

Deno.test("vectors and matrices print their elements, abbreviated when large", () => {
  assertEquals(Deno.inspect(Vector.from([1, 1 / 3])), "Vector f64 (2) [1, 0.333333]");
  assertEquals(
    Deno.inspect(Matrix.from([[4, 10], [1, 3]])),
    "Matrix f64 (2×2)\n   4  10\n   1   3",
  );
  assertEquals(Deno.inspect(Matrix.zeros(500, 500)).split("\n").length, 10);
});

const counting = () => Matrix.from([[1, 2, 3], [4, 5, 6]]);

Deno.test("rows, columns, blocks, diagonals and the transpose are views that write through", () => {
  const A = counting();
  assertEquals(
    [
      A.row(1),
      A.column(2),
      A.slice(ALL, [1, 3]),
      A.slice(0, [0, 3, 2]),
      A.transpose().slice([1, 3], 1),
      A.diagonal(1),
      A.diagonal(-1),
      A.diagonal(3),
    ].map((view) => view.toArray()),
    [[4, 5, 6], [3, 6], [[2, 3], [5, 6]], [1, 3], [5, 6], [2, 6], [4], []],
  );
  A.transpose().slice([1, 3]).row(1).assign([30, 60]);
  for (const row of A) row.set(0, 0);
  assertEquals([...A.values()], [0, 2, 30, 0, 5, 60]);
  assertEquals(Matrix.from(A.transpose()).data.length, 24);
  for (
    const view of [() => A.row(2), () => A.column(-1), () => A.slice([0, 3]), () => A.diagonal(4)]
  ) assertThrows(view, IndexError);
});

Deno.test("assign gives an owner a matrix's shape, and repeats a vector that fits", () => {
  const assigned = (source) => counting().assign(source).toArray();
  assertEquals(
    [7, [7, 8, 9], Vector.from([7, 8]), [[7, 8, 9]], Vector.from([7, 8, 9])].map(assigned),
    [[[7, 7, 7], [7, 7, 7]], [[7, 8, 9], [7, 8, 9]], [[7, 7, 7], [8, 8, 8]], [[7, 8, 9]], [
      [7],
      [8],
      [9],
    ]],
  );
  const A = counting();
  assertEquals(A.assign(A.transpose()).toArray(), [[1, 4], [2, 5], [3, 6]]);
  A.slice([1, 3]).assign(A.slice([0, 2]));
  A.slice([0, 2]).assign(expr`10 * ${A.slice([2, 3])}`);
  assertEquals(A.toArray(), [[20, 50], [20, 50], [2, 5]]);
  assertThrows(() => A.slice(ALL).assign(counting()), ShapeError, "2×3 to 3×2");
  const narrow = new Matrix(3, 2, { dtype: "i32", autoResize: false }).assign(A);
  assertThrows(() => narrow.assign(expr`${A} / 2`), ValueError, "2.5");
  assertEquals(narrow.toArray(), A.toArray());
});

Deno.test("resize clears, safeResize keeps each place, and reshape keeps the order", () => {
  assertEquals(counting().resize(1, 2).toArray(), [[0, 0]]);
  assertEquals([...counting().resize(1, 2, 7).data], [7, 7, 0, 0, 0, 0, 0, 0]);
  assertEquals(counting().safeResize(3, 2, 9).toArray(), [[1, 2], [4, 5], [9, 9]]);
  assertEquals(counting().reshape(3, 2).toArray(), [[1, 2], [3, 4], [5, 6]]);
  assertEquals(
    counting().reshape(1, 500).reshape(500, 1).reshape(2, 3).toArray(),
    counting().toArray(),
  );
  const A = counting();
  assertThrows(() => A.reshape(40, 40), LengthError, "capacity");
  for (const method of ["resize", "safeResize", "reshape"]) {
    assertThrows(() => A[method](2, -1), LengthError);
    assertThrows(() => A.transpose()[method](2, 3), LengthError, "map");
  }
  assertEquals([A.move().toArray(), A.shape], [counting().toArray(), [0, 0]]);
});

Deno.test("a compact struct is copied by from and shared by map, and editing it changes nothing", () => {
  const A = counting(), struct = A.transpose().matrixData();
  const [copy, map, byPointer] = [
    Matrix.from(struct),
    Matrix.map(struct),
    Matrix.map({ ...struct, data: undefined }),
  ];
  map.set(2, 0, 9);
  struct.rows = 1;
  assertEquals([A.get(0, 2), copy.get(2, 0), byPointer.get(2, 0), map.rows], [9, 3, 9, 3]);
  assertEquals(Matrix.map().mapTo(A.slice(ALL, [0, 1])).toArray(), [[1], [4]]);
  assertThrows(() => Matrix.map({ ...struct, rows: 99, columnStride: 99 }), LengthError);
  assertThrows(
    () => Matrix.map(new Float64Array(9), { rows: 2, cols: 3, stride: 2 }),
    ValueError,
    "overlap",
  );
  assertThrows(() => Matrix.map(new Float64Array(9)), ValueError, "rows and cols");
});

Deno.test("tensor operations take views as factors, and leave the memory around them alone", () => {
  const T = SparseTensor.from([2, 2], { indices: [[0, 1], [1, 0]], values: [2, 3] });
  const wide = new Matrix(2, 8, { fill: 1 }), U = counting().slice(ALL, [0, 2]).transpose();
  mttkrp(T, [null, U], 0, { out: wide.slice(ALL, [0, 2]) });
  assertEquals(wide.toArray(), [[4, 10, 1, 1, 1, 1, 1, 1], [3, 12, 1, 1, 1, 1, 1, 1]]);
  assertEquals(new KruskalTensor([1, 1], [U, U]).get([0, 1]), 22);
  assertEquals(cpAls(T, { init: [U, U] }).fit, cpAls(T, { init: [U.clone(), U.clone()] }).fit);
});

Deno.test("an array takes a matrix's elements without its padding, and a map keeps its dtype", () => {
  for (const A of [counting(), counting().transpose().clone().transpose()]) {
    assertEquals([AlignedArray.from(A).toArray(), new Vector().append(A).size], [
      [1, 2, 3, 4, 5, 6],
      6,
    ]);
    assertThrows(() => Matrix.map(A, { dtype: "f32" }), DTypeError, "f64 as f32");
  }
});
