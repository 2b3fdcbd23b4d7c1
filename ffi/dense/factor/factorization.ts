import { checkOptions } from "../../native/arguments.ts";
import { check } from "../../native/errors.ts";
import { times } from "../../storage/complex.ts";
import type { Complex, ElementOf, FloatDType, Location } from "../../storage/dtype.ts";
import { formatShape, inspectLive } from "../../storage/inspect.ts";
import { VIEW } from "../dense.ts";
import type { Output } from "../matmul.ts";
import { Matrix } from "../matrix.ts";
import { coefficient } from "../product.ts";
import { ALL } from "../range.ts";
import type { Strided } from "../strided.ts";
import { checkSquare, Triangle, type TriangleName } from "../triangle.ts";
import { estimateCondition } from "./condition.ts";
import { refuseOverflow } from "./operands.ts";
import { building, filled } from "../building.ts";
import { type RightSide, solveWith } from "./right_side.ts";

/** A determinant as `sign · exp(logAbs)`, which holds where the number itself would overflow. */
export interface LogDeterminant<D extends FloatDType> {
  /** Of modulus 1, or 0 for a singular matrix. */
  readonly sign: ElementOf<D>;
  /** The natural logarithm of its magnitude. */
  readonly logAbs: number;
}

/** Factors of a matrix, for any number of solves. Later edits of the matrix do not reach them. */
export abstract class Factorization<D extends FloatDType> implements Disposable {
  readonly #storage: Matrix<D>;
  readonly #factors: Matrix<D>;

  /** `factor` writes the factors of `a` into a matrix of its shape. */
  protected constructor(a: Strided<D>, factor: (out: Deno.PointerObject) => number) {
    // Rows that lie a power of two apart would compete for the same few cache sets.
    const spare = a.cols >= 128 && Math.ceil(a.cols / 8) % 8 === 0 ? 16 : 0;
    this.#storage = building((keep) => {
      const storage = keep(
        Matrix.zeros(a.rows, a.cols + spare, { dtype: a.dtype, location: a.location }),
      );
      check(factor(storage[VIEW]().block(0, 0, a.rows, a.cols).pointer));
      return storage;
    });
    this.#factors = this.#storage.slice(ALL, [0, a.cols]);
  }

  /** The shape of the matrix. */
  get shape(): [number, number] {
    return this.#factors.shape;
  }

  /** The type of the elements. */
  get dtype(): D {
    return this.#factors.dtype;
  }

  /** Where the factors live. */
  get location(): Location {
    return this.#factors.location;
  }

  /** Frees the factors. Any later use throws, and a second call does nothing. */
  dispose(): void {
    this.#storage.dispose();
    this.#factors.dispose();
  }

  /** The same as `dispose`, for `using`. */
  [Symbol.dispose](): void {
    this.dispose();
  }

  /** @internal */
  [Symbol.for("Deno.customInspect")](): string {
    return inspectLive(
      this.constructor.name,
      () => `${this.factors.dtype} (${formatShape(this.shape)})`,
    );
  }

  /** @internal */
  protected get factors(): Strided<D> {
    return this.#factors[VIEW]();
  }

  /** A new matrix with one triangle of the factors' leading `rows` and `cols`. */
  protected extract(
    name: TriangleName,
    [rows, cols]: [number, number],
    unitDiagonal: boolean = false,
  ): Matrix<D> {
    const triangle = new Triangle(this.factors.block(0, 0, rows, cols), name, unitDiagonal);
    const result = Matrix.zeros(rows, cols, { dtype: this.dtype, location: this.location });
    return filled(result, () => triangle.expandInto(result[VIEW]()));
  }
}

/** What LU and Cholesky factors of a square matrix give. */
export abstract class SquareFactorization<D extends FloatDType> extends Factorization<D> {
  /** ‖A‖₁ */
  protected abstract oneNorm(): number;
  /**
   * b ← A⁻¹ · b, or A⁻ᴴ · b
   * @internal
   */
  protected abstract solveInPlace(b: Strided, adjoint: boolean): void;
  /**
   * `solveInPlace`, with the care and the checks that a user's system needs.
   * @internal
   */
  protected abstract solveChecked(b: Strided, adjoint: boolean): void;
  /** The numbers whose product is the determinant. */
  protected abstract determinantFactors(): Iterable<ElementOf<D> | number>;

  /** Whether the matrix is singular to working precision, however its rows and columns are scaled. */
  get isSingular(): boolean {
    return false;
  }

  /**
   * Solving then throws, and the determinant is 0.
   * @internal
   */
  protected get hasZeroPivot(): boolean {
    return false;
  }

  /** The x of A · x = b, or of Aᴴ · x = b with `adjoint`. */
  solve<B extends RightSide<D>>(b: B, options: Output<B> & { readonly adjoint?: boolean } = {}): B {
    const { adjoint = false } = checkOptions(options);
    return solveWith(checkSquare(this.factors), b, options, (copy) => {
      this.solveChecked(copy, Boolean(adjoint));
      return copy;
    });
  }

  /** A⁻¹. To apply it, `solve` is quicker and more accurate. */
  inverse(): Matrix<D> {
    return building((keep) => {
      const result = keep(
        Matrix.identity(checkSquare(this.factors).rows, {
          dtype: this.dtype,
          location: this.location,
        }),
      );
      this.solveChecked(result[VIEW](), false);
      refuseOverflow(result[VIEW]());
      return result;
    });
  }

  /** The determinant. */
  determinant(): ElementOf<D> {
    return determinantOf(this.#checkedFactors(), this.dtype);
  }

  /** The determinant's sign, and the logarithm of its modulus. */
  logDeterminant(): LogDeterminant<D> {
    const { mantissa, exponent } = multiplyAll(this.#checkedFactors());
    const size = Math.hypot(mantissa.re, mantissa.im);
    const sign = elementOf(
      { re: mantissa.re / (size || 1), im: mantissa.im / (size || 1) },
      this.dtype,
    );
    return { sign, logAbs: Math.log(size) + exponent * Math.LN2 };
  }

  /** An estimate of ‖A‖₁ · ‖A⁻¹‖₁ from below, for the cost of a few solves. */
  conditionEstimate(): number {
    const { rows } = checkSquare(this.factors);
    if (this.hasZeroPivot) return Infinity;
    return estimateCondition(
      (b, adjoint) => this.solveInPlace(b, adjoint),
      rows,
      this.dtype,
      this.oneNorm(),
      this.location,
    );
  }

  #checkedFactors(): Iterable<ElementOf<D> | number> {
    checkSquare(this.factors);
    return this.hasZeroPivot ? [0] : this.determinantFactors();
  }
}

export function determinantOf<D extends FloatDType>(
  factors: Iterable<Complex | number>,
  dtype: D,
): ElementOf<D> {
  const { mantissa, exponent } = multiplyAll(factors);
  return elementOf(shifted(mantissa, exponent), dtype);
}

/** The product as mantissa · 2^exponent, so that nothing overflows on the way. */
function multiplyAll(factors: Iterable<Complex | number>): { mantissa: Complex; exponent: number } {
  let mantissa: Complex = { re: 1, im: 0 };
  let exponent = 0;
  const normalised = (value: Complex): Complex => {
    const power = Math.round(Math.log2(Math.max(Math.abs(value.re), Math.abs(value.im)) || 1));
    exponent += power;
    return shifted(value, -power);
  };
  for (const factor of factors) {
    mantissa = normalised(times(mantissa, normalised(coefficient(factor, "a pivot"))));
  }
  return { mantissa, exponent };
}

/** In two steps, since 2^power alone may be out of range. */
function shifted({ re, im }: Complex, power: number): Complex {
  const shift = (part: number): number =>
    part && part * 2 ** Math.floor(power / 2) * 2 ** Math.ceil(power / 2);
  return { re: shift(re), im: shift(im) };
}

function elementOf<D extends FloatDType>({ re, im }: Complex, dtype: D): ElementOf<D> {
  return (dtype.startsWith("c") ? { re: re + 0, im: im + 0 } : re + 0) as ElementOf<D>;
}
