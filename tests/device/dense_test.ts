import { assertEquals } from "@std/assert";
import {
  argMax,
  argMin,
  axpy,
  cholesky,
  conditionEstimate,
  cosm,
  determinant,
  dot,
  expm,
  expr,
  gemm,
  gemv,
  ger,
  inverse,
  lu,
  matmul,
  Matrix,
  max,
  mean,
  min,
  norm,
  product,
  sinm,
  solve,
  sum,
  syrk,
  Triangular,
  trmm,
  trsm,
  Vector,
} from "../../mod.ts";
import { OperationCode } from "../../ffi/native/bindings.ts";
import { REAL_DTYPES } from "../support/tensors.ts";
import {
  assertAgrees,
  complaint,
  counted,
  deviceTest,
  LAYOUTS,
  sample,
  sampleVector,
} from "./support.ts";

const SHAPES = [[1, 1], [1, 300], [300, 1], [5, 7], [130, 67], [3, 2100], [2100, 3]];

function forEachLayout(check) {
  for (const dtype of REAL_DTYPES) {
    for (const [name, layout] of Object.entries(LAYOUTS)) {
      const move = (x) => x instanceof Matrix ? layout(x) : layout(Matrix.from(x)).column(0);
      check(dtype, `${dtype}, ${name}`, move);
    }
  }
}

deviceTest("every element-wise function agrees with the host, special values included", () => {
  const names = Object.keys(OperationCode);
  const binary = ["atan2", "min", "max"].map((name) => [`${name}(`, ", ", ")"]);
  const infix = ["+", "-", "*", "/", "^"].map((sign) => ["", sign, ""]);
  const unary = names.slice(names.indexOf("abs")).map((name) => [`${name}(`, ")"]);
  for (const dtype of REAL_DTYPES) {
    const special = [0, -0, -1, 2.5, -1.5, NaN, Infinity, -Infinity];
    const x = sampleVector(20, dtype).append(special),
      y = sampleVector(20, dtype).append(special.toReversed());
    for (const pieces of [...binary, ...infix, ...unary, ["-", ""], ["", "^2"]]) {
      const work = (...given) => expr(pieces, ...given.slice(0, pieces.length - 1)).evaluate();
      assertAgrees(work, [x, y], `${pieces.join("x")} in ${dtype}`, { units: 8 });
    }
  }
});

deviceTest("expressions broadcast, nest, and may overlap their target", () => {
  forEachLayout((dtype, label, move) => {
    for (const [rows, cols] of [[0, 2], [1, 1], [5, 7], [70, 67]]) {
      const operands = [sample(rows, cols, dtype), sample(1, cols, dtype), sample(rows, 1, dtype)];
      assertAgrees(
        (A, r, c) => A.assign(expr`5 * ${A} + ${r} * ${c} - sqrt(${A})`),
        operands,
        label,
        { move },
      );
    }
    const square = [sample(40, 40, dtype)];
    assertAgrees((A) => A.assign(expr`${A}' - 2 * ${A}`), square, label, { move });
    assertAgrees((A) => A.assign(expr`exp(-(${A} @ ${A}) / 9) + 2 * ${A}'`), square, label, {
      move,
    });
    const deep = (A) =>
      Array.from({ length: 40 }).reduce((inner) => expr`${A} - ${inner}`, A).evaluate();
    assertAgrees(deep, square, label, { move });
  });
});

deviceTest("an expression is one launch, and nothing crosses to the host", () => {
  const [x, y, z] = [1, 2, 3].map(() => sampleVector(999).to("device"));
  const { launches, bytesDown, bytesUp, allocations } = counted(() =>
    x.assign(expr`5 * ${x} + ${y} * ${z} - exp(${y})`)
  );
  assertEquals([launches <= 1, bytesDown, bytesUp, allocations], [true, 0, 0, 0]);
});

deviceTest("reductions agree with the host, over everything and over each line", () => {
  forEachLayout((dtype, label, move) => {
    for (const shape of SHAPES) {
      const A = sample(...shape, dtype), there = move(A);
      for (const each of [undefined, "row", "column"]) {
        const agrees = (work) =>
          assertAgrees(work, [A], `${label}, ${shape}, ${each}`, { move: () => there });
        for (const fold of [sum, min, mean, argMax, norm]) agrees((A) => fold(A, { each }));
        agrees((A) => max(expr`-${A}`, { each }));
        if (shape[0] === 5) {
          agrees((A) => product(A, { each }));
          for (const order of [1, 3, Infinity].filter((order) => each || order !== 3)) {
            agrees((A) => norm(A, { each, order }));
          }
        }
      }
    }
  });
});

deviceTest("reductions treat NaN, ties, extremes and emptiness as the host does", () => {
  const long = new Vector(3000, { fill: 1 });
  long.set(2000, NaN);
  for (
    const given of [
      [3, NaN, 1, NaN],
      [2, 1, 1, 2],
      [3e300, 4e300],
      [3e-310, 4e-310],
      [1, -Infinity],
      [0, 0],
      long,
    ]
  ) {
    for (const fold of [sum, min, max, argMin, argMax, norm]) {
      assertAgrees(fold, [Vector.from(given)], "edge");
    }
  }
  for (const fold of [sum, product, norm]) assertAgrees(fold, [new Vector()], "empty");
  assertAgrees(norm, [new Vector(2000, { dtype: "f32", fill: 1e30 })], "large");
  assertEquals(complaint(() => max(new Vector().to("device"))), complaint(() => max(new Vector())));
});

deviceTest("products agree with the host on any layouts, coefficients and overlaps", () => {
  forEachLayout((dtype, label, move) => {
    for (
      const [m, k, n] of [[1, 1, 1], [2, 0, 3], [0, 2, 2], [1, 9, 5], [7, 5, 1], [6, 1, 4], [
        13,
        21,
        17,
      ]]
    ) {
      const operands = [sample(m, k, dtype), sample(k, n, dtype), sample(m, n, dtype)];
      for (const mixed of [move, (x, at) => at === 1 ? x.to("device") : move(x)]) {
        const agrees = (work) =>
          assertAgrees(work, operands, `${label}, ${[m, k, n]}`, { move: mixed });
        agrees((A, B) => matmul(A, B));
        agrees((A, B, C) => gemm(A, B, C, { alpha: -2, beta: 0.5 }));
        agrees((A, B, C) => gemm(A, B, C.fill(NaN)));
        agrees((A, B, C) => gemm(A.fill(NaN), B, C, { alpha: 0, beta: 3 }));
      }
    }
    const operands = [sample(9, 9, dtype), sampleVector(9, dtype), sampleVector(9, dtype)];
    for (
      const work of [
        (A, x) => matmul(A, x, { out: x }),
        (A) => matmul(A, A, { out: A }),
        (A, x, y) => y.assign(expr`${A}' @ ${x} + 0.5 * ${y}`),
        (A, x, y) => gemv(A, x, y, { beta: 2 }),
        (A, x, y) => ger(x, y, A),
        (A) => syrk(A.slice([0, 9], [0, 4]), A, { beta: 1 }),
        (A) => syrk(A, A, { triangle: "upper" }),
        (_, x, y) => dot(x, y.transpose()),
        (_, x, y) => axpy(-3, x, y),
        (_, x) => axpy(2, x.slice([0, 8]), x.slice([1, 9])),
      ]
    ) assertAgrees(work, operands, label, { move });
  });
});

deviceTest("triangular, LU and Cholesky solves agree with the host", () => {
  forEachLayout((dtype, label, move) => {
    for (const order of [0, 1, 12]) {
      const A = sample(order, order, dtype), I = Matrix.identity(order, { dtype });
      const definite = expr`${A} @ ${A}' + ${I}`.evaluate(), B = sample(order, 3, dtype);
      const agrees = (work, first) =>
        assertAgrees(work, [first, B], `${label}, ${order}`, { move, units: 4000 });
      for (const triangle of ["lower", "upper"]) {
        for (const unitDiagonal of [false, true]) {
          const T = (A) => Triangular.map(A, { triangle, unitDiagonal });
          agrees((A, B) => solve(T(A), B), definite);
          agrees((A, B) => trsm(T(A), B.transpose(), { side: "right", alpha: 2 }), definite);
          agrees((A, B) => trmm(T(A), B), A);
          agrees((A, B) => matmul(T(A), B), A);
        }
        agrees((A) => cholesky(A, { triangle }).lower(), definite);
      }
      for (
        const work of [
          solve,
          (A, B) => solve(A, B.column(1)),
          (A) => inverse(A),
          determinant,
          conditionEstimate,
          (A, B) => lu(A).solve(B, { adjoint: true }),
          (_, B) => lu(B).upper(),
          (A) => lu(A).permutation(),
        ]
      ) agrees(work, A);
      for (
        const work of [
          (A, B) => cholesky(A).solve(B),
          (A) => cholesky(A).determinant(),
          (A) => cholesky(A).conditionEstimate(),
        ]
      ) agrees(work, definite);
    }
  });
});

deviceTest("the functions of a matrix that are made of products and solves run there too", () => {
  for (const A of [sample(6, 6), Matrix.from([[1, 1e4], [0, -1]])]) {
    for (const work of [expm, sinm, cosm]) assertAgrees(work, [A], "function", { units: 1e4 });
  }
});

deviceTest("bad matrices get the host's errors", () => {
  for (
    const [rows, work] of [
      [[[1, 3], [2, 6]], (A) => solve(A, A.column(0))],
      [[[1, 2, 3], [4, 5, 6], [7, 8, 9]], inverse],
      [[[1, 2], [NaN, 1]], lu],
      [[[1, 2], [2, 1]], cholesky],
      [[[1, 1], [1, 1 + 2 ** -52]], cholesky],
      [[[4, 1], [2, 4]], cholesky],
      [[[4, Infinity], [1, 4]], cholesky],
      [[[1, 0], [2, 0]], (A) => solve(Triangular.map(A), A)],
      [[[1, 2, 3], [4, 5, 6]], (A) => matmul(A, A, { out: A })],
      [[[1, 2], [3, 4]], (A) => matmul(A, Matrix.from(A, { dtype: "f32" }), { out: A })],
      [[[1, 2], [3, 4]], (A) => gemm(A, A, A, { alpha: { re: 0, im: 1 } })],
      [[[1, 2, 3], [4, 5, 6]], (A) => dot(A.row(0), A.column(0))],
    ]
  ) {
    const A = Matrix.from(rows);
    assertEquals(complaint(() => work(A.to("device"))), complaint(() => work(A)));
  }
});
