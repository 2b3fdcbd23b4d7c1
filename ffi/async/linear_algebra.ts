// These are one native call or a few, so an abort frees the caller, but the work runs to its end.
import type { Operand } from "../dense/expression/expr.ts";
import type { SymmetricOptions } from "../dense/factor/cholesky.ts";
import type { RightSide } from "../dense/factor/right_side.ts";
import type { Matrix } from "../dense/matrix.ts";
import type { Eigen } from "../dense/spectral/eigen.ts";
import type { Svd } from "../dense/spectral/svd.ts";
import type { Triangular } from "../dense/triangular.ts";
import type { RankOptions } from "../solve/least_squares.ts";
import type { SparseMatrix } from "../sparse/sparse_matrix.ts";
import type { ComplexOf, DenseDType, FloatDType, RealOf } from "../storage/dtype.ts";
import { type AsyncOptions, runJob } from "./run.ts";

/** `matmul` on another thread. */
export function matmulAsync<D extends DenseDType, Result extends Operand<D> = Matrix<D>>(
  a: Operand<D>,
  b: Operand<D>,
  options: AsyncOptions = {},
): Promise<Result> {
  return runJob("matmul", [a, b], options);
}

/** `solve` on another thread. */
export function solveAsync<D extends FloatDType, B extends RightSide<D>>(
  A: Matrix<D> | Triangular<D> | SparseMatrix<D>,
  b: B,
  options: AsyncOptions = {},
): Promise<B> {
  return runJob("solve", [A, b], options);
}

/** `leastSquares` on another thread. */
export function leastSquaresAsync<D extends FloatDType, B extends RightSide<D>>(
  A: Matrix<D>,
  b: B,
  options: RankOptions & AsyncOptions = {},
): Promise<{ x: B; rank: number }> {
  return runJob("leastSquares", [A, b], options);
}

/** `expm` on another thread. */
export function expmAsync<D extends FloatDType>(
  A: Matrix<D>,
  options: AsyncOptions = {},
): Promise<Matrix<D>> {
  return runJob("expm", [A], options);
}

/** `svd` on another thread. */
export function svdAsync<D extends FloatDType>(
  A: Matrix<D>,
  options: { readonly vectors?: boolean; readonly full?: boolean } & AsyncOptions = {},
): Promise<Svd<D>> {
  return runJob("svd", [A], options);
}

/** `symmetricEigen` on another thread. */
export function symmetricEigenAsync<D extends FloatDType>(
  A: Matrix<D>,
  options: SymmetricOptions & { readonly vectors?: boolean } & AsyncOptions = {},
): Promise<Eigen<RealOf<D>, D>> {
  return runJob("symmetricEigen", [A], options);
}

/** `eigen` on another thread. */
export function eigenAsync<D extends FloatDType>(
  A: Matrix<D>,
  options: { readonly vectors?: boolean } & AsyncOptions = {},
): Promise<Eigen<ComplexOf<D>, ComplexOf<D>>> {
  return runJob("eigen", [A], options);
}
