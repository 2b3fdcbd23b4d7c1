// Models as JSON, and their parts from it.
import { Matrix } from "../dense/matrix.ts";
import { checkList } from "../native/arguments.ts";
import type { RealDType, TypedArrayOf } from "../storage/dtype.ts";
import type { JsonElement } from "../storage/json.ts";
import { DenseTensor } from "../tensor/dense_tensor.ts";
import {
  type DenseTensorJson,
  jsonOfDenseTensor,
  jsonOfShape,
  jsonOfValues,
  type ShapeJson,
} from "../tensor/json.ts";
import type { Labelling } from "../tensor/labels.ts";

/** A CP model in JSON. `KruskalTensor.from(json.weights, json.factors, json)` takes it back. */
export interface KruskalJson extends ShapeJson {
  /** The weight of each component. */
  readonly weights: JsonElement[];
  /** For each mode, a list of rows. */
  readonly factors: JsonElement[][][];
}

/** A Tucker model in JSON. `TuckerTensor.from(json.core, json.factors, json)` takes it back. */
export interface TuckerJson extends ShapeJson {
  /** The core. */
  readonly core: DenseTensorJson;
  /** For each mode, a list of rows. */
  readonly factors: JsonElement[][][];
}

interface Factored extends Labelling {
  readonly shape: readonly number[];
  readonly dtype: RealDType;
  readonly factors: readonly Matrix<RealDType>[];
}

export function jsonOfKruskal(
  model: Factored & { readonly weights: TypedArrayOf<RealDType> },
): KruskalJson {
  return {
    ...jsonOfShape(model),
    weights: jsonOfValues(model.weights, model.dtype),
    factors: model.factors.map((factor) => factor.toJSON()),
  };
}

export function jsonOfTucker(
  model: Factored & { readonly core: DenseTensor<RealDType> },
): TuckerJson {
  return {
    ...jsonOfShape(model),
    core: jsonOfDenseTensor(model.core),
    factors: model.factors.map((factor) => factor.toJSON()),
  };
}

/** The factors, with each list of rows made a matrix in the dtype that `json` names. */
export function factorsInJson<D extends RealDType>(
  factors: Iterable<Matrix<D>>,
  json: Labelling,
): Matrix<D>[] {
  const dtype = (json as { dtype?: D } | null)?.dtype;
  return checkList(factors, "factors").map((factor) =>
    Array.isArray(factor) ? Matrix.from<number[], D>(factor as number[][], { dtype }) : factor
  );
}

/** The core, made a tensor if it is in the form of JSON. */
export function coreInJson<D extends RealDType>(core: DenseTensor<D>): DenseTensor<D> {
  return Array.isArray(core?.values) ? new DenseTensor(core.shape, core.values, core) : core;
}
