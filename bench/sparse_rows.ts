// Sparse matrices beside SciPy and oneMKL. Each side reads the same Matrix Market file.
import { resolve } from "node:path";
import {
  cg,
  type CsrMatrix,
  expmMultiply,
  expr,
  matmul,
  Matrix,
  Random,
  readMatrix,
  Vector,
  writeMatrix,
} from "../mod.ts";
import { providePython } from "../tools/python.ts";
import { type Cost, denseCost, sparseProductCost, streamCost, times } from "./costs.ts";
import { laplacian, rmat, varyingStencil } from "./inputs/matrices.ts";
import { NumPy } from "./peers/numpy.ts";
import { callersFolder, type Plan, wants } from "./plan.ts";
import { type Row, rowOf } from "./report.ts";
import { NO_TARGET, type Target, TARGETS } from "./targets.ts";
import { checkAgreement, inTurns, timerOf } from "./turns.ts";

const INPUTS = {
  "Laplacian 100³": (): CsrMatrix => laplacian(100),
  "varying stencil 100³": (): CsrMatrix => varyingStencil(100),
  "R-MAT 2²⁰": (): CsrMatrix => rmat(20, 8),
  "R-MAT 2¹⁴": (): CsrMatrix => rmat(14, 8),
};

type InputName = keyof typeof INPUTS;

/** Both sides have these, under the same names. */
interface Operands {
  readonly A: CsrMatrix;
  readonly x: Vector;
  readonly y: Vector;
  readonly X: Matrix;
  readonly Y: Matrix;
  readonly path: string;
}

type Result = Vector | Matrix | CsrMatrix;

interface SparseCase {
  readonly work: string;
  /** A case on both large inputs also runs on a user's matrix. */
  readonly inputs: readonly InputName[];
  readonly peer?: "oneMKL";
  readonly needsSquare?: boolean;
  readonly target?: Target;
  readonly cost?: (operands: Operands, result: Result, input: string) => Cost;
  readonly prepare: (operands: Operands) => () => Result | Promise<Result>;
  readonly setup?: string;
  readonly python: string;
  readonly tolerance?: number;
}

const LARGE = ["Laplacian 100³", "R-MAT 2²⁰"] as const;
const STENCILS = ["Laplacian 100³", "varying stencil 100³"] as const;

const spmv = ({ A, x, y }: Operands) => (): Vector => matmul(A, x, { out: y });
const oneColumn = ({ A }: Operands): Cost => sparseProductCost(A);
const sixteenColumns = ({ A }: Operands): Cost => sparseProductCost(A, 16);

const CASES: readonly SparseCase[] = [
  {
    work: "SpMV",
    inputs: LARGE,
    target: TARGETS.spmv,
    cost: oneColumn,
    prepare: spmv,
    python: "A @ x",
  },
  {
    work: "SpMV",
    inputs: LARGE,
    peer: "oneMKL",
    target: TARGETS.spmvBesideMkl,
    cost: oneColumn,
    prepare: spmv,
    setup: "import mkl_peer; product = mkl_peer.Product(A)",
    python: "product(x, y)",
  },
  {
    work: "SpMV of Aᵀ",
    inputs: LARGE,
    cost: oneColumn,
    needsSquare: true,
    prepare: ({ A, x, y }) => () => y.assign(expr`${A}' @ ${x}`),
    python: "A.T @ x",
  },
  ...(["toCoo", "toHicoo"] as const).map((convert): SparseCase => ({
    work: `SpMV on ${convert === "toCoo" ? "COO" : "HiCOO"}`,
    inputs: LARGE,
    cost: oneColumn,
    prepare({ A, x, y }) {
      const converted = A[convert]();
      return () => matmul(converted, x, { out: y });
    },
    setup: "C = A.tocoo()",
    python: "C @ x",
  })),
  {
    work: "SpMM, 16 columns",
    inputs: LARGE,
    target: TARGETS.spmm,
    cost: sixteenColumns,
    prepare: ({ A, X }) => () => matmul(A, X),
    python: "A @ X",
  },
  {
    work: "SpMM into out",
    inputs: LARGE,
    cost: sixteenColumns,
    prepare: ({ A, X, Y }) => () => matmul(A, X, { out: Y }),
    python: "A @ X",
  },
  {
    work: "SpMM of Aᵀ",
    inputs: LARGE,
    cost: sixteenColumns,
    needsSquare: true,
    prepare: ({ A, X }) => () => Matrix.from(expr`${A}' @ ${X}`),
    python: "A.T @ X",
  },
  {
    work: "SpGEMM",
    inputs: ["Laplacian 100³", "R-MAT 2¹⁴"],
    target: TARGETS.spgemm,
    cost: ({ A }, product) => streamCost(12 * (2 * A.nnz + (product as CsrMatrix).nnz)),
    prepare: ({ A }) => () => matmul(A, A),
    python: "A @ A",
  },
  {
    work: "CG to 1e-8",
    inputs: STENCILS,
    target: TARGETS.krylov,
    // An iteration reads or writes a vector eleven times, and reads the values if they vary.
    cost: ({ A, x }, _, input) =>
      times(
        cg(A, x, { tolerance: 1e-8 }).iterations,
        denseCost(2 * A.nnz + 10 * A.rows, 11 * A.rows + (input === STENCILS[0] ? 0 : A.nnz)),
      ),
    prepare: ({ A, x }) => () => cg(A, x, { tolerance: 1e-8 }).x,
    python: "linalg.cg(A, x, rtol=1e-8)[0]",
    tolerance: 1e-6,
  },
  {
    work: "exp(−A) b",
    inputs: STENCILS,
    target: TARGETS.krylov,
    prepare: ({ A, x }) => () => expmMultiply(A, x, { t: -1 }),
    setup: "B = -A",
    python: "linalg.expm_multiply(B, x)",
  },
  {
    work: "read Matrix Market",
    inputs: LARGE,
    target: TARGETS.readMatrix,
    cost: ({ A, path }) => streamCost(Deno.statSync(path).size + 12 * A.nnz),
    prepare: ({ path }) => () => readMatrix(path),
    python: "io.mmread(path)",
  },
];

export async function sparseRows(plan: Plan): Promise<Row[]> {
  const { runs, threads, matrices } = plan;
  const hasMkl = Deno.build.os === "linux" && Deno.build.arch === "x86_64";
  if (!hasMkl) console.log("oneMKL is only for x86-64 Linux here, so its rows are left out");
  await using python = new NumPy(
    threads,
    providePython(hasMkl ? "requirements-mkl" : "requirements"),
  );
  console.log(await python.describe());
  const rows: Row[] = [];
  for (const input of matrices.length > 0 ? matrices : Object.keys(INPUTS)) {
    const isOwn = matrices.length > 0;
    const cases = CASES.filter(({ work, inputs, peer }) =>
      (isOwn ? inputs === LARGE : inputs.includes(input as InputName)) &&
      wants(plan, work, input) &&
      (hasMkl || peer === undefined)
    );
    if (cases.length === 0) continue;
    using held = new DisposableStack();
    const A = held.use(
      isOwn
        ? await readMatrix(resolve(callersFolder(), input), { format: "csr", dtype: "f64" })
        : INPUTS[input as InputName](),
    );
    const operands = await share(A, python, held);
    for (const one of cases.filter(({ needsSquare }) => !needsSquare || A.rows === A.cols)) {
      const target = isOwn || input === STENCILS[1] ? undefined : one.target;
      rows.push(await beside({ ...one, target }, input, operands, python, runs));
    }
  }
  return rows;
}

async function share(A: CsrMatrix, python: NumPy, held: DisposableStack): Promise<Operands> {
  const random = new Random(2);
  const [x, y] = [A.cols, A.rows].map((size) => held.use(random.normal(Vector.zeros(size))));
  const [X, Y] = [A.cols, A.rows].map((size) => held.use(random.normal(Matrix.zeros(size, 16))));
  const path = held.adopt(Deno.makeTempFileSync({ suffix: ".mtx" }), Deno.removeSync);
  await writeMatrix(path, A);
  await python.load({ x, y, X }, "C");
  await python.prepare(
    `from scipy import io\nfrom scipy.sparse import linalg\npath = ${
      JSON.stringify(path)
    }\nA = io.mmread(path).tocsr()`,
  );
  return { A, x, y, X, Y, path };
}

/** A sparse result is compared through its product with x. */
async function beside(
  one: SparseCase,
  input: string,
  operands: Operands,
  python: NumPy,
  runs: number,
): Promise<Row> {
  const { work, peer = "SciPy", target = NO_TARGET } = one;
  console.error(`${peer}, ${work}, ${input}`);
  await python.prepare(one.setup ?? "");
  const run = one.prepare(operands);
  const result = await run();
  const isDense = result instanceof Vector || result instanceof Matrix;
  const ours = isDense ? result : matmul(result, operands.x);
  const theirs = await python.answer(one.python, isDense ? "result" : "result @ x");
  checkAgreement(
    ours,
    Matrix.map(theirs, { rows: ours.rows, cols: ours.cols }),
    `${work} in ${peer}`,
    one.tolerance,
  );
  // Python frees a result at once, and so does this side.
  const free = (made: Result): void =>
    made === operands.y || made === operands.Y ? undefined : made.dispose();
  const timer = timerOf(() => {
    const made = run();
    return made instanceof Promise ? made.then(free) : free(made);
  });
  const cost = one.cost?.(operands, result, input);
  free(result);
  return rowOf(
    { work, input, peer, unit: "ms", cost, ...target },
    await inTurns([timer, (calls) => python.time(one.python, calls)], runs),
  );
}
