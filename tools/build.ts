import { messageOf } from "../ffi/native/error_classes.ts";
import { provideNvcc } from "./cuda.ts";
import { helpIfAsked } from "./help.ts";
import { endWithZigBuild } from "./programs.ts";

helpIfAsked(`build [--for-release] [OPTIONS]

Builds the library into zig-out/, with its CUDA kernels where nvcc can be had. --for-release builds
every CPU level, and fails without nvcc. Other options go to Zig: ./dev zig build --help lists them.`);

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
