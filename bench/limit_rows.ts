// How soon input past a limit is refused, and how the cost of a nonzero holds below the limits.
import { formatTable } from "../cli/terminal.ts";
import { cpAls, readTensor, uniformTensor, writeTensor } from "../mod.ts";
import { PAST_LIMITS, refusals } from "./inputs/past_limits.ts";
import { runProgram } from "./peers/process.ts";
import { type Plan, wants } from "./plan.ts";
import { type Row, rowOf } from "./report.ts";
import { TARGETS } from "./targets.ts";

const USUAL = 3e6;
const ARRANGEMENTS = ["shuffled", "sorted", "reversed", "one slice"] as const;
const MEASURES = ["read", "prepare", "iteration", "peak memory"];

export async function limitRows(plan: Plan): Promise<Row[]> {
  if (wants(plan, "refusals", "")) printRefusals();
  const rows: Row[] = [];
  using held = new DisposableStack();
  const paths = [10 * USUAL, USUAL].map(() =>
    held.adopt(Deno.makeTempFileSync({ suffix: ".tns" }), Deno.removeSync)
  );
  for (const arrangement of ARRANGEMENTS) {
    const input = `30 million, ${arrangement}`;
    if (!wants(plan, "for each nonzero", input)) continue;
    console.error(input);
    await write(paths[0], arrangement, 10 * USUAL);
    await write(paths[1], arrangement, USUAL);
    const costsOf = (path: string): number[] =>
      JSON.parse(
        runProgram([Deno.execPath(), "run", "-A", import.meta.filename!, path], plan.threads)
          .output,
      );
    const samples = Array.from({ length: plan.runs }, () => paths.map(costsOf));
    rows.push(...MEASURES.map((measure, at) => {
      const heading = { work: `${measure} for each nonzero`, input, peer: "3 million" };
      const kind = measure === "peak memory"
        ? { unit: "B", ...TARGETS.tenfoldMemory } as const
        : { unit: "ns", ...TARGETS.tenfoldTime } as const;
      return rowOf({ ...heading, ...kind }, samples.map((pair) => pair.map((costs) => costs[at])));
    }));
  }
  return rows;
}

function printRefusals(): void {
  const rows = Object.keys(PAST_LIMITS).map((name) => [
    name,
    ...(["ulimit", "named"] as const).map((cap) => refusals(cap, [name])[0].seconds.toFixed(2)),
  ]);
  const table = formatTable([["input", "ulimit -d", "LACUNA_MEMORY"], ...rows]);
  console.log(`\nSeconds to refuse, with 2 GB\n\n${table}\n`);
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
    ].map((cost) => cost / X.nnz)),
  );
}
