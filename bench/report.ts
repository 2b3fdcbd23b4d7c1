import { formatTable, printLine } from "../cli/terminal.ts";
import { messageOf } from "../ffi/native/error_classes.ts";
import type { Cost } from "./costs.ts";
import { INPUT_NAMES } from "./inputs/cache.ts";
import { type Peaks, type Share, shareOf } from "./peaks/measure.ts";
import type { Target } from "./targets.ts";

/** One comparison. A ratio above 1 is in Lacuna's favour. */
export interface Row extends Target {
  readonly work: string;
  readonly input: string;
  readonly peer: string;
  readonly unit: "ms" | "MB" | "ns" | "B";
  /** NaN in a row that sums up others. */
  readonly ours: number;
  /** NaN there too, and where no peer ran. */
  readonly theirs: number;
  readonly ratio: number;
  readonly cost?: Cost;
}

export interface JudgedRow extends Row {
  /** Null without a bar or a peer. */
  readonly met: boolean | null;
  readonly share?: Share;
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

/** A peer may be absent, or unable to take a user's own file. Then our side is timed `alone`. */
export async function besideOrAlone(
  input: string,
  beside: (() => Row[] | Promise<Row[]>) | undefined,
  alone: () => Row[] | Promise<Row[]>,
): Promise<Row[]> {
  try {
    if (beside !== undefined) return await beside();
  } catch (error) {
    if (INPUT_NAMES.includes(input)) throw error;
    printLine(`A peer is left out on ${input}: ${messageOf(error).trim().slice(0, 300)}`);
  }
  return (await alone()).map((row) => ({ ...row, peer: "", bar: null, goal: undefined }));
}

export function geometricMean(ratios: readonly number[]): number {
  return Math.exp(ratios.reduce((sum, ratio) => sum + Math.log(ratio), 0) / ratios.length);
}

export function judge(row: Row, peaks: Peaks): JudgedRow {
  const { ratio, bar, cost, ours } = row;
  const met = bar === null || Number.isNaN(ratio) ? null : ratio >= bar;
  return { ...row, met, share: cost && shareOf(cost, ours / 1000, peaks) };
}

function percent(fraction: number): string {
  return `${(100 * fraction).toFixed(fraction < 0.01 ? 1 : 0)}%`;
}

function amount(value: number, unit: string): string {
  if (Number.isNaN(value)) return "";
  if (value < 1 && unit === "ms") return amount(1000 * value, "µs");
  return `${value.toFixed(value < 10 ? 2 : value < 100 ? 1 : 0)} ${unit}`;
}

export function formatRows(rows: readonly JudgedRow[]): string {
  return formatTable([
    ["work", "input", "peer", "Lacuna", "theirs", "ratio", "bar", "goal", "share of peak", ""],
    ...rows.map((row) => [
      row.work,
      row.input,
      row.peer,
      amount(row.ours, row.unit),
      amount(row.theirs, row.unit),
      Number.isNaN(row.ratio) ? "" : row.ratio.toFixed(2),
      row.bar?.toFixed(2) ?? "",
      [row.goal?.toFixed(2), row.goalShare && percent(row.goalShare)].filter(Boolean).join(", "),
      row.share ? `${percent(row.share.fraction)} ${row.share.of}` : "",
      row.met === null ? "" : row.met ? "met" : "MISSED",
    ]),
  ]);
}
