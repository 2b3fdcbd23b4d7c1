// A labelled model's factors as CSV, for spreadsheets.
import type { AnyModel } from "../ffi/io/arrays/model_arrays.ts";
import { statIfReadable } from "../ffi/native/system.ts";
import { type Label, modeNameOf } from "../ffi/tensor/labels.ts";

const ROWS_PER_CHUNK = 4096;

export function isFactorCsv(path: string): boolean {
  if (!statIfReadable(path)?.isFile) return false;
  using file = Deno.openSync(path);
  const head = new Uint8Array(4096);
  file.readSync(head);
  return /^[^\n]*,component 0[,\n]/.test(new TextDecoder().decode(head));
}

export function* factorCsv(model: AnyModel, mode: number): Generator<Uint8Array> {
  const factor = model.factors[mode];
  const heads = Array.from({ length: factor.cols }, (_, component) => `component ${component}`);
  const encoder = new TextEncoder();
  yield encoder.encode(`${csvField(modeNameOf(model, mode))},${heads}\n`);
  const { data, stride, cols } = factor;
  for (let first = 0; first < factor.rows; first += ROWS_PER_CHUNK) {
    const lines = model.labels![mode].slice(first, first + ROWS_PER_CHUNK).map((label, at) => {
      const start = (first + at) * stride;
      return `${csvField(label)},${data.subarray(start, start + cols)}\n`;
    });
    yield encoder.encode(lines.join(""));
  }
}

/** A spreadsheet runs text that starts like a formula, unless an apostrophe comes first. */
function csvField(label: Label): string {
  if (typeof label !== "string") return String(label);
  return `"${label.replace(/^(?=\s*[=+\-@＝＋－＠]|[\t\r\n'])/, "'").replaceAll('"', '""')}"`;
}
