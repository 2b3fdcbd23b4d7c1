import { provideMpi } from "../../tools/mpi.ts";
import { MOD } from "../support/files.ts";

/** A job that hangs is killed, and then fails its test. */
const SECONDS = 240;

export function startRanks(name, ranks, command, options = {}) {
  const env = { ...provideMpi(name), ...options.env };
  const args = ["-k", "5", `${SECONDS}`, "mpirun", "-n", `${ranks}`, ...command];
  const streams = { stdin: "null", stdout: "piped", stderr: "piped" };
  return new Deno.Command("timeout", { ...options, ...streams, args, env }).spawn();
}

export async function outcomeOf(process) {
  const { code, stdout, stderr } = await process.output();
  if (code === 124 || code === 137) throw new Error("The job hung");
  const decoder = new TextDecoder();
  return { code, stdout: decoder.decode(stdout), stderr: decoder.decode(stderr) };
}

export function runRanks(name, ranks, command, options) {
  return outcomeOf(startRanks(name, ranks, command, options));
}

/** Runs a script on each rank, with the public API as `lacuna` and MPI as `world`. */
export function runScriptOnRanks(name, ranks, source, options) {
  const script = `import * as lacuna from "${MOD}"; const world = lacuna.startMpi(); ${source}`;
  return runRanks(name, ranks, [Deno.execPath(), "eval", "--no-config", script], options);
}
