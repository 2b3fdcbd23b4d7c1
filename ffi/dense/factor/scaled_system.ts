// A square system with its rows and columns scaled: its refined solves, and how near singular it is.
import { type FloatDType, LIMITS, type RealDType, realDTypeOf } from "../../storage/dtype.ts";
import { VIEW } from "../dense.ts";
import { expr, type Operand } from "../expression/expr.ts";
import { argMax, max } from "../expression/reductions.ts";
import { Matrix } from "../matrix.ts";
import { norm } from "../norm.ts";
import type { Strided } from "../strided.ts";
import { Temporaries } from "../temporaries.ts";
import { Vector } from "../vector.ts";
import { fillWithUnevenSigns } from "./condition.ts";
import type { Scales, Square } from "./equilibration.ts";

/** The factors of a matrix, as far as a solve needs them. */
export interface Substitution extends Disposable {
  /** b ← A⁻¹ · b, or A⁻ᴴ · b */
  solve(b: Strided, adjoint: boolean): void;
}

export interface Conditioning {
  /** Whether the matrix is singular to working precision, or its factors are too poor to tell. */
  readonly isSingular: boolean;
  /** A rough condition number under this scaling. */
  readonly normwise: number;
}

/** A backward error below this many ε is mostly the rounding of the residual itself. */
const SETTLED = 16;
const MOST_REFINEMENTS = 5;
const CONDITION_STEPS = 5;
/** How much a right side of arbitrary signs may hide of the growth, beyond √order. */
const HIDDEN_GROWTH = 1e4;

/** B = diag(rowScales) · A · diag(columnScales) */
export class ScaledSystem<Factors extends Substitution> implements Disposable {
  readonly rowScales: Vector<FloatDType>;
  readonly columnScales: Vector<FloatDType>;
  readonly #matrix: Square<FloatDType>;
  /** |B|, in B's own dtype so that the two share expressions. */
  readonly #magnitudes: Square<FloatDType>;
  readonly #parts: DisposableStack;
  /** Undefined when a pivot is zero. */
  readonly factors: Factors | undefined;

  constructor(
    A: Square<FloatDType>,
    scales: Scales,
    factor: (B: Square<FloatDType>, system: ScaledSystem<Factors>) => Factors | undefined,
  ) {
    using parts = new DisposableStack();
    const stored = (value: { evaluate(): unknown }): Square<FloatDType> =>
      parts.use(value.evaluate() as Square<FloatDType>);
    [this.rowScales, this.columnScales] = [scales.rows, scales.columns].map((real) =>
      parts.use(Vector.from(real, { dtype: A.dtype }))
    );
    this.#matrix = stored(expr`${A} * ${this.rowScales} * ${this.columnScales}'`);
    this.#magnitudes = stored(expr`${this.#matrix} * conj(sign(${this.#matrix}))`);
    this.factors = parts.use(factor(this.#matrix, this));
    this.#parts = parts.move();
  }

  get #limits(): typeof LIMITS[RealDType] {
    return LIMITS[realDTypeOf(this.#matrix.dtype)];
  }

  /**
   * b ← B⁻¹ · b, or B⁻ᴴ · b, refined while that lowers the backward error: the largest
   * |b − B x| / (|B| |x| + |b|), which it returns.
   */
  refine(b: Strided, adjoint: boolean): number {
    using temporaries = new Temporaries();
    const [x, side, residual] = [b, temporaries.copyOf(b, b.dtype), temporaries.copyOf(b, b.dtype)]
      .map((view) => new Matrix(view as Strided<FloatDType>));
    const [B, sizes] = this.#oriented(adjoint);
    const { epsilon, smallest } = this.#limits;
    this.factors!.solve(b, adjoint);
    for (let step = 0, previous = Infinity;; step++) {
      residual.assign(expr`${side} - ${B} @ ${x}`);
      const error = norm(expr`${residual} / (${sizes} @ abs(${x}) + abs(${side}) + ${smallest})`, {
        order: "max",
      });
      const helps = error > SETTLED * epsilon && error < previous / 2;
      if (!helps || step === MOST_REFINEMENTS) return error;
      this.factors!.solve(residual[VIEW](), adjoint);
      x.assign(expr`${x} + ${residual}`);
      previous = error;
    }
  }

  /**
   * b ← B⁻¹ · b, or B⁻ᴴ · b. Returns the largest residual of a column, relative to its right side.
   * That counts what a rounding of `epsilon` in each term of B · x would add.
   */
  solveAndMeasure(b: Strided, adjoint: boolean, epsilon: number): number {
    using temporaries = new Temporaries();
    const [x, side] = [b, temporaries.copyOf(b, b.dtype)]
      .map((view) => new Matrix(view as Strided<FloatDType>));
    const [B, sizes] = this.#oriented(adjoint);
    this.factors!.solve(b, adjoint);
    const left = expr`abs(${side} - ${B} @ ${x}) + ${epsilon} * (${sizes} @ abs(${x}))`;
    const [residuals, lengths] = [left, side].map((columns) =>
      temporaries.keep(norm(columns as Operand<FloatDType>, { each: "column" }))
    );
    return max(expr`${residuals} / (${lengths} + ${this.#limits.smallest})`) as number;
  }

  /**
   * B counts as singular when the spectral radius of |B⁻¹| |B| reaches `limit`. That radius
   * is the least condition number that any scaling of the rows and columns could give (Bauer, 1963).
   * For any positive u it is at most the largest element of |B⁻¹| |B| u / u.
   */
  conditioning(limit: number): Conditioning {
    let normwise = Infinity;
    if (this.factors === undefined) return { isSingular: true, normwise };
    const { rows: order, dtype, location } = this.#matrix;
    using u = new Vector(order, { dtype, location, fill: 1 });
    using signs = u.clone();
    fillWithUnevenSigns(signs[VIEW]());
    using x = u.clone();
    const { epsilon, smallest } = this.#limits;
    for (let step = 0; step < CONDITION_STEPS; step++) {
      x.assign(expr`${signs} * (${this.#magnitudes} @ ${u})`);
      const backwardError = this.refine(x[VIEW](), false);
      const ratios = expr`abs(${x} / ${u})`;
      const growth = norm(ratios, { order: "max" });
      if (!(growth < Infinity)) break;
      if (step === 0) normwise = growth;
      // With poor factors, x belongs to a matrix that is `backwardError` away from B.
      const bound = growth * (step === 0 ? HIDDEN_GROWTH * Math.sqrt(order) : 1);
      if (bound < limit && 4 * bound * backwardError < 1) return { isSingular: false, normwise };

      // The signs of the row of B⁻¹ that grew most make that element of the next x a sum of magnitudes.
      const row = argMax(ratios) as number;
      signs.fill(0).slice([row, row + 1]).fill(1);
      this.factors.solve(signs[VIEW](), true);
      signs.assign(expr`sign(${signs}) + (1 - abs(sign(${signs})))`);
      u.assign(expr`${u} + abs(${x})`);
      u.assign(expr`${u} / ${norm(u, { order: "max" })} + ${smallest / epsilon}`);
    }
    return { isSingular: true, normwise };
  }

  #oriented(adjoint: boolean): [matrix: Operand<FloatDType>, magnitudes: Operand<FloatDType>] {
    const [B, sizes] = [this.#matrix, this.#magnitudes];
    return adjoint ? [expr`conj(${B}')`, expr`${sizes}'`] : [B, sizes];
  }

  [Symbol.dispose](): void {
    this.#parts.dispose();
  }
}
