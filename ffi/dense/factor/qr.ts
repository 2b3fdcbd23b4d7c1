import { checkOptions } from "../../native/arguments.ts";
import { QrUseCode } from "../../native/bindings.ts";
import { check, failure } from "../../native/errors.ts";
import { native } from "../../native/library.ts";
import { type FloatDType, LIMITS, realDTypeOf, type TypedArrayOf } from "../../storage/dtype.ts";
import { mapStruct } from "../../storage/elements.ts";
import { VIEW } from "../dense.ts";
import { expr } from "../expression/expr.ts";
import type { Output } from "../matmul.ts";
import { Matrix } from "../matrix.ts";
import { euclidean, norm } from "../norm.ts";
import type { Strided } from "../strided.ts";
import { Triangle } from "../triangle.ts";
import { Vector } from "../vector.ts";
import { estimateCondition, estimateNorm } from "./condition.ts";
import { Factorization } from "./factorization.ts";
import { floatView } from "./operands.ts";
import { type RightSide, solveWith } from "./right_side.ts";
import { type FactorsJson, jsonOfFactors } from "./json.ts";

/**
 * A = Q · R by Householder reflectors, for a matrix of any shape and rank.
 *
 * ```ts
 * import { assertAlmostEquals } from "@std/assert";
 * import { Matrix, qr, Vector } from "lacuna";
 *
 * using factors = qr(Matrix.from([[1], [1]]));
 * assertAlmostEquals(factors.solve(Vector.from([1, 3])).get(0), 2, 1e-15);
 * ```
 */
export function qr<D extends FloatDType>(A: Matrix<D>): QrFactorization<D> {
  return new QrFactorization(A);
}

/** What {@linkcode qr} gives. Q is kept as reflectors, and formed only when asked for. */
export class QrFactorization<D extends FloatDType = "f64"> extends Factorization<D> {
  readonly #taus: TypedArrayOf<D>;
  #dependentColumn: number | undefined;
  /** Of A's columns, found with the dependent one. */
  #lengths: readonly number[] = [];

  /** Factors a copy of `A`. */
  constructor(A: Matrix<D>) {
    const a = floatView(A);
    const taus = a.codec.allocate(Math.min(a.rows, a.cols));
    super(a, (out) => native.lacuna_qr(out, mapStruct(taus, a.codec).pointer, a.pointer));
    this.#taus = taus;
  }

  /** Q, with min(rows, cols) orthonormal columns, or square with `full`. */
  q(options: { readonly full?: boolean } = {}): Matrix<D> {
    const [rows, cols] = this.shape;
    const result = Matrix.zeros(rows, checkOptions(options).full ? rows : Math.min(rows, cols), {
      dtype: this.dtype,
    });
    this.#apply(result[VIEW](), "form");
    return result;
  }

  /** A copy of R, with min(rows, cols) rows, or of A's shape with `full`. */
  r(options: { readonly full?: boolean } = {}): Matrix<D> {
    const [rows, cols] = this.shape;
    return this.extract("upper", [checkOptions(options).full ? rows : Math.min(rows, cols), cols]);
  }

  /** Q · b for the square Q, or Qᴴ · b with `adjoint`, without forming it. */
  applyQ<B extends RightSide<D>>(
    b: B,
    options: Output<B> & { readonly adjoint?: boolean } = {},
  ): B {
    const use = checkOptions(options).adjoint ? "adjoint" : "multiply";
    const { rows, dtype } = this.factors;
    return solveWith({ rows, cols: rows, dtype }, b, options, (copy) => this.#apply(copy, use));
  }

  /** The x that minimises ‖A · x − b‖. Dependent columns are a `SingularError`. */
  solve<B extends RightSide<D>>(b: B, options: Output<B> = {}): B {
    const r = this.#square();
    return solveWith(this.factors, b, options, (copy) => {
      const column = this.#dependentColumn ??= this.#findDependentColumn();
      if (column >= 0) {
        throw failure(
          "singular",
          `The columns are dependent: pivot ${column} is zero to working precision; leastSquares takes any rank`,
        );
      }
      const sides = columnLengths(copy);
      const top = this.#apply(copy, "adjoint").block(0, 0, r.view.rows, copy.cols);
      r.solve(top);
      if (top.size > 0) this.#checkCancellation(top, sides);
      return top;
    });
  }

  /** What `JSON.stringify` writes. */
  toJSON(): FactorsJson<"q" | "r"> {
    return jsonOfFactors(this, ["q", "r"]);
  }

  /** An estimate of R's condition number in the 1-norm, which is within a factor `cols` of A's in the 2-norm. */
  conditionEstimate(): number {
    const r = this.#square();
    if ((this.#dependentColumn ??= this.#findDependentColumn()) >= 0) return Infinity;
    using dense = this.r();
    return estimateCondition(
      (b, adjoint) => (adjoint ? r.adjoint() : r).solve(b),
      dense.rows,
      this.dtype,
      norm(dense, { order: 1 }),
    );
  }

  #square(): Triangle<D> {
    const [rows, cols] = this.shape;
    if (rows >= cols) return new Triangle(this.factors.block(0, 0, cols, cols), "upper");
    throw failure(
      "shapeMismatch",
      `Expected at least as many rows as columns, found ${rows}×${cols}; leastSquares takes any shape`,
    );
  }

  /** rₖₖ is the part of column k that the earlier columns do not span. */
  #findDependentColumn(): number {
    using r = this.r();
    using lengths = norm(r, { each: "column" });
    this.#lengths = lengths.toArray();
    using pivots = Vector.from(expr`abs(${r.diagonal()})`, { dtype: "f64" });
    const noise = Math.max(8, Math.sqrt(this.shape[0])) * LIMITS[realDTypeOf(this.dtype)].epsilon;
    return pivots.toArray().findIndex((pivot, k) => pivot <= noise * Number(lengths.get(k)));
  }

  /**
   * Many roundings can hide dependent columns from the pivots. The terms of A · x then dwarf the
   * right side, and the columns are ill-conditioned even when scaled to one length.
   */
  #checkCancellation(x: Strided, sides: readonly number[]): void {
    const { epsilon } = LIMITS[realDTypeOf(this.dtype)];
    const longest = this.#lengths.reduce((one, other) => Math.max(one, other));
    const dwarfs = (terms: number, at: number): boolean => terms * Math.sqrt(epsilon) > sides[at];
    if (!columnLengths(x).some((length, at) => dwarfs(longest * length, at))) return;
    using lengths = Vector.from(this.#lengths, { dtype: this.dtype });
    using terms = norm(expr<D>`${new Matrix(x as Strided<D>)} * ${lengths}`, { each: "column" });
    if (!terms.toArray().some(dwarfs)) return;
    const r = this.#square();
    const scaledInverse = (b: Strided, adjoint: boolean): void => {
      const column = new Vector(b as Strided<D>);
      if (!adjoint) r.solve(b);
      column.assign(expr`${column} * ${lengths}`);
      if (adjoint) r.adjoint().solve(b);
    };
    if (4 * epsilon * estimateNorm(scaledInverse, x.rows, this.dtype, 1) < 1) return;
    throw failure(
      "singular",
      "The columns are dependent to working precision; leastSquares takes any rank",
    );
  }

  #apply(c: Strided, use: keyof typeof QrUseCode): Strided {
    const { codec, pointer } = this.factors;
    check(
      native.lacuna_qr_apply(
        c.pointer,
        pointer,
        mapStruct(this.#taus, codec).pointer,
        QrUseCode[use],
      ),
    );
    return c;
  }
}

function columnLengths(compact: Strided): number[] {
  if (compact.cols === 1) return [euclidean(compact)];
  using lengths = norm(new Matrix(compact as Strided<FloatDType>), { each: "column" });
  return lengths.toArray();
}
