import { nodeOf } from "../dense/expression/expr.ts";
import { type RightSide, solveWith } from "../dense/factor/right_side.ts";
import type { Output } from "../dense/matmul.ts";
import { Temporaries } from "../dense/temporaries.ts";
import { checkSquare } from "../dense/triangle.ts";
import { StatusCode } from "../native/bindings.ts";
import { check, failure, getLastError } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { checkSparseMatrix, type SparseMatrix } from "../sparse/sparse_matrix.ts";
import type { Storage } from "../sparse/storage.ts";
import { staleFailure } from "../storage/blocks.ts";
import type { FloatDType } from "../storage/dtype.ts";
import { canonicalCsr } from "./canonical_csr.ts";

const LIBRARIES = Deno.build.os === "darwin"
  ? ["libumfpack.dylib", "/opt/homebrew/lib/libumfpack.dylib", "/usr/local/lib/libumfpack.dylib"]
  : Deno.build.os === "windows"
  ? ["umfpack.dll", "libumfpack.dll"]
  : ["libumfpack.so", "libumfpack.so.6", "libumfpack.so.5"];

/** UMFPACK's memory is not the garbage collector's to see. */
const abandoned = new FinalizationRegistry<Deno.PointerValue>((handle) =>
  native.lacuna_sparse_lu_destroy(handle)
);

/** The LU factors of a square sparse matrix. Later edits of the matrix do not reach them. */
export class SparseLu<D extends FloatDType = "f64"> implements Disposable {
  /** `[rows, cols]`. */
  readonly shape: readonly [number, number];
  /** The type of the matrix and its right sides. */
  readonly dtype: D;
  #handle: Deno.PointerValue;

  /** Factors a copy of `A`. */
  constructor(A: SparseMatrix<D>) {
    using temporaries = new Temporaries();
    const storage = canonicalCsr(nodeOf(checkSquare(checkSparseMatrix(A, "A")), "A"), temporaries);
    this.shape = Object.freeze(A.shape);
    this.dtype = A.dtype;
    this.#handle = factor(storage);
    abandoned.register(this, this.#handle, this);
  }

  /** The x of A · x = b. */
  solve<B extends RightSide<D>>(b: B, options: Output<B> = {}): B {
    const { shape: [rows, cols], dtype } = this;
    return solveWith({ rows, cols, dtype }, b, options, (copy) => {
      if (this.#handle === null) throw staleFailure("factorization", true);
      check(native.lacuna_sparse_lu_solve(this.#handle, copy.pointer));
      return copy;
    });
  }

  /** Frees the factors. Any later use throws, and a second call does nothing. */
  dispose(): void {
    if (abandoned.unregister(this)) native.lacuna_sparse_lu_destroy(this.#handle);
    this.#handle = null;
  }

  /** The same as `dispose`, for `using`. */
  [Symbol.dispose](): void {
    this.dispose();
  }
}

/**
 * Factors a sparse matrix with SuiteSparse's UMFPACK, for several solves. A matrix that is singular
 * to working precision is a `SingularError`.
 *
 * ```ts ignore
 * import { CsrMatrix, sparseLu, Vector } from "lacuna";
 *
 * using factors = sparseLu(CsrMatrix.from([[4, 1], [2, 3]]));
 * console.log(factors.solve(Vector.from([6, 8]))); // [1, 2]
 * ```
 */
export function sparseLu<D extends FloatDType>(A: SparseMatrix<D>): SparseLu<D> {
  return new SparseLu(A);
}

function factor(storage: Storage): Deno.PointerValue {
  const mayRead = Deno.permissions.querySync({ name: "env", variable: "LACUNA_UMFPACK" });
  const named = mayRead.state === "granted" && Deno.env.get("LACUNA_UMFPACK");
  const handle = new BigUint64Array(1);
  const reasons: string[] = [];
  for (const library of named ? [named] : LIBRARIES) {
    const status = native.lacuna_sparse_lu_create(
      handle,
      storage.pointer,
      new TextEncoder().encode(`${library}\0`),
    );
    if (status !== StatusCode.unsupported) {
      check(status);
      return Deno.UnsafePointer.create(handle[0]);
    }
    reasons.push(`\n  ${getLastError()!.reason}`);
  }
  throw failure(
    "unsupported",
    "A direct sparse solve needs SuiteSparse's UMFPACK. Install it (apt install libsuitesparse-dev, or " +
      "brew install suite-sparse), or set LACUNA_UMFPACK to its path. The iterative solvers need nothing: " +
      `cg, minres, bicgstab, gmres and lsqr.${reasons.join("")}`,
  );
}
