// `zig build ARGS…`, with the quick start that the loader uses.
import { zigBuild } from "../ffi/native/checkout.ts";

const { success, log } = zigBuild(Deno.args);
if (log !== "") console.error(log.trimEnd());
Deno.exitCode = success ? 0 : 1;
