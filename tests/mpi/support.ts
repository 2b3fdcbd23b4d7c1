import { launcherOf, LENIENT, MPI_NAMES } from "../../tools/mpi.ts";
import { MOD } from "../support/files.ts";

/** A job that hangs is killed, and then fails its test. */
const SECONDS = 240;
const LAUNCHERS = Object.fromEntries(MPI_NAMES.map((name) => [name, launcherOf(name)]));

/** It is skipped without that MPI. */
export function mpiTest(name, claim, fn) {
  Deno.test({ name: `${name}: ${claim}`, ignore: LAUNCHERS[name] === undefined, fn });
}

export function onEachMpi(claim, body) {
  for (const name of MPI_NAMES) mpiTest(name, claim, () => body(name));
}

export function startRanks(name, ranks, command, options = {}) {
  const env = { ...LENIENT, ...options.env };
  const args = ["-k", "5", `${SECONDS}`, LAUNCHERS[name], "-n", `${ranks}`, ...command];
  const streams = { stdin: "null", stdout: "piped", stderr: "piped" };
  return new Deno.Command("timeout", { ...options, ...streams, args, env }).spawn();
}

export async function runRanks(name, ranks, command, options) {
  const { code, signal, stdout, stderr } = await startRanks(name, ranks, command, options).output();
  if (code === 124 || signal !== null) throw new Error("The job hung");
  const decoder = new TextDecoder();
  return { code, stdout: decoder.decode(stdout), stderr: decoder.decode(stderr) };
}

/** Runs a script on each rank, with the public API as `lacuna` and MPI as `world`. */
export function runScriptOnRanks(name, ranks, source, options) {
  const script = `import * as lacuna from "${MOD}"; const world = lacuna.startMpi(); ${source}`;
  return runRanks(name, ranks, [Deno.execPath(), "eval", "--no-config", script], options);
}
