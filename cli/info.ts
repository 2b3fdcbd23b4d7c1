import { lookAtBanner } from "../ffi/io/banner.ts";
import { formatScalar, formatShape } from "../ffi/storage/inspect.ts";
import { Arguments } from "./flags.ts";
import { startOn, SYMMETRY_FLAG } from "./input.ts";
import { INPUT_FLAGS, readInput } from "./tensor_input.ts";
import { formatCount, formatTable, printJson, printLine } from "./terminal.ts";

const COMMAND = {
  usage:
    "lacuna info FILE [OPTIONS]\n\nDescribes a sparse tensor or a Matrix Market matrix. FILE may be gzipped, a URL, or - for standard input.",
  flags: { ...INPUT_FLAGS, symmetry: SYMMETRY_FLAG },
};

export async function run(words: string[]): Promise<void> {
  const args = Arguments.parse(COMMAND, words);
  if (args === null) return;
  const { input, isMatrix } = await lookAtBanner(startOn(args, "tensor or matrix"));
  const asksForTensor = (["pattern", "base", "shape", "dialect", "modes"] as const).some((flag) =>
    args.has(flag)
  );
  if (args.has("symmetry") || isMatrix && !asksForTensor) {
    return (await import("./matrix_info.ts")).describeMatrix(args, input);
  }
  using tensor = await readInput(args, input);
  const { shape, order, nnz, dtype, byteLength: bytes } = tensor;
  const statistics = tensor.statistics();
  if (args.has("json")) {
    return printJson({ shape, order, nnz, dtype, bytes, ...statistics });
  }

  const { density, norm, minimum, maximum, nonFinite, modes } = statistics;
  const range = nnz > nonFinite ? `${formatScalar(minimum)} to ${formatScalar(maximum)}` : "none";
  printLine(formatTable([
    ["shape", formatShape(shape)],
    ["order", String(order)],
    ["nonzeros", formatCount(nnz)],
    ["density", formatScalar(density)],
    [
      "values",
      `${dtype}, ${range}${nonFinite > 0 ? `, and ${formatCount(nonFinite)} NaN or infinite` : ""}`,
    ],
    ["norm", formatScalar(norm)],
    ["memory", `${(bytes / 1e6).toFixed(2)} MB`],
  ]));
  const rows = modes.map(({ emptySlices, largestSlice }, mode) =>
    [mode, shape[mode], emptySlices, largestSlice].map(formatCount)
  );
  printLine(`\n${formatTable([["mode", "size", "empty slices", "largest slice"], ...rows])}`);
}
