import { Dense, VIEW } from "../dense/dense.ts";
import { Expression, nodeOf, type Operand } from "../dense/expression/expr.ts";
import { valueOf } from "../dense/expression/evaluate.ts";
import { type Node, operand, resultDType } from "../dense/expression/node.ts";
import { checkFinite, isAllFinite } from "../dense/factor/operands.ts";
import { multiplyViews } from "../dense/product.ts";
import type { DenseSource } from "../dense/source.ts";
import type { Strided } from "../dense/strided.ts";
import type { Temporaries } from "../dense/temporaries.ts";
import { Vector } from "../dense/vector.ts";
import { checkCallback, describe, unexpected } from "../native/arguments.ts";
import { checkpoint } from "../native/checkpoint.ts";
import { check, failure } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { CONTAINERS, storageOf } from "../sparse/algebra.ts";
import { checkShape } from "../sparse/entries.ts";
import { coordinatesAt } from "../sparse/lookup.ts";
import { multiplySparse } from "../sparse/product.ts";
import { CSR, type Storage } from "../sparse/storage.ts";
import {
  codecOf,
  type Complex,
  FLOAT_DTYPES,
  type FloatDType,
  type Location,
} from "../storage/dtype.ts";
import { noDeviceVersion, sharedLocation } from "../storage/memory.ts";
import { SPARSE_NODE } from "../dense/expression/sparsity.ts";
import {
  type DistributedOperator,
  isDistributed,
  OPERATOR,
  type Spread,
  stretch,
} from "./spread.ts";
import { Pass } from "./vector_pass.ts";

/** Applies a linear map to `x`, which it leaves as it is. It fills `out`, or returns the result. */
export type OperatorFunction<D extends FloatDType> = (
  x: Vector<D>,
  out: Vector<D>,
) => DenseSource | void;

/** A linear map that is known only by its action. */
export interface LinearMap<D extends FloatDType> {
  /** `[rows, cols]`. */
  readonly shape: readonly [rows: number, cols: number];
  /** The default is that of the vector that it is used with, or else f64. */
  readonly dtype?: D;
  /** The product with a vector. */
  readonly apply: OperatorFunction<D>;
  /** The conjugate transpose, which `lsqr` and `partialSvd` need. */
  readonly applyAdjoint?: OperatorFunction<D>;
}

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
  /** Whether the user's code runs between products, and so could edit the indices. */
  readonly hasCallbacks?: boolean;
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
    return ofFunctions(given, partner);
  }
  const node = nodeOf(given, "A");
  checkPlace(node.location);
  const { dtype } = codecOf(resultDType(node) as FloatDType, FLOAT_DTYPES);
  if (node.sparse) {
    return ofSparse(
      canonicalCsr(node.sparse.store(node, dtype, temporaries), temporaries),
      context,
    );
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

/** The node's value with sorted rows and finite values: the operand's own storage, if it has that form. */
export function canonicalCsr(node: Node, temporaries: Temporaries): Storage {
  const given = storageOf(node, temporaries);
  const storage = given.format === "csr" && given.struct.canonical
    ? given
    : temporaries.keep(given.converted(CSR));
  if (isAllFinite(storage.valueView)) return storage;
  if (storage.location === "device") {
    throw failure("badValue", "Expected finite values, found NaN or infinity");
  }
  const { values } = storage.arrays;
  const slot = values.findIndex((value) => !Number.isFinite(value));
  const [row, column] = coordinatesAt(storage, Math.floor(slot / codecOf(storage.dtype).parts));
  throw failure(
    "badValue",
    `Expected finite values, found ${values[slot]} in row ${row}, column ${column}`,
  );
}

/** Checks the indices at the first use, when all the options have been read, or at each if callbacks run between. */
export function pointerSource(storage: Storage, hasCallbacks?: boolean): () => Deno.PointerObject {
  let isChecked = false;
  return () => {
    checkpoint();
    if (isChecked) return storage.liveStruct.pointer;
    const { pointer } = storage;
    isChecked = !hasCallbacks;
    storage.inspect(isChecked);
    return pointer;
  };
}

const dot = new Float64Array(2);

function ofSparse(storage: Storage, { hasCallbacks }: OperatorContext): Operator {
  const { rows, cols, dtype, location } = storage;
  const pointer = pointerSource(storage, hasCallbacks);
  return {
    rows,
    cols,
    dtype,
    location,
    node: CONTAINERS.csr(storage)[SPARSE_NODE](),
    apply: (y, x, adjoint) =>
      multiplySparse(y, pointer(), x, { transpose: adjoint, conjugate: adjoint }),
    applyAndDot(y, x) {
      check(native.lacuna_sparse_multiply_dot(y.pointer, pointer(), x.pointer, dot));
      return { re: dot[0], im: dot[1] };
    },
  };
}

function ofFunctions<D extends FloatDType>(map: LinearMap<D>, partner?: Strided): Operator {
  const [rows, cols] = checkShape(map.shape);
  const { dtype } = codecOf(map.dtype ?? (partner?.dtype ?? "f64") as FloatDType, FLOAT_DTYPES);
  const forward = checkCallback(map.apply ?? null, "apply").bind(map);
  const backward = checkCallback(map.applyAdjoint, "applyAdjoint")?.bind(map);
  return withDot({
    rows,
    cols,
    dtype,
    location: partner?.location,
    apply(y, x, adjoint) {
      if (!adjoint) return callFunction(forward, y, x);
      if (backward !== undefined) return callFunction(backward, y, x);
      throw failure(
        "badValue",
        "This method needs the adjoint too: pass { shape, apply, applyAdjoint }",
      );
    },
  });
}

/** The function gets maps, so it cannot resize the iteration's vectors. */
export function callFunction<D extends FloatDType>(
  call: OperatorFunction<D>,
  y: Strided,
  x: Strided,
): void {
  y.fill(0);
  const [input, out] = [x, y].map((view) => new Vector(view as Strided<D>));
  const result = call(input, out);
  if (result === undefined || result === out) return;
  const size = result instanceof Dense || result instanceof Expression
    ? result.rows * result.cols
    : (result as Partial<ArrayLike<number>>)?.length;
  if (size !== y.size) {
    throw failure(
      "shapeMismatch",
      `Expected the function to give a vector of ${y.size} elements, found ${
        size ?? describe(result)
      }`,
    );
  }
  new Vector(y).assign(result);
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
