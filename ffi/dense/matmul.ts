import { checkOptions, unexpected } from "../native/arguments.ts";
import { failure } from "../native/errors.ts";
import type { DenseDType } from "../storage/dtype.ts";
import { filled } from "./building.ts";
import { Dense, VIEW, viewOf } from "./dense.ts";
import { writeNode } from "./expression/evaluate.ts";
import { nodeOf, type Operand } from "./expression/expr.ts";
import { product } from "./expression/node.ts";
import type { SparseOperand } from "./expression/sparsity.ts";
import { denseResult, type Matrix } from "./matrix.ts";
import { multiplyViews } from "./product.ts";
import type { Strided } from "./strided.ts";
import { Vector } from "./vector.ts";

/** Where a result goes. Its shape and dtype must fit, and it may be one of the operands. */
export interface Output<Out> {
  /** The default is a new container. */
  readonly out?: Out;
}

/**
 * The matrix product, into `out` or else a new result. A column vector is n×1 and a row vector 1×n.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { matmul, Matrix, Vector } from "lacuna";
 *
 * const x = Vector.from([1, 2]);
 * matmul(Matrix.from([[0, 1], [1, 0]]), x, { out: x });
 * assertEquals(x.toArray(), [2, 1]);
 * ```
 */
export function matmul<D extends DenseDType>(
  a: Exclude<Operand<D>, Vector<D>>,
  b: Vector<D>,
  options?: Output<Vector<D>>,
): Vector<D>;
/** A row vector times a matrix. */
export function matmul<D extends DenseDType>(
  a: Vector<D>,
  b: Exclude<Operand<D>, Vector<D>>,
  options?: Output<Vector<D>>,
): Vector<D>;
/** An outer product is a matrix, and an inner product a vector of one element. */
export function matmul<D extends DenseDType>(
  a: Vector<D>,
  b: Vector<D>,
  options?: Output<Vector<D> | Matrix<D>>,
): Vector<D> | Matrix<D>;
/** Two sparse operands give a sparse result, in the format of the first. */
export function matmul<D extends DenseDType, Result extends SparseOperand<D>>(
  a: Result & SparseOperand<D>,
  b: SparseOperand<D>,
  options?: Output<Result>,
): Result;
/** Two matrices. */
export function matmul<D extends DenseDType>(
  a: Operand<D>,
  b: Operand<D>,
  options?: Output<Matrix<D>>,
): Matrix<D>;
export function matmul<D extends DenseDType>(
  a: Operand<D>,
  b: Operand<D>,
  options?: Output<Operand<D>>,
): Operand<D> {
  const out = options === undefined ? undefined : checkOptions(options).out;
  if (out instanceof Dense && a instanceof Dense && b instanceof Dense) {
    const right = b[VIEW]();
    multiplyViews(outputView(out, right.cols), a[VIEW](), right);
    return out;
  }
  const node = product(nodeOf(a, "the left operand"), nodeOf(b, "the right operand"));
  if (node.sparse && !(out instanceof Dense)) {
    return node.sparse.evaluate(node, out) as SparseOperand<D>;
  }
  if (out !== undefined && !(out instanceof Dense)) {
    throw unexpected("out to be a Vector or a Matrix", out);
  }
  const write = (result: Dense<D>): void =>
    writeNode(checkOutput(outputView(result, node.cols), node), node);
  if (out === undefined) return filled(denseResult(node, node.dtype as D, node.isVector), write);
  write(out);
  return out;
}

/** A vector serves as a row or a column, whichever has that many columns. */
export function outputView<D extends DenseDType>(out: Dense<D>, cols: number): Strided<D> {
  const view = viewOf(out, "out");
  return view.cols !== cols && out instanceof Vector ? view.oriented(cols !== 1) : view;
}

interface Shaped {
  readonly rows: number;
  readonly cols: number;
  readonly dtype?: DenseDType;
}

export function checkOutput<Out extends Shaped>(out: Out, { rows, cols, dtype }: Shaped): Out {
  if (out.rows !== rows || out.cols !== cols) {
    throw failure(
      "shapeMismatch",
      `Expected the output to be ${rows}×${cols}, found ${out.rows}×${out.cols}`,
    );
  }
  if (out.dtype === dtype) return out;
  throw failure("dtypeMismatch", `Expected an output of ${dtype}, found ${out.dtype}`);
}
