import { checkOptions } from "../../native/arguments.ts";
import { check } from "../../native/errors.ts";
import { native } from "../../native/library.ts";
import type { ElementOf, FloatDType } from "../../storage/dtype.ts";
import { VIEW } from "../dense.ts";
import { Matrix } from "../matrix.ts";
import { norm } from "../norm.ts";
import type { Strided } from "../strided.ts";
import { Temporaries } from "../temporaries.ts";
import { checkSquare, partCode, Triangle, type TriangleName } from "../triangle.ts";
import { Vector } from "../vector.ts";
import { SquareFactorization } from "./factorization.ts";
import { building, floatView } from "./operands.ts";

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
  constructor(A: Matrix<D>, options: SymmetricOptions = {}) {
    const { triangle } = checkOptions(options);
    const part = partCode(triangle);
    const a = checkSquare(floatView(A));
    const factors = building((keep) => {
      const out = keep(Matrix.zeros(a.rows, a.cols, { dtype: a.dtype }));
      check(native.lacuna_cholesky(out[VIEW]().pointer, a.pointer, part));
      return out;
    });
    super(
      factors,
      triangle === undefined ? norm(A, { order: 1 }) : mirroredNorm(new Triangle(a, triangle)),
    );
  }

  /** A copy of L. */
  lower(): Matrix<D> {
    return this.extract("lower", this.shape);
  }

  protected override solveInPlace(b: Strided): void {
    const lower = new Triangle(this.factors, "lower");
    lower.solve(b);
    lower.adjoint().solve(b);
  }

  protected override determinantFactors(): ElementOf<D>[] {
    const diagonal = new Vector(this.factors.diagonal());
    return [...diagonal, ...diagonal];
  }
}

function mirroredNorm(triangle: Triangle): number {
  using temporaries = new Temporaries();
  const { dtype, rows } = triangle.view;
  const whole = temporaries.matrix(dtype, rows, rows);
  for (const side of [triangle, triangle.transposed()]) side.copyTo(whole);
  return norm(new Matrix(whole), { order: 1 });
}
