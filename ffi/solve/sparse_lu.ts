import { nodeOf } from "../dense/expression/expr.ts";
import { type GuardedSolver, refuseSingular } from "../dense/factor/guarded_solver.ts";
import { type RightSide, solveWith } from "../dense/factor/right_side.ts";
import type { Substitution } from "../dense/factor/scaled_system.ts";
import type { Output } from "../dense/matmul.ts";
import { Temporaries } from "../dense/temporaries.ts";
import { checkSquare } from "../dense/triangle.ts";
import { CsrMatrix } from "../sparse/formats.ts";
import { checkSparseMatrix, type SparseMatrix } from "../sparse/sparse_matrix.ts";
import { staleFailure } from "../storage/blocks.ts";
import type { FloatDType } from "../storage/dtype.ts";
import { noDeviceVersion } from "../storage/memory.ts";
import { canonicalCsr } from "./canonical_csr.ts";
import { umfpackSolver, wideDTypeOf } from "./umfpack.ts";

/** The LU factors of a square sparse matrix. Later edits of the matrix do not reach them. */
export class SparseLu<D extends FloatDType = "f64"> implements Disposable {
  /** `[rows, cols]`. */
  readonly shape: readonly [number, number];
  /** The type of the matrix and its right sides. */
  readonly dtype: D;
  /** An empty matrix needs none. */
  readonly #solver: GuardedSolver<Substitution> | undefined;
  #isDisposed = false;

  /** Factors a copy of `A`. */
  constructor(A: SparseMatrix<D>) {
    using temporaries = new Temporaries();
    const storage = canonicalCsr(nodeOf(checkSquare(checkSparseMatrix(A, "A")), "A"), temporaries);
    if (storage.location === "device") throw noDeviceVersion("A direct sparse solve");
    this.shape = Object.freeze([storage.rows, storage.cols] as const);
    this.dtype = storage.dtype as D;
    if (storage.rows === 0) return;
    this.#solver = umfpackSolver(new CsrMatrix(storage.alias()));
    if (this.#solver.system.factors !== undefined) return;
    this.dispose();
    throw refuseSingular();
  }

  /** The x of A · x = b. */
  solve<B extends RightSide<D>>(b: B, options: Output<B> = {}): B {
    const { shape: [rows, cols], dtype } = this;
    return solveWith({ rows, cols, dtype, location: "host" }, b, options, (copy, temporaries) => {
      if (this.#isDisposed) throw staleFailure("factorization", true);
      const wide = wideDTypeOf(dtype) === dtype
        ? copy
        : temporaries.copyOf(copy, wideDTypeOf(dtype));
      this.#solver?.solve(wide, false);
      if (wide !== copy) copy.copy(wide);
      return copy;
    });
  }

  /** Frees the factors. Any later use throws, and a second call does nothing. */
  dispose(): void {
    this.#solver?.[Symbol.dispose]();
    this.#isDisposed = true;
  }

  /** The same as `dispose`, for `using`. */
  [Symbol.dispose](): void {
    this.dispose();
  }
}

/**
 * Factors a sparse matrix with SuiteSparse's UMFPACK, for several solves. A zero pivot is a
 * `SingularError`, and so is a solve with a singular matrix that leaves a large residual.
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
