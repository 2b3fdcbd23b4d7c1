import { runMain, UsageError } from "./flags.ts";
import { keepInheritedSignals } from "./signals.ts";
import { printLine } from "./terminal.ts";

/** Imported on demand, so that a library that cannot load is reported like any other failure. */
const COMMANDS = new Map<string, () => Promise<{ run(args: string[]): Promise<void> }>>([
  ["cpd", () => import("./cpd.ts")],
  ["solve", () => import("./solve.ts")],
  ["info", () => import("./info.ts")],
  ["tucker", () => import("./tucker.ts")],
  ["mttkrp", () => import("./mttkrp.ts")],
  ["ttm", () => import("./ttm.ts")],
  ["convert", () => import("./convert.ts")],
  ["reorder", () => import("./reorder.ts")],
  ["generate", () => import("./generate.ts")],
]);

const USAGE = `usage: lacuna COMMAND [ARGUMENTS]

  cpd FILE          CP decomposition of a sparse tensor
  tucker FILE       Tucker decomposition
  mttkrp FILE       the MTTKRP kernel, timed
  ttm FILE          a tensor times a matrix
  convert FILE OUT  another file format or order of entries
  reorder FILE      new indices that give fuller blocks
  generate OUT      a random tensor
  solve FILE        a linear system with a Matrix Market matrix
  info FILE         the shape, nonzeros and statistics of a tensor or a matrix

lacuna COMMAND --help lists a command's options.`;

async function main([name, ...args]: string[]): Promise<void> {
  if (["help", "-h", "--help"].includes(name)) return printLine(USAGE);
  const load = COMMANDS.get(name);
  if (load !== undefined) {
    keepInheritedSignals();
    return (await load()).run(args);
  }
  const found = name === undefined ? "none" : `"${name}"`;
  throw new UsageError(
    `Expected one of the commands ${[...COMMANDS.keys()].join(", ")}, found ${found}`,
  );
}

await runMain("lacuna", () => main(Deno.args));
