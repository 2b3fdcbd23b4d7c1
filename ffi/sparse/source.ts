import { Dense, VIEW } from "../dense/dense.ts";
import { Expression, nodeOf } from "../dense/expression/expr.ts";
import { type Node, resultDType } from "../dense/expression/node.ts";
import { isSparseOperand } from "../dense/expression/sparsity.ts";
import type { DenseSource } from "../dense/source.ts";
import type { Strided } from "../dense/strided.ts";
import { Temporaries } from "../dense/temporaries.ts";
import { native } from "../native/library.ts";
import type { FloatDType } from "../storage/dtype.ts";
import { computed } from "./algebra.ts";
import { denseValues, floatDType } from "./entries.ts";
import { type Kind, Storage } from "./storage.ts";

/** What a sparse container can copy: a container of any format, an expression, or a list of rows. */
export type SparseSource = DenseSource;

/** A copy of `source` in new storage. `arrange` may turn it. A dense source's zeros are left out. */
export function copyOfSource<D extends FloatDType>(
  source: SparseSource,
  kind: Kind,
  dtype: D | undefined,
  arrange: <Turnable extends Node | Strided>(source: Turnable) => Turnable = (source) => source,
): Storage<D> {
  const node = source instanceof Expression || isSparseOperand(source)
    ? nodeOf(source, "the source")
    : undefined;
  if (node?.sparse) {
    return computed(arrange(node), kind, dtype ?? floatDType(resultDType(node)) as D);
  }
  using temporaries = new Temporaries();
  const isUsable = source instanceof Dense && source.dtype === (dtype ?? floatDType(source.dtype));
  const dense = arrange(isUsable ? source[VIEW]() : denseValues(source, dtype, temporaries));
  return Storage.build(kind, (out) => native.lacuna_sparse_from_dense(out, dense.pointer));
}
