import { assertEquals, assertThrows } from "@std/assert";
import {
  IndexError,
  LengthError,
  Matrix,
  ShapeError,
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
