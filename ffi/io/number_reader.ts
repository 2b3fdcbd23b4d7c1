// The numbers in a table that is split into fields by TypeScript.
import { describe } from "../native/arguments.ts";
import { parseFailure } from "../native/errors.ts";
import { DECIMAL, withoutGroupMarks } from "../tensor/numerals.ts";

const GROUPED = { ",": /^[+−-]?\d{1,3}(\.\d{3})+(,|$)/, ".": /^[+−-]?\d{1,3}(,\d{3})+(\.|$)/ };
/** As in 1,234 and 1.234. */
const UNCLEAR = /^[+−-]?[1-9]\d{0,2}[.,]\d{3}$/;

interface NumberOptions {
  /** The decimal mark, if the user has named it. */
  readonly decimal?: "." | ",";
  /** Ends each message about the decimal mark. */
  readonly remedy: string;
  readonly onWarning: (message: string) => void;
}

/** A file keeps to the named decimal mark, or else to the first that it uses. */
export class NumberReader {
  #mark: string | undefined;
  /** The first number whose mark may group thousands, or null once another shows that it does not. */
  #unclear: { text: string; line: number; delimiter: string } | null | undefined;
  /** A number of 1000 or more has had no point between its groups. */
  #hasLargeNumber = false;

  constructor(readonly file: string, readonly options: NumberOptions) {}

  /** `delimiter` splits the fields of this line. */
  read(text: string, line: number, delimiter: string): number {
    const value = /^\d{1,15}$/.test(text) ? Number(text) : this.#parse(text, line, delimiter);
    this.#hasLargeNumber ||= Math.abs(value) >= 1000;
    return value;
  }

  /** Judges what no single number could. Semicolons go with decimal commas, and other delimiters may. */
  finish(): void {
    if (!this.#unclear) return;
    const { text, line, delimiter } = this.#unclear;
    const { remedy, onWarning } = this.options;
    const mark = text.includes(",") ? "comma" : "point";
    const doubt = `The ${mark} in ${describe(text)} could be a decimal mark or group thousands`;
    if (mark === "comma" || delimiter === ";" && !this.#hasLargeNumber) {
      throw parseFailure(this.file, line, `${doubt}; ${remedy}`);
    }
    onWarning(`${this.file}:${line}: ${doubt}, and is read as a decimal mark; ${remedy}`);
  }

  #parse(text: string, line: number, delimiter: string): number {
    const { decimal, remedy } = this.options;
    const joined = withoutGroupMarks(text);
    const plain = decimal && GROUPED[decimal].test(text)
      ? text.replaceAll(decimal === "," ? "." : ",", "")
      : joined;
    const marks = plain.match(/[.,]/g) ?? [];
    const takesComma = delimiter !== "," || joined !== text || this.#mark === ",";
    const allowed = decimal ?? (takesComma ? this.#mark ??= marks[0] : ".");
    if (marks.length > 1 || marks.length === 1 && marks[0] !== allowed) {
      const expected = `Expected a number with the decimal mark "${allowed}"`;
      throw parseFailure(this.file, line, `${expected}, found ${describe(text)}; ${remedy}`);
    }
    if (!decimal && marks.length === 1 && this.#unclear !== null) {
      const mayGroup = UNCLEAR.test(text) && (marks[0] === "," || /[;\t|]/.test(delimiter));
      this.#unclear = mayGroup ? this.#unclear ?? { text, line, delimiter } : null;
    }
    const standard = plain.replace(",", ".").replace("−", "-").replace(/d/i, "e");
    if (DECIMAL.test(standard) && Number.isFinite(Number(standard))) return Number(standard);
    throw parseFailure(this.file, line, `Expected a finite number, found ${describe(text)}`);
  }
}
