import {
  codecOf,
  type FloatDType,
  LIMITS,
  type Location,
  realDTypeOf,
} from "../../storage/dtype.ts";
import { VIEW } from "../dense.ts";
import { expr } from "../expression/expr.ts";
import { argMax } from "../expression/reductions.ts";
import { euclidean, norm } from "../norm.ts";
import { compactLayout, Strided } from "../strided.ts";
import { Temporaries } from "../temporaries.ts";
import { Vector } from "../vector.ts";

/** Replaces b by M · b, or by Mᴴ · b. */
type Operator = (b: Strided, adjoint: boolean) => void;

/** Where each of several processes has a stretch of a vector of `cols` elements, this one from `first` on. */
export interface Stretch {
  readonly cols: number;
  readonly first: number;
  /** Over the processes, in place. */
  sum(values: Float64Array): Float64Array;
  max(value: number): number;
}

/** Fills a column with numbers of either sign and of a size near 1, in no pattern that a matrix is likely to share. */
export function fillWithUnevenSigns(column: Strided): void {
  const numbers = new Float64Array(column.rows);
  for (let at = 0, state = 1; at < numbers.length; at++) {
    state = Math.imul(state ^ state >>> 15, 0x2c1b3c6d) + 0x9e3779b9 | 0;
    numbers[at] = state / 2 ** 32 + (state < 0 ? -0.5 : 0.5);
  }
  column.transfer(new Strided(codecOf("f64"), numbers, compactLayout(numbers.length, 1)));
}

/**
 * Whether one solve shows that the condition number may be near 1 / ε, as it is for a singular or a
 * badly scaled matrix. `size` bounds ‖A‖ from above, and `solve` applies A⁻¹.
 */
export function mayBeIllConditioned(
  solve: Operator,
  { rows: order, dtype, location }: Strided<FloatDType>,
  size: number,
): boolean {
  if (order < 2) return false;
  using temporaries = new Temporaries();
  const x = temporaries.matrix(dtype, order, 1, location);
  fillWithUnevenSigns(x);
  solve(x, false);
  const growth = size * euclidean(x) / Math.sqrt(order);
  return !(growth * Math.sqrt(LIMITS[realDTypeOf(dtype)].epsilon) < 1);
}

/** ‖A‖₁ · ‖A⁻¹‖₁, where `size` is ‖A‖₁ and `solve` applies A⁻¹. */
export function estimateCondition(
  solve: Operator,
  order: number,
  dtype: FloatDType,
  size: number,
  location?: Location,
): number {
  if (order === 0) return 1;
  // The inverse of a tiny matrix could overflow where its condition number does not.
  const scale = Math.min(size, 1);
  return Math.max(1, estimateNorm(solve, order, dtype, scale, location) * (size / scale));
}

/**
 * A lower bound on `scale` · ‖M‖₁ from a few products, and seldom less than a third of it (Hager's
 * method, with Higham's last vector).
 */
export function estimateNorm(
  apply: Operator,
  order: number,
  dtype: FloatDType,
  scale: number,
  place?: Location | Stretch,
): number {
  const { cols: whole, first, sum, max }: Stretch = typeof place === "object"
    ? place
    : { cols: order, first: 0, sum: (values) => values, max: (value) => value };
  if (whole === 0) return 0;
  const location = typeof place === "object" ? "host" : place;
  using x = new Vector(order, { dtype, location, fill: 1 / whole });
  const applied = (adjoint: boolean): number => {
    apply(x.assign(expr`${scale} * ${x}`)[VIEW](), adjoint);
    const [length] = sum(Float64Array.of(norm(x, { order: 1 })));
    return Number.isNaN(length) ? Infinity : length;
  };
  let best = applied(false);
  for (let step = 0, last = -1; step < 5 && best < Infinity; step++) {
    // Zeros count as positive.
    x.assign(expr`sign(${x}) + (1 - abs(sign(${x})))`);
    if (applied(true) === Infinity) return Infinity;
    const [own, height] = order === 0
      ? [0, -1]
      : [argMax(expr`abs(${x})`) as number, norm(x, { order: "max" })];
    const steepest = -max(max(height) === height ? -(first + own) : -Infinity);
    if (steepest === last) break;
    last = steepest;
    x.fill(0);
    if (order > 0 && steepest === first + own) x.slice([own, own + 1]).fill(1);
    const found = applied(false);
    if (found <= best && step > 0) break;
    best = Math.max(best, found);
  }
  x.assign(
    Array.from(
      { length: order },
      (_, at) => (-1) ** (first + at) * (1 + (first + at) / Math.max(1, whole - 1)),
    ),
  );
  return Math.max(best, applied(false) / (1.5 * whole));
}
