import {
  assert,
  assertAlmostEquals,
  assertEquals,
  assertNotEquals,
  assertThrows,
} from "@std/assert";
import {
  ConvergenceError,
  cosm,
  CsrMatrix,
  expm,
  expmMultiply,
  expr,
  functionMultiply,
  inverse,
  matmul,
  Matrix,
  monteCarloDiagonal,
  monteCarloMultiply,
  norm,
  ShapeError,
  sinm,
  sqrtm,
  ValueError,
  Vector,
} from "../../mod.ts";
import {
  epsilonOf,
  FLOAT_DTYPES,
  isComplex,
  randomMatrix,
  randomVector,
} from "../support/matrices.ts";
import { assertSameBits, CLASSES, gridMatrix, randomSparse } from "../support/sparse.ts";

const widened = (source) => Matrix.from(source, { dtype: "c128" });

/** f(t · A) · b by the dense function, in c128. */
function assertAction(actual, f, t, A, b, limit, label) {
  const expected = matmul(f(Matrix.from(expr`${t} * ${widened(A)}`)), widened(b));
  const error = norm(expr`${widened(actual)} - ${expected}`) / norm(expected);
  assert(error < limit, `${label}: error ${error}`);
}

Deno.test("the Taylor method agrees with the dense exponential", () => {
  for (const [at, dtype] of FLOAT_DTYPES.entries()) {
    const A = CLASSES[at % 3].from(gridMatrix(6, { dtype, drift: 0.5 }));
    for (const t of [0, 1e-9, 0.3, -2, 6, ...isComplex(dtype) ? [{ re: -0.1, im: 3 }] : []]) {
      for (
        const b of [randomVector(36, dtype, "stepped"), randomMatrix(36, 3, dtype, "transposed")]
      ) {
        assertAction(
          expmMultiply(A, b, { t }),
          expm,
          t,
          A,
          b,
          300 * epsilonOf(dtype),
          `${dtype} ${t}`,
        );
      }
    }
    const b = randomVector(36, dtype);
    assertAction(expmMultiply(A.toDense(), b), expm, 1, A, b, 300 * epsilonOf(dtype), "dense");
  }
});

Deno.test("negative time, long times and matrices far from normal are right", () => {
  const rotation = CsrMatrix.from([[0, -2], [2, 0]]);
  const b = Vector.from([1, 0]);
  for (
    const x of [
      expmMultiply(rotation, b, { t: -15 }),
      functionMultiply(rotation, b, "exp", { t: -15 }).x,
    ]
  ) {
    [0.154251, 0.988032].forEach((expected, at) => assertAlmostEquals(x.get(at), expected, 1e-6));
  }
  assertAlmostEquals(expmMultiply(rotation, b, { t: 500 }).get(0), Math.cos(1000), 1e-9);
  const shear = expmMultiply(CsrMatrix.from([[1, 1e8], [0, -1]]), Vector.from([0, 1]), {
    maxProducts: 2000,
  });
  assertAlmostEquals(shear.get(0) / 1e8, Math.sinh(1), 1e-13);
  assertAlmostEquals(
    expmMultiply(CsrMatrix.diagonal([-1000, -1000]), Vector.from([1e300, 0])).get(0) /
      Math.exp(300 * Math.LN10 - 1000),
    1,
    1e-12,
  );
  assertAlmostEquals(
    expmMultiply(CsrMatrix.diagonal([-4000, -1]), Vector.from([1, 1])).get(1),
    1 / Math.E,
    1e-11,
  );
  assertEquals(expmMultiply(CsrMatrix.zeros(0, 0), Vector.zeros(0)).size, 0);
  assertThrows(() => expmMultiply(rotation, b, { t: 1e12 }), ValueError, "maxProducts");
  assertThrows(() => expmMultiply(CsrMatrix.diagonal([2000, 0]), b), ValueError, "overflows");
  assertThrows(() => expmMultiply(rotation, b, { t: NaN }), ValueError, "finite");
  assertThrows(() => expmMultiply(rotation, Vector.zeros(3)), ShapeError);
});

Deno.test("restarted Arnoldi and Lanczos agree with the dense functions", () => {
  const functions = [["exp", expm], ["sqrt", sqrtm], ["cos", cosm], ["sin", sinm], [
    inverse,
    inverse,
  ]];
  for (const dtype of FLOAT_DTYPES) {
    for (const [method, drift] of [["arnoldi", 0.4], ["lanczos", 0]]) {
      const [A, b] = [gridMatrix(6, { dtype, drift }), randomVector(36, dtype)];
      for (const [f, dense] of functions) {
        const t = f === "exp" ? -3 : 2;
        const { x, converged, changes } = functionMultiply(A, b, f, { t, method, restart: 6 });
        assert(converged && changes.length > 2);
        assertAction(
          x,
          dense,
          t,
          A,
          b,
          epsilonOf(dtype) > 1e-10 ? 1e-4 : 1e-9,
          `${dtype} ${method} ${dense.name}`,
        );
      }
    }
  }
  const [A, b] = [gridMatrix(6), randomVector(36)];
  assertAction(
    functionMultiply((x) => matmul(A, x), b, "exp").x,
    expm,
    1,
    A,
    b,
    1e-10,
    "a function",
  );
  assertEquals(functionMultiply(A, b, "sqrt", { maxIterations: 7, restart: 3 }).converged, false);
  assertEquals(functionMultiply(A, Vector.zeros(36), "exp").x.toArray(), Array(36).fill(0));
  assertThrows(
    () => functionMultiply(A.lower(), b, "exp", { method: "lanczos" }),
    ValueError,
    "not symmetric",
  );
  assertThrows(() => functionMultiply(A, b, () => Matrix.zeros(1, 1)), ShapeError);
});

function polynomial(coefficients, X) {
  const identity = Matrix.identity(X.rows);
  return coefficients.reduceRight(
    (sum, c) => Matrix.from(expr`${sum} @ ${X} + ${c} * ${identity}`),
    Matrix.zeros(...X.shape),
  );
}

/** 1 / Γ(k / 2 + 1) */
const HALF_ORDER = Array.from({ length: 80 }).reduce(
  (list, _, k) => [...list, k < 2 ? [1, 2 / Math.sqrt(Math.PI)][k] : list[k - 2] / (k / 2)],
  [],
);

const SERIES = [
  ["exp", -0.15, expm],
  ["resolvent", 0.04, (X) => inverse(Matrix.from(expr`${Matrix.identity(X.rows)} - ${X}`))],
  [{ name: "mittag-leffler", alpha: 0.5 }, 0.06, (X) => polynomial(HALF_ORDER, X)],
  [[1, -2, 0, 0, 3, 0.5], 0.1, (X) => polynomial([1, -2, 0, 0, 3, 0.5], X)],
];

Deno.test("Monte Carlo estimates miss the exact values by their standard errors", () => {
  const [A] = randomSparse(CsrMatrix, [120, 120], 800, "f64");
  const b = randomVector(120);
  for (const [f, t, dense] of SERIES) {
    const exact = dense(Matrix.from(expr`${t} * ${A}`));
    for (const cutoff of [undefined, 0.3]) {
      const options = { t, walks: 800, cutoff };
      for (
        const [{ values, standardErrors }, expected] of [[
          monteCarloMultiply(A, b, f, options),
          matmul(exact, b),
        ], [monteCarloDiagonal(A, f, options), exact.diagonal()]]
      ) {
        const scores = expr`(${values} - ${expected}) / (${standardErrors} + 1e-9)`.toArray();
        const spread = Math.hypot(...scores) / Math.sqrt(scores.length);
        assert(spread > 0.65 && spread < 1.45, `${JSON.stringify(f)} ${cutoff}: ${spread}`);
        assert(norm(standardErrors) < 0.1 * norm(expected));
      }
    }
  }
});

Deno.test("a Monte Carlo estimate follows its seed on any number of threads, and more walks sharpen it", async () => {
  const A = gridMatrix(12);
  const b = randomVector(144);
  const runs = (
    options,
    matrix = A,
  ) => [
    monteCarloDiagonal(matrix, "exp", { t: -0.2, ...options }),
    monteCarloMultiply(matrix, Vector.from(b, { dtype: matrix.dtype }), "exp", {
      t: -0.2,
      ...options,
    }),
  ];
  await assertSameBits(() => runs({ seed: 7 }).map(({ values }) => values.data));
  const single = runs({}, CLASSES[2].from(A, { dtype: "f32" }));
  runs({}).forEach(({ values, standardErrors }, at) => {
    assertNotEquals(values.data, runs({ seed: 2 })[at].values.data);
    assertAlmostEquals(
      norm(standardErrors) / norm(runs({ walks: 1024 })[at].standardErrors),
      2,
      0.2,
    );
    assertAlmostEquals(single[at].values.get(5), values.get(5), 1e-6);
  });
});

Deno.test("a series that diverges or has no finite variance is refused", () => {
  const star = new CsrMatrix(101, 101);
  for (let leaf = 1; leaf <= 100; leaf++) star.insert(0, leaf, 1).insert(leaf, 0, 1);
  assertAlmostEquals(
    monteCarloMultiply(star, new Vector(101, { fill: 1 }), "resolvent", { t: 0.05 }).values.get(0),
    8,
    1e-5,
  );
  assertThrows(
    () => monteCarloDiagonal(star, "resolvent", { t: 0.11 }),
    ConvergenceError,
    "lower t",
  );
  assertThrows(() => monteCarloDiagonal(star, "exp", { t: 1000 }), ConvergenceError);
  assertEquals(monteCarloDiagonal(CsrMatrix.zeros(2, 2), "exp").values.toArray(), [1, 1]);
  assertEquals(monteCarloDiagonal(star, []).values.get(0), 0);
  for (const f of ["log", [1, NaN], { name: "mittag-leffler", alpha: 0 }, null]) {
    assertThrows(() => monteCarloDiagonal(star, f), ValueError);
  }
  assertThrows(
    () => monteCarloDiagonal(CsrMatrix.identity(2, { dtype: "c64" }), "exp"),
    ValueError,
    "dtype",
  );
});
