// `zig build ARGS…`, with the quick start that the loader uses.
import { endWithZigBuild } from "./programs.ts";

endWithZigBuild(Deno.args);
