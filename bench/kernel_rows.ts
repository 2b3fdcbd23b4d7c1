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
import { type Cost, mttkrpCost } from "./costs.ts";
import { inputFile, REAL_INPUTS } from "./inputs/cache.ts";
import { CP_PEERS, type CpJob, startOf } from "./peers/cp_peers.ts";
import * as parti from "./peers/parti.ts";
import { lastNumber } from "./peers/process.ts";
import { type Plan, wants } from "./plan.ts";
import { besideOrAlone, median, type Row, rowOf } from "./report.ts";
import { NO_TARGET, type Target, TARGETS } from "./targets.ts";

/** The peers' figures are means of about as many calls, after a first one. */
const CALLS = 5;
const SPLATT_ITERATIONS = 10;

export async function kernelRows(plan: Plan): Promise<Row[]> {
  const [folder, splatt] = ["PARTI_BIN_DIR", "SPLATT_BIN"].map((name) => Deno.env.get(name));
  if (!folder) console.log("ParTI! is absent: set PARTI_BIN_DIR to the folder of its examples.");
  if (!splatt) console.log("SPLATT is absent: set SPLATT_BIN to its program to compare with it.");
  const rows: Row[] = [];
  await using cleanup = new AsyncDisposableStack();
  const scratch = cleanup.adopt(
    await Deno.makeTempDir(),
    (path) => Deno.remove(path, { recursive: true }),
  );
  for (const input of plan.inputs) {
    using held = new DisposableStack();
    const source = await inputFile(input);
    const entries = held.use(await readTensor(source, { dtype: "f32" }));
    const formats = { COO: held.use(entries.clone()), HiCOO: held.use(entries.toHicoo()) };
    const wide = held.use(held.use(await readTensor(source)).toHicoo());
    const file = `${scratch}/tensor`;
    if (folder) await writeTensor(file, entries, { dialect: "parti" });
    const target = (real: Target): Target => REAL_INPUTS.includes(input) ? real : NO_TARGET;
    const inRuns = (time: () => number): number[][] =>
      Array.from({ length: plan.runs }, () => [time(), NaN]);
    for (const rank of plan.ranks) {
      console.error(`tensor kernels, ${input}, rank ${rank}`);
      const job = { folder: folder!, file, rank, threads: plan.threads };
      const heading = {
        input,
        unit: "ms",
        peer: "ParTI!",
        ...target(TARGETS.besideParti),
      } as const;
      for (const [format, tensor] of Object.entries(formats)) {
        const work = `MTTKRP on ${format}, f32, rank ${rank}`;
        if (!wants(plan, work, input)) continue;
        const own = { ...heading, work, cost: mttkrpCost(tensor, rank) };
        const beside = async (): Promise<Row[]> => {
          const { peer, samples } = await besidePartiMttkrp(tensor, format, job, plan.runs);
          return [rowOf({ ...own, peer }, samples)];
        };
        const alone = (): Row[] => [rowOf(own, inRuns(() => timeAllModes(tensor, rank)))];
        rows.push(...await besideOrAlone(input, folder ? beside : undefined, alone));
      }
      const work = `TTM, f32, rank ${rank}`;
      const ttmRows = async (hasPeer: boolean): Promise<Row[]> => {
        const { samples, cost } = await timeTtm(entries, job, plan.runs, hasPeer);
        const loops = samples.map(([ours, , loop]) => [ours, loop]);
        const inner = { work, input, unit: "ms", peer: "its inner loop alone", bar: null } as const;
        return [
          rowOf({ ...heading, work, cost }, samples),
          ...hasPeer ? [rowOf(inner, loops)] : [],
        ];
      };
      if (wants(plan, work, input)) {
        const beside = folder ? () => ttmRows(true) : undefined;
        rows.push(...await besideOrAlone(input, beside, () => ttmRows(false)));
      }
      const onHicoo = {
        ...heading,
        ...target(TARGETS.oneHicooCopy),
        work: `MTTKRP on one HiCOO copy, rank ${rank}`,
        peer: "SPLATT",
        cost: mttkrpCost(wide, rank),
      };
      if (!wants(plan, onHicoo.work, input)) continue;
      const beside = (): Row[] => [
        rowOf(onHicoo, besideSplatt(splatt!, wide, { ...job, file: source }, plan.runs)),
      ];
      const alone = (): Row[] => [rowOf(onHicoo, inRuns(() => timeAllModes(wide, rank)))];
      rows.push(...await besideOrAlone(input, splatt ? beside : undefined, alone));
    }
  }
  return rows.sort((a, b) => a.work.localeCompare(b.work) || b.peer.localeCompare(a.peer));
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
  tensor: Tensor<"f32">,
  format: string,
  job: parti.PartiJob,
  runs: number,
): Promise<{ peer: string; samples: number[][] }> {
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
async function timeTtm(
  tensor: SparseTensor<"f32">,
  job: parti.PartiJob,
  runs: number,
  hasPeer: boolean,
): Promise<{ samples: number[][]; cost: Cost }> {
  const samples = Array.from({ length: runs }, () => [0, 0, 0]);
  let bytes = 0;
  for (const [mode, matrix] of randomFactors(tensor, job.rank).entries()) {
    using sorted = tensor.clone().sort({ by: "all-but-mode", mode });
    {
      using result = ttm(sorted, matrix, mode);
      bytes += sorted.byteLength + result.byteLength;
    }
    if (hasPeer) parti.writeTtmMatrix(`${job.file}.matrix`, matrix);
    for (const sample of samples) {
      const { whole, loop } = hasPeer
        ? await parti.timeTtm(job, `${job.file}.matrix`, mode)
        : { whole: NaN, loop: NaN };
      const ours = meanTime(() => ttm(sorted, matrix, mode).dispose());
      [ours, whole, loop].forEach((time, side) => sample[side] += time);
    }
  }
  const flops = 2 * tensor.order * tensor.nnz * job.rank;
  return { samples, cost: { flops, bytes, dtype: "f32" } };
}

/** SPLATT times its MTTKRP inside CP-ALS, so the answers are compared by the fit from its start. */
function besideSplatt(
  program: string,
  tensor: Tensor,
  { file, rank, threads }: Omit<CpJob, "iterations">,
  runs: number,
): number[][] {
  const [peer] = CP_PEERS;
  const job = { file, rank, iterations: SPLATT_ITERATIONS, threads };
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
