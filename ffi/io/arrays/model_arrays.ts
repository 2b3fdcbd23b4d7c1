// Models as arrays: `weights` or `core`, `factor_0` and so on, and the labels.
import { KruskalTensor } from "../../decompose/kruskal_tensor.ts";
import { TuckerTensor } from "../../decompose/tucker_tensor.ts";
import { building } from "../../dense/building.ts";
import { Matrix } from "../../dense/matrix.ts";
import { checkChoice, unexpected } from "../../native/arguments.ts";
import { failure } from "../../native/errors.ts";
import type { RealDType } from "../../storage/dtype.ts";
import { DenseTensor } from "../../tensor/dense_tensor.ts";
import type { Labelling } from "../../tensor/labels.ts";
import { arrayOf, mapOf } from "./dense_arrays.ts";
import { labelsIn, storeLabels } from "./label_arrays.ts";
import { elementsOf, NamedArrays } from "./nd_array.ts";
import { kindIn, marked } from "./version.ts";

/** A model of either kind. */
export type AnyModel<D extends RealDType = RealDType> = KruskalTensor<D> | TuckerTensor<D>;

export const MODEL_KINDS: readonly string[] = ["kruskal", "tucker"];

export function arraysOfModel(model: AnyModel, labelling: Labelling = model): NamedArrays {
  const isCp = model instanceof KruskalTensor;
  if (!isCp && !(model instanceof TuckerTensor)) {
    throw unexpected("a KruskalTensor or a TuckerTensor", model);
  }
  const arrays = new NamedArrays([
    isCp ? ["weights", arrayOf(model.weights)] : ["core", arrayOf(model.core)],
  ]);
  model.factors.forEach((factor, mode) => arrays.set(`factor_${mode}`, arrayOf(factor)));
  return marked(storeLabels(arrays, labelling), isCp ? "kruskal" : "tucker");
}

/** Arrays without our marks serve too, so that a model from Python needs only these names. */
export function modelOf(arrays: NamedArrays, wanted?: RealDType): AnyModel {
  const kind = kindIn(arrays) ?? (arrays.has("core") ? "tucker" : "kruskal");
  checkChoice(kind, MODEL_KINDS, "the kind of model");
  const first = kind === "tucker" ? arrays.numbers("core") : arrays.numbers("weights", 1);
  const dtype = wanted ?? (first.dtype === "f32" ? "f32" : "f64");
  const order = Array.from(arrays.keys()).filter((name) => /^factor_\d+$/.test(name)).length;
  if (order === 0) throw failure("badValue", `Expected factor_0, found ${arrays.listing}`);
  const labelling = labelsIn(arrays, order);
  return building((keep) => {
    const factors = Array.from(
      { length: order },
      (_, mode) => keep(Matrix.from(mapOf(arrays.numbers(`factor_${mode}`, 2)), { dtype })),
    );
    if (kind === "kruskal") return new KruskalTensor(elementsOf(first), factors, labelling);
    using core = new DenseTensor(first.shape, elementsOf(first), { dtype });
    return new TuckerTensor(core, factors, labelling);
  });
}
