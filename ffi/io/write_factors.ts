import { KruskalTensor } from "../decompose/kruskal_tensor.ts";
import type { Dense } from "../dense/dense.ts";
import { Vector } from "../dense/vector.ts";
import { unexpected } from "../native/arguments.ts";
import { native } from "../native/library.ts";
import { NATIVE } from "../native/struct.ts";
import type { RealDType } from "../storage/dtype.ts";
import { nameOfPath } from "./input.ts";
import { attempt, checkPath, formattedLines, writeFiles } from "./output.ts";

/**
 * Writes a model as SPLATT does: the weights in `lambda.mat`, and the factors in `mode1.mat` and so
 * on, as rows of text that read back exactly. It makes the folder, and replaces no file until all
 * are whole.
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
  model: KruskalTensor<RealDType>,
): Promise<void> {
  const name = nameOfPath(checkPath(folder));
  if (!(model instanceof KruskalTensor)) throw unexpected("a KruskalTensor", model);
  using weights = Vector.from(model.weights, { dtype: model.dtype });
  attempt(folder, () => Deno.mkdirSync(folder, { recursive: true }));
  writeFiles([weights, ...model.factors].map((matrix, number) => ({
    path: `${name}/${number === 0 ? "lambda" : `mode${number}`}.mat`,
    chunks: rowsAsText(matrix),
  })));
}

function rowsAsText(matrix: Dense<RealDType>): Iterable<Uint8Array> {
  const { pointer, rows, cols } = matrix[NATIVE]();
  return formattedLines(
    rows,
    cols,
    (text, first, count) => native.lacuna_matrix_format(text, pointer, first, count),
  );
}
