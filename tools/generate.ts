import { helpIfAsked } from "./help.ts";
import { endWithZigBuild } from "./programs.ts";

helpIfAsked(
  "generate\n\nRewrites the C headers and the TypeScript bindings from the Zig declarations.",
);
endWithZigBuild(["generate", ...Deno.args]);
