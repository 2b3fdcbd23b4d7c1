import { Model } from "../ffi/decompose/model.ts";
import { checkModelMatches } from "../ffi/decompose/model_matching.ts";
import type { TuckerTensor } from "../ffi/decompose/tucker_tensor.ts";
import { checkTuckerOptions, tucker, type TuckerResult } from "../ffi/decompose/tucker.ts";
import { statIfReadable } from "../ffi/native/system.ts";
import type { RealDType } from "../ffi/storage/dtype.ts";
import { formatShape } from "../ffi/storage/inspect.ts";
import { Arguments, required } from "./flags.ts";
import { Interruption } from "./interrupt.ts";
import { readModelFactors } from "./model_files.ts";
import { checkModelOutputs, keepModel, present, REPORT_FLAG } from "./outcome.ts";
import { ITERATION_FLAGS, iterationOptions, iterationsRow, Stopwatch } from "./report.ts";
import { INPUT_FLAGS, readInput } from "./tensor_input.ts";
import { ProgressBar } from "./terminal.ts";

const STARTS = ["hosvd", "random"] as const;

const COMMAND = {
  usage: "lacuna tucker FILE --ranks R,S,T [OPTIONS]\n\nTucker decomposition by HOOI.",
  flags: {
    ranks: {
      short: "r",
      value: "R,S,T",
      help: "the core's size in each mode; a single one serves every mode, up to its size",
    },
    ...ITERATION_FLAGS,
    init: {
      value: "NAME",
      help: "the start: hosvd (default), random, or the path of a model from --out",
    },
    out: {
      short: "o",
      value: "PATH",
      help: "write an .npz file, or a folder of core.tns, mode1.mat and so on",
    },
    report: REPORT_FLAG,
    ...INPUT_FLAGS,
  },
};

export async function run(words: string[]): Promise<void> {
  const args = Arguments.parse(COMMAND, words);
  if (args === null) return;
  const init = args.text("init") ?? STARTS[0];
  const start = STARTS.some((name) => name === init) || !statIfReadable(init)
    ? undefined
    : await readModelFactors(init, args.text("dtype") as RealDType | undefined);
  const given = required(args.numbers("ranks") ?? start?.factors.map(({ cols }) => cols), "ranks");
  const options = {
    ...iterationOptions(args),
    init: start instanceof Model
      ? start as TuckerTensor<RealDType>
      : start?.factors ?? args.choice("init", STARTS),
  };
  const { maxIterations } = checkTuckerOptions({ ...options, ranks: given });
  await checkModelOutputs(args, "tucker", { init: start && init });

  const watch = new Stopwatch();
  using tensor = await readInput(args);
  const read = watch.lap();
  const { shape, nnz } = tensor;
  const ranks = given.length > 1 ? given : shape.map((size) => Math.min(size, given[0]));
  if (start) checkModelMatches(start, tensor, { name: "the model of --init", isStart: true });
  const interruption = new Interruption();
  let result: TuckerResult<RealDType>;
  {
    using bar = new ProgressBar(maxIterations);
    result = tucker(tensor, {
      ...options,
      ranks,
      stopWhen: interruption.stopWhen,
      onProgress: ({ iteration, fit }) => bar.update(iteration, `fit ${fit.toFixed(6)}`),
    });
  }
  const { fit, iterations, converged } = result;
  const outcome = { tensor, result, interruption };
  await keepModel(args, outcome);
  const seconds = { read, ...result.seconds, total: watch.total };
  const summary = { shape, nnz, ranks, fit, iterations, converged, seconds };
  const rows = [
    ["ranks", formatShape(ranks)],
    ["fit", fit.toFixed(6)],
    iterationsRow(result, interruption.hasStopped),
  ];
  await present(args, outcome, { method: "Tucker", summary, rows });
}
