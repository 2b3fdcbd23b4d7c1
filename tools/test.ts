import { checkoutLibrary, checkoutRoot } from "../ffi/native/checkout.ts";
import { messageOf } from "../ffi/native/error_classes.ts";
import { libraryIn } from "../ffi/native/zig.ts";
import { provideNvcc } from "./cuda.ts";
import { ENTRY_POINTS } from "./entry_points.ts";
import { helpIfAsked } from "./help.ts";
import { offlineImportMap } from "./import_map.ts";
import { onPath } from "./programs.ts";
import { type Job, schedule } from "./schedule.ts";
import { provideStandIn } from "./stand_in.ts";
import { run, runAside, Tally } from "./tally.ts";

helpIfAsked(`test [ARGUMENTS]

Runs the Zig tests, all Deno tests on the local build, and the kernel tests on every other build.
With arguments, it runs deno test ARGUMENTS once. ./dev test:gpu runs the device tests on a real GPU.`);

const LOWER_LEVELS: Record<string, readonly string[]> = {
  avx512: ["avx2", "baseline"],
  avx2: ["baseline"],
  baseline: [],
  neon: [],
};

/** The kernel tests that involve no index arrays. */
const DENSE_TESTS = [
  "blas",
  "convert",
  "dense_misuse",
  "expression",
  "factor",
  "graded",
  "matrix_functions",
  "random",
  "reductions",
  "spectral",
]
  .map((name) => `tests/kernels/${name}_test.ts`);
const KERNEL_TESTS = "tests/kernels";
const WIDE_TESTS = "tests/wide_indices";
const DEVICE_TESTS = "tests/device";
const MPI_TESTS = "tests/mpi";
/** These need a build with safety checks. */
const CHECKED_TESTS = ["tests/faults", "tests/fuzz"];
/** What runs again on each other build and level. */
const REPEATED_TESTS = [KERNEL_TESTS, `${MPI_TESTS}/ranks_test.ts`];

const tally = new Tally();
const isAboutDevice = Deno.args.length === 0 ||
  Deno.args.some((arg) => arg === "--gpu" || arg.includes(DEVICE_TESTS));
// This comes before the library is loaded, so that it is built with its kernels.
const hasKernels = isAboutDevice && Deno.build.os === "linux" && prepareKernels();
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

async function zigTests(name: string, options: readonly string[]): Promise<void> {
  const args = ["run", "-A", "tools/zig_build.ts", "test", ...options, "--summary", "all"];
  const { success, stderr } = await new Deno.Command(Deno.execPath(), { args }).output();
  const log = new TextDecoder().decode(stderr);
  console.log(`\n== ${name}\n${success ? /^Build Summary.*/m.exec(log)?.[0] : log}`);
  const [, passed = 0, total = 0] = (/(\d+)\/(\d+) tests passed/.exec(log) ?? []).map(Number);
  tally.add(name, success, { passed, failed: total - passed, skipped: 0 });
}

/** With musl the test program is static, so that qemu needs no libraries for AArch64. */
async function zigTestsOnAarch64(): Promise<void> {
  const name = "Zig tests on AArch64, under qemu-user";
  if (Deno.build.arch === "aarch64") return;
  if (onPath("qemu-aarch64")) {
    return await zigTests(name, ["-Dtarget=aarch64-linux-musl", "-Dstrip", "-fqemu"]);
  }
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
  const { getLastError, listDevices } = await import("../mod.ts");
  if (listDevices().length === 0) {
    return tally.record(`a GPU to test on. ${getLastError()?.reason}`, false);
  }
  await denoTests("device tests on the GPU", ["--no-check", DEVICE_TESTS]);
  const bench = ["run", "-A", "bench/main.ts", "device"];
  tally.record("the device benchmark", await run(Deno.execPath(), bench));
}

function preparation(name: string, args: readonly string[], after?: readonly Job[]): Job {
  return {
    after,
    async run(): Promise<boolean> {
      const success = await runAside(Deno.execPath(), ["run", "-A", ...args]);
      if (!success) tally.record(name, false);
      return success;
    },
  };
}

function suite(
  name: string,
  args: readonly string[],
  after: readonly Job[],
  env: () => Record<string, string> = () => ({}),
): Job {
  return { after, run: () => denoTests(name, ["--no-check", ...args], env(), runAside) };
}

interface CheckedBuild {
  readonly options: readonly string[];
  readonly kernelTests: readonly string[];
  readonly deviceTests: readonly string[];
  readonly hasFaults?: boolean;
  readonly indexBits: 32 | 64;
}

function withSafetyChecks(name: string, standIns: Job, checked: CheckedBuild): Job[] {
  const { indexBits, kernelTests, deviceTests } = checked;
  const prefix = `${checkoutRoot()}/zig-out/${name.replaceAll(" ", "-")}`;
  const options = ["-Doptimize=debug", `-Dindex=${indexBits}`, ...checked.options];
  const built = preparation(`the build with ${name}`, [
    "tools/zig_build.ts",
    ...options,
    "--prefix",
    prefix,
  ]);
  const env = { LACUNA_LIBRARY: libraryIn(prefix) };
  const onDevice = (): Record<string, string> => ({ ...env, ...onStandIn(indexBits) });
  return [
    built,
    suite(`kernels with safety checks and ${name}`, kernelTests, [built], () => env),
    ...checked.hasFaults
      ? [suite("failed allocations, and fuzzing", CHECKED_TESTS, [built], () => env)]
      : [],
    suite(`the device, with safety checks and ${name}`, deviceTests, [built, standIns], onDevice),
  ];
}

/** The longest chains come first, so that the lanes end together. */
function everything(): Job[] {
  const prepare = "tools/prepare.ts";
  const native = preparation("the build", [prepare, "native"]);
  const allLevels = preparation("the build of every level", [prepare, "all"], [native]);
  const standIns: Job = hasKernels
    ? preparation("the stand-ins for the CUDA driver", [prepare, "stand-ins"])
    : { run: () => Promise.resolve(false) };
  const atLevel = (level: string): Job => ({
    after: [allLevels],
    async run(): Promise<void> {
      const { cpuLevel } = (await import("../mod.ts")).runtimeInfo();
      if (!LOWER_LEVELS[cpuLevel].includes(level)) return;
      const env = { LACUNA_LIBRARY: checkoutLibrary("all"), LACUNA_CPU: level };
      await denoTests(
        `kernels at level ${level}`,
        ["--no-check", ...REPEATED_TESTS],
        env,
        runAside,
      );
    },
  });
  const others = [KERNEL_TESTS, WIDE_TESTS, DEVICE_TESTS, MPI_TESTS, "tests/api", ...CHECKED_TESTS];
  const docs = ["--doc", ...ENTRY_POINTS, "ffi", "README.md", "docs"];
  return [
    native,
    allLevels,
    standIns,
    // Wide registers give the kernels their AVX-512 shapes on a CPU that lacks it.
    ...withSafetyChecks("wide registers", standIns, {
      indexBits: 32,
      options: ["-Dwide-registers", "-Dnvcc="],
      kernelTests: REPEATED_TESTS,
      hasFaults: true,
      deviceTests: [`${DEVICE_TESTS}/without_kernels.ts`],
    }),
    ...withSafetyChecks("wide indices", standIns, {
      indexBits: 64,
      options: [],
      kernelTests: [`--ignore=${DENSE_TESTS}`, ...REPEATED_TESTS, WIDE_TESTS],
      deviceTests: [`--ignore=${DEVICE_TESTS}/programs_test.ts`, DEVICE_TESTS],
    }),
    suite("programs and releases", [`--ignore=${others}`, "tests"], [allLevels]),
    { run: zigTestsOnAarch64 },
    suite("the API and the kernels", ["tests/api", KERNEL_TESTS], [native]),
    suite("MPI", [MPI_TESTS], [native]),
    ...LOWER_LEVELS.avx512.map(atLevel),
    suite("the device, on the stand-in", [DEVICE_TESTS], [native, standIns], () => onStandIn(32)),
    { after: [native], run: () => denoTests("examples in the docs", docs, {}, runAside) },
    { run: () => zigTests("Zig tests, at each CPU level", ["-Dlevels=all"]) },
  ];
}

if (Deno.args.includes("--gpu")) {
  await testsOnGpu();
} else if (Deno.args.length > 0) {
  await denoTests("chosen tests", ["--no-check", ...Deno.args], hasKernels ? onStandIn(32) : {});
} else {
  console.log("Building and testing, two jobs at a time. Each shows its results when it ends.");
  await schedule(everything(), 2);
}
tally.finish();
