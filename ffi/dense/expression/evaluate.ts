// Chooses how an expression runs: as one product, or as one element-wise pass after its products.
import { OperationCode } from "../../native/bindings.ts";
import { check } from "../../native/errors.ts";
import { native } from "../../native/library.ts";
import { times } from "../../storage/complex.ts";
import { type Complex, type DenseDType, isIntegerDType } from "../../storage/dtype.ts";
import { sharedLocation } from "../../storage/memory.ts";
import { multiplyViews } from "../product.ts";
import type { Strided } from "../strided.ts";
import { Temporaries } from "../temporaries.ts";
import { identityFor, solution } from "./inverse.ts";
import { apply, constant, type Node, operand, transposed } from "./node.ts";
import { withProgram } from "./program.ts";
import type { Fold } from "./sparsity.ts";

const ONE: Complex = { re: 1, im: 0 };
const MINUS_ONE: Complex = { re: -1, im: 0 };

/** `factor` · `node` */
interface Scaled {
  readonly factor: Complex;
  readonly node: Node;
}

/** target ← the node's value, converted. The target has its shape, and may overlap its operands. */
export function writeNode(target: Strided, node: Node): void {
  sharedLocation(target.location, node.location);
  using temporaries = new Temporaries();
  const dtype = node.dtype ?? target.dtype;
  if (dtype !== target.dtype || node.kind === "operand" || node.kind === "triangle") {
    return target.copy(valueOf(node, dtype, temporaries));
  }
  if (node.sparse) return node.sparse.write(target, node);
  if (writeProduct(target, node, temporaries)) return;
  const store = (part: Node): Strided => valueOf(part, dtype, temporaries);
  if (node.kind === "inverse") {
    const [system] = node.inputs;
    return target.copy(solution(system, identityFor(system, temporaries), temporaries, store));
  }
  withProgram(
    node,
    target.codec,
    store,
    (program) => check(native.lacuna_evaluate(target.pointer, program)),
  );
}

/** Folds the node's value into `target`, whose shape says along what. */
export function reduceNode(
  target: Strided,
  node: Node,
  fold: Fold,
): void {
  if (node.sparse) return node.sparse.reduce(target, node, fold);
  using temporaries = new Temporaries();
  const store = (part: Node): Strided => valueOf(part, target.dtype, temporaries);
  withProgram(
    node,
    target.codec,
    store,
    (program) => check(native.lacuna_reduce(target.pointer, program, OperationCode[fold])),
  );
}

/** An operand's own memory, or else a temporary. */
export function valueOf(node: Node, dtype: DenseDType, temporaries: Temporaries): Strided {
  if (node.kind === "operand") return node.view;
  const value = temporaries.matrix(dtype, node.rows, node.cols, node.location);
  if (node.kind === "triangle") return node.triangle.expandInto(value);
  writeNode(value, node.kind === "stage" ? node.inputs[0] : node);
  return value;
}

/** Does `alpha · A @ B`, perhaps `+ beta · target`, in one call, if the node has that form. */
function writeProduct(target: Strided, root: Node, temporaries: Temporaries): boolean {
  const terms = termsOf(root);
  const main = terms.find(({ node }) => node.kind === "product" && !node.sparse);
  const other = terms.find((term) => term !== main);
  if (
    main?.node.kind !== "product" || main.node.rows !== target.rows ||
    main.node.cols !== target.cols
  ) return false;
  if (
    other !== undefined && !(other.node.kind === "operand" && other.node.view.coincides(target))
  ) return false;

  const [left, right] = main.node.inputs.map(peel);
  const alpha = times(main.factor, times(left.factor, right.factor));
  const solved = solvedProduct(left.node, right.node, temporaries);
  if (solved !== undefined) {
    const term = multipleOf(alpha, solved);
    writeNode(target, other ? apply("add", [term, multipleOf(other.factor, target)]) : term);
    return true;
  }
  const sparse = left.node.sparse ?? right.node.sparse;
  if (sparse) {
    sparse.multiply(target, left.node, right.node, { alpha, beta: other?.factor });
    return true;
  }
  if (
    other === undefined && alpha.re === 1 && alpha.im === 0 &&
    writeTriangular(target, left.node, right.node, temporaries)
  ) return true;
  const [a, b] = [left, right].map(({ node }) => {
    const isConjugate = node.kind === "apply" && node.operation === "conj";
    return {
      isConjugate,
      view: valueOf(isConjugate ? node.inputs[0] : node, target.dtype, temporaries),
    };
  });
  multiplyViews(target, a.view, b.view, {
    alpha,
    beta: other?.factor,
    conjugateA: a.isConjugate,
    conjugateB: b.isConjugate,
  });
  return true;
}

/** left @ right by a solve, if one of them is an inverse. B A⁻¹ is (A⁻ᵀ Bᵀ)ᵀ. */
function solvedProduct(left: Node, right: Node, temporaries: Temporaries): Strided | undefined {
  if (left.kind === "inverse") {
    const store = (part: Node): Strided => valueOf(part, left.dtype!, temporaries);
    return solution(left.inputs[0], store(right), temporaries, store);
  }
  if (right.kind !== "inverse") return undefined;
  return solvedProduct(transposed(right), transposed(left), temporaries)!.transposed();
}

function multipleOf({ re, im }: Complex, view: Strided): Node {
  if (re === 1 && im === 0) return operand(view);
  return apply("multiply", [constant(im === 0 ? re : { re, im }), operand(view)]);
}

function writeTriangular(
  target: Strided,
  left: Node,
  right: Node,
  temporaries: Temporaries,
): boolean {
  const isLeft = left.kind === "triangle";
  const [side, other] = isLeft ? [left, right] : [right, left];
  if (side.kind !== "triangle" || isIntegerDType(target.dtype)) return false;
  const result = temporaries.matrix(target.dtype, target.rows, target.cols, target.location);
  writeNode(result, other);
  if (isLeft) side.triangle.multiply(result);
  else side.triangle.transposed().multiply(result.transposed());
  target.copy(result);
  return true;
}

/** The two sides of a sum or a difference, or else the node alone. */
function termsOf(root: Node): Scaled[] {
  if (root.kind !== "apply" || root.operation !== "add" && root.operation !== "subtract") {
    return [peel(root)];
  }
  const [first, second] = root.inputs.map(peel);
  return [first, root.operation === "add" ? second : scaled(MINUS_ONE, second)];
}

function peel(node: Node): Scaled {
  if (node.kind === "apply") {
    const [first, second] = node.inputs;
    if (node.operation === "negate") return scaled(MINUS_ONE, peel(first));
    if (node.operation === "multiply") {
      const [left, right] = node.inputs.map((input) => factorIn(input, node.dtype));
      if (left !== undefined) return scaled(left, peel(second));
      if (right !== undefined) return scaled(right, peel(first));
    }
    const divisor = node.operation === "divide" && !isIntegerDType(node.dtype) &&
      factorIn(second, node.dtype);
    if (divisor && divisor.im === 0) return scaled({ re: 1 / divisor.re, im: 0 }, peel(first));
  }
  return { factor: ONE, node };
}

/** A constant of moderate size. BLAS treats 0 apart, and extreme factors could overflow together. */
function factorIn(node: Node, dtype: DenseDType | undefined): Complex | undefined {
  if (node.kind !== "constant" || typeof node.value === "bigint") return undefined;
  const factor = typeof node.value === "number" ? { re: node.value, im: 0 } : node.value;
  const size = Math.abs(factor.re) + Math.abs(factor.im);
  const limit = isIntegerDType(dtype) ? 2 ** 10 : dtype === "f32" || dtype === "c64" ? 1e10 : 1e100;
  return size > 1 / limit && size < limit ? factor : undefined;
}

function scaled(factor: Complex, term: Scaled): Scaled {
  return { factor: times(factor, term.factor), node: term.node };
}
