// Tensors as JSON.
import { codecOf, type RealDType, type TypedArrayOf } from "../storage/dtype.ts";
import { INDEX_DTYPE } from "../storage/index_dtype.ts";
import { type JsonElement, jsonOfElements } from "../storage/json.ts";
import { type JsonLabel, jsonOfLabel } from "./json_labels.ts";
import type { Labelling } from "./labels.ts";
import { OWN_INDICES } from "./parts.ts";
import type { Tensor } from "./tensor.ts";

/** What every tensor and model has in JSON. */
export interface ShapeJson {
  /** The size of each mode. */
  readonly shape: number[];
  /** The type of the values. */
  readonly dtype: RealDType;
  /** For each mode, the label of each index. */
  readonly labels?: JsonLabel[][];
  /** The name of each mode. */
  readonly modeNames?: string[];
}

/** A dense tensor in JSON. `new DenseTensor(json.shape, json.values, json)` takes it back. */
export interface DenseTensorJson extends ShapeJson {
  /** Every cell, with the last mode varying fastest. */
  readonly values: JsonElement[];
}

/** A sparse tensor of any format in JSON. `SparseTensor.from(json.shape, json)` takes it back. */
export interface TensorJson extends ShapeJson {
  /** For each mode, the index of each entry. */
  readonly indices: number[][];
  /** The value of each entry. */
  readonly values: JsonElement[];
}

interface Shaped extends Labelling {
  readonly shape: readonly number[];
  readonly dtype: RealDType;
}

export function jsonOfShape({ shape, dtype, labels, modeNames }: Shaped): ShapeJson {
  return {
    shape: [...shape],
    dtype,
    ...labels && { labels: labels.map((list) => list.map(jsonOfLabel)) },
    ...modeNames && { modeNames: [...modeNames] },
  };
}

export function jsonOfValues(values: TypedArrayOf<RealDType>, dtype: RealDType): JsonElement[] {
  return jsonOfElements(codecOf(dtype).list(values, values.length));
}

export function jsonOfDenseTensor(
  tensor: Shaped & { readonly values: TypedArrayOf<RealDType> },
): DenseTensorJson {
  return { ...jsonOfShape(tensor), values: jsonOfValues(tensor.values, tensor.dtype) };
}

/** The entries in order, from either location. */
export function jsonOfTensor(tensor: Tensor<RealDType>): TensorJson {
  using copy = tensor.location === "host" ? undefined : tensor.to("host");
  using entries = (copy ?? tensor).toCoo();
  const indices = entries[OWN_INDICES]().map((list) =>
    codecOf(INDEX_DTYPE).list(list, entries.nnz).map(Number)
  );
  return { ...jsonOfShape(tensor), indices, values: jsonOfValues(entries.values, tensor.dtype) };
}
