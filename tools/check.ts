import { zigBuild } from "../ffi/native/checkout.ts";
import { providePython } from "./python.ts";
import { run, Tally } from "./tally.ts";

const deno = Deno.execPath();
const tally = new Tally();
tally.record("deno fmt", await run(deno, ["fmt", "--check", "--quiet"]));
tally.record("zig fmt", await run("zig", ["fmt", "--check", "build.zig", "zig-core", "tools"]));
tally.record("deno lint", await run(deno, ["lint", "--quiet"]));
tally.record(
  "deno check",
  await run(deno, ["check", "--quiet", "mod.ts", "ffi", "cli", "bench", "examples", "tools"]),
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
const generated = zigBuild(["check-generated"]);
if (!generated.success) console.log(generated.log);
tally.record("the C headers and the bindings are current", generated.success);
tally.finish();
