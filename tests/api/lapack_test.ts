import { assertEquals, assertNotEquals, assertThrows } from "@std/assert";
import { LacunaError, Matrix, svd, useLapack, ValueError } from "../../mod.ts";
import { awkwardMatrices, FLOAT_DTYPES, LAYOUTS, randomMatrix } from "../support/matrices.ts";
import { checkEigen, checkSvd, checkSymmetricEigen } from "../support/spectral_checks.ts";

const OPENBLAS = "libopenblas.so.0";

function isInstalled() {
  try {
    return Boolean(Deno.dlopen(OPENBLAS, {}));
  } catch {
    return false;
  }
}

function lapackTest(name, body) {
  Deno.test(name, { ignore: !isInstalled() }, () => {
    try {
      assertEquals(useLapack(), OPENBLAS);
      body();
    } finally {
      useLapack(false);
    }
  });
}

for (const dtype of FLOAT_DTYPES) {
  lapackTest(`LAPACK's results meet the same claims as ours (${dtype})`, () => {
    let turn = 0;
    for (const shape of [[0, 0], [0, 2], [1, 1], [4, 4], [40, 40], [30, 7], [7, 30]]) {
      for (const [kind, a] of awkwardMatrices(...shape, dtype)) {
        const layout = LAYOUTS[turn++ % 4], label = `${kind} ${shape}`;
        checkSvd(a.toMatrix(dtype, layout), label);
        if (a.rows !== a.cols) continue;
        checkEigen(a.toMatrix(dtype, layout), label);
        checkSymmetricEigen(a.plus(a.adjoint()).toMatrix(dtype, layout), label);
      }
    }
  });
}

lapackTest("the work goes to LAPACK until it is taken back, and NaN never reaches it", () => {
  const A = randomMatrix(60, 60);
  const theirs = svd(A).values.toArray();
  assertThrows(() => svd(Matrix.from([[1, NaN], [0, 1]])), ValueError, "NaN");
  assertThrows(() => useLapack("libm.so.6"), LacunaError, "not a LAPACK");
  assertEquals(svd(A).values.toArray(), theirs);
  useLapack(false);
  assertNotEquals(svd(A).values.toArray(), theirs);
});

Deno.test("a missing LAPACK is an error that says how to install one", () => {
  assertThrows(() => useLapack("no-such-library.so"), LacunaError, "apt install libopenblas0");
  assertThrows(() => useLapack(true), ValueError, "path");
});
