// What NVIDIA's libraries demand of their operands and of the driver.
import { assert, assertEquals, assertMatch } from "@std/assert";
import { Buffer } from "node:buffer";
import { checkoutLibrary } from "../../ffi/native/checkout.ts";
import { ALL, CooMatrix, CsrMatrix, expr, GpuVector, matmul, Matrix, Vector } from "../../mod.ts";
import { nvidiaIncludes } from "../../tools/stand_in.ts";
import { ROOT, runProgram, runScript, temporaryFolder } from "../support/files.ts";
import { assertClose, deviceTest, sample, sampleVector, STAND_IN, standInTest } from "./support.ts";

standInTest("the stand-in for cuSPARSE refuses unaligned operands and too many columns", () => {
  using folder = temporaryFolder();
  const built = runProgram("g++", [
    ...nvidiaIncludes(),
    `${ROOT}/tests/device/check_cusparse.cpp`,
    ...["libcusparse.so.12", "libcuda.so.1"].map((name) => `${STAND_IN}/${name}`),
    ...["-o", `${folder.path}/check`],
  ]);
  assertEquals(built.code, 0, built.stderr);
  assertEquals(runProgram(`${folder.path}/check`, []).stdout.trim().split("\n"), [
    "SpMV, aligned: taken",
    "SpMV, input off: refused",
    "SpMV, output off: refused",
    "SpMM, input off: refused",
    "SpMM, output off: refused",
    "SpMM, widest: taken",
    "SpMM, wider: refused",
  ]);
});

deviceTest(
  "a sparse product takes views that start at any element, and spares their neighbours",
  () => {
    for (const [dtype, Class] of [["f64", CsrMatrix], ["f32", CsrMatrix], ["f64", CooMatrix]]) {
      const A = Class.from(sample(5, 5, dtype));
      for (const [from, to] of [[1, 0], [0, 1], [3, 2]]) {
        const products = (A, x, y, B, C) => {
          const [part, block] = [y.slice([to, to + 5]), C.slice(ALL, [to, to + 3])];
          part.assign(expr`${A} @ ${x.slice([from, from + 5])} + 2 * ${part}`);
          block.assign(expr`${A}' @ ${B.slice(ALL, [from, from + 3])}`);
          return [y, C];
        };
        const operands = [A, ...[0, 1].map(() => sampleVector(8, dtype))]
          .concat([0, 1].map(() => sample(5, 6, dtype)));
        const found = products(...operands.map((operand) => operand.to("device")));
        products(...operands).forEach((expected, at) =>
          assertClose(found[at], expected, dtype, `${dtype} from ${from} to ${to}`)
        );
      }
    }
  },
);

deviceTest("a sparse product is right in every one of more than 1,048,560 columns", () => {
  const dtype = "f32";
  using A = CsrMatrix.from([[2, 0], [1, 3]], { dtype });
  // The last panel has a single column.
  using B = sample(2, 17 * 65_520 + 1, dtype);
  using there = B.to("device");
  using product = matmul(A.to("device"), there);
  using found = product.to("host");
  const expected = matmul(A, B).data;
  assert(found.data.every((value, at) => Math.abs(value - expected[at]) < 1e-6));
});

deviceTest("JSON has the data of a container on the device", () => {
  const A = Matrix.from([[1, 0], [2, 3]]);
  for (const host of [A, Vector.from([1, 2]), CsrMatrix.from(A), CooMatrix.from(A)]) {
    assertEquals(JSON.stringify(host.to("device")), JSON.stringify(host));
  }
  assertEquals(JSON.stringify(GpuVector.from([1, 2])), "[1,2]");
});

/** A copy of the library that says its kernels came from CUDA 12.8, so that such a driver takes it. */
function builtWithCuda12(folder) {
  const bytes = Buffer.from(
    Deno.readFileSync(Deno.env.get("LACUNA_LIBRARY") ?? checkoutLibrary("native")),
  );
  const text = bytes.toString("latin1").replace(/, release 13\.\d,/g, ", release 12.8,");
  return folder.write("liblacuna.so", Buffer.from(text, "latin1"));
}

/** Uses all three libraries, with the first call whose name starts with `broken` made to fail. */
function useLibraries(env, broken = "") {
  const { stdout, stderr } = runScript(
    `const { stand_in_fail } = Deno.dlopen("libcuda.so.1", {
       stand_in_fail: { parameters: ["buffer", "u32", "i32", "i32"], result: "i32" },
     }).symbols;
     if ("${broken}") stand_in_fail(new TextEncoder().encode("${broken}\\0"), 0, 1, 0);
     const [A, b] = [lacuna.Matrix.from([[2, 0], [0, 4]]), lacuna.Vector.from([2, 8])];
     try {
       const product = lacuna.matmul(lacuna.CsrMatrix.from(A).to("device"), b.to("device"));
       console.log(String(lacuna.solve(A.to("device"), product).toArray()), lacuna.getLastError());
       const loaded = Deno.readTextFileSync("/proc/self/maps").match(/libcu(blas|solver)\\S+/g);
       console.log([...new Set(loaded)].sort().join(" "));
     } catch (error) {
       console.log(error.name, error.cudaCode, error.message);
     }`,
    { env: { NO_COLOR: "1", ...env } },
  );
  return stdout + stderr;
}

const BOTH_TOOLKITS = `${STAND_IN}/cuda-12:${STAND_IN}`;

standInTest("each library is the newest that the driver supports", () => {
  using folder = temporaryFolder();
  assertEquals(
    useLibraries({ LD_LIBRARY_PATH: BOTH_TOOLKITS }),
    "2,8 null\nlibcublas.so.13 libcusolver.so.12\n",
  );
  const older = { LACUNA_LIBRARY: builtWithCuda12(folder), STAND_IN_VERSION: "12080" };
  assertEquals(
    useLibraries({ ...older, LD_LIBRARY_PATH: BOTH_TOOLKITS }),
    "2,8 null\nlibcublas.so.12 libcusolver.so.11\n",
  );
  assertMatch(useLibraries(older), /^DeviceError \d+ cusparseCreate failed .* CUDA 12 or earlier/);
  for (const name of ["cuda-12/libcusparse.so.12", "cuda-12/libcusolver.so.11"]) {
    Deno.symlinkSync(`${STAND_IN}/${name}`, `${folder.path}/${name.split("/")[1]}`);
  }
  assertMatch(
    useLibraries({ ...older, LD_LIBRARY_PATH: `${folder.path}:${STAND_IN}` }),
    /^DeviceError 36 libcublas.so.13 needs a driver for CUDA 13, .* put libcublas.so.12 on/,
  );
});

standInTest("a library that loads but cannot start gives way to the older one", () => {
  const env = { LD_LIBRARY_PATH: BOTH_TOOLKITS };
  assertEquals(
    useLibraries(env, "cublasCreate"),
    "2,8 null\nlibcublas.so.12 libcublas.so.13 libcusolver.so.12\n",
  );
  assertEquals(
    useLibraries(env, "cusolverDnCreate"),
    "2,8 null\nlibcublas.so.13 libcusolver.so.11 libcusolver.so.12\n",
  );
});
