// The flags of a command that writes a tensor.
import { checkDialect, type TensorDialect } from "../ffi/io/dialect.ts";
import { tensorFormatOf, writeTensor } from "../ffi/io/write_tensor.ts";
import { hasRoomFor } from "../ffi/native/headroom.ts";
import { codecOf, type RealDType } from "../ffi/storage/dtype.ts";
import { formatShape } from "../ffi/storage/inspect.ts";
import type { Tensor } from "../ffi/tensor/tensor.ts";
import type { Arguments, Flag } from "./flags.ts";
import { DIALECTS } from "./tensor_input.ts";

export const OUTPUT_FLAGS = {
  to: { value: "NAME", help: `write ${DIALECTS} (default: by the name; .gz compresses)` },
} as const satisfies Record<string, Flag>;

/** A tensor file that will be written after the work. With no path, nothing is. */
export class TensorOutput {
  readonly #dialect: TensorDialect | undefined;

  constructor(readonly path: string | undefined, args?: Arguments<keyof typeof OUTPUT_FLAGS>) {
    this.#dialect = args?.has("to") ? checkDialect(args.text("to") as TensorDialect) : undefined;
  }

  /** An .npy file has every cell, and is made in memory. */
  checkFits({ shape, dtype = "f64" }: { shape: readonly number[]; dtype?: RealDType }): void {
    if (this.path === undefined || tensorFormatOf(this.path, this.#dialect) !== "npy") return;
    if (hasRoomFor(shape.reduce((bytes, size) => bytes * size, codecOf(dtype).byteSize))) return;
    throw new Error(
      `Cannot write ${this.path}: an .npy file is dense, and ${formatShape(shape)} cells do not ` +
        "fit in memory; name the file .npz",
    );
  }

  async write(tensor: Tensor<RealDType>): Promise<void> {
    if (this.path !== undefined) await writeTensor(this.path, tensor, { dialect: this.#dialect });
  }
}
