import { expr } from "../dense/expression/expr.ts";
import { max } from "../dense/expression/reductions.ts";
import { matmul } from "../dense/matmul.ts";
import { Matrix } from "../dense/matrix.ts";
import { norm } from "../dense/norm.ts";
import { Vector } from "../dense/vector.ts";
import type { FloatDType } from "../storage/dtype.ts";
import { halve, MatrixWorkspace } from "./matrix_workspace.ts";
import { solve } from "./solve.ts";

/** Up to these norms, the Padé approximants of degree 7 and 13 are exact to 2⁻⁵³ (Higham, 2005). */
const REACH = { 7: 0.9504178996162932, 13: 5.371920351148152 };
/** The leading coefficient of the error of degree 13: 13!² / (26! · 27!). */
const ERROR_COEFFICIENT = 8.829961602018678e-36;

/**
 * The matrix exponential, by scaling and squaring with a Padé approximant (Al-Mohy and Higham, 2009).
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
  const X = space.store(A);
  const [X2, X4, X6] = [0, 1, 2].map(() => space.store(A));
  const raise = (): void => {
    for (const [out, left, right] of [[X2, X, X], [X4, X2, X2], [X6, X4, X2]]) {
      matmul(left, right, { out });
    }
  };
  raise();
  const squarings = chooseSquarings(X, X4, X6);
  if (squarings > 0) {
    halve(X, squarings);
    raise();
  }

  const degree = norm(X, { order: 1 }) <= REACH[7] ? 7 : 13;
  const b = padeCoefficients(degree);
  // The even and the odd terms, as polynomials in X².
  const [even, oddOverX] = [0, 1].map((first) => {
    const sum = space.store(
      expr`${b[first + 2]} * ${X2} + ${b[first + 4]} * ${X4} + ${b[first + 6]} * ${X6}`,
      b[first],
    );
    if (degree === 7) return sum;
    return sum.assign(
      expr`${X6} @ (${b[first + 8]} * ${X2} + ${b[first + 10]} * ${X4} + ${
        b[first + 12]
      } * ${X6}) + ${sum}`,
    );
  });
  const odd = matmul(X, oddOverX, { out: X2 });
  const result = solve(X4.assign(expr`${even} - ${odd}`), X6.assign(expr`${even} + ${odd}`), {
    out: X,
  });
  for (let done = 0; done < squarings; done++) result.swap(matmul(result, result, { out: X2 }));
  return space.release(result);
}

/** bₖ = (2m − k)! m! / ((2m)! k! (m − k)!) */
function padeCoefficients(degree: number): number[] {
  const b = [1];
  for (let k = 1; k <= degree; k++) {
    b.push(b[k - 1] * (degree - k + 1) / (k * (2 * degree - k + 1)));
  }
  return b;
}

/** The norms of the powers can be far below the powers of the norm, and each needless squaring costs accuracy. */
function chooseSquarings<D extends FloatDType>(X: Matrix<D>, X4: Matrix<D>, X6: Matrix<D>): number {
  const halvings = (size: number): number => Math.max(0, Math.ceil(Math.log2(size / REACH[13])));
  const size = norm(X, { order: 1 });
  const most = size < Infinity
    ? halvings(size)
    : halvings(norm(X, { order: "max" })) + Math.ceil(Math.log2(X.rows));
  const least = halvings(
    Math.max(norm(X4, { order: 1 }) ** (1 / 4), norm(X6, { order: 1 }) ** (1 / 6)),
  );
  if (!(least < most)) return most;

  // Where the powers are small by cancellation, rounding is not: bound the error by ‖|X|²⁷‖₁ too.
  using sizes = Matrix.from(expr`abs(${X})`, { dtype: "f64" });
  using sums = new Vector(X.rows, { fill: 1, orientation: "row", location: X.location });
  let bits = Math.log2(ERROR_COEFFICIENT) + 53 - Math.log2(size);
  for (let power = 0; power < 27; power++) {
    const largest = max(matmul(sums, sizes, { out: sums }));
    if (largest === 0) return least;
    bits += Math.log2(largest);
    sums.assign(expr`${sums} / ${largest}`);
  }
  return Math.min(most, Math.max(least, Math.ceil(bits / 26) || 0));
}
