import { checkOptions } from "../../native/arguments.ts";
import { failure } from "../../native/errors.ts";
import type { FloatDType, Location } from "../../storage/dtype.ts";
import { sharedLocation } from "../../storage/memory.ts";
import { building } from "../building.ts";
import { type Dense, VIEW, viewOf } from "../dense.ts";
import { checkOutput, type Output, outputView } from "../matmul.ts";
import { denseResult, type Matrix } from "../matrix.ts";
import type { Strided } from "../strided.ts";
import { Temporaries } from "../temporaries.ts";
import { Vector } from "../vector.ts";
import { checkFinite, refuseOverflow } from "./operands.ts";

/** One right side, or one in each column. The solution is of the same kind. */
export type RightSide<D extends FloatDType> = Vector<D> | Matrix<D>;

interface System {
  readonly rows: number;
  readonly cols: number;
  readonly dtype: FloatDType;
  readonly location?: Location;
}

/** The view of `b`, with its right sides in columns. */
export function checkRightSide(
  b: Dense<FloatDType>,
  { rows, cols, dtype, location }: System,
): Strided {
  const view = b instanceof Vector ? b[VIEW]().oriented(false) : viewOf(b, "the right side");
  if (view.rows !== rows) {
    throw failure(
      "shapeMismatch",
      `Cannot solve a ${rows}×${cols} system with a right side of ${view.rows} rows`,
    );
  }
  if (view.dtype !== dtype) {
    throw failure(
      "dtypeMismatch",
      `The matrix has dtype ${dtype}, but the right side has ${view.dtype}`,
    );
  }
  sharedLocation(location, view.location);
  checkFinite(view);
  return view;
}

/** `solve` works on a copy of `b`, and returns the solution, so a failure changes neither `b` nor `out`. */
export function solveWith<D extends FloatDType, B extends RightSide<D>>(
  system: System,
  b: B,
  options: Output<B>,
  solve: (copy: Strided, temporaries: Temporaries) => Strided,
): B {
  const { out } = checkOptions(options);
  const view = checkRightSide(b, system);
  const shape = {
    rows: system.cols,
    cols: view.cols,
    dtype: system.dtype,
    location: view.location,
  };
  if (out !== undefined) checkOutput(outputView(out, view.cols), shape);
  using temporaries = new Temporaries();
  const solution = solve(temporaries.copyOf(view, system.dtype), temporaries);
  refuseOverflow(solution);
  return building((keep) => {
    const result = out ?? keep(denseResult(shape, system.dtype as D, b instanceof Vector));
    outputView(result, view.cols).copy(solution);
    return result as B;
  });
}
