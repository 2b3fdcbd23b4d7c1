// Direct solves tell a singular system from one that is only in very different units.
import { assert, assertAlmostEquals, assertEquals, assertThrows } from "@std/assert";
import {
  cholesky,
  CsrMatrix,
  determinant,
  expr,
  inverse,
  lu,
  matmul,
  Matrix,
  norm,
  qr,
  Random,
  SingularError,
  solve,
  Vector,
} from "../../mod.ts";
import { runScript } from "../support/files.ts";
import { FLOAT_DTYPES } from "../support/matrices.ts";
import {
  gridEdges,
  isSingle,
  laplacianOf,
  largestOf,
  PATTERNS,
  scaledSystem,
  scalesOf,
  SCALINGS,
  warningsOf,
} from "../support/scaling.ts";
import { gridMatrix, HAS_UMFPACK, umfpackTest } from "../support/sparse.ts";
import { uniformStream } from "../support/tensors.ts";

const formsOf = (A) => HAS_UMFPACK ? [A, A.toDense()] : [A.toDense()];

Deno.test("a system whose rows and columns span 30 orders of magnitude is solved in full", () => {
  let seed = 0;
  for (const [name, pattern] of Object.entries(PATTERNS)) {
    for (const rowKind of Object.keys(SCALINGS)) {
      for (const columnKind of Object.keys(SCALINGS)) {
        const [uniform, dtype] = [uniformStream(++seed), FLOAT_DTYPES[seed % 4]];
        const base = pattern(uniform, dtype);
        const [rows, columns] = [rowKind, columnKind]
          .map((kind) => scalesOf(kind, base.rows, uniform, dtype));
        const { A, b, errorOf } = scaledSystem(base, rows, columns, seed);
        const warnings = warningsOf(() => {
          for (const form of formsOf(A)) {
            const error = errorOf(solve(form, b));
            const label = `${name} ${rowKind} ${columnKind} ${dtype}: ${error}`;
            assert(error < (isSingle(dtype) ? 1e-4 : 1e-12), label);
          }
        });
        assertEquals(warnings, []);
      }
    }
  }
  for (const A of formsOf(CsrMatrix.from([[1e16, 1, 0], [1e16, 2, 1], [0, 1, 3]]))) {
    const x = solve(A, Vector.from([2, 4, 4]));
    [1e-16, 1, 1].forEach((expected, at) => assertAlmostEquals(x.get(at) / expected, 1, 1e-14));
  }
});

Deno.test("the inverse, the determinant and the adjoint solve keep their digits under scaling", () => {
  for (const dtype of ["f64", "c128"]) {
    const uniform = uniformStream(4);
    const base = gridMatrix(3, { dtype, drift: 0.4 }).toDense();
    const [rows, columns] = [0, 1].map(() => scalesOf("random", 9, uniform, dtype));
    const A = Matrix.from(expr`${base} * ${rows} * ${columns}'`);
    assert(largestOf(expr`${inverse(A)} * ${columns} * ${rows}' - ${inverse(base)}`) < 1e-14);
    const re = (value) => value.re ?? value;
    const scale = [...rows, ...columns].reduce((all, one) => all * re(one), 1);
    assertAlmostEquals(re(determinant(A)) / scale / re(determinant(base)), 1, 1e-13);
    const ones = new Vector(9, { dtype, fill: 1 });
    const x = lu(A).solve(columns, { adjoint: true });
    assert(largestOf(expr`${x} * ${rows} - ${lu(base).solve(ones, { adjoint: true })}`) < 1e-14);
  }
  // Absorbed into 1e30, the ones cancel exactly unless the first row is scaled.
  const lopsided = Matrix.from([[1, 1e30, 1e30], [1, 1, 0], [1, 0, 1]]);
  assertEquals(lu(lopsided).isSingular, false);
  assert(largestOf(expr`${solve(lopsided, Vector.from([2e30, 2, 2]))} - 1`) < 1e-14);
});

Deno.test("a singular matrix is refused at any size and scale, although no pivot is zero", () => {
  for (const [at, edge] of [3, 4, 5, 7, 10, 14, 20, 6].entries()) {
    for (const [seed, kind] of ["none", "none", "random"].entries()) {
      const [uniform, dtype] = [uniformStream(seed + 1), FLOAT_DTYPES[at % 4]];
      const weight = () => seed === 0 ? 1 : 0.1 + uniform();
      const scales = scalesOf(kind, edge ** 2, uniform, dtype);
      const plain = laplacianOf(edge ** 2, gridEdges(edge, edge, weight), dtype);
      const A = CsrMatrix.from(expr`${plain} * ${scales} * ${scales}'`);
      for (const form of formsOf(A)) assertThrows(() => solve(form, scales), SingularError);
      const dense = A.toDense();
      assert(lu(dense).isSingular, `${edge} ${kind} ${dtype}`);
      assertThrows(() => cholesky(dense).solve(scales), SingularError);
      if (edge <= 10) assertThrows(() => inverse(dense), SingularError);
      if (kind === "none") assertThrows(() => qr(dense).solve(scales), SingularError);
    }
  }
  for (const order of [6, 29, 30, 31, 100, 200]) {
    for (let seed = 1; seed <= 3; seed++) {
      const random = new Random(seed + order);
      const [B, C] = [0, 1].map(() => random.normal(new Matrix(order, order - 1)));
      for (const form of formsOf(CsrMatrix.from(matmul(B, C.transpose())))) {
        assertThrows(() => solve(form, random.normal(new Vector(order))), SingularError);
      }
    }
  }
});

Deno.test("a singular system that the result does solve gets a warning, and an ill-conditioned one none", () => {
  const hilbert = (order) =>
    CsrMatrix.from(
      Array.from({ length: order }, (_, i) =>
        Array.from({ length: order }, (_, j) => 1 / (i + j + 1))),
    );
  for (
    const [A, count] of [[laplacianOf(400, gridEdges(20)), 1], [hilbert(13), 1], [hilbert(10), 0]]
  ) {
    const b = matmul(A, new Random(1).normal(new Vector(A.rows)));
    for (const form of formsOf(A)) {
      const warnings = warningsOf(() => {
        assert(norm(expr`${b} - ${A} @ ${solve(form, b)}`) < 1e-12 * norm(b));
      });
      assertEquals(warnings.map((text) => /singular/.test(text)), Array(count).fill(true));
    }
  }
});

umfpackTest("sparse factors that are never disposed do not pile up in a synchronous loop", () => {
  const { stdout, stderr } = runScript(`
    const A = lacuna.CsrMatrix.banded([1e4, 1e4], { offsets: [-100, -1, 0, 1, 100], diagonals: [-1, -1, 4.1, -1, -1] });
    const memory = [];
    for (let turn = 0; turn < 100; turn++) lacuna.sparseLu(A), memory.push(Deno.memoryUsage().rss);
    console.log((Math.max(...memory) - memory[0]) / 1e6);`);
  // A hundred of them take over 600 MB.
  assert(Number.parseFloat(stdout) < 300, stdout + stderr);
});
