// Builds the stand-ins for the CUDA driver and NVIDIA's libraries, against NVIDIA's own headers.
import { basename } from "node:path";
import { checkoutRoot } from "../ffi/native/checkout.ts";
import { provideLibraryHeaders, providePinnedCompiler } from "./cuda.ts";
import { runOrThrow } from "./programs.ts";

/** The number in each library's file name, by the release of CUDA that it comes from. */
const LIBRARIES = {
  13: { cublas: 13, cusparse: 12, cusolver: 12 },
  12: { cublas: 12, cusparse: 12, cusolver: 11 },
};

/** What a compiler needs to read NVIDIA's headers. */
export function nvidiaIncludes(): string[] {
  return [`${providePinnedCompiler()}/include`, provideLibraryHeaders()]
    .flatMap((folder) => ["-isystem", folder]);
}

/**
 * Returns the folder to put on LD_LIBRARY_PATH, which has CUDA 13's libraries; its subfolder
 * `cuda-12` has those of CUDA 12. It builds only when a source is newer.
 */
export function provideStandIn(indexBits: 32 | 64): string {
  const root = checkoutRoot();
  const [sources, kernels] = [`${root}/tests/device/stand_in`, `${root}/cuda`];
  const folder = `${root}/.cache/stand-in-${indexBits}`;
  const stamp = `${folder}/built`;
  const inputs = [...filesIn(sources), ...filesIn(kernels), `${root}/zig-core/include/lacuna.h`];
  const wanted = String(Math.max(...inputs.map((path) => Deno.statSync(path).mtime!.getTime())));
  Deno.mkdirSync(`${folder}/cuda-12`, { recursive: true });
  if (filesIn(folder).includes(stamp) && Deno.readTextFileSync(stamp) === wanted) return folder;

  const compile = (...args: string[]): void =>
    runOrThrow("Cannot build the stand-in", [
      ...["g++", "-std=c++17", "-O1", "-g", "-fPIC", "-Wall", "-Wextra", "-Werror"],
      // Fortified longjmp refuses to change stacks.
      ...["-Wno-unknown-pragmas", "-U_FORTIFY_SOURCE", ...args],
    ]);
  const link = (file: string, ...args: string[]): void =>
    compile(
      ...nvidiaIncludes(),
      "-shared",
      `-Wl,-soname,${basename(file)}`,
      "-o",
      `${folder}/${file}`,
      ...args,
    );
  const objects = filesIn(kernels).filter((path) => path.endsWith(".cu")).map((path, at) => {
    compile(
      ...["-fsanitize=alignment,bounds,shift", "-fsanitize-undefined-trap-on-error"],
      ...["-fno-strict-aliasing", `-DLACUNA_INDEX_BITS=${indexBits}`],
      ...["-include", `${sources}/emulator.h`, "-x", "c++", "-c", path, "-o", `${folder}/${at}.o`],
    );
    return `${folder}/${at}.o`;
  });
  const parts = ["driver", "emulator", "memory", "control"].map((name) => `${sources}/${name}.cpp`);
  link("libcuda.so.1", ...parts, ...objects, "-ldl");
  for (const [toolkit, libraries] of Object.entries(LIBRARIES)) {
    for (const [name, version] of Object.entries(libraries)) {
      const file = `${toolkit === "12" ? "cuda-12/" : ""}lib${name}.so.${version}`;
      link(file, `-DTOOLKIT=${toolkit}`, `${sources}/${name}.cpp`, `${folder}/libcuda.so.1`);
    }
  }
  Deno.writeTextFileSync(stamp, wanted);
  return folder;
}

function filesIn(folder: string): string[] {
  return Array.from(Deno.readDirSync(folder), ({ name }) => `${folder}/${name}`);
}
