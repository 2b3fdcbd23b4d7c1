import { VIEW } from "../../dense/dense.ts";
import { expr } from "../../dense/expression/expr.ts";
import { Matrix } from "../../dense/matrix.ts";
import { norm } from "../../dense/norm.ts";
import { Random } from "../../dense/random.ts";
import type { Strided } from "../../dense/strided.ts";
import { Temporaries } from "../../dense/temporaries.ts";
import { Vector } from "../../dense/vector.ts";
import { failure } from "../../native/errors.ts";
import { conjugated, modulus, negated, plus } from "../../storage/complex.ts";
import type { Complex, FloatDType } from "../../storage/dtype.ts";
import { type Operator, vectorFor } from "../operator.ts";
import { wholeLength } from "../spread.ts";
import { divide, limitsOf, Pass } from "../vector_pass.ts";

/** A residual computed from the vectors may exceed the iteration's own estimate by rounding. */
export const RESIDUAL_SLACK = 30;

/** An owner itself, or its real and imaginary parts when `dtype` is real and it is not. */
export function partsOf(matrix: Matrix<FloatDType>, dtype: FloatDType): Strided[] {
  if (matrix.dtype === dtype) return [matrix[VIEW]()];
  const { data, rows, cols, stride } = matrix;
  return [0, 1].map((offset) =>
    Matrix.map(data, { offset, rows, cols, stride: 2 * stride, columnStride: 2 })[VIEW]()
  );
}

/** A · X, or Aᴴ · X. X may be complex where A is real. */
export function imageOf(
  A: Operator,
  X: Matrix<FloatDType>,
  adjoint: boolean = false,
): Matrix<FloatDType> {
  using temporaries = new Temporaries();
  const image = Matrix.zeros(adjoint ? A.cols : A.rows, X.cols, { dtype: X.dtype });
  const [x, y] = [X, image].map(({ rows }) => temporaries.matrix(A.dtype, rows, 1));
  const sources = partsOf(X, A.dtype);
  partsOf(image, A.dtype).forEach((part, at) => {
    for (let column = 0; column < X.cols; column++) {
      x.copy(sources[at].block(0, column, X.rows, 1));
      A.apply(y, x, adjoint);
      part.block(0, column, image.rows, 1).copy(y);
    }
  });
  return image;
}

/** The norm of each column of image − X · diag(values). */
export function residualsOf(
  image: Matrix<FloatDType>,
  X: Matrix<FloatDType>,
  values: Iterable<number | Complex>,
): number[] {
  using row = Vector.from(Array.from(values), { dtype: X.dtype, orientation: "row" });
  using lengths = norm(expr`${image} - ${X} * ${row}`, { each: "column" });
  return lengths.toArray();
}

/** A random unit vector, and its image. */
export function probe(
  A: Operator,
  temporaries: Temporaries,
  seed: number,
): [x: Strided, image: Strided] {
  const [x, image] = [A.cols, A.rows].map((size) => vectorFor(A, temporaries, size));
  new Random(seed + 2 * (A.spread?.first ?? 0)).normal(new Vector(x));
  divide(x, wholeLength(x));
  A.apply(image, x);
  return [x, image];
}

/** Compares y · (A x) with (A y) · x for two random vectors, which works for a function too. */
export function checkHermitian(A: Operator, alternative: string): void {
  using temporaries = new Temporaries();
  const [[x, imageOfX], [y, imageOfY]] = [1, 2].map((seed) => probe(A, temporaries, seed));
  const [forward, backward] = new Pass().dot(y, imageOfX).dot(x, imageOfY).run();
  const allowed = 100 * limitsOf(A.dtype).epsilon * (wholeLength(imageOfX) + wholeLength(imageOfY));
  if (!(modulus(plus(forward, negated(conjugated(backward)))) > allowed)) return;
  throw failure(
    "badValue",
    `The matrix is not ${
      A.dtype[0] === "c" ? "Hermitian" : "symmetric"
    }; ${alternative} takes any square one`,
  );
}
