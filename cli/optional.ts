// The parts that need npm packages. Deno cannot see these imports coming, even through their types,
// so it fetches the packages only when an option asks for them.
import type { AnyModel } from "../ffi/io/arrays/model_arrays.ts";
import type { Input } from "../ffi/io/input.ts";
import { messageOf } from "../ffi/native/error_classes.ts";
import type { RealDType } from "../ffi/storage/dtype.ts";
import type { AggregateOptions } from "../ffi/tensor/observations.ts";
import type { SparseTensor } from "../ffi/tensor/sparse_tensor.ts";
import type { Tensor } from "../ffi/tensor/tensor.ts";

export interface CsvTensorOptions extends AggregateOptions {
  readonly modes: readonly string[];
  /** The column of values. Without it, records are counted. */
  readonly value?: string;
  readonly hasHeader: boolean;
  readonly dropsMissing: boolean;
  readonly decimal?: "." | ",";
  readonly dtype?: RealDType;
  readonly onWarning: (message: string) => void;
}

export function importCsv(): Promise<{
  readCsvTensor(input: Input, options: CsvTensorOptions): Promise<SparseTensor<RealDType>>;
}> {
  return load("cli/csv_tensor.ts", "--modes");
}

export function importPlots(): Promise<{
  reportPage(
    tensor: Tensor<RealDType>,
    result: { readonly model: AnyModel; readonly history: readonly object[] },
    options: { readonly title: string; readonly facts: Record<string, string> },
  ): string;
}> {
  return load("ffi/plot/report.ts", "--report");
}

async function load<Module>(path: string, flag: string): Promise<Module> {
  try {
    return await import(new URL(`../${path}`, import.meta.url).href);
  } catch (cause) {
    const remedy = Deno.build.standalone
      ? `deno compile packs them with --include ${path}`
      : "its first use downloads them";
    throw new Error(`${flag} needs packages from npm, and ${remedy}: ${messageOf(cause)}`, {
      cause,
    });
  }
}
