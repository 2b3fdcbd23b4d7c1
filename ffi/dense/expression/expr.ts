import { unexpected } from "../../native/arguments.ts";
import { LacunaError } from "../../native/error_classes.ts";
import { extendedFailure, failure } from "../../native/errors.ts";
import {
  codecOf,
  type DenseDType,
  type ElementOf,
  isScalar,
  type Scalar,
} from "../../storage/dtype.ts";
import { inspectLive } from "../../storage/inspect.ts";
import { filled } from "../building.ts";
import { Dense, VIEW } from "../dense.ts";
import { denseResult, type Matrix } from "../matrix.ts";
import { SOURCE, type Source } from "../source.ts";
import type { Strided } from "../strided.ts";
import { TRIANGLE, Triangular } from "../triangular.ts";
import { Vector } from "../vector.ts";
import { writeNode } from "./evaluate.ts";
import {
  apply,
  constant,
  inverse,
  MAX_NODES,
  type Node,
  operand,
  product,
  resultDType,
  tooLarge,
  transposed,
  triangleOperand,
} from "./node.ts";
import { locate, parse, type Syntax, type Template } from "./parse.ts";
import { isSparseOperand, SPARSE_NODE, type SparseOperand } from "./sparsity.ts";

/** What has a shape in an expression or a product. */
export type Operand<D extends DenseDType> =
  | Vector<D>
  | Matrix<D>
  | Triangular<D>
  | SparseOperand<D>
  | Expression<D>;

const NODE: unique symbol = Symbol("expression node");
const templates = new WeakMap<readonly string[], Template>();

/**
 * A lazy expression. `@` is the matrix product and a trailing `'` transposes. `+ - * / ^` and the
 * functions work by element, and repeat an operand along each of its sizes that is 1. Assigning it
 * runs one fused pass, or one gemv, gemm or SpMV where it has that form; the target may be an operand.
 * A product with `inverse(A)`, or `inv(A)`, solves with A.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { expr, Matrix, Vector } from "lacuna";
 *
 * const A = Matrix.from([[4, 1], [1, 3]]), x = Vector.from([1, 2]), y = Vector.from([2, 4]);
 * y.assign(expr`${A} @ ${x} + 0.5 * ${y}`);
 * assertEquals(y.toArray(), [7, 9]);
 * assertEquals(expr`sqrt(${y} + 7 * (${x} - 1) + 2)`.toArray(), [3, Math.sqrt(18)]);
 * ```
 */
export function expr<D extends DenseDType = "f64">(
  pieces: TemplateStringsArray,
  ...operands: (Operand<D> | Scalar)[]
): Expression<D> {
  let template = templates.get(pieces);
  if (template === undefined) {
    const isTag = Array.isArray(pieces) && pieces.length === operands.length + 1 &&
      pieces.every((piece) => typeof piece === "string");
    if (!isTag) throw unexpected("a template, as in expr`${x} + 1`", pieces);
    template = parse(pieces);
    if (Object.isFrozen(pieces)) templates.set(pieces, template);
  }
  return new Expression(template, operands);
}

/** What {@linkcode expr} gives. It holds its operands, and reads them each time it is evaluated. */
export class Expression<D extends DenseDType = "f64"> {
  readonly #template: Template;
  readonly #operands: readonly (Operand<D> | Scalar)[];
  #root: Node;
  /** What each operand was when `#root` was made. */
  #seen: unknown[] = [];
  /** How deep expressions lie in each other. */
  readonly #depth: number;

  /** Use {@linkcode expr}. */
  constructor(template: Template, operands: readonly (Operand<D> | Scalar)[]) {
    this.#template = template;
    this.#operands = operands;
    this.#depth = 1 +
      operands.reduce<number>(
        (sum, given) => sum + (given instanceof Expression ? given.#depth : 0),
        0,
      );
    if (this.#depth > MAX_NODES) throw tooLarge();
    this.#root = this.#bindAll();
  }

  /** The number of rows of the value. */
  get rows(): number {
    return this[NODE]().rows;
  }

  /** The number of columns of the value. */
  get cols(): number {
    return this[NODE]().cols;
  }

  /** `[rows, cols]`. */
  get shape(): [number, number] {
    return [this.rows, this.cols];
  }

  /** The operands' dtype; or the real one, for such as `abs` of complex operands. */
  get dtype(): D {
    return resultDType(this[NODE]()) as D;
  }

  /**
   * The value in a new container: a vector when vectors give it one row or column. A sparse value
   * has the format of the first sparse operand; name that type as `Value`.
   */
  evaluate<Value extends Operand<D> = Vector<D> | Matrix<D>>(): NoInfer<Value>;
  evaluate(): Operand<D> {
    const node = this[NODE]();
    if (node.sparse) return node.sparse.evaluate(node) as SparseOperand<D>;
    const result = denseResult(node, resultDType(node) as D, node.isVector);
    return filled(result, () => writeNode(result[VIEW](), node));
  }

  /** The value as plain arrays. */
  toArray(): ElementOf<D>[] | ElementOf<D>[][] {
    using value = this.evaluate();
    return value.toArray();
  }

  /** What `JSON.stringify` writes: the value, as its container would write it. */
  toJSON(): object {
    using value = this.evaluate();
    return value.toJSON();
  }

  /** @internal */
  [Symbol.for("Deno.customInspect")](): string {
    return inspectLive(
      "Expression",
      () =>
        `${this.#root.dtype} (${this.#root.rows}×${this.#root.cols}) ${this.#template.text.trim()}`,
    );
  }

  /** @internal */
  [SOURCE](): Source {
    const node = this[NODE]();
    const { rows, cols, isVector, location = "host" } = node;
    const writeTo = (target: Strided): void => writeNode(target, node);
    return {
      rows,
      cols,
      dtype: resultDType(node),
      location,
      kind: isVector ? "vector" : "matrix",
      writeTo,
    };
  }

  /**
   * An operand may have been resized, swapped or disposed since the last time.
   * @internal
   */
  [NODE](): Node {
    const isCurrent = this.#operands.every((given, slot) =>
      Object.is(stateOf(given), this.#seen[slot])
    );
    return isCurrent ? this.#root : this.#root = this.#bindAll();
  }

  #bindAll(): Node {
    const root = this.#bind(this.#template.root, 0);
    if (root.dtype === undefined) {
      throw failure("badValue", "Expected a vector or a matrix in the expression");
    }
    this.#seen = this.#operands.map(stateOf);
    return root;
  }

  #bind(syntax: Syntax, depth: number): Node {
    if (depth > MAX_NODES) throw tooLarge();
    const inputs = "inputs" in syntax
      ? syntax.inputs.map((input) => this.#bind(input, depth + 1))
      : [];
    try {
      switch (syntax.kind) {
        case "constant":
          return constant(syntax.value);
        case "operand": {
          const given = this.#operands[syntax.slot];
          if (!isScalar(given)) return nodeOf(given, "each operand");
          return constant(typeof given === "object" ? { re: given.re, im: given.im } : given);
        }
        case "transpose":
          return transposed(inputs[0]);
        case "product":
          return product(inputs[0], inputs[1]);
        case "inverse":
          return inverse(inputs[0]);
        default:
          return checkFits(apply(syntax.kind, inputs));
      }
    } catch (error) {
      throw error instanceof LacunaError
        ? extendedFailure(error, locate(this.#template.text, syntax.at))
        : error;
    }
  }
}

const NEEDS_ORDER = [
  "min",
  "max",
  "floor",
  "ceil",
  "round",
  "atan2",
  "expm1",
  "log1p",
  "log2",
  "log10",
];
const ON_INTEGERS = [
  ...["add", "subtract", "multiply", "divide", "pow", "min", "max", "negate", "square", "abs"],
  ...["sign", "conj", "real", "imag", "floor", "ceil", "round"],
];

/** The native side refuses the same, but knows no positions. */
function checkFits(node: Node): Node {
  if (node.kind !== "apply" || node.dtype === undefined) return node;
  const { dtype, operation } = node;
  if (
    dtype[0] === "c" && NEEDS_ORDER.includes(operation) ||
    dtype[0] === "i" && !ON_INTEGERS.includes(operation)
  ) {
    throw failure("dtypeMismatch", `Cannot apply ${operation} to dtype ${dtype}`);
  }
  for (const input of node.inputs) {
    if (input.kind === "constant" && (dtype !== "f64" || !input.isReal)) {
      codecOf(dtype).encode(input.value);
    }
  }
  return node;
}

function stateOf<D extends DenseDType>(given: Operand<D> | Scalar): unknown {
  if (given instanceof Dense) return given[VIEW]();
  if (given instanceof Triangular) return given[TRIANGLE]().view;
  if (isSparseOperand(given)) return given[SPARSE_NODE]();
  return given instanceof Expression ? given[NODE]() : given;
}

export function nodeOf<D extends DenseDType>(given: Operand<D>, what: string): Node {
  if (given instanceof Dense) return operand(given[VIEW](), given instanceof Vector);
  if (given instanceof Triangular) return triangleOperand(given[TRIANGLE]());
  if (given instanceof Expression) return given[NODE]();
  if (isSparseOperand(given)) return given[SPARSE_NODE]();
  throw unexpected(
    `${what} to be a Vector, a Matrix, a Triangular, a sparse container or an expression`,
    given,
  );
}
