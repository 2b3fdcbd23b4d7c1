// What a decomposition of a labelled tensor found, by label.
import { componentCount, componentTable } from "../ffi/decompose/summary.ts";
import type { AnyModel } from "../ffi/io/arrays/model_arrays.ts";
import { formatTable } from "./terminal.ts";

const [MOST_PRINTED, MOST_LABELS] = [20, 5];

/** For JSON: `top[component][mode]` lists the largest entries. */
export function labelledSummary(model: AnyModel): object {
  if (model.labels === undefined) return {};
  const top = Array.from(
    { length: componentCount(model) },
    (_, component) =>
      model.factors.map(({ cols }, mode) =>
        component >= cols
          ? []
          : model.top(component, mode, MOST_LABELS).map((loading) =>
            typeof loading.label === "bigint" ? { ...loading, label: `${loading.label}` } : loading
          )
      ),
  );
  return { modeNames: model.modeNames, top };
}

/** Paragraphs to follow the table of results, each after a blank line. */
export function componentsText(model: AnyModel): string {
  if (model.labels === undefined) return "";
  const [heads, ...rows] = componentTable(model, MOST_PRINTED, MOST_LABELS);
  const oneLine = (text: string): string => text.replaceAll("\n", " ");
  const paragraphs = rows.map((row) => {
    const pairs = row.map((cell, at) => [`  ${oneLine(heads[at])}`, oneLine(cell)]);
    return `component ${row[0]}\n${formatTable(pairs.slice(1))}`;
  });
  const more = componentCount(model) - rows.length;
  if (more > 0) paragraphs.push(`--json and --out have the other ${more} components.`);
  return paragraphs.map((paragraph) => `\n\n${paragraph}`).join("");
}
