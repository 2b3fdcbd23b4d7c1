import { Matrix } from "../ffi/dense/matrix.ts";
import { lookAtBanner } from "../ffi/io/banner.ts";
import { readRows } from "../ffi/io/read_factors.ts";
import { readMatrix } from "../ffi/io/read_matrix.ts";
import { checkIndex } from "../ffi/native/arguments.ts";
import type { RealDType } from "../ffi/storage/dtype.ts";
import { formatScalar, formatShape } from "../ffi/storage/inspect.ts";
import { ttm } from "../ffi/tensor/ttm.ts";
import { Arguments, required } from "./flags.ts";
import { RANDOM_FLAGS, randomMatrices } from "./kernel_input.ts";
import { checkOutputs } from "./output_checks.ts";
import { inputPlace } from "./places.ts";
import { report, Stopwatch } from "./report.ts";
import { converterTo, formatFlags } from "./tensor_format.ts";
import { INPUT_FLAGS, readInput } from "./tensor_input.ts";
import { TensorOutput } from "./tensor_output.ts";
import { formatCount } from "./terminal.ts";

const FORMATS = ["coo", "hicoo"] as const;

const COMMAND = {
  usage: "lacuna ttm FILE --mode M [OPTIONS]\n\nA tensor times a matrix along one mode.",
  flags: {
    mode: { short: "m", value: "M", help: "counted from 0" },
    matrix: {
      value: "FILE",
      help: "a row for each index of the mode, as text or Matrix Market (default: random)",
    },
    ...RANDOM_FLAGS,
    out: { short: "o", value: "FILE", help: "write the result's nonzeros as a tensor" },
    ...formatFlags(FORMATS),
    ...INPUT_FLAGS,
  },
};

export async function run(words: string[]): Promise<void> {
  const args = Arguments.parse(COMMAND, words);
  if (args === null) return;
  if (args.has("matrix")) args.refuse(["rank", "seed"], "does not apply with --matrix");
  const mode = required(args.number("mode"), "mode");
  const [file, output] = [args.text("matrix"), new TensorOutput(args.text("out"))];
  const [convert, draw] = [converterTo(args.choice("format", FORMATS), args), randomMatrices(args)];
  checkOutputs([{ role: "--out", path: output.path }], [
    inputPlace("the input", args.positionals[0]),
    inputPlace("--matrix", file),
  ]);

  const watch = new Stopwatch();
  const entries = await readInput(args);
  const { shape, nnz, dtype, order } = entries;
  checkIndex(mode, order, "mode");
  using matrix = file === undefined ? draw(shape[mode], dtype) : await readDense(file, dtype);
  output.checkFits({ shape: shape.with(mode, matrix.cols), dtype });
  const read = watch.lap();
  using tensor = convert(entries.sort({ by: "all-but-mode", mode }));
  const prepare = watch.lap();
  using product = ttm(tensor, matrix, mode);
  const multiply = watch.lap();
  await output.write(product);
  const result = { shape: product.shape, fibres: product.fibreCount, norm: product.norm() };
  const seconds = { read, prepare, ttm: multiply, total: watch.total };
  report(args, { shape, nnz, mode, result, seconds }, [
    ["result", `${formatShape(result.shape)}, in ${formatCount(result.fibres)} fibres`],
    ["its norm", formatScalar(result.norm)],
  ]);
}

async function readDense(file: string, dtype: RealDType): Promise<Matrix<RealDType>> {
  const { input, isMatrix } = await lookAtBanner(file);
  if (!isMatrix) return readRows(input, dtype);
  using found = await readMatrix(input, { dtype });
  return Matrix.from(found, { dtype });
}
