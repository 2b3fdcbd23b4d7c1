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
  const settings = { delimiter, newline: "\n" };
  const { data: [fields = []], errors } = Papa.parse(tightened(text, delimiter), settings);
  return errors.length > 0 ? undefined : fields.map((field) => field.trim());
}

/** Drops the spaces before each opening quote, which Papa Parse knows only at a field's very start. */
function tightened(text: string, delimiter: string): string {
  if (delimiter === " " || !text.includes(' "')) return text;
  const field = new RegExp(`(?<=^|[\\n${delimiter}]) *("[^"]*(?:""[^"]*)*(?:"|$))`, "g");
  return text.replace(field, "$1");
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
    const plain = lines.replace(/\r\n?/g, "\n").replace(/^\ufeff+/gm, "").normalize();
    const { delimiter } = this;
    const text = tightened(plain, delimiter);
    let start = 0;
    Papa.parse(text, {
      delimiter,
      newline: "\n",
      fastMode: false,
      step: ({ data, errors, meta: { cursor } }) => {
        if (errors.some(({ code }) => code === "InvalidQuotes")) throw this.#badQuote();
        if (errors.length > 0 || cursor === start) return;
        this.#checkLength(cursor - start);
        this.take(data.map((field) => field.trim()), this.line);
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
