// An operator that is given by the user's functions.
import { Dense } from "../dense/dense.ts";
import { Expression } from "../dense/expression/expr.ts";
import type { DenseSource } from "../dense/source.ts";
import type { Strided } from "../dense/strided.ts";
import { Vector } from "../dense/vector.ts";
import { checkCallback, describe } from "../native/arguments.ts";
import { failure } from "../native/errors.ts";
import { checkShape } from "../sparse/entries.ts";
import { codecOf, FLOAT_DTYPES, type FloatDType } from "../storage/dtype.ts";
import type { Operator } from "./operator.ts";

/** Applies a linear map to `x`, which it leaves as it is. It fills `out`, or returns the result. */
export type OperatorFunction<D extends FloatDType> = (
  x: Vector<D>,
  out: Vector<D>,
) => DenseSource | void;

/** A linear map that is known only by its action. */
export interface LinearMap<D extends FloatDType> {
  /** `[rows, cols]`. */
  readonly shape: readonly [rows: number, cols: number];
  /** The default is that of the vector that it is used with, or else f64. */
  readonly dtype?: D;
  /** The product with a vector. */
  readonly apply: OperatorFunction<D>;
  /** The conjugate transpose, which `lsqr` and `partialSvd` need. */
  readonly applyAdjoint?: OperatorFunction<D>;
}

export function ofFunctions<D extends FloatDType>(
  map: LinearMap<D>,
  partner?: Strided,
): Omit<Operator, "applyAndDot"> {
  const [rows, cols] = checkShape(map.shape);
  const { dtype } = codecOf(map.dtype ?? (partner?.dtype ?? "f64") as FloatDType, FLOAT_DTYPES);
  const forward = checkCallback(map.apply ?? null, "apply").bind(map);
  const backward = checkCallback(map.applyAdjoint, "applyAdjoint")?.bind(map);
  return {
    rows,
    cols,
    dtype,
    location: partner?.location,
    apply(y, x, adjoint) {
      if (!adjoint) return callFunction(forward, y, x);
      if (backward !== undefined) return callFunction(backward, y, x);
      throw failure(
        "badValue",
        "This method needs the adjoint too: pass { shape, apply, applyAdjoint }",
      );
    },
  };
}

/** The function gets maps, so it cannot resize the iteration's vectors. */
export function callFunction<D extends FloatDType>(
  call: OperatorFunction<D>,
  y: Strided,
  x: Strided,
): void {
  y.fill(0);
  const [input, out] = [x, y].map((view) => new Vector(view as Strided<D>));
  const result = call(input, out);
  if (result === undefined || result === out) return;
  const size = result instanceof Dense || result instanceof Expression
    ? result.rows * result.cols
    : (result as Partial<ArrayLike<number>>)?.length;
  if (size !== y.size) {
    throw failure(
      "shapeMismatch",
      `Expected the function to give a vector of ${y.size} elements, found ${
        size ?? describe(result)
      }`,
    );
  }
  new Vector(y).assign(result);
}
