// Runs the example programs of ParTI!, which work in f32.
import { createInterface } from "node:readline";
import { Readable } from "node:stream";
import { readRows } from "../../ffi/io/read_factors.ts";
import { Matrix, mttkrp, type Tensor } from "../../mod.ts";
import { checkAgreement } from "../turns.ts";
import { drawFactors, signedDraw } from "./cp_peers.ts";
import { runProgram } from "./process.ts";

export interface PartiJob {
  /** Where its programs are. */
  readonly folder: string;
  /** The tensor, in its dialect. */
  readonly file: string;
  readonly rank: number;
  readonly threads: number;
}

/** A program, and options of which the best counts. */
export interface PartiSetting {
  readonly program: "mttkrp" | "mttkrp_hicoo";
  readonly options: readonly (string | number)[];
}

export const COO_SETTINGS: readonly PartiSetting[] = [[0, 1], [1, 1], [1, 0]].map((
  [sorting, copies],
) => ({ program: "mttkrp", options: ["-s", sorting, "-u", copies] }));

/** Superblocks that cut the longest mode into from 2 to 32 parts. */
export function hicooSettings(shape: readonly number[]): PartiSetting[] {
  const bits = Math.ceil(Math.log2(Math.max(...shape)));
  return [1, 3, 4, 5].map((parts) => Math.max(3, bits - parts)).map((superblock) => ({
    program: "mttkrp_hicoo",
    options: ["-b", Math.min(7, superblock - 1), "-k", superblock],
  }));
}

function run(
  job: PartiJob,
  { program, options }: PartiSetting,
  ...more: (string | number)[]
): string {
  const { folder, file, rank, threads } = job;
  const device = threads > 1 ? -1 : -2;
  const command = [`${folder}/${program}`, "-i", file, "-d", device, "-t", threads, "-r", rank];
  return runProgram([...command, ...options, ...more], threads).output;
}

/** The milliseconds of one MTTKRP in every mode, by its own clock. */
export function timeMttkrp(job: PartiJob, setting: PartiSetting): number {
  const times = Array.from(run(job, setting).matchAll(/MTTKRP MODE \d+\]: (\S+)/g));
  if (times.length === 0) throw new Error(`${setting.program} printed no time`);
  return times.reduce((sum, [, seconds]) => sum + 1000 * Number(seconds), 0);
}

/** It seeds each factor with the clock's second, so each second of its run is tried in turn. */
export async function checkMttkrp(
  job: PartiJob,
  setting: PartiSetting,
  tensor: Tensor<"f32">,
  attempts: number = 3,
): Promise<void> {
  const mode = tensor.shape.indexOf(Math.min(...tensor.shape));
  const path = `${job.file}.result`;
  const first = Math.floor(Date.now() / 1000) - 1;
  run(job, setting, "-o", path);
  const last = Date.now() / 1000;
  // It writes each mode's result under a heading, with the rows of the longest mode.
  const result = (await Deno.readTextFile(path)).split(/^.* matrix\n/m)[mode + 1];
  await Deno.remove(path); // The next run would append to it.
  const rows = result.split("\n", tensor.shape[mode]).join("\n");
  using theirs = await readRows(new TextEncoder().encode(rows), "f64");
  for (let seed = first; seed <= last; seed++) {
    const factors = tensor.shape.map((size) =>
      Matrix.from(drawFactors([size], job.rank, { seed, draw: signedDraw })[0], { dtype: "f32" })
    );
    try {
      return checkAgreement(mttkrp(tensor, factors, mode), theirs, "ParTI!'s MTTKRP", 1e-3);
    } catch (error) {
      if (seed + 1 > last && attempts === 1) throw error;
    }
  }
  // The second changed between two of its factors.
  return checkMttkrp(job, setting, tensor, attempts - 1);
}

/** Its matrix is stored by columns. */
export function writeTtmMatrix(path: string, matrix: Matrix<"f32">): void {
  const columns = matrix.transpose().toArray().map((column) => column.join(" "));
  Deno.writeTextFileSync(path, `2\n${matrix.cols} ${matrix.rows}\n${columns.join("\n")}\n`);
}

/**
 * The milliseconds of one TTM on a sorted tensor: of the `whole` call, timed from outside over its
 * last five, and of its `loop` alone, which leaves out finding the fibres and making the result.
 */
export async function timeTtm(
  { folder, file, threads }: PartiJob,
  matrixFile: string,
  mode: number,
): Promise<{ whole: number; loop: number }> {
  const child = new Deno.Command(`${folder}/ttm`, {
    args: [file, matrixFile, String(mode), threads > 1 ? "-1" : "-2"],
    env: { OMP_NUM_THREADS: String(threads) },
    stdout: "piped",
  }).spawn();
  let started = NaN;
  const loops: number[] = [];
  for await (const line of createInterface({ input: Readable.from(child.stdout) })) {
    if (line.startsWith("Calculating")) started = performance.now();
    const seconds = /Mtx\]: (\S+)/.exec(line)?.[1];
    if (seconds && started >= 0) loops.push(1000 * Number(seconds));
  }
  const elapsed = performance.now() - started;
  if (!(await child.status).success || loops.length === 0) throw new Error("ParTI!'s ttm failed");
  return { whole: elapsed / loops.length, loop: loops.reduce((a, b) => a + b) / loops.length };
}
