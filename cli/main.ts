import { runMain, UsageError } from "./flags.ts";
import { printLine } from "./terminal.ts";

/** Imported on demand, so that a library that cannot load is reported like any other failure. */
const COMMANDS = new Map<string, () => Promise<{ run(args: string[]): Promise<void> }>>([
  ["cpd", () => import("./cpd.ts")],
  ["solve", () => import("./solve.ts")],
  ["info", () => import("./info.ts")],
]);

const USAGE = `usage: lacuna COMMAND [ARGUMENTS]

  cpd FILE     CP decomposition of a sparse tensor
  solve FILE   a linear system with a Matrix Market matrix
  info FILE    the shape, nonzeros and statistics of a tensor or a matrix

lacuna COMMAND --help lists a command's options.`;

async function main([name, ...args]: string[]): Promise<void> {
  if (["help", "-h", "--help"].includes(name)) return printLine(USAGE);
  const load = COMMANDS.get(name);
  if (load !== undefined) return (await load()).run(args);
  const found = name === undefined ? "none" : `"${name}"`;
  throw new UsageError(
    `Expected one of the commands ${[...COMMANDS.keys()].join(", ")}, found ${found}`,
  );
}

await runMain("lacuna", () => main(Deno.args));
