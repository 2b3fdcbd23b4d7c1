// The commands import what they use, and not mod.ts, so that they start sooner.
import { checkCpOptions, cpAls, type CpOptions, type CpResult } from "../ffi/decompose/cp_als.ts";
import { checkWritableFolder } from "../ffi/io/output.ts";
import { writeFactors } from "../ffi/io/write_factors.ts";
import { runtimeInfo } from "../ffi/native/runtime.ts";
import type { RealDType } from "../ffi/storage/dtype.ts";
import { formatList, formatShape } from "../ffi/storage/inspect.ts";
import { Arguments } from "./flags.ts";
import { INPUT_FLAGS, readInput } from "./tensor_input.ts";
import { formatCount, formatSeconds, formatTable, printLine, ProgressBar } from "./terminal.ts";

const COMMAND = {
  usage:
    "lacuna cpd FILE [OPTIONS]\n\nCP decomposition by alternating least squares. FILE may be gzipped, a URL, or - for standard input.",
  flags: {
    rank: { short: "r", value: "R", help: "components (default: 10)" },
    iters: { short: "i", value: "N", help: "most iterations (default: 50)" },
    tol: { value: "X", help: "stop when the fit changes by less (default: 1e-5)" },
    reg: { value: "X", help: "penalty on the squared weights (default: 0)" },
    seed: { value: "N", help: "chooses the random start (default: 1)" },
    out: { short: "o", value: "DIR", help: "write lambda.mat, mode1.mat and so on" },
    ...INPUT_FLAGS,
  },
};

interface Summary extends Pick<CpResult<RealDType>, "fit" | "iterations" | "converged"> {
  readonly shape: readonly number[];
  readonly nnz: number;
  readonly weights: readonly number[];
  readonly seconds: Record<"read" | "prepare" | "mttkrp" | "iterate" | "total", number>;
}

export async function run(words: string[]): Promise<void> {
  const args = Arguments.parse(COMMAND, words);
  if (args === null) return;
  const options: CpOptions<RealDType> = {
    rank: args.number("rank") ?? 10,
    maxIterations: args.number("iters"),
    tolerance: args.number("tol"),
    regularization: args.number("reg"),
    seed: args.number("seed"),
  };
  // A mistake should show before minutes of work, not after them.
  const { maxIterations } = checkCpOptions(options);
  const folder = args.text("out");
  if (folder !== undefined) checkWritableFolder(folder);

  const started = performance.now();
  const elapsed = (): number => (performance.now() - started) / 1000;
  const tensor = await readInput(args);
  const read = elapsed();
  const prepared = tensor.toCsf();
  tensor.dispose();
  const converted = elapsed() - read;

  let result: CpResult<RealDType>;
  {
    using bar = new ProgressBar(maxIterations);
    result = cpAls(prepared, {
      ...options,
      onProgress: ({ iteration, fit }) => bar.update(iteration, `fit ${fit.toFixed(6)}`),
    });
  }
  const { model, fit, iterations, converged, seconds } = result;
  if (folder !== undefined) await writeFactors(folder, model);
  const summary: Summary = {
    shape: prepared.shape,
    nnz: prepared.nnz,
    fit,
    iterations,
    converged,
    weights: [...model.weights],
    seconds: { read, ...seconds, prepare: converted + seconds.prepare, total: elapsed() },
  };
  printLine(args.has("json") ? JSON.stringify(summary) : describe(summary));
}

function describe({ shape, nnz, fit, iterations, converged, weights, seconds }: Summary): string {
  const { threads, cpuLevel } = runtimeInfo();
  const times = Object.entries(seconds).map(([part, time]) => `${part} ${formatSeconds(time)}`);
  return formatTable([
    ["shape", formatShape(shape)],
    ["nonzeros", formatCount(nnz)],
    ["rank", String(weights.length)],
    ["fit", fit.toFixed(6)],
    ["iterations", `${iterations}, ${converged ? "converged" : "stopped at the limit"}`],
    ["weights", formatList(weights.length, (at) => weights[at])],
    ["time", times.join(", ")],
    ["threads", `${threads} (${cpuLevel})`],
  ]);
}
