// What NVIDIA's own compiler and headers say of our kernels and declarations.
import { assert, assertEquals, assertMatch, assertNotEquals } from "@std/assert";
import { providePinnedCompiler } from "../../tools/cuda.ts";
import { nvidiaIncludes } from "../../tools/stand_in.ts";
import { filesIn, ROOT, runProgram, temporaryFolder } from "../support/files.ts";
import { standInTest } from "./support.ts";

standInTest(
  "every kernel assembles for sm_75, sm_90 and sm_120 without spilling a register",
  () => {
    using folder = temporaryFolder();
    const built = `${
      Deno.env.get("LACUNA_LIBRARY")?.replace(/\/lib\/[^/]*$/, "") ?? `${ROOT}/zig-out`
    }/ptx`;
    for (const source of filesIn(`${ROOT}/cuda`).filter((path) => path.endsWith(".cu"))) {
      const kernels = Array.from(
        Deno.readTextFileSync(source).matchAll(/^KERNEL\((\w+)/gm),
        ([, name]) => `kernel_${name}`,
      );
      assert(kernels.length > 0);
      for (const target of ["sm_75", "sm_90", "sm_120"]) {
        const ptx = `${built}/${/(\w+)\.cu$/.exec(source)[1]}.ptx`;
        const args = ["--verbose", `--gpu-name=${target}`, ptx, "-o", `${folder.path}/out.cubin`];
        const { code, stderr } = runProgram(`${providePinnedCompiler()}/bin/ptxas`, args);
        assertEquals(code, 0, stderr);
        const reports = [
          ...stderr.matchAll(
            /properties for (\w+)\n.*?(\d+) bytes spill stores, (\d+) bytes spill loads/g,
          ),
        ];
        assert(kernels.every((kernel) => reports.some(([, name]) => name === kernel)), stderr);
        for (const [, name, ...spills] of reports) {
          assertEquals(
            spills,
            ["0", "0"],
            `${name} on ${target}`,
          );
        }
      }
    }
  },
);

standInTest("our declarations agree with NVIDIA's headers, and a wrong one would not", () => {
  using folder = temporaryFolder();
  const compile = (declarations) =>
    runProgram("g++", [
      "-std=c++17",
      "-fsyntax-only",
      ...nvidiaIncludes(),
      `-DDECLARATIONS="${declarations}"`,
      `${ROOT}/tests/device/check_declarations.cpp`,
    ]);
  const ours = compile(`${ROOT}/tests/device/nvidia_declarations.inc`);
  assertEquals(ours.code, 0, ours.stderr);
  const wrong = compile(folder.write(
    "wrong.inc",
    `FUNCTION(cuMemFree, "cuMemFree", Integer<4>, Integer<8>)
     FUNCTION(cuMemAlloc, "cuMemAlloc_v2", Integer<4>, Pointer<4>, Integer<8>)
     CONSTANT(CUBLAS_OP_T, 2)`,
  ));
  assertNotEquals(wrong.code, 0);
  assertMatch(
    wrong.stderr,
    /the name of cuMemFree[^]*the parameters of cuMemAlloc_v2[^]*the value of CUBLAS_OP_T/,
  );
});

standInTest("the emulator shows a missing barrier, a divergent one and a wrong mask", () => {
  using folder = temporaryFolder();
  const sources = ["check_emulator", "stand_in/emulator"].map((name) =>
    `${ROOT}/tests/device/${name}.cpp`
  );
  const built = runProgram("g++", [
    "-std=c++17",
    "-U_FORTIFY_SOURCE",
    ...sources,
    "-o",
    `${folder.path}/check`,
  ]);
  assertEquals(built.code, 0, built.stderr);
  assertEquals(runProgram(`${folder.path}/check`, []).stdout.trim().split("\n"), [
    "right",
    "right",
    "wrong",
    "threads wait for others that never come",
    "a shuffle reads a lane outside its mask",
  ]);
});
