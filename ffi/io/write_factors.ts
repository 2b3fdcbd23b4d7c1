import { KruskalTensor } from "../decompose/kruskal_tensor.ts";
import { TuckerTensor } from "../decompose/tucker_tensor.ts";
import type { Dense } from "../dense/dense.ts";
import { Vector } from "../dense/vector.ts";
import { unexpected } from "../native/arguments.ts";
import { native } from "../native/library.ts";
import { NATIVE } from "../native/struct.ts";
import type { RealDType } from "../storage/dtype.ts";
import { nameOfPath } from "./input.ts";
import { attempt, checkPath, formattedLines, removeFile, writeFiles } from "./output.ts";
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
  checkPath(folder);
  if (model instanceof KruskalTensor) {
    using weights = Vector.from(model.weights, { dtype: model.dtype });
    const factors = model.factors.map(rowsAsText);
    writeModelFolder(folder, { first: "lambda.mat", text: rowsAsText(weights), factors });
  } else if (model instanceof TuckerTensor) {
    using core = model.core.toCoo();
    const factors = model.factors.map(rowsAsText);
    writeModelFolder(folder, { first: "core.tns", text: tensorText(core, "frostt"), factors });
  } else throw unexpected("a KruskalTensor or a TuckerTensor", model);
}

interface ModelText {
  readonly first: "lambda.mat" | "core.tns";
  readonly text: Iterable<Uint8Array>;
  readonly factors: readonly Iterable<Uint8Array>[];
}

export function writeModelFolder(folder: string | URL, { first, text, factors }: ModelText): void {
  const name = nameOfPath(checkPath(folder));
  attempt(folder, () => Deno.mkdirSync(folder, { recursive: true }));
  writeFiles([
    { path: `${name}/${first}`, chunks: text },
    ...factors.map((chunks, mode) => ({ path: `${name}/mode${mode + 1}.mat`, chunks })),
  ]);
  if (first !== "lambda.mat") removeFile(`${name}/lambda.mat`);
  for (let mode = factors.length + 1; removeFile(`${name}/mode${mode}.mat`); mode++);
}

export function rowsAsText(matrix: Dense<RealDType>): Iterable<Uint8Array> {
  const { pointer, rows, cols } = matrix[NATIVE]();
  return formattedLines(
    rows,
    cols,
    (text, first, count) => native.lacuna_matrix_format(text, pointer, first, count),
  );
}
