// The machine's FMA peak and memory bandwidth, on the threads and the CPU level in use.
import { checkoutRoot } from "../../ffi/native/checkout.ts";
import { findZig } from "../../ffi/native/zig.ts";
import { runtimeInfo, Vector } from "../../mod.ts";
import { runOrThrow } from "../../tools/programs.ts";
import type { Cost } from "../costs.ts";

export interface Peaks {
  /** In f64. A register holds twice as many f32. */
  readonly flopsPerSecond: number;
  /** Of STREAM's triad, at 24 bytes for each element. */
  readonly bytesPerSecond: number;
}

/** How near a time is to the least that the slower of the two peaks allows. */
export interface Share {
  readonly fraction: number;
  readonly of: "FMA" | "memory";
}

const CPUS: Record<string, string> = { avx2: "x86_64_v3", avx512: "x86_64_v4-prefer_256_bit" };
const SYMBOLS = {
  multiplyAdd: { parameters: ["u32", "buffer"], result: "f64", nonblocking: true },
  triad: {
    parameters: ["buffer", "buffer", "buffer", "u32", "bool"],
    result: "void",
    nonblocking: true,
  },
} as const;
const [TRIES, ROUNDS] = [12, 2e7];

export async function measurePeaks(): Promise<Peaks> {
  const { threads, cpuLevel, memoryBytes } = runtimeInfo();
  using held = new DisposableStack();
  const library = Deno.dlopen(buildLoops(cpuLevel, held), SYMBOLS);
  const { multiplyAdd, triad } = held.adopt(library, () => library.close()).symbols;
  const flopsPerSecond = await bestRate(
    Array(threads).fill(() => multiplyAdd(ROUNDS, new Float64Array(256).fill(0.5))),
  );
  // Far more than a cache holds: 32 MB of each array for a thread, and at least 256 MB in all.
  const wanted = Math.min(Math.max(2 ** 22, 2 ** 25 / threads), memoryBytes / 100 / threads);
  const count = 8 * Math.ceil(wanted / 8);
  const array = (): Float64Array<ArrayBuffer> =>
    held.use(Vector.zeros(count)).data.fill(1) as Float64Array<ArrayBuffer>;
  const parts = Array.from({ length: threads }, () => [array(), array(), array()]);
  const triadRate = (streams: boolean): Promise<number> =>
    bestRate(parts.map(([a, b, c]) => () => triad(a, b, c, count, streams).then(() => 24 * count)));
  return {
    flopsPerSecond,
    bytesPerSecond: Math.max(await triadRate(false), await triadRate(true)),
  };
}

function buildLoops(cpuLevel: string, held: DisposableStack): string {
  const remove = (path: string): void => Deno.removeSync(path, { recursive: true });
  const path = `${held.adopt(Deno.makeTempDirSync(), remove)}/loops.library`;
  runOrThrow("Cannot build the loops that measure the peaks", [
    ...[findZig(checkoutRoot()), "build-lib", `${import.meta.dirname}/loops.zig`, "-dynamic"],
    ...["-OReleaseFast", "-fstrip", "-fno-compiler-rt", `-mcpu=${CPUS[cpuLevel] ?? "baseline"}`],
    `-femit-bin=${path}`,
  ]);
  return path;
}

/** Each worker runs on a thread of its own, and gives the amount that it did. */
async function bestRate(workers: readonly (() => Promise<number>)[]): Promise<number> {
  let best = 0;
  for (let attempt = 0; attempt < TRIES; attempt++) {
    const started = performance.now();
    const amounts = await Promise.all(workers.map((work) => work()));
    best = Math.max(best, 1000 * amounts.reduce((a, b) => a + b) / (performance.now() - started));
  }
  return best;
}

export function shareOf({ flops, bytes, dtype }: Cost, seconds: number, peaks: Peaks): Share {
  const arithmetic = flops / (peaks.flopsPerSecond * (dtype === "f32" ? 2 : 1));
  const traffic = bytes / peaks.bytesPerSecond;
  const fraction = Math.max(arithmetic, traffic) / seconds;
  return { fraction, of: arithmetic > traffic ? "FMA" : "memory" };
}
