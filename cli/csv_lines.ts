// A CSV file's records, found under the line that names the wanted columns.
import { decodeText } from "../ffi/io/decode.ts";
import type { OpenInput } from "../ffi/io/input.ts";
import { describe } from "../ffi/native/arguments.ts";
import { parseFailure } from "../ffi/native/errors.ts";
import { RecordSplitter, splitRecord } from "./csv_records.ts";
import { textOf } from "./csv_text.ts";

interface CsvOptions {
  /** Names, or without a header, numbers from 1. */
  readonly columns: readonly string[];
  readonly hasHeader: boolean;
  readonly onWarning: (message: string) => void;
}

interface Layout {
  readonly delimiter: string;
  /** Counted from 0. */
  readonly headerLine: number;
  readonly fields: readonly string[];
  readonly positions: readonly number[];
}

const DELIMITERS = [",", ";", "\t", "|", " "];
const MOST_TITLE_LINES = 50;
const HEAD_CHARACTERS = 2 ** 16;

/** Calls `take` with the wanted fields of each record. */
export async function readCsv(
  { name, chunks }: OpenInput,
  options: CsvOptions,
  take: (fields: string[], line: number, layout: Layout) => void,
): Promise<void> {
  await using text = textOf(name, decodeText(name, chunks), options.onWarning);
  let head = "";
  for (let step; head.length < HEAD_CHARACTERS && !(step = await text.next()).done;) {
    head += step.value;
  }
  const layout = findLayout(name, head, options);
  const { delimiter, headerLine, fields: { length }, positions } = layout;
  const titles = head.split(/\r\n|\n|\r/, headerLine);
  if (titles.some((line) => line.trim() !== "" && !/^(#|sep=)/.test(line.trim()))) {
    options.onWarning(`${name}:1: Skipped the lines above the column names`);
  }
  const warned = new Set<string>();
  const warnOnce = (line: number, message: string): void => {
    if (!warned.has(message)) options.onWarning(`${name}:${line}: ${message}`);
    warned.add(message);
  };
  let isHeader = options.hasHeader;
  const splitter = new RecordSplitter(name, delimiter, headerLine + 1, (found, line) => {
    if (found.every((field) => field === "")) return;
    if (isHeader) return void (isHeader = false);
    const record = delimiter === " " && found.length !== length ? found.filter(Boolean) : found;
    const fits = record.length >= length && record.findLastIndex(Boolean) < length;
    if (record[0].startsWith("#")) {
      if (!fits) return warnOnce(line, "Lines such as this one are skipped as comments");
      warnOnce(line, "This line starts with #, but has every column, so it is read as a record");
    }
    if (!fits) throw parseFailure(name, line, `Expected ${length} fields, found ${record.length}`);
    take(positions.map((at) => record[at]), line, layout);
  });
  // A title may have a quote that never closes, so the parser does not see it.
  splitter.add(head.replace(new RegExp(`^(?:[^\\r\\n]*(?:\\r\\n?|\\n)){${headerLine}}`), ""));
  for await (const piece of text) splitter.add(piece);
  splitter.end();
}

/** The first line and delimiter that give every wanted column. */
function findLayout(name: string, head: string, { columns, hasHeader }: CsvOptions): Layout {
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
