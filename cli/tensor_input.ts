import type { TensorDialect } from "../ffi/io/dialect.ts";
import { readTensor } from "../ffi/io/read_tensor.ts";
import { setThreads } from "../ffi/native/runtime.ts";
import type { RealDType } from "../ffi/storage/dtype.ts";
import type { SparseTensor } from "../ffi/tensor/sparse_tensor.ts";
import { type Arguments, type Flag, UsageError } from "./flags.ts";
import { printError } from "./terminal.ts";

/** The flags of every command that reads a tensor. */
export const INPUT_FLAGS = {
  threads: { short: "t", value: "N", help: "threads to use (default: all usable CPUs)" },
  json: { help: "print one JSON object and nothing else" },
  dtype: { value: "TYPE", help: "f64 (default) or f32" },
  pattern: { help: "the file has no value column, and every entry is 1" },
  base: { value: "0|1", help: "the first index (default: 1, or 0 when any index is 0)" },
  shape: {
    value: "I,J,K",
    help: "the size of each mode (default: the header, or the largest indices)",
  },
  dialect: {
    value: "NAME",
    help: "frostt, parti, extended-frostt, tensor-toolbox or ttx (default: by content)",
  },
  decimal: { value: ".|,", help: "the decimal mark (default: by content)" },
} as const satisfies Record<string, Flag>;

/** Sets the thread count, then reads the one file that was named; `-` is standard input. */
export function readInput(
  args: Arguments<keyof typeof INPUT_FLAGS>,
): Promise<SparseTensor<RealDType>> {
  const files = args.positionals;
  if (files.length !== 1) {
    throw new UsageError(
      `Expected one tensor file, found ${files.join(", ") || "none"}; see --help`,
    );
  }
  setThreads(args.number("threads") ?? 0);
  return readTensor(files[0] === "-" ? Deno.stdin.readable : files[0], {
    dtype: args.text("dtype") as RealDType | undefined,
    pattern: args.has("pattern"),
    base: args.number("base") as 0 | 1 | undefined,
    shape: args.numbers("shape"),
    dialect: args.text("dialect") as TensorDialect | undefined,
    decimal: args.text("decimal") as "." | "," | undefined,
    onWarning: (message) => printError(`lacuna: warning: ${message}`),
  });
}
