// The flags of a command that writes a tensor.
import { checkDialect, type TensorDialect } from "../ffi/io/dialect.ts";
import { writeTensor } from "../ffi/io/write_tensor.ts";
import type { RealDType } from "../ffi/storage/dtype.ts";
import type { Tensor } from "../ffi/tensor/tensor.ts";
import type { Arguments, Flag } from "./flags.ts";
import { DIALECTS } from "./tensor_input.ts";

export const OUTPUT_FLAGS = {
  to: { value: "NAME", help: `write ${DIALECTS} (default: by the name; .gz compresses)` },
} as const satisfies Record<string, Flag>;

/** Checks the flag now, and writes later. */
export function writerFor(
  args: Arguments<keyof typeof OUTPUT_FLAGS>,
): (path: string, tensor: Tensor<RealDType>) => Promise<void> {
  const dialect = args.has("to") ? checkDialect(args.text("to") as TensorDialect) : undefined;
  return (path, tensor) => writeTensor(path, tensor, { dialect });
}
