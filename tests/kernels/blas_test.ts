import { assert, assertEquals, assertThrows } from "@std/assert";
import {
  axpy,
  dot,
  DTypeError,
  gemm,
  gemv,
  ger,
  matmul,
  Matrix,
  ShapeError,
  SingularError,
  syrk,
  Triangular,
  trmm,
  trsm,
  ValueError,
  Vector,
} from "../../mod.ts";
import {
  assertEntries,
  assertGuardsKept,
  assertResidual,
  DENSE_DTYPES,
  FLOAT_DTYPES,
  isComplex,
  LAYOUTS,
  pick,
  Plain,
  randomMatrix,
  randomPlain,
  randomVector,
} from "../support/matrices.ts";
import { onThreadCounts, uniformStream } from "../support/tensors.ts";

const EDGES = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 13, 16, 17, 24, 25, 31, 32, 33, 48, 49, 64, 65];
const LARGE = [
  [70, 600, 37],
  [26, 257, 300],
  [300, 5, 140],
  [9, 9000, 7],
  [1, 40000, 1],
  [3, 3000, 130],
  [2500, 9, 1],
  [1, 30, 4500],
  [150, 4500, 1],
];

const coefficients = (dtype) => [1, 0, -1, 3, isComplex(dtype) ? { re: 0.5, im: -2 } : 2];

/** Checks `out` against alpha · a · b + beta · c. */
function assertProduct(out, { a, b, c, alpha = 1, beta = 0 }, label) {
  const size = (factor) => typeof factor === "number" ? Math.abs(factor) : 2.5;
  const bounds = a.abs().times(b.abs()).scaled(size(alpha)).plus(c.abs().scaled(size(beta)));
  assertEntries(out, a.times(b).scaled(alpha).plus(c.scaled(beta)), bounds, label);
}

for (const dtype of DENSE_DTYPES) {
  Deno.test(`gemm equals its definition for every shape, layout and coefficient (${dtype})`, () => {
    const uniform = uniformStream(1);
    const small = Array.from({ length: 150 }, () => [0, 1, 2].map(() => pick(EDGES, uniform)));
    for (const [rows, terms, cols] of [...small, ...LARGE, ...LARGE]) {
      const layouts = [0, 1, 2].map(() => pick(LAYOUTS, uniform));
      const [A, B, C] = [[rows, terms], [terms, cols], [rows, cols]].map((shape, at) =>
        randomMatrix(...shape, dtype, layouts[at])
      );
      const [alpha, beta] = [0, 1].map(() => pick(coefficients(dtype), uniform));
      const [conjugateA, conjugateB] = [uniform() < 0.5, uniform() < 0.5];
      const expected = {
        a: Plain.of(A).conjugateIf(conjugateA),
        b: Plain.of(B).conjugateIf(conjugateB),
        c: Plain.of(C),
        alpha,
        beta,
      };
      if (beta === 0 && dtype[0] !== "i") C.fill(NaN);
      const label = `${rows}×${terms}×${cols} ${layouts}`;
      assertProduct(gemm(A, B, C, { alpha, beta, conjugateA, conjugateB }), expected, label);
      assertGuardsKept(C, label);
    }
  });

  Deno.test(`dot, axpy, gemv and ger equal their definitions (${dtype})`, () => {
    const alpha = coefficients(dtype).at(-1);
    for (const layout of LAYOUTS) {
      for (const size of [0, 1, 7, 16, 67, 70_000]) {
        const [x, y] = [randomVector(size, dtype, layout), randomVector(size, dtype)];
        const [a, b] = [Plain.of(x), Plain.of(y)];
        for (const conjugate of [false, true]) {
          const found = Vector.from([dot(x.transpose(), y, { conjugate })], { dtype });
          assertProduct(
            found,
            { a: a.transposed().conjugateIf(conjugate), b, c: new Plain(1, 1) },
            `dot ${size}`,
          );
        }
        assertProduct(
          axpy(alpha, x, y),
          { a, b: Plain.identity(1), c: b, alpha, beta: 1 },
          `axpy ${size}`,
        );
      }
      const [A, x, y] = [
        randomMatrix(37, 21, dtype, layout),
        randomVector(21, dtype, layout),
        randomVector(37, dtype, layout),
      ];
      const [a, b, c] = [A, x, y].map(Plain.of);
      gemv(A, x.transpose(), y, { alpha, beta: 2, conjugate: true });
      assertProduct(y, { a: a.conjugateIf(true), b, c, alpha, beta: 2 }, "gemv");
      assertProduct(ger(y, x, A, { alpha, conjugate: true }), {
        a: Plain.of(y),
        b: b.adjoint(),
        c: a,
        alpha,
        beta: 1,
      }, "ger");
    }
  });

  Deno.test(`syrk writes one triangle, or mirrors it (${dtype})`, () => {
    const uniform = uniformStream(2);
    for (const [order, terms] of [[1, 3], [7, 0], [13, 20], [50, 9], [12, 2500], [170, 30]]) {
      for (const triangle of ["lower", "upper", undefined]) {
        const A = randomMatrix(order, terms, dtype, pick(LAYOUTS, uniform));
        const half = randomPlain(order, order, dtype);
        const C = half.plus(half.adjoint()).toMatrix(dtype, pick(LAYOUTS, uniform));
        const [a, c] = [Plain.of(A), Plain.of(C)];
        const whole = a.times(a.adjoint()).scaled(2).plus(c, -1);
        const isKept = (i, j) => triangle === "lower" ? j > i : triangle === "upper" && j < i;
        syrk(A, C, { alpha: 2, beta: -1, conjugate: true, triangle });
        const bounds = a.abs().times(a.abs().transposed()).scaled(2).plus(c.abs());
        assertEntries(
          C,
          whole.map((value, i, j) => isKept(i, j) ? c.at(i, j) : value),
          bounds,
          `${order} ${triangle}`,
        );
        assertGuardsKept(C, "syrk");
      }
    }
  });

  Deno.test(`products have the same bits on 1, 2 and 7 threads (${dtype})`, async () => {
    for (const [rows, terms, cols] of [[210, 300, 190], [20, 30_000, 5], [3000, 200, 1]]) {
      const [A, B] = [randomMatrix(rows, terms, dtype), randomMatrix(terms, cols, dtype)];
      const [first, ...rest] = await onThreadCounts(
        () => [matmul(A, B).data, syrk(B.transpose(), Matrix.zeros(cols, cols, { dtype })).data],
      );
      for (const other of rest) assertEquals(other, first);
    }
  });
}

for (const dtype of FLOAT_DTYPES) {
  Deno.test(`trmm equals its definition, and trsm undoes it, on either side (${dtype})`, () => {
    const uniform = uniformStream(3);
    for (let trial = 0; trial < 60; trial++) {
      const order = pick([0, 1, 5, 16, 17, 33, 70], uniform),
        count = pick([0, 1, 3, 33, 140], uniform);
      const [unitDiagonal, conjugate, isLeft] = [0, 1, 2].map(() => uniform() < 0.5);
      const triangle = pick(["lower", "upper"], uniform);
      const stored = (i, j) => i === j ? !unitDiagonal : i > j === (triangle === "lower");
      const square = randomPlain(order, order, dtype).map(([re, im], i, j) =>
        stored(i, j) ? [re / 4 + (i === j), im / 4] : NaN
      );
      const T = Triangular.map(square.toMatrix(dtype, pick(LAYOUTS, uniform)), {
        triangle,
        unitDiagonal,
      });
      const t = Plain.of(T.toDense()).conjugateIf(conjugate);
      const B = randomMatrix(
        ...isLeft ? [order, count] : [count, order],
        dtype,
        pick(LAYOUTS, uniform),
      );
      const given = Plain.of(B);
      const options = { side: isLeft ? "left" : "right", conjugate, alpha: 2 };
      const label = `${order} by ${count}, ${triangle} ${options.side}`;
      assertProduct(trmm(T, B, options), {
        ...isLeft ? { a: t, b: given } : { a: given, b: t },
        c: given,
        alpha: 2,
      }, label);
      const b = Plain.of(B), x = Plain.of(trsm(T, B, options));
      assertResidual(
        isLeft ? t.times(x) : x.times(t),
        b.scaled(2),
        t.oneNorm() * x.oneNorm(),
        dtype,
        label,
      );
      assertGuardsKept(B, label);
    }
  });
}

Deno.test("(2×0) @ (0×3) is 2×3 zeros", () => {
  const out = new Matrix(2, 3, { fill: NaN });
  assertEquals(matmul(Matrix.zeros(2, 0), Matrix.zeros(0, 3), { out }).toArray(), [[0, 0, 0], [
    0,
    0,
    0,
  ]]);
  assertEquals(matmul(Matrix.zeros(2, 0), Matrix.zeros(0, 3)).toArray(), out.toArray());
});

Deno.test("every operation is right when its output overlaps an input", () => {
  const x = Vector.from([1, 2]);
  assertEquals(matmul(Matrix.from([[0, 1], [1, 0]]), x, { out: x }).toArray(), [2, 1]);
  const z = Vector.from([1, 2, 3, 4]);
  axpy(10, z.slice([0, 3]), z.slice([1, 4]));
  assertEquals(z.toArray(), [1, 12, 23, 34]);
  for (
    const operation of [
      (A, out) => matmul(A, A.transpose(), { out }),
      (A, out) => ger(A.column(1), A.row(0), out),
      (A, out) => syrk(A, out),
      (A, out) => gemv(A, A.row(3), out.column(2)),
      (A, out) => trmm(Triangular.map(A), out),
      (A, out) => trsm(Triangular.map(A), out, { side: "right" }),
    ]
  ) {
    const A = randomMatrix(70, 70), apart = A.clone();
    operation(A, apart);
    operation(A, A);
    assertEquals(A.toArray(), apart.toArray());
  }
});

Deno.test("matmul gives a vector or a matrix by its operands, and takes triangles", () => {
  const [A, x] = [Matrix.from([[1, 2], [3, 4]]), Vector.from([1, 10])];
  assertEquals([matmul(A, x), matmul(x.transpose(), A)].map((y) => [y.orientation, y.toArray()]), [[
    "column",
    [21, 43],
  ], ["row", [31, 42]]]);
  assertEquals([matmul(x, x.transpose()).toArray(), matmul(x.transpose(), x).toArray()], [[
    [1, 10],
    [10, 100],
  ], [101]]);
  for (const dtype of ["f64", "i32"]) {
    const [L, B] = [Triangular.from(A, { dtype }), Matrix.from(A, { dtype })];
    assertEquals([matmul(L, B).toArray(), matmul(B, L).toArray()], [[[1, 2], [15, 22]], [[7, 8], [
      15,
      16,
    ]]]);
  }
});

Deno.test("a wrong shape, dtype or coefficient is refused, and the output is as it was", () => {
  const [A, out, x] = [
    new Matrix(3, 4, { fill: 1 }),
    new Matrix(3, 2, { fill: 5 }),
    Vector.from([1, 2, 3]),
  ];
  assertThrows(
    () => matmul(A, Matrix.zeros(5, 2), { out }),
    ShapeError,
    "Cannot multiply matrices: 3×4 by 5×2",
  );
  assertThrows(
    () => matmul(A, Matrix.zeros(5, 2)),
    ShapeError,
    "Cannot multiply matrices: 3×4 by 5×2",
  );
  assertThrows(() => matmul(A, Matrix.zeros(4, 3), { out }), ShapeError, "3×3, found 3×2");
  assertThrows(
    () => matmul(A, Matrix.zeros(4, 2, { dtype: "f32" }), { out }),
    DTypeError,
    "f64 and f32",
  );
  assertThrows(() => matmul(A, [[1]], { out }), ValueError, "right operand");
  assertThrows(
    () => gemm(A, Matrix.zeros(4, 2), out, { alpha: { re: 1, im: 1 } }),
    ValueError,
    "complex",
  );
  assertThrows(
    () => axpy(0.5, Vector.zeros(1, { dtype: "i32" }), Vector.zeros(1, { dtype: "i32" })),
    ValueError,
    "0.5",
  );
  assertThrows(() => dot(x, Vector.zeros(2)), ShapeError, "3 and 2");
  assertThrows(() => dot(A, A), ShapeError, "vector");
  assertThrows(() => trsm(new Triangular(2), out), ShapeError, "order 2");
  assertEquals(
    assertThrows(() => trsm(Triangular.from(Matrix.diagonal([1, 0, 1])), out), SingularError).pivot,
    1,
  );
  assert(out.values().every((item) => item === 5));
});
