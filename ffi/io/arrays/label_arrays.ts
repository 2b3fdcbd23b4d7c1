// Labels as arrays: `labels_0` and so on, and `mode_names`.
import { checkChoice, describe } from "../../native/arguments.ts";
import { failure } from "../../native/errors.ts";
import { listOf } from "../../native/headroom.ts";
import type { Label, Labelling } from "../../tensor/labels.ts";
import { type NamedArrays, numberArray, textArray } from "./nd_array.ts";
import { textsIn } from "./utf8_texts.ts";

const TYPES = ["string", "number", "bigint", "boolean"];

/** A mode of numbers or of strings is stored as such. Any other is text, with each label's type. */
export function storeLabels(arrays: NamedArrays, { labels, modeNames }: Labelling): NamedArrays {
  if (modeNames) arrays.set("mode_names", textArray(modeNames.map(String)));
  labels?.forEach((list, mode) => {
    if (list.every((label) => typeof label === "number")) {
      return arrays.set(`labels_${mode}`, numberArray(list, "f64"));
    }
    arrays.set(`labels_${mode}`, textArray(list.map(String)));
    if (list.every((label) => typeof label === "string")) return;
    const types = list.map((label) => checkChoice(typeof label, TYPES, "a label's type"));
    arrays.set(`label_types_${mode}`, textArray(types));
  });
  return arrays;
}

export function labelsIn(arrays: NamedArrays, order: number): Labelling {
  return {
    modeNames: textsIn(arrays, "mode_names"),
    labels: arrays.has("labels_0") || arrays.has("labels_0_utf8")
      ? Array.from({ length: order }, (_, mode) => labelsOfMode(arrays, mode))
      : undefined,
  };
}

function labelsOfMode(arrays: NamedArrays, mode: number): readonly Label[] {
  const name = `labels_${mode}`;
  if (!arrays.has(`${name}_utf8`) && arrays.array(name).dtype !== "text") {
    return listOf<Label>(arrays.numbers(name, 1).data);
  }
  const [texts, types] = [textsIn(arrays, name)!, textsIn(arrays, `label_types_${mode}`)];
  if (types === undefined) return texts;
  return texts.map((text, at) => {
    const type = checkChoice(types[at], TYPES, "a label's type");
    if (type === "string") return text;
    const label = type === "number"
      ? Number(text)
      : type === "boolean"
      ? text === "true"
      : /^-?\d+$/.test(text) && BigInt(text);
    if (typeof label === type && String(label) === text) return label;
    throw failure("badValue", `Expected a ${type} as a label, found ${describe(text)}`);
  });
}
