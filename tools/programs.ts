import { zigBuild } from "../ffi/native/checkout.ts";
import { statIfReadable } from "../ffi/native/system.ts";

/** Runs a program quietly. If it fails, the error has `failure` and what the program said. */
export function runOrThrow(failure: string, [program, ...args]: readonly string[]): void {
  const { success, stderr } = new Deno.Command(program, { args }).outputSync();
  if (!success) throw new Error(`${failure}:\n${new TextDecoder().decode(stderr)}`);
}

/** Runs `zig build`, shows what it said, and makes its outcome the exit code. */
export function endWithZigBuild(args: readonly string[]): void {
  const { success, log } = zigBuild(args);
  if (log !== "") console.error(log.trimEnd());
  Deno.exitCode = success ? 0 : 1;
}

export function onPath(program: string): string | undefined {
  return Deno.env.get("PATH")?.split(":").filter((folder) => folder.startsWith("/"))
    .map((folder) => `${folder}/${program}`).find(statIfReadable);
}
