import { assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { ABI_HASH } from "../../ffi/native/bindings.ts";
import { checkoutLibrary, zigBuild } from "../../ffi/native/checkout.ts";
import { native } from "../../ffi/native/library.ts";
import { ZIG_VERSION } from "../../ffi/native/zig.ts";
import { ROOT, runProgram, runScript, temporaryFolder } from "../support/files.ts";

const printInfo = (field, env) =>
  runScript(`console.log(String(lacuna.runtimeInfo().${field}))`, { env });

function compile(args) {
  const { code, stderr } = runProgram("zig", [
    "cc",
    "-Wall",
    "-Werror",
    `-I${ROOT}/zig-core/include`,
    ...args,
  ]);
  assertEquals(code, 0, stderr);
}

Deno.test("a C program decomposes a file through the generated header", () => {
  using folder = temporaryFolder();
  const library = checkoutLibrary("native");
  compile([
    `${ROOT}/tests/programs/c_caller.c`,
    library,
    `-Wl,-rpath,${ROOT}/zig-out/lib`,
    "-o",
    `${folder.path}/caller`,
  ]);
  const { stdout, stderr } = runProgram(`${folder.path}/caller`, [
    folder.write("x.tns", "2 2 2 2\n2 2 2 3\n"),
  ]);
  assertEquals(stderr + stdout, "weight 5.0000, fit 1.0000\nnull 3\nerrno 2 in io, nnz 1\n");
});

Deno.test("the header and the bindings match the Zig declarations", () => {
  const { success, log } = zigBuild(["check-generated"]);
  assertEquals(success, true, log);
});

Deno.test("dev and the loader pin the same Zig", () => {
  assertStringIncludes(Deno.readTextFileSync(`${ROOT}/dev`), `\nZIG_VERSION=${ZIG_VERSION}\n`);
});

Deno.test("a library that is missing, or has another ABI, is refused", () => {
  using folder = temporaryFolder();
  const env = { LACUNA_LIBRARY: `${folder.path}/other.so` };
  assertStringIncludes(printInfo("threads", env).stderr, `Cannot load ${env.LACUNA_LIBRARY}`);
  compile([
    "-shared",
    folder.write("other.c", "unsigned lacuna_abi_hash(void) { return 7; }"),
    "-o",
    env.LACUNA_LIBRARY,
  ]);
  assertMatch(printInfo("threads", env).stderr, /expected ABI \w+, found 7/);
  const sameHeader = `unsigned lacuna_abi_hash(void) { return ${ABI_HASH}u; }
    unsigned lacuna_internal_bindings_hash(void) { return 9; }`;
  compile(["-shared", folder.write("same.c", sameHeader), "-o", env.LACUNA_LIBRARY]);
  assertMatch(printInfo("threads", env).stderr, /expected ABI \w+, found 9/);
});

Deno.test("a C program built against the released header finds the hash that it checks", () => {
  assertEquals(native.lacuna_abi_hash(), 0xd9ed0c31);
});

Deno.test("LACUNA_CPU forces a lower level, and an unknown one is refused", () => {
  const lowest = Deno.build.arch === "x86_64" ? "baseline" : "neon";
  assertEquals(printInfo("cpuLevel", { LACUNA_CPU: lowest }).stdout, `${lowest}\n`);
  assertStringIncludes(
    printInfo("cpuLevel", { LACUNA_CPU: "z80" }).stderr,
    "Expected LACUNA_CPU to be one of",
  );
});

Deno.test("the pool's size follows LACUNA_NUM_THREADS, then OMP_NUM_THREADS", () => {
  assertEquals(
    printInfo("threads", { LACUNA_NUM_THREADS: "3", OMP_NUM_THREADS: "5" }).stdout,
    "3\n",
  );
  assertEquals(
    printInfo("threads", { LACUNA_NUM_THREADS: "", OMP_NUM_THREADS: "5,1" }).stdout,
    "5\n",
  );
});
