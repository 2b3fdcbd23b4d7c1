import type { TensorDialect } from "../ffi/io/dialect.ts";
import type { Input } from "../ffi/io/input.ts";
import { readTensor, type ReadTensorOptions } from "../ffi/io/read_tensor.ts";
import { decimalCode } from "../ffi/io/text_options.ts";
import { ParseError } from "../ffi/native/error_classes.ts";
import { extendedFailure } from "../ffi/native/errors.ts";
import { codecOf, REAL_DTYPES, type RealDType } from "../ffi/storage/dtype.ts";
import type { AggregateOptions } from "../ffi/tensor/observations.ts";
import type { SparseTensor } from "../ffi/tensor/sparse_tensor.ts";
import type { Arguments, Flag } from "./flags.ts";
import { SHARED_FLAGS, startOn, textOptions } from "./input.ts";
import { importCsv } from "./optional.ts";

export const DIALECTS = "frostt, parti, extended-frostt, tensor-toolbox, ttx or splatt-binary";

/** The flags of every command that reads a tensor. */
export const INPUT_FLAGS = {
  ...SHARED_FLAGS,
  pattern: { help: "the file has no value column, and every entry is 1" },
  base: { value: "0|1", help: "the first index (default: 1, or 0 when any index is 0)" },
  shape: {
    value: "I,J,K",
    help: "the size of each mode (default: the header, or the largest indices)",
  },
  dialect: {
    value: "NAME",
    help: `${DIALECTS} (default: by content)`,
  },
  array: { value: "NAME", help: "the array to read from an .npz file that has several" },
  aggregate: {
    value: "sum|mean",
    help: "for several values in one cell (default: sum; in completion, mean)",
  },
  "keep-zeros": { help: "store a dense array's zeros, and not its NaN (default in completion)" },
  "no-keep-zeros": { help: "leave a dense array's zeros out, so completion takes them as unknown" },
  modes: {
    value: "A,B,C",
    help: "the file is a CSV of records, and these columns label the modes",
  },
  value: { value: "NAME", help: "the CSV column of values (default: count the records)" },
  "no-header": { help: "the CSV has no column names, so --modes and --value are numbers from 1" },
  "drop-missing": { help: "leave out CSV records with an empty label or no value" },
} as const satisfies Record<string, Flag>;

export async function readInput(
  args: Arguments<keyof typeof INPUT_FLAGS>,
  input: Input = startOn(args, "tensor"),
): Promise<SparseTensor<RealDType>> {
  const dtype = args.text("dtype") as RealDType | undefined;
  if (args.has("modes")) {
    args.refuse(["pattern", "base", "shape", "dialect", "array"], "is not for a CSV of records");
    args.refuse(["keep-zeros", "no-keep-zeros"], "is for a dense array");
    if (args.text("aggregate") === "mean" && !args.has("value")) {
      args.refuse(["aggregate"], "mean needs --value");
    }
    decimalCode(textOptions(args).decimal);
    return await (await importCsv()).readCsvTensor(input, {
      ...textOptions(args),
      dtype: dtype && codecOf(dtype, REAL_DTYPES).dtype,
      modes: args.text("modes")!.split(",").map((name) => name.trim()),
      value: args.text("value"),
      aggregate: aggregateIn(args, args.has("value")),
      hasHeader: !args.has("no-header"),
      dropsMissing: args.has("drop-missing"),
    });
  }
  return await readTensor(input, tensorOptions(args)).catch((error) => {
    if (!(error instanceof ParseError && /\.[ct]sv(\.gz)?$/i.test(error.file))) throw error;
    throw extendedFailure(error, ". For labelled records, name their columns with --modes");
  });
}

/** For a file that is not a CSV of records. */
export function tensorOptions(
  args: Arguments<keyof typeof INPUT_FLAGS>,
): ReadTensorOptions<RealDType> {
  args.refuse(["value", "no-header", "drop-missing"], "needs --modes");
  const dropsZeros = args.has("no-keep-zeros");
  if (dropsZeros) args.refuse(["keep-zeros"], "and --no-keep-zeros exclude each other");
  return {
    ...textOptions(args),
    dtype: args.text("dtype") as RealDType | undefined,
    array: args.text("array"),
    aggregate: aggregateIn(args, !args.has("pattern")),
    keepZeros: !dropsZeros && (args.has("keep-zeros") || isCompletion(args)),
    pattern: args.has("pattern"),
    base: args.number("base") as 0 | 1 | undefined,
    shape: args.numbers("shape"),
    dialect: args.text("dialect") as TensorDialect | undefined,
  };
}

/** Completion fits measurements, so two ratings of 4 are a 4. Records without a value are counted. */
function aggregateIn(
  args: Arguments<"aggregate">,
  hasValues: boolean,
): AggregateOptions["aggregate"] {
  if (args.has("aggregate")) return args.choice("aggregate", ["sum", "mean"]);
  return hasValues && isCompletion(args) ? "mean" : "sum";
}

function isCompletion(args: Arguments<string>): boolean {
  return args.text("method") === "complete";
}
