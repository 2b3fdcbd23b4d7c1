// What the tensor commands print, and the flags that several of them share.
import { runtimeInfo } from "../ffi/native/runtime.ts";
import { formatShape } from "../ffi/storage/inspect.ts";
import type { Arguments, Flag } from "./flags.ts";
import { formatCount, formatSeconds, formatTable, printJson, printLine } from "./terminal.ts";

export const ITERATION_FLAGS = {
  iters: { short: "i", value: "N", help: "most iterations (default: 50)" },
  tol: { value: "X", help: "stop when the fit changes by less (default: 1e-5)" },
  seed: { value: "N", help: "chooses the random start (default: 1)" },
} as const satisfies Record<string, Flag>;

export function iterationOptions(
  args: Arguments<keyof typeof ITERATION_FLAGS>,
): Partial<Record<"maxIterations" | "tolerance" | "seed", number>> {
  return {
    maxIterations: args.number("iters"),
    tolerance: args.number("tol"),
    seed: args.number("seed"),
  };
}

export interface Summary {
  readonly shape: readonly number[];
  readonly nnz: number;
  readonly seconds: Record<string, number>;
}

/** Times the parts of a command, one after another. */
export class Stopwatch {
  readonly #started = performance.now();
  #lap = this.#started;

  /** The seconds since the last call. */
  lap(): number {
    return (-this.#lap + (this.#lap = performance.now())) / 1000;
  }

  get total(): number {
    return (performance.now() - this.#started) / 1000;
  }
}

/** The summary as JSON, or else a table with `rows` after the shape, and then the `footer`. */
export function report<Given extends Summary>(
  args: Arguments<"json">,
  summary: Given,
  rows: readonly (readonly string[])[],
  footer: string = "",
): void {
  if (args.has("json")) return printJson(summary);
  const { threads, cpuLevel } = runtimeInfo();
  const times = Object.entries(summary.seconds).map(([part, time]) =>
    `${part} ${formatSeconds(time)}`
  );
  const table = formatTable([
    ["shape", formatShape(summary.shape)],
    ["nonzeros", formatCount(summary.nnz)],
    ...rows,
    ["time", times.join(", ")],
    ["threads", `${threads} (${cpuLevel})`],
  ]);
  printLine(table + footer);
}

export function iterationsRow(
  result: { iterations: number; converged: boolean },
  isInterrupted: boolean,
): string[] {
  const ending = isInterrupted
    ? "interrupted"
    : result.converged
    ? "converged"
    : "stopped at the limit";
  return ["iterations", `${result.iterations}, ${ending}`];
}
