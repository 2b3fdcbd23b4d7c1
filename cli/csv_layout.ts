// Finds a CSV file's delimiter, and the line that names the wanted columns.
import { describe } from "../ffi/native/arguments.ts";
import { parseFailure } from "../ffi/native/errors.ts";
import { splitRecord } from "./csv_records.ts";

export interface WantedColumns {
  /** Names, or without a header, numbers from 1. */
  readonly columns: readonly string[];
  readonly hasHeader: boolean;
}

export interface Layout {
  readonly delimiter: string;
  /** Counted from 0. */
  readonly headerLine: number;
  readonly fields: readonly string[];
  readonly positions: readonly number[];
}

const DELIMITERS = [",", ";", "\t", "|", " "];
const MOST_TITLE_LINES = 50;

/** The first line and delimiter that give every wanted column. */
export function findLayout(
  name: string,
  head: string,
  { columns, hasHeader }: WantedColumns,
): Layout {
  const lines = head.split(/\r\n|\n|\r/, MOST_TITLE_LINES);
  const candidates = lines.flatMap((line, headerLine) =>
    line.trim() === "" || !hasHeader && line.startsWith("#") ? [] : DELIMITERS.map((delimiter) => (
      { delimiter, headerLine, fields: fieldsOf(line, delimiter) }
    ))
  );
  // Spaces are the last choice, since labels have them too.
  const rank = ({ delimiter, fields }: (typeof candidates)[0]): number =>
    delimiter === " " ? Math.min(fields.length, 1.5) : fields.length;
  candidates.sort((a, b) => a.headerLine - b.headerLine || rank(b) - rank(a));
  if (candidates.length === 0) throw parseFailure(name, 0, "Expected records, found none");
  for (const candidate of hasHeader ? candidates : candidates.slice(0, 1)) {
    const { fields, headerLine } = candidate;
    const matches = columns.map((column) =>
      hasHeader ? placesOf(column, fields) : numbered(column, fields)
    );
    if (matches.some(({ length }) => length === 0)) continue;
    const repeated = columns.find((_, at) => matches[at].length > 1);
    if (repeated === undefined) return { ...candidate, positions: matches.flat() };
    throw parseFailure(name, headerLine + 1, `Two columns have the name ${describe(repeated)}`);
  }
  if (head.includes("\0")) throw parseFailure(name, 0, "Expected text, found binary data");
  const known = ({ fields }: (typeof candidates)[0]): string[] =>
    columns.filter((column) => placesOf(column, fields).length > 0);
  const best = candidates.reduce((a, b) => hasHeader && known(b).length > known(a).length ? b : a);
  const missing = columns.filter((column) => !known(best).includes(column)).map(describe).join(
    ", ",
  );
  throw parseFailure(
    name,
    best.headerLine + 1,
    hasHeader
      ? `Expected the columns ${missing}, found ${
        best.fields.slice(0, 30).map(describe).join(", ")
      }. ` +
        `If the file has no column names, give --no-header and numbers from 1`
      : `Expected column numbers from 1 to ${best.fields.length}, found ${columns.join(", ")}`,
  );
}

function fieldsOf(line: string, delimiter: string): string[] {
  const fields = splitRecord(line, delimiter) ?? [];
  if (delimiter === " ") return fields.filter(Boolean);
  return fields.slice(0, fields.findLastIndex(Boolean) + 1);
}

/** Letter case counts only where it settles a choice. */
function placesOf(column: string, fields: readonly string[]): number[] {
  const places = (matches: (field: string) => boolean): number[] =>
    fields.flatMap((field, at) =>
      matches(field.replace(/^#\s*/, "")) || matches(field) ? [at] : []
    );
  const exact = places((field) => field === column);
  return exact.length > 0 ? exact : places((field) => field.toLowerCase() === column.toLowerCase());
}

function numbered(column: string, fields: readonly string[]): number[] {
  return /^[1-9]\d*$/.test(column) && Number(column) <= fields.length ? [Number(column) - 1] : [];
}
