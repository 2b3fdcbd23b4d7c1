import { matmul } from "../ffi/dense/matmul.ts";
import { Vector } from "../ffi/dense/vector.ts";
import { readVector } from "../ffi/io/read_matrix.ts";
import { numpyFormatOf } from "../ffi/io/sniff.ts";
import { writeMatrix } from "../ffi/io/write_matrix.ts";
import { checkChoice } from "../ffi/native/arguments.ts";
import type { CsrMatrix } from "../ffi/sparse/formats.ts";
import type { FloatDType } from "../ffi/storage/dtype.ts";
import { formatList, formatShape } from "../ffi/storage/inspect.ts";
import { Arguments, UsageError } from "./flags.ts";
import { SHARED_FLAGS, startOn, SYMMETRY_FLAG, textOptions } from "./input.ts";
import { Interruption } from "./interrupt.ts";
import { readCsr } from "./matrix_input.ts";
import { checkOutputs } from "./output_checks.ts";
import { inputPlace } from "./places.ts";
import { despiteFailure, saveSomewhere } from "./rescue.ts";
import { type Method, METHODS, type Solution, solveBy, solveByAny } from "./solve_methods.ts";
import { formatCount, formatSeconds, formatTable, printJson, printLine } from "./terminal.ts";

const COMMAND = {
  usage: `lacuna solve FILE [OPTIONS]

Solves A x = b for a Matrix Market matrix. FILE may be gzipped, a URL, or - for standard input.
By default it takes lsqr unless A is square; cg with jacobi if A is symmetric with a positive
diagonal; and otherwise the direct solver, or gmres when an option for iterations is given.
If that choice fails, it goes on to the other methods that suit A, and reports the one that worked.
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

const ITERATION_FLAGS = ["preconditioner", "tol", "iters", "restart"] as const;

type Flags = Arguments<keyof typeof COMMAND.flags>;

export async function run(words: string[]): Promise<void> {
  const args = Arguments.parse(COMMAND, words);
  if (args === null) return;
  const asked = args.text("method") as Method | undefined;
  if (asked !== undefined) checkChoice(asked, METHODS, "the method");
  const iterates = ITERATION_FLAGS.find((flag) => args.has(flag));
  if (asked === "direct" && iterates) {
    throw new UsageError(`--${iterates} is for the iterative methods`);
  }
  const out = args.text("out");
  checkOutputs([{ role: "--out", path: out }], [
    inputPlace("the matrix", args.positionals[0]),
    inputPlace("--rhs", args.text("rhs")),
  ]);
  const settings = {
    preconditioner: args.text("preconditioner"),
    tolerance: args.number("tol"),
    maxIterations: args.number("iters"),
    restart: args.number("restart"),
  };

  const started = performance.now();
  using A = await readCsr(args, startOn(args, "matrix"));
  using b = await rightSide(args, A);
  const read = (performance.now() - started) / 1000;
  const interruption = out === undefined ? undefined : new Interruption();
  const system = { A, b, stopWhen: interruption?.stopWhen };
  const solution = asked ? solveBy(asked, system, settings) : solveByAny(system, settings);
  const seconds = { read, solve: (performance.now() - started) / 1000 - read };
  if (out !== undefined) await keepSolution(out, solution.x, interruption!);
  await despiteFailure(() => printSolution(args, A, { ...solution, seconds }));
  const { converged, method, status, residual } = solution;
  if (converged || interruption?.hasStopped) return;
  throw new Error(
    method === "direct"
      ? `direct left a residual of ${
        residual.toExponential(2)
      }: the matrix is singular or too ill-conditioned for ${A.dtype}`
      : `${method} did not converge (${status}); the result is its best iterate`,
  );
}

async function keepSolution(
  path: string,
  x: Vector<FloatDType>,
  interruption: Interruption,
): Promise<void> {
  const write = (to: string): Promise<void> => writeMatrix(to, x);
  const extensions = numpyFormatOf(path) ? [".npy", ".mtx"] : [".mtx", ".npy"];
  const forms = extensions.map((extension) => ({ extension, write }));
  interruption.announce(await saveSomewhere({ what: "x", path, forms }), { canResume: false });
}

function printSolution(
  args: Flags,
  { shape, nnz }: CsrMatrix<FloatDType>,
  { x, ...facts }: Solution & { readonly seconds: Record<"read" | "solve", number> },
): void {
  if (args.has("json")) return printJson({ shape, nnz, ...facts });
  const { method, preconditioner, status, iterations, residual, seconds } = facts;
  printLine(formatTable([
    ["shape", formatShape(shape)],
    ["nonzeros", formatCount(nnz)],
    ["method", preconditioner === "none" ? method : `${method} with ${preconditioner}`],
    ...method === "direct" ? [] : [["iterations", `${formatCount(iterations)}, ${status}`]],
    ["residual", residual.toExponential(2)],
    ["x", formatList(x.size, (at) => x.get(at))],
    ["time", `read ${formatSeconds(seconds.read)}, solve ${formatSeconds(seconds.solve)}`],
  ]));
}

async function rightSide(args: Flags, A: CsrMatrix<FloatDType>): Promise<Vector<FloatDType>> {
  const [file, { dtype }] = [args.text("rhs"), A];
  if (file === undefined) return matmul(A, new Vector(A.cols, { dtype, fill: 1 }));
  using given = await readVector(file, { ...textOptions(args), dtype });
  return new Vector(given, { dtype, orientation: "column" });
}
