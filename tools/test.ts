// Runs the Zig tests, all Deno tests on the local build, and the kernel tests on every other build.
// With arguments, it runs `deno test ARGS…` once.
import { checkoutLibrary, checkoutRoot, libraryIn, zigBuild } from "../ffi/native/checkout.ts";
import { runtimeInfo } from "../mod.ts";
import { offlineImportMap } from "./import_map.ts";
import { run, runAside, Tally } from "./tally.ts";

const LOWER_LEVELS = { avx512: ["avx2", "baseline"], avx2: ["baseline"], baseline: [], neon: [] };

/** The kernel tests that involve no index arrays. */
const DENSE_TESTS = [
  "blas",
  "convert",
  "dense_misuse",
  "expression",
  "factor",
  "matrix_functions",
  "random",
  "reductions",
  "spectral",
]
  .map((name) => `tests/kernels/${name}_test.ts`);
const WIDE_TESTS = "tests/wide_indices";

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
  runner: typeof run = run,
): Promise<void> {
  const report = await Deno.makeTempFile();
  const mapping = importMap === undefined ? [] : [`--import-map=${importMap}`, "--no-lock"];
  const success = await runner(Deno.execPath(), [
    "test",
    "-A",
    "--reporter=dot",
    `--junit-path=${report}`,
    ...mapping,
    ...args,
  ], { env, heading: `\n== ${name}` });
  const xml = await Deno.readTextFile(report);
  await Deno.remove(report);
  const [all, failed, skipped] = [/<testcase /g, /<(failure|error)\b/g, /<skipped\b/g].map((tag) =>
    xml.match(tag)?.length ?? 0
  );
  tally.add(name, success, { passed: all - failed - skipped, failed, skipped });
}

async function testsWithSafetyChecks(name: string, option: string, args: string[]): Promise<void> {
  const prefix = `${checkoutRoot()}/zig-out/${name.replaceAll(" ", "-")}`;
  const build = ["tools/zig_build.ts", "-Doptimize=debug", option, "--prefix", prefix];
  if (!await runAside(Deno.execPath(), ["run", "-A", ...build])) {
    return tally.record(`the build with ${name}`, false);
  }
  const env = { LACUNA_LIBRARY: libraryIn(prefix) };
  await denoTests(`kernels with safety checks and ${name}`, args, env, runAside);
}

/** Two runs at a time, since each spends most of its time on one thread. */
async function kernelTestsOnOtherBuilds(): Promise<void> {
  const kernels = ["--no-check", "tests/kernels"];
  const lowerLevels = LOWER_LEVELS[runtimeInfo().cpuLevel].map((level) => {
    const env = { LACUNA_LIBRARY: checkoutLibrary("all"), LACUNA_CPU: level };
    return () => denoTests(`kernels at level ${level}`, kernels, env, runAside);
  });
  const waiting = [
    // Wide registers give the kernels their AVX-512 shapes on a CPU that lacks it.
    () => testsWithSafetyChecks("wide registers", "-Dwide-registers", kernels),
    () =>
      testsWithSafetyChecks("wide indices", "-Dindex=64", [
        `--ignore=${DENSE_TESTS}`,
        ...kernels,
        WIDE_TESTS,
      ]),
    ...lowerLevels,
  ];
  await Promise.all([1, 2].map(async () => {
    while (waiting.length > 0) await waiting.shift()!();
  }));
}

if (Deno.args.length > 0) {
  await denoTests("chosen tests", ["--no-check", ...Deno.args]);
} else {
  zigTests();
  await denoTests("Deno tests", ["--no-check", `--ignore=${WIDE_TESTS}`, "tests"]);
  await denoTests("examples in the docs", ["--doc", "mod.ts", "ffi", "README.md", "docs"]);
  await kernelTestsOnOtherBuilds();
}
tally.finish();
