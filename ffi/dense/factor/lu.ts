import { checkListFits } from "../../native/headroom.ts";
import type { Complex, ElementOf, FloatDType } from "../../storage/dtype.ts";
import { filled } from "../building.ts";
import { VIEW } from "../dense.ts";
import { expr } from "../expression/expr.ts";
import { Matrix } from "../matrix.ts";
import { norm } from "../norm.ts";
import type { Strided } from "../strided.ts";
import { mayBeIllConditioned } from "./condition.ts";
import { isEven } from "./equilibration.ts";
import { SquareFactorization } from "./factorization.ts";
import { GuardedSolver, throughUnscaled } from "./guarded_solver.ts";
import { floatView } from "./operands.ts";
import { type FactorsJson, jsonOfFactors } from "./json.ts";
import { Pivots, PlainLu } from "./plain_lu.ts";
import type { Substitution } from "./scaled_system.ts";

/**
 * P · A = L · U with partial pivoting, for a matrix of any shape and rank.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { lu, Matrix, Vector } from "lacuna";
 *
 * using factors = lu(Matrix.from([[0, 2], [4, 4]]));
 * assertEquals(factors.solve(Vector.from([2, 12])).toArray(), [2, 1]);
 * assertEquals(factors.determinant(), -8);
 * ```
 */
export function lu<D extends FloatDType>(A: Matrix<D>): LuFactorization<D> {
  return new LuFactorization(A);
}

/** What {@linkcode lu} gives. */
export class LuFactorization<D extends FloatDType = "f64"> extends SquareFactorization<D> {
  readonly #plain: PlainLu;
  readonly #norm: number;
  /** For a matrix that is badly scaled or near singular. Its solves and determinant go through this. */
  #guard: GuardedSolver<Substitution | PlainLu> | undefined;

  /** Factors a copy of `A`. */
  constructor(A: Matrix<D>) {
    const a = floatView(A);
    const pivots = new Pivots(a);
    const size = norm(A, { order: 1 });
    super(a, (out) => pivots.factor(out, a));
    this.#norm = size;
    this.#plain = new PlainLu(this.factors, pivots);
    if (a.rows === a.cols) filled(this, () => this.#guard = this.#guardFor(a));
  }

  /** Whether a pivot is zero, or the matrix is otherwise singular to working precision. */
  override get isSingular(): boolean {
    return this.#guard?.isSingular ?? this.#plain.pivots.isOneLost;
  }

  /** Frees the factors. Any later use throws, and a second call does nothing. */
  override dispose(): void {
    super.dispose();
    this.#guard?.[Symbol.dispose]();
  }

  /** A copy of L, which has a unit diagonal. */
  lower(): Matrix<D> {
    return this.extract("lower", [this.shape[0], Math.min(...this.shape)], true);
  }

  /** A copy of U. */
  upper(): Matrix<D> {
    return this.extract("upper", [Math.min(...this.shape), this.shape[1]]);
  }

  /** What `JSON.stringify` writes. */
  toJSON(): FactorsJson<"lower" | "upper"> & { readonly permutation: number[] } {
    return { ...jsonOfFactors(this, ["lower", "upper"]), permutation: this.permutation() };
  }

  /** Row i of L · U is row `permutation()[i]` of A. */
  permutation(): number[] {
    const order = Array.from({ length: checkListFits(this.factors.rows) }, (_, row) => row);
    this.#plain.pivots.rows.forEach((pivot, k) =>
      [order[k], order[Number(pivot)]] = [order[Number(pivot)], order[k]]
    );
    return order;
  }

  /** @internal */
  protected override get hasZeroPivot(): boolean {
    return this.#guard === undefined && this.#plain.pivots.isOneLost;
  }

  /** @internal */
  protected override oneNorm(): number {
    return this.#norm;
  }

  /** @internal */
  protected override solveInPlace(b: Strided, adjoint: boolean): void {
    (this.#guard?.isSingular === false ? this.#guard : this.#plain).solve(b, adjoint);
  }

  /** @internal */
  protected override solveChecked(b: Strided, adjoint: boolean): void {
    (this.#guard ?? this.#plain).solve(b, adjoint);
  }

  /** @internal */
  protected override determinantFactors(): (ElementOf<D> | number)[] {
    const system = this.#guard?.system;
    const factors = system?.factors instanceof PlainLu && !this.isSingular
      ? [
        ...system.factors.determinantFactors(),
        ...[system.rowScales, system.columnScales].flatMap((scales) =>
          expr`1 / ${scales}`.toArray() as (Complex | number)[]
        ),
      ]
      : this.#plain.determinantFactors();
    return factors as (ElementOf<D> | number)[];
  }

  /** Partial pivoting is blind to the scales of the columns, so only uneven rows need new factors. */
  #guardFor(a: Strided<D>): GuardedSolver<Substitution | PlainLu> | undefined {
    const plain = this.#plain;
    const solve: Substitution["solve"] = (b, adjoint) => plain.solve(b, adjoint);
    const { isOneLost } = plain.pivots;
    if (!isOneLost && !mayBeIllConditioned(solve, a, this.#norm)) return undefined;
    const guard = new GuardedSolver(new Matrix(a) as Matrix<FloatDType>, {
      factor(scaled, system): Substitution | undefined {
        if (isEven(system.rowScales)) {
          return isOneLost ? undefined : throughUnscaled(solve, system);
        }
        return PlainLu.of((scaled as Matrix<FloatDType>)[VIEW]());
      },
    });
    if (!guard.isSingular || !isOneLost) return guard;
    guard[Symbol.dispose]();
    return undefined;
  }
}
