// A model on disk: one .npz file, or a folder of text.
import { KruskalTensor } from "../ffi/decompose/kruskal_tensor.ts";
import type { AnyModel } from "../ffi/io/arrays/model_arrays.ts";
import { checkWritableFolder, removeFile, writeFiles } from "../ffi/io/output.ts";
import { readFactors, readModeFiles } from "../ffi/io/read_factors.ts";
import { numpyFormatOf } from "../ffi/io/sniff.ts";
import { writeFactors } from "../ffi/io/write_factors.ts";
import { describe } from "../ffi/native/arguments.ts";
import type { Matrix } from "../ffi/dense/matrix.ts";
import { statIfReadable } from "../ffi/native/system.ts";
import type { RealDType } from "../ffi/storage/dtype.ts";
import { type Label, type Labelling, modeNameOf } from "../ffi/tensor/labels.ts";

const ROWS_PER_CHUNK = 4096;

export function isArchive(path: string): boolean {
  const info = statIfReadable(path);
  return numpyFormatOf(path) === "npz" && !info?.isDirectory;
}

/** Fails as writing a file there would. */
export function checkWritableFile(path: string): void {
  const folder = path.replace(/[^/\\]*$/, "") || ".";
  if (statIfReadable(path)?.isDirectory) throw new Error(`Cannot write ${path}: it is a folder`);
  if (!statIfReadable(folder)) {
    throw new Error(`Cannot write ${path}: there is no folder ${folder}`);
  }
  checkWritableFolder(folder);
}

export function checkModelPath(path: string | undefined): void {
  if (path !== undefined) (isArchive(path) ? checkWritableFile : checkWritableFolder)(path);
}

/** A folder also gets each labelled factor as CSV. */
export async function writeModel(path: string | undefined, model: AnyModel): Promise<void> {
  if (path === undefined) return;
  if (isArchive(path)) return await (await import("../ffi/io/saved.ts")).saveModel(path, model);
  await writeFactors(path, model);
  const csvOf = (mode: number): string => `${path}/mode${mode + 1}.csv`;
  const labelled = model.labels ? model.factors : [];
  writeFiles(labelled.map((_, mode) => ({ path: csvOf(mode), chunks: factorCsv(model, mode) })));
  for (let mode = labelled.length; isFactorCsv(csvOf(mode)); mode++) removeFile(csvOf(mode));
}

function isFactorCsv(path: string): boolean {
  if (!statIfReadable(path)?.isFile) return false;
  using file = Deno.openSync(path);
  const head = new Uint8Array(4096);
  file.readSync(head);
  return /^[^\n]*,component 0[,\n]/.test(new TextDecoder().decode(head));
}

function* factorCsv(model: AnyModel, mode: number): Generator<Uint8Array> {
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

async function loadArchive(path: string, dtype: RealDType = "f64"): Promise<AnyModel> {
  return await (await import("../ffi/io/saved.ts")).loadModel<AnyModel>(path, { dtype });
}

export function isFile(path: string): boolean {
  return statIfReadable(path)?.isFile ?? numpyFormatOf(path) === "npz";
}

export async function readCpModel(
  path: string,
  dtype?: RealDType,
): Promise<KruskalTensor<RealDType>> {
  if (!isFile(path)) return await readFactors(path, { dtype });
  const model = await loadArchive(path, dtype);
  if (model instanceof KruskalTensor) return model;
  throw new Error(`Expected a CP model in ${path}, found a Tucker model`);
}

/** The factors of a model of either kind. */
export async function readModelFactors(
  path: string,
  dtype: RealDType = "f64",
): Promise<Labelling & { readonly factors: readonly Matrix<RealDType>[] }> {
  if (isFile(path)) return await loadArchive(path, dtype);
  return { factors: await readModeFiles(path, dtype) };
}

/** A model's rows mean nothing for a tensor whose indices have other labels. */
export function checkSameLabels(
  flag: string,
  model: Labelling | undefined,
  tensor: Labelling,
  modes?: readonly number[],
): void {
  tensor.labels?.forEach((labels, mode) => {
    const others = (modes?.includes(mode) ?? true) ? model?.labels?.[mode] : undefined;
    const at = others ? labels.findIndex((label, at) => `${label}` !== `${others[at]}`) : -1;
    if (at < 0) return;
    throw new Error(
      `The model of --${flag} is for other labels: at index ${at} of ${
        modeNameOf(tensor, mode)
      }, ` +
        `it has ${describe(others![at])} where the tensor has ${describe(labels[at])}`,
    );
  });
}
