// Models and prepared tensors in .npz files.
import type { KruskalTensor } from "../decompose/kruskal_tensor.ts";
import { checkOptions } from "../native/arguments.ts";
import { codecOf, REAL_DTYPES, type RealDType } from "../storage/dtype.ts";
import { checkTensor, type Tensor } from "../tensor/tensor.ts";
import { fromArrays, writeLabelled } from "./arrays/archive.ts";
import { type AnyModel, arraysOfModel, modelOf } from "./arrays/model_arrays.ts";
import type { NamedArrays } from "./arrays/nd_array.ts";
import { arraysOfTensor, tensorOf } from "./arrays/tensor_arrays.ts";
import type { Input, ReadOptions } from "./input.ts";
import { type ArchiveOptions, compressIn } from "./numpy.ts";
import { checkPath } from "./output.ts";
import { sniff } from "./sniff.ts";

/** The options of {@linkcode loadModel} and {@linkcode loadTensor}. */
export interface LoadOptions extends ReadOptions {
  /** The default is the dtype that was saved. */
  readonly dtype?: RealDType;
}

/**
 * Saves a CP or Tucker model, with its labels, in one `.npz` file that NumPy opens too.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { KruskalTensor, loadModel, Matrix, saveModel } from "lacuna";
 *
 * const path = await Deno.makeTempFile();
 * await saveModel(path, KruskalTensor.from([2], [Matrix.from([[3]])], { labels: [["SFO"]] }));
 * assertEquals((await loadModel(path)).top(0, 0), [{ index: 0, label: "SFO", value: 3 }]);
 * await Deno.remove(path);
 * ```
 */
// deno-lint-ignore require-await -- Like every writer, it rejects instead of throwing.
export async function saveModel(
  path: string | URL,
  model: AnyModel,
  options: ArchiveOptions = {},
): Promise<void> {
  const [file, compress] = [checkPath(path), compressIn(options)];
  writeLabelled(file, arraysOfModel(model), compress);
}

/** Loads what {@linkcode saveModel} wrote. The file decides the class; `Saved` only declares it. */
export function loadModel<Saved extends AnyModel = KruskalTensor>(
  input: Input,
  options: LoadOptions = {},
): Promise<Saved> {
  return load(input, options, modelOf) as Promise<Saved>;
}

/**
 * Saves a tensor of any format, with its labels, in one `.npz` file that SciPy opens too.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { type HicooTensor, loadTensor, saveTensor, SparseTensor } from "lacuna";
 *
 * const path = await Deno.makeTempFile();
 * await saveTensor(path, SparseTensor.fromDense([2, 2], [1, 0, 0, 2]).toHicoo({ blockSize: 4 }));
 * assertEquals((await loadTensor<HicooTensor>(path)).blockSize, 4);
 * await Deno.remove(path);
 * ```
 */
// deno-lint-ignore require-await -- Like every writer, it rejects instead of throwing.
export async function saveTensor(
  path: string | URL,
  tensor: Tensor<RealDType>,
  options: ArchiveOptions = {},
): Promise<void> {
  const [file, compress] = [checkPath(path), compressIn(options)];
  writeLabelled(file, arraysOfTensor(checkTensor(tensor)), compress);
}

/** Loads what {@linkcode saveTensor} wrote, in the format that it had. `readTensor` always gives COO. */
export function loadTensor<Saved extends Tensor<RealDType> = Tensor>(
  input: Input,
  options: LoadOptions = {},
): Promise<Saved> {
  return load(input, options, tensorOf) as Promise<Saved>;
}

async function load<Saved>(
  input: Input,
  options: LoadOptions,
  make: (arrays: NamedArrays, dtype?: RealDType) => Saved,
): Promise<Saved> {
  const { dtype, signal } = checkOptions(options);
  if (dtype !== undefined) codecOf(dtype, REAL_DTYPES);
  await using open = new AsyncDisposableStack();
  const file = await sniff(input, signal, open);
  return await fromArrays(file, { signal }, (arrays) => make(arrays, dtype));
}
