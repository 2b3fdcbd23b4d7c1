// The numbers in a table that is split into fields by TypeScript.
import { describe } from "../native/arguments.ts";
import { parseFailure } from "../native/errors.ts";

const NUMBER = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const GROUPED = { ",": /^[+-]?\d{1,3}(\.\d{3})+(,|$)/, ".": /^[+-]?\d{1,3}(,\d{3})+(\.|$)/ };
/** As in 1,234. */
const UNCLEAR_COMMA = /^[+-]?[1-9]\d{0,2},\d{3}$/;

/** A file keeps to the `named` decimal mark, or else to the first that it uses. */
export class NumberReader {
  #mark: string | undefined;
  /** The first comma that may group thousands, or null once another has shown that commas do not. */
  #unclear: { text: string; line: number } | null | undefined;

  constructor(
    readonly file: string,
    readonly named: "." | "," | undefined,
    readonly remedy: string,
  ) {}

  read(text: string, line: number, commasSplit: boolean): number {
    if (/^\d{1,15}$/.test(text)) return Number(text);
    const { named } = this;
    const plain = named && GROUPED[named].test(text)
      ? text.replaceAll(named === "," ? "." : ",", "")
      : text;
    const marks = plain.match(/[.,]/g) ?? [];
    const allowed = named ?? (commasSplit ? "." : this.#mark ??= marks[0]);
    if (marks.length > 1 || marks.length === 1 && marks[0] !== allowed) {
      const expected = `Expected a number with the decimal mark "${allowed}"`;
      throw parseFailure(this.file, line, `${expected}, found ${describe(text)}; ${this.remedy}`);
    }
    if (!named && marks[0] === "," && this.#unclear !== null) {
      this.#unclear = UNCLEAR_COMMA.test(text) ? this.#unclear ?? { text, line } : null;
    }
    const standard = plain.replace(",", ".").replace("−", "-").replace(/d/i, "e");
    if (NUMBER.test(standard) && Number.isFinite(Number(standard))) return Number(standard);
    throw parseFailure(this.file, line, `Expected a finite number, found ${describe(text)}`);
  }

  /** Judges what no single number could. */
  finish(): void {
    if (!this.#unclear) return;
    const { text, line } = this.#unclear;
    const reason = `The comma in ${describe(text)} could be a decimal mark or group thousands`;
    throw parseFailure(this.file, line, `${reason}; ${this.remedy}`);
  }
}
