// The iterative solvers are right or say that they are not, whatever the units of the system.
import { assert, assertAlmostEquals, assertEquals, assertThrows } from "@std/assert";
import {
  bicgstab,
  cg,
  cgAsync,
  CsrMatrix,
  expr,
  functionMultiply,
  gmres,
  incompleteLu,
  IndexError,
  lsqr,
  matmul,
  Matrix,
  minres,
  norm,
  qr,
  Random,
  sum,
  Vector,
} from "../../mod.ts";
import {
  gridEdges,
  laplacianOf,
  largestOf,
  penalisedChain,
  scaledSystem,
  scalesOf,
  SCALINGS,
} from "../support/scaling.ts";
import { gridMatrix } from "../support/sparse.ts";
import { toIndex, uniformStream } from "../support/tensors.ts";

const SQUARE_SOLVERS = [cg, minres, bicgstab, gmres];
const SOLVERS = [...SQUARE_SOLVERS, lsqr];

Deno.test("a penalty on the boundary does not hide the inside from a solver", () => {
  for (const penalty of [1e3, 1e8, 1e20, 1e30]) {
    const A = penalisedChain(40, penalty);
    const line = Vector.from(Array.from({ length: 40 }, (_, at) => 1 + at / 39));
    const b = matmul(A, line);
    for (const solver of SOLVERS) {
      for (const preconditioner of [undefined, "jacobi"]) {
        const { x, converged } = solver(A, b, { preconditioner, maxIterations: 2000 });
        const label = `${solver.name} ${penalty} ${preconditioner}`;
        assert(converged || solver === lsqr, label);
        assert(!converged || largestOf(expr`${x} - ${line}`) < 1e-4, label);
      }
    }
  }
});

Deno.test("a solution that fades away from a penalised end still converges", () => {
  const A = penalisedChain(300, 1e20);
  for (let row = 1; row < 299; row++) A.set(row, row, 12);
  const b = Vector.from(Array.from({ length: 300 }, (_, at) => at === 0 ? 1e20 : 0));
  const { x, converged, iterations } = cg(A, b, { preconditioner: "jacobi" });
  assert(converged && iterations < 30, `${iterations}`);
  assertAlmostEquals(x.get(1), 6 - Math.sqrt(35), 1e-7);
});

Deno.test("rows or columns that span 30 orders of magnitude give the right x, or no convergence", () => {
  for (const solver of SOLVERS) {
    const isSymmetric = solver === cg || solver === minres;
    const base = gridMatrix(5, { drift: isSymmetric ? 0 : 0.4 });
    for (const [seed, kind] of Object.keys(SCALINGS).entries()) {
      const [scales, ones] = [kind, "none"].map((one) =>
        scalesOf(one, 25, uniformStream(seed + 1))
      );
      for (const sides of isSymmetric ? [[scales, scales]] : [[scales, ones], [ones, scales]]) {
        const { A, b, errorOf } = scaledSystem(base, ...sides, seed + 1);
        for (const preconditioner of [undefined, "jacobi"]) {
          const { x, converged } = solver(A, b, { preconditioner });
          const label = `${solver.name} ${kind} ${preconditioner}: ${errorOf(x)}`;
          assert(
            converged ? errorOf(x) < 1e-4 : preconditioner === undefined || solver === lsqr,
            label,
          );
        }
      }
    }
  }
});

Deno.test("lsqr fits columns in any units, from a matrix or a function", () => {
  const small = lsqr(
    CsrMatrix.from([[1e9, 0, 0], [0, 1, 0], [0, 0, 2], [0, 1, 1]]),
    Vector.from([1, 1, 2, 2]),
  );
  assert(small.converged);
  [1e-9, 1, 1].forEach((expected, at) => assertAlmostEquals(small.x.get(at) / expected, 1, 1e-8));
  for (const [seed, kind] of Object.keys(SCALINGS).entries()) {
    const random = new Random(seed);
    const [base, b] = [random.normal(new Matrix(50, 12)), random.normal(new Vector(50))];
    const scales = scalesOf(kind, 12, uniformStream(seed + 1));
    const A = Matrix.from(expr`${base} * ${scales}'`);
    const map = {
      shape: A.shape,
      apply: (x) => matmul(A, x),
      applyAdjoint: (y) => matmul(A.transpose(), y),
    };
    for (const operator of [A, map]) {
      const { x, converged } = lsqr(operator, b);
      assert(converged && largestOf(expr`${x} * ${scales} - ${qr(base).solve(b)}`) < 1e-6, kind);
    }
  }
});

Deno.test("lsqr does not stop once it has met a heavily weighted constraint", () => {
  const A = CsrMatrix.from([[1e9, 1e9, 1e9], [1, 0, 0], [0, 2, 0], [0, 0, 3], [1, 1, 0]]);
  for (const first of [0, 3e9]) {
    const b = Vector.from([first, 1, 2, 3, 4]);
    const { x, converged } = lsqr(A, b);
    assert(!converged || largestOf(expr`${x} - ${qr(A.toDense()).solve(b)}`) < 1e-5, `${x}`);
  }
});

Deno.test("on a singular system with no solution, minres and gmres keep the least residual", () => {
  for (const solver of [minres, gmres]) {
    const { residual, converged } = solver(
      laplacianOf(5, gridEdges(1, 5)),
      Vector.from([1, 0, 2, 0, 0]),
    );
    assert(!converged);
    assertAlmostEquals(residual, 0.6, 1e-12);
    for (const [rows, cols] of [[1, 4], [1, 12], [1, 25], [6, 6]]) {
      for (const dtype of ["f64", "f32"]) {
        const A = laplacianOf(rows * cols, gridEdges(rows, cols), dtype);
        const b = new Random(cols).uniform(new Vector(A.rows, { dtype }));
        const { x, residual } = solver(A, b);
        // What lies along the null vector cannot be removed.
        const least = sum(b) / Math.sqrt(A.rows) / norm(b);
        assertAlmostEquals(residual / least, 1, 1e-3, `${solver.name} ${cols} ${dtype}`);
        assertAlmostEquals(norm(expr`${b} - ${A} @ ${x}`) / norm(b), residual, 1e-3);
      }
    }
  }
});

Deno.test("stopWhen ends a solve after that iteration, with the best x so far", async () => {
  const [A, b] = [gridMatrix(9), new Vector(81, { fill: 1 })];
  const stopWhen = ({ iteration }) => iteration === 3;
  for (const solver of SOLVERS) {
    const { x, iterations, converged, stopped } = solver(A, b, { stopWhen });
    assertEquals([iterations, converged, stopped], [3, false, true]);
    assertEquals(x.toArray(), solver(A, b, { maxIterations: 3 }).x.toArray());
    assertEquals(solver(A, b, { stopWhen: () => false }).stopped, undefined);
  }
  const { iterations, stopped } = await cgAsync(A, b, { stopWhen });
  assertEquals([iterations, stopped], [3, true]);
});

Deno.test("whichever callback edits whichever operand, the indices are checked again", () => {
  const b = new Vector(70 ** 2, { fill: 1 });
  for (const part of ["lower", "upper", "matrix"]) {
    for (const role of ["operator", "preconditioner", "onProgress", "stopWhen"]) {
      if (role === (part === "matrix" ? "operator" : "preconditioner")) continue;
      for (const solver of SQUARE_SOLVERS) {
        const A = gridMatrix(70);
        const factors = incompleteLu(A);
        let calls = 0;
        const harm = () => void (++calls === 3 && (factors[part] ?? A).columns.fill(toIndex(4e9)));
        const options = {
          preconditioner: role === "preconditioner" ? (r) => (harm(), r) : factors,
          ...role === "onProgress" && { onProgress: harm },
          ...role === "stopWhen" && { stopWhen: harm },
        };
        const operator = role === "operator" ? (x) => (harm(), matmul(A, x)) : A;
        assertThrows(() => solver(operator, b, options), IndexError);
      }
    }
  }
  const A = gridMatrix(70);
  const meddler = (H) => (A.columns.fill(toIndex(4e9)), H);
  assertThrows(() => functionMultiply(A, b, meddler), IndexError);
});
