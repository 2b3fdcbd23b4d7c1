import { assertAlmostEquals, assertEquals, assertThrows } from "@std/assert";
import {
  cosm,
  expm,
  matmul,
  Matrix,
  qr,
  ShapeError,
  SingularError,
  sinm,
  sqrtm,
  ValueError,
  Vector,
} from "../../mod.ts";
import {
  assertResidual,
  FLOAT_DTYPES,
  isComplex,
  LAYOUTS,
  Plain,
  randomMatrix,
  randomPlain,
} from "../support/matrices.ts";

const { exp, cos, sin, cosh, sinh } = Math;
const ON_SCALARS = new Map([
  [expm, ([x, y]) => [exp(x) * cos(y), exp(x) * sin(y)]],
  [cosm, ([x, y]) => [cos(x) * cosh(y), -sin(x) * sinh(y)]],
  [sinm, ([x, y]) => [sin(x) * cosh(y), cos(x) * sinh(y)]],
]);

for (const dtype of FLOAT_DTYPES) {
  Deno.test(`f(Q · D · Qᴴ) is Q · f(D) · Qᴴ at every scale (${dtype})`, () => {
    for (const order of [0, 1, 3, 20]) {
      const q = Plain.of(qr(randomMatrix(order, order, isComplex(dtype) ? "c128" : "f64")).q());
      const withValues = (values) =>
        q.times(Plain.make(order, order, (i, j) => i === j ? values.pair(i) : 0)).times(
          q.adjoint(),
        );
      [1e-9, 0.1, 2, 30].forEach((scale, turn) => {
        const values = randomPlain(order, 1, dtype).scaled(scale);
        for (const [method, onScalar] of ON_SCALARS) {
          const expected = withValues(values.map(onScalar));
          const found = method(withValues(values).toMatrix(dtype, LAYOUTS[turn]));
          const size = Math.max(expected.oneNorm(), method === expm ? 0 : Math.min(1, scale));
          assertResidual(
            Plain.of(found),
            expected,
            order * (1 + scale) * size,
            dtype,
            `${method.name} ${order} ${scale}`,
          );
        }
      });
    }
  });

  Deno.test(`the square root's square is the matrix, for singular ones too (${dtype})`, () => {
    for (const order of [0, 1, 2, 7, 40]) {
      const [random, thin] = [randomPlain(order, order, dtype), randomPlain(order, 2, dtype)];
      const inputs = [
        random.times(random.adjoint()),
        thin.times(thin.adjoint()),
        new Plain(order, order),
        random.plus(Plain.identity(order).scaled(order + 1)),
      ];
      if (isComplex(dtype)) inputs.push(random, random.times(random.adjoint()).scaled(-1));
      inputs.forEach((a, turn) => {
        const root = Plain.of(sqrtm(a.toMatrix(dtype, LAYOUTS[turn % 4])));
        assertResidual(
          root.times(root),
          a,
          order * root.oneNorm() ** 2,
          dtype,
          `order ${order}, input ${turn}`,
        );
      });
    }
  });
}

Deno.test("exp(−15 · [[0, −2], [2, 0]]) turns [1, 0] by −30 radians", () => {
  const [x, y] = matmul(expm(Matrix.from([[0, 30], [-30, 0]])), Vector.from([1, 0]));
  assertAlmostEquals(x, 0.154251, 1e-6);
  assertAlmostEquals(y, 0.988032, 1e-6);
});

Deno.test("expm is right on matrices that are far from normal", () => {
  assertEquals(expm(Matrix.zeros(2, 2)).toArray(), [[1, 0], [0, 1]]);
  const tall = expm(Matrix.from([[1, 1e12], [0, -1]]));
  assertAlmostEquals(tall.get(0, 0), Math.E, 1e-14);
  assertAlmostEquals(tall.get(0, 1) / 1e12, sinh(1), 1e-14);
  // Moler and Van Loan's example, with eigenvalues −1 and −17.
  assertAlmostEquals(
    expm(Matrix.from([[-49, 24], [-64, 31]])).get(0, 0),
    3 * exp(-17) - 2 * exp(-1),
    1e-12,
  );
  assertEquals(expm(Matrix.from([[-1e200]])).get(0, 0), 0);
});

Deno.test("the square root is the principal one, or an error that says why", () => {
  const [[a, b], [c, d]] = sqrtm(Matrix.from([[0, -2], [2, 0]])).toArray();
  [a, -b, c, d].forEach((item) => assertAlmostEquals(item, 1, 1e-15));
  assertEquals(sqrtm(Matrix.from([[-4]], { dtype: "c128" })).get(0, 0), { re: 0, im: 2 });
  assertThrows(() => sqrtm(Matrix.from([[-4]])), ValueError, "complex");
  assertThrows(
    () => sqrtm(Matrix.from([[0, 1], [0, 0]])),
    SingularError,
    "no principal square root",
  );
});

Deno.test("a wrong shape, NaN and overflow are refused", () => {
  for (const method of [expm, cosm, sinm, sqrtm]) {
    assertThrows(() => method(Matrix.zeros(2, 3)), ShapeError, "2×3");
    assertThrows(() => method(Matrix.from([[NaN]])), ValueError, "NaN");
  }
  assertThrows(() => expm(Matrix.from([[1000]])), ValueError, "overflows");
});
