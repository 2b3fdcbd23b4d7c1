// Tells a singular system from a badly scaled one, and solves either as well as it can be solved.
import { failure } from "../../native/errors.ts";
import { type FloatDType, LIMITS, type RealDType, realDTypeOf } from "../../storage/dtype.ts";
import { expr } from "../expression/expr.ts";
import { Matrix } from "../matrix.ts";
import type { Strided } from "../strided.ts";
import { Temporaries } from "../temporaries.ts";
import type { Vector } from "../vector.ts";
import { isEven, scalesByLargest, scalesByMean, type Square } from "./equilibration.ts";
import { ScaledSystem, type Substitution } from "./scaled_system.ts";

export interface GuardOptions<Factors extends Substitution> {
  /** Factors the scaled matrix. Gives undefined when a pivot is zero. */
  factor(scaled: Square<FloatDType>, system: ScaledSystem<Factors>): Factors | undefined;
  /** The dtype in which the user gave the matrix, where that is narrower than the factors'. */
  readonly givenDType?: FloatDType;
}

/** Equilibrates a square matrix, keeps a copy of it, and refines or checks each solution. */
export class GuardedSolver<Factors extends Substitution> implements Disposable {
  readonly system: ScaledSystem<Factors>;
  /** Whether the matrix is singular to working precision under each scaling that was tried. */
  readonly isSingular: boolean;
  readonly #epsilon: number;
  #hasWarned = false;

  constructor(A: Square<FloatDType>, { factor, givenDType = A.dtype }: GuardOptions<Factors>) {
    this.#epsilon = LIMITS[realDTypeOf(givenDType)].epsilon;
    // Wider factors add no error, and the roundings in the rows themselves partly cancel.
    const limit = (givenDType === A.dtype ? 1 / 4 : Math.sqrt(A.rows)) / this.#epsilon;
    using temporaries = new Temporaries();
    const magnitudes = temporaries.keep(expr`abs(${A})`.evaluate<Square<RealDType>>());
    const usual = scalesByLargest(magnitudes, temporaries);
    using first = new DisposableStack();
    this.system = first.use(new ScaledSystem(A, usual, factor));
    const found = this.system.conditioning(limit);
    this.isSingular = found.isSingular;
    const isPoor = found.isSingular ||
      found.normwise * Math.sqrt(LIMITS[realDTypeOf(A.dtype)].epsilon) > 1;
    const other = isPoor && scalesByMean(magnitudes, temporaries);
    if (other && !isEven(expr`${other.rows} / ${usual.rows}`)) {
      using second = new DisposableStack();
      const system = second.use(new ScaledSystem(A, other, factor));
      const { isSingular, normwise } = system.conditioning(limit);
      const isBetter = found.isSingular
        ? system.factors !== undefined
        : !isSingular && normwise < found.normwise;
      if (isBetter) {
        [this.system, this.isSingular] = [system, isSingular];
        second.move();
        return;
      }
    }
    first.move();
  }

  /**
   * b ← A⁻¹ · b, or A⁻ᴴ · b. For a singular matrix, that is a `SingularError` unless the result
   * solves the system all the same, and then a warning.
   */
  solve(b: Strided, adjoint: boolean): void {
    if (b.size === 0) return;
    const { system } = this;
    if (system.factors === undefined) throw refuseSingular();
    const [before, after] = adjoint
      ? [system.columnScales, system.rowScales]
      : [system.rowScales, system.columnScales];
    scaleRows(b, before);
    if (!this.isSingular) system.refine(b, adjoint);
    else this.#checkResidual(system.solveAndMeasure(b, adjoint, this.#epsilon));
    scaleRows(b, after);
  }

  #checkResidual(residual: number): void {
    if (!(residual <= Math.sqrt(this.#epsilon))) throw refuseSingular();
    if (this.#hasWarned) return;
    this.#hasWarned = true;
    console.warn(
      "lacuna: The matrix is singular to working precision. This solution has a small residual, " +
        "but very different ones may have too; leastSquares and lsqr give the shortest",
    );
  }

  [Symbol.dispose](): void {
    this.system[Symbol.dispose]();
  }
}

export function refuseSingular(): Error {
  return failure(
    "singular",
    "The matrix is singular to working precision, however its rows and columns are scaled; " +
      "leastSquares and lsqr take any rank",
  );
}

/** Solves with a scaled matrix through the factors of the unscaled one, which it does not own. */
export function throughUnscaled(
  solve: Substitution["solve"],
  { rowScales, columnScales }: ScaledSystem<Substitution>,
): Substitution {
  return {
    solve(b, adjoint): void {
      scaleRows(b, adjoint ? columnScales : rowScales, "divide");
      solve(b, adjoint);
      scaleRows(b, adjoint ? rowScales : columnScales, "divide");
    },
    [Symbol.dispose](): void {},
  };
}

function scaleRows(b: Strided, scales: Vector<FloatDType>, how?: "divide"): void {
  const rows = new Matrix(b as Strided<FloatDType>);
  rows.assign(how === "divide" ? expr`${rows} / ${scales}` : expr`${rows} * ${scales}`);
}
