import { writeFolder } from "../ffi/io/output.ts";
import { modeFiles } from "../ffi/io/write_factors.ts";
import type { RealDType } from "../ffi/storage/dtype.ts";
import { reorder } from "../ffi/tensor/reorder.ts";
import type { Tensor } from "../ffi/tensor/tensor.ts";
import { Arguments } from "./flags.ts";
import { checkOutputs } from "./output_checks.ts";
import { inputPlace } from "./places.ts";
import { report, Stopwatch } from "./report.ts";
import { INPUT_FLAGS, readInput } from "./tensor_input.ts";
import { OUTPUT_FLAGS, TensorOutput } from "./tensor_output.ts";
import { formatCount, printError } from "./terminal.ts";

const LINES_PER_CHUNK = 2 ** 16;

const COMMAND = {
  usage:
    "lacuna reorder FILE [OPTIONS]\n\nRenumbers the indices of each mode, and counts the HiCOO blocks before and after.",
  flags: {
    method: { value: "NAME", help: "lexi-order (default), bfs-mcs or random" },
    sweeps: { value: "N", help: "how often lexi-order visits every mode (default: 3)" },
    seed: { value: "N", help: "for the random method (default: 1)" },
    block: { value: "N", help: "the edge of the blocks that are counted (default: 128)" },
    out: { short: "o", value: "FILE", help: "write the new tensor" },
    ...OUTPUT_FLAGS,
    maps: {
      value: "DIR",
      help: "write mode1.map and so on, whose line i has the new index of i; both count from 1",
    },
    ...INPUT_FLAGS,
  },
};

export async function run(words: string[]): Promise<void> {
  const args = Arguments.parse(COMMAND, words);
  if (args === null) return;
  const method = args.choice("method", ["lexi-order", "bfs-mcs", "random"]);
  const options = { method, sweeps: args.number("sweeps"), seed: args.number("seed") };
  const [output, folder] = [new TensorOutput(args.text("out"), args), args.text("maps")];
  const blockSize = args.number("block") ?? 128;
  checkPlaces(args);
  if (args.has("to") && !args.has("out")) {
    printError("lacuna: warning: --to has no effect without --out");
  }

  const watch = new Stopwatch();
  using original = await readInput(args);
  output.checkFits(original);
  const read = watch.lap();
  const before = blocksOf(original, blockSize);
  watch.lap();
  const { tensor, maps } = reorder(original, options);
  const search = watch.lap();
  const after = blocksOf(tensor, blockSize);
  // The maps go first, since the tensor may replace the one that they lead back to.
  if (folder !== undefined) writeFolder(folder, new Map(modeFiles(maps.map(lines), "map")));
  await output.write(tensor);
  const seconds = { read, reorder: search, total: watch.total };
  report(
    args,
    { shape: tensor.shape, nnz: tensor.nnz, method, blockSize, before, after, seconds },
    [
      ["method", method],
      [
        `blocks of ${blockSize}`,
        `${formatCount(before.blocks)} before, ${formatCount(after.blocks)} after`,
      ],
      [
        "bytes per nonzero",
        `${before.bytesPerNonzero.toFixed(1)} before, ${after.bytesPerNonzero.toFixed(1)} after`,
      ],
    ],
  );
}

/** With the maps, the old numbering is not lost, and so a tensor may be reordered in place. */
function checkPlaces(args: Arguments<keyof typeof COMMAND.flags>): void {
  const out = { role: "--out", path: args.text("out") };
  const maps = { role: "--maps", path: args.text("maps"), members: /^mode\d+\.map$/ };
  const input = inputPlace("the input", args.positionals[0]);
  const isReversible = args.has("maps") && !args.has("modes") && !args.has("array");
  checkOutputs([maps], [input]);
  checkOutputs([out], isReversible ? [maps] : [maps, input]);
}

function blocksOf(
  tensor: Tensor<RealDType>,
  blockSize: number,
): Record<"blocks" | "bytesPerNonzero", number> {
  using blocked = tensor.toHicoo({ blockSize });
  return {
    blocks: blocked.blockCount,
    bytesPerNonzero: blocked.nnz && blocked.byteLength / blocked.nnz,
  };
}

function* lines(map: Uint32Array): Generator<Uint8Array> {
  for (let first = 0; first < map.length; first += LINES_PER_CHUNK) {
    const part = map.subarray(first, first + LINES_PER_CHUNK);
    yield new TextEncoder().encode(Array.from(part, (index) => `${Number(index) + 1}\n`).join(""));
  }
}
