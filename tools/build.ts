// Builds the library with its CUDA kernels; other arguments go to `zig build`. Where nvcc cannot be had,
// the library has no kernels, but `--for-release`, which also builds every CPU level, fails.
import { messageOf } from "../ffi/native/error_classes.ts";
import { provideNvcc } from "./cuda.ts";
import { endWithZigBuild } from "./programs.ts";

const isRelease = Deno.args.includes("--for-release");
const args = Deno.args.filter((argument) => argument !== "--for-release");
try {
  provideNvcc();
} catch (error) {
  console.error(
    `${isRelease ? "A release needs" : "Building without"} the CUDA kernels. ${messageOf(error)}`,
  );
  if (isRelease) Deno.exit(1);
}
endWithZigBuild(isRelease ? ["-Dlevels=all", ...args] : args);
