import { check, failure } from "../../native/errors.ts";
import { checkListFits } from "../../native/headroom.ts";
import { native } from "../../native/library.ts";
import { codecOf, type ElementOf, type FloatDType } from "../../storage/dtype.ts";
import { mapStruct } from "../../storage/elements.ts";
import type { Matrix } from "../matrix.ts";
import { norm } from "../norm.ts";
import type { Strided } from "../strided.ts";
import { Triangle } from "../triangle.ts";
import { Vector } from "../vector.ts";
import { SquareFactorization } from "./factorization.ts";
import { floatView } from "./operands.ts";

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
  /** Step k exchanged rows k and `pivots[k]`. */
  readonly #pivots: BigUint64Array;
  readonly #lostPivot: number;
  readonly #norm: number;

  /** Factors a copy of `A`. */
  constructor(A: Matrix<D>) {
    const a = floatView(A);
    const pivots = new BigUint64Array(new ArrayBuffer(8 * Math.min(a.rows, a.cols)));
    const lost = new BigUint64Array(1);
    const size = norm(A, { order: 1 });
    super(a, (out) => native.lacuna_lu(out, pointerToList(pivots), lost, a.pointer));
    this.#norm = size;
    this.#pivots = pivots;
    this.#lostPivot = Number(lost[0]);
  }

  /** Whether a pivot is zero. */
  override get isSingular(): boolean {
    return this.#lostPivot < this.#pivots.length;
  }

  /** A copy of L, which has a unit diagonal. */
  lower(): Matrix<D> {
    return this.extract("lower", [this.shape[0], this.#pivots.length], true);
  }

  /** A copy of U. */
  upper(): Matrix<D> {
    return this.extract("upper", [this.#pivots.length, this.shape[1]]);
  }

  /** Row i of L · U is row `permutation()[i]` of A. */
  permutation(): number[] {
    const order = Array.from({ length: checkListFits(this.factors.rows) }, (_, row) => row);
    this.#pivots.forEach((pivot, k) =>
      [order[k], order[Number(pivot)]] = [order[Number(pivot)], order[k]]
    );
    return order;
  }

  /** @internal */
  protected override oneNorm(): number {
    return this.#norm;
  }

  /** @internal */
  protected override solveInPlace(b: Strided, adjoint: boolean): void {
    if (this.isSingular) {
      throw failure(
        "singular",
        `The matrix is singular: pivot ${this.#lostPivot} is zero to working precision`,
      );
    }
    const [lower, upper] = [
      new Triangle(this.factors, "lower", true),
      new Triangle(this.factors, "upper"),
    ];
    const exchange = (): void =>
      check(native.lacuna_exchange_rows(b.pointer, pointerToList(this.#pivots), Number(adjoint)));
    if (!adjoint) exchange();
    for (const triangle of adjoint ? [upper.adjoint(), lower.adjoint()] : [lower, upper]) {
      triangle.solve(b);
    }
    if (adjoint) exchange();
  }

  /** @internal */
  protected override determinantFactors(): (ElementOf<D> | number)[] {
    const exchanges = this.#pivots.filter((pivot, k) => Number(pivot) !== k).length;
    return [(-1) ** exchanges, ...new Vector(this.factors.diagonal()).toArray()];
  }
}

function pointerToList(pivots: BigUint64Array): Deno.PointerObject {
  return mapStruct(pivots, codecOf("u64")).pointer;
}
