import { formatTable } from "../cli/terminal.ts";

/** One comparison. A ratio above 1 is in Lacuna's favour. */
export interface Row {
  readonly work: string;
  readonly input: string;
  readonly peer: string;
  readonly unit: "ms" | "MB";
  /** NaN in a row that sums up others. */
  readonly ours: number;
  readonly theirs: number;
  readonly ratio: number;
  /** The least ratio that counts as met; null where there is none. */
  readonly bar: number | null;
}

export function median(samples: readonly number[]): number {
  const sorted = samples.toSorted((a, b) => a - b);
  return (sorted[sorted.length - 1 >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** Each sample is ours and theirs. */
export function rowOf(
  heading: Omit<Row, "ours" | "theirs" | "ratio">,
  samples: readonly number[][],
): Row {
  const [ours, theirs] = [0, 1].map((side) => median(samples.map((sample) => sample[side])));
  return { ...heading, ours, theirs, ratio: theirs / ours };
}

export function geometricMean(ratios: readonly number[]): number {
  return Math.exp(ratios.reduce((sum, ratio) => sum + Math.log(ratio), 0) / ratios.length);
}

export function isMet({ ratio, bar }: Row): boolean | null {
  return bar === null ? null : ratio >= bar;
}

function amount(value: number, unit: string): string {
  if (Number.isNaN(value)) return "";
  if (value < 1 && unit === "ms") return amount(1000 * value, "µs");
  return `${value.toFixed(value < 10 ? 2 : value < 100 ? 1 : 0)} ${unit}`;
}

export function formatRows(rows: readonly Row[]): string {
  return formatTable([
    ["work", "input", "peer", "Lacuna", "theirs", "ratio", "bar", ""],
    ...rows.map((row) => [
      row.work,
      row.input,
      row.peer,
      amount(row.ours, row.unit),
      amount(row.theirs, row.unit),
      Number.isNaN(row.ratio) ? "" : row.ratio.toFixed(2),
      row.bar?.toFixed(2) ?? "",
      row.bar === null ? "" : isMet(row) ? "met" : "MISSED",
    ]),
  ]);
}
