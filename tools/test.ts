// Runs the Zig tests, all Deno tests on the local build, and the kernel tests on every other build.
// With arguments, it runs `deno test ARGS…` once.
import { checkoutLibrary, checkoutRoot, libraryIn, zigBuild } from "../ffi/native/checkout.ts";
import { runtimeInfo } from "../mod.ts";
import { offlineImportMap } from "./import_map.ts";
import { run, Tally } from "./tally.ts";

const LOWER_LEVELS = { avx512: ["avx2", "baseline"], avx2: ["baseline"], baseline: [], neon: [] };

const tally = new Tally();
const importMap = await offlineImportMap();

function zigTests(): void {
  console.log("\n== Zig tests, at each CPU level");
  const { success, log } = zigBuild(["test", "-Dlevels=all", "--summary", "all"]);
  console.log(success ? /^Build Summary.*/m.exec(log)?.[0] : log);
  const [, passed = 0, total = 0] = (/(\d+)\/(\d+) tests passed/.exec(log) ?? []).map(Number);
  tally.add("Zig tests", success, { passed, failed: total - passed, skipped: 0 });
}

async function denoTests(
  name: string,
  args: string[],
  env: Record<string, string> = {},
): Promise<void> {
  console.log(`\n== ${name}`);
  const report = await Deno.makeTempFile();
  const mapping = importMap === undefined ? [] : [`--import-map=${importMap}`, "--no-lock"];
  const success = await run(Deno.execPath(), [
    "test",
    "-A",
    "--reporter=dot",
    `--junit-path=${report}`,
    ...mapping,
    ...args,
  ], env);
  const xml = await Deno.readTextFile(report);
  await Deno.remove(report);
  const [all, failed, skipped] = [/<testcase /g, /<(failure|error)\b/g, /<skipped\b/g].map((tag) =>
    xml.match(tag)?.length ?? 0
  );
  tally.add(name, success, { passed: all - failed - skipped, failed, skipped });
}

async function kernelTestsOnOtherBuilds(): Promise<void> {
  const kernels = ["--no-check", "tests/kernels"];
  for (const level of LOWER_LEVELS[runtimeInfo().cpuLevel]) {
    await denoTests(`kernels at level ${level}`, kernels, {
      LACUNA_LIBRARY: checkoutLibrary("all"),
      LACUNA_CPU: level,
    });
  }
  // Wide registers give the kernels their AVX-512 shapes on a CPU that lacks it.
  const prefix = `${checkoutRoot()}/zig-out/checked`;
  const { success, log } = zigBuild(["-Doptimize=debug", "-Dwide-registers", "--prefix", prefix]);
  if (!success) return tally.record(`the build with safety checks\n${log}`, false);
  await denoTests("kernels with safety checks", kernels, { LACUNA_LIBRARY: libraryIn(prefix) });
}

if (Deno.args.length > 0) {
  await denoTests("chosen tests", ["--no-check", ...Deno.args]);
} else {
  zigTests();
  await denoTests("Deno tests", ["--no-check", "tests"]);
  await denoTests("examples in the docs", ["--doc", "mod.ts", "ffi", "README.md", "docs"]);
  await kernelTestsOnOtherBuilds();
}
tally.finish();
