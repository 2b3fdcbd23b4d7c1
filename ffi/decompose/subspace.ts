// The leading left singular vectors that Tucker needs, without a Gram matrix of a long side.
import { gemm, syrk } from "../dense/blas.ts";
import { sum } from "../dense/expression/reductions.ts";
import { qr } from "../dense/factor/qr.ts";
import { matmul } from "../dense/matmul.ts";
import { Matrix } from "../dense/matrix.ts";
import { ALL } from "../dense/range.ts";
import { symmetricEigen } from "../dense/spectral/eigen.ts";
import { Vector } from "../dense/vector.ts";
import { partialSymmetricEigen } from "../solve/spectral/partial_eigen.ts";
import type { RealDType } from "../storage/dtype.ts";
import { matricize } from "../tensor/matricize.ts";
import type { SparseTensor } from "../tensor/sparse_tensor.ts";
import type { Projection } from "./projection.ts";

/** Above this order, a few eigenpairs are quicker by Lanczos than all of them. */
const SMALL_GRAM = 128;

export interface Subspace<D extends RealDType> {
  readonly basis: Matrix<D>;
  /** The squared norm of the part of the matrix that lies in it. */
  readonly captured: number;
}

/** From the Gram matrix of the shorter side of Y. It is negated, so that the leading values come first. */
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
  const found = order > Math.max(SMALL_GRAM, 8 * count) &&
    partialSymmetricEigen(gram, { count, which: "smallest" });
  const pairs = found && found.converged ? found : symmetricEigen(gram);
  using values = pairs.values;
  using all = pairs.vectors;
  const vectors = all.slice(ALL, [0, count]);
  const captured = -sum(values.slice([0, count]));
  if (isWide) return { basis: vectors.clone(), captured };
  using image = Matrix.zeros(Y.rows, rank, { dtype });
  for (const { block, rows } of Y.blocks()) gemm(block, vectors, image.slice(rows, [0, count]));
  return { basis: orthonormalised(image), captured };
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
  using between = Vector.zeros(A.cols, { dtype });
  const apply = (x: Vector<D>, out: Vector<D>): void =>
    void matmul(A, matmul(transposed, x, { out: between }), { out });
  const { values, vectors } = partialSymmetricEigen(
    { shape: [A.rows, A.rows], dtype, apply },
    { count, seed, tolerance: 1e-4, maxIterations: 20 * count + 200, basisSize: 2 * count + 10 },
  );
  values.dispose();
  using found = vectors;
  return orthonormalised(found);
}
