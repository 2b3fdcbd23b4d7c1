// cpd --mpi. Every rank runs this, and rank 0 alone prints and writes.
import { cpAls } from "../ffi/decompose/cp_als.ts";
import { checkCpOptions } from "../ffi/decompose/cp_options.ts";
import type { DistributedTensor } from "../ffi/mpi/distributed_tensor.ts";
import { readDistributedFactors, writeFactorsOnRanks } from "../ffi/mpi/model_files.ts";
import { readDistributedTensor } from "../ffi/mpi/read_tensor.ts";
import { type MpiWorld, startMpi } from "../ffi/mpi/world.ts";
import { checkNonNegative } from "../ffi/native/arguments.ts";
import type { RealDType } from "../ffi/storage/dtype.ts";
import { formatShape } from "../ffi/storage/inspect.ts";
import { rowsOf, summarise } from "./cp_summary.ts";
import type { Args } from "./cpd.ts";
import { exitCodeFor, UsageError } from "./flags.ts";
import { startOn } from "./input.ts";
import { Interruption } from "./interrupt.ts";
import { isArchive, isFile, modelOutput } from "./model_files.ts";
import { checkOutputs } from "./output_checks.ts";
import { inputPlace } from "./places.ts";
import { iterationOptions, report, Stopwatch } from "./report.ts";
import { despiteFailure, saveSomewhere } from "./rescue.ts";
import { converterTo, CP_FORMATS } from "./tensor_format.ts";
import { tensorOptions } from "./tensor_input.ts";
import { ProgressBar } from "./terminal.ts";

export async function runOnRanks(args: Args): Promise<void> {
  const world = startMpi();
  try {
    await world.together(() => decompose(args, world));
  } catch (error) {
    if (world.rank === 0) throw error;
    Deno.exitCode = exitCodeFor(error);
  }
}

async function decompose(args: Args, world: MpiWorld): Promise<void> {
  const isRoot = world.rank === 0;
  const file = checkedFile(args);
  const format = args.has("low-memory") ? "coo" : args.choice("format", CP_FORMATS);
  const convert = converterTo<DistributedTensor<RealDType>>(format, args);
  const reading = { ...tensorOptions(args), grid: args.numbers("grid") };
  const init = args.has("init")
    ? await readDistributedFactors(args.text("init")!, { dtype: reading.dtype })
    : undefined;
  const options = {
    rank: args.number("rank") ?? init?.rank ?? 10,
    ...iterationOptions(args),
    fixedModes: args.numbers("fixed"),
    starts: args.number("starts"),
    regularization: checkNonNegative(args.number("reg") ?? 0, "the regularization"),
    nonNegative: args.has("non-negative"),
  };
  const { maxIterations } = checkCpOptions(options);
  if (isRoot) {
    checkOutputs([modelOutput("--out", args.text("out"), "cp")], [inputPlace("the input", file)]);
  }

  const watch = new Stopwatch();
  const entries = await readDistributedTensor(file, reading);
  const read = watch.lap();
  const tensor = convert(entries);
  const converted = watch.lap();
  const interruption = new Interruption();
  using progress = new DisposableStack();
  const bar = isRoot ? progress.use(new ProgressBar(maxIterations)) : undefined;
  const result = cpAls(tensor, {
    ...options,
    init,
    lowMemory: true,
    stopWhen: interruption.stopWhen,
    onProgress: (step) => bar?.update(step.iteration, rowsOf(step)[0].join(" ")),
  });
  progress.dispose();
  interruption.agree((signal) => world.allReduce(signal, "max"));
  const path = world.broadcast(interruption.destination(args.text("out"), ""));
  const write = (to: string): void => world.together(() => writeFactorsOnRanks(to, result.model));
  const saved = path && await saveSomewhere(
    { what: "the model", path, forms: [{ extension: "", write }] },
    { isLeader: isRoot, fromLeader: (value) => world.broadcast(value) },
  );
  if (!isRoot) return;
  interruption.announce(saved);
  const times = { read, converted, total: watch.total };
  const { summary, rows } = summarise({ tensor, result, interruption }, {}, times);
  const { size: ranks, family } = world;
  await despiteFailure(() =>
    report(
      args,
      { ...summary, ranks, grid: tensor.grid, ...interruption.hasStopped && { interrupted: true } },
      [...rows, ["MPI ranks", `${ranks} (${family}), in a grid of ${formatShape(tensor.grid)}`]],
    )
  );
}

/** Refuses what would need the whole tensor, or a whole factor, on one rank. */
function checkedFile(args: Args): string {
  args.refuse(
    ["device", "held-out", "core-consistency", "compare", "report", "modes"],
    "does not go with --mpi",
  );
  if ((args.text("method") ?? "als") !== "als") args.refuse(["mpi"], "needs --method als");
  if (args.has("low-memory")) args.refuse(["format"], "and --low-memory exclude each other");
  if (!args.has("init")) args.refuse(["fixed"], "needs --init");
  for (const [flag, isOneFile] of [["out", isArchive], ["init", isFile]] as const) {
    if (args.has(flag) && isOneFile(args.text(flag)!)) {
      args.refuse([flag], "takes a folder with --mpi, since no rank holds the whole model");
    }
  }
  const file = startOn(args, "tensor");
  if (typeof file === "string") return file;
  throw new UsageError("--mpi needs a file that every rank can open, and not standard input");
}
