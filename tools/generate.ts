import { extendRecord } from "./api/record.ts";
import { helpIfAsked } from "./help.ts";
import { endWithZigBuild } from "./programs.ts";

helpIfAsked(`generate

Rewrites the C headers and the TypeScript bindings from the Zig declarations, and adds what is new in
the public API to tests/api/public_api.txt.`);
endWithZigBuild(["generate", ...Deno.args]);
if (Deno.exitCode === 0) await extendRecord();
