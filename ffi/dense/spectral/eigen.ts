import { checkOptions } from "../../native/arguments.ts";
import { check } from "../../native/errors.ts";
import { native } from "../../native/library.ts";
import {
  complexDTypeOf,
  type ComplexOf,
  type FloatDType,
  realDTypeOf,
  type RealOf,
} from "../../storage/dtype.ts";
import { mapStruct } from "../../storage/elements.ts";
import { VIEW } from "../dense.ts";
import type { SymmetricOptions } from "../factor/cholesky.ts";
import { floatView, NO_VECTORS } from "../factor/operands.ts";
import { building } from "../building.ts";
import { Matrix } from "../matrix.ts";
import { checkSquare, partCode } from "../triangle.ts";
import { Vector } from "../vector.ts";

/** Eigenvalues, and a vector of unit length for each in the columns of `vectors`. */
export interface Eigen<Values extends FloatDType, Vectors extends FloatDType> {
  /** The eigenvalues. */
  readonly values: Vector<Values>;
  /** The eigenvector of each value, in the columns. */
  readonly vectors: Matrix<Vectors>;
}

/** Asks for the values alone, which is several times as fast. */
export interface ValuesOnly {
  /** The eigenvector of each value, in the columns. */
  readonly vectors: false;
}

/** The eigenvalues alone of a symmetric or Hermitian matrix. */
export function symmetricEigen<D extends FloatDType>(
  A: Matrix<D>,
  options: SymmetricOptions & ValuesOnly,
): Pick<Eigen<RealOf<D>, D>, "values">;
/**
 * A = V · diag(values) · Vᴴ for a symmetric or Hermitian matrix. The values are real and ascend, and
 * the vectors are orthonormal.
 *
 * ```ts
 * import { assertAlmostEquals } from "@std/assert";
 * import { Matrix, symmetricEigen } from "lacuna";
 *
 * const { values, vectors } = symmetricEigen(Matrix.from([[2, 1], [1, 2]]));
 * assertAlmostEquals(values.get(1), 3, 1e-15);
 * assertAlmostEquals(vectors.get(0, 1), vectors.get(1, 1), 1e-15);
 * ```
 */
export function symmetricEigen<D extends FloatDType>(
  A: Matrix<D>,
  options?: SymmetricOptions & { readonly vectors?: true },
): Eigen<RealOf<D>, D>;
export function symmetricEigen(
  A: Matrix<FloatDType>,
  options: SymmetricOptions & { readonly vectors?: boolean } = {},
): Partial<Eigen<FloatDType, FloatDType>> {
  const { triangle, vectors = true } = checkOptions(options);
  const part = partCode(triangle);
  const { dtype } = floatView(A);
  return decompose(
    A,
    [realDTypeOf(dtype), vectors && dtype],
    (...pointers) => native.lacuna_eigh(...pointers, part),
  );
}

/** `symmetricEigen` of the lower triangle, for a caller that needs each value only to ε · ‖A‖. */
export function normwiseEigen<D extends FloatDType>(A: Matrix<D>): Eigen<RealOf<D>, D> {
  return decompose(
    A,
    [realDTypeOf(A.dtype), A.dtype],
    (...pointers) => native.lacuna_internal_eigh_normwise(...pointers, partCode("lower")),
  ) as Eigen<RealOf<D>, D>;
}

/** The eigenvalues alone of any square matrix. */
export function eigen<D extends FloatDType>(
  A: Matrix<D>,
  options: ValuesOnly,
): Pick<Eigen<ComplexOf<D>, ComplexOf<D>>, "values">;
/**
 * A · V = V · diag(values) for any square matrix. Both are complex, and in no set order. Those of a
 * real matrix are real, or exact conjugates side by side.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { eigen, Matrix } from "lacuna";
 *
 * const { values } = eigen(Matrix.from([[0, -2], [2, 0]]));
 * assertEquals(values.toArray().map(({ im }) => im), [2, -2]);
 * ```
 */
export function eigen<D extends FloatDType>(
  A: Matrix<D>,
  options?: { readonly vectors?: true },
): Eigen<ComplexOf<D>, ComplexOf<D>>;
export function eigen(
  A: Matrix<FloatDType>,
  options: { readonly vectors?: boolean } = {},
): Partial<Eigen<FloatDType, FloatDType>> {
  const { vectors = true } = checkOptions(options);
  const dtype = complexDTypeOf(floatView(A).dtype);
  return decompose(A, [dtype, vectors && dtype], native.lacuna_eig);
}

function decompose(
  A: Matrix<FloatDType>,
  [valueDType, vectorDType]: [FloatDType, FloatDType | false],
  run: (values: Deno.PointerObject, vectors: Deno.PointerObject, a: Deno.PointerObject) => number,
): Partial<Eigen<FloatDType, FloatDType>> {
  const a = checkSquare(floatView(A));
  return building((keep) => {
    const values = keep(Vector.zeros(a.rows, { dtype: valueDType }));
    const vectors = vectorDType
      ? keep(Matrix.zeros(a.rows, a.rows, { dtype: vectorDType }))
      : undefined;
    const { data, codec } = values[VIEW]();
    check(
      run(mapStruct(data, codec).pointer, (vectors?.[VIEW]() ?? NO_VECTORS).pointer, a.pointer),
    );
    return vectors ? { values, vectors } : { values };
  });
}
