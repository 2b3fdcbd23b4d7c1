import { checkOptions } from "../../native/arguments.ts";
import { native } from "../../native/library.ts";
import type { ElementOf, FloatDType } from "../../storage/dtype.ts";
import { filled } from "../building.ts";
import { VIEW } from "../dense.ts";
import { expr } from "../expression/expr.ts";
import { Matrix } from "../matrix.ts";
import { euclidean } from "../norm.ts";
import type { Strided } from "../strided.ts";
import { Temporaries } from "../temporaries.ts";
import { checkSquare, partCode, Triangle, type TriangleName } from "../triangle.ts";
import { Vector } from "../vector.ts";
import { estimateNorm, mayBeIllConditioned } from "./condition.ts";
import { SquareFactorization } from "./factorization.ts";
import { GuardedSolver, throughUnscaled } from "./guarded_solver.ts";
import { floatView } from "./operands.ts";
import { type FactorsJson, jsonOfFactors } from "./json.ts";
import type { Substitution } from "./scaled_system.ts";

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
  /** For a matrix that is singular to working precision, although no pivot has shown it. */
  #guard: GuardedSolver<Substitution> | undefined;

  /** Factors a copy of `A`. */
  constructor(A: Matrix<D>, options: SymmetricOptions = {}) {
    const { triangle } = checkOptions(options);
    const part = partCode(triangle);
    const a = checkSquare(floatView(A));
    super(a, (out) => native.lacuna_cholesky(out, a.pointer, part));
    filled(this, () => this.#guard = this.#guardFor(a, triangle));
  }

  /** Whether the matrix is singular to working precision, however its rows and columns are scaled. */
  override get isSingular(): boolean {
    return this.#guard !== undefined;
  }

  /** Frees the factors. Any later use throws, and a second call does nothing. */
  override dispose(): void {
    super.dispose();
    this.#guard?.[Symbol.dispose]();
  }

  /** What `JSON.stringify` writes. */
  toJSON(): FactorsJson<"lower"> {
    return jsonOfFactors(this, ["lower"]);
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
  protected override solveChecked(b: Strided): void {
    if (this.#guard) this.#guard.solve(b, false);
    else this.solveInPlace(b);
  }

  /** @internal */
  protected override determinantFactors(): ElementOf<D>[] {
    const diagonal = new Vector(this.factors.diagonal()).toArray();
    return [...diagonal, ...diagonal];
  }

  /** Scaling does not change what Cholesky's method computes, so these factors serve for any. */
  #guardFor(a: Strided<D>, side: TriangleName = "lower"): GuardedSolver<Substitution> | undefined {
    const solve = (b: Strided): void => this.solveInPlace(b);
    using temporaries = new Temporaries();
    // This bounds the trace, and that the 2-norm of a positive definite matrix.
    const size = Math.sqrt(a.rows) * euclidean(temporaries.copyOf(a.diagonal(), a.dtype));
    if (!mayBeIllConditioned(solve, a, size)) return undefined;
    using whole = Matrix.zeros<FloatDType>(a.rows, a.cols, {
      dtype: a.dtype,
      location: a.location,
    });
    new Triangle<FloatDType>(a, side).expandInto(whole[VIEW]());
    whole.assign(expr`${whole} + conj(${whole}')`).diagonal().assign(expr`${whole.diagonal()} / 2`);
    const guard = new GuardedSolver(whole, {
      factor: (_, system) => throughUnscaled(solve, system),
    });
    if (guard.isSingular) return guard;
    guard[Symbol.dispose]();
    return undefined;
  }
}
