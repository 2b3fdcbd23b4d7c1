// One timed CP-ALS, in one process or on each rank of a job. It prints a Run as JSON.
import { cpAls, readDistributedTensor, readTensor, startMpi } from "../../mod.ts";

export interface Run {
  readonly fit: number;
  readonly iterationSeconds: number;
  /** From the start of reading to the model. */
  readonly totalSeconds: number;
  /** Of the rank with the most, above what it had before reading. */
  readonly peakMegabytes: number;
  /** Sent by all ranks. */
  readonly bytesPerIteration: number;
  readonly grid: readonly number[];
}

function residentMegabytes(field: "VmRSS" | "VmHWM"): number {
  if (Deno.build.os !== "linux") return NaN;
  const status = Deno.readTextFileSync("/proc/self/status");
  return Number(new RegExp(`${field}:\\s*(\\d+)`).exec(status)![1]) * 1024 / 1e6;
}

const [file, rank, iterations, place] = Deno.args;
const world = place === "ranks" ? startMpi() : undefined;
world?.barrier();
const [runtime, started] = [residentMegabytes("VmRSS"), performance.now()];
const sent: number[] = [];
const options = {
  rank: Number(rank),
  maxIterations: Number(iterations),
  tolerance: 0,
  seed: 1,
  onProgress: (): void => void sent.push(world?.bytesSent ?? 0),
};

function prepared<Csf>(entries: Disposable & { toCsf(): Csf }): Csf {
  using read = entries;
  return read.toCsf();
}

const spread = world && prepared(await readDistributedTensor(file));
const { fit, seconds } = spread
  ? cpAls(spread, options)
  : cpAls(prepared(await readTensor(file)), options);
const [peak, bytes] = [residentMegabytes("VmHWM") - runtime, sent.at(-1)! - sent.at(-2)!];
const run: Run = {
  fit,
  iterationSeconds: seconds.iterate / options.maxIterations,
  totalSeconds: (performance.now() - started) / 1000,
  peakMegabytes: world?.allReduce(peak, "max") ?? peak,
  bytesPerIteration: world?.allReduce(bytes) ?? 0,
  grid: spread?.grid ?? [],
};
if (!world?.rank) console.log(JSON.stringify(run));
