// The leading left singular vectors that Tucker needs, without a Gram matrix of a long side.
import { gemm, syrk } from "../dense/blas.ts";
import { expr } from "../dense/expression/expr.ts";
import { sum } from "../dense/expression/reductions.ts";
import { qr } from "../dense/factor/qr.ts";
import { matmul } from "../dense/matmul.ts";
import { Matrix } from "../dense/matrix.ts";
import { ALL } from "../dense/range.ts";
import { normwiseEigen } from "../dense/spectral/eigen.ts";
import { Vector } from "../dense/vector.ts";
import { normwisePairs } from "../solve/spectral/partial_eigen.ts";
import type { RealDType } from "../storage/dtype.ts";
import { matricize } from "../tensor/matricize.ts";
import type { SparseTensor } from "../tensor/sparse_tensor.ts";
import type { Projection } from "./projection.ts";

/** Above this order, a few eigenpairs are quicker by Lanczos than all of them. */
const SMALL_GRAM = 128;
/** The Gram matrix of an unfolding with no more rows than this costs less than Lanczos. */
const SHORT_MODE = 256;

interface Subspace<D extends RealDType> {
  readonly basis: Matrix<D>;
  /** The squared norm of the part of the matrix that lies in it. */
  readonly captured: number;
  /** The least part of that along one of the directions that the matrix can fill. */
  readonly weakest: number;
}

/** From the Gram matrix of the shorter side of Y. */
export function leadingSubspace<D extends RealDType>(
  Y: Projection<D>,
  rank: number,
  dtype: D,
): Subspace<D> {
  const isWide = Y.rows <= Y.cols;
  const order = Math.min(Y.rows, Y.cols);
  using gram = Matrix.zeros(order, order, { dtype });
  for (const { block } of Y.blocks()) {
    syrk(isWide ? block : block.transpose(), gram, { alpha: -1, beta: 1 });
  }
  const count = Math.min(rank, order);
  const pairs = leadingPairs(gram, count);
  if (isWide) return pairs;
  using vectors = pairs.basis;
  using image = Matrix.zeros(Y.rows, rank, { dtype });
  for (const { block, rows } of Y.blocks()) gemm(block, vectors, image.slice(rows, [0, count]));
  return { ...pairs, basis: orthonormalised(image) };
}

/** The Gram matrix comes negated, so that its leading values are the first. */
function leadingPairs<D extends RealDType>(negated: Matrix<D>, count: number): Subspace<D> {
  const found = negated.rows > Math.max(SMALL_GRAM, 8 * count) &&
    normwisePairs(negated, { count, which: "smallest" });
  const pairs = found && found.converged ? found : normwiseEigen(negated);
  using values = pairs.values as Vector<D>;
  using vectors = pairs.vectors;
  const captured = -sum(values.slice([0, count]));
  return {
    basis: vectors.slice(ALL, [0, count]).clone(),
    captured,
    weakest: -values.get(count - 1),
  };
}

/** Householder QR, which also completes dependent columns to a whole basis. */
export function orthonormalised<D extends RealDType>(columns: Matrix<D>): Matrix<D> {
  using factorization = qr(columns);
  return factorization.q();
}

/** Of the sparse unfolding A, by Lanczos on x ↦ A · (Aᵀ · x). A start needs only a few digits. */
export function unfoldingSubspace<D extends RealDType>(
  tensor: SparseTensor<D>,
  mode: number,
  { count, seed }: { readonly count: number; readonly seed: number },
): Matrix<D> {
  const { dtype } = tensor;
  using A = matricize(tensor, mode, { compact: true, format: "csr" });
  using transposed = A.transpose();
  if (A.rows <= SHORT_MODE) {
    using gram = matmul(A, transposed);
    using negated = Matrix.from(expr`-${gram}`, { dtype });
    return leadingPairs(negated, count).basis;
  }
  using between = Vector.zeros(A.cols, { dtype });
  const apply = (x: Vector<D>, out: Vector<D>): void =>
    void matmul(A, matmul(transposed, x, { out: between }), { out });
  const { values, vectors } = normwisePairs(
    { shape: [A.rows, A.rows], dtype, apply },
    {
      count,
      seed,
      which: "largest",
      tolerance: 1e-4,
      maxIterations: 20 * count + 200,
      basisSize: 2 * count + 10,
    },
  );
  values.dispose();
  using found = vectors;
  return orthonormalised(found);
}
