import { unexpected } from "../../native/arguments.ts";
import { StatusCode } from "../../native/bindings.ts";
import { check, failure, getLastError } from "../../native/errors.ts";
import { native } from "../../native/library.ts";

const LIBRARIES = Deno.build.os === "darwin"
  ? ["/System/Library/Frameworks/Accelerate.framework/Accelerate", "libopenblas.dylib"]
  : Deno.build.os === "windows"
  ? ["libopenblas.dll", "openblas.dll", "mkl_rt.3.dll", "mkl_rt.2.dll"]
  : ["libopenblas.so.0", "libmkl_rt.so", "libmkl_rt.so.3", "libmkl_rt.so.2", "liblapack.so.3"];

/**
 * Hands `symmetricEigen`, `eigen` and `svd` to an installed LAPACK, for the whole process, and returns
 * the library's name. Without a path it looks for OpenBLAS, oneMKL and Accelerate. `false` returns to
 * the built-in routines.
 *
 * ```ts ignore
 * import { useLapack } from "lacuna";
 *
 * console.log(useLapack()); // libopenblas.so.0
 * ```
 */
export function useLapack(library?: string): string;
/** Returns to the built-in routines. */
export function useLapack(library: false): null;
export function useLapack(library?: string | false): string | null {
  if (library === false) {
    check(load(""));
    return null;
  }
  if (library !== undefined && (typeof library !== "string" || !/^[^\0]+$/.test(library))) {
    throw unexpected("the name or path of a library, or false", library);
  }
  const reasons: string[] = [];
  for (const name of library === undefined ? LIBRARIES : [library]) {
    if (load(name) === StatusCode.ok) return name;
    reasons.push(`\n  ${getLastError()!.reason}`);
  }
  throw failure(
    "unsupported",
    `Cannot load LAPACK. Install one (apt install libopenblas0, or brew install openblas), or pass its path.${
      reasons.join("")
    }`,
  );
}

function load(name: string): number {
  return native.lacuna_use_lapack(new TextEncoder().encode(`${name}\0`));
}
