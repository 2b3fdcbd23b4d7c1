// A CSV file's records, found under the line that names the wanted columns.
import { areNumberedColumns, NUMBERED_COLUMNS } from "../ffi/io/column_names.ts";
import { decodeText } from "../ffi/io/decode.ts";
import type { OpenInput } from "../ffi/io/input.ts";
import { describe } from "../ffi/native/arguments.ts";
import { parseFailure } from "../ffi/native/errors.ts";
import { DECIMAL } from "../ffi/tensor/numerals.ts";
import { findLayout, type Layout, type WantedColumns } from "./csv_layout.ts";
import { RecordSplitter } from "./csv_records.ts";
import { textOf } from "./csv_text.ts";

interface CsvOptions extends WantedColumns {
  /** The last wanted column holds numbers. */
  readonly hasValues: boolean;
  readonly onWarning: (message: string) => void;
}

export interface CsvRecord {
  /** Those of the wanted columns. */
  readonly fields: string[];
  readonly line: number;
  readonly delimiter: string;
  /** How many columns the file has. */
  readonly width: number;
  /** The line is the same as the header, yet it could be a record. */
  readonly repeatsHeader: boolean;
}

const HEAD_CHARACTERS = 2 ** 16;

/** Calls `take` with each record. */
export async function readCsv(
  { name, chunks }: OpenInput,
  options: CsvOptions,
  take: (record: CsvRecord) => void,
): Promise<void> {
  await using text = textOf(name, decodeText(name, chunks), options.onWarning);
  let head = "";
  for (let step; head.length < HEAD_CHARACTERS && !(step = await text.next()).done;) {
    head += step.value;
  }
  const layout = findLayout(name, head, options);
  const { delimiter, headerLine } = layout;
  const lines = head.split(/\r\n|\n|\r/, headerLine + 1);
  if (lines.slice(0, -1).some((line) => line.trim() !== "" && !/^(#|sep=)/.test(line.trim()))) {
    options.onWarning(`${name}:1: Skipped the lines above the column names`);
  }
  const table = new Table(name, { ...layout, hasQuotedNames: lines.at(-1)![0] === '"' }, options);
  const splitter = new RecordSplitter(name, delimiter, headerLine + 1, (fields, line) => {
    const record = table.recordIn(fields, line);
    if (record !== undefined) take(record);
  });
  // A title may have a quote that never closes, so the parser does not see it.
  splitter.add(head.replace(new RegExp(`^(?:[^\\r\\n]*(?:\\r\\n?|\\n)){${headerLine}}`), ""));
  for await (const piece of text) splitter.add(piece);
  splitter.end();
}

/** Tells records from headers and comments, and picks their wanted fields. */
class Table {
  readonly #warned = new Set<string>();
  /** In lower case. A second file that is joined to the first may change their order. */
  #names: readonly string[];
  #positions: readonly number[];
  #awaitsHeader: boolean;
  /** Undefined until the first record. */
  #hasRowNames: boolean | undefined;
  #lastRowName: string | undefined;

  constructor(
    readonly file: string,
    readonly layout: Layout & { readonly hasQuotedNames: boolean },
    readonly options: CsvOptions,
  ) {
    this.#names = layout.fields.map((name) => name.toLowerCase());
    this.#positions = layout.positions;
    this.#awaitsHeader = options.hasHeader;
  }

  recordIn(found: string[], line: number): CsvRecord | undefined {
    if (found.every((field) => field === "")) return undefined;
    const { delimiter, fields: { length: width } } = this.layout;
    if (this.#awaitsHeader) {
      // A header that ends in a delimiter lacks its last name, and not its first.
      if (delimiter !== " " && found.length > width) this.#hasRowNames = false;
      return void (this.#awaitsHeader = false);
    }
    const isPadded = delimiter === " " && found.length !== width + Number(!!this.#hasRowNames);
    const all = isPadded ? found.filter(Boolean) : found;
    const names = this.#namesIn(all);
    const repeatsHeader = names?.every((name, at) => name === this.#names[at]) ?? false;
    if (names !== undefined && this.options.hasValues && !names.some((x) => DECIMAL.test(x))) {
      this.#positions = this.#positions.map((at) => names.indexOf(this.#names[at]));
      this.#names = names;
      return this.#warnOnce(line, "This line repeats the column names, and is skipped");
    }
    if (names !== undefined && !repeatsHeader && !DECIMAL.test(names[0])) {
      this.#warnOnce(line, "This line has the column names in another order, but is read as data");
    }
    const isComment = all[0].startsWith("#");
    const fields = names !== undefined || isComment && !this.#hasRowNames
      ? all
      : this.#withoutRowName(all, line);
    const fits = fields.length >= width && fields.findLastIndex(Boolean) < width;
    if (isComment && !repeatsHeader) {
      if (!fits) return this.#warnOnce(line, "Lines such as this one are skipped as comments");
      const message = "This line starts with #, but has every column, so it is read as a record";
      this.#warnOnce(line, message);
    }
    if (!fits) {
      const what = this.#hasRowNames ? "fields after the row's name" : "fields";
      const found = `${fields.length} in ${describe(all.join(delimiter))}`;
      throw parseFailure(this.file, line, `Expected ${width} ${what}, found ${found}`);
    }
    const wanted = this.#positions.map((at) => fields[at]);
    return { fields: wanted, line, delimiter, width, repeatsHeader };
  }

  /** The fields in lower case, if they are the columns' names in any order. */
  #namesIn(fields: readonly string[]): string[] | undefined {
    if (!this.options.hasHeader || !this.#names.includes(fields[0].toLowerCase())) return undefined;
    const names = fields.slice(0, fields.findLastIndex(Boolean) + 1).map((x) => x.toLowerCase());
    return names.toSorted().join("\n") === this.#names.toSorted().join("\n") ? names : undefined;
  }

  /** R's `write.table` starts each record with a name of its own, and has no header for that column. */
  #withoutRowName(fields: string[], line: number): string[] {
    const { hasQuotedNames, fields: { length: width } } = this.layout;
    if (this.#hasRowNames === undefined) {
      this.#hasRowNames = this.options.hasHeader && fields.findLastIndex(Boolean) === width &&
        (hasQuotedNames || /^\d+$/.test(fields[0]));
      if (this.#hasRowNames) {
        this.#warnOnce(line, "The header is one field short, so the row names are dropped");
      } else if (!this.options.hasHeader && areNumberedColumns(fields)) {
        this.#warnOnce(
          line,
          `${NUMBERED_COLUMNS}; if so, drop --no-header and take 0, 1, … as the names`,
        );
      }
    }
    if (!this.#hasRowNames) return fields;
    if (fields[0] === this.#lastRowName) {
      const reason = `Expected ${width} fields, found ${fields.length}; the first is no row name`;
      throw parseFailure(this.file, line, `${reason}, since the record above has it too`);
    }
    this.#lastRowName = fields[0];
    return fields.slice(1);
  }

  #warnOnce(line: number, message: string): undefined {
    if (!this.#warned.has(message)) this.options.onWarning(`${this.file}:${line}: ${message}`);
    this.#warned.add(message);
  }
}
