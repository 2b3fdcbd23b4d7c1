// Factors a sparse matrix with SuiteSparse's UMFPACK, which is loaded when first needed.
import type { Square } from "../dense/factor/equilibration.ts";
import { GuardedSolver } from "../dense/factor/guarded_solver.ts";
import type { Substitution } from "../dense/factor/scaled_system.ts";
import { StatusCode } from "../native/bindings.ts";
import { LacunaError } from "../native/error_classes.ts";
import { check, failure } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { NATIVE } from "../native/struct.ts";
import { STORAGE } from "../sparse/algebra.ts";
import { CsrMatrix } from "../sparse/formats.ts";
import { AlignedArray, CHANGE } from "../storage/aligned_array.ts";
import type { FloatDType } from "../storage/dtype.ts";

const LIBRARIES = Deno.build.os === "darwin"
  ? ["libumfpack.dylib", "/opt/homebrew/lib/libumfpack.dylib", "/usr/local/lib/libumfpack.dylib"]
  : Deno.build.os === "windows"
  ? ["umfpack.dll", "libumfpack.dll"]
  : ["libumfpack.so", "libumfpack.so.6", "libumfpack.so.5"];

/** The dtype in which UMFPACK works. */
export function wideDTypeOf(dtype: FloatDType): "f64" | "c128" {
  return dtype[0] === "c" ? "c128" : "f64";
}

/** A solver in the wide dtype, for a square matrix with at least one row and finite values. */
export function umfpackSolver(A: CsrMatrix<FloatDType>): GuardedSolver<Substitution> {
  const dtype = wideDTypeOf(A.dtype);
  using widened = dtype === A.dtype ? undefined : CsrMatrix.from(A, { dtype });
  return new GuardedSolver(widened ?? A, { factor, givenDType: A.dtype });
}

/** The factors lie in an array, so that the garbage collector sees their size. */
function factor(matrix: Square<FloatDType>): Substitution | undefined {
  const mayRead = Deno.permissions.querySync({ name: "env", variable: "LACUNA_UMFPACK" });
  const named = mayRead.state === "granted" && Deno.env.get("LACUNA_UMFPACK");
  const storage = (matrix as CsrMatrix<FloatDType>)[STORAGE]();
  const factors = new AlignedArray(0, { dtype: "u8" });
  const reasons: string[] = [];
  for (const library of named ? [named] : LIBRARIES) {
    const path = new TextEncoder().encode(`${library}\0`);
    try {
      factors[CHANGE]((out) => native.lacuna_internal_sparse_lu_factor(out, storage.pointer, path));
    } catch (error) {
      if (!(error instanceof LacunaError)) throw error;
      if (error.code === StatusCode.singular) return undefined;
      if (error.code !== StatusCode.unsupported) throw error;
      reasons.push(`\n  ${error.reason}`);
      continue;
    }
    return {
      solve(b, adjoint): void {
        const { pointer } = factors[NATIVE]();
        check(native.lacuna_internal_sparse_lu_substitute(pointer, b.pointer, Number(adjoint)));
      },
      [Symbol.dispose]: () => factors.dispose(),
    };
  }
  throw failure(
    "unsupported",
    "A direct sparse solve needs SuiteSparse's UMFPACK. Install it (apt install libsuitesparse-dev, or " +
      "brew install suite-sparse), or set LACUNA_UMFPACK to its path. The iterative solvers need nothing: " +
      `cg, minres, bicgstab, gmres and lsqr.${reasons.join("")}`,
  );
}
