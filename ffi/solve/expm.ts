import { expr } from "../dense/expression/expr.ts";
import { max } from "../dense/expression/reductions.ts";
import { matmul } from "../dense/matmul.ts";
import { Matrix } from "../dense/matrix.ts";
import { norm } from "../dense/norm.ts";
import { Vector } from "../dense/vector.ts";
import type { FloatDType } from "../storage/dtype.ts";
import { halve, MatrixWorkspace } from "./matrix_workspace.ts";

const DEGREE = 25;
/**
 * The norm to which the matrix is scaled. The polynomial is exact to 2⁻⁵³ up to 2.43 (Al-Mohy and
 * Higham, 2011); a lower norm cancels less, and keeps the small elements of a long chain right.
 */
const REACH = 1.5;
/** Each plain squaring at most doubles the rounding error of a diagonal element. */
const HARMLESS_SQUARINGS = 4;

/**
 * The matrix exponential, by scaling and squaring. It only multiplies and adds, so a triangular
 * matrix gives a triangular result, and slow rates keep their digits beside fast ones.
 *
 * ```ts
 * import { assertAlmostEquals } from "@std/assert";
 * import { expm, Matrix } from "lacuna";
 *
 * assertAlmostEquals(expm(Matrix.from([[0, -1], [1, 0]])).get(1, 0), Math.sin(1), 1e-15);
 * ```
 */
export function expm<D extends FloatDType>(A: Matrix<D>): Matrix<D> {
  using space = new MatrixWorkspace(A);
  const powers = [0, 1, 2, 3, 4].map(() => space.store(A));
  const [X, X2, X3, X4, X5] = powers;
  const raise = (): void => {
    for (const [out, left, right] of [[X2, X, X], [X3, X2, X], [X4, X2, X2], [X5, X4, X]]) {
      matmul(left, right, { out });
    }
  };
  // Halving a power is exact, so the powers are made again only if they have overflowed.
  raise();
  const squarings = chooseSquarings(X, X4, X5);
  if (powers.every((power) => norm(power, { order: "max" }) < Infinity)) {
    powers.forEach((power, at) => halve(power, squarings * (at + 1)));
  } else {
    halve(X, squarings);
    raise();
  }
  const result = taylorLessIdentity(powers, space);
  const careful = squarings > HARMLESS_SQUARINGS ? squarings : 0;
  square(result, X2, { exponents: X.diagonal(), times: careful });
  for (let done = careful; done < squarings; done++) {
    result.swap(matmul(result, result, { out: X2 }));
  }
  return space.release(result);
}

/** exp(X) − I, by Horner's rule in X⁵ (Paterson and Stockmeyer). */
function taylorLessIdentity<D extends FloatDType>(
  [X, X2, X3, X4, X5]: readonly Matrix<D>[],
  space: MatrixWorkspace<D>,
): Matrix<D> {
  const c = [1];
  for (let k = 1; k <= DEGREE; k++) c.push(c[k - 1] / k);
  const [sum, next] = [0, 1].map(() => space.store(expr`0 * ${X}`));
  for (let k = DEGREE - 5; k >= 0; k -= 5) {
    next.assign(
      expr`${c[k + 1]} * ${X} + ${c[k + 2]} * ${X2} + ${c[k + 3]} * ${X3} + ${c[k + 4]} * ${X4} + ${
        c[k + 5]
      } * ${X5}`,
    );
    if (k < DEGREE - 5) next.assign(expr`${X5} @ ${sum} + ${next}`);
    sum.swap(next);
  }
  return sum;
}

/**
 * F ← (I + F)^(2^`times`). A diagonal element near 1 would lose a slow rate to rounding, so each is
 * carried both as it is and less 1. One on no cycle of the matrix's graph, as all are in a
 * triangular matrix, is the exponential of its own exponent (Al-Mohy and Higham, 2009).
 */
function square<D extends FloatDType>(
  F: Matrix<D>,
  spare: Matrix<D>,
  { exponents, times }: { readonly exponents: Vector<D>; readonly times: number },
): void {
  using excess = F.diagonal().clone();
  using diagonal = excess.clone().assign(expr`1 + ${excess}`);
  using isAlone = excess.clone().fill(1);
  for (let done = 0; done < times; done++) {
    F.diagonal().fill(0);
    const feedback = matmul(F, F, { out: spare }).diagonal();
    excess.assign(expr`${excess} * (2 + ${excess}) + ${feedback}`);
    F.assign(expr`${spare} + ${F} * (${diagonal} + ${diagonal}')`);
    const isNearOne = expr`(1 + sign(0.5 - abs(${excess}))) / 2`;
    isAlone.assign(expr`${isAlone} * (1 - sign(abs(${feedback})))`);
    exponents.assign(expr`2 * ${isAlone} * ${exponents}`);
    diagonal.assign(
      expr`${isAlone} * exp(${exponents}) + (1 - ${isAlone}) * (${isNearOne} * (1 + ${excess}) +
        (1 - ${isNearOne}) * (${diagonal} * ${diagonal} + ${feedback}))`,
    );
    excess.assign(expr`${isNearOne} * ${excess} + (1 - ${isNearOne}) * (${diagonal} - 1)`);
  }
  F.diagonal().assign(diagonal);
}

/** The norms of the powers can be far below the powers of the norm, and each needless squaring costs accuracy. */
function chooseSquarings<D extends FloatDType>(X: Matrix<D>, X4: Matrix<D>, X5: Matrix<D>): number {
  const halvings = (size: number): number => Math.max(0, Math.ceil(Math.log2(size / REACH)));
  const size = norm(X, { order: 1 });
  const most = size < Infinity
    ? halvings(size)
    : halvings(norm(X, { order: "max" })) + Math.ceil(Math.log2(X.rows));
  const least = halvings(
    Math.max(norm(X4, { order: 1 }) ** (1 / 4), norm(X5, { order: 1 }) ** (1 / 5)),
  );
  if (!(least < most)) return most;

  // Where the powers are small by cancellation, rounding is not: bound the first term that is left
  // out, ‖|X|²⁶‖₁ / 26!, by 2⁻⁵³ ‖X‖₁ too.
  using sizes = Matrix.from(expr`abs(${X})`, { dtype: "f64" });
  using sums = new Vector(X.rows, { fill: 1, orientation: "row", location: X.location });
  let bits = 53 - Math.log2(size);
  for (let power = 1; power <= DEGREE + 1; power++) {
    const largest = max(matmul(sums, sizes, { out: sums }));
    if (largest === 0) return least;
    bits += Math.log2(largest / power);
    sums.assign(expr`${sums} / ${largest}`);
  }
  return Math.min(most, Math.max(least, Math.ceil(bits / DEGREE) || 0));
}
