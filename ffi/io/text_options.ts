// What the readers of text share.
import { checkChoice } from "../native/arguments.ts";
import { DecimalMarkCode, type ReadRemarksStruct } from "../native/bindings.ts";
import { NUMBERED_COLUMNS } from "./column_names.ts";
import type { ReadOptions } from "./input.ts";

/** The options of every reader of matrices and tensors. */
export interface TextOptions extends ReadOptions {
  /** The name of the array to read from an `.npz` file that has several. */
  readonly array?: string;
  /** The decimal mark. Once it is named, the other character may group thousands. */
  readonly decimal?: "." | ",";
  /** Hears of each thing that the reader assumed. The default is `console.warn`. */
  readonly onWarning?: (message: string) => void;
}

export function decimalCode(decimal: TextOptions["decimal"]): number {
  if (decimal === undefined) return DecimalMarkCode.detect;
  return checkChoice(decimal, [".", ","], "the decimal mark") === "."
    ? DecimalMarkCode.point
    : DecimalMarkCode.comma;
}

const REMARKS = {
  droppedRowNamesLine: "The header is one field short, so the row names are dropped",
  possibleRowNamesLine: "The first column has no name and counts the lines. " +
    "It is read as a mode; if it holds R's row names, save the table with row.names = FALSE",
  numberedColumnsLine:
    `${NUMBERED_COLUMNS}; if so, remove it, or set the base option (--base) to 1`,
  repeatedTitleLine: "This line repeats a title or the column names, and is skipped",
  unclearPointLine: "Every point stands before three digits, and is read as a decimal mark; " +
    'if it groups thousands, set the decimal option (--decimal) to ","',
} as const;

/** What a native reader of text has found suspicious. */
export function* warningsInRemarks(name: string, remarks: ReadRemarksStruct): Generator<string> {
  for (const [kind, message] of Object.entries(REMARKS)) {
    const line = remarks[kind as keyof typeof REMARKS];
    if (line > 0) yield `${name}:${line}: ${message}`;
  }
}

/** The warnings that any format may earn, around those of one format. */
export function* warningsAbout(
  name: string,
  { titleLine, titleCount = 0, duplicates }: {
    titleLine?: number;
    titleCount?: number;
    duplicates: number;
  },
  others: Iterable<string> = [],
): Generator<string> {
  if (titleCount > 0) {
    const lines = titleCount === 1 ? "a line" : `${titleCount} lines`;
    yield `${name}:${titleLine}: Skipped ${lines} of titles or column names above the data`;
  }
  yield* others;
  if (duplicates > 0) {
    yield `${name}: Summed ${duplicates} duplicate ${duplicates === 1 ? "entry" : "entries"}`;
  }
}
