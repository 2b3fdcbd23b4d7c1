// BLAS levels 1 to 3. They take any strides, so a transposed operand is a `transpose()` view, and
// they are right when the output overlaps an input.
import { checkChoice, checkOptions, unexpected } from "../native/arguments.ts";
import { check } from "../native/errors.ts";
import { native } from "../native/library.ts";
import type { DenseDType, ElementOf, FloatDType, Scalar } from "../storage/dtype.ts";
import { type Dense, VIEW, viewOf } from "./dense.ts";
import { writeNode } from "./expression/evaluate.ts";
import { apply, constant, operand } from "./expression/node.ts";
import { checkMatrix, type Matrix } from "./matrix.ts";
import { coefficient, multiplyViews } from "./product.ts";
import { Register } from "./register.ts";
import type { Strided } from "./strided.ts";
import { checkSquare, partCode, Triangle, type TriangleName } from "./triangle.ts";
import { TRIANGLE, Triangular } from "./triangular.ts";
import { checkVector, Vector } from "./vector.ts";

/** The coefficients of `alpha · product + beta · output`. */
export interface Coefficients {
  /** The default is 1. With 0, the product's operands are not read. */
  readonly alpha?: Scalar;
  /** The default is 0, with which the output is not read. */
  readonly beta?: Scalar;
}

/** Whether to conjugate the complex operand that each function names. */
export interface Conjugation {
  /** The default is false. */
  readonly conjugate?: boolean;
}

/** The options of {@linkcode trmm} and {@linkcode trsm}. `conjugate` applies to the triangle. */
export interface TriangularProductOptions extends Pick<Coefficients, "alpha">, Conjugation {
  /** Where the triangle stands. The default is `"left"`. */
  readonly side?: "left" | "right";
}

const sum = new Register();

/**
 * Σ x · y, for vectors of either orientation. `conjugate` applies to x.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { axpy, dot, Vector } from "lacuna";
 *
 * const x = Vector.from([1, 2]), y = Vector.from([3, 4]);
 * assertEquals(dot(x, y), 11);
 * assertEquals(axpy(2, x, y).toArray(), [5, 8]);
 * ```
 */
export function dot<D extends DenseDType>(
  x: Vector<D>,
  y: Vector<D>,
  options?: Conjugation,
): ElementOf<D> {
  const conjugate = options !== undefined && checkOptions(options).conjugate ? 1 : 0;
  const left = viewOf(x, "x");
  check(native.lacuna_dot(sum.pointer, left.pointer, viewOf(y, "y").pointer, conjugate));
  return sum.read(left.codec);
}

/** y ← alpha · x + y */
export function axpy<D extends DenseDType>(alpha: Scalar, x: Vector<D>, y: Vector<D>): Vector<D> {
  const { re, im } = coefficient(alpha, "alpha");
  check(native.lacuna_axpy(viewOf(y, "y").pointer, viewOf(x, "x").pointer, re, im));
  return y;
}

/** y ← alpha · A · x + beta · y, for vectors of either orientation. `conjugate` applies to A. */
export function gemv<D extends DenseDType>(
  A: Matrix<D>,
  x: Vector<D>,
  y: Vector<D>,
  options: Coefficients & Conjugation = {},
): Vector<D> {
  const { alpha, beta, conjugate: conjugateA } = checkOptions(options);
  multiplyViews(lineOf(y, "y", false), viewOf(A, "A"), lineOf(x, "x", false), {
    alpha,
    beta,
    conjugateA,
  });
  return y;
}

/** A ← alpha · x · yᵀ + A, for vectors of either orientation. `conjugate` applies to y. */
export function ger<D extends DenseDType>(
  x: Vector<D>,
  y: Vector<D>,
  A: Matrix<D>,
  options: Pick<Coefficients, "alpha"> & Conjugation = {},
): Matrix<D> {
  const { alpha, conjugate: conjugateB } = checkOptions(options);
  multiplyViews(viewOf(A, "A"), lineOf(x, "x", false), lineOf(y, "y", true), {
    alpha,
    beta: 1,
    conjugateB,
  });
  return A;
}

/**
 * C ← alpha · A · B + beta · C
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { gemm, Matrix } from "lacuna";
 *
 * const A = Matrix.from([[1, 2]]), C = Matrix.identity(2);
 * gemm(A.transpose(), A, C, { beta: 10 });
 * assertEquals(C.toArray(), [[11, 2], [2, 14]]);
 * ```
 */
export function gemm<D extends DenseDType>(
  A: Matrix<D>,
  B: Matrix<D>,
  C: Matrix<D>,
  options?: Coefficients & { readonly conjugateA?: boolean; readonly conjugateB?: boolean },
): Matrix<D> {
  if (options === undefined) multiplyViews(viewOf(C, "C"), viewOf(A, "A"), viewOf(B, "B"));
  else {
    const { alpha, beta, conjugateA, conjugateB } = checkOptions(options);
    multiplyViews(viewOf(C, "C"), viewOf(A, "A"), viewOf(B, "B"), {
      alpha,
      beta,
      conjugateA,
      conjugateB,
    });
  }
  return C;
}

/**
 * C ← alpha · A · Aᵀ + beta · C at half the cost of `gemm`, or A · Aᴴ with `conjugate`. With a
 * `triangle`, only that one is touched; without, the lower one is computed and then mirrored.
 */
export function syrk<D extends DenseDType>(
  A: Matrix<D>,
  C: Matrix<D>,
  options: Coefficients & Conjugation & { readonly triangle?: TriangleName } = {},
): Matrix<D> {
  const { alpha, beta, conjugate = false, triangle } = checkOptions(options);
  const a = viewOf(A, "A");
  const c = checkSquare(checkMatrix(C, "C")[VIEW]());
  multiplyViews(c, a, a.transposed(), {
    alpha,
    beta,
    conjugateB: conjugate,
    part: partCode(triangle ?? "lower"),
  });
  if (triangle === undefined) {
    new Triangle(c, "lower", true, Boolean(conjugate)).transposed().copyTo(c);
  }
  return C;
}

/** B ← alpha · T · B, or alpha · B · T. */
export function trmm<D extends FloatDType, B extends Vector<D> | Matrix<D>>(
  T: Triangular<D>,
  B: B,
  options: TriangularProductOptions = {},
): B {
  applyTriangle("multiply", T, B, options);
  return B;
}

/** B ← alpha · T⁻¹ · B, or alpha · B · T⁻¹. A zero on the diagonal is a `SingularError`. */
export function trsm<D extends FloatDType, B extends Vector<D> | Matrix<D>>(
  T: Triangular<D>,
  B: B,
  options: TriangularProductOptions = {},
): B {
  applyTriangle("solve", T, B, options);
  return B;
}

function applyTriangle<D extends DenseDType>(
  action: "multiply" | "solve",
  T: Triangular<D>,
  B: Dense<D>,
  options: TriangularProductOptions,
): void {
  const { alpha = 1, side = "left", conjugate } = checkOptions(options);
  const isLeft = checkChoice(side, ["left", "right"], "the side") === "left";
  if (!(T instanceof Triangular)) throw unexpected("T to be a Triangular", T);
  const triangle = T[TRIANGLE]().conjugateIf(Boolean(conjugate));
  const factor = triangle.view.codec.read(triangle.view.codec.encode(alpha), 0);
  const given = viewOf(B, "B");
  const b = B instanceof Vector ? given.oriented(false) : isLeft ? given : given.transposed();
  (isLeft ? triangle : triangle.transposed())[action](b);
  if (alpha !== 1) writeNode(b, apply("multiply", [operand(b), constant(factor)]));
}

function lineOf<D extends DenseDType>(vector: Vector<D>, name: string, isRow: boolean): Strided<D> {
  return checkVector(vector, name)[VIEW]().oriented(isRow);
}
