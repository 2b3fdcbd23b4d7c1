// The same work in the JavaScript libraries that researchers use today.
import { lup, multiply } from "mathjs";
import { LuDecomposition, Matrix as MlMatrix, SingularValueDecomposition } from "ml-matrix";
import { lu, matmul, Matrix, svd } from "../../mod.ts";

export interface JavaScriptCase {
  readonly work: string;
  readonly ours: (A: Matrix) => Disposable;
  /** What the peer's result must equal. */
  readonly answer: (A: Matrix) => Matrix;
  /** Each takes the rows, and gives the work to time. */
  readonly peers: Record<string, (rows: number[][]) => () => number[][]>;
}

const inMlMatrix = (work: (A: MlMatrix) => MlMatrix) => (rows: number[][]): () => number[][] => {
  const A = new MlMatrix(rows);
  return () => work(A).to2DArray();
};

export const JAVASCRIPT_CASES: readonly JavaScriptCase[] = [
  {
    work: "gemm, f64",
    ours: (A) => matmul(A, A),
    answer: (A) => matmul(A, A),
    peers: {
      "ml-matrix": inMlMatrix((A) => A.mmul(A)),
      "math.js": (rows) => () => multiply(rows, rows) as number[][],
    },
  },
  {
    work: "LU",
    ours: lu,
    answer: (A) => lu(A).upper(),
    peers: {
      "ml-matrix": inMlMatrix((A) => new LuDecomposition(A).upperTriangularMatrix),
      "math.js": (rows) => () => lup(rows).U as number[][],
    },
  },
  {
    work: "SVD",
    ours: (A) => svd(A).u,
    answer: (A) => Matrix.diagonal(svd(A).values),
    peers: { "ml-matrix": inMlMatrix((A) => new SingularValueDecomposition(A).diagonalMatrix) },
  },
];
