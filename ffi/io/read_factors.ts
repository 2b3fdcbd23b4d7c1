import { KruskalTensor } from "../decompose/kruskal_tensor.ts";
import type { Matrix } from "../dense/matrix.ts";
import { checkCallback, checkOptions } from "../native/arguments.ts";
import { statIfReadable } from "../native/system.ts";
import { codecOf, REAL_DTYPES, type RealDType } from "../storage/dtype.ts";
import { type Input, nameOfPath } from "./input.ts";
import { readNumberRows } from "./number_rows.ts";
import { checkPath } from "./output.ts";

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
export function readFactors<D extends RealDType = "f64">(
  folder: string | URL,
  options?: { readonly dtype?: D },
): Promise<KruskalTensor<D>>;
/** The same, with a function that hears of what the reader assumed, in place of `console.warn`. */
export function readFactors<D extends RealDType = "f64">(
  folder: string | URL,
  options: { readonly dtype?: D; readonly onWarning?: (message: string) => void },
): Promise<KruskalTensor<D>>;
export async function readFactors<D extends RealDType>(
  folder: string | URL,
  options: { readonly dtype?: D; readonly onWarning?: (message: string) => void } = {},
): Promise<KruskalTensor<D>> {
  const { dtype } = codecOf(checkOptions(options).dtype ?? "f64" as D, REAL_DTYPES);
  const onWarning = checkCallback(options.onWarning, "onWarning");
  const name = nameOfPath(checkPath(folder));
  using weights = await readNumberRows(`${name}/lambda.mat`, dtype, { onWarning });
  using parts = new DisposableStack();
  const factors = await readModeFiles(name, dtype, { parts, onWarning });
  const model = new KruskalTensor(weights.values(), factors);
  parts.move();
  return model;
}

/** `mode1.mat` and so on, up to the first that is missing. `parts` gets each matrix. */
export async function readModeFiles<D extends RealDType>(
  folder: string,
  dtype: D,
  { parts, onWarning }: { parts?: DisposableStack; onWarning?: (message: string) => void } = {},
): Promise<Matrix<D>[]> {
  const factors: Matrix<D>[] = [];
  for (const path of modePaths(folder)) {
    const factor = await readNumberRows(path, dtype, { onWarning });
    factors.push(parts?.use(factor) ?? factor);
  }
  return factors;
}

/** The first, and each next one that is there. */
export function* modePaths(folder: string): Generator<string> {
  const pathOf = (mode: number): string => `${folder}/mode${mode}.mat`;
  for (let mode = 1; mode === 1 || statIfReadable(pathOf(mode)); mode++) yield pathOf(mode);
}

/** One factor's file. `keepsNextRow` is asked once for each row. */
export function readRows<D extends RealDType>(
  input: Input,
  dtype: D,
  keepsNextRow?: () => boolean,
): Promise<Matrix<D>> {
  return readNumberRows(input, dtype, { keepsNextRow });
}
