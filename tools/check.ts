import { zigBuild } from "../ffi/native/checkout.ts";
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
const generated = zigBuild(["check-generated"]);
if (!generated.success) console.log(generated.log);
tally.record("the C header and the bindings are current", generated.success);
tally.finish();
