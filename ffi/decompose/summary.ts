// A model's components in words: the labels that weigh most in each.
import type { RealDType } from "../storage/dtype.ts";
import { formatScalar } from "../storage/inspect.ts";
import type { Table } from "../storage/notebook.ts";
import { modeNameOf } from "../tensor/labels.ts";
import type { Model } from "./model.ts";

type Weighted = Model<RealDType> & { readonly weights?: ArrayLike<number> };

/** The most columns that a factor has. */
export function componentCount(model: Model<RealDType>): number {
  return Math.max(...model.factors.map(({ cols }) => cols));
}

/** A row for each of the first components, and a column for each mode. */
export function componentTable(model: Weighted, mostComponents: number, mostLabels: number): Table {
  const { factors, weights } = model;
  const leaders = (component: number, mode: number): string =>
    component >= factors[mode].cols ? "" : model.top(component, mode, mostLabels)
      .filter(({ value }, _, [first]) => Math.abs(value) >= Math.abs(first.value) / 10 && value)
      .map(({ label, value }) => `${label} (${value.toFixed(2)})`).join(", ");
  const count = Math.min(mostComponents, componentCount(model));
  return [
    ["component", ...weights ? ["weight"] : [], ...factors.map((_, at) => modeNameOf(model, at))],
    ...Array.from({ length: count }, (_, component) => [
      String(component),
      ...weights ? [formatScalar(weights[component])] : [],
      ...factors.map((_, mode) => leaders(component, mode)),
    ]),
  ];
}
