import { helpIfAsked } from "./help.ts";
import { runOrThrow } from "./programs.ts";
import { providePython } from "./python.ts";

helpIfAsked(
  "format\n\nRewrites the TypeScript, Markdown, Zig and Python files as ./dev check wants them.",
);
runOrThrow("deno fmt failed", [Deno.execPath(), "fmt"]);
runOrThrow("zig fmt failed", ["zig", "fmt", "build.zig", "zig-core", "tools", "bench"]);
runOrThrow("ruff failed", [
  providePython(),
  "-m",
  "ruff",
  "format",
  "--no-cache",
  "bench",
  "tests",
]);
