// The commands import what they use, and not mod.ts, so that they start sooner.
import { cpAls } from "../ffi/decompose/cp_als.ts";
import type { CpOutcome } from "../ffi/decompose/cp_driver.ts";
import { checkCpOptions, type CpSharedOptions } from "../ffi/decompose/cp_options.ts";
import { type Iteration, secondsSince } from "../ffi/decompose/iterate.ts";
import type { KruskalTensor } from "../ffi/decompose/kruskal_tensor.ts";
import { checkModelMatches } from "../ffi/decompose/model_matching.ts";
import { checkNonNegative } from "../ffi/native/arguments.ts";
import type { RealDType } from "../ffi/storage/dtype.ts";
import type { Tensor } from "../ffi/tensor/tensor.ts";
import { type Measures, rowsOf, summarise } from "./cp_summary.ts";
import { checkDiagnoses, diagnose } from "./diagnosis.ts";
import { Arguments } from "./flags.ts";
import { Interruption } from "./interrupt.ts";
import { readCpModel } from "./model_files.ts";
import { checkModelOutputs, keepModel, present, REPORT_FLAG } from "./outcome.ts";
import { ITERATION_FLAGS, iterationOptions, Stopwatch } from "./report.ts";
import { converterTo, CP_FORMATS, formatFlags } from "./tensor_format.ts";
import { INPUT_FLAGS, readInput } from "./tensor_input.ts";
import { ProgressBar } from "./terminal.ts";

const COMMAND = {
  usage:
    "lacuna cpd FILE [OPTIONS]\n\nCP decomposition. FILE may be gzipped, a URL, or - for standard input.\n" +
    "Ctrl-C writes the model so far, and --init resumes from it.",
  flags: {
    rank: { short: "r", value: "R", help: "components (default: 10, or those of --init)" },
    ...ITERATION_FLAGS,
    reg: {
      value: "X",
      help: "penalty on the squared weights (default: 0; in completion, 0.01 on the factors)",
    },
    out: {
      short: "o",
      value: "PATH",
      help: "write an .npz file, or a folder of lambda.mat, mode1.mat and so on",
    },
    report: REPORT_FLAG,
    method: {
      value: "NAME",
      help: "als (default); apr for counts; complete when absent entries are unknown",
    },
    "non-negative": { help: "keep the factors at 0 or above" },
    "held-out": {
      value: "X",
      help: "in completion, the share of entries that only measure the error",
    },
    init: { value: "PATH", help: "start from the model that --out wrote there" },
    fixed: { value: "M,N", help: "modes, from 0, whose factors stay those of --init" },
    starts: { value: "N", help: "run from this many seeds, and keep the best (default: 1)" },
    "core-consistency": { help: "report it: near 100 while the rank suits the data" },
    compare: { value: "PATH", help: "report the factor match score with the model there" },
    "low-memory": { help: "keep one copy of the tensor; the same as --format coo" },
    device: { value: "N", help: "run on this NVIDIA GPU, counted from 0, in coo or hicoo" },
    mpi: { help: "spread the tensor over the ranks that mpirun has started" },
    grid: { value: "P,Q,R", help: "with --mpi, the layers in each mode (default: by the data)" },
    ...formatFlags(CP_FORMATS),
    ...INPUT_FLAGS,
  },
};

export type Args = Arguments<keyof typeof COMMAND.flags>;
type Options = CpSharedOptions<RealDType, Iteration & Measures>;
type Method = (tensor: Tensor<RealDType>, options: Options) => CpOutcome<RealDType, Measures>;

export async function run(words: string[]): Promise<void> {
  const args = Arguments.parse(COMMAND, words);
  if (args === null) return;
  if (args.has("mpi")) return await (await import("./cpd_mpi.ts")).runOnRanks(args);
  args.refuse(["grid"], "needs --mpi");
  // A mistake should show before minutes of work, not after them.
  const decompose = await methodIn(args);
  const runsOnCoo = args.has("low-memory") || (args.text("method") ?? "als") !== "als" ||
    args.has("device") && !args.has("format");
  const convert = converterTo(runsOnCoo ? "coo" : args.choice("format", CP_FORMATS), args);
  const [init, other] = [await modelIn(args, "init"), await modelIn(args, "compare")];
  const options: Options = {
    rank: args.number("rank") ?? init?.rank ?? 10,
    ...iterationOptions(args),
    init,
    fixedModes: args.numbers("fixed"),
    starts: args.number("starts"),
  };
  const { rank, maxIterations } = checkCpOptions(options);
  await checkModelOutputs(args, "cp", { init: args.text("init"), compare: args.text("compare") });

  const watch = new Stopwatch();
  const entries = await readInput(args);
  const read = watch.lap();
  const fixedModes = args.numbers("fixed");
  if (init) checkModelMatches(init, entries, { name: "the model of --init", fixedModes });
  if (other) checkModelMatches(other, entries, { name: "the model of --compare", isMutual: true });
  const diagnoses = { consistency: args.has("core-consistency"), other };
  checkDiagnoses(entries, rank, diagnoses);
  const tensor = convert(entries);
  const converted = watch.lap();
  const interruption = new Interruption();
  let result: ReturnType<Method>;
  {
    using bar = new ProgressBar(maxIterations);
    result = decompose(tensor, {
      ...options,
      stopWhen: interruption.stopWhen,
      onProgress: (step) => bar.update(step.iteration, rowsOf(step)[0].join(" ")),
    });
  }
  const outcome = { tensor, result, interruption };
  await keepModel(args, outcome);
  const diagnosis = await diagnose(tensor, result.model, diagnoses);
  const times = { read, converted, total: watch.total };
  await present(args, outcome, { method: "CP", ...summarise(outcome, diagnosis, times) });
}

async function methodIn(args: Args): Promise<Method> {
  const method = args.choice("method", ["als", "apr", "complete"]);
  if (method !== "als") args.refuse(["format", "low-memory", "device"], "needs --method als");
  if (method !== "complete") args.refuse(["held-out"], "needs --method complete");
  if (method === "apr") args.refuse(["reg"], "does not apply to --method apr");
  if (args.has("low-memory")) args.refuse(["format"], "and --low-memory exclude each other");
  if (!args.has("init")) args.refuse(["fixed"], "needs --init");
  const own = { regularization: args.number("reg"), nonNegative: args.has("non-negative") };
  checkNonNegative(own.regularization ?? 0, "the regularization");
  if (args.has("device")) return await onDevice(args, own.regularization);
  if (method === "als") {
    return (tensor, options) => cpAls(tensor, { ...options, ...own, lowMemory: true });
  }
  if (method === "apr") return (await import("../ffi/decompose/cp_apr.ts")).cpApr;
  const { cpComplete } = await import("../ffi/decompose/cp_complete.ts");
  const heldOut = args.number("held-out");
  return (tensor, options) => cpComplete(tensor, { ...options, ...own, heldOut });
}

/** The tensor and the start go to the device once, and the model comes back once. */
async function onDevice(args: Args, regularization?: number): Promise<Method> {
  args.refuse(["non-negative"], "has no device version");
  if (args.has("format")) args.choice("format", ["coo", "hicoo"]);
  (await import("../ffi/device/devices.ts")).selectDevice(args.number("device")!);
  return (tensor, options) => {
    const started = performance.now();
    using there = tensor.to("device");
    using init = (options.init as KruskalTensor<RealDType> | undefined)?.to("device");
    const moving = secondsSince(started);
    const result = cpAls(there, {
      ...options,
      init,
      regularization,
      lowMemory: args.has("low-memory"),
    });
    using model = result.model;
    const seconds = { ...result.seconds, prepare: result.seconds.prepare + moving };
    return { ...result, model: model.to("host"), seconds };
  };
}

async function modelIn(
  args: Args,
  flag: "init" | "compare",
): Promise<KruskalTensor<RealDType> | undefined> {
  const dtype = args.text("dtype") as RealDType | undefined;
  return args.has(flag) ? await readCpModel(args.text(flag)!, dtype) : undefined;
}
