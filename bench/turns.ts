// Times two sides in turns.
import { expr, Matrix, norm, type RealDType, type Vector } from "../mod.ts";

export type Timer = (calls: number) => number | Promise<number>;

/** Each side of a run takes about this long. */
const RUN_SECONDS = 0.15;

export function checkAgreement(
  ours: Vector<RealDType> | Matrix<RealDType>,
  theirs: Vector | Matrix,
  what: string,
  tolerance: number = ours.dtype === "f32" ? 1e-4 : 1e-9,
): void {
  using widened = Matrix.from(ours, { dtype: "f64" });
  const error = norm(expr`${widened} - ${theirs}`) / norm(theirs);
  if (!(error < tolerance)) throw new Error(`${what} differs from Lacuna's by ${error}`);
}

/** Like the peer's timer, it makes one call before it starts the clock. */
export function timerOf(work: () => unknown): Timer {
  return async (calls) => {
    const first = work();
    await first;
    const started = performance.now();
    if (first instanceof Promise) { for (let call = 0; call < calls; call++) await work(); }
    else for (let call = 0; call < calls; call++) work();
    return (performance.now() - started) / 1000;
  };
}

/** For each run, the milliseconds of one call on each side. */
export async function inTurns(sides: Timer[], runs: number): Promise<number[][]> {
  const counts: number[] = [];
  for (const time of sides) {
    let calls = 1;
    let seconds = await time(calls);
    while (seconds < RUN_SECONDS / 30) seconds = await time(calls *= 30);
    counts.push(Math.ceil(calls * RUN_SECONDS / seconds));
  }
  const samples: number[][] = [];
  for (let run = 0; run < runs; run++) {
    samples.push([]);
    for (const [side, time] of sides.entries()) {
      samples[run].push(1000 * await time(counts[side]) / counts[side]);
    }
  }
  return samples;
}
