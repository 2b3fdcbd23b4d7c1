// The public matrices, beside what SciPy makes of them.
import { assert, assertEquals } from "@std/assert";
import {
  bicgstab,
  cg,
  expmMultiply,
  expr,
  functionMultiply,
  gmres,
  lsqr,
  matmul,
  Matrix,
  minres,
  norm,
  partialSvd,
  readMatrix,
  solve,
  Vector,
  writeMatrix,
} from "../../mod.ts";
import { providePython } from "../../tools/python.ts";
import { dataTest, filesIn, ROOT, runProgram, temporaryFolder } from "../support/files.ts";
import { CLASSES, HAS_UMFPACK } from "../support/sparse.ts";

const ITERATIONS = {
  "1138_bus": [[cg, "jacobi"], [cg, "ic0"], [minres, "jacobi"]],
  "bcsstk13": [[cg, "jacobi"], [cg, "ic0"]],
  "memplus": [[bicgstab, "ilu0"], [gmres, "ilu0"]],
  "young1c": [[bicgstab], [gmres, "ilu0"], [lsqr]],
  "illc1850": [[lsqr], [lsqr, "jacobi"]],
};

function scipy(folder, paths) {
  const { code, stderr } = runProgram(providePython(), [
    `${ROOT}/tests/programs/scipy_reference.py`,
    folder.path,
    ...paths,
  ]);
  assertEquals(code, 0, stderr);
  return async (number, name, actual, limit = 1e-13) => {
    const expected = await readMatrix(`${folder.path}/${number}.${name}.mtx`, {
      dtype: actual.dtype,
    });
    const error = norm(expr`${actual} - ${expected}`);
    assert(
      error <= limit * norm(expected),
      `${paths[number]}, ${name}: error ${error / norm(expected)}`,
    );
  };
}

const cosines = (rows, cols, dtype) =>
  Matrix.from(
    Matrix.map(Float64Array.from({ length: rows * cols }, (_, at) => Math.cos(at)), { rows, cols }),
    { dtype },
  );

dataTest(
  "products, solutions, exponentials and singular values of real matrices agree with SciPy's",
  async (data) => {
    using folder = temporaryFolder();
    const paths = filesIn(`${data}/matrices`);
    const agree = scipy(folder, paths);
    for (const [number, path] of paths.entries()) {
      const A = await readMatrix(path);
      const [X, b] = [cosines(A.cols, 3, A.dtype), Vector.from(cosines(A.rows, 1, A.dtype))];
      await agree(number, "matrix", A, 0);
      for (const S of CLASSES.map((Class) => Class.from(A))) {
        await agree(number, "product", matmul(S, X));
        await agree(number, "transposed", expr`${S}' @ ${b}`);
      }
      await agree(number, "gram", expr`(${A}' @ ${A}) @ ${X}`);
      await agree(number, "singular", partialSvd(A, { count: 3 }).values, 1e-9);
      if (A.rows === A.cols) {
        const t = -4 / norm(A, { order: 1 });
        await agree(number, "exponential", expmMultiply(A, b, { t }));
        await agree(number, "exponential", functionMultiply(A, b, "exp", { t }).x, 1e-10);
        if (HAS_UMFPACK && folder.names().includes(`${number}.solution.mtx`)) {
          await agree(number, "solution", solve(A, b), 1e-7);
        }
      }
      for (const [solver, preconditioner] of ITERATIONS[/([^/]*)\.mtx$/.exec(path)[1]] ?? []) {
        const { x, status } = solver(A, b, {
          preconditioner,
          tolerance: 1e-9,
          maxIterations: 20_000,
        });
        assertEquals(status, "converged", `${path} ${solver.name} ${preconditioner}`);
        await agree(number, "solution", x, 1e-5);
      }
    }
  },
);

dataTest(
  "the format files are read as SciPy reads them, and SciPy reads what is written",
  async (data) => {
    using folder = temporaryFolder();
    const given = ["", "/graphblas", "/symmetry", "/symmetry_array", "/real-world-quirks"].flatMap((
      part,
    ) => filesIn(`${data}/mtx-format${part}`))
      .filter((path) => !/vector_|more_freeformat/.test(path));
    const matrices = await Promise.all(given.map((path) => readMatrix(path, { onWarning() {} })));
    const written = matrices.map((_, at) => `${folder.path}/written-${at}.mtx`);
    for (const [at, A] of matrices.entries()) await writeMatrix(written[at], A);
    const agree = scipy(folder, [...given, ...written]);
    for (const [number, A] of [...matrices, ...matrices].entries()) {
      await agree(
        number,
        "matrix",
        A,
        0,
      );
    }
  },
);

dataTest("Jacobi CG takes about 936 iterations on 1138_bus", async (data) => {
  const A = await readMatrix(`${data}/matrices/1138_bus.mtx`);
  const { converged, iterations } = cg(A, matmul(A, new Vector(A.cols, { fill: 1 })), {
    tolerance: 1e-8,
    preconditioner: "jacobi",
  });
  assert(converged && Math.abs(iterations - 936) < 20, `${iterations}`);
});
