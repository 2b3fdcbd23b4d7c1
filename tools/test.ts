import { checkoutLibrary, checkoutRoot, zigBuild } from "../ffi/native/checkout.ts";
import { messageOf } from "../ffi/native/error_classes.ts";
import { libraryIn } from "../ffi/native/zig.ts";
import { provideNvcc } from "./cuda.ts";
import { helpIfAsked } from "./help.ts";
import { offlineImportMap } from "./import_map.ts";
import { onPath } from "./programs.ts";
import { provideStandIn } from "./stand_in.ts";
import { run, runAside, Tally } from "./tally.ts";

helpIfAsked(`test [ARGUMENTS]

Runs the Zig tests, all Deno tests on the local build, and the kernel tests on every other build.
With arguments, it runs deno test ARGUMENTS once. ./dev test:gpu runs the device tests on a real GPU.`);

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
const DEVICE_TESTS = "tests/device";

const tally = new Tally();
const isAboutDevice = Deno.args.length === 0 ||
  Deno.args.some((arg) => arg === "--gpu" || arg.includes(DEVICE_TESTS));
// This comes before the library is loaded, so that it is built with its kernels.
const hasKernels = isAboutDevice && Deno.build.os === "linux" && prepareKernels();
const { getLastError, listDevices, runtimeInfo } = await import("../mod.ts");
const importMap = await offlineImportMap();

function prepareKernels(): boolean {
  try {
    provideNvcc();
    return true;
  } catch (error) {
    tally.record(`the compiler for the device tests. ${messageOf(error)}`, false);
    return false;
  }
}

function zigTests(name: string, options: readonly string[]): void {
  console.log(`\n== ${name}`);
  const { success, log } = zigBuild(["test", ...options, "--summary", "all"]);
  console.log(success ? /^Build Summary.*/m.exec(log)?.[0] : log);
  const [, passed = 0, total = 0] = (/(\d+)\/(\d+) tests passed/.exec(log) ?? []).map(Number);
  tally.add(name, success, { passed, failed: total - passed, skipped: 0 });
}

/** With musl the test program is static, so that qemu needs no libraries for AArch64. */
function zigTestsOnAarch64(): void {
  const name = "Zig tests on AArch64, under qemu-user";
  if (onPath("qemu-aarch64")) return zigTests(name, ["-Dtarget=aarch64-linux-musl", "-fqemu"]);
  console.log(`\n== ${name}: skipped, since qemu-aarch64 is not on PATH`);
  tally.skipped++;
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

/** The library finds the stand-ins as it would find NVIDIA's own. */
function onStandIn(indexBits: 32 | 64): Record<string, string> {
  const folder = provideStandIn(indexBits);
  return {
    LACUNA_STAND_IN: folder,
    LD_LIBRARY_PATH: [folder, Deno.env.get("LD_LIBRARY_PATH")].filter(Boolean).join(":"),
  };
}

async function testsOnGpu(): Promise<void> {
  if (listDevices().length === 0) {
    return tally.record(`a GPU to test on. ${getLastError()?.reason}`, false);
  }
  await denoTests("device tests on the GPU", ["--no-check", DEVICE_TESTS]);
  const bench = ["run", "-A", "bench/main.ts", "device"];
  tally.record("the device benchmark", await run(Deno.execPath(), bench));
}

interface CheckedBuild {
  readonly options: readonly string[];
  readonly kernelTests: readonly string[];
  readonly deviceTests: readonly string[];
  readonly indexBits: 32 | 64;
}

async function testsWithSafetyChecks(name: string, checked: CheckedBuild): Promise<void> {
  const prefix = `${checkoutRoot()}/zig-out/${name.replaceAll(" ", "-")}`;
  const options = ["-Doptimize=debug", `-Dindex=${checked.indexBits}`, ...checked.options];
  if (
    !await runAside(Deno.execPath(), [
      "run",
      "-A",
      "tools/zig_build.ts",
      ...options,
      "--prefix",
      prefix,
    ])
  ) {
    return tally.record(`the build with ${name}`, false);
  }
  const env = { LACUNA_LIBRARY: libraryIn(prefix) };
  await denoTests(
    `kernels with safety checks and ${name}`,
    [...checked.kernelTests],
    env,
    runAside,
  );
  if (!hasKernels) return;
  const device = ["--no-check", ...checked.deviceTests];
  await denoTests(`the device, with safety checks and ${name}`, device, {
    ...env,
    ...onStandIn(checked.indexBits),
  }, runAside);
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
    () =>
      testsWithSafetyChecks("wide registers", {
        indexBits: 32,
        options: ["-Dwide-registers", "-Dnvcc="],
        kernelTests: kernels,
        deviceTests: [`${DEVICE_TESTS}/without_kernels.ts`],
      }),
    () =>
      testsWithSafetyChecks("wide indices", {
        indexBits: 64,
        options: [],
        kernelTests: [`--ignore=${DENSE_TESTS}`, ...kernels, WIDE_TESTS],
        deviceTests: [`--ignore=${DEVICE_TESTS}/programs_test.ts`, DEVICE_TESTS],
      }),
    ...lowerLevels,
    ...hasKernels
      ? [
        () =>
          denoTests(
            "the device, on the stand-in",
            ["--no-check", DEVICE_TESTS],
            onStandIn(32),
            runAside,
          ),
      ]
      : [],
  ];
  await Promise.all([1, 2].map(async () => {
    while (waiting.length > 0) await waiting.shift()!();
  }));
}

if (Deno.args.includes("--gpu")) {
  await testsOnGpu();
} else if (Deno.args.length > 0) {
  await denoTests("chosen tests", ["--no-check", ...Deno.args], hasKernels ? onStandIn(32) : {});
} else {
  zigTests("Zig tests, at each CPU level", ["-Dlevels=all"]);
  if (Deno.build.arch !== "aarch64") zigTestsOnAarch64();
  await denoTests("Deno tests", ["--no-check", `--ignore=${WIDE_TESTS},${DEVICE_TESTS}`, "tests"]);
  await denoTests("examples in the docs", [
    "--doc",
    "mod.ts",
    "plot.ts",
    "hdf5.ts",
    "ffi",
    "README.md",
    "docs",
  ]);
  await kernelTestsOnOtherBuilds();
}
tally.finish();
