// Other processes: machines that lack something, Workers, the collector and the command line.
import {
  assert,
  assertAlmostEquals,
  assertEquals,
  assertMatch,
  assertNotEquals,
} from "@std/assert";
import { checkoutLibrary } from "../../ffi/native/checkout.ts";
import { MOD, ROOT, runLacuna, runProgram, runScript, temporaryFolder } from "../support/files.ts";
import { deviceTest, STAND_IN, standInTest } from "./support.ts";

const ATTEMPT = `
  const x = lacuna.Vector.from([1, 2]);
  try {
    lacuna.matmul(x.to("device").transpose(), x.to("device").fill(3));
  } catch (error) {
    console.log(error.name, error.cudaCode, error.message);
  }
  console.log(lacuna.listDevices().length, lacuna.sum(x));`;

standInTest("a machine that lacks something gets a clear error, and the host keeps working", () => {
  using folder = temporaryFolder();
  Deno.symlinkSync(`${STAND_IN}/libcuda.so.1`, `${folder.path}/libcuda.so.1`);
  for (
    const [env, expected] of [
      [
        { STAND_IN_VERSION: "12040" },
        /^DeviceError 36 The NVIDIA driver is too old: it has CUDA 12.4, .* needs 1\d\.\d+\n0 3\n$/,
      ],
      [
        { STAND_IN_DEVICES: "0" },
        /^DeviceError 100 cuInit failed with CUDA_ERROR_NO_DEVICE.*\n0 3\n$/,
      ],
      [{ STAND_IN_CAPABILITY: "70" }, /^DeviceError 209 .* 7\.5 or more, found 7\.0 .*\n2 3\n$/],
      // A toolkit that is installed for the whole system hides this one.
      ...canLoad("libcublas.so.13") || canLoad("libcublas.so.12") ? [] : [[
        { LD_LIBRARY_PATH: folder.path },
        /^DeviceError 303 Cannot load cuBLAS .*Install the CUDA toolkit.*\n2 3\n$/,
      ]],
      ...canLoad("libcuda.so.1") ? [] : [[
        { LD_LIBRARY_PATH: "" },
        /^DeviceError 303 Cannot load the CUDA driver .*NVIDIA GPU.*\n0 3\n$/,
      ]],
    ]
  ) {
    const { code, stdout, stderr } = runScript(ATTEMPT, { env });
    assertEquals([code, stderr], [0, ""]);
    assertMatch(stdout, expected);
  }
});

function canLoad(library) {
  return runProgram(Deno.execPath(), ["eval", `Deno.dlopen("${library}", {})`], {
    env: { LD_LIBRARY_PATH: "" },
  }).code === 0;
}

standInTest("the host faults when it reads the stand-in's device memory", () => {
  const read = "new Deno.UnsafePointerView(v.pointer).getFloat64()";
  const { code, stdout } = runScript(
    `const v = lacuna.GpuVector.from([1]); console.log("made"); console.log(${read});`,
  );
  assertEquals(stdout, "made\n");
  assertNotEquals(code, 0);
});

standInTest("a C program uses the device with no allocator of its own", () => {
  using folder = temporaryFolder();
  const [source, program] = [`${ROOT}/tests/device/c_caller.c`, `${folder.path}/caller`];
  const flags = [
    "-Wall",
    "-Werror",
    `-I${ROOT}/zig-core/include`,
    `-Wl,-rpath,${ROOT}/zig-out/lib`,
  ];
  const built = runProgram("gcc", [...flags, source, checkoutLibrary("native"), "-o", program]);
  assertEquals(built.code, 0, built.stderr);
  const { stdout, stderr } = runProgram(program, [folder.write("x.tns", "1 2 3\n2 1 4\n")]);
  assertEquals(stderr + stdout, "values 3 4 7 0\nno device version 9, in place 9\nkept 0\n");
});

deviceTest("the finalizer frees device memory that was never disposed", () => {
  const script = `
    import { deviceMemory, Vector } from "${MOD}";
    const free = () => deviceMemory().freeBytes;
    (() => void new Vector(2 ** 24, { location: "device" }).slice([0, 1]))();
    const held = free();
    for (let turn = 0; turn < 200 && free() < held + 2 ** 26; turn++) {
      gc();
      await new Promise((resolve) => setTimeout(resolve, 5));
    }
    console.log(free() >= held + 2 ** 26);`;
  assertEquals(
    runProgram(Deno.execPath(), ["eval", "--no-config", "--v8-flags=--expose-gc", script]).stdout,
    "true\n",
  );
});

deviceTest("several Workers use the device at once", () => {
  const worker = `
    import { expr, sum, Vector } from "${MOD}";
    let total = 0;
    for (let turn = 0; turn < 40; turn++) {
      using x = new Vector(3000, { fill: turn, location: "device" });
      total += sum(expr\`2 * \${x}\`);
    }
    postMessage(total);
    close();`;
  const { stdout, stderr } = runScript(`
    const url = URL.createObjectURL(new Blob([${
    JSON.stringify(worker)
  }], { type: "text/javascript" }));
    const totals = [1, 2, 3].map(() => new Promise((resolve) => new Worker(url, { type: "module" }).onmessage = ({ data }) => resolve(data)));
    console.log(String(await Promise.all(totals)));`);
  assertEquals([stdout, stderr], ["4680000,4680000,4680000\n", ""]);
});

deviceTest("cpd --device gives the host's model, and refuses what it cannot do", () => {
  using folder = temporaryFolder();
  const run = (line) => runLacuna(folder.path, line);
  assertEquals(run("generate x.tns --shape 20,15,10 --nnz 400").code, 0);
  const cpd = (flags) => JSON.parse(run(`cpd x.tns -r 3 -i 4 --json ${flags}`).stdout);
  const expected = cpd("--out host");
  for (const flags of ["--out device", "--format hicoo", "--low-memory"]) {
    const found = cpd(`--device 0 --compare host ${flags}`);
    assertAlmostEquals(found.fit, expected.fit, 1e-10);
    assertAlmostEquals(found.factorMatchScore, 1, 1e-8);
    assert(found.seconds.mttkrp > 0 && found.seconds.mttkrp <= found.seconds.iterate);
  }
  assertAlmostEquals(cpd("--device 0 --init device").fit, cpd("--init host").fit, 1e-10);
  for (
    const [flags, cause] of [
      ["--device 99", /from 0 to \d+, found 99/],
      ["--device 0.5", /whole number/],
      ["--device 0 --format csf", /format/],
      ["--device 0 --non-negative", /no device version/],
      ["--device 0 --method apr", /needs --method als/],
    ]
  ) {
    const { code, stderr } = run(`cpd absent.tns ${flags}`);
    assertNotEquals(code, 0);
    assertMatch(stderr, cause);
  }
});

standInTest("the device benchmark checks and reports every row", () => {
  const args = ["run", "-A", `${ROOT}/bench/main.ts`, "device", "--trial"];
  const { code, stdout, stderr } = runProgram(Deno.execPath(), args);
  assertEquals(code, 0, stderr);
  for (const name of ["Stand-in 0", "MTTKRP on HiCOO", "TTM", "CP-ALS", "gemm", "CG"]) {
    assert(stdout.includes(name), name);
  }
});
