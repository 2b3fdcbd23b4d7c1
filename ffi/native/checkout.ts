// A checkout's own library, in zig-out/.
import { loadError, messageOf } from "./error_classes.ts";
import { lock } from "./system.ts";
import {
  announceBuild,
  type BuildOutcome,
  findZig,
  type Levels,
  libraryIn,
  runZigBuild,
} from "./zig.ts";

const PREFIXES = { native: "zig-out", all: "zig-out/all-levels" } as const;

/** The path of this checkout's library, which is built first when it is missing or out of date. */
export function checkoutLibrary(levels: Levels): string {
  const root = checkoutRoot();
  const prefix = `${root}/${PREFIXES[levels]}`;
  const library = libraryIn(prefix);
  // Zig leaves an unchanged library untouched, so a stamp records when it was last confirmed.
  const stamp = `${prefix}/confirmed`;
  const isCurrent = (): boolean => {
    const built = modified(library);
    return built !== undefined && Math.max(built, modified(stamp) ?? 0) >= sourcesModified();
  };
  if (isCurrent()) return library;
  if (Deno.build.standalone) {
    throw loadError(
      "This program was compiled without Lacuna's native library. Run ./dev build -Dlevels=all " +
        "in the checkout, and give deno compile the option --include CHECKOUT/zig-out/lib.",
    );
  }
  let outcome: BuildOutcome;
  try {
    Deno.mkdirSync(prefix, { recursive: true });
    using _turn = lock(`${prefix}/build.lock`);
    if (isCurrent()) return library;
    announceBuild();
    outcome = zigBuild([`-Dlevels=${levels}`, "--prefix", prefix]);
    if (outcome.success) Deno.writeTextFileSync(stamp, "");
  } catch (cause) {
    if (modified(library) !== undefined) return library;
    throw loadError(
      `Cannot build the native library (${messageOf(cause)}). ` +
        `Run ./dev build in ${root}, or set LACUNA_LIBRARY.`,
      cause,
    );
  }
  if (outcome.success) return library;
  throw loadError(`Cannot build the native library:\n${outcome.log}`);
}

/** Runs `zig build` in the checkout. */
export function zigBuild(args: readonly string[]): BuildOutcome {
  const nvcc = chosenNvcc();
  const namesNvcc = args.some((argument) => argument.startsWith("-Dnvcc"));
  const all = [...args, ...nvcc && !namesNvcc ? [`-Dnvcc=${nvcc}`] : []];
  return runZigBuild(findZig(checkoutRoot()), checkoutRoot(), all);
}

/** The file in which `./dev build` notes the nvcc that it chose. Later builds then have the kernels too. */
export function nvccNote(): string {
  return `${checkoutRoot()}/.tools/nvcc.txt`;
}

function chosenNvcc(): string | undefined {
  const path = modified(nvccNote()) === undefined ? undefined : Deno.readTextFileSync(nvccNote());
  return path && modified(path) !== undefined ? path : undefined;
}

export function checkoutRoot(): string {
  return import.meta.dirname!.slice(0, -"/ffi/native".length);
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
