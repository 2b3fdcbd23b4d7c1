// MTTKRP and TTM beside ParTI!, and MTTKRP on one HiCOO copy beside SPLATT.
import {
  cpAls,
  Matrix,
  mttkrp,
  Random,
  readTensor,
  type RealDType,
  type SparseTensor,
  type Tensor,
  ttm,
  writeTensor,
} from "../mod.ts";
import { inputFile, type InputName, REAL_INPUTS } from "./inputs/cache.ts";
import { CP_PEERS, startOf } from "./peers/cp_peers.ts";
import * as parti from "./peers/parti.ts";
import { lastNumber } from "./peers/process.ts";
import { median, type Row, rowOf } from "./report.ts";
import type { Plan } from "./tensor_rows.ts";

const BARS = { parti: 2, splatt: 1.2 };
/** The peers' figures are means of about as many calls, after a first one. */
const CALLS = 5;
const SPLATT_ITERATIONS = 10;

export async function kernelRows(plan: Plan & { readonly filter: string }): Promise<Row[]> {
  const [folder, splatt] = ["PARTI_BIN_DIR", "SPLATT_BIN"].map((name) => Deno.env.get(name));
  if (!folder) console.log("ParTI! is absent: set PARTI_BIN_DIR to the folder of its examples.");
  if (!splatt) console.log("SPLATT is absent: set SPLATT_BIN to its program to compare with it.");
  const wants = (work: string, input: string): boolean => `${work} ${input}`.includes(plan.filter);
  const rows: Row[] = [];
  await using cleanup = new AsyncDisposableStack();
  const scratch = cleanup.adopt(
    await Deno.makeTempDir(),
    (path) => Deno.remove(path, { recursive: true }),
  );
  for (const input of plan.inputs) {
    using tensor = await readTensor(await inputFile(input), { dtype: "f32" });
    const file = `${scratch}/tensor`;
    if (folder) await writeTensor(file, tensor, { dialect: "parti" });
    for (const rank of plan.ranks) {
      console.error(`tensor kernels, ${input}, rank ${rank}`);
      const heading = { input, unit: "ms", peer: "ParTI!" } as const;
      const bar = REAL_INPUTS.includes(input) ? BARS.parti : null;
      const job = { folder: folder!, file, rank, threads: plan.threads };
      for (const format of ["COO", "HiCOO"] as const) {
        const work = `MTTKRP on ${format}, f32, rank ${rank}`;
        if (!folder || !wants(work, input)) continue;
        const { peer, samples } = await besidePartiMttkrp(tensor, format, job, plan.runs);
        rows.push(rowOf({ ...heading, work, peer, bar }, samples));
      }
      const work = `TTM, f32, rank ${rank}`;
      if (folder && wants(work, input)) {
        const samples = await besidePartiTtm(tensor, job, plan.runs);
        rows.push(rowOf({ ...heading, work, bar }, samples));
        const loops = samples.map(([ours, , loop]) => [ours, loop]);
        rows.push(rowOf({ ...heading, work, peer: "its inner loop alone", bar: null }, loops));
      }
      const onHicoo = `MTTKRP on one HiCOO copy, rank ${rank}`;
      if (!splatt || !wants(onHicoo, input)) continue;
      const samples = await besideSplatt(splatt, input, { ...plan, rank });
      rows.push(
        rowOf({ ...heading, work: onHicoo, peer: "SPLATT", bar: bar && BARS.splatt }, samples),
      );
    }
  }
  return rows.sort((a, b) => a.work.localeCompare(b.work) || a.peer.localeCompare(b.peer));
}

function meanTime(work: () => void): number {
  work();
  const started = performance.now();
  for (let call = 0; call < CALLS; call++) work();
  return (performance.now() - started) / CALLS;
}

function randomFactors<D extends RealDType>(
  { shape, dtype }: Tensor<D>,
  rank: number,
): Matrix<D>[] {
  const random = new Random(1);
  return shape.map((rows) => random.uniform(Matrix.zeros(rows, rank, { dtype })));
}

/** The milliseconds of one MTTKRP in every mode, into outputs that exist. */
export function timeAllModes<D extends RealDType>(tensor: Tensor<D>, rank: number): number {
  using matrices = new DisposableStack();
  const [factors, outputs] = [0, 1].map(() =>
    randomFactors(tensor, rank).map((factor) => matrices.use(factor))
  );
  return outputs.reduce(
    (sum, out, mode) => sum + meanTime(() => mttkrp(tensor, factors, mode, { out })),
    0,
  );
}

async function besidePartiMttkrp(
  entries: SparseTensor<"f32">,
  format: "COO" | "HiCOO",
  job: parti.PartiJob,
  runs: number,
): Promise<{ peer: string; samples: number[][] }> {
  using tensor = format === "COO" ? entries.clone() : entries.toHicoo();
  const own = format === "HiCOO" ? fastestOf(job, parti.hicooSettings(tensor.shape)) : undefined;
  const setting = own ?? fastestOf(job, parti.COO_SETTINGS);
  if (setting === undefined) throw new Error("ParTI!'s mttkrp does not run");
  await parti.checkMttkrp(job, setting, tensor);
  const samples = Array.from(
    { length: runs },
    () => [timeAllModes(tensor, job.rank), parti.timeMttkrp(job, setting)],
  );
  return { peer: format === "HiCOO" && !own ? "ParTI! on COO" : "ParTI!", samples };
}

function fastestOf(
  job: parti.PartiJob,
  settings: readonly parti.PartiSetting[],
): parti.PartiSetting | undefined {
  const times = settings.map((setting) => {
    try {
      return parti.timeMttkrp(job, setting);
    } catch {
      console.log(`ParTI!'s ${setting.program} ${setting.options.join(" ")} does not run`);
      return Infinity;
    }
  });
  return times.some(Number.isFinite) ? settings[times.indexOf(Math.min(...times))] : undefined;
}

/** Each sample sums the modes: our whole call, its whole call, and its inner loop. */
async function besidePartiTtm(
  tensor: SparseTensor<"f32">,
  job: parti.PartiJob,
  runs: number,
): Promise<number[][]> {
  const samples = Array.from({ length: runs }, () => [0, 0, 0]);
  for (const [mode, matrix] of randomFactors(tensor, job.rank).entries()) {
    using sorted = tensor.clone().sort({ by: "all-but-mode", mode });
    parti.writeTtmMatrix(`${job.file}.matrix`, matrix);
    for (const sample of samples) {
      const { whole, loop } = await parti.timeTtm(job, `${job.file}.matrix`, mode);
      const ours = meanTime(() => ttm(sorted, matrix, mode).dispose());
      [ours, whole, loop].forEach((time, side) => sample[side] += time);
    }
  }
  return samples;
}

/** SPLATT times its MTTKRP inside CP-ALS, so the answers are compared by the fit from its start. */
async function besideSplatt(
  program: string,
  input: InputName,
  { rank, runs, threads }: Plan & { readonly rank: number },
): Promise<number[][]> {
  const [peer] = CP_PEERS;
  const job = { file: await inputFile(input), rank, iterations: SPLATT_ITERATIONS, threads };
  using entries = await readTensor(job.file);
  using tensor = entries.toHicoo();
  const init = startOf(peer, tensor.shape, rank);
  const { fit } = cpAls(tensor, { init, maxIterations: job.iterations, tolerance: 0 });
  const time = (setting: readonly string[]): number => {
    const run = peer.run(program, job, setting);
    if (!(Math.abs(run.fit - fit) < 2e-5)) {
      throw new Error(`SPLATT's fit is ${run.fit}, not ${fit}`);
    }
    return 1000 * lastNumber(run.output, /^ +MTTKRP +([\d.]+)s/gm) / job.iterations;
  };
  const trials = peer.settings.map((setting) => median([time(setting), time(setting)]));
  const best = peer.settings[trials.indexOf(Math.min(...trials))];
  return Array.from({ length: runs }, () => [timeAllModes(tensor, rank), time(best)]);
}
