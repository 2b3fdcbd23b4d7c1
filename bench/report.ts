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

export function geometricMean(ratios: readonly number[]): number {
  return Math.exp(ratios.reduce((sum, ratio) => sum + Math.log(ratio), 0) / ratios.length);
}

export function isMet({ ratio, bar }: Row): boolean | null {
  return bar === null ? null : ratio >= bar;
}

export function formatRows(rows: readonly Row[]): string {
  const amount = (value: number, unit: string): string =>
    Number.isNaN(value) ? "" : `${value.toFixed(value < 10 ? 2 : value < 100 ? 1 : 0)} ${unit}`;
  return formatTable([
    ["work", "input", "peer", "Lacuna", "theirs", "ratio", "bar", ""],
    ...rows.map((row) => [
      row.work,
      row.input,
      row.peer,
      amount(row.ours, row.unit),
      amount(row.theirs, row.unit),
      row.ratio.toFixed(2),
      row.bar?.toFixed(2) ?? "",
      row.bar === null ? "" : isMet(row) ? "met" : "MISSED",
    ]),
  ]);
}
