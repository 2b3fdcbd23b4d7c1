import { plantedTensor } from "../ffi/decompose/planted.ts";
import { setThreads } from "../ffi/native/runtime.ts";
import type { RealDType } from "../ffi/storage/dtype.ts";
import { powerLawTensor } from "../ffi/tensor/generate.ts";
import { Arguments, required, UsageError } from "./flags.ts";
import { SHARED_FLAGS } from "./input.ts";
import { modelForms, modelOutput } from "./model_files.ts";
import { checkOutputs } from "./output_checks.ts";
import { report, Stopwatch } from "./report.ts";
import { OUTPUT_FLAGS, TensorOutput } from "./tensor_output.ts";

const COMMAND = {
  usage: "lacuna generate OUT --shape I,J,K --nnz N [OPTIONS]\n\nWrites a seeded random tensor.",
  flags: {
    shape: { value: "I,J,K", help: "the size of each mode" },
    nnz: { value: "N", help: "the number of entries; a planted tensor has about as many" },
    kind: { value: "NAME", help: "uniform (default), power-law or planted" },
    exponent: { value: "X", help: "of the power law (default: 1)" },
    rank: { short: "r", value: "R", help: "of the planted model" },
    noise: { value: "X", help: "on a planted tensor, relative to its values (default: 0)" },
    absent: { value: "NAME", help: "what absent entries are in it: zero (default) or unknown" },
    model: { value: "PATH", help: "write the planted model as cpd --out does" },
    seed: { value: "N", help: "(default: 1)" },
    ...OUTPUT_FLAGS,
    dtype: { value: "TYPE", help: "f64 (default) or f32" },
    threads: SHARED_FLAGS.threads,
    json: SHARED_FLAGS.json,
  },
};

export async function run(words: string[]): Promise<void> {
  const args = Arguments.parse(COMMAND, words);
  if (args === null) return;
  if (args.positionals.length !== 1) throw new UsageError("Expected one name to write; see --help");
  const kind = args.choice("kind", ["uniform", "power-law", "planted"]);
  if (kind !== "power-law") args.refuse(["exponent"], "needs --kind power-law");
  if (kind !== "planted") args.refuse(["rank", "noise", "absent", "model"], "needs --kind planted");
  const shape = required(args.numbers("shape"), "shape");
  const options = {
    nnz: required(args.number("nnz"), "nnz"),
    seed: args.number("seed"),
    dtype: args.text("dtype") as RealDType | undefined,
  };
  const [output, modelPath] = [new TensorOutput(args.positionals[0], args), args.text("model")];
  checkOutputs([
    { role: "the output", path: output.path },
    modelOutput("--model", modelPath, "cp"),
  ]);
  output.checkFits({ shape, dtype: options.dtype });
  setThreads(args.number("threads") ?? 0);

  const watch = new Stopwatch();
  const exponent = kind === "uniform" ? 0 : args.number("exponent");
  const { tensor, model } = kind === "planted"
    ? plantedTensor(shape, {
      ...options,
      rank: required(args.number("rank"), "rank"),
      noise: args.number("noise"),
      absent: args.choice("absent", ["zero", "unknown"]),
    })
    : { tensor: powerLawTensor(shape, { ...options, exponent }), model: undefined };
  const generate = watch.lap();
  await output.write(tensor);
  if (model && modelPath !== undefined) await modelForms(modelPath, model)[0].write(modelPath);
  const seconds = { generate, total: watch.total };
  report(args, { shape, nnz: tensor.nnz, kind, seconds }, [["kind", kind]]);
}
