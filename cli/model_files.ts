// A model on disk: one .npz file, or a folder of text.
import { KruskalTensor } from "../ffi/decompose/kruskal_tensor.ts";
import { writeLabelled } from "../ffi/io/arrays/archive.ts";
import { type AnyModel, arraysOfModel } from "../ffi/io/arrays/model_arrays.ts";
import { readFactors, readModeFiles } from "../ffi/io/read_factors.ts";
import { numpyFormatOf } from "../ffi/io/sniff.ts";
import { modeFiles, modelFiles, writeModelFolder } from "../ffi/io/write_factors.ts";
import type { Matrix } from "../ffi/dense/matrix.ts";
import { statIfReadable } from "../ffi/native/system.ts";
import type { RealDType } from "../ffi/storage/dtype.ts";
import type { Labelling } from "../ffi/tensor/labels.ts";
import { factorCsv, isFactorCsv } from "./factor_csv.ts";
import type { Place } from "./places.ts";
import type { Form } from "./rescue.ts";

/** The files of a model's folder that reading opens, and those that writing replaces or removes. */
const READ = /^(lambda|mode\d+)\.mat$/;
const WRITTEN = {
  cp: /^(lambda\.mat|mode\d+\.(mat|csv))$/,
  tucker: /^(lambda\.mat|core\.tns|mode\d+\.(mat|csv))$/,
};

export function isArchive(path: string): boolean {
  const info = statIfReadable(path);
  return numpyFormatOf(path) === "npz" && !info?.isDirectory;
}

export function modelOutput(role: string, path: string | undefined, kind: "cp" | "tucker"): Place {
  return { role, path, members: path !== undefined && isArchive(path) ? undefined : WRITTEN[kind] };
}

export function modelInput(role: string, path: string | undefined): Place {
  return { role, path, members: path !== undefined && isFile(path) ? undefined : READ };
}

/** The form that `path` asks for, then the other one, and last the one that needs least room. */
export function modelForms(path: string, model: AnyModel): Form[] {
  const archive = { extension: ".npz", write: (to: string) => writeModelFile(to, model, model) };
  const folder = { extension: "", write: (to: string) => writeModelText(to, model) };
  const bare = {
    extension: ".npz",
    loss: "without its labels",
    write: (to: string) => writeModelFile(to, model, {}),
  };
  return [
    ...isArchive(path) ? [archive, folder] : [folder, archive],
    ...model.labels ? [bare] : [],
  ];
}

function writeModelFile(path: string, model: AnyModel, labelling: Labelling): void {
  writeLabelled(path, arraysOfModel(model, labelling), false);
}

/** The folder also gets each labelled factor as CSV, and loses those of an earlier model. */
function writeModelText(folder: string, model: AnyModel): void {
  const tables = modeFiles(model.labels?.map((_, mode) => factorCsv(model, mode)) ?? [], "csv");
  const earlier: string[] = [];
  for (let mode = tables.length + 1; isFactorCsv(`${folder}/mode${mode}.csv`); mode++) {
    earlier.push(`mode${mode}.csv`);
  }
  writeModelFolder(folder, new Map([...modelFiles(model), ...tables]), earlier);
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
