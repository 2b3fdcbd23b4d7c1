// Any container that takes several arrays.
import { Model } from "../../decompose/model.ts";
import { HicooMatrix } from "../../sparse/formats.ts";
import { Sparse } from "../../sparse/sparse.ts";
import type { SparseMatrix } from "../../sparse/sparse_matrix.ts";
import { SparseVector } from "../../sparse/sparse_vector.ts";
import type { FloatDType, RealDType } from "../../storage/dtype.ts";
import { Tensor } from "../../tensor/tensor.ts";
import { type AnyModel, arraysOfModel, MODEL_KINDS, modelOf } from "./model_arrays.ts";
import { type NamedArrays, numberArray } from "./nd_array.ts";
import { arraysOfSparse, sparseOf } from "./sparse_arrays.ts";
import { arraysOfTensor, tensorOf } from "./tensor_arrays.ts";
import { kindIn, marked } from "./version.ts";

/** A container that is stored as several arrays. */
export type Composite =
  | SparseMatrix<FloatDType>
  | SparseVector<FloatDType>
  | Tensor<RealDType>
  | AnyModel;

export function isComposite(value: unknown): value is Composite {
  return value instanceof Sparse || value instanceof Tensor || value instanceof Model;
}

export function arraysOf(value: Composite): NamedArrays {
  if (value instanceof Model) return arraysOfModel(value);
  if (value instanceof Tensor) return arraysOfTensor(value);
  const arrays = arraysOfSparse(value);
  if (value instanceof SparseVector) return marked(arrays, "sparse-vector");
  if (!(value instanceof HicooMatrix)) return arrays;
  return marked(arrays.set("block_sizes", numberArray([value.blockSize], "i64")), "hicoo-matrix");
}

export function compositeOf(arrays: NamedArrays): Composite {
  const kind = kindIn(arrays);
  if (MODEL_KINDS.includes(kind!)) return modelOf(arrays);
  if (kind === undefined && arrays.integers("shape").length <= 2) return sparseOf(arrays).container;
  if (kind !== "sparse-vector" && kind !== "hicoo-matrix") return tensorOf(arrays);
  using matrix = sparseOf(arrays).container;
  if (kind === "sparse-vector") return SparseVector.from(matrix);
  return matrix.toHicoo({ blockSize: arrays.integers("block_sizes")[0] });
}
