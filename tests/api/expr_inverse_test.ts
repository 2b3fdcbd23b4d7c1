import { assert, assertEquals, assertThrows } from "@std/assert";
import { solveExpressionsWith } from "../../ffi/dense/expression/inverse.ts";
import {
  CsrMatrix,
  DTypeError,
  expr,
  inverse,
  Matrix,
  norm,
  Random,
  ShapeError,
  SingularError,
  solve,
  sum,
  Triangular,
  ValueError,
  Vector,
} from "../../mod.ts";

/** The columns of each right side that `work` solves for, with the class of its matrix. */
function solvesIn(work) {
  const solves = [];
  solveExpressionsWith((A, b) => (solves.push(`${A.constructor.name} ${b.cols}`), solve(A, b)));
  try {
    work();
  } finally {
    solveExpressionsWith(solve);
  }
  return solves;
}

const random = new Random(3);

function sample(rows, cols, dtype = "f64") {
  const matrix = Matrix.zeros(rows, cols, { dtype });
  random.uniform(matrix.data);
  return rows === cols
    ? Matrix.from(expr`${matrix} + 5 * ${Matrix.identity(rows, { dtype })}`)
    : Matrix.from(matrix);
}

Deno.test("an inverse in an expression has the value of the inverse", () => {
  for (const dtype of ["f64", "f32", "c128", "c64"]) {
    const [A, B, C] = [sample(5, 5, dtype), sample(5, 5, dtype), sample(2, 5, dtype)];
    const [x, Y] = [Vector.from(sample(5, 1, dtype)), sample(5, 3, dtype)];
    const formulas = [
      (a) => expr`${a}`,
      (a) => expr`${a} @ ${x}`,
      (a) => expr`-2 * ${a}' @ ${Y} + ${Y}`,
      (a) => expr`${C} @ conj(${a})'`,
      (a) => expr`${x}' @ ${a} @ ${x}`,
      (a, b) => expr`${b} @ ${a} @ ${Y}`,
      (a, b) => expr`${a} @ ${b} + ${a} * ${b}`,
      (a) => expr`${a} @ ${CsrMatrix.from(Y)}`,
      (a) => expr`${CsrMatrix.from(C)} @ ${a}`,
    ];
    const epsilon = /32|c64/.test(dtype) ? 2 ** -23 : 2 ** -52;
    for (const formula of formulas) {
      const found = formula(expr`inverse(${A})`, expr`inv(${B} + 0)`).evaluate();
      const expected = formula(inverse(A), inverse(B)).evaluate();
      assertEquals([found.constructor, found.shape], [expected.constructor, expected.shape]);
      assert(norm(expr`${found} - ${expected}`) <= 30 * epsilon * norm(expected), `${formula}`);
    }
  }
});

Deno.test("a product with an inverse solves for its own columns, and keeps a triangle's form", () => {
  const [A, B, x] = [sample(5, 5), sample(5, 5), Vector.from(sample(5, 1))];
  for (
    const [formula, expected] of [
      [expr`inv(${A}) @ ${x}`, ["Matrix 1"]],
      [expr`${sample(2, 5)} @ inv(${A})`, ["Matrix 2"]],
      [expr`${x} + 3 * conj(inv(${A}))' @ ${x}`, ["Matrix 1"]],
      [expr`inv(${A}) @ inv(${B}) @ ${x}`, ["Matrix 1", "Matrix 1"]],
      [expr`${B} @ inv(${A}) @ ${x}`, ["Matrix 1"]],
      [expr`inv(${Triangular.from(A)}') @ ${x}`, ["Triangular 1"]],
      [expr`inv(${A})`, ["Matrix 5"]],
    ]
  ) assertEquals(solvesIn(() => sum(formula)), expected);
});

Deno.test("the target of a solve may be its operand", () => {
  const [A, x] = [Matrix.from([[2, 0], [2, 4]]), Vector.from([2, 10])];
  assertEquals(x.assign(expr`inv(${A}) @ ${x}`).toArray(), [1, 2]);
  const U = Triangular.from([[9, 1], [9, 9]], { triangle: "upper", unitDiagonal: true });
  assertEquals(x.assign(expr`3 * ${x} - 2 * inv(${U}) @ ${x}`).toArray(), [5, 2]);
  assertEquals(A.assign(expr`inv(${A})`).toArray(), [[0.5, 0], [-0.25, 0.25]]);
});

Deno.test("a sparse inverse is solved as sparse, and is never formed", () => {
  const [S, x] = [CsrMatrix.from([[2, 0], [2, 4]]), Vector.from([2, 12])];
  solveExpressionsWith((A, b) => solve(A instanceof CsrMatrix ? A.toDense() : null, b));
  try {
    assertEquals(expr`inv(${S}') @ ${x}`.toArray(), [-2, 3]);
    assertThrows(() => expr`inv(${S})`.evaluate(), ValueError, "toDense()");
  } finally {
    solveExpressionsWith(solve);
  }
});

Deno.test("what has no inverse is refused, and the target stays as it was", () => {
  const x = Vector.from([1, 2]);
  assertThrows(() => expr`inv(${x})`, ShapeError, "square matrix, found 2×1 at position 1");
  assertThrows(() => expr`inv(2) * ${x}`, ShapeError, "1 / x");
  assertThrows(() => expr`inv(${Matrix.identity(2, { dtype: "i32" })})`, DTypeError);
  assertThrows(() => x.assign(expr`inv(${Matrix.from([[1, 1], [1, 1]])}) @ ${x}`), SingularError);
  assertEquals(x.toArray(), [1, 2]);
});
