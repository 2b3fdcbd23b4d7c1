import { assertEquals, assertThrows } from "@std/assert";
import {
  expr,
  IndexError,
  inverse,
  Matrix,
  ShapeError,
  SingularError,
  solve,
  StaleError,
  Triangular,
  ValueError,
  Vector,
} from "../../mod.ts";

const ROWS = [[2, 3], [4, 8]];

Deno.test("a triangular matrix shows one side, with or without its diagonal", () => {
  const kinds = [{}, { triangle: "upper" }, { unitDiagonal: true }].map((options) =>
    Triangular.from(ROWS, options)
  );
  assertEquals(kinds.map((T) => T.toArray()), [[[2, 0], [4, 8]], [[2, 3], [0, 8]], [[1, 0], [
    4,
    1,
  ]]]);
  const [, U, unit] = kinds;
  assertEquals([
    U.get(1, 0),
    unit.get(1, 1),
    U.transpose().toArray(),
    [...U].map((row) => row.toArray()),
  ], [0, 1, [[2, 0], [3, 8]], U.toArray()]);
  assertEquals(
    [U.clone().toArray(), Matrix.from(unit).toArray(), expr`${U}' + ${unit}`.toArray()],
    [U.toArray(), unit.toArray(), [[3, 0], [7, 9]]],
  );
  assertEquals(Deno.inspect(unit), "Triangular f64 (2×2), unit lower\n  1  0\n  4  1");
  assertThrows(() => U.set(1, 0, 1), IndexError, "fixed");
  assertThrows(() => unit.set(0, 0, 2), IndexError, "fixed");
  assertThrows(() => Triangular.from([[1, 2]]), ShapeError, "square");
});

Deno.test("a triangular map writes only its own side", () => {
  const A = Matrix.from(ROWS);
  const L = Triangular.map(A, { unitDiagonal: true }).fill(9);
  assertEquals(A.toArray(), [[2, 3], [9, 8]]);
  const U = Triangular.map(Triangular.map(A, { triangle: "upper" }).matrixData());
  U.assign(expr`10 * ${A}'`).set(1, 1, 5);
  assertEquals(A.toArray(), [[20, 90], [9, 5]]);
  assertThrows(() => L.assign(Matrix.identity(3)), ShapeError);
  assertThrows(() => L.mapTo(Matrix.zeros(2, 3)), ShapeError);
  assertEquals(L.mapTo(Matrix.from(ROWS)).get(1, 0), 4);
  A.dispose();
  assertThrows(() => U.get(0, 0), StaleError);
});

Deno.test("a triangular owner resizes, swaps and moves", () => {
  const [L, U] = [
    new Triangular(1, { dtype: "f32" }).assign(ROWS),
    new Triangular(3, { dtype: "f32", triangle: "upper" }),
  ];
  assertEquals(L.safeResize(3).toArray(), [[2, 0, 0], [4, 8, 0], [0, 0, 0]]);
  L.safeResize(2).swap(U);
  const moved = U.move();
  assertEquals([L.triangle, moved.triangle, moved.get(1, 0), U.size], ["upper", "lower", 4, 0]);
  assertEquals(moved.resize(2).toArray(), [[0, 0], [0, 0]]);
});

Deno.test("a triangular matrix solves by substitution", () => {
  const L = Triangular.from(ROWS);
  assertEquals([solve(L, Vector.from([2, 20])).toArray(), inverse(L).toArray()], [[1, 2], [
    [0.5, 0],
    [-0.25, 0.125],
  ]]);
  for (const rows of [[[1, 0], [NaN, 1]], [[Infinity, 0], [0, 1]]]) {
    assertThrows(() => solve(Triangular.from(rows), Vector.zeros(2)), ValueError, "finite");
  }
  assertThrows(() => solve(new Triangular(2), Vector.zeros(2)), SingularError);
});
