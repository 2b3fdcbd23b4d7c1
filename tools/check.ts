import { zigBuild } from "../ffi/native/checkout.ts";
import { ENTRY_POINTS } from "./entry_points.ts";
import { helpIfAsked } from "./help.ts";
import { providePython } from "./python.ts";
import { TARGETS } from "./release/libraries.ts";
import { run, Tally } from "./tally.ts";

helpIfAsked(`check

Checks formatting, lint, types, the reference, the package for JSR and the generated bindings, and
that the library compiles for macOS and Windows. ./dev format rewrites the files.`);

const deno = Deno.execPath();
const tally = new Tally();
tally.record("deno fmt", await run(deno, ["fmt", "--check", "--quiet"]));
tally.record(
  "zig fmt",
  await run("zig", ["fmt", "--check", "build.zig", "zig-core", "tools", "bench"]),
);
tally.record("deno lint", await run(deno, ["lint", "--quiet"]));
tally.record(
  "deno check",
  await run(deno, [
    "check",
    "--quiet",
    ...ENTRY_POINTS,
    "ffi",
    "cli",
    "bench",
    "examples",
    "tools",
  ]),
);
tally.record("deno doc --lint", await run(deno, ["doc", "--lint", ...ENTRY_POINTS]));
tally.record(
  "deno publish --dry-run",
  await run(deno, ["publish", "--dry-run", "--allow-dirty", "--quiet"]),
);
const python = providePython();
tally.record(
  "ruff",
  await run(python, ["-m", "ruff", "check", "--quiet", "--no-cache", "bench", "tests"]),
);
tally.record(
  "ruff format",
  await run(python, ["-m", "ruff", "format", "--check", "--quiet", "--no-cache", "bench", "tests"]),
);
tally.record(
  "mypy",
  await run(python, [
    "-m",
    "mypy",
    "--strict",
    "--ignore-missing-imports",
    "--cache-dir=.cache/mypy",
    "bench",
  ]),
);
for (
  const [claim, ...args] of [
    ["the C headers and the bindings are current", "check-generated"],
    ["the library compiles for macOS", "analyse", `-Dtarget=${TARGETS["darwin-aarch64"]}`],
    ["and for macOS on x86-64", "analyse", `-Dtarget=${TARGETS["darwin-x86_64"]}`],
    ["the library compiles for Windows", "analyse", `-Dtarget=${TARGETS["windows-x86_64"]}`],
  ]
) {
  const { success, log } = zigBuild(args);
  if (!success) console.log(log);
  tally.record(claim, success);
}
tally.finish();
