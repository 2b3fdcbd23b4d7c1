import { expr } from "../ffi/dense/expression/expr.ts";
import { min } from "../ffi/dense/expression/reductions.ts";
import { matmul } from "../ffi/dense/matmul.ts";
import { norm } from "../ffi/dense/norm.ts";
import { Vector } from "../ffi/dense/vector.ts";
import { checkWritableFolder } from "../ffi/io/output.ts";
import { readVector } from "../ffi/io/read_matrix.ts";
import { writeMatrix } from "../ffi/io/write_matrix.ts";
import { checkChoice } from "../ffi/native/arguments.ts";
import { bicgstab } from "../ffi/solve/krylov/bicgstab.ts";
import { cg } from "../ffi/solve/krylov/cg.ts";
import type { SolverResult } from "../ffi/solve/krylov/driver.ts";
import { gmres } from "../ffi/solve/krylov/gmres.ts";
import { lsqr } from "../ffi/solve/krylov/lsqr.ts";
import { minres } from "../ffi/solve/krylov/minres.ts";
import { solve } from "../ffi/solve/solve.ts";
import type { CsrMatrix } from "../ffi/sparse/formats.ts";
import type { FloatDType } from "../ffi/storage/dtype.ts";
import { formatList, formatShape } from "../ffi/storage/inspect.ts";
import { Arguments, UsageError } from "./flags.ts";
import { SHARED_FLAGS, startOn, SYMMETRY_FLAG, textOptions } from "./input.ts";
import { readCsr, structureOf } from "./matrix_input.ts";
import { formatCount, formatSeconds, formatTable, printLine } from "./terminal.ts";

const COMMAND = {
  usage: `lacuna solve FILE [OPTIONS]

Solves A x = b for a Matrix Market matrix. FILE may be gzipped, a URL, or - for standard input.
By default it takes lsqr unless A is square; cg with jacobi if A is symmetric with a positive
diagonal; and otherwise the direct solver, or gmres when an option for iterations is given.
A solve that does not converge still reports and writes its best iterate, and exits with 1.`,
  flags: {
    rhs: {
      short: "b",
      value: "FILE",
      help: "b, as Matrix Market (default: A times a vector of ones)",
    },
    method: { short: "m", value: "NAME", help: "cg, minres, bicgstab, gmres, lsqr or direct" },
    preconditioner: { short: "p", value: "NAME", help: "none, jacobi, ic0 or ilu0" },
    tol: { value: "X", help: "stop when the relative residual is this small (default: 1e-8)" },
    iters: { short: "i", value: "N", help: "most iterations (default: 10 times the unknowns)" },
    restart: { value: "N", help: "vectors that gmres keeps (default: 30)" },
    out: { short: "o", value: "FILE", help: "write x as Matrix Market" },
    symmetry: SYMMETRY_FLAG,
    ...SHARED_FLAGS,
  },
};

const ITERATIVE = { cg, minres, bicgstab, gmres, lsqr };
const ITERATION_FLAGS = ["preconditioner", "tol", "iters", "restart"] as const;

type Method = keyof typeof ITERATIVE | "direct";
type Flags = Arguments<keyof typeof COMMAND.flags>;
type Outcome = Omit<SolverResult<FloatDType>, "residuals">;

export async function run(words: string[]): Promise<void> {
  const args = Arguments.parse(COMMAND, words);
  if (args === null) return;
  const asked = args.text("method") as Method | undefined;
  if (asked !== undefined) checkChoice(asked, [...Object.keys(ITERATIVE), "direct"], "the method");
  const iterates = ITERATION_FLAGS.find((flag) => args.has(flag));
  if (asked === "direct" && iterates) {
    throw new UsageError(`--${iterates} is for the iterative methods`);
  }
  const out = args.text("out");
  if (out !== undefined) checkWritableFolder(out.replace(/[^/]*$/, ""));

  const started = performance.now();
  using A = await readCsr(args, startOn(args, "matrix"));
  using b = await rightSide(args, A);
  const read = (performance.now() - started) / 1000;
  const method = asked ?? chooseMethod(A, iterates !== undefined);
  const preconditioner = args.text("preconditioner") ??
    (asked === undefined && method === "cg" ? "jacobi" : "none");
  const { x, ...outcome } = method === "direct" ? solveDirectly(A, b) : ITERATIVE[method](A, b, {
    preconditioner: preconditioner === "none" ? undefined : preconditioner as "jacobi",
    tolerance: args.number("tol"),
    maxIterations: args.number("iters"),
    ...{ restart: args.number("restart") },
  });
  const seconds = { read, solve: (performance.now() - started) / 1000 - read };
  if (out !== undefined) await writeMatrix(out, x);

  const { converged, status, iterations, residual } = outcome;
  const { shape, nnz } = A;
  printLine(
    args.has("json")
      ? JSON.stringify({
        shape,
        nnz,
        method,
        preconditioner,
        converged,
        status,
        iterations,
        residual,
        seconds,
      })
      : formatTable([
        ["shape", formatShape(shape)],
        ["nonzeros", formatCount(nnz)],
        ["method", preconditioner === "none" ? method : `${method} with ${preconditioner}`],
        ...method === "direct" ? [] : [["iterations", `${formatCount(iterations)}, ${status}`]],
        ["residual", residual.toExponential(2)],
        ["x", formatList(x.size, (at) => x.get(at))],
        ["time", `read ${formatSeconds(read)}, solve ${formatSeconds(seconds.solve)}`],
      ]),
  );
  if (!converged) {
    throw new Error(`${method} did not converge (${status}); the result is its best iterate`);
  }
}

async function rightSide(args: Flags, A: CsrMatrix<FloatDType>): Promise<Vector<FloatDType>> {
  const [file, { dtype }] = [args.text("rhs"), A];
  if (file === undefined) return matmul(A, new Vector(A.cols, { dtype, fill: 1 }));
  using given = await readVector(file, { ...textOptions(args), dtype });
  return new Vector(given, { dtype, orientation: "column" });
}

function chooseMethod(A: CsrMatrix<FloatDType>, wantsIterations: boolean): Method {
  if (A.rows !== A.cols) return "lsqr";
  using diagonal = A.diagonal();
  const isHermitian = structureOf(A) === (A.dtype[0] === "c" ? "hermitian" : "symmetric");
  if (isHermitian && (A.rows === 0 || min(expr`real(${diagonal})`) as number > 0)) return "cg";
  return wantsIterations ? "gmres" : "direct";
}

function solveDirectly(A: CsrMatrix<FloatDType>, b: Vector<FloatDType>): Outcome {
  const x = solve(A, b);
  const residual = norm(expr`${b} - ${A} @ ${x}`) / norm(b) || 0;
  return { x, converged: true, status: "converged", iterations: 0, residual };
}
