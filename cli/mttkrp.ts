import { norm } from "../ffi/dense/norm.ts";
import { writeFile } from "../ffi/io/output.ts";
import { readFactors } from "../ffi/io/read_factors.ts";
import { rowsAsText } from "../ffi/io/write_factors.ts";
import { formatScalar } from "../ffi/storage/inspect.ts";
import { mttkrp } from "../ffi/tensor/mttkrp.ts";
import { Arguments } from "./flags.ts";
import { RANDOM_FLAGS, randomMatrices } from "./kernel_input.ts";
import { modelInput } from "./model_files.ts";
import { checkOutputs } from "./output_checks.ts";
import { inputPlace } from "./places.ts";
import { report, Stopwatch } from "./report.ts";
import { converterTo, formatFlags } from "./tensor_format.ts";
import { INPUT_FLAGS, readInput } from "./tensor_input.ts";
import { formatSeconds } from "./terminal.ts";

const FORMATS = ["coo", "hicoo", "csf"] as const;

const COMMAND = {
  usage:
    "lacuna mttkrp FILE [OPTIONS]\n\nThe matricised tensor times Khatri-Rao product. A mode's time is that of a second call.",
  flags: {
    mode: { short: "m", value: "M", help: "counted from 0 (default: each in turn)" },
    factors: { value: "DIR", help: "the factors that cpd --out wrote there (default: random)" },
    ...RANDOM_FLAGS,
    out: { short: "o", value: "FILE", help: "write the result of --mode as rows of text" },
    ...formatFlags(FORMATS),
    ...INPUT_FLAGS,
  },
};

export async function run(words: string[]): Promise<void> {
  const args = Arguments.parse(COMMAND, words);
  if (args === null) return;
  if (!args.has("mode")) args.refuse(["out"], "needs --mode");
  if (args.has("factors")) args.refuse(["rank", "seed"], "does not apply with --factors");
  const [chosen, folder, path] = [args.number("mode"), args.text("factors"), args.text("out")];
  const format = args.choice("format", FORMATS);
  const [convert, draw] = [converterTo(format, args), randomMatrices(args)];
  checkOutputs([{ role: "--out", path }], [
    inputPlace("the input", args.positionals[0]),
    modelInput("--factors", folder),
  ]);

  const watch = new Stopwatch();
  const entries = await readInput(args);
  const { shape, nnz, dtype } = entries;
  const factors = folder === undefined
    ? shape.map((rows) => draw(rows, dtype))
    : (await readFactors(folder, { dtype })).factors;
  const read = watch.lap();
  using tensor = convert(entries);
  const prepare = watch.lap();
  const modes = (chosen === undefined ? [...shape.keys()] : [chosen]).map((mode) => {
    using out = mttkrp(tensor, factors, mode);
    watch.lap();
    mttkrp(tensor, factors, mode, { out });
    const seconds = watch.lap();
    if (path !== undefined) writeFile(path, rowsAsText(out));
    return { mode, norm: norm(out), seconds };
  });
  const rank = factors[0].cols;
  report(
    args,
    { shape, nnz, format, rank, modes, seconds: { read, prepare, total: watch.total } },
    [
      ["format", format],
      ["rank", String(rank)],
      ...modes.map((one) => [
        `mode ${one.mode}`,
        `${formatSeconds(one.seconds)}, norm ${formatScalar(one.norm)}`,
      ]),
    ],
  );
}
