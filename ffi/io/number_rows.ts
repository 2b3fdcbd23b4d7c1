// A dense matrix as text, with a row of numbers on each line.
import { Matrix } from "../dense/matrix.ts";
import { describe } from "../native/arguments.ts";
import { parseFailure } from "../native/errors.ts";
import { AlignedArray } from "../storage/aligned_array.ts";
import type { RealDType } from "../storage/dtype.ts";
import { withoutGroupMarks } from "../tensor/numerals.ts";
import { isTotal } from "../tensor/record_warnings.ts";
import { areNumberedColumns, NUMBERED_COLUMNS } from "./column_names.ts";
import { decodeText } from "./decode.ts";
import { type Input, openInput } from "./input.ts";
import { NumberReader } from "./number_reader.ts";

/** Not a cell that a spreadsheet could not compute. */
const COMMENT = /(%|#(?!N\/A|DIV\/0!|VALUE!|REF!|NAME\?|NUM!|NULL!))[^]*/;
/** A word, and not one that stands for a number or for the lack of one. */
const NAME = /^(?!(nan?|inf|infinity|null|none)$)\p{L}/iu;
const LONGEST_LINE = 2 ** 20;
const MOST_TITLE_LINES = 8;

interface RowOptions {
  /** Is asked once for each row. */
  readonly keepsNextRow?: () => boolean;
  readonly onWarning?: (message: string) => void;
}

/** Spaces, tabs, semicolons or commas split the numbers, which are finite. `#` and `%` start comments. */
export async function readNumberRows<D extends RealDType>(
  input: Input,
  dtype: D,
  { keepsNextRow = () => true, onWarning = console.warn }: RowOptions = {},
): Promise<Matrix<D>> {
  const { name, chunks } = await openInput(input);
  using numbers = new AlignedArray(0, { dtype });
  const reader = new NumberReader(name, {
    remedy: "save the file with decimal points, and spaces between the numbers",
    onWarning,
  });
  const table = new RowFinder((line, message) => onWarning(`${name}:${line}: ${message}`));
  let [line, cols] = [0, 0];
  for await (const lines of linesOf(name, decodeText(name, chunks))) {
    for (const text of lines) {
      const row = withQuotedCommasKept(text.replace(COMMENT, ""));
      const delimiter = /[;\t]/.test(row.trim()) ? "\t" : ",";
      const fields = table.numbersIn(fieldsOf(row, delimiter === "\t"), ++line);
      if (fields.length === 0) continue;
      if (fields.includes("")) throw parseFailure(name, line, "A field is empty");
      for (const field of keepsNextRow() ? fields : []) {
        const value = reader.read(field, line, delimiter);
        if (dtype === "f32" && !Number.isFinite(Math.fround(value))) {
          const reason = `Expected a finite number of f32, found ${describe(field)}`;
          throw parseFailure(name, line, reason);
        }
        numbers.push(value);
      }
      if (fields.length === (cols ||= fields.length)) continue;
      throw parseFailure(name, line, `Expected ${cols} numbers, as above, found ${fields.length}`);
    }
  }
  reader.finish();
  if (cols === 0) throw parseFailure(name, 0, "Expected rows of numbers, found none");
  return Matrix.from(Matrix.map(numbers.data, { rows: numbers.size / cols, cols }), { dtype });
}

/** Leaves out titles and column names, and the row names that R and pandas write. */
class RowFinder {
  readonly #titles: string[][] = [];
  /** Undefined until the first row. */
  #hasRowNames: boolean | undefined;

  constructor(readonly warn: (line: number, message: string) => void) {}

  numbersIn(fields: string[], line: number): string[] {
    if (fields.length === 0) return fields;
    if (this.#hasRowNames === undefined) {
      if (this.#titles.length < MOST_TITLE_LINES && isTitle(fields)) {
        if (this.#titles.push(fields) === 1) this.warn(line, "Skipped the titles or column names");
        return [];
      }
      this.#hasRowNames = startsWithRowName(fields, this.#titles.at(-1));
      if (this.#hasRowNames) this.warn(line, "Dropped the first column, which names the rows");
      else if (areNumberedColumns(fields)) this.warn(line, `${NUMBERED_COLUMNS}; if so, remove it`);
    } else if (this.#titles.some((title) => title.join() === fields.join())) {
      this.warn(line, "Skipped a repeat of the titles or column names");
      return [];
    }
    if (!this.#hasRowNames) return fields;
    if (isTotal(fields[0])) this.warn(line, "This row looks like a total, but is read as data");
    return fields.slice(1);
  }
}

/** Mostly words, or pandas' numbered columns after the nameless one of its index. */
function isTitle(fields: readonly string[]): boolean {
  if (fields[0] === "" && areNumberedColumns(fields.slice(1))) return true;
  const words = fields.filter((field) => NAME.test(field)).length;
  return 2 * words >= fields.length && (fields[0] === "" || NAME.test(fields.at(-1)!) || words > 1);
}

/** R's `write.table` has no name above its row names, and `write.csv` and pandas have an empty one. */
function startsWithRowName(first: readonly string[], names?: readonly string[]): boolean {
  if (names === undefined) return false;
  if (names[0] === "") return first.length === names.length;
  return first.length === names.length + 1 && (first[0] === "1" || NAME.test(first[0])) &&
    names.every((name) => /\d$|^x$/.test(name));
}

/** Where a number in quotes holds a comma, semicolons take the place of the commas between fields. */
function withQuotedCommasKept(row: string): string {
  if (!/"[^",]*\d,\d[^"]*"/.test(row) || /^\s*"[^"]*"\s*$/.test(row)) return row;
  return `${row.replace(/"[^"]*"|,/g, (part) => part === "," ? ";" : part)};`;
}

/** A comma between digits splits only where it cannot be a decimal mark, so never in `1,5` or `1,5 2`. */
function fieldsOf(row: string, marksSplit: boolean): string[] {
  if (!/[^\s,;]/.test(row)) return [];
  const bare = joinedGroups(row.replace(/^\s*""(?=\s)/, ";").replaceAll('"', "").trim())
    .replace(/\s+/g, " ").replaceAll(" ,", marksSplit ? " ," : ", ");
  const commasSplit = !marksSplit && !bare.includes(" ") &&
    (/[.a-cf-z]|^,/i.test(bare) || bare.split(",").filter(Boolean).length > 2);
  const fields = bare.split(commasSplit ? /[,;]/ : / ?; ?| ?,(?: |$)| /);
  return fields.slice(0, fields.findLastIndex(Boolean) + 1);
}

/** A space groups thousands only where the fields are split by something else. */
function joinedGroups(row: string): string {
  if (row.includes(";")) return row.replace(/[^\s;][^;]*(?<!\s)/g, withoutGroupMarks);
  if (!/[\u00a0\u202f\u2009]/.test(row)) return row;
  if (/[ \t]/.test(row)) return row.replace(/[^ \t]+/g, withoutGroupMarks);
  const whole = withoutGroupMarks(row);
  return whole !== row ? whole : row.replace(/[^,]+/g, withoutGroupMarks);
}

async function* linesOf(name: string, chunks: AsyncIterable<Uint8Array>): AsyncGenerator<string[]> {
  const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
  let rest = "";
  for await (const chunk of chunks) {
    // A CR at the end waits, since an LF may follow it.
    const lines = (rest + decoder.decode(chunk, { stream: true })).split(/\r\n|\n|\r(?!$)/);
    rest = lines.pop()!;
    if (rest.length > LONGEST_LINE) throw parseFailure(name, 0, "A line is longer than 1 MiB");
    yield lines;
  }
  yield (rest + decoder.decode()).split("\r");
}
