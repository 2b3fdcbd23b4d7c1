import { Dense, VIEW } from "../dense/dense.ts";
import { nodeOf, type Operand } from "../dense/expression/expr.ts";
import { valueOf } from "../dense/expression/evaluate.ts";
import { type Node, operand, resultDType } from "../dense/expression/node.ts";
import { isEven } from "../dense/factor/equilibration.ts";
import { checkFinite } from "../dense/factor/operands.ts";
import { multiplyViews } from "../dense/product.ts";
import type { Strided } from "../dense/strided.ts";
import type { Temporaries } from "../dense/temporaries.ts";
import { Vector } from "../dense/vector.ts";
import { unexpected } from "../native/arguments.ts";
import { checkpoint } from "../native/checkpoint.ts";
import { check, failure } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { CONTAINERS } from "../sparse/algebra.ts";
import { multiplySparse } from "../sparse/product.ts";
import type { Storage } from "../sparse/storage.ts";
import {
  codecOf,
  type Complex,
  FLOAT_DTYPES,
  type FloatDType,
  type Location,
} from "../storage/dtype.ts";
import { noDeviceVersion, sharedLocation } from "../storage/memory.ts";
import { SPARSE_NODE } from "../dense/expression/sparsity.ts";
import { canonicalCsr, pointerSource } from "./canonical_csr.ts";
import { type LinearMap, ofFunctions, type OperatorFunction } from "./linear_map.ts";
import {
  type DistributedOperator,
  isDistributed,
  OPERATOR,
  type Spread,
  stretch,
} from "./spread.ts";
import { Pass } from "./vector_pass.ts";

/** What an iteration multiplies by. A plain function is a square map. */
export type LinearOperator<D extends FloatDType> = Operand<D> | LinearMap<D> | OperatorFunction<D>;

/**
 * A linear operator for the length of one iteration, on contiguous columns.
 * @internal
 */
export interface Operator {
  readonly rows: number;
  readonly cols: number;
  readonly dtype: FloatDType;
  /** Without one, it takes vectors on the host. */
  readonly location?: Location;
  /** Its entries, where it has any. */
  readonly node?: Node;
  /** With one, `rows` and `cols` are this process's, and `node` is its block on the diagonal. */
  readonly spread?: Spread;
  /** A quick look at the entries, where true shows that no row or column is far smaller than another. */
  isEvenlyScaled?(): boolean;
  /** y ← A · x, or Aᴴ · x */
  apply(y: Strided, x: Strided, adjoint?: boolean): void;
  /** y ← A · x, and returns Σ conj(x) · y. */
  applyAndDot(y: Strided, x: Strided): Complex;
}

/** @internal */
export interface OperatorContext {
  readonly temporaries: Temporaries;
  /** The vector that it will be used with. */
  readonly partner?: Strided;
  /** Whether the iteration can keep its vectors on the device. */
  readonly runsOnDevice?: boolean;
  /** Whether it can run on stretches of its vectors. */
  readonly runsOnRanks?: boolean;
}

export function operatorOf<D extends FloatDType>(
  given: LinearOperator<D> | DistributedOperator<D>,
  context: OperatorContext,
): Operator {
  const { temporaries, partner } = context;
  const checkPlace = (location?: Location): void => {
    if (sharedLocation(location, partner?.location) === "device" && !context.runsOnDevice) {
      throw noDeviceVersion("This method");
    }
  };
  checkPlace();
  if (isDistributed(given)) {
    if (context.runsOnRanks) return given[OPERATOR](context);
    throw failure("unsupported", "This method takes no distributed matrix");
  }
  if (typeof given === "function") {
    if (partner === undefined) {
      throw unexpected("a matrix, or { shape, apply } so that the size is known", given);
    }
    return operatorOf({ shape: [partner.rows, partner.rows], apply: given }, context);
  }
  if (typeof given === "object" && given !== null && "apply" in given) {
    return withDot(ofFunctions(given, partner));
  }
  const node = nodeOf(given, "A");
  checkPlace(node.location);
  const { dtype } = codecOf(resultDType(node) as FloatDType, FLOAT_DTYPES);
  if (node.sparse) {
    return ofSparse(canonicalCsr(node.sparse.store(node, dtype, temporaries), temporaries));
  }
  const stored = valueOf(node, node.dtype!, temporaries);
  const view = dtype === stored.dtype ? stored : temporaries.copyOf(stored, dtype);
  checkFinite(view);
  const adjointView = view.transposed();
  return withDot({
    rows: view.rows,
    cols: view.cols,
    dtype,
    location: view.location,
    node: operand(view),
    apply(y, x, adjoint) {
      checkpoint();
      multiplyViews(y, adjoint ? adjointView : view, x, adjoint ? { conjugateA: true } : undefined);
    },
  });
}

/** A zeroed vector of one of the operator's sizes. */
export function vectorFor(
  A: Operator,
  temporaries: Temporaries,
  size: number = A.cols,
): Strided<FloatDType> {
  return stretch(temporaries.matrix(A.dtype, size, 1, A.location), A.spread);
}

/** The shape of the whole matrix. */
export function wholeOf(A: Operator): { readonly rows: number; readonly cols: number } {
  return A.spread ?? A;
}

export function withDot(operator: Omit<Operator, "applyAndDot">): Operator {
  return {
    ...operator,
    applyAndDot(y, x) {
      operator.apply(y, x);
      return new Pass().dot(x, y).run()[0];
    },
  };
}

const dot = new Float64Array(2);

function ofSparse(storage: Storage): Operator {
  const { rows, cols, dtype, location } = storage;
  const pointer = pointerSource(storage, { isForProducts: true });
  return {
    rows,
    cols,
    dtype,
    location,
    node: CONTAINERS.csr(storage)[SPARSE_NODE](),
    isEvenlyScaled: () => storage.nnz === 0 || isEven(new Vector(storage.valueView)),
    apply: (y, x, adjoint) =>
      multiplySparse(y, pointer(), x, { transpose: adjoint, conjugate: adjoint }),
    applyAndDot(y, x) {
      check(native.lacuna_sparse_multiply_dot(y.pointer, pointer(), x.pointer, dot));
      return { re: dot[0], im: dot[1] };
    },
  };
}

/** The elements of a vector, or of a matrix of one column. */
export function columnOf(b: Dense<FloatDType>, what: string): Strided<FloatDType> {
  if (b instanceof Vector) return b[VIEW]().oriented(false);
  if (b instanceof Dense && b.cols === 1) return b[VIEW]();
  throw unexpected(`${what} to be a Vector`, b);
}

/** `vectors` has as many rows as the operator has columns, its dtype, and finite elements. */
export function checkOperand(
  A: Pick<Operator, "rows" | "cols" | "dtype" | "location">,
  vectors: Strided,
  what: string,
): Strided {
  if (vectors.rows !== A.cols) {
    throw failure(
      "shapeMismatch",
      `Expected ${what} to have ${A.cols} elements beside a ${A.rows}×${A.cols} matrix, found ${vectors.rows}`,
    );
  }
  if (vectors.dtype !== A.dtype) {
    throw failure(
      "dtypeMismatch",
      `The matrix has dtype ${A.dtype}, but ${what} has ${vectors.dtype}`,
    );
  }
  sharedLocation(A.location ?? "host", vectors.location);
  checkFinite(vectors);
  return vectors;
}
