import { runMain, UsageError } from "./flags.ts";
import { printLine } from "./terminal.ts";

/** Imported on demand, so that a library that cannot load is reported like any other failure. */
const COMMANDS = new Map<string, () => Promise<{ run(args: string[]): Promise<void> }>>([
  ["cpd", () => import("./cpd.ts")],
  ["info", () => import("./info.ts")],
]);

const USAGE = `usage: lacuna COMMAND [ARGUMENTS]

  cpd FILE    CP decomposition of a sparse tensor
  info FILE   a tensor's shape, nonzeros and statistics

lacuna COMMAND --help lists a command's options.`;

async function main([name, ...args]: string[]): Promise<void> {
  if (["help", "-h", "--help"].includes(name)) return printLine(USAGE);
  const load = COMMANDS.get(name);
  if (load !== undefined) return (await load()).run(args);
  const found = name === undefined ? "none" : `"${name}"`;
  throw new UsageError(`Expected the command ${[...COMMANDS.keys()].join(" or ")}, found ${found}`);
}

await runMain("lacuna", () => main(Deno.args));
