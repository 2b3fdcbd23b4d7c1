// deno-lint-ignore-file no-import-prefix -- An import by URL does not see our import map.
// Splits CSV text into records with Papa Parse, a piece at a time.
import papaparse from "npm:papaparse@5.7.2";
import { parseFailure } from "../ffi/native/errors.ts";

interface Parsed<Data> {
  readonly data: Data;
  readonly errors: readonly { readonly code: string }[];
  readonly meta: { readonly cursor: number };
}

interface Settings {
  readonly delimiter: string;
  readonly newline: string;
  readonly fastMode?: boolean;
  readonly step?: (record: Parsed<string[]>) => void;
}

/** Its published types bring those of Node, which clash with Deno's. */
const Papa: { parse(text: string, settings: Settings): Parsed<string[][]> } = papaparse;

export const LONGEST_RECORD = 2 ** 20;

/** One record's fields without the spaces around them, or undefined when its quotes are wrong. */
export function splitRecord(text: string, delimiter: string): string[] | undefined {
  // Papa Parse knows a quote only at the very start of a field.
  const tight = delimiter === " "
    ? text
    : text.replace(new RegExp(`(^|[${delimiter}]) +"`, "g"), '$1"');
  const { data: [fields = []], errors } = Papa.parse(tight, {
    delimiter,
    newline: "\n",
  });
  return errors.length > 0 ? undefined : fields.map((field) => field.trim());
}

export class RecordSplitter {
  #rest = "";

  constructor(
    readonly name: string,
    readonly delimiter: string,
    private line: number,
    readonly take: (record: string[], line: number) => void,
  ) {}

  add(piece: string): void {
    const text = this.#rest + piece;
    // A CR at the end waits, since an LF may follow it.
    const end = Math.max(text.lastIndexOf("\n"), text.slice(0, -1).lastIndexOf("\r")) + 1;
    this.#rest = this.#split(text.slice(0, end)) + text.slice(end);
    this.#checkLength(this.#rest.length);
  }

  end(): void {
    if (this.#split(`${this.#rest}\n`) !== "") throw this.#badQuote();
  }

  /** Gives back the start of a record whose quote is still open. */
  #split(lines: string): string {
    // An accented letter is the same label, whether it was saved as one character or as two.
    // Papa Parse would drop a byte-order mark, and then count from after it.
    const text = lines.replace(/^\ufeff+/, "").replace(/\r\n?/g, "\n").normalize();
    const { delimiter } = this;
    let start = 0;
    Papa.parse(text, {
      delimiter,
      newline: "\n",
      fastMode: false,
      step: ({ data, errors, meta: { cursor } }) => {
        if (errors.some(({ code }) => code === "InvalidQuotes")) throw this.#badQuote();
        if (errors.length > 0 || cursor === start) return;
        this.#checkLength(cursor - start);
        let isLoose = false;
        for (let at = 0; at < data.length; at++) {
          const field = data[at].trim();
          isLoose ||= field.length < data[at].length && field[0] === '"';
          data[at] = field;
        }
        const record = isLoose ? splitRecord(text.slice(start, cursor), delimiter) : data;
        if (record === undefined) throw this.#badQuote();
        this.take(record, this.line);
        for (; start < cursor; start = text.indexOf("\n", start) + 1) this.line++;
      },
    });
    return text.slice(start);
  }

  #checkLength(length: number): void {
    if (length <= LONGEST_RECORD) return;
    throw parseFailure(
      this.name,
      this.line,
      "A record is longer than 1 MiB; is a quote left open?",
    );
  }

  #badQuote(): Error {
    return parseFailure(this.name, this.line, "A quoted field does not end with a quote");
  }
}
