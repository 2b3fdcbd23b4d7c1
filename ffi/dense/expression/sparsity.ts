// How sparse operands enter an expression. The sparse layer supplies the algebra, so nothing here imports it.
import { failure } from "../../native/errors.ts";
import type { DenseDType } from "../../storage/dtype.ts";
import type { ProductTerms } from "../product.ts";
import type { Strided } from "../strided.ts";
import type { Temporaries } from "../temporaries.ts";
import type { Node } from "./node.ts";
import type { OperationName } from "./parse.ts";

/** The key of the method by which a sparse container gives its node, which changes with its memory. */
export const SPARSE_NODE: unique symbol = Symbol("sparse node");

/** A sparse matrix or vector. */
export interface SparseOperand<D extends DenseDType> extends Disposable {
  /** The type of the elements. */
  readonly dtype: D;
  /** Copies or evaluates `source`. */
  assign(source: never): this;
  /** @internal */
  [SPARSE_NODE](): Node;
}

export type Fold = "add" | "multiply" | "min" | "max";

/** What can be done with a node whose value is sparse. An `out` says by its shape what is reduced. */
export interface SparseAlgebra {
  /** The value in a new container, or assigned to `out`. */
  evaluate(node: Node, out?: unknown): SparseOperand<DenseDType>;
  /** A node for the value, worked out once and converted. */
  store(node: Node, dtype: DenseDType, temporaries: Temporaries): Node;
  write(target: Strided, node: Node): void;
  /** One of the two is dense. */
  multiply(target: Strided, left: Node, right: Node, terms: ProductTerms): void;
  reduce(out: Strided, node: Node, fold: Fold): void;
  norms(out: Strided, node: Node, power: number): void;
  /** Where each of `wanted` first stands in its line, or row by row in the whole. */
  locate(node: Node, wanted: Strided): BigUint64Array;
}

export function isSparseOperand(value: unknown): value is SparseOperand<DenseDType> {
  return typeof value === "object" && value !== null && SPARSE_NODE in value;
}

const FILLS_ZEROS: readonly OperationName[] = [
  "exp",
  "log",
  "log2",
  "log10",
  "cos",
  "acos",
  "cosh",
];
const MERGES: readonly OperationName[] = ["add", "subtract", "multiply", "divide", "min", "max"];

/**
 * The algebra, when an element-wise result is sparse. It may be dense only beside a dense operand of
 * its own size, since it then takes no more memory than the user already gave it.
 */
export function sparsityOf(
  operation: OperationName,
  inputs: readonly Node[],
  rows: number,
  cols: number,
): SparseAlgebra | undefined {
  const own = inputs.find((input) => input.sparse);
  if (own === undefined) return undefined;
  const fills = (node: Node): boolean => node.rows === rows && node.cols === cols;
  const other = inputs[1 - inputs.indexOf(own)];
  const repeats = inputs.some((input) => input.sparse && !fills(input));
  if (!repeats && keepsZeros(operation, other, own === inputs[0])) return own.sparse;
  if (other?.dtype !== undefined && !other.sparse && fills(other)) return undefined;
  if (repeats) throw failure("shapeMismatch", `Cannot repeat a sparse operand to ${rows}×${cols}`);
  throw failure(
    "badValue",
    `Here ${operation} would make a sparse ${rows}×${cols} operand dense; call toDense() if that is meant`,
  );
}

function keepsZeros(operation: OperationName, other: Node | undefined, isFirst: boolean): boolean {
  if (other === undefined) return !FILLS_ZEROS.includes(operation);
  if (other.sparse) return MERGES.includes(operation);
  const value = other.kind === "constant" && typeof other.value !== "object"
    ? Number(other.value)
    : NaN;
  if (operation === "divide" && isFirst && value === 0) {
    throw failure("zeroDivision", "Cannot divide a sparse operand by 0");
  }
  return operation === "multiply" || isFirst && operation === "divide" ||
    isFirst && operation === "pow" && value > 0 ||
    operation === "min" && value >= 0 || operation === "max" && value <= 0;
}
