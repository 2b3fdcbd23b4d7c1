import type { TensorDialect } from "../ffi/io/dialect.ts";
import type { Input } from "../ffi/io/input.ts";
import { readTensor } from "../ffi/io/read_tensor.ts";
import type { RealDType } from "../ffi/storage/dtype.ts";
import type { SparseTensor } from "../ffi/tensor/sparse_tensor.ts";
import type { Arguments, Flag } from "./flags.ts";
import { SHARED_FLAGS, startOn, textOptions } from "./input.ts";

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
} as const satisfies Record<string, Flag>;

export function readInput(
  args: Arguments<keyof typeof INPUT_FLAGS>,
  input: Input = startOn(args, "tensor"),
): Promise<SparseTensor<RealDType>> {
  return readTensor(input, {
    ...textOptions(args),
    dtype: args.text("dtype") as RealDType | undefined,
    pattern: args.has("pattern"),
    base: args.number("base") as 0 | 1 | undefined,
    shape: args.numbers("shape"),
    dialect: args.text("dialect") as TensorDialect | undefined,
  });
}
