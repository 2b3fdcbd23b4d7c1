import { nodeOf } from "../dense/expression/expr.ts";
import { type RightSide, solveWith } from "../dense/factor/right_side.ts";
import type { Output } from "../dense/matmul.ts";
import type { Strided } from "../dense/strided.ts";
import { checkSquare, checkTriangle, partCode, type TriangleName } from "../dense/triangle.ts";
import { checkOptions } from "../native/arguments.ts";
import { SubstitutionOptionsStruct } from "../native/bindings.ts";
import { check, failure } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { selected } from "../sparse/select.ts";
import { checkSparseMatrix, type SparseMatrix } from "../sparse/sparse_matrix.ts";
import type { Storage } from "../sparse/storage.ts";
import type { FloatDType } from "../storage/dtype.ts";
import { canonicalCsr } from "./canonical_csr.ts";

/** The options of {@linkcode solveTriangular}. */
export interface SubstitutionOptions {
  /** The triangle to use; other entries are passed over. By default the matrix must be triangular. */
  readonly triangle?: TriangleName;
  /** Takes the diagonal as ones, whatever is stored there. */
  readonly unitDiagonal?: boolean;
}

/**
 * The x of T · x = b for a sparse triangular T. A zero on the diagonal is a `SingularError`.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { CsrMatrix, solveTriangular, Vector } from "lacuna";
 *
 * const T = CsrMatrix.from([[2, 0], [1, 4]]);
 * assertEquals(solveTriangular(T, Vector.from([2, 9])).toArray(), [1, 2]);
 * ```
 */
export function solveTriangular<D extends FloatDType, B extends RightSide<D>>(
  T: SparseMatrix<D>,
  b: B,
  options: SubstitutionOptions & Output<B> = {},
): B {
  const { triangle, unitDiagonal } = checkOptions(options);
  if (triangle !== undefined) checkTriangle(triangle);
  return solveWith(checkSquare(checkSparseMatrix(T, "T")), b, options, (copy, temporaries) => {
    const storage = canonicalCsr(nodeOf(T, "T"), temporaries);
    const settings = { triangle: triangle ?? triangleOf(storage), unitDiagonal };
    if (settings.triangle === undefined) {
      throw failure(
        "badValue",
        "The matrix has entries on both sides of its diagonal; name the triangle to use",
      );
    }
    substitute(copy, storage.pointer, copy, settings);
    return copy;
  });
}

/** The triangle that holds every entry that is not zero, if there is one. */
export function triangleOf(storage: Storage): TriangleName | undefined {
  return (["lower", "upper"] as const).find((triangle) => {
    using outside = selected(storage, {
      threshold: 0,
      ...triangle === "lower" ? { lowestDiagonal: 1 } : { highestDiagonal: -1 },
    });
    return outside.nnz === 0;
  });
}

const struct = new SubstitutionOptionsStruct();

/** x ← t⁻¹ · b. With `unchecked`, a zero pivot gives infinities. */
export function substitute(
  x: Strided,
  t: Deno.PointerObject,
  b: Strided,
  { triangle, unitDiagonal, unchecked }: SubstitutionOptions & { readonly unchecked?: boolean },
): void {
  struct.part = partCode(triangle);
  struct.unitDiagonal = unitDiagonal ? 1 : 0;
  struct.unchecked = unchecked ? 1 : 0;
  check(native.lacuna_sparse_substitute(x.pointer, t, b.pointer, struct.pointer));
}
