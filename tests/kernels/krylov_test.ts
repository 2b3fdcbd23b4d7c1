import { assert, assertAlmostEquals, assertEquals, assertThrows } from "@std/assert";
import {
  bicgstab,
  cg,
  CsrMatrix,
  DTypeError,
  expr,
  gmres,
  incompleteCholesky,
  incompleteLu,
  IndexError,
  jacobi,
  leastSquares,
  lsqr,
  matmul,
  Matrix,
  minres,
  norm,
  NotPositiveDefiniteError,
  ShapeError,
  SingularError,
  StaleError,
  ValueError,
  Vector,
} from "../../mod.ts";
import { epsilonOf, FLOAT_DTYPES, Plain, randomVector } from "../support/matrices.ts";
import { assertSameBits, CLASSES, gridMatrix, randomSparse } from "../support/sparse.ts";
import { toIndex } from "../support/tensors.ts";

const SOLVERS = [cg, minres, bicgstab, gmres, lsqr];

/** By plain arithmetic. */
function relativeResidual(A, x, b) {
  const length = ({ re, im }) => Math.hypot(...re, ...im);
  return length(Plain.of(b).plus(Plain.of(Matrix.from(A)).times(Plain.of(x)), -1)) /
    length(Plain.of(b));
}

function assertSolves(result, A, b, label) {
  const isSingle = epsilonOf(b.dtype) > 1e-10;
  const residual = relativeResidual(A, result.x, b);
  assertEquals([result.status, result.converged, result.residuals.length], [
    "converged",
    true,
    result.iterations + 1,
  ], label);
  assert(residual <= (isSingle ? 1.1e-5 : 1.001e-8), `${label}: residual ${residual}`);
  assertAlmostEquals(result.residual, residual, isSingle ? 1e-6 : 1e-14, label);
}

Deno.test("every solver reaches its tolerance in every dtype, and preconditioners shorten the way", () => {
  for (const [at, dtype] of FLOAT_DTYPES.entries()) {
    for (const solver of SOLVERS) {
      const drift = solver === cg || solver === minres ? 0 : 0.4;
      const A = CLASSES[at % 3].from(gridMatrix(11, { dtype, drift, shift: -0.9 }));
      const b = randomVector(121, dtype, "stepped");
      const counts = [
        undefined,
        "jacobi",
        ...solver === lsqr ? [] : ["ilu0"],
        ...drift ? [] : ["ic0"],
      ].map((preconditioner) => {
        const result = solver(A, b, { preconditioner });
        assertSolves(result, A, b, `${solver.name} ${dtype} ${preconditioner}`);
        return result.iterations;
      });
      assert(
        counts.slice(2).every((count) => count < 0.6 * counts[0]),
        `${solver.name} ${dtype}: ${counts}`,
      );
    }
  }
});

Deno.test("a solver's history is the true residual of each iterate", () => {
  for (const solver of SOLVERS) {
    for (const preconditioner of [undefined, "jacobi"]) {
      const A = gridMatrix(6, { dtype: "c128" });
      const b = randomVector(36, "c128");
      const heard = [];
      const { residuals } = solver(A, b, {
        preconditioner,
        onProgress: ({ iteration, residual }) => heard[iteration - 1] = residual,
      });
      assertEquals([1, ...heard], residuals);
      const cut = solver(A, b, { preconditioner, maxIterations: 4 });
      assertEquals([cut.status, cut.converged, cut.iterations], ["maxIterations", false, 4]);
      assertAlmostEquals(
        relativeResidual(A, cut.x, b),
        Math.min(...residuals.slice(0, 5)),
        1e-12,
        `${solver.name} ${preconditioner}`,
      );
    }
  }
});

Deno.test("a solver that does not converge returns its best iterate, not its last", () => {
  const A = CsrMatrix.diagonal(Array.from({ length: 60 }, (_, at) => 1.4 ** at));
  const b = Vector.from(A.diagonal().toArray().map((value) => value ** 0.1));
  for (const solver of [cg, bicgstab]) {
    let endedWorse = 0;
    for (let maxIterations = 1; maxIterations < 60; maxIterations++) {
      const { x, residuals, residual } = solver(A, b, { maxIterations });
      assertAlmostEquals(residual, Math.min(...residuals), 1e-6);
      assertAlmostEquals(relativeResidual(A, x, b), residual, 1e-9);
      endedWorse += residuals.at(-1) > 1.01 * residual;
    }
    assert(endedWorse > 0, solver.name);
  }
});

Deno.test("a tolerance that cannot be reached, or a system with no solution, ends and says so", () => {
  const singular = CsrMatrix.diagonal([1, 2, 0]);
  for (const solver of SOLVERS) {
    const result = solver(gridMatrix(7, { dtype: "f32" }), randomVector(49, "f32"), {
      tolerance: 1e-12,
      maxIterations: 1e6,
    });
    assert(
      result.status === "stagnated" && result.residual < 1e-6 && result.iterations < 2000,
      `${solver.name}: ${result.status}`,
    );
    const { x, converged, residual } = solver(singular, Vector.from([1, 1, 1]));
    assert(
      x.toArray().every(Number.isFinite) && residual <= 1 && converged === (solver === lsqr),
      solver.name,
    );
    assertEquals(solver(CsrMatrix.zeros(2, 2), Vector.from([1, 1])).x.toArray(), [0, 0]);
  }
  for (const solver of [cg, minres, bicgstab, gmres]) {
    assertEquals(
      solver((_, out) => out.fill(NaN), Vector.from([1, 1])).status,
      "breakdown",
      solver.name,
    );
  }
});

Deno.test("the Krylov edge cases have their right answers", () => {
  const A = CsrMatrix.diagonal([2, 4]);
  for (const solver of SOLVERS) {
    const init = Vector.from([1, 2]);
    const started = solver(A, Vector.from([2, 8]), { init });
    assertEquals([started.converged, started.iterations, started.x.toArray()], [true, 0, [1, 2]]);
    assertEquals(solver(A, Vector.zeros(2), { init }).x.toArray(), [0, 0]);
    assertEquals(solver(CsrMatrix.zeros(0, 0), Vector.zeros(0)).converged, true);
    for (
      const [dtype, ofA, ofB] of [
        ["f64", 1, 1e-20],
        ["f64", 1e-170, 1e-300],
        ["f64", 1e170, 1e300],
        ["f32", 1, 1e-30],
        ["f32", 1e25, 1e30],
      ]
    ) {
      const { x, status } = solver(
        CsrMatrix.from(A.scale(ofA), { dtype }),
        Vector.from([2 * ofB, 8 * ofB], { dtype }),
      );
      assertEquals(status, "converged", `${solver.name} ${dtype} ${ofA}`);
      [1, 2].forEach((expected, at) =>
        assertAlmostEquals(x.get(at) * ofA / ofB, expected, 100 * epsilonOf(dtype))
      );
    }
  }
  const swap = bicgstab(CsrMatrix.from([[0, 1], [1, 0]]), Vector.from([1, 0]));
  assertEquals([swap.status, swap.x.toArray()], ["breakdown", [0, 0]]);
  const step = gmres(CsrMatrix.diagonal([1, 2]), Vector.from([1, 1]), { maxIterations: 1 });
  assert(!step.converged && step.x.toArray().every((x) => Math.abs(x - 0.6) < 1e-15));
});

Deno.test("minres takes an indefinite matrix, gmres restarts, and lsqr any shape", () => {
  for (const dtype of ["f64", "c128"]) {
    const [A, b] = [gridMatrix(8, { dtype, shift: -4.7 }), randomVector(64, dtype)];
    for (const preconditioner of [undefined, "jacobi"]) {
      assertSolves(minres(A, b, { preconditioner }), A, b, "indefinite");
    }
    const drifting = gridMatrix(8, { dtype, drift: 0.7 });
    for (const restart of [1, 5, 1000]) {
      assertSolves(gmres(drifting, b, { restart }), drifting, b, `restart ${restart}`);
    }
    for (const shape of [[60, 20], [20, 60]]) {
      const [[B], c] = [randomSparse(CsrMatrix, shape, 400, dtype), randomVector(shape[0], dtype)];
      for (const preconditioner of shape[0] > shape[1] ? [undefined, "jacobi"] : [undefined]) {
        const { x, converged } = lsqr(B, c, { tolerance: 1e-12, preconditioner });
        assert(
          converged && norm(expr`${x} - ${leastSquares(B.toDense(), c).x}`) < 1e-10 * norm(x),
          `${shape} ${preconditioner}`,
        );
      }
    }
  }
});

Deno.test("the operator and the preconditioner may be functions, dense or expressions", () => {
  const [A, b] = [gridMatrix(7), randomVector(49)];
  const forms = [
    (x, out) => void matmul(A, x, { out }),
    (x) => matmul(A, x),
    (x) => expr`${A} @ ${x}`,
    (x) => matmul(A, x).toArray(),
  ];
  const whole = [A.toDense(), expr`${A}'`, {
    shape: A.shape,
    apply: forms[0],
    applyAdjoint: forms[1],
  }];
  const diagonal = A.diagonal();
  for (const solver of SOLVERS) {
    for (const operator of solver === lsqr ? whole : [...forms, ...whole]) {
      assertSolves(solver(operator, b), A, b, solver.name);
    }
    if (solver === lsqr) continue;
    const counts = ["jacobi", jacobi(A), jacobi(whole[0]), (r) => expr`${r} / ${diagonal}`].map((
      preconditioner,
    ) => solver(A, b, { preconditioner }).iterations);
    assertEquals(new Set(counts).size, 1);
    assertSolves(solver(whole[0], b, { preconditioner: "ic0" }), A, b, "dense with ic0");
  }
  assertThrows(() => lsqr(forms[0], b), ValueError, "applyAdjoint");
  assertThrows(
    () => cg(forms[0], b, { preconditioner: "jacobi" }),
    ValueError,
    "needs the entries",
  );
  assertThrows(() => cg(() => [1], b), ShapeError, "49 elements, found 1");
});

Deno.test("incomplete factors match the matrix on its own pattern", () => {
  for (const dtype of FLOAT_DTYPES) {
    for (const [factor, drift] of [[incompleteCholesky, 0], [incompleteLu, 0.3]]) {
      const grid = gridMatrix(6, { dtype, drift });
      const A = matmul(grid, grid);
      using made = factor(A);
      assertEquals([made.lower.nnz, made.upper.nnz, made.shift], [A.lower().nnz, A.upper().nnz, 0]);
      assert(
        norm(expr`(${made.lower} @ ${made.upper} - ${A}) * ${A}`) <
          10 * epsilonOf(dtype) * norm(A) ** 2,
      );
    }
  }
  // Kershaw's matrix is positive definite, and has no IC(0).
  const K = CsrMatrix.from([[3, -2, 0, 2], [-2, 3, -2, 0], [0, -2, 3, -2], [2, 0, -2, 3]]);
  assertThrows(() => incompleteCholesky(K, { shift: 0 }), NotPositiveDefiniteError, "row 3");
  assert(
    incompleteCholesky(K).shift > 0 &&
      cg(K, Vector.from([1, 2, 3, 4]), { preconditioner: "ic0" }).converged,
  );
  assertThrows(() => incompleteCholesky(CsrMatrix.diagonal([1, -1])), NotPositiveDefiniteError);
  for (const make of [incompleteLu, jacobi]) {
    assertThrows(() => make(CsrMatrix.from([[1, 1], [1, 0]])), SingularError, "row 1");
  }
});

Deno.test("solvers give the same bits on any number of threads", async () => {
  const A = CsrMatrix.banded([40_000, 40_000], {
    offsets: [-200, -1, 0, 1, 200],
    diagonals: [-1, -1, 4.1, -1, -1],
  });
  for (let at = 2; at < A.rows; at += 2) A.insert(0, at, 1e-5).insert(at, 0, 1e-5);
  const b = randomVector(A.rows);
  await assertSameBits(() =>
    SOLVERS.map((solver) => {
      const { x, residuals, residual } = solver(A, b, {
        maxIterations: 5,
        preconditioner: "jacobi",
      });
      assertAlmostEquals(residual, Math.min(...residuals), 1e-12, solver.name);
      return x.data;
    })
  );
});

Deno.test("bad input to a solver is an error that names the cause", () => {
  const [A, b] = [gridMatrix(2), randomVector(4)];
  for (const solver of SOLVERS) {
    assertThrows(() => solver(A, Vector.zeros(2)), ShapeError, "right side of 2");
    assertThrows(() => solver(A, b, { init: Vector.zeros(3) }), ShapeError, "init");
    assertThrows(() => solver(A, Vector.zeros(4, { dtype: "f32" })), DTypeError);
    assertThrows(() => solver(A, Vector.from([1, 2, NaN, 4])), ValueError);
    assertThrows(
      () => solver(A.clone().insert(2, 1, Infinity), b),
      ValueError,
      "Infinity in row 2, column 1",
    );
    assertThrows(() => solver(A, b, { tolerance: -1 }), ValueError, "tolerance");
    assertThrows(() => solver(A, b, { preconditioner: "amg" }), ValueError, "jacobi");
    if (solver !== lsqr) {
      assertThrows(() => solver(A.slice([0, 3]), Vector.zeros(3)), ShapeError, "square");
    }
    const [edited, freed] = [A.clone(), A.clone()];
    assertThrows(
      () => solver(edited, b, { onProgress: () => edited.columns.fill(toIndex(4e9)) }),
      IndexError,
    );
    assertThrows(() => solver(freed, b, { onProgress: () => freed.dispose() }), StaleError);
  }
  assertThrows(
    () => cg(A, b, { preconditioner: incompleteLu(gridMatrix(3)) }),
    ShapeError,
    "order 4",
  );
});

Deno.test("a stencil's repeated values change no bit of a solve, and may be edited between solves", () => {
  for (const dtype of FLOAT_DTYPES) {
    const A = CsrMatrix.banded([5003, 5003], {
      offsets: [-70, -1, 0, 1, 70],
      diagonals: [-1, -2, 7, -1.5, -0.5],
    }, { dtype });
    for (let row = 5; row < 5003; row += 1 + row % 150) A.insert(row, row * row % 5003, 0.25);
    const b = randomVector(5003, dtype);
    const options = { maxIterations: 7, tolerance: 0 };
    for (const edited of [[], [64, 127, 700, 1024, 1025, 2047, 3000, 4999]]) {
      for (const row of edited) A.set(row, row + 1, 3);
      // A callback could edit the values, so with one they are all read.
      const [plain, noted] = [{ onProgress() {} }, {}].map((more) =>
        gmres(A, b, { ...options, ...more })
      );
      assertEquals(noted.residuals, plain.residuals);
      assertEquals(noted.x.data, plain.x.data);
    }
  }
});
