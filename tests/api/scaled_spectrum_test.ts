// A few eigenvalues or singular values, where ‖A‖ is no guide to their accuracy.
import { assert, assertAlmostEquals, assertEquals } from "@std/assert";
import {
  blockDiagonal,
  CsrMatrix,
  expr,
  matmul,
  Matrix,
  norm,
  partialEigen,
  partialSvd,
  partialSymmetricEigen,
  Random,
  symmetricEigen,
} from "../../mod.ts";
import { FLOAT_DTYPES } from "../support/matrices.ts";
import { gridEdges, isSingle, laplacianOf, penalisedChain, scalesOf } from "../support/scaling.ts";
import { gridMatrix, umfpackTest } from "../support/sparse.ts";
import { uniformStream } from "../support/tensors.ts";

const realParts = (values) => values.toArray().map((value) => value.re ?? value);
const ascending = (list) => list.toSorted((x, y) => x - y);
const worstRatio = (values, expected) =>
  Math.max(...ascending(realParts(values)).map((value, at) => Math.abs(value / expected[at] - 1)));

Deno.test("under a penalty or a stiff link, the smallest values are right or have not converged", () => {
  for (const penalty of [1e2, 1e6, 1e8, 1e10, 1e12, 1e16, 1e20, 1e30]) {
    const A = penalisedChain(100, penalty);
    const expected = symmetricEigen(A.toDense()).values.toArray();
    for (const find of [partialSymmetricEigen, partialEigen, partialSvd]) {
      for (const count of [1, 3]) {
        const { values, converged } = find(A, { count, which: "smallest" });
        const label = `${find.name} ${penalty}: ${values}`;
        assert(converged ? worstRatio(values, expected) < 1e-5 : penalty > 1e2, label);
      }
      const { values, converged } = find(A, { count: 4 });
      assert(
        !converged || worstRatio(values, expected.slice(-4)) < 1e-5,
        `${find.name} ${penalty}`,
      );
    }
  }
  const linked = expr`${penalisedChain(100, 2)} + ${laplacianOf(100, [[40, 41, 1e14]])}`;
  assertEquals(partialSymmetricEigen(linked, { count: 1, which: "smallest" }).converged, false);
});

Deno.test("so are those of a matrix that is graded over 30 orders of magnitude", () => {
  for (const [seed, kind] of ["random", "graded", "halves", "few"].entries()) {
    const scales = expr`sqrt(${scalesOf(kind, 64, uniformStream(seed + 1))})`.evaluate();
    const A = CsrMatrix.from(expr`${gridMatrix(8)} * ${scales} * ${scales}'`);
    const expected = symmetricEigen(A.toDense()).values.toArray();
    const { values, converged } = partialSymmetricEigen(A, { count: 3, which: "smallest" });
    assert(!converged || worstRatio(values, expected) < 1e-5, `${kind}: ${values}`);
  }
});

Deno.test("an eigenvalue that is truly 0 converges, for a function too", () => {
  const parts = [5, 6, 7].map((edge) => laplacianOf(edge ** 2, gridEdges(edge)));
  const A = blockDiagonal([...parts, CsrMatrix.zeros(1, 1)]);
  for (const operator of [A, { shape: A.shape, apply: (x) => matmul(A, x) }]) {
    const { values, converged } = partialSymmetricEigen(operator, { count: 5, which: "smallest" });
    assert(converged && Math.abs(values.get(3)) < 1e-13, `${values}`);
    assertAlmostEquals(values.get(4), 2 - 2 * Math.cos(Math.PI / 7), 1e-12);
  }
});

umfpackTest("a shift at or beside an eigenvalue finds the nearest ones", () => {
  for (const [at, edge] of [4, 4, 4, 4, 12, 12].entries()) {
    const dtype = FLOAT_DTYPES[at % 4];
    const A = laplacianOf(edge ** 2, gridEdges(edge), dtype);
    const line = Array.from({ length: edge }, (_, k) => 2 - 2 * Math.cos(k * Math.PI / edge));
    for (const near of [0, 1e-13, -1e-7, 2]) {
      const distances = (values) => ascending(values.map((value) => Math.abs(value - near)));
      const expected = distances(line.flatMap((one) => line.map((other) => one + other)));
      for (const find of [partialSymmetricEigen, partialEigen]) {
        const { values, converged } = find(A, { count: 4, near });
        const label = `${find.name} ${dtype} ${near}: ${values}`;
        assert(converged, label);
        distances(realParts(values)).forEach((distance, k) =>
          assertAlmostEquals(distance, expected[k], isSingle(dtype) ? 1e-4 : 1e-9, label)
        );
      }
    }
  }
});

umfpackTest("a shift finds the small eigenvalues under any penalty", () => {
  for (const penalty of [1e8, 1e20, 1e30]) {
    const { values, converged } = partialSymmetricEigen(penalisedChain(100, penalty), {
      count: 2,
      near: 0,
    });
    assert(
      converged && worstRatio(values, [1, 2].map((k) => 2 - 2 * Math.cos(k * Math.PI / 99))) < 1e-8,
    );
  }
});

Deno.test("a zero singular value comes with a null vector on each side", () => {
  const { u, converged } = partialSvd(CsrMatrix.from([[1, -1, 0], [-1, 2, -1], [0, -1, 1]]), {
    count: 1,
    which: "smallest",
  });
  assert(converged);
  for (const [element] of u.toArray()) assertAlmostEquals(Math.abs(element), 3 ** -0.5, 1e-14);
  for (const dtype of FLOAT_DTYPES) {
    for (const [rows, cols, rank] of [[60, 60, 58], [70, 40, 3], [40, 70, 39]]) {
      const random = new Random(rows + rank);
      const [B, C] = [[rows, rank], [rank, cols]]
        .map((shape) => random.normal(new Matrix(...shape, { dtype })));
      const A = matmul(B, C);
      const which = rank === 3 ? "largest" : "smallest";
      const { u, values, v, converged } = partialSvd(A, { count: 4, which });
      const sizes = Matrix.from(values, { dtype });
      const errors = [
        expr`${A} @ ${v} - ${u} * ${sizes}'`,
        expr`conj(${A}') @ ${u} - ${v} * ${sizes}'`,
        expr`${norm(A)} * (conj(${u}') @ ${u} - ${Matrix.identity(4, { dtype })})`,
      ].map((error) => norm(error) / norm(A));
      const label = `${dtype} ${rows}×${cols}: ${errors}`;
      assert(converged || isSingle(dtype), label);
      assert(!converged || Math.max(...errors) < (isSingle(dtype) ? 1e-3 : 1e-9), label);
    }
  }
});
