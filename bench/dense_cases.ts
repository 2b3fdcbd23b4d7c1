// The dense workloads, each in Lacuna and in Python.
import {
  cholesky,
  dot,
  eigen,
  expm,
  expr,
  lu,
  matmul,
  Matrix,
  qr,
  Random,
  type RealDType,
  svd,
  symmetricEigen,
  Vector,
} from "../mod.ts";
import { type Cost, denseCost } from "./costs.ts";
import type { Arrays } from "./peers/numpy.ts";
import { NO_TARGET, type Target, TARGETS } from "./targets.ts";

export type Answer = Vector<RealDType> | Matrix<RealDType>;

export interface Workload {
  readonly arrays: Arrays;
  readonly run: () => unknown;
  /** What the two sides must agree on. */
  readonly answer: () => Answer;
  readonly python: string;
  /** The peer's `answer`, from its `result`. The default is that itself. */
  readonly pythonAnswer?: string;
}

export interface DenseCase {
  readonly work: string;
  readonly input: string;
  /** SciPy gets its matrices by columns, which spares it a copy. */
  readonly peer: "NumPy" | "SciPy";
  readonly target: Target;
  readonly cost?: Cost;
  readonly prepare: () => Workload;
}

const random = new Random(1);

export function normal<D extends RealDType = "f64">(
  rows: number,
  cols: number,
  dtype?: D,
): Matrix<D> {
  return random.normal(Matrix.zeros(rows, cols, { dtype }));
}

function product(
  shape: [number, number, number],
  dtype: RealDType,
  target: Target,
  isTransposed: boolean = false,
): DenseCase {
  const [rows, terms, cols] = shape;
  const input = new Set(shape).size === 1 ? `n = ${rows}` : `${rows}×${terms} by ${terms}×${cols}`;
  const prepare = (): Workload => {
    const A = isTransposed ? normal(terms, rows, dtype) : normal(rows, terms, dtype);
    const [B, out] = [normal(terms, cols, dtype), Matrix.zeros(rows, cols, { dtype })];
    const left = isTransposed ? A.transpose() : A;
    const run = (): Answer => matmul(left, B, { out });
    return {
      arrays: { A, B, out },
      run,
      answer: run,
      python: `np.matmul(A${isTransposed ? ".T" : ""}, B, out=out)`,
    };
  };
  return {
    work: `gemm${isTransposed ? " of Aᵀ" : ""}, ${dtype}`,
    input,
    peer: "NumPy",
    target,
    cost: denseCost(2 * rows * terms * cols, (rows + cols) * terms + rows * cols, dtype),
    prepare,
  };
}

/** `flopsPerCube` is the textbook count for the method, over n³. */
function decomposition<Result extends object>(
  [work, order, target, flopsPerCube]: [string, number, Target, number?],
  make: (A: Matrix) => Matrix,
  [ours, answerOf]: [(A: Matrix) => Result, (result: Result) => Answer],
  [python, pythonAnswer]: [string, string?],
): DenseCase {
  const prepare = (): Workload => {
    const A = make(normal(order, order));
    const run = (): void => {
      const result = ours(A);
      for (const part of Symbol.dispose in result ? [result] : Object.values(result)) {
        part.dispose();
      }
    };
    return { arrays: { A }, run, answer: () => answerOf(ours(A)), python, pythonAnswer };
  };
  const cost = flopsPerCube ? denseCost(flopsPerCube * order ** 3, 2 * order ** 2) : undefined;
  return { work, input: `n = ${order}`, peer: "SciPy", target, cost, prepare };
}

const general = (A: Matrix): Matrix => A;
const definite = (A: Matrix): Matrix =>
  Matrix.from(expr`${A} @ ${A}' + ${Matrix.identity(A.rows)}`);
const values = (result: { values: Vector }): Vector => result.values;
const UNCHECKED = "check_finite=False";

export const DENSE_CASES: readonly DenseCase[] = [
  ...(["f64", "f32"] as const).flatMap((dtype) => [
    ...[256, 512, 1000, 2048].map((order) => product([order, order, order], dtype, TARGETS.gemm)),
    product([100_000, 32, 32], dtype, TARGETS.gemm),
    product([32, 100_000, 32], dtype, TARGETS.gemm, true),
    product([2048, 48, 2048], dtype, TARGETS.gemm),
    product([4096, 1024, 24], dtype, TARGETS.gemm),
  ]),
  ...[4, 8, 13, 16, 24, 32].map((order) =>
    product([order, order, order], "f64", TARGETS.smallCall)
  ),
  {
    work: "dot",
    input: "n = 16",
    peer: "NumPy",
    target: TARGETS.smallCall,
    cost: denseCost(32, 32),
    prepare: () => {
      const [x, y] = [0, 1].map(() => random.normal(Vector.zeros(16)));
      return {
        arrays: { x, y },
        run: () => dot(x, y),
        answer: () => Vector.from([dot(x, y)]),
        python: "x.dot(y)",
      };
    },
  },
  decomposition(["LU", 1024, TARGETS.factorization, 2 / 3], general, [
    (A) => lu(A),
    (factors) => factors.upper(),
  ], [
    `linalg.lu_factor(A, ${UNCHECKED})`,
    "np.triu(result[0])",
  ]),
  decomposition(["Cholesky", 1024, TARGETS.factorization, 1 / 3], definite, [
    (A) => cholesky(A),
    (factors) => factors.lower(),
  ], [
    `linalg.cho_factor(A, lower=True, ${UNCHECKED})`,
    "np.tril(result[0])",
  ]),
  decomposition(["QR", 1024, TARGETS.factorization, 4 / 3], general, [
    (A) => qr(A),
    (factors) => factors.r(),
  ], [
    `linalg.qr(A, mode="raw", ${UNCHECKED})`,
    "result[1]",
  ]),
  decomposition(["symmetric eigenvalues", 512, TARGETS.spectrum, 4 / 3], definite, [
    (A) => symmetricEigen(A, { vectors: false }),
    values,
  ], [`linalg.eigvalsh(A, driver="evd", ${UNCHECKED})`]),
  decomposition(
    ["symmetric eigenvectors", 512, TARGETS.spectrum, 9],
    definite,
    [(A) => symmetricEigen(A), values],
    [
      `linalg.eigh(A, driver="evd", ${UNCHECKED})`,
      "result[0]",
    ],
  ),
  decomposition(
    ["singular values", 512, TARGETS.spectrum, 8 / 3],
    general,
    [(A) => svd(A, { vectors: false }), values],
    [`linalg.svdvals(A, ${UNCHECKED})`],
  ),
  decomposition(["SVD", 512, TARGETS.spectrum, 21], general, [(A) => svd(A), values], [
    `linalg.svd(A, ${UNCHECKED})`,
    "result[1]",
  ]),
  decomposition(["general eigenvectors", 512, NO_TARGET, 26], general, [
    (A) => eigen(A),
    (result) => Vector.from(result.values.toArray().map(({ re }) => re).sort((a, b) => a - b)),
  ], [`linalg.eig(A, ${UNCHECKED})`, "np.sort(result[0].real)"]),
  decomposition(["expm", 512, NO_TARGET], general, [expm, general], ["linalg.expm(A)"]),
  {
    work: "5x + y*z − w",
    input: "n = 10⁷",
    peer: "NumPy",
    target: TARGETS.expression,
    cost: denseCost(4e7, 5e7),
    prepare: () => {
      const [x, y, z, w, out] = [0, 1, 2, 3, 4].map(() => random.normal(Vector.zeros(1e7)));
      const run = (): Answer => out.assign(expr`5 * ${x} + ${y} * ${z} - ${w}`);
      return { arrays: { x, y, z, w }, run, answer: run, python: "5 * x + y * z - w" };
    },
  },
];
