import { assertEquals } from "@std/assert";
import {
  CsrMatrix,
  Matrix,
  readMatrix,
  readVector,
  SparseVector,
  Vector,
  writeMatrix,
} from "../../mod.ts";
import { ROOT, temporaryFolder } from "../support/files.ts";
import { python } from "../support/python.ts";

const pairsOf = (rows) =>
  rows.map((row) => row.map((cell) => [Number(cell.re ?? cell) + 0, (cell.im ?? 0) + 0]));

Deno.test("SciPy reads each kind of vector and matrix that writeMatrix writes", async () => {
  using folder = temporaryFolder();
  const i = (im) => ({ re: 0, im });
  const vectors = [
    SparseVector.from([0, 2.5, 0, -1]),
    SparseVector.from([0.5, 0], { dtype: "f32" }),
    SparseVector.from([0, i(2), 0], { dtype: "c128" }),
    new SparseVector(3),
    CsrMatrix.from([[1, 0, 0], [0, 0, 4]]).row(1),
    Vector.from([1, 2, 3]),
  ];
  const matrices = [CsrMatrix, Matrix].flatMap((Class) => [
    [Class.from([[1, 2], [2, 0]]), { symmetry: "symmetric", comment: "é\nmore" }],
    [Class.from([[0, -2], [2, 0]]), { symmetry: "skew-symmetric" }],
    [Class.from([[1, i(-2)], [i(2), 0]], { dtype: "c128" }), { symmetry: "hermitian" }],
  ]);
  matrices.push([Matrix.from([[1, -2]], { dtype: "i64" })]);
  matrices.push([SparseVector.from([0, 1, 0]), { pattern: true }]);
  const cases = [...vectors.map((vector) => [vector]), ...matrices];
  const paths = cases.map((_, at) => `${folder.path}/${at}.mtx`);
  for (const [at, [A, options]] of cases.entries()) await writeMatrix(paths[at], A, options);

  for (const [at, found] of python("scipy_reads.py", ...paths).entries()) {
    const [A] = cases[at];
    assertEquals(
      pairsOf([found.flat().map(([re, im]) => ({ re, im }))]),
      pairsOf([A.toArray().flat()]),
      paths[at],
    );
    assertEquals([found.length, found[0].length], [...(await readMatrix(paths[at])).shape]);
  }
  for (const [at, vector] of vectors.entries()) {
    const back = await readVector(paths[at], { dtype: vector.dtype });
    assertEquals([back.constructor, back.toArray()], [vector.constructor, vector.toArray()]);
  }
});

Deno.test("NumPy reads version 2's labels as the manual shows", () => {
  const path = `${ROOT}/tests/fixtures/version_2/kruskal.npz`;
  assertEquals(python("scipy_reads.py", path), [["Zürich\0", "\ud800 😀"]]);
});
