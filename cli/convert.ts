import type { SortOptions } from "../ffi/tensor/sort.ts";
import { Arguments, required, UsageError } from "./flags.ts";
import { checkOutputs } from "./output_checks.ts";
import { inputPlace } from "./places.ts";
import { report, Stopwatch } from "./report.ts";
import { BLOCK_FLAGS, blockOptions } from "./tensor_format.ts";
import { INPUT_FLAGS, readInput } from "./tensor_input.ts";
import { OUTPUT_FLAGS, TensorOutput } from "./tensor_output.ts";

const ORDERS = ["mode", "all-but-mode", "row-block", "morton", "hicoo", "shuffle"] as const;

const COMMAND = {
  usage:
    "lacuna convert FILE OUT [OPTIONS]\n\nWrites a tensor in another file format, or in another order.",
  flags: {
    ...OUTPUT_FLAGS,
    permute: { value: "M,N,O", help: "the old mode, from 0, of each new one" },
    "drop-empty": { help: "leave out the slices that have no entry" },
    sort: {
      value: "ORDER",
      help: `a list of modes, the most significant first; or ${ORDERS.join(", ")}`,
    },
    mode: { short: "m", value: "M", help: "for --sort mode and all-but-mode" },
    ...BLOCK_FLAGS,
    seed: { value: "N", help: "for --sort shuffle (default: 1)" },
    ...INPUT_FLAGS,
  },
};

export async function run(words: string[]): Promise<void> {
  const args = Arguments.parse(COMMAND, words);
  if (args === null) return;
  if (args.positionals.length !== 2) {
    throw new UsageError("Expected a tensor file and the name to write; see --help");
  }
  const path = args.positionals.pop()!;
  const [output, order, modes] = [
    new TensorOutput(path, args),
    orderIn(args),
    args.numbers("permute"),
  ];
  // A tensor may be converted in place, but not a file that holds more than the tensor.
  const input = args.has("modes") || args.has("array") ? args.positionals[0] : undefined;
  checkOutputs([{ role: "the output", path }], [inputPlace("the input", input)]);

  const watch = new Stopwatch();
  let tensor = await readInput(args);
  const read = watch.lap();
  if (args.has("drop-empty")) {
    using whole = tensor;
    tensor = whole.dropEmptySlices().tensor;
  }
  if (modes) {
    using before = tensor;
    tensor = before.permute(modes);
  }
  output.checkFits(tensor);
  await output.write(tensor.sort(order));
  report(args, { shape: tensor.shape, nnz: tensor.nnz, seconds: { read, total: watch.total } }, []);
}

function orderIn(args: Arguments<keyof typeof COMMAND.flags>): number[] | SortOptions | undefined {
  const by = /^\d/.test(args.text("sort") ?? "0") ? undefined : args.choice("sort", ORDERS);
  if (by === "mode" || by === "all-but-mode") {
    return { by, mode: required(args.number("mode"), "mode") };
  }
  args.refuse(["mode"], "needs --sort mode or all-but-mode");
  if (by !== "row-block" && by !== "hicoo") {
    args.refuse(["block"], "needs --sort row-block or hicoo");
  }
  if (by !== "hicoo") args.refuse(["superblock"], "needs --sort hicoo");
  return by ? { by, ...blockOptions(args), seed: args.number("seed") } : args.numbers("sort");
}
