// A release's native libraries.
import { SEAL, sha256 } from "../../ffi/native/cache.ts";
import { checkoutRoot, zigBuild } from "../../ffi/native/checkout.ts";
import type { Prebuilt } from "../../ffi/native/release.ts";
import { libraryIn } from "../../ffi/native/zig.ts";

/** Zig's target for each of Deno's platforms, with the oldest system that the library loads on. */
export const TARGETS: Readonly<Record<string, string>> = {
  "linux-x86_64": "x86_64-linux-gnu.2.17",
  "linux-aarch64": "aarch64-linux-gnu.2.17",
  "darwin-x86_64": "x86_64-macos.11.0",
  "darwin-aarch64": "aarch64-macos.11.0",
  "windows-x86_64": "x86_64-windows-gnu",
};

/** One library has the kernels of every CPU level, and of CUDA where NVIDIA has a driver. */
export async function addLibrary(folder: string, platform: string): Promise<Prebuilt> {
  const [os] = platform.split("-");
  const prefix = `${checkoutRoot()}/zig-out/release/${platform}`;
  const { success, log } = zigBuild([
    `-Dtarget=${TARGETS[platform]}`,
    "-Dlevels=all",
    ...os === "darwin" ? ["-Dnvcc="] : [],
    ...["--prefix", prefix],
  ]);
  if (!success) throw new Error(`Cannot build the library for ${platform}:\n${log}`);
  const built = libraryIn(prefix, os);
  const path = `lib/${platform}/${built.split("/").at(-1)}`;
  Deno.mkdirSync(`${folder}/lib/${platform}`, { recursive: true });
  Deno.copyFileSync(built, `${folder}/${path}`);
  Deno.utimeSync(`${folder}/${path}`, SEAL, SEAL);
  // A C program on Windows links against this one.
  if (os === "windows") {
    Deno.copyFileSync(`${prefix}/lib/lacuna.lib`, `${folder}/lib/${platform}/lacuna.lib`);
  }
  const bytes = Deno.readFileSync(built);
  return { path, bytes: bytes.length, sha256: await sha256(bytes) };
}
