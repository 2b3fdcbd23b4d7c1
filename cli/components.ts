// What a decomposition of a labelled tensor found, by label.
import { componentCount, componentTable } from "../ffi/decompose/summary.ts";
import type { AnyModel } from "../ffi/io/arrays/model_arrays.ts";
import { formatTable, printLine } from "./terminal.ts";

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

export function printComponents(model: AnyModel): void {
  if (model.labels === undefined) return;
  const [heads, ...rows] = componentTable(model, MOST_PRINTED, MOST_LABELS);
  const oneLine = (text: string): string => text.replaceAll("\n", " ");
  for (const row of rows) {
    const pairs = row.map((cell, at) => [`  ${oneLine(heads[at])}`, oneLine(cell)]);
    printLine(`\ncomponent ${row[0]}\n${formatTable(pairs.slice(1))}`);
  }
  const more = componentCount(model) - rows.length;
  if (more > 0) printLine(`\n--json and --out have the other ${more} components.`);
}
