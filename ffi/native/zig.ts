// Finds the pinned Zig, and builds with it.
import { statIfReadable } from "./system.ts";

export const ZIG_VERSION = "0.17.1";

export type Levels = "native" | "all";

export interface BuildOutcome {
  readonly success: boolean;
  readonly log: string;
}

/** The Zig that `dev` installed in a checkout, or the one on PATH, or else one that `dev` installs now. */
export function findZig(checkout?: string): string {
  const installed = `${checkout}/.tools/ziglang-${ZIG_VERSION}/ziglang/zig`;
  if (checkout !== undefined && statIfReadable(installed)) return installed;
  const found = versionOnPath();
  if (found === ZIG_VERSION) return "zig";
  if (checkout !== undefined && Deno.build.os !== "windows" && statIfReadable(`${checkout}/dev`)) {
    const args = [`${checkout}/dev`, "zig", "version"];
    new Deno.Command("/bin/sh", { args, stderr: "inherit" }).outputSync();
    if (statIfReadable(installed)) return installed;
  }
  throw new Error(`it needs Zig ${ZIG_VERSION} on PATH, which has ${found ?? "none"}`);
}

function versionOnPath(): string | undefined {
  try {
    const { stdout } = new Deno.Command("zig", { args: ["version"] }).outputSync();
    return new TextDecoder().decode(stdout).trim();
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return undefined;
    throw error;
  }
}

export function runZigBuild(zig: string, folder: string, args: readonly string[]): BuildOutcome {
  const { success, stderr } = new Deno.Command(zig, {
    args: ["build", ...args],
    cwd: folder,
    // Zig's build runner then compiles in 20 s on first use, instead of 160 s.
    env: { ZIG_DEBUG_CMD: "1" },
    stdin: "null",
  }).outputSync();
  return { success, log: new TextDecoder().decode(stderr).replace(/^debug.*\n/gm, "") };
}

/** Where `zig build --prefix` puts the library. */
export function libraryIn(prefix: string, os: string = Deno.build.os): string {
  if (os === "windows") return `${prefix}/bin/lacuna.dll`;
  return `${prefix}/lib/liblacuna.${os === "darwin" ? "dylib" : "so"}`;
}

export function announceBuild(): void {
  console.error("lacuna: building the native library, which can take a few minutes");
}
