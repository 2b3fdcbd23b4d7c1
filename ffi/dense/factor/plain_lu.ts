// LU with partial pivoting of a matrix as it is, with no scaling and no refinement.
import { check, failure } from "../../native/errors.ts";
import { native } from "../../native/library.ts";
import { codecOf, type Complex, type FloatDType } from "../../storage/dtype.ts";
import { mapStruct } from "../../storage/elements.ts";
import { VIEW } from "../dense.ts";
import { Matrix } from "../matrix.ts";
import type { Strided } from "../strided.ts";
import { Triangle } from "../triangle.ts";
import { Vector } from "../vector.ts";
import type { Substitution } from "./scaled_system.ts";

/** The row exchanges of one factorization. */
export class Pivots {
  /** Step k exchanged rows k and `rows[k]`. */
  readonly rows: BigUint64Array;
  readonly #firstLost = new BigUint64Array(1);

  constructor(a: Strided) {
    this.rows = new BigUint64Array(new ArrayBuffer(8 * Math.min(a.rows, a.cols)));
  }

  /** Whether a pivot is zero to working precision. */
  get isOneLost(): boolean {
    return this.#firstLost[0] < this.rows.length;
  }

  /** Writes the factors of `a` to `out`, and returns the status. */
  factor(out: Deno.PointerObject, a: Strided): number {
    return native.lacuna_lu(out, this.#pointer(), this.#firstLost, a.pointer);
  }

  /** b ← P · b, or Pᵀ · b with `undo`. */
  exchange(b: Strided, undo: boolean): void {
    check(native.lacuna_exchange_rows(b.pointer, this.#pointer(), Number(undo)));
  }

  refuseLost(): void {
    if (!this.isOneLost) return;
    throw failure(
      "singular",
      `The matrix is singular: pivot ${this.#firstLost[0]} is zero to working precision`,
    );
  }

  #pointer(): Deno.PointerObject {
    return mapStruct(this.rows, codecOf("u64")).pointer;
  }
}

export class PlainLu implements Substitution {
  constructor(
    readonly factors: Strided<FloatDType>,
    readonly pivots: Pivots,
    readonly owner?: Disposable,
  ) {}

  /** Factors in memory of its own. Gives undefined when a pivot is lost. */
  static of(a: Strided<FloatDType>): PlainLu | undefined {
    using unfinished = new DisposableStack();
    const { dtype, location } = a;
    const factors = unfinished.use(Matrix.zeros(a.rows, a.cols, { dtype, location }))[VIEW]();
    const pivots = new Pivots(a);
    check(pivots.factor(factors.pointer, a));
    return pivots.isOneLost ? undefined : new PlainLu(factors, pivots, unfinished.move());
  }

  solve(b: Strided, adjoint: boolean): void {
    this.pivots.refuseLost();
    const lower = new Triangle(this.factors, "lower", true);
    const upper = new Triangle(this.factors, "upper");
    if (!adjoint) this.pivots.exchange(b, false);
    for (const triangle of adjoint ? [upper.adjoint(), lower.adjoint()] : [lower, upper]) {
      triangle.solve(b);
    }
    if (adjoint) this.pivots.exchange(b, true);
  }

  /** The numbers whose product is the determinant. */
  determinantFactors(): (Complex | number)[] {
    const exchanges = this.pivots.rows.filter((pivot, k) => Number(pivot) !== k).length;
    return [(-1) ** exchanges, ...new Vector(this.factors.diagonal()).toArray()];
  }

  [Symbol.dispose](): void {
    this.owner?.[Symbol.dispose]();
  }
}
