import type { FloatDType } from "../../storage/dtype.ts";
import { VIEW } from "../dense.ts";
import { expr } from "../expression/expr.ts";
import { argMax } from "../expression/reductions.ts";
import { norm } from "../norm.ts";
import type { Strided } from "../strided.ts";
import { Vector } from "../vector.ts";

/** Replaces b by A⁻¹ · b, or by A⁻ᴴ · b. */
export type Solver = (b: Strided, adjoint: boolean) => void;

/**
 * A lower bound on ‖A‖₁ · ‖A⁻¹‖₁ from a few solves, and seldom less than a third of it (Hager's
 * method, with Higham's last vector). The vectors are scaled by `size`, which is ‖A‖₁.
 */
export function estimateCondition(
  solve: Solver,
  order: number,
  dtype: FloatDType,
  size: number,
): number {
  if (order === 0) return 1;
  using x = new Vector(order, { dtype, fill: 1 / order });
  const scale = Math.min(size, 1);
  const solved = (adjoint: boolean): number => {
    solve(x.assign(expr`${scale} * ${x}`)[VIEW](), adjoint);
    const length = norm(x, { order: 1 });
    return Number.isNaN(length) ? Infinity : length * (size / scale);
  };
  let best = solved(false);
  for (let step = 0, last = -1; step < 5 && best < Infinity; step++) {
    // Zeros count as positive.
    x.assign(expr`sign(${x}) + (1 - abs(sign(${x})))`);
    if (solved(true) === Infinity) return Infinity;
    const steepest = argMax(expr`abs(${x})`) as number;
    if (steepest === last) break;
    x.fill(0).set(last = steepest, 1);
    const found = solved(false);
    if (found <= best && step > 0) break;
    best = Math.max(best, found);
  }
  x.assign(
    Array.from({ length: order }, (_, at) => (-1) ** at * (1 + at / Math.max(1, order - 1))),
  );
  return Math.max(1, best, solved(false) / (1.5 * order));
}
