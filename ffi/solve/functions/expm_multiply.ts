import { VIEW, viewOf } from "../../dense/dense.ts";
import { expr, type Operand } from "../../dense/expression/expr.ts";
import { max, mean } from "../../dense/expression/reductions.ts";
import { estimateNorm } from "../../dense/factor/condition.ts";
import { refuseOverflow } from "../../dense/factor/operands.ts";
import { building } from "../../dense/building.ts";
import type { RightSide } from "../../dense/factor/right_side.ts";
import { denseResult } from "../../dense/matrix.ts";
import { norm } from "../../dense/norm.ts";
import { coefficient } from "../../dense/product.ts";
import type { Strided } from "../../dense/strided.ts";
import { Temporaries } from "../../dense/temporaries.ts";
import { checkSquare } from "../../dense/triangle.ts";
import { Vector } from "../../dense/vector.ts";
import { checkInteger, checkOptions, unexpected } from "../../native/arguments.ts";
import { failure } from "../../native/errors.ts";
import { complex, conjugated, modulus, negated, over, times } from "../../storage/complex.ts";
import { type Complex, type FloatDType, realDTypeOf, type Scalar } from "../../storage/dtype.ts";
import { checkOperand, type Operator, operatorOf, vectorFor, wholeOf } from "../operator.ts";
import { diagonalOf, entriesOf } from "../preconditioner.ts";
import { type DistributedOperator, jointly } from "../spread.ts";
import { lengthFrom, limitsOf, Pass } from "../vector_pass.ts";

/** The options of {@linkcode expmMultiply}. */
export interface ExponentialOptions {
  /** The time, which may be negative, or complex for a complex matrix. The default is 1. */
  readonly t?: Scalar;
  /** More products for each column than this are refused before the work. The default is 10⁷. */
  readonly maxProducts?: number;
}

/** Up to these norms, Taylor polynomials of degree 5, 10, … 55 are exact to 2⁻⁵³ (Al-Mohy and Higham, 2011). */
const REACH = [2.4e-3, 0.144, 0.641, 1.44, 2.43, 3.54, 4.7, 6.0, 7.2, 8.5, 9.9];
/** The terms rise to e^reach before they fall, which single precision cannot afford past this degree. */
const SINGLE_DEGREE = 30;
/** Estimating the norms of the powers takes about this many products. */
const ESTIMATE_COST = 400;

interface Plan {
  readonly degree: number;
  readonly steps: number;
}

/**
 * exp(t · A) · b to working precision, by steps of a truncated Taylor series. `b` may have several columns.
 *
 * ```ts
 * import { assertAlmostEquals } from "@std/assert";
 * import { CsrMatrix, expmMultiply, Vector } from "lacuna";
 *
 * const x = expmMultiply(CsrMatrix.from([[0, -2], [2, 0]]), Vector.from([1, 0]), { t: -15 });
 * assertAlmostEquals(x.get(0), Math.cos(30), 1e-11);
 * ```
 */
export function expmMultiply<D extends FloatDType, B extends RightSide<D>>(
  given: Operand<D> | DistributedOperator<D>,
  b: B,
  options: ExponentialOptions = {},
): B {
  return jointly(given, "expmMultiply", () => bySeries(given, b, options));
}

function bySeries<D extends FloatDType, B extends RightSide<D>>(
  given: Operand<D> | DistributedOperator<D>,
  b: B,
  options: ExponentialOptions,
): B {
  const { maxProducts = 1e7 } = checkOptions(options);
  checkInteger(maxProducts, 1, "maxProducts");
  using temporaries = new Temporaries();
  const columns = b instanceof Vector ? b[VIEW]().oriented(false) : viewOf(b, "b");
  const A = operatorOf(given, {
    temporaries,
    partner: columns,
    runsOnDevice: true,
    runsOnRanks: true,
  });
  const order = checkSquare(wholeOf(A)).rows;
  const diagonal = diagonalOf(entriesOf(A, "expmMultiply, unlike functionMultiply,"), temporaries);
  const t = checkTime(options.t, A.dtype);
  checkOperand(A, columns, "b");
  A.spread?.agree(
    `expmMultiply of ${columns.cols} columns with ${JSON.stringify({ t, maxProducts })}`,
  );
  return building((keep) => {
    const result = keep(denseResult(columns, A.dtype as D, b instanceof Vector));
    if (order * columns.cols === 0) return result as B;
    const sums = A.spread?.columnNorms(1, temporaries) ??
      temporaries.keep(norm(given as Operand<D>, { order: 1, each: "column" })).transpose();
    const { shift, size } = bestShift(A, diagonal, sums);
    const plan = choosePlan(A, shift, modulus(t), size, columns.cols);
    if (!(plan.degree * plan.steps <= maxProducts)) {
      throw failure(
        "badValue",
        `exp(t · A) · b could take ${
          (plan.degree * plan.steps).toPrecision(2)
        } products, more than maxProducts; ` +
          "raise that, or use functionMultiply",
      );
    }
    const work = [0, 1, 2].map(() => vectorFor(A, temporaries));
    for (let column = 0; column < columns.cols; column++) {
      work[0].copy(columns.block(0, column, A.rows, 1));
      advance(A, shift, over(t, plan.steps), plan, work);
      result[VIEW]().block(0, column, A.rows, 1).copy(work[0]);
    }
    refuseOverflow(result[VIEW]());
    return result as B;
  });
}

/** Taking out the mean of the diagonal mostly lowers the 1-norm, and its exponential is a scalar. */
function bestShift(
  { spread }: Operator,
  diagonal: Vector<FloatDType>,
  columnSums: Vector<FloatDType>,
): { shift: Complex; size: number } {
  const largest = (sums: Operand<FloatDType>): number => {
    const own = diagonal.size === 0 ? 0 : Math.max(0, max(sums) as number);
    return spread?.max(own) ?? own;
  };
  const own = complex(diagonal.size === 0 ? 0 : mean(diagonal) as number | Complex);
  const weight = spread ? diagonal.size / spread.rows : 1;
  const [re, im] = spread?.sum(Float64Array.of(weight * own.re, weight * own.im)) ??
    [own.re, own.im];
  const centre = { re, im };
  using change = Vector.from(expr`abs(${diagonal} - ${centre}) - abs(${diagonal})`, {
    dtype: columnSums.dtype,
  });
  const [plain, centred] = [largest(columnSums), largest(expr`${columnSums} + ${change}`)];
  return { shift: centred <= plain ? centre : complex(0), size: Math.min(plain, centred) };
}

export function checkTime(given: Scalar | undefined, dtype: FloatDType): Complex {
  const t = coefficient(given ?? 1, "t");
  if (Number.isFinite(modulus(t)) && (t.im === 0 || dtype[0] === "c")) return t;
  throw unexpected(`t to be finite, and to fit dtype ${dtype}`, given);
}

/** The fewest products. The norms of the powers can be far below the powers of the norm. */
function choosePlan(
  A: Operator,
  shift: Complex,
  duration: number,
  size: number,
  columns: number,
): Plan {
  const plans = (bound: number, leastDegree: number): Plan[] =>
    REACH.map((reach, at) => ({
      degree: 5 * (at + 1),
      steps: Math.max(1, Math.ceil(duration * bound / reach)),
    }))
      .filter(({ degree }) =>
        degree >= leastDegree && (realDTypeOf(A.dtype) === "f64" || degree <= SINGLE_DEGREE)
      );
  const cheapest = (all: Plan[]): Plan =>
    all.reduce((best, plan) => plan.degree * plan.steps < best.degree * best.steps ? plan : best);
  const simple = cheapest(plans(size, 0));
  if (simple.degree * simple.steps * columns <= ESTIMATE_COST || size === Infinity) return simple;

  using temporaries = new Temporaries();
  const image = vectorFor(A, temporaries);
  const rootOfPower = (power: number): number => {
    const applyPower = (x: Strided, adjoint: boolean): void => {
      for (let done = 0; done < power; done++) {
        A.apply(image, x, adjoint);
        new Pass().set(x, [1 / size, image], [over(adjoint ? conjugated(shift) : shift, -size), x])
          .run();
      }
    };
    // What underflows here is not known to be zero.
    const estimate = Math.max(
      estimateNorm(applyPower, A.rows, A.dtype, 1, A.spread ?? A.location),
      limitsOf(A.dtype).smallest,
    );
    return size * estimate ** (1 / power);
  };
  const roots = [2, 3, 4, 5, 6, 7, 8, 9].map(rootOfPower);
  return cheapest([
    simple,
    ...roots.slice(1).flatMap((root, at) =>
      plans(Math.max(root, roots[at]), (at + 2) * (at + 1) - 1)
    ),
  ]);
}

/** x ← exp(step · A)^steps · x. A series stops once two terms in a row no longer count. */
function advance(
  A: Operator,
  shift: Complex,
  step: Complex,
  { degree, steps }: Plan,
  [x, term, next]: Strided[],
): void {
  const exponent = times(step, shift);
  // In two halves, each of which fits the dtype whenever the result does.
  const size = Math.exp(exponent.re / 2);
  const half = { re: size * Math.cos(exponent.im / 2), im: size * Math.sin(exponent.im / 2) };
  const roundoff = limitsOf(A.dtype).epsilon / 2;
  for (let done = 0; done < steps; done++) {
    let previous = lengthFrom(x, new Pass().set(x, [half, x]).set(term, [1, x]).dot(x).run()[0]);
    if (!(previous > 0 && previous < Infinity)) return;
    for (let power = 1; power <= degree; power++) {
      A.apply(next, term);
      const factor = over(step, power);
      const [ofTerm, ofSum] = new Pass().set(term, [factor, next], [
        negated(times(factor, shift)),
        term,
      ])
        .set(x, [1, x], [1, term]).dot(term).dot(x).run();
      const latest = lengthFrom(term, ofTerm);
      if (previous + latest <= roundoff * lengthFrom(x, ofSum)) break;
      previous = latest;
    }
    new Pass().set(x, [half, x]).run();
  }
}
