// An expression whose operands, shapes and dtype are known. Each function checks what it joins.
import { failure } from "../../native/errors.ts";
import {
  type DenseDType,
  isIntegerDType,
  type Location,
  realDTypeOf,
  type Scalar,
} from "../../storage/dtype.ts";
import { sharedLocation } from "../../storage/memory.ts";
import type { Strided } from "../strided.ts";
import { checkSquare, type Triangle } from "../triangle.ts";
import type { OperationName } from "./parse.ts";
import { type SparseAlgebra, type SparseOperand, sparsityOf } from "./sparsity.ts";

/** The limits of one native program. A larger expression runs in stages. */
export const MAX_LOADS = 32;
export const MAX_STEPS = 256;
/** Counted with every repetition of a shared part. */
export const MAX_NODES = 2000;

interface Facts {
  readonly rows: number;
  readonly cols: number;
  /** Undefined while there are only constants. */
  readonly dtype: DenseDType | undefined;
  readonly location: Location | undefined;
  readonly isVector: boolean;
  /** Whether the value is real although the dtype may be complex. */
  readonly isReal: boolean;
  /** Present when the value is sparse. */
  readonly sparse?: SparseAlgebra;
  readonly nodes: number;
  readonly loads: number;
  readonly steps: number;
}

export type Node =
  & Facts
  & (
    | { readonly kind: "constant"; readonly value: Scalar }
    | { readonly kind: "operand"; readonly view: Strided }
    | { readonly kind: "triangle"; readonly triangle: Triangle }
    | {
      readonly kind: "sparse";
      readonly container: SparseOperand<DenseDType>;
      readonly isTransposed: boolean;
    }
    | { readonly kind: "product" | "inverse" | "stage"; readonly inputs: readonly Node[] }
    | {
      readonly kind: "apply";
      readonly operation: OperationName;
      readonly inputs: readonly Node[];
    }
  );

const REAL_VALUED: readonly OperationName[] = ["abs", "real", "imag", "arg"];
const KEEP_REAL: readonly OperationName[] = [
  "add",
  "subtract",
  "multiply",
  "divide",
  "identity",
  "negate",
  "square",
  "conj",
];

const FOLDS: Partial<Record<OperationName, (x: number, y: number) => number>> = {
  add: (x, y) => x + y,
  subtract: (x, y) => x - y,
  multiply: (x, y) => x * y,
  divide: (x, y) => x / y,
  pow: (x, y) => x ** y,
  negate: (x) => -x,
  sqrt: Math.sqrt,
  exp: Math.exp,
  log: Math.log,
};

export function constant(value: Scalar): Node {
  const isReal = typeof value !== "object";
  return {
    kind: "constant",
    value,
    rows: 1,
    cols: 1,
    dtype: undefined,
    location: undefined,
    isVector: false,
    isReal,
    nodes: 1,
    loads: 1,
    steps: 1,
  };
}

export function operand(view: Strided, isVector: boolean = false): Node {
  const { rows, cols, dtype, location } = view;
  return {
    kind: "operand",
    view,
    rows,
    cols,
    dtype,
    location,
    isVector,
    isReal: false,
    nodes: 1,
    loads: 1,
    steps: 1,
  };
}

export function triangleOperand(triangle: Triangle): Node {
  return { ...operand(triangle.view), kind: "triangle", triangle };
}

export function apply(operation: OperationName, given: readonly Node[]): Node {
  const [first, second = first] = given;
  if (operation === "identity") return first;
  // The inverse stays outermost, where a product can turn it into a solve.
  if (operation === "conj" && first.kind === "inverse") return inverse(apply("conj", first.inputs));
  const folded = fold(operation, first, second);
  if (folded !== undefined) return folded;
  if (operation === "pow" && second.kind === "constant" && second.value === 2) {
    return apply("square", [first]);
  }
  const rows = first.rows === 1 ? second.rows : first.rows;
  const cols = first.cols === 1 ? second.cols : first.cols;
  if (second.rows !== rows && second.rows !== 1 || second.cols !== cols && second.cols !== 1) {
    throw failure(
      "shapeMismatch",
      `Cannot combine ${shapeOf(first)} with ${shapeOf(second)} by element`,
    );
  }
  const sparse = sparsityOf(operation, given, rows, cols);
  const isTooLarge = total(given, "loads") > MAX_LOADS || total(given, "steps") >= MAX_STEPS;
  const inputs = isTooLarge ? given.map(staged) : given;
  return {
    kind: "apply",
    operation,
    inputs,
    rows,
    cols,
    dtype: sharedDType(first, second),
    location: sharedLocation(first.location, second.location),
    isVector: (rows === 1 || cols === 1) && (first.isVector || second.isVector),
    isReal: REAL_VALUED.includes(operation) ||
      first.isReal && second.isReal && KEEP_REAL.includes(operation),
    sparse,
    nodes: countNodes(inputs),
    loads: sparse ? 1 : total(inputs, "loads"),
    steps: sparse ? 1 : total(inputs, "steps") + 1,
  };
}

export function product(left: Node, right: Node): Node {
  if (left.dtype === undefined || right.dtype === undefined) {
    throw failure("shapeMismatch", "Cannot take the matrix product with a scalar; use *");
  }
  if (left.cols !== right.rows) {
    throw failure(
      "shapeMismatch",
      `Cannot multiply matrices: ${shapeOf(left)} by ${shapeOf(right)}`,
    );
  }
  // (L @ A⁻¹) @ x is L @ (A⁻¹ @ x), which solves for fewer columns, and never inverts when L = B⁻¹.
  if (left.kind === "product" && left.inputs[1].kind === "inverse" && right.cols <= left.rows) {
    return product(left.inputs[0], product(left.inputs[1], right));
  }
  return {
    kind: "product",
    inputs: [left, right],
    rows: left.rows,
    cols: right.cols,
    dtype: sharedDType(left, right),
    location: sharedLocation(left.location, right.location),
    isVector: left.isVector && left.rows === 1 || right.isVector && right.cols === 1,
    isReal: left.isReal && right.isReal,
    sparse: right.sparse && left.sparse,
    nodes: countNodes([left, right]),
    loads: 1,
    steps: 1,
  };
}

export function inverse(node: Node): Node {
  const { rows, cols, dtype, location, isReal } = node;
  if (dtype === undefined) throw failure("shapeMismatch", "Cannot invert a scalar; use 1 / x");
  if (isIntegerDType(dtype)) throw failure("dtypeMismatch", `Cannot invert a matrix of ${dtype}`);
  checkSquare(node);
  return {
    kind: "inverse",
    inputs: [node],
    rows,
    cols,
    dtype,
    location,
    isVector: false,
    isReal,
    nodes: countNodes([node]),
    loads: 1,
    steps: 1,
  };
}

/** Moves the transposition down to the operands, where it costs nothing. */
export function transposed(node: Node): Node {
  const flipped = { ...node, rows: node.cols, cols: node.rows };
  switch (flipped.kind) {
    case "constant":
      return node;
    case "operand":
      return { ...flipped, view: flipped.view.transposed() };
    case "triangle":
      return { ...flipped, triangle: flipped.triangle.transposed() };
    case "sparse":
      return { ...flipped, isTransposed: !flipped.isTransposed };
    default: {
      const inputs = flipped.inputs.map(transposed);
      return { ...flipped, inputs: flipped.kind === "product" ? inputs.reverse() : inputs };
    }
  }
}

/** The dtype of the node's value as a container. */
export function resultDType(node: Node): DenseDType {
  return node.isReal ? realDTypeOf(node.dtype!) : node.dtype!;
}

/** Real constants are worked out here, so that they can become a product's coefficients. */
function fold(operation: OperationName, first: Node, second: Node): Node | undefined {
  if (first.kind !== "constant" || second.kind !== "constant") return undefined;
  if (typeof first.value === "bigint" && operation === "negate") return constant(-first.value);
  if (typeof first.value !== "number" || typeof second.value !== "number") return undefined;
  const value = FOLDS[operation]?.(first.value, second.value) ?? NaN;
  return Math.abs(value) <= Number.MAX_SAFE_INTEGER ? constant(value) : undefined;
}

function staged(node: Node): Node {
  return node.steps === 1 ? node : { ...node, kind: "stage", inputs: [node], loads: 1, steps: 1 };
}

function total([first, second]: readonly Node[], fact: "nodes" | "loads" | "steps"): number {
  return first[fact] + (second?.[fact] ?? 0);
}

function countNodes(inputs: readonly Node[]): number {
  const count = 1 + total(inputs, "nodes");
  if (count <= MAX_NODES) return count;
  throw tooLarge();
}

export function tooLarge(): Error {
  return failure(
    "badLength",
    `An expression may have ${MAX_NODES} operands and operations; evaluate a part first`,
  );
}

function sharedDType(first: Node, second: Node): DenseDType | undefined {
  if (first.dtype === undefined || second.dtype === undefined || first.dtype === second.dtype) {
    return first.dtype ?? second.dtype;
  }
  throw failure(
    "dtypeMismatch",
    `Expected operands of one dtype, found ${first.dtype} and ${second.dtype}`,
  );
}

function shapeOf({ rows, cols }: Node): string {
  return `${rows}×${cols}`;
}
