// What looks wrong in a table of records that can still be read: one label typed in two ways, dates
// out of order, and rows of totals.
import { describe } from "../native/arguments.ts";
import { AlignedArray } from "../storage/aligned_array.ts";
import { timeOf } from "./label_dates.ts";
import type { Label } from "./labels.ts";
import type { Tabulation } from "./records.ts";

const TOTAL_WORDS = "(grand |sub-? ?)?totals?|sum|all|overall|totale|totaal|summe|gesamt|" +
  "insgesamt|suma|somme|итого|всего|合计|总计|合計|합계";
/** As in `Total`, `Grand total:` and a pivot table's `Oslo Total`. */
const TOTAL = new RegExp(`^(${TOTAL_WORDS}):?$| total$|^total `, "i");
/** Totals are often rounded. */
const TOTAL_TOLERANCE = 0.002;

export function* warningsAboutRecords(table: Tabulation, hasValues: boolean): Generator<string> {
  for (const [mode, labels] of table.labels.entries()) {
    const doubt = doubtAbout(labels, describe(table.modeNames[mode]));
    if (doubt !== undefined) yield doubt;
  }
  const total = totalIn(table, hasValues);
  if (total === undefined) return;
  const name = table.labels.map((labels, mode) =>
    describe(labels[table.indices[mode].data[total]])
  );
  yield `The record ${name.join(", ")} looks like a total of the others, but is read as data; ` +
    `if it is a total, remove it`;
}

function doubtAbout(labels: readonly Label[], mode: string): string | undefined {
  if (labels.every((label) => typeof label === "number")) return undefined;
  const alike = pairWithOneKey(labels, plainSpelling)?.map(describe);
  if (alike) return `${alike.join(" and ")} are different labels of ${mode}`;
  const [dayFirst, monthFirst] = [true, false].map((isDayFirst) => (label: Label): number =>
    typeof label === "string" ? timeOf(label, isDayFirst) : NaN
  );
  const isDate = (label: Label): boolean => !Number.isNaN(dayFirst(label) || monthFirst(label));
  if (!labels.some(isDate)) return undefined;
  const remedy = "write every date as in 2024-01-31";
  for (const [time, otherwise] of [[dayFirst, monthFirst], [monthFirst, dayFirst]]) {
    const keyOf = (label: Label): string => `${time(label) || otherwise(label) || `text ${label}`}`;
    const same = pairWithOneKey(labels, keyOf)?.map(describe).join(" and ");
    if (same) return `${same} look like one date, but are different labels of ${mode}; ${remedy}`;
  }
  const ascend = (time: (label: Label) => number): boolean =>
    labels.every((label, at) => at === 0 || time(labels[at - 1]) < time(label));
  if (!labels.every(isDate) || ascend(dayFirst) || ascend(monthFirst)) return undefined;
  return `The dates of ${mode} are sorted as text, which is not their order in time; ${remedy}`;
}

function plainSpelling(label: Label): string {
  if (typeof label !== "string" || /^\w*$/.test(label)) return `${label}`.toLowerCase();
  return label.normalize("NFKC").toLowerCase().replace(/[\s\0]+/g, " ").trim().replace(/\.0*$/, "");
}

/** It sorts hashes of the keys, because a `Map` of the keys would double the labels' memory. */
function pairWithOneKey(
  labels: readonly Label[],
  keyOf: (label: Label) => string,
): [Label, Label] | undefined {
  using hashes = new AlignedArray(labels.length);
  const { data } = hashes;
  labels.forEach((label, at) => data[at] = hashOf(keyOf(label)));
  const sorted = data.toSorted();
  for (let at = 1; at < sorted.length; at++) {
    if (sorted[at] !== sorted[at - 1]) continue;
    const first = data.indexOf(sorted[at]);
    const [one, other] = [labels[first], labels[data.indexOf(sorted[at], first + 1)]];
    if (keyOf(one) === keyOf(other)) return [one, other];
  }
  return undefined;
}

/** 53 bits, from two multiplicative hashes. */
function hashOf(text: string): number {
  let [low, high] = [1, 2];
  for (let at = 0; at < text.length; at++) {
    low = Math.imul(low ^ text.charCodeAt(at), 0x01000193);
    high = Math.imul(high ^ high >>> 15 ^ text.charCodeAt(at), 0x9e3779b1);
  }
  return (high >>> 11) * 2 ** 32 + (low >>> 0);
}

/** The position of a record that seems to sum others. */
function totalIn(table: Tabulation, hasValues: boolean): number | undefined {
  const [values, indices] = [table.values.data, table.indices.map(({ data }) => data)];
  const last = values.length - 1;
  if (last < 2) return undefined;
  const labelOf = (record: number, mode: number): Label =>
    table.labels[mode][indices[mode][record]];
  const lastLabels = indices.map((_, mode) => labelOf(last, mode));
  const isNew = indices.map((list) => list.indexOf(list[last]) === last);
  const namedModes = lastLabels.filter((label, mode) => isNew[mode] && isTotal(label)).length;
  if (namedModes >= (hasValues ? 2 : 1)) return last;
  if (!hasValues) return undefined;

  // Without a known word, 1, 2 and 3 would be a total. So it takes one new label in every mode, or
  // more records than add up by chance.
  const isUniform = indices.length > 1 && lastLabels.every((label) => label === lastLabels[0]);
  const mayBeTotal = isNew.some((is, mode) => is && typeof lastLabels[mode] === "string") &&
    (isUniform || last >= 5);
  const sumAbove = mayBeTotal ? values.subarray(0, last).reduce((sum, x) => sum + x) : NaN;
  if (Math.abs(values[last] / sumAbove - 1) < 1e-9) return last;

  // Margins and subtotals each add the sum of the data once more.
  const namesTotal = table.labels.map((labels) => Uint8Array.from(labels, (x) => +isTotal(x)));
  if (!namesTotal.some((flags) => flags.includes(1))) return undefined;
  let [data, totals, found] = [0, 0, 0];
  values.forEach((value, record) => {
    const isNamed = indices.some((list, mode) => namesTotal[mode][list[record]] === 1);
    if (isNamed) [totals, found] = [totals + value, record];
    else data += value;
  });
  const copies = Math.round(totals / data);
  const addsUp = Math.abs(totals / data - copies) <= TOTAL_TOLERANCE * copies;
  return copies >= 1 && copies < 2 ** indices.length && addsUp ? found : undefined;
}

export function isTotal(label: Label): boolean {
  return typeof label === "string" && TOTAL.test(label);
}
