import { checkOptions } from "../../native/arguments.ts";
import { native } from "../../native/library.ts";
import type { ElementOf, FloatDType } from "../../storage/dtype.ts";
import type { Matrix } from "../matrix.ts";
import type { Strided } from "../strided.ts";
import { checkSquare, partCode, Triangle, type TriangleName } from "../triangle.ts";
import { Vector } from "../vector.ts";
import { estimateNorm } from "./condition.ts";
import { SquareFactorization } from "./factorization.ts";
import { floatView } from "./operands.ts";

/** How to read a symmetric or Hermitian matrix. */
export interface SymmetricOptions {
  /** Reads only this side. Without it, the sides must agree to √ε times the largest element. */
  readonly triangle?: TriangleName;
}

/**
 * A = L · Lᴴ for a symmetric or Hermitian matrix. One that is not positive definite is a
 * `NotPositiveDefiniteError`.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { cholesky, Matrix } from "lacuna";
 *
 * using factors = cholesky(Matrix.from([[4, 2], [2, 10]]));
 * assertEquals(factors.lower().toArray(), [[2, 0], [1, 3]]);
 * ```
 */
export function cholesky<D extends FloatDType>(
  A: Matrix<D>,
  options: SymmetricOptions = {},
): CholeskyFactorization<D> {
  return new CholeskyFactorization(A, options);
}

/** What {@linkcode cholesky} gives. */
export class CholeskyFactorization<D extends FloatDType = "f64"> extends SquareFactorization<D> {
  /** Factors a copy of `A`. */
  constructor(A: Matrix<D>, options: SymmetricOptions = {}) {
    const part = partCode(checkOptions(options).triangle);
    const a = checkSquare(floatView(A));
    super(a, (out) => native.lacuna_cholesky(out, a.pointer, part));
  }

  /** A copy of L. */
  lower(): Matrix<D> {
    return this.extract("lower", this.shape);
  }

  /** @internal */
  protected override oneNorm(): number {
    const lower = new Triangle(this.factors, "lower");
    const multiply = (b: Strided): void =>
      [lower.adjoint(), lower].forEach((side) => side.multiply(b));
    return estimateNorm(multiply, this.shape[0], this.dtype, 1, this.location);
  }

  /** @internal */
  protected override solveInPlace(b: Strided): void {
    const lower = new Triangle(this.factors, "lower");
    lower.solve(b);
    lower.adjoint().solve(b);
  }

  /** @internal */
  protected override determinantFactors(): ElementOf<D>[] {
    const diagonal = new Vector(this.factors.diagonal()).toArray();
    return [...diagonal, ...diagonal];
  }
}
