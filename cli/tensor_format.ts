// The flags that choose a tensor's format in memory.
import type { RealDType } from "../ffi/storage/dtype.ts";
import type { BlockOptions } from "../ffi/tensor/sort.ts";
import type { Tensor } from "../ffi/tensor/tensor.ts";
import type { Arguments, Flag } from "./flags.ts";

export const BLOCK_FLAGS = {
  block: { value: "N", help: "the edge of a HiCOO block, a power of two (default: by the data)" },
  superblock: { value: "N", help: "the edge of a superblock (default: by the data)" },
} as const satisfies Record<string, Flag>;

export function blockOptions(args: Arguments<keyof typeof BLOCK_FLAGS>): BlockOptions {
  return { blockSize: args.number("block"), superblockSize: args.number("superblock") };
}

export const CP_FORMATS = ["csf", "hicoo", "coo"] as const;

type Format = "csf" | "hicoo" | "coo";

interface Convertible<Converted> extends Disposable {
  toCsf(): Converted;
  toHicoo(options: BlockOptions): Converted;
}

export function formatFlags(
  formats: readonly Format[],
): typeof BLOCK_FLAGS & { readonly format: Flag } {
  const help = `the format to run on: ${formats.join(", ")} (default: ${formats[0]})`;
  return { format: { value: "NAME", help }, ...BLOCK_FLAGS };
}

/** Checks the flags now. The conversion disposes the tensor that it replaces. */
export function converterTo<Converted extends Convertible<Converted> = Tensor<RealDType>>(
  format: Format,
  args: Arguments<keyof typeof BLOCK_FLAGS>,
): (tensor: NoInfer<Converted>) => NoInfer<Converted> {
  if (format !== "hicoo") args.refuse(["block", "superblock"], "needs --format hicoo");
  const blocks = blockOptions(args);
  return (tensor) => {
    if (format === "coo") return tensor;
    using source = tensor;
    return format === "csf" ? source.toCsf() : source.toHicoo(blocks);
  };
}
