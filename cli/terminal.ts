import { messageOf } from "../ffi/native/error_classes.ts";
import { printable, printableJson } from "../ffi/native/printable.ts";

const encoder = new TextEncoder();

function write(stream: { writeSync(bytes: Uint8Array): number }, text: string): void {
  const bytes = encoder.encode(text);
  for (let at = 0; at < bytes.length;) at += stream.writeSync(bytes.subarray(at));
}

/** Progress and warnings never end a run, whatever has become of the terminal or the log. */
function writeToStderr(text: string): void {
  try {
    write(Deno.stderr, text);
  } catch {
    // There is nowhere left to say so.
  }
}

/** A result that standard output cannot take goes to standard error, and is a failure. */
export function printLine(text: string): void {
  try {
    write(Deno.stdout, `${printable(text)}\n`);
  } catch (cause) {
    // A reader such as `head` may leave early, and has then had all that it wanted.
    if (cause instanceof Deno.errors.BrokenPipe) return;
    printError(text);
    throw new Error(`Cannot write to standard output: ${messageOf(cause)}`, { cause });
  }
}

export function printJson(value: object): void {
  printLine(printableJson(value));
}

export function printError(text: string): void {
  writeToStderr(`${printable(text)}\n`);
}

/** Rows of text in aligned columns. */
export function formatTable(rows: readonly (readonly string[])[]): string {
  const widths = rows[0].map((_, at) => Math.max(...rows.map((row) => row[at].length)));
  return rows.map((row) => row.map((cell, at) => cell.padEnd(widths[at])).join("  ").trimEnd())
    .join("\n");
}

/** 1234567 as 1,234,567, without the 10 ms that loading `Intl` takes. */
export function formatCount(count: number): string {
  return String(count).replace(/\B(?=(\d{3})+$)/g, ",");
}

export function formatSeconds(seconds: number): string {
  return seconds < 1 ? `${(1000 * seconds).toFixed(1)} ms` : `${seconds.toFixed(2)} s`;
}

const BAR_WIDTH = 30;

/** Progress on standard error: one line that redraws on a terminal, and at most ten lines in a log. */
export class ProgressBar implements Disposable {
  readonly #redraws = Deno.stderr.isTerminal();
  #shownAt = -Infinity;
  #shownTenths = -1;
  #pending = "";

  constructor(readonly total: number) {}

  update(done: number, note: string): void {
    const bar = "#".repeat(Math.floor(BAR_WIDTH * done / this.total)).padEnd(BAR_WIDTH, ".");
    this.#pending = `[${bar}] ${done}/${this.total}  ${note}`;
    const tenths = Math.floor(10 * done / this.total);
    const waited = performance.now() - this.#shownAt;
    if (waited < (this.#redraws ? 50 : tenths > this.#shownTenths ? 1000 : Infinity)) return;
    this.#shownTenths = tenths;
    this.#show();
  }

  [Symbol.dispose](): void {
    if (this.#pending !== "") this.#show();
    if (this.#redraws && this.#shownAt > 0) writeToStderr("\n");
  }

  #show(): void {
    writeToStderr(this.#redraws ? `\r${this.#pending}\x1b[K` : `${this.#pending}\n`);
    this.#pending = "";
    this.#shownAt = performance.now();
  }
}
