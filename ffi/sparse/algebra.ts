// Works out the sparse parts of an expression.
import { valueOf, writeNode } from "../dense/expression/evaluate.ts";
import { apply, type Node, operand, resultDType, transposed } from "../dense/expression/node.ts";
import type { SparseAlgebra, SparseOperand } from "../dense/expression/sparsity.ts";
import { building } from "../dense/building.ts";
import { checkOutput } from "../dense/matmul.ts";
import { Temporaries } from "../dense/temporaries.ts";
import { unexpected } from "../native/arguments.ts";
import { DTypeCode, MatrixDataStruct, OperationCode } from "../native/bindings.ts";
import { check } from "../native/errors.ts";
import { native } from "../native/library.ts";
import type { FloatDType } from "../storage/dtype.ts";
import { mapStruct } from "../storage/elements.ts";
import { sharedLocation } from "../storage/memory.ts";
import { multiplySparse } from "./product.ts";
import { COO, CSR, type Kind, Storage } from "./storage.ts";

/** The key of the method by which a container gives its storage, with all insertions merged. */
export const STORAGE: unique symbol = Symbol("sparse storage");
/** The key of the method by which a container takes new storage of its own kind and dtype. */
export const TAKE: unique symbol = Symbol("take storage");

/** @internal */
export interface Container<D extends FloatDType = FloatDType> extends SparseOperand<D> {
  [STORAGE](): Storage<D>;
  [TAKE](storage: Storage<D>): this;
}

/** The classes, which enter themselves here because they depend on this file. */
export const CONTAINERS = {} as Record<Kind["format"] | "vector", (storage: Storage) => Container>;

export function leafOf(container: Container, storage: Storage, isVector: boolean): Node {
  const { rows, cols, dtype, location } = storage;
  // A vector may become a column, which in CSR would need an offset for each row.
  const sparse: OwnAlgebra = { ...ALGEBRA, kind: isVector ? COO : storage };
  const counts = { nodes: 1, loads: 1, steps: 1 };
  return {
    kind: "sparse",
    container,
    isTransposed: false,
    sparse,
    rows,
    cols,
    dtype,
    location,
    isVector,
    isReal: false,
    ...counts,
  };
}

/** A node takes the algebra of its first sparse operand, and with it that operand's format. */
interface OwnAlgebra extends SparseAlgebra {
  readonly kind: Kind;
}

function kindIn(node: Node): Kind {
  return (node.sparse as OwnAlgebra).kind;
}

/** An operand's own storage, or else a temporary. */
export function storageOf(node: Node, temporaries: Temporaries): Storage {
  if (node.kind === "sparse" && !node.isTransposed) return (node.container as Container)[STORAGE]();
  return temporaries.keep(computed(node, kindIn(node)));
}

/** The value in new storage. */
export function computed<D extends FloatDType>(
  node: Node,
  kind: Kind,
  dtype: D = node.dtype as D,
): Storage<D> {
  using temporaries = new Temporaries();
  if (dtype !== node.dtype) return retyped(storageOf(node, temporaries), kind, dtype);
  if (node.kind === "sparse") {
    return (node.container as Container<D>)[STORAGE]().converted(kind, node.isTransposed);
  }
  const { inputs } = node as { inputs: readonly Node[] };
  if (inputs.length === 2 && inputs.every((input) => input.sparse)) {
    const [a, b] = inputs.map((input) => storageOf(input, temporaries));
    return Storage.build(
      kind,
      (out) =>
        node.kind === "apply"
          ? native.lacuna_sparse_combine(out, a.pointer, b.pointer, OperationCode[node.operation])
          : native.lacuna_sparse_product(out, a.pointer, b.pointer),
    );
  }
  // The pattern stays, so the operation runs on the values as on a dense vector.
  return building((keep) => {
    const result = keep(computed<D>(inputs.find((input) => input.sparse)!, kind));
    const values = result.valueView;
    const columns = inputs.map((input) => {
      if (input.sparse) return operand(values);
      if (input.kind === "constant") return input;
      const gathered = temporaries.matrix(dtype, result.nnz, 1);
      const { data, codec } = gathered;
      const dense = valueOf(input, dtype, temporaries);
      check(
        native.lacuna_sparse_gather(mapStruct(data, codec).pointer, result.pointer, dense.pointer),
      );
      return operand(gathered);
    });
    if (node.kind === "apply") writeNode(values, apply(node.operation, columns));
    return result;
  });
}

/** A canonical copy with its values converted. */
function retyped<D extends FloatDType>(source: Storage, kind: Kind, dtype: D): Storage<D> {
  using temporaries = new Temporaries();
  const values = temporaries.copyOf(source.valueView, dtype).memory;
  return new Storage({ ...source, dtype }, { ...source.memories, values }).converted(kind);
}

/** Runs a native function on the node's value. */
function withValue(node: Node, call: (value: Deno.PointerObject) => number): void {
  using temporaries = new Temporaries();
  check(call(storageOf(node, temporaries).pointer));
}

const ALGEBRA: SparseAlgebra = {
  evaluate(node, out) {
    const dtype = resultDType(node) as FloatDType;
    if (out === undefined) {
      const isRow = node.isVector && node.rows === 1;
      const storage = computed(node, isRow ? CSR : kindIn(node), dtype);
      return CONTAINERS[isRow ? "vector" : storage.format](storage);
    }
    if (typeof out !== "object" || out === null || !(STORAGE in out)) {
      throw unexpected("out to be a sparse or a dense container", out);
    }
    const container = out as Container;
    sharedLocation(container[STORAGE]().location, node.location);
    return container[TAKE](computed(node, checkOutput(container[STORAGE](), node), dtype));
  },

  store(node, dtype, temporaries) {
    const storage = dtype === node.dtype
      ? storageOf(node, temporaries)
      : temporaries.keep(computed(node, kindIn(node), dtype as FloatDType));
    return leafOf(CONTAINERS[storage.format](storage), storage, node.isVector);
  },

  write(target, node) {
    if (node.kind === "sparse" && node.isTransposed) {
      return this.write(target.transposed(), transposed(node));
    }
    withValue(node, (value) => native.lacuna_sparse_to_dense(target.pointer, value));
  },

  multiply(target, left, right, terms) {
    if (!left.sparse) {
      return this.multiply(target.transposed(), transposed(right), transposed(left), terms);
    }
    using temporaries = new Temporaries();
    const conjugate = left.kind === "apply" && left.operation === "conj";
    const plain = conjugate ? left.inputs[0] : left;
    const transpose = plain.kind === "sparse" && plain.isTransposed;
    const dense = valueOf(right, target.dtype, temporaries);
    const sparse = storageOf(transpose ? transposed(plain) : plain, temporaries);
    if (dense.cols === 1 && !transpose) sparse.inspect();
    multiplySparse(target, sparse.pointer, dense, {
      alpha: terms.alpha,
      beta: terms.beta,
      transpose,
      conjugate,
    });
  },

  reduce(out, node, fold) {
    withValue(
      node,
      (value) => native.lacuna_sparse_reduce(out.pointer, value, OperationCode[fold]),
    );
  },

  norms(out, node, power) {
    withValue(node, (value) => native.lacuna_sparse_norms(out.pointer, value, power));
  },

  locate(node, wanted) {
    using temporaries = new Temporaries();
    const found = temporaries.matrix("i64", wanted.rows, wanted.cols);
    const unsigned = Object.assign(found.describeIn(new MatrixDataStruct()), {
      dtype: DTypeCode.u64,
    });
    withValue(
      node,
      (value) => native.lacuna_sparse_locate(unsigned.pointer, value, wanted.pointer),
    );
    return new BigUint64Array(found.data);
  },
};
