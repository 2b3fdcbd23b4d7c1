import { StaleError } from "../native/error_classes.ts";
import type { Scalar } from "./dtype.ts";

const EDGE_ITEMS = 4;

/** The positions to print: all of a few, or both ends of many with null for the gap. */
export function shownPositions(count: number): (number | null)[] {
  if (count <= 3 * EDGE_ITEMS) return Array.from({ length: count }, (_, at) => at);
  const head = shownPositions(EDGE_ITEMS) as number[];
  return [...head, null, ...head.map((at) => count - EDGE_ITEMS + at)];
}

export function formatScalar(value: Scalar): string {
  if (typeof value === "object") {
    return `${formatScalar(value.re)}${value.im < 0 ? "" : "+"}${formatScalar(value.im)}i`;
  }
  if (typeof value === "bigint" || Number.isSafeInteger(value)) return String(value);
  return String(Number(value.toPrecision(6)));
}

export function formatList(count: number, read: (at: number) => Scalar): string {
  const texts = shownPositions(count).map((at) => at === null ? "…" : formatScalar(read(at)));
  return `[${texts.join(", ")}]`;
}

/** Coordinates and then a value, or the mark of a gap. */
export function formatEntry(cells: readonly string[]): string {
  return `  ${cells.length > 1 ? `(${cells.slice(0, -1).join(", ")}) ` : ""}${cells.at(-1)}`;
}

export function shownCells(
  rows: number,
  cols: number,
  read: (row: number, column: number) => Scalar,
): string[][] {
  return shownPositions(rows).map((row) =>
    shownPositions(cols).map((column) =>
      row === null ? "⋮" : column === null ? "…" : formatScalar(read(row, column))
    )
  );
}

/** A line break and the aligned elements, for each row. */
export function formatGrid(
  rows: number,
  cols: number,
  read: (row: number, column: number) => Scalar,
): string {
  if (cols === 0) return "";
  const cells = shownCells(rows, cols, read);
  const width = Math.max(...cells.flat().map((cell) => cell.length));
  return cells.map((row) => `\n${row.map((cell) => cell.padStart(width + 2)).join("")}`).join("");
}

export function formatShape(shape: readonly number[]): string {
  return shape.join("×");
}

/** Printing never throws, even when the container can no longer be used. */
export function inspectLive(name: string, describe: () => string): string {
  try {
    return `${name} ${describe()}`;
  } catch (error) {
    if (error instanceof StaleError) return `${name} (stale)`;
    throw error;
  }
}
