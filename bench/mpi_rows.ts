// CP-ALS over MPI beside one process: time, memory and traffic.
import { formatTable } from "../cli/terminal.ts";
import { checkoutRoot } from "../ffi/native/checkout.ts";
import { formatShape } from "../ffi/storage/inspect.ts";
import { readTensor } from "../mod.ts";
import { launcherOf, LENIENT, MPI_NAMES } from "../tools/mpi.ts";
import { inputFile } from "./inputs/cache.ts";
import type { Run } from "./mpi/rank.ts";
import { doubled, modelledBytes } from "./mpi/traffic_model.ts";
import { runProgram } from "./peers/process.ts";
import type { Plan } from "./plan.ts";
import { type Row, rowOf } from "./report.ts";

const RANK = 16;
const LARGE_INPUTS = ["power20m", "uniform20m"] as const;
const [MOST_MEASURED, MOST_MODELLED] = [16, 1024];

interface Job {
  readonly file: string;
  readonly iterations: number;
  readonly launcher: string;
  readonly ranks: number;
}

export async function mpiRows({ inputs, runs, threads, filter }: Plan): Promise<Row[]> {
  const found = MPI_NAMES.map((name) => ({ name, launcher: launcherOf(name)! }))
    .filter(({ launcher }) => launcher !== undefined);
  if (found.length === 0) console.error("No mpirun is on PATH, so the MPI rows are left out");
  const rows: Row[] = [];
  const peer = "one process";
  for (const { name, launcher } of found) {
    for (const input of "time".includes(filter) ? inputs : []) {
      const job = { file: await inputFile(input), iterations: 50, launcher, ranks: threads };
      const pairs = Array.from({ length: runs }, () => bothWays(job, threads));
      const row = (work: string, key: keyof Run, bar: number | null): Row =>
        rowOf(
          { work: `${work}, ${threads} ranks of ${name}`, input, peer, unit: "ms", bar },
          pairs.map((pair) => pair.map((run) => 1000 * Number(run[key]))),
        );
      const bar = input === "flights" ? 0.75 : null;
      rows.push(row("iteration", "iterationSeconds", bar), row("from file", "totalSeconds", bar));
    }
    for (const input of "memory".includes(filter) ? LARGE_INPUTS : []) {
      const job = { file: await inputFile(input), iterations: 2, launcher, ranks: 4 };
      const heading = { work: `peak of a rank, 4 of ${name}`, input, peer, bar: 1 / 0.4 };
      const peaks = bothWays(job, threads).map((run) => run.peakMegabytes);
      rows.push(rowOf({ ...heading, unit: "MB" }, [peaks]));
    }
  }
  if (found.length > 0 && "traffic".includes(filter)) {
    for (const input of inputs) await printTraffic(input, found[0].launcher);
  }
  return rows;
}

/** Ranks of one thread each, unless the job has no launcher. */
function run({ file, iterations, launcher, ranks }: Job, threads: number = 1): Run {
  const script = [`${checkoutRoot()}/bench/mpi/rank.ts`, file, RANK, iterations];
  const command = [Deno.execPath(), "run", "-A", ...script];
  const { output } = launcher === ""
    ? runProgram(command, threads)
    : runProgram([launcher, "-n", ranks, ...command, "ranks"], threads, LENIENT);
  return JSON.parse(output);
}

function bothWays(job: Job, threads: number): Run[] {
  const [spread, alone] = [run(job), run({ ...job, launcher: "" }, threads)];
  if (Math.abs(spread.fit - alone.fit) < 1e-9) return [spread, alone];
  throw new Error(`The ranks' fit is ${spread.fit}, and one process's ${alone.fit}`);
}

async function printTraffic(input: string, launcher: string): Promise<void> {
  const file = await inputFile(input);
  using tensor = await readTensor(file);
  const megabytes = (bytes?: number): string => bytes ? (bytes / 1e6).toPrecision(3) : "";
  const lines = [["ranks", "grid", "measured", "modelled"]];
  let grid: readonly number[] = [];
  for (let ranks = 2; ranks <= MOST_MODELLED; ranks *= 2) {
    const found = ranks > MOST_MEASURED ? undefined : run({ file, iterations: 3, launcher, ranks });
    grid = found?.grid ?? doubled(grid, tensor.shape);
    const bytes = [found?.bytesPerIteration, modelledBytes(tensor, grid, RANK)];
    lines.push([String(ranks), formatShape(grid), ...bytes.map(megabytes)]);
  }
  const heading = `MB that all ranks send in one iteration on ${input}, at rank ${RANK}`;
  console.log(`\n${heading}\n\n${formatTable(lines)}`);
}
