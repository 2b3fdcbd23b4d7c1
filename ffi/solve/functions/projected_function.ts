// f(H) · e₀ for the small matrix H of a Krylov basis, and how far that can be trusted.
import { expr } from "../../dense/expression/expr.ts";
import { checkOutput } from "../../dense/matmul.ts";
import { checkMatrix, type Matrix } from "../../dense/matrix.ts";
import { norm } from "../../dense/norm.ts";
import { LacunaError, MemoryError } from "../../native/error_classes.ts";
import { complex, modulus, negated, plus } from "../../storage/complex.ts";
import type { Complex, FloatDType } from "../../storage/dtype.ts";
import { limitsOf } from "../vector_pass.ts";

/** The shift that tests the result is this many times the rounding errors of H, so that it surely covers them. */
const MARGIN = 8;

export class ProjectedFunction<D extends FloatDType> {
  /** f(H) · e₀. Undefined when f has failed on an H that is mostly rounding errors. */
  readonly column: readonly Complex[] | undefined;
  /** How far rounding may have moved each eigenvalue of H. */
  readonly #rounding: number;

  /** The matrix that a user's own function gives is the user's to free. */
  constructor(
    readonly H: Matrix<D>,
    readonly f: (H: Matrix<D>) => Matrix<D>,
    readonly name: "exp" | "sqrt" | "cos" | "sin" | "own",
  ) {
    this.#rounding = limitsOf(H.dtype).epsilon * norm(H, { order: 1 });
    using argument = H.clone();
    const mayOverflow = this.#rounding > 1 && ["exp", "cos", "sin"].includes(name);
    this.column = mayOverflow ? this.#columnIfAny(argument) : this.#columnOf(argument);
  }

  /** The part of the result that rounding errors in H can change. A stiff matrix loses its slow modes to them. */
  sensitivity(): number {
    // A shift only multiplies the exponential, unless that has underflowed.
    if (this.name === "exp" && this.#rounding < 1 && lengthOf(this.column!) > 0) {
      return this.#rounding;
    }
    using shifted = this.H.clone();
    shifted.diagonal().assign(expr`${shifted.diagonal()} + ${MARGIN * this.#rounding}`);
    const moved = this.#columnIfAny(shifted);
    if (moved === undefined) return Infinity;
    const change = lengthOf(moved.map((item, at) => plus(item, negated(this.column![at]))));
    return change === 0 ? 0 : change / lengthOf(this.column!) / MARGIN;
  }

  /**
   * A restart changes x little also while the basis has yet to reach modes that decay slowly. The
   * error of the exponential in such a mode is about `rest` · eₘᵀ · φ₁(H) · e₀ (Saad, 1992), which
   * is the last element of the first column when H gains a row (0, …, `rest`, 0).
   */
  hasMissedSlowPart(rest: number, allowed: number): boolean {
    // With more terms than the norm, the exponential's series has reached every mode.
    if (this.name !== "exp" || 2 * norm(this.H, { order: 1 }) < this.H.rows) return false;
    using bordered = this.H.clone().safeResize(this.H.rows + 1, this.H.rows + 1);
    bordered.set(this.H.rows, this.H.rows - 1, rest);
    const error = modulus(this.#columnIfAny(bordered)?.at(-1) ?? complex(0));
    return error > allowed * Math.max(lengthOf(this.column!), allowed);
  }

  #columnOf(argument: Matrix<D>): Complex[] {
    const { rows, cols, dtype } = argument;
    const value = checkOutput(checkMatrix(this.f(argument), "the value of f"), {
      rows,
      cols,
      dtype,
    });
    using _owned = this.name === "own" ? undefined : value;
    return value.column(0).toArray().map(complex);
  }

  #columnIfAny(argument: Matrix<D>): Complex[] | undefined {
    try {
      return this.#columnOf(argument);
    } catch (error) {
      if (error instanceof LacunaError && !(error instanceof MemoryError)) return undefined;
      throw error;
    }
  }
}

function lengthOf(items: readonly Complex[]): number {
  return items.reduce((length, { re, im }) => Math.hypot(length, re, im), 0);
}
