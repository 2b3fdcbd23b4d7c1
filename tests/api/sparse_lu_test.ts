import { assertAlmostEquals, assertEquals, assertStringIncludes, assertThrows } from "@std/assert";
import {
  CsrMatrix,
  ShapeError,
  SingularError,
  solve,
  sparseLu,
  StaleError,
  ValueError,
  Vector,
} from "../../mod.ts";
import { runScript } from "../support/files.ts";
import {
  assertResidual,
  FLOAT_DTYPES,
  Plain,
  randomMatrix,
  randomVector,
} from "../support/matrices.ts";
import { gridEdges, laplacianOf } from "../support/scaling.ts";
import { CLASSES, gridMatrix, solveAsC, umfpackTest } from "../support/sparse.ts";

umfpackTest(
  "a direct solve is right in every format and dtype, for one right side or several",
  () => {
    for (const Class of CLASSES) {
      for (const dtype of FLOAT_DTYPES) {
        const rows = Array.from({ length: 49 }, (_, at) => (at + 9) % 49);
        const A = Class.from(gridMatrix(7, { dtype, drift: 0.6 })).permute({ rows });
        const a = Plain.of(A.toDense());
        using factors = sparseLu(A);
        for (
          const b of [randomVector(49, dtype, "stepped"), randomMatrix(49, 3, dtype, "transposed")]
        ) {
          for (
            const x of [solve(A, b), factors.solve(b), solveAsC(CsrMatrix.from(A), b)].map(Plain.of)
          ) {
            assertResidual(
              a.times(x),
              Plain.of(b),
              a.oneNorm() * x.oneNorm(),
              dtype,
              `${Class.name} ${dtype}`,
            );
          }
        }
      }
    }
    assertEquals(solve(CsrMatrix.zeros(0, 0), Vector.zeros(0)).size, 0);
    const scaled = solve(CsrMatrix.from([[1e-30, 1e-30], [1, 3]]), Vector.from([2e-30, 4]));
    for (const x of scaled) assertAlmostEquals(x, 1, 1e-15);
  },
);

umfpackTest("a direct solve names its failure, and prints nothing", () => {
  const b = Vector.from([1, 2]);
  for (
    const rows of [[[1, 3], [2, 6]], [[0.1, 0.3], [0.7, 2.1]], [[1, 0], [1, 0]], [[0, 0], [0, 0]]]
  ) {
    assertThrows(() => solve(CsrMatrix.from(rows), b, { out: b }), SingularError);
  }
  assertThrows(() => solve(CsrMatrix.identity(3), b), ShapeError, "right side of 2");
  assertThrows(() => solve(CsrMatrix.zeros(2, 3), b), ShapeError, "lsqr");
  assertThrows(() => solve(CsrMatrix.diagonal([1, NaN]), b), ValueError, "NaN in row 1");
  const factors = sparseLu(CsrMatrix.identity(2));
  factors.dispose();
  factors.dispose();
  assertThrows(() => factors.solve(b), StaleError);
  assertEquals(b.toArray(), [1, 2]);
  const script =
    "try { lacuna.solve(lacuna.CsrMatrix.from([[1, 3], [2, 6]]), lacuna.Vector.from([1, 2])) } catch { Deno.exit(7) }";
  assertEquals(runScript(script), { code: 7, stdout: "", stderr: "" });
});

umfpackTest("the C functions also tell a scaled system from a singular one", () => {
  const scaled = CsrMatrix.from([[1e16, 1, 0], [1e16, 2, 1], [0, 1, 3]]);
  const x = solveAsC(scaled, Vector.from([2, 4, 4]));
  [1e-16, 1, 1].forEach((expected, at) => assertAlmostEquals(x.get(at) / expected, 1, 1e-14));
  for (const edge of [4, 30]) {
    const ones = new Vector(edge ** 2, { fill: 1 });
    assertThrows(() => solveAsC(laplacianOf(edge ** 2, gridEdges(edge)), ones), SingularError);
  }
});

Deno.test("without UMFPACK, the error says how to install it and names the iterative solvers", () => {
  const script = `const A = lacuna.CsrMatrix.identity(1), b = lacuna.Vector.from([1]);
    try { lacuna.solve(A, b) } catch (error) { console.log(error.message, lacuna.cg(A, b).status) }`;
  for (const library of ["/missing/libumfpack.so", "libm.so.6"]) {
    const { stdout } = runScript(script, { env: { LACUNA_UMFPACK: library } });
    for (
      const text of [
        "apt install libsuitesparse-dev",
        "cg, minres, bicgstab, gmres and lsqr",
        library,
        "converged",
      ]
    ) assertStringIncludes(stdout, text);
  }
});
