// How soon input past a limit is refused, and how the cost of a nonzero holds below the limits.
import { formatTable } from "../cli/terminal.ts";
import { cpAls, readTensor, uniformTensor, writeTensor } from "../mod.ts";
import { PAST_LIMITS, refusals } from "./inputs/past_limits.ts";
import { runProgram } from "./peers/process.ts";
import { median } from "./report.ts";

const USUAL = 3e6;
const ARRANGEMENTS = ["shuffled", "sorted", "reversed", "one slice"] as const;

export async function printLimitTables(
  { runs, threads }: { runs: number; threads: number },
): Promise<void> {
  const rows = Object.keys(PAST_LIMITS).map((name) => [
    name,
    ...(["ulimit", "named"] as const).map((cap) => refusals(cap, [name])[0].seconds.toFixed(2)),
  ]);
  console.log(
    `\nSeconds to refuse, with 2 GB\n\n${
      formatTable([["input", "ulimit -d", "LACUNA_MEMORY"], ...rows])
    }`,
  );

  const table = [[
    "entries",
    "nonzeros",
    "read, ns",
    "prepare, ns",
    "iteration, ns",
    "peak, bytes",
  ]];
  const path = await Deno.makeTempFile({ suffix: ".tns" });
  try {
    for (const arrangement of ARRANGEMENTS) {
      for (const nnz of [USUAL, 10 * USUAL]) {
        await write(path, arrangement, nnz);
        const command = [Deno.execPath(), "run", "-A", import.meta.filename!, path];
        const samples: number[][] = Array.from(
          { length: runs },
          () => JSON.parse(runProgram(command, threads).output),
        );
        const costs = samples[0].map((_, at) =>
          (median(samples.map((one) => one[at])) / nnz).toFixed(1)
        );
        table.push([arrangement, nnz.toLocaleString("en"), ...costs]);
      }
    }
  } finally {
    await Deno.remove(path);
  }
  console.log(`\nFor each nonzero, with CP-ALS at rank 16\n\n${formatTable(table)}`);
}

async function write(
  path: string,
  arrangement: typeof ARRANGEMENTS[number],
  nnz: number,
): Promise<void> {
  const isOneSlice = arrangement === "one slice";
  using X = uniformTensor([isOneSlice ? 1 : 2e4, 2e4, 2e4], { nnz });
  X.values.fill(1);
  if (isOneSlice || arrangement === "shuffled") X.sort({ by: "shuffle" });
  if (arrangement === "reversed") { for (const list of X.indices) list.reverse(); }
  await writeTensor(path, X);
}

function peakBytes(): number {
  return 1024 * process.resourceUsage().maxRSS;
}

if (import.meta.main) {
  const [idle, started] = [peakBytes(), performance.now()];
  const X = await readTensor(Deno.args[0]);
  const read = (performance.now() - started) / 1000;
  const { prepare, iterate } = cpAls(X, { rank: 16, maxIterations: 3, tolerance: 0 }).seconds;
  console.log(
    JSON.stringify([
      ...[read, prepare, iterate / 3].map((seconds) => 1e9 * seconds),
      peakBytes() - idle,
    ]),
  );
}
