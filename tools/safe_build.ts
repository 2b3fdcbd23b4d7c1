import { checkoutRoot, zigBuild } from "../ffi/native/checkout.ts";
import { libraryIn } from "../ffi/native/zig.ts";

/** The path of an optimised library with safety checks, unless `LACUNA_LIBRARY` names another. */
export function provideSafeLibrary(): string {
  const named = Deno.env.get("LACUNA_LIBRARY");
  if (named) return named;
  console.error("Building the library with safety checks, which can take a few minutes");
  const prefix = `${checkoutRoot()}/zig-out/safe`;
  const { success, log } = zigBuild(["-Doptimize=safe", "-Dstrip", "-Dnvcc=", "--prefix", prefix]);
  if (!success) throw new Error(`Cannot build the native library:\n${log}`);
  return libraryIn(prefix);
}
