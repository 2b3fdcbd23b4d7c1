import { expr, type Expression } from "../dense/expression/expr.ts";
import { checkFinite, floatView, refuseOverflow } from "../dense/factor/operands.ts";
import { VIEW } from "../dense/dense.ts";
import { Matrix } from "../dense/matrix.ts";
import { checkSquare } from "../dense/triangle.ts";
import type { FloatDType } from "../storage/dtype.ts";

/** The intermediate matrices of a function of `A`, which must be square and finite. */
export class MatrixWorkspace<D extends FloatDType> implements Disposable {
  readonly #held = new Set<Matrix<D>>();

  constructor(A: Matrix<D>) {
    checkFinite(checkSquare(floatView(A)));
  }

  /** `expression` + `shift` · I */
  store(expression: Expression<D> | Matrix<D>, shift: number = 0): Matrix<D> {
    const matrix = Matrix.from<typeof expression, D>(expression);
    this.#held.add(matrix);
    if (shift !== 0) matrix.diagonal().assign(expr`${matrix.diagonal()} + ${shift}`);
    return matrix;
  }

  /** Lets one matrix outlive the workspace. */
  release(result: Matrix<D>): Matrix<D> {
    refuseOverflow(result[VIEW]());
    this.#held.delete(result);
    return result;
  }

  [Symbol.dispose](): void {
    for (const matrix of this.#held) matrix.dispose();
  }
}

/** A ← A / 2^`power`, in steps that every dtype can hold. */
export function halve<D extends FloatDType>(A: Matrix<D>, power: number): Matrix<D> {
  for (let left = power; left > 0; left -= 100) A.assign(expr`${A} * ${2 ** -Math.min(left, 100)}`);
  return A;
}
