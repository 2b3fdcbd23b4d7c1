import { assert, assertAlmostEquals, assertEquals, assertThrows } from "@std/assert";
import {
  cholesky,
  conditionEstimate,
  determinant,
  DTypeError,
  inverse,
  leastSquares,
  lu,
  Matrix,
  matrixRank,
  NotPositiveDefiniteError,
  pseudoInverse,
  qr,
  ShapeError,
  SingularError,
  solve,
  StaleError,
  Triangular,
  ValueError,
  Vector,
} from "../../mod.ts";
import {
  assertOrthonormal,
  assertResidual,
  awkwardMatrices,
  epsilonOf,
  FLOAT_DTYPES,
  LAYOUTS,
  Plain,
  randomMatrix,
  randomPlain,
  randomVector,
} from "../support/matrices.ts";
import { onThreadCounts } from "../support/tensors.ts";

const SMALL = [[0, 0], [0, 3], [3, 0], [1, 1], [2, 2], [9, 9], [20, 7], [7, 20], [37, 37]];
const BLOCKED = [[64, 64], [65, 65], [150, 70], [70, 210], [200, 200], [2100, 12]];

function* inputs(dtype) {
  let turn = 0;
  for (const shape of [...SMALL, ...BLOCKED]) {
    const kinds = SMALL.includes(shape)
      ? awkwardMatrices(...shape, dtype)
      : [["random", randomPlain(...shape, dtype)]];
    for (const [kind, plain] of kinds) {
      yield [plain.toMatrix(dtype, LAYOUTS[turn++ % 4]), `${kind} ${shape}`];
    }
  }
}

function definite(order, dtype, shift = 0.01) {
  const root = randomPlain(order, order, dtype);
  return root.times(root.adjoint()).plus(Plain.identity(order).scaled(shift * order));
}

function assertSolves(a, x, b, label) {
  const found = Plain.of(x);
  assertResidual(a.times(found), Plain.of(b), a.oneNorm() * found.oneNorm(), x.dtype, label);
}

for (const dtype of FLOAT_DTYPES) {
  Deno.test(`L · U rebuilds the permuted matrix, of any shape and rank (${dtype})`, () => {
    for (const [A, label] of inputs(dtype)) {
      const a = Plain.of(A), factors = lu(A), order = factors.permutation();
      const lower = Plain.of(factors.lower());
      assertResidual(
        lower.times(Plain.of(factors.upper())),
        a.map((_, i, j) => a.at(order[i], j)),
        a.cols * a.oneNorm(),
        dtype,
        label,
      );
      assert(lower.abs().re.every((size) => size <= 2.001), `${label}: a multiplier is large`);
      assertEquals(Plain.of(A), a);
    }
  });

  Deno.test(`Q is orthonormal and Q · R rebuilds the matrix, of any shape and rank (${dtype})`, () => {
    for (const [A, label] of inputs(dtype)) {
      const a = Plain.of(A), factors = qr(A), scale = a.rows * a.oneNorm();
      for (const full of a.rows > 100 ? [false] : [false, true]) {
        assertResidual(
          Plain.of(factors.q({ full })).times(Plain.of(factors.r({ full }))),
          a,
          scale,
          dtype,
          label,
        );
        assertOrthonormal(factors.q({ full }), label);
      }
      assertResidual(
        Plain.of(factors.applyQ(A, { adjoint: true })),
        Plain.of(factors.r({ full: true })),
        scale,
        dtype,
        label,
      );
      assertResidual(Plain.of(factors.applyQ(factors.r({ full: true }))), a, scale, dtype, label);
    }
  });

  Deno.test(`L · Lᴴ rebuilds a definite matrix, from both triangles or from one (${dtype})`, () => {
    [0, 1, 2, 8, 9, 64, 65, 200].forEach((order, turn) => {
      const a = Plain.of(definite(order, dtype, 1000 * epsilonOf(dtype)).toMatrix(dtype));
      for (const triangle of [undefined, "lower", "upper"]) {
        const given = a.map((value, i, j) =>
          (triangle === "lower" ? j > i : triangle && j < i) ? NaN : value
        );
        const lower = Plain.of(
          cholesky(given.toMatrix(dtype, LAYOUTS[turn % 4]), { triangle }).lower(),
        );
        assertResidual(
          lower.times(lower.adjoint()),
          a,
          order * a.oneNorm(),
          dtype,
          `${order} ${triangle}`,
        );
      }
    });
  });

  Deno.test(`each factorization solves for vectors and matrices, ill-conditioned ones too (${dtype})`, () => {
    const hilbert = (order) => Plain.make(order, order, (i, j) => 1 / (i + j + 1));
    const systems = [0, 1, 17, 140].map((order) => definite(order, dtype));
    [...systems, hilbert(epsilonOf(dtype) > 1e-10 ? 5 : 11)].forEach((plain, turn) => {
      const A = plain.toMatrix(dtype, LAYOUTS[turn % 4]), a = Plain.of(A);
      for (const factors of [lu(A), cholesky(A), qr(A)]) {
        for (
          const b of [
            randomVector(a.rows, dtype, "stepped"),
            randomMatrix(a.rows, 35, dtype, "transposed"),
          ]
        ) {
          assertSolves(a, factors.solve(b), b, `${factors.constructor.name} ${a.rows}`);
        }
      }
      assertSolves(
        a,
        cholesky(A).inverse(),
        Matrix.identity(a.rows, { dtype }),
        "Cholesky inverse",
      );
    });
    const A = randomMatrix(90, 90, dtype), b = randomVector(90, dtype), a = Plain.of(A);
    assertSolves(a, solve(A, b), b, "solve");
    assertSolves(a.adjoint(), lu(A).solve(b, { adjoint: true }), b, "adjoint");
    assertSolves(a, inverse(A), Matrix.identity(90, { dtype }), "inverse");
    const expected = solve(A, b).toArray();
    assertEquals(solve(A, b, { out: b }).toArray(), expected);
  });

  Deno.test(`the condition estimate is at most the true number, and at least a third of it (${dtype})`, () => {
    const exact = (A) => {
      const size = (matrix) => Plain.of(matrix).map(([re, im]) => Math.hypot(re, im)).oneNorm();
      return size(A) * size(inverse(A));
    };
    for (const order of [1, 2, 10, 60]) {
      const [A, S] = [randomMatrix(order, order, dtype), definite(order, dtype).toMatrix(dtype)];
      const T = Triangular.from(S), R = qr(A).r();
      const estimates = [
        [conditionEstimate(A), A],
        [cholesky(S, { triangle: "upper" }).conditionEstimate(), S],
        [conditionEstimate(T), T.toDense()],
        [qr(A).conditionEstimate(), R],
      ];
      for (const [estimate, matrix] of estimates) {
        const ratio = estimate / exact(matrix);
        assert(ratio < 1.01 && ratio > 1 / 3, `order ${order}: ${ratio}`);
      }
    }
  });

  Deno.test(`the pseudo-inverse meets Penrose's conditions, and least squares agrees with it (${dtype})`, () => {
    for (
      const [rows, cols, rank] of [
        [0, 0, 0],
        [4, 0, 0],
        [0, 4, 0],
        [5, 4, 0],
        [30, 8, 8],
        [8, 30, 8],
        [25, 18, 4],
        [18, 25, 4],
      ]
    ) {
      const A = randomPlain(rows, rank, dtype).times(randomPlain(rank, cols, dtype)).toMatrix(
        dtype,
        "stepped",
      );
      const a = Plain.of(A), p = Plain.of(pseudoInverse(A));
      const condition = Math.max(rows, cols) * a.oneNorm() * p.oneNorm(), label = `${rows}×${cols}`;
      assertResidual(a.times(p).times(a), a, condition * a.oneNorm(), dtype, label);
      assertResidual(p.times(a).times(p), p, condition * p.oneNorm(), dtype, label);
      for (const projector of [a.times(p), p.times(a)]) {
        assertResidual(projector, projector.adjoint(), condition, dtype, label);
      }
      for (const b of [randomVector(rows, dtype), randomMatrix(rows, 3, dtype)]) {
        const found = leastSquares(A, b);
        assertEquals([found.rank, matrixRank(A)], [rank, rank]);
        assertResidual(
          Plain.of(found.x),
          p.times(Plain.of(b)),
          condition * p.oneNorm() * Plain.of(b).oneNorm(),
          dtype,
          label,
        );
      }
    }
  });

  Deno.test(`factors have the same bits on 1, 2 and 7 threads (${dtype})`, async () => {
    const [A, S] = [randomMatrix(330, 300, dtype), definite(70, dtype).toMatrix(dtype)];
    const large = Matrix.identity(300, { dtype });
    large.slice([100, 170], [100, 170]).assign(S);
    const [first, ...rest] = await onThreadCounts(() =>
      [lu(A).upper(), qr(A).q(), cholesky(large).lower()].map(({ data }) => data)
    );
    for (const other of rest) assertEquals(other, first);
  });

  Deno.test(`a singular or indefinite matrix gives its error and pivot, and changes nothing (${dtype})`, () => {
    const from = (rows) => Matrix.from(rows, { dtype });
    for (
      const [rows, pivot] of [[[[1, 3], [2, 6]], 1], [[[1, 2, 3], [4, 5, 6], [7, 8, 9]], 2], [[[
        0.1,
        0.3,
      ], [0.7, 2.1]], 1], [[[0]], 0]]
    ) {
      const A = from(rows),
        b = new Vector(A.rows, { dtype, fill: 1 }),
        before = [A.toArray(), b.toArray()];
      assertEquals(
        assertThrows(() => solve(A, b, { out: b }), SingularError, "singular").pivot,
        pivot,
      );
      assertThrows(() => inverse(A), SingularError);
      assertThrows(() => qr(A).solve(b), SingularError, "leastSquares");
      assertEquals([A.toArray(), b.toArray()], before);
      assertEquals([
        determinant(A).re ?? determinant(A),
        conditionEstimate(A),
        lu(A).logDeterminant().logAbs,
      ], [0, Infinity, -Infinity]);
    }
    for (const rows of [[[1, 2], [2, 1]], [[2, 2], [2, 2]]]) {
      assertEquals(assertThrows(() => cholesky(from(rows)), NotPositiveDefiniteError).pivot, 1);
    }
    const late = Matrix.identity(200, { dtype });
    late.set(150, 150, -1);
    assertEquals(assertThrows(() => cholesky(late), NotPositiveDefiniteError).pivot, 150);
  });
}

Deno.test("a matrix that is only badly scaled is not singular", () => {
  assertEquals(solve(Matrix.diagonal([2 ** 500, 2 ** -500]), Vector.from([1, 1])).toArray(), [
    2 ** -500,
    2 ** 500,
  ]);
  assertEquals(solve(Matrix.diagonal([2, 4]), Vector.from([2e-20, 8e-20])).toArray(), [
    1e-20,
    2e-20,
  ]);
  assertEquals(solve(Matrix.from([[5e-324]]), Vector.from([1e-323])).toArray(), [2]);
  assertThrows(() => solve(Matrix.from([[1e-300]]), Vector.from([1e300])), ValueError, "overflows");
});

Deno.test("determinants have their sign, and do not overflow on the way", () => {
  assertEquals([Matrix.zeros(0, 0), Matrix.from([[0, 2], [4, 4]])].map((A) => determinant(A)), [
    1,
    -8,
  ]);
  assertEquals(determinant(Matrix.from([[{ re: 0, im: 2 }, 1], [0, 3]])), { re: 0, im: 6 });
  assertEquals(determinant(Triangular.from([[2, 9], [9, 3]])), 6);
  assertEquals(cholesky(Matrix.from([[4, 2], [2, 10]])).determinant(), 36);
  assertEquals(determinant(Matrix.diagonal([2 ** 900, 2 ** 900, 2 ** -900, 2 ** -899])), 2);
  const { sign, logAbs } = lu(Matrix.diagonal([-1e200, 1e200])).logDeterminant();
  assertEquals(sign, -1);
  assertAlmostEquals(logAbs, 400 * Math.LN10, 1e-12);
});

Deno.test("bad operands are refused with their cause", () => {
  const I = Matrix.identity(3);
  assertThrows(() => solve(I, Vector.zeros(2)), ShapeError, "3×3 system with a right side of 2");
  assertThrows(() => solve(I, Vector.zeros(3), { out: Vector.zeros(2) }), ShapeError, "output");
  assertThrows(() => solve(Matrix.zeros(3, 2), Vector.zeros(3)), ShapeError, "leastSquares");
  assertThrows(() => solve(I, Vector.zeros(3, { dtype: "f32" })), DTypeError, "f32");
  assertThrows(() => solve(I, Vector.from([1, NaN, 1])), ValueError, "NaN in row 1");
  assertThrows(() => cholesky(Matrix.from([[2, 1], [0, 2]])), ValueError, "symmetric");
  assertThrows(() => matrixRank(I, { tolerance: -1 }), ValueError, "tolerance");
  for (
    const method of [
      lu,
      cholesky,
      qr,
      inverse,
      determinant,
      pseudoInverse,
      matrixRank,
      conditionEstimate,
    ]
  ) {
    assertThrows(
      () => method(Matrix.from([[1, Infinity], [0, 1]])),
      ValueError,
      "infinity in row 0, column 1",
    );
    assertThrows(() => method(Matrix.identity(2, { dtype: "i32" })), DTypeError, "convert");
    assertThrows(() => method([[1]]), ValueError, "Matrix");
  }
  for (const factors of [lu(I), cholesky(I), qr(I)]) {
    factors.dispose();
    assertThrows(() => factors.solve(Vector.zeros(3)), StaleError);
  }
});
