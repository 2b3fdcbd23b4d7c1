import { checkOptions, unexpected } from "../native/arguments.ts";
import { check, failure } from "../native/errors.ts";
import { native } from "../native/library.ts";
import {
  codecOf,
  type DenseDType,
  type FloatDType,
  isIntegerDType,
  LIMITS,
  type RealDType,
  realDTypeOf,
  type RealOf,
} from "../storage/dtype.ts";
import { mapStruct } from "../storage/elements.ts";
import { reduceNode, valueOf, writeNode } from "./expression/evaluate.ts";
import { nodeOf, type Operand } from "./expression/expr.ts";
import { apply, constant, type Node, operand } from "./expression/node.ts";
import {
  deliver,
  type Each,
  eachIn,
  type EachLine,
  inDType,
  resultShape,
} from "./expression/reductions.ts";
import { Matrix } from "./matrix.ts";
import { svd } from "./spectral/svd.ts";
import type { Strided } from "./strided.ts";
import { Temporaries } from "./temporaries.ts";
import type { Vector } from "./vector.ts";

/** Which norm to take. */
export interface NormOptions {
  /**
   * For a vector or each line, any p from 1 to `Infinity`. For a whole matrix, the induced norm for
   * 1, 2 or `Infinity`. `"frobenius"`, the default, and `"max"` treat all elements as one vector.
   */
  readonly order?: number | "frobenius" | "max";
}

/**
 * A norm that neither overflows nor underflows on the way.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { Matrix, norm, Vector } from "lacuna";
 *
 * assertEquals(norm(Vector.from([3 * 2 ** 900, 4 * 2 ** 900])), 5 * 2 ** 900);
 * assertEquals(norm(Matrix.from([[1, -2], [3, 4]]), { order: 1 }), 6);
 * ```
 */
export function norm<D extends DenseDType>(
  x: Operand<D>,
  options: NormOptions & EachLine,
): Vector<RealOf<D>>;
/** The norm of the whole. */
export function norm<D extends DenseDType>(x: Operand<D>, options?: NormOptions): number;
export function norm(
  x: Operand<DenseDType>,
  options: NormOptions & Partial<EachLine> = {},
): unknown {
  const { order = "frobenius" } = checkOptions(options);
  const each = eachIn(options);
  const power = order === "frobenius" ? 2 : order === "max" ? Infinity : order;
  if (!(typeof power === "number" && power >= 1)) {
    throw unexpected(`an order of 1 or more, "frobenius" or "max"`, order);
  }
  using temporaries = new Temporaries();
  const given = nodeOf(x, "the operand");
  const node = isIntegerDType(given.dtype) ? inDType(given, "f64", temporaries) : given;
  if (typeof order === "number" && each === undefined && !node.isVector) {
    return induced(node, order, temporaries);
  }
  if (
    power === 2 && each === undefined && node.kind === "operand" && node.view.isCompact &&
    node.view.size > 1024
  ) {
    return euclidean(node.view);
  }
  return lineNorms(node, power, each, temporaries);
}

function induced(node: Node, order: number, temporaries: Temporaries): number {
  if (![1, 2, Infinity].includes(order)) {
    throw unexpected("order 1, 2 or Infinity for a matrix", order);
  }
  if (node.rows * node.cols === 0) return 0;
  if (node.sparse && order === 2) {
    throw failure(
      "unsupported",
      "The 2-norm of a sparse matrix takes an iteration; use partialSvd(A, { count: 1 })",
    );
  }
  if (order === 2) {
    const matrix = new Matrix(valueOf(node, node.dtype!, temporaries) as Strided<FloatDType>);
    using values = svd(matrix, { vectors: false }).values;
    return values.get(0);
  }
  const sums = temporaries.matrix(
    realDTypeOf(node.dtype!),
    ...resultShape(node, order === 1 ? "column" : "row"),
    node.location,
  );
  if (node.sparse) node.sparse.norms(sums, node, 1);
  else reduceNode(sums, magnitudes(node, temporaries), "add");
  return lineNorms(operand(sums), Infinity, undefined, temporaries) as number;
}

const result = new Float64Array(1);

/** The norm of all the elements of a real or complex view that has no gaps. */
export function euclidean(compact: Strided): number {
  const codec = codecOf(realDTypeOf(compact.dtype));
  const parts = compact.memory.subarray(0, compact.size * compact.codec.parts);
  check(native.lacuna_map_norm(result, mapStruct(parts, codec).pointer));
  return result[0];
}

function magnitudes(node: Node, temporaries: Temporaries): Node {
  return inDType(apply("abs", [node]), realDTypeOf(node.dtype!), temporaries);
}

/** s · ‖x / s‖ₚ, where s is near the largest magnitude. */
function lineNorms(node: Node, power: number, each: Each, temporaries: Temporaries): unknown {
  const { sparse } = node;
  if (sparse) {
    const real = { ...node, dtype: realDTypeOf(node.dtype!) };
    return deliver(real, each, (out) => sparse.norms(out, node, power));
  }
  const sizes = magnitudes(node, temporaries);
  const dtype = sizes.dtype as RealDType;
  const raised = (base: Node): Node => apply("pow", [base, constant(power)]);
  return deliver(sizes, each, (out) => {
    if (node.rows * node.cols === 0) return out.fill(0);
    if (power === 1 || power === Infinity) {
      return reduceNode(out, sizes, power === 1 ? "add" : "max");
    }
    const { smallest, largest, epsilon } = LIMITS[dtype];
    const root = power === 2
      ? apply("sqrt", [operand(out)])
      : apply("pow", [operand(out), constant(1 / power)]);
    if (power === 2 && out.location === "host") {
      reduceNode(out, raised(sizes), "add");
      const isSafe = (sum: number): boolean => sum > smallest / epsilon ** 2 && sum <= largest;
      if ((out.data as Float64Array).every(isSafe)) return writeNode(out, root);
    }
    const scales = temporaries.matrix(dtype, out.rows, out.cols, out.location);
    reduceNode(scales, sizes, "max");
    writeNode(
      scales,
      apply("min", [
        apply("max", [operand(scales), constant(smallest * epsilon)]),
        constant(largest),
      ]),
    );
    reduceNode(out, raised(apply("divide", [sizes, operand(scales)])), "add");
    writeNode(out, apply("multiply", [root, operand(scales)]));
  });
}
