import { KruskalTensor } from "../decompose/kruskal_tensor.ts";
import { Matrix } from "../dense/matrix.ts";
import { checkOptions, describe } from "../native/arguments.ts";
import { parseFailure } from "../native/errors.ts";
import { statIfReadable } from "../native/system.ts";
import { AlignedArray } from "../storage/aligned_array.ts";
import { codecOf, REAL_DTYPES, type RealDType } from "../storage/dtype.ts";
import { decodeText } from "./decode.ts";
import { type Input, nameOfPath, openInput } from "./input.ts";
import { NumberReader } from "./number_reader.ts";
import { checkPath } from "./output.ts";

/** Not a cell that a spreadsheet could not compute. */
const COMMENT = /(%|#(?!N\/A|DIV\/0!|VALUE!|REF!|NAME\?|NUM!|NULL!))[^]*/;
const LONGEST_LINE = 2 ** 20;

/**
 * Reads the CP model that `writeFactors` or SPLATT wrote to a folder: `lambda.mat`, and `mode1.mat`
 * and so on up to the first that is missing.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { KruskalTensor, Matrix, readFactors, writeFactors } from "lacuna";
 *
 * const folder = await Deno.makeTempDir();
 * await writeFactors(folder, KruskalTensor.from([2], [Matrix.from([[0.1], [3]])]));
 * assertEquals((await readFactors(folder)).get([0]), 0.2);
 * await Deno.remove(folder, { recursive: true });
 * ```
 */
export async function readFactors<D extends RealDType = "f64">(
  folder: string | URL,
  options: { readonly dtype?: D } = {},
): Promise<KruskalTensor<D>> {
  const { dtype } = codecOf(checkOptions(options).dtype ?? "f64" as D, REAL_DTYPES);
  const name = nameOfPath(checkPath(folder));
  using weights = await readRows(`${name}/lambda.mat`, dtype);
  using parts = new DisposableStack();
  const model = new KruskalTensor(weights.values(), await readModeFiles(name, dtype, parts));
  parts.move();
  return model;
}

/** `mode1.mat` and so on, up to the first that is missing. `parts` gets each matrix. */
export async function readModeFiles<D extends RealDType>(
  folder: string,
  dtype: D,
  parts?: DisposableStack,
): Promise<Matrix<D>[]> {
  const factors: Matrix<D>[] = [];
  for (const path of modePaths(folder)) {
    const factor = await readRows(path, dtype);
    factors.push(parts?.use(factor) ?? factor);
  }
  return factors;
}

/** The first, and each next one that is there. */
export function* modePaths(folder: string): Generator<string> {
  const pathOf = (mode: number): string => `${folder}/mode${mode}.mat`;
  for (let mode = 1; mode === 1 || statIfReadable(pathOf(mode)); mode++) yield pathOf(mode);
}

/** A row of finite numbers on each line, between spaces, tabs, semicolons or commas. `#` and `%` start comments. */
export async function readRows<D extends RealDType>(
  input: Input,
  dtype: D,
  keepsNextRow: () => boolean = () => true,
): Promise<Matrix<D>> {
  const { name, chunks } = await openInput(input);
  using numbers = new AlignedArray(0, { dtype });
  const reader = new NumberReader(name, undefined, "save the file with decimal points");
  let [line, cols] = [0, 0];
  for await (const lines of linesOf(name, decodeText(name, chunks))) {
    for (const text of lines) {
      line++;
      const row = text.replace(COMMENT, "").trim();
      const marksSplit = /[;\t]/.test(row);
      const fields = fieldsOf(row, marksSplit);
      if (fields.includes("")) throw parseFailure(name, line, "A field is empty");
      for (const field of fields.length > 0 && keepsNextRow() ? fields : []) {
        const value = reader.read(field, line, !marksSplit);
        if (dtype === "f64" || Number.isFinite(Math.fround(value))) numbers.push(value);
        else {throw parseFailure(
            name,
            line,
            `Expected a finite number of f32, found ${describe(field)}`,
          );}
      }
      if (fields.length === 0 || fields.length === (cols ||= fields.length)) continue;
      throw parseFailure(name, line, `Expected ${cols} numbers, as above, found ${fields.length}`);
    }
  }
  reader.finish();
  if (cols === 0) throw parseFailure(name, 0, "Expected rows of numbers, found none");
  return Matrix.from(Matrix.map(numbers.data, { rows: numbers.size / cols, cols }), { dtype });
}

/** A comma between digits splits only where it cannot be a decimal mark, so never in `1,5` or `1,5 2`. */
function fieldsOf(row: string, marksSplit: boolean): string[] {
  if (!/[^\s,;]/.test(row)) return [];
  const bare = row.replaceAll('"', "").replace(/\s+/g, " ");
  const commasSplit = !marksSplit && !bare.includes(" ") &&
    (bare.includes(".") || bare.split(",").filter(Boolean).length > 2);
  const fields = bare.split(commasSplit ? "," : / ?; ?| ?,(?: |$)| /);
  return fields.slice(0, fields.findLastIndex(Boolean) + 1);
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
