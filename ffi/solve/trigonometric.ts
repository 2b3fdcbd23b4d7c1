import { expr } from "../dense/expression/expr.ts";
import { matmul } from "../dense/matmul.ts";
import type { Matrix } from "../dense/matrix.ts";
import { norm } from "../dense/norm.ts";
import type { FloatDType } from "../storage/dtype.ts";
import { halve, MatrixWorkspace } from "./matrix_workspace.ts";

/**
 * The matrix cosine.
 *
 * ```ts
 * import { assertAlmostEquals } from "@std/assert";
 * import { cosm, Matrix, sinm } from "lacuna";
 *
 * const A = Matrix.from([[2, 1], [0, 2]]);
 * assertAlmostEquals(cosm(A).get(0, 1), -Math.sin(2), 1e-15);
 * assertAlmostEquals(sinm(A).get(0, 1), Math.cos(2), 1e-15);
 * ```
 */
export function cosm<D extends FloatDType>(A: Matrix<D>): Matrix<D> {
  using space = new MatrixWorkspace(A);
  return space.release(cosineAndSine(A, space)[0]);
}

/** The matrix sine. */
export function sinm<D extends FloatDType>(A: Matrix<D>): Matrix<D> {
  using space = new MatrixWorkspace(A);
  return space.release(cosineAndSine(A, space)[1]);
}

/**
 * Taylor series in Y = X² for X = A / 2ˢ with ‖Y‖₁ ≤ 1, and then s doublings of the angle. Those
 * carry the cosine less I, in which a small angle keeps its digits beside a large one.
 */
function cosineAndSine<D extends FloatDType>(
  A: Matrix<D>,
  space: MatrixWorkspace<D>,
): [Matrix<D>, Matrix<D>] {
  const Y = space.store(expr`${A} @ ${A}`);
  const size = Math.sqrt(norm(Y, { order: 1 }));
  const bits = size < Infinity
    ? Math.log2(size)
    : Math.log2(norm(A, { order: "max" })) + Math.log2(A.rows);
  const doublings = Math.max(0, Math.ceil(Math.min(bits, 1100)));
  const X = halve(space.store(A), doublings);
  if (doublings > 0) matmul(X, X, { out: Y });
  const Y2 = space.store(expr`${Y} @ ${Y}`);
  const Y3 = space.store(expr`${Y2} @ ${Y}`);

  const [excess, sine] = [0, 1].map((first) => {
    const c = [1];
    for (let k = 1; k <= 9; k++) c.push(-c[k - 1] / ((2 * k + first - 1) * (2 * k + first)));
    let sum = space.store(expr`${c[7]} * ${Y} + ${c[8]} * ${Y2} + ${c[9]} * ${Y3}`, c[6]);
    for (const k of [3, 0]) {
      const constant = k + first === 0 ? 0 : c[k];
      sum = space.store(expr`${Y3} @ ${sum} + ${c[k + 1]} * ${Y} + ${c[k + 2]} * ${Y2}`, constant);
    }
    return sum;
  });
  sine.swap(matmul(X, sine, { out: Y }));
  for (let done = 0; done < doublings; done++) {
    X.assign(expr`(${excess} - ${sine}) @ (${excess} + ${sine}) + 2 * ${excess}`);
    sine.swap(Y.assign(expr`2 * ${sine} @ ${excess} + 2 * ${sine}`));
    excess.swap(X);
  }
  return [space.store(excess, 1), sine];
}
