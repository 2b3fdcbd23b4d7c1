import { loadError, messageOf } from "./error_classes.ts";

export const ZIG_VERSION = "0.17.1";

const PREFIXES = { native: "zig-out", all: "zig-out/all-levels" } as const;

/** The path of this checkout's library, which is built first when it is missing or out of date. */
export function checkoutLibrary(levels: keyof typeof PREFIXES): string {
  const prefix = `${checkoutRoot()}/${PREFIXES[levels]}`;
  const library = libraryIn(prefix);
  // Zig leaves an unchanged library untouched, so a stamp records when it was last confirmed.
  const stamp = `${prefix}/confirmed`;
  const built = modified(library);
  if (built !== undefined && Math.max(built, modified(stamp) ?? 0) >= sourcesModified()) {
    return library;
  }
  try {
    console.error("lacuna: building the native library, which can take a minute");
    const { success, log } = zigBuild([`-Dlevels=${levels}`, "--prefix", prefix]);
    if (!success) throw loadError(`Cannot build the native library:\n${log}`);
    Deno.writeTextFileSync(stamp, "");
  } catch (cause) {
    const cannotRunZig = cause instanceof Deno.errors.NotFound ||
      cause instanceof Deno.errors.NotCapable;
    if (!cannotRunZig) throw cause;
    if (modified(library) !== undefined) return library;
    throw loadError(
      `Cannot build the native library (${messageOf(cause)}). ` +
        `Run ./dev build in ${checkoutRoot()}, or set LACUNA_LIBRARY.`,
      cause,
    );
  }
  return library;
}

/** Runs `zig build` in the checkout, with the Zig that `dev` installed or else the one on PATH. */
export function zigBuild(args: readonly string[]): { success: boolean; log: string } {
  const installed = `${checkoutRoot()}/.tools/ziglang-${ZIG_VERSION}/ziglang/zig`;
  const nvcc = chosenNvcc();
  const namesNvcc = args.some((argument) => argument.startsWith("-Dnvcc"));
  const { success, stderr } = new Deno.Command(modified(installed) ? installed : "zig", {
    args: ["build", ...args, ...nvcc && !namesNvcc ? [`-Dnvcc=${nvcc}`] : []],
    cwd: checkoutRoot(),
    // Zig's build runner then compiles in 20 s on first use, instead of 160 s.
    env: { ZIG_DEBUG_CMD: "1" },
    stdin: "null",
  }).outputSync();
  return { success, log: new TextDecoder().decode(stderr).replace(/^debug.*\n/gm, "") };
}

/** The file in which `./dev build` notes the nvcc that it chose. Later builds then have the kernels too. */
export function nvccNote(): string {
  return `${checkoutRoot()}/.tools/nvcc.txt`;
}

function chosenNvcc(): string | undefined {
  const path = modified(nvccNote()) === undefined ? undefined : Deno.readTextFileSync(nvccNote());
  return path && modified(path) !== undefined ? path : undefined;
}

export function libraryIn(prefix: string): string {
  return `${prefix}/lib/liblacuna.${Deno.build.os === "darwin" ? "dylib" : "so"}`;
}

export function checkoutRoot(): string {
  if (import.meta.dirname !== undefined) return import.meta.dirname.slice(0, -"/ffi/native".length);
  throw loadError("Lacuna was imported from a URL, so set LACUNA_LIBRARY to a built library");
}

function modified(path: string): number | undefined {
  try {
    return Deno.statSync(path).mtime?.getTime() ?? 0;
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return undefined;
    throw loadError(`Cannot read ${path}: ${messageOf(error)}`, error);
  }
}

function sourcesModified(): number {
  const root = checkoutRoot();
  const built = modified(`${root}/build.zig`);
  if (built === undefined) return 0;
  const kernels = modified(nvccNote());
  const withKernels = kernels === undefined ? 0 : Math.max(kernels, newestIn(`${root}/cuda`));
  return Math.max(built, newestIn(`${root}/zig-core`), withKernels);
}

function newestIn(folder: string): number {
  let newest = 0;
  for (const { name, isDirectory } of Deno.readDirSync(folder)) {
    if (isDirectory) newest = Math.max(newest, newestIn(`${folder}/${name}`));
    else if (/\.(zig|cu|cuh)$/.test(name)) {
      newest = Math.max(newest, modified(`${folder}/${name}`) ?? 0);
    }
  }
  return newest;
}
