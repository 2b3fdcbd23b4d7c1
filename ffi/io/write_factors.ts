import { KruskalTensor } from "../decompose/kruskal_tensor.ts";
import { TuckerTensor } from "../decompose/tucker_tensor.ts";
import type { Dense } from "../dense/dense.ts";
import { Vector } from "../dense/vector.ts";
import { unexpected } from "../native/arguments.ts";
import { native } from "../native/library.ts";
import { NATIVE } from "../native/struct.ts";
import { statIfReadable } from "../native/system.ts";
import type { RealDType } from "../storage/dtype.ts";
import { nameOfPath } from "./input.ts";
import { checkPath, type FolderContents, formattedLines, writeFolder } from "./output.ts";
import { tensorText } from "./write_tensor.ts";

/**
 * Writes a model as SPLATT does: the weights in `lambda.mat`, and the factors in `mode1.mat` and so
 * on, as rows of text that read back exactly. A Tucker model has `core.tns` in place of the
 * weights. It makes the folder, and replaces no file until all are whole. The rest of an earlier
 * model goes where `readFactors` would take it for part of this one.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { KruskalTensor, Matrix, writeFactors } from "lacuna";
 *
 * const folder = await Deno.makeTempDir();
 * await writeFactors(folder, KruskalTensor.from([2, 1], [Matrix.from([[0.5, 3]])]));
 * assertEquals(await Deno.readTextFile(`${folder}/mode1.mat`), "0.5 3\n");
 * await Deno.remove(folder, { recursive: true });
 * ```
 */
// deno-lint-ignore require-await -- Like every writer, it rejects instead of throwing.
export async function writeFactors(
  folder: string | URL,
  model: KruskalTensor<RealDType> | TuckerTensor<RealDType>,
): Promise<void> {
  writeModelFolder(checkPath(folder), modelFiles(model));
}

/** The text of each of a model's files, which is made as it is read. */
export function modelFiles(
  model: KruskalTensor<RealDType> | TuckerTensor<RealDType>,
): FolderContents {
  if (model instanceof KruskalTensor) return cpFiles(model, model.factors.map(rowsAsText));
  if (!(model instanceof TuckerTensor)) {
    throw unexpected("a KruskalTensor or a TuckerTensor", model);
  }
  function* coreText({ core }: TuckerTensor<RealDType>): Generator<Uint8Array> {
    using entries = core.toCoo();
    yield* tensorText(entries, "frostt");
  }
  return new Map([["core.tns", coreText(model)], ...modeFiles(model.factors.map(rowsAsText))]);
}

export function cpFiles(
  { weights, dtype }: Pick<KruskalTensor<RealDType>, "weights" | "dtype">,
  factors: readonly Iterable<Uint8Array>[],
): FolderContents {
  function* weightsText(): Generator<Uint8Array> {
    using column = Vector.from(weights, { dtype });
    yield* rowsAsText(column);
  }
  return new Map([["lambda.mat", weightsText()], ...modeFiles(factors)]);
}

/** `mode1.mat` and so on. */
export function modeFiles<Text>(
  texts: readonly Text[],
  extension: string = "mat",
): [string, Text][] {
  return texts.map((text, mode) => [`mode${mode + 1}.${extension}`, text]);
}

/** Also removes the `obsolete` files, and those that `readFactors` would take for part of this model. */
export function writeModelFolder(
  folder: string | URL,
  files: FolderContents,
  obsolete: readonly string[] = [],
): void {
  const earlier = ["lambda.mat"];
  const isThere = (file: string): boolean =>
    files.has(file) || statIfReadable(`${nameOfPath(folder)}/${file}`)?.isFile === true;
  for (let mode = 1; isThere(`mode${mode}.mat`); mode++) earlier.push(`mode${mode}.mat`);
  writeFolder(folder, files, [...earlier.filter((file) => !files.has(file)), ...obsolete]);
}

export function rowsAsText(matrix: Dense<RealDType>): Iterable<Uint8Array> {
  const { pointer, rows, cols } = matrix[NATIVE]();
  return formattedLines(
    rows,
    cols,
    (text, first, count) => native.lacuna_matrix_format(text, pointer, first, count),
  );
}
