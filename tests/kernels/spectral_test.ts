import { assertAlmostEquals, assertEquals, assertThrows } from "@std/assert";
import {
  eigen,
  matmul,
  Matrix,
  norm,
  ShapeError,
  svd,
  symmetricEigen,
  ValueError,
} from "../../mod.ts";
import {
  awkwardMatrices,
  epsilonOf,
  FLOAT_DTYPES,
  LAYOUTS,
  Plain,
  randomMatrix,
  randomPlain,
} from "../support/matrices.ts";
import { checkEigen, checkSvd, checkSymmetricEigen } from "../support/spectral_checks.ts";
import { onThreadCounts, uniformStream } from "../support/tensors.ts";

function forEachInput(shapes, dtype, check) {
  let turn = 0;
  for (const shape of shapes) {
    const kinds = Math.max(...shape) > 50
      ? [["random", randomPlain(...shape, dtype)]]
      : awkwardMatrices(...shape, dtype);
    for (const [kind, plain] of kinds) check(plain, LAYOUTS[turn++ % 4], `${kind} ${shape}`);
  }
}

const squares = (orders) => orders.map((order) => [order, order]);

for (const dtype of FLOAT_DTYPES) {
  Deno.test(`a Hermitian matrix has ascending values and orthonormal vectors (${dtype})`, () => {
    forEachInput(
      squares([0, 1, 2, 3, 16, 41, 150]),
      dtype,
      (a, layout, label) => checkSymmetricEigen(a.plus(a.adjoint()).toMatrix(dtype, layout), label),
    );
    const wilkinson = Plain.make(
      21,
      21,
      (i, j) => i === j ? Math.abs(i - 10) : Number(Math.abs(i - j) === 1),
    );
    checkSymmetricEigen(wilkinson.toMatrix(dtype), "Wilkinson");
  });

  Deno.test(`any square matrix has A · v = λ · v for vectors of unit length (${dtype})`, () => {
    forEachInput(
      squares([0, 1, 2, 3, 4, 16, 41, 90]),
      dtype,
      (a, layout, label) => checkEigen(a.toMatrix(dtype, layout), label),
    );
  });

  Deno.test(`the SVD rebuilds a matrix of any shape and rank (${dtype})`, () => {
    const shapes = [[0, 0], [0, 3], [3, 0], [1, 1], [1, 5], [2, 2], [16, 16], [33, 29], [12, 40], [
      41,
      9,
    ], [110, 100]];
    forEachInput(shapes, dtype, (a, layout, label) => checkSvd(a.toMatrix(dtype, layout), label));
  });

  Deno.test(`decompositions have the same bits on 1, 2 and 7 threads (${dtype})`, async () => {
    const A = randomMatrix(140, 140, dtype);
    const [first, ...rest] = await onThreadCounts(() =>
      [svd(A).u, symmetricEigen(A, { triangle: "lower" }).vectors, eigen(A).vectors].map((
        { data },
      ) => data)
    );
    for (const other of rest) assertEquals(other, first);
  });
}

Deno.test("[[3, 0, 4]] has the singular value 5, and a null space of 2", () => {
  const A = Matrix.from([[3, 0, 4]]);
  const { values, v } = svd(A, { full: true });
  assertEquals([values.toArray(), v.shape], [[5], [3, 3]]);
  assertAlmostEquals(norm(matmul(A, v.slice([0, 3], [1, 3]))), 0, 1e-15);
});

Deno.test("repeated and widely spread eigenvalues are all found", () => {
  const diagonal = [...Array.from({ length: 47 }, (_, at) => at + 1), 100, 100, 100];
  assertEquals(symmetricEigen(Matrix.diagonal(diagonal)).values.slice([47, 50]).toArray(), [
    100,
    100,
    100,
  ]);
  assertEquals(svd(Matrix.diagonal([1e-20, -1])).values.toArray(), [1, 1e-20]);
  // The roots 1, 2 and 3, hidden by a scaling that only balancing undoes.
  const scaled = Matrix.from([[6, -11e-9, 6e-18], [1e9, 0, 0], [0, 1e9, 0]]);
  eigen(scaled).values.toArray().map(({ re }) => re).sort().forEach((root, at) =>
    assertAlmostEquals(root, at + 1, 1e-12)
  );
});

Deno.test("NaN, a wrong shape and asymmetry are refused at once", () => {
  for (const method of [svd, eigen, symmetricEigen]) {
    assertThrows(
      () => method(Matrix.from([[1, NaN], [0, 1]])),
      ValueError,
      "NaN in row 0, column 1",
    );
    assertThrows(() => method(new Matrix(2, 2, { fill: 1.5e308 })), ValueError, "overflows");
  }
  for (const method of [eigen, symmetricEigen]) {
    assertThrows(() => method(Matrix.zeros(2, 3)), ShapeError, "2×3");
  }
  assertThrows(() => symmetricEigen(Matrix.from([[1, 2], [3, 1]])), ValueError, "triangle");
  assertThrows(() => symmetricEigen(Matrix.from([[{ re: 1, im: 1 }]])), ValueError, "Hermitian");
});

for (const dtype of FLOAT_DTYPES) {
  Deno.test(`small matrices of wild scales, ties and tight clusters decompose (${dtype})`, () => {
    const uniform = uniformStream(1), sign = () => Math.floor(3 * uniform()) - 1;
    const kinds = {
      wild: () => uniform() < 0.4 ? 0 : sign() * 10 ** (30 * uniform() - 15),
      ties: sign,
      banded: (i, j) => Math.abs(i - j) > 1 ? 0 : sign() * (uniform() < 0.3 ? 1e-9 : 1),
      cluster: (i, j) => (i === j) + 5 * epsilonOf(dtype) * (uniform() - 0.5),
    };
    for (let trial = 0; trial < 60; trial++) {
      for (const [kind, element] of Object.entries(kinds)) {
        const a = Plain.make(2 + trial % 5, 2 + trial % 5, element);
        for (const check of [checkEigen, checkSvd]) check(a.toMatrix(dtype), `${kind} ${trial}`);
        checkSymmetricEigen(a.plus(a.adjoint()).toMatrix(dtype), `${kind} ${trial}`);
      }
    }
  });
}
