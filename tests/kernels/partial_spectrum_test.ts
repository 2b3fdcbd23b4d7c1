import { assert, assertAlmostEquals, assertEquals, assertThrows } from "@std/assert";
import {
  blockDiagonal,
  CsrMatrix,
  eigen,
  expr,
  matmul,
  norm,
  partialEigen,
  partialSvd,
  partialSymmetricEigen,
  svd,
  symmetricEigen,
  ValueError,
} from "../../mod.ts";
import { epsilonOf, FLOAT_DTYPES, Plain } from "../support/matrices.ts";
import { CLASSES, gridMatrix, randomSparse, umfpackTest } from "../support/sparse.ts";

const limitOf = (dtype) => epsilonOf(dtype) > 1e-10 ? 2e-3 : 2e-8;

function assertClose(actual, expected, limit, label) {
  assertEquals(actual.length, expected.length);
  actual.forEach((value, at) =>
    assertAlmostEquals(value, expected[at], limit, `${label}: ${actual}`)
  );
}

/** A · X = Y · diag(values), by plain arithmetic. */
function assertMaps(A, X, Y, values, label) {
  const error = Plain.of(A.toDense()).times(Plain.of(X)).plus(
    Plain.of(Y).times(Plain.diagonal(values)),
    -1,
  ).oneNorm();
  assert(error < 10 * limitOf(A.dtype), `${label}: residual ${error}`);
}

function assertOrthonormal(X, label) {
  const error = Plain.of(X).adjoint().times(Plain.of(X)).plus(Plain.identity(X.cols), -1).oneNorm();
  assert(error < limitOf(X.dtype), `${label}: orthogonality ${error}`);
}

Deno.test("the largest three of 1 … 47, 100, 100, 100 are all 100", () => {
  const A = CsrMatrix.diagonal([...Array.from({ length: 47 }, (_, at) => at + 1), 100, 100, 100]);
  for (const seed of [1, 2, 3]) {
    for (const basisSize of [10, undefined]) {
      const options = { count: 3, seed, basisSize };
      assertClose(
        partialSymmetricEigen(A, options).values.toArray(),
        [100, 100, 100],
        1e-9,
        "symmetric",
      );
      assertClose(
        partialEigen(A, options).values.toArray().map(({ re }) => re),
        [100, 100, 100],
        1e-7,
        "general",
      );
      assertClose(partialSvd(A, options).values.toArray(), [100, 100, 100], 1e-9, "singular");
    }
  }
});

Deno.test("symmetric eigenvalues at either end come with all their repeats", () => {
  for (const [at, dtype] of FLOAT_DTYPES.entries()) {
    const grid = gridMatrix(6, { dtype, shift: -5.3 });
    const A = CLASSES[at % 3].from(
      blockDiagonal([grid, grid, grid, gridMatrix(4, { dtype, shift: -5.3 })]),
    );
    const all = symmetricEigen(A.toDense(), { vectors: false }).values.toArray();
    const ends = {
      smallest: all,
      largest: all.toReversed(),
      largestMagnitude: all.toSorted((x, y) => Math.abs(y) - Math.abs(x)),
    };
    for (const [which, expected] of Object.entries(ends)) {
      const { values, vectors, converged } = partialSymmetricEigen(A, {
        count: 7,
        which,
        basisSize: 24,
      });
      assert(converged, `${dtype} ${which}`);
      assertClose(values.toArray(), expected.slice(0, 7), limitOf(dtype), `${dtype} ${which}`);
      assertMaps(A, vectors, vectors, values, `${dtype} ${which}`);
      assertOrthonormal(vectors, `${dtype} ${which}`);
    }
  }
});

Deno.test("general eigenvalues come with their conjugates and repeats, and independent vectors", () => {
  for (const dtype of FLOAT_DTYPES) {
    const [block] = randomSparse(CsrMatrix, [45, 45], 260, dtype);
    const A = blockDiagonal([block, block]);
    const all = eigen(A.toDense(), { vectors: false }).values.toArray();
    for (
      const [which, score] of [["largest", ({ re }) => re], [
        "largestMagnitude",
        ({ re, im }) => Math.hypot(re, im),
      ]]
    ) {
      const { values, vectors, converged } = partialEigen(A, { count: 5, which });
      assert(converged, `${dtype} ${which}`);
      assertClose(
        values.toArray().map(score),
        all.map(score).sort((x, y) => y - x).slice(0, 5),
        10 * limitOf(dtype),
        `${dtype} ${which}`,
      );
      assertMaps(A, vectors, vectors, values, `${dtype} ${which}`);
      assert(svd(vectors).values.get(4) > 1e-3, `${dtype} ${which}: dependent vectors`);
    }
  }
});

Deno.test("singular triplets agree with the dense SVD, tall or wide", () => {
  for (const dtype of FLOAT_DTYPES) {
    for (const shape of [[70, 30], [30, 70]]) {
      const [block] = randomSparse(CsrMatrix, shape, 400, dtype);
      const A = blockDiagonal([block, block]);
      const all = svd(A.toDense(), { vectors: false }).values.toArray();
      for (const which of ["largest", "smallest"]) {
        const { u, values, v, converged } = partialSvd(A, { count: 4, which });
        assert(converged, `${dtype} ${which}`);
        assertClose(
          values.toArray(),
          which === "largest" ? all.slice(0, 4) : all.slice(-4),
          limitOf(dtype),
          `${dtype} ${which}`,
        );
        assertMaps(A, v, u, values, dtype);
        for (const side of [u, v]) assertOrthonormal(side, dtype);
      }
    }
  }
});

Deno.test("matrices with few distinct values, and tiny ones, give whole answers", () => {
  for (
    const [A, expected] of [
      [CsrMatrix.identity(80), [1, 1, 1]],
      [CsrMatrix.zeros(80, 80), [0, 0, 0]],
      [CsrMatrix.diagonal([2, 5, 1]), [5, 2, 1]],
      [CsrMatrix.from([[7]]), [7]],
      [CsrMatrix.zeros(80, 80).insert(3, 3, 2), [2, 0, 0]],
    ]
  ) {
    for (const find of [partialSymmetricEigen, partialSvd, partialEigen]) {
      const found = find(A, { count: expected.length });
      assert(found.converged, `${find.name} ${expected}`);
      assertClose(
        found.values.toArray().map((value) => value.re ?? value),
        expected,
        1e-13,
        find.name,
      );
    }
  }
  for (const scale of [1e-200, 1e200]) {
    const A = gridMatrix(7);
    for (const find of [partialSymmetricEigen, partialSvd]) {
      assertAlmostEquals(
        find(A.scale(scale), { count: 2 }).values.get(1) / scale,
        find(A, { count: 2 }).values.get(1),
        1e-9,
      );
    }
  }
});

Deno.test("a partial problem takes a function, follows its seed, and says when it stops early", () => {
  const A = gridMatrix(20);
  const map = { shape: A.shape, apply: (x) => matmul(A, x) };
  assertEquals(
    partialSymmetricEigen(map, { count: 2, seed: 7 }).vectors.data,
    partialSymmetricEigen(A, { count: 2, seed: 7 }).vectors.data,
  );
  const { converged, residuals, values, vectors } = partialSymmetricEigen(A, {
    count: 2,
    basisSize: 8,
    maxIterations: 10,
  });
  assert(!converged && residuals[0] > 1e-3);
  assertAlmostEquals(
    residuals[1],
    norm(expr`${A} @ ${vectors.column(1)} - ${values.get(1)} * ${vectors.column(1)}`),
    1e-12,
  );
  assertThrows(() => partialSymmetricEigen(A.lower()), ValueError, "not symmetric");
  assertThrows(() => partialEigen(A, { count: 401 }), ValueError, "has 400");
  assertThrows(() => partialEigen(A.clone().insert(0, 0, NaN)), ValueError, "NaN");
  assertThrows(() => partialSvd(map), ValueError, "applyAdjoint");
});

umfpackTest("the eigenvalues near a shift are found inside the spectrum", () => {
  const grid = gridMatrix(8);
  const A = blockDiagonal([grid, grid]);
  const distances = (values) =>
    values.toArray().map((value) => Math.abs((value.re ?? value) - 4.3));
  const expected = distances(symmetricEigen(A.toDense()).values).sort((x, y) => x - y).slice(0, 4);
  for (const find of [partialSymmetricEigen, partialEigen]) {
    const { values, converged } = find(A, { count: 4, near: 4.3 });
    assert(converged);
    assertClose(distances(values), expected, 1e-9, find.name);
    const exact = find(CsrMatrix.diagonal([1, 2]), { near: 2 }).values.toArray();
    assertClose(exact.map((value) => value.re ?? value), [2, 1], 1e-12, "at an eigenvalue");
  }
});
