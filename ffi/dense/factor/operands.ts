// What the factorizations ask of their operands.
import { check, failure } from "../../native/errors.ts";
import { native } from "../../native/library.ts";
import { StatusCode } from "../../native/bindings.ts";
import { type FloatDType, isIntegerDType } from "../../storage/dtype.ts";
import { VIEW } from "../dense.ts";
import { checkMatrix, Matrix } from "../matrix.ts";
import type { Strided } from "../strided.ts";

/** The view of a matrix of real or complex floats. */
export function floatView<D extends FloatDType>(A: Matrix<D>): Strided<D> {
  const view = checkMatrix(A, "A")[VIEW]();
  if (!isIntegerDType(view.dtype)) return view;
  throw failure(
    "dtypeMismatch",
    `Expected a real or complex matrix, found ${view.dtype}; convert it with Matrix.from(A, { dtype: "f64" })`,
  );
}

export function checkFinite(view: Strided): void {
  check(native.lacuna_matrix_check_finite(view.pointer));
}

export function isAllFinite(view: Strided): boolean {
  const status = native.lacuna_matrix_check_finite(view.pointer);
  if (status === StatusCode.badValue) return false;
  check(status);
  return true;
}

/** For a result that was computed from finite input. */
export function refuseOverflow(view: Strided): void {
  if (isAllFinite(view)) return;
  throw failure("badValue", `The result overflows dtype ${view.dtype}`);
}

/** Stands for vectors that are not wanted. */
export const NO_VECTORS: Strided = new Matrix()[VIEW]();
