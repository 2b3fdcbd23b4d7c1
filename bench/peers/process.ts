import { levelVariables } from "./level.ts";

export interface Finished {
  readonly output: string;
  readonly seconds: number;
  /** NaN where GNU time is not installed. */
  readonly peakMegabytes: number;
}

const GNU_TIME = "/usr/bin/time";
const hasGnuTime = Deno.build.os === "linux" &&
  await Deno.stat(GNU_TIME).then(() => true, () => false);

/** Runs a program to its end, with one BLAS thread so that two pools do not compete. */
export function runProgram(
  command: readonly (string | number)[],
  threads: number,
  more: Record<string, string> = {},
): Finished {
  const [program, ...args] = [
    ...hasGnuTime ? [GNU_TIME, "-f", "peak %M"] : [],
    ...command.map(String),
  ];
  const env = {
    OMP_NUM_THREADS: String(threads),
    OPENBLAS_NUM_THREADS: "1",
    MKL_NUM_THREADS: "1",
    ...levelVariables(),
    ...more,
  };
  const started = performance.now();
  const { success, stdout, stderr } = new Deno.Command(program, { args, env }).outputSync();
  const seconds = (performance.now() - started) / 1000;
  const [output, log] = [stdout, stderr].map((bytes) => new TextDecoder().decode(bytes));
  if (!success) throw new Error(`${command[0]} failed: ${log || output}`);
  return { output, seconds, peakMegabytes: Number(/^peak (\d+)$/m.exec(log)?.[1]) * 1024 / 1e6 };
}

/** The number in the last match of `pattern`. */
export function lastNumber(output: string, pattern: RegExp): number {
  const match = Array.from(output.matchAll(pattern)).at(-1);
  if (match === undefined) throw new Error(`Expected ${pattern} in:\n${output}`);
  return Number(match[1]);
}
