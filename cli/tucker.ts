import { checkTuckerOptions, tucker, type TuckerResult } from "../ffi/decompose/tucker.ts";
import { checkWritableFolder } from "../ffi/io/output.ts";
import { writeFactors } from "../ffi/io/write_factors.ts";
import type { RealDType } from "../ffi/storage/dtype.ts";
import { formatShape } from "../ffi/storage/inspect.ts";
import { Arguments, required } from "./flags.ts";
import { ITERATION_FLAGS, iterationOptions, iterationsRow, report, Stopwatch } from "./report.ts";
import { INPUT_FLAGS, readInput } from "./tensor_input.ts";
import { ProgressBar } from "./terminal.ts";

const COMMAND = {
  usage: "lacuna tucker FILE --ranks R,S,T [OPTIONS]\n\nTucker decomposition by HOOI.",
  flags: {
    ranks: {
      short: "r",
      value: "R,S,T",
      help: "the core's size in each mode; a single one serves every mode, up to its size",
    },
    ...ITERATION_FLAGS,
    init: { value: "NAME", help: "the start: hosvd (default) or random" },
    out: { short: "o", value: "DIR", help: "write core.tns, mode1.mat and so on" },
    ...INPUT_FLAGS,
  },
};

export async function run(words: string[]): Promise<void> {
  const args = Arguments.parse(COMMAND, words);
  if (args === null) return;
  const given = required(args.numbers("ranks"), "ranks");
  const options = { ...iterationOptions(args), init: args.choice("init", ["hosvd", "random"]) };
  const { maxIterations } = checkTuckerOptions({ ...options, ranks: given });
  const folder = args.text("out");
  if (folder !== undefined) checkWritableFolder(folder);

  const watch = new Stopwatch();
  using tensor = await readInput(args);
  const read = watch.lap();
  const { shape, nnz } = tensor;
  const ranks = given.length > 1 ? given : shape.map((size) => Math.min(size, given[0]));
  let result: TuckerResult<RealDType>;
  {
    using bar = new ProgressBar(maxIterations);
    result = tucker(tensor, {
      ...options,
      ranks,
      onProgress: ({ iteration, fit }) => bar.update(iteration, `fit ${fit.toFixed(6)}`),
    });
  }
  const { model, fit, iterations, converged } = result;
  if (folder !== undefined) await writeFactors(folder, model);
  const seconds = { read, ...result.seconds, total: watch.total };
  report(args, { shape, nnz, ranks, fit, iterations, converged, seconds }, [
    ["ranks", formatShape(ranks)],
    ["fit", fit.toFixed(6)],
    iterationsRow(result),
  ]);
}
