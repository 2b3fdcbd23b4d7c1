import { checkIndex, describe, unexpected } from "../native/arguments.ts";
import { failure } from "../native/errors.ts";

/** A whole dimension, in place of a {@linkcode Range}. */
export const ALL: unique symbol = Symbol("ALL");

/**
 * `[start, end]` with the end excluded, and perhaps a step. A negative bound counts from the end.
 * A bound outside the dimension is an error.
 */
export type Range = readonly [start: number, end: number, step?: number] | typeof ALL;

export interface Selection {
  readonly start: number;
  readonly count: number;
  readonly step: number;
}

export function select(range: Range, size: number, what: string): Selection {
  if (range === ALL) return { start: 0, count: size, step: 1 };
  if (!Array.isArray(range) || range.length < 2 || range.length > 3) {
    throw unexpected(`[start, end] or ALL for the ${what}`, range);
  }
  const [first, last, step = 1] = range;
  const isWhole = [first, last, step].every(Number.isSafeInteger);
  const [start, end] = isWhole
    ? [first, last].map((bound) => bound < 0 ? bound + size : bound + 0)
    : [];
  if (isWhole && 0 <= start && start <= end && end <= size && step >= 1) {
    const count = Math.ceil((end - start) / step);
    return { start, count, step: count > 1 ? step : 1 };
  }
  throw failure(
    "outOfRange",
    `Cannot take [${range.map(describe).join(", ")}] of ${size} ${what}: ` +
      `expected whole numbers with start ≤ end ≤ ${size}, and a step of 1 or more`,
  );
}

/** Some rows or columns, or the one with a given index. */
export function selectLines(
  lines: Range | number,
  size: number,
  what: "row" | "column",
): Selection {
  if (typeof lines !== "number") return select(lines, size, `${what}s`);
  return { start: checkIndex(lines, size, what), count: 1, step: 1 };
}
