// Square systems. Each function factors the matrix anew; to reuse the work, keep `lu(A)`.
import { filled } from "../dense/building.ts";
import { expr } from "../dense/expression/expr.ts";
import { min } from "../dense/expression/reductions.ts";
import { estimateCondition } from "../dense/factor/condition.ts";
import { determinantOf } from "../dense/factor/factorization.ts";
import { lu } from "../dense/factor/lu.ts";
import { checkFinite, floatView, isAllFinite } from "../dense/factor/operands.ts";
import { checkRightSide, type RightSide, solveWith } from "../dense/factor/right_side.ts";
import type { Output } from "../dense/matmul.ts";
import { Matrix } from "../dense/matrix.ts";
import { norm } from "../dense/norm.ts";
import { checkSquare } from "../dense/triangle.ts";
import { TRIANGLE, Triangular } from "../dense/triangular.ts";
import { failure } from "../native/errors.ts";
import type { ElementOf, FloatDType } from "../storage/dtype.ts";
import { SparseMatrix } from "../sparse/sparse_matrix.ts";
import { sparseLu } from "./sparse_lu.ts";
import { solveExpressionsWith } from "../dense/expression/inverse.ts";

solveExpressionsWith(solve);

/**
 * The x of A · x = b, by LU with partial pivoting or by substitution. A sparse A goes to UMFPACK.
 * A matrix that is singular to working precision is a `SingularError`.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { Matrix, solve, Vector } from "lacuna";
 *
 * assertEquals(solve(Matrix.from([[4, 1], [2, 3]]), Vector.from([6, 8])).toArray(), [1, 2]);
 * ```
 */
export function solve<D extends FloatDType, B extends RightSide<D>>(
  A: Matrix<D> | Triangular<D> | SparseMatrix<D>,
  b: B,
  options: Output<B> = {},
): B {
  if (A instanceof SparseMatrix) {
    checkRightSide(b, checkSquareSystem(A, "lsqr"));
    using factors = sparseLu(A);
    return factors.solve(b, options);
  }
  if (A instanceof Triangular) {
    return solveWith(A, b, options, (copy) => {
      const triangle = A[TRIANGLE]();
      triangle.solve(copy);
      // A bad element shows in the solution or on the diagonal, so a good matrix needs no search.
      if (!isAllFinite(copy) || !isAllFinite(triangle.view.diagonal())) checkedDense(A).dispose();
      return copy;
    });
  }
  checkRightSide(b, checkSquareSystem(floatView(A), "leastSquares"));
  using factors = lu(A);
  return factors.solve(b, options);
}

/** A⁻¹. To apply it, `solve` is quicker and more accurate. */
export function inverse<D extends FloatDType>(A: Matrix<D> | Triangular<D>): Matrix<D> {
  if (A instanceof Triangular) {
    const identity = Matrix.identity(A.rows, { dtype: A.dtype, location: A.location });
    return filled(identity, (out) => solve(A, out, { out }));
  }
  checkSquare(floatView(A));
  using factors = lu(A);
  return factors.inverse();
}

/** The determinant, which is 0 for a matrix that is singular to working precision. */
export function determinant<D extends FloatDType>(A: Matrix<D> | Triangular<D>): ElementOf<D> {
  if (A instanceof Triangular) {
    using dense = checkedDense(A);
    return determinantOf(dense.diagonal().toArray(), A.dtype);
  }
  checkSquare(floatView(A));
  using factors = lu(A);
  return factors.determinant();
}

/** An estimate of ‖A‖₁ · ‖A⁻¹‖₁ from below, and seldom less than a third of it. */
export function conditionEstimate<D extends FloatDType>(A: Matrix<D> | Triangular<D>): number {
  if (A instanceof Triangular) {
    using dense = checkedDense(A);
    if (A.rows > 0 && min(expr`abs(${dense.diagonal()})`) === 0) return Infinity;
    const triangle = A[TRIANGLE]();
    return estimateCondition(
      (b, adjoint) => (adjoint ? triangle.adjoint() : triangle).solve(b),
      A.rows,
      A.dtype,
      norm(dense, { order: 1 }),
      A.location,
    );
  }
  checkSquare(floatView(A));
  using factors = lu(A);
  return factors.conditionEstimate();
}

function checkSquareSystem<A extends { rows: number; cols: number }>(a: A, alternative: string): A {
  if (a.rows === a.cols) return a;
  throw failure(
    "shapeMismatch",
    `Expected a square matrix, found ${a.rows}×${a.cols}; ${alternative} takes any shape`,
  );
}

function checkedDense<D extends FloatDType>(A: Triangular<D>): Matrix<D> {
  return filled(A.toDense(), (dense) => checkFinite(floatView(dense)));
}
