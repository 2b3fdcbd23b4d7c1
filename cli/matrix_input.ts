import type { Input } from "../ffi/io/input.ts";
import { type MatrixSymmetry, readMatrix } from "../ffi/io/read_matrix.ts";
import { hasSymmetry } from "../ffi/io/write_matrix.ts";
import { triangleOf } from "../ffi/solve/substitution.ts";
import { STORAGE } from "../ffi/sparse/algebra.ts";
import type { CsrMatrix } from "../ffi/sparse/formats.ts";
import type { FloatDType } from "../ffi/storage/dtype.ts";
import type { Arguments } from "./flags.ts";
import { type SHARED_FLAGS, textOptions } from "./input.ts";

export type MatrixArguments = Arguments<keyof typeof SHARED_FLAGS | "symmetry">;

export function readCsr(args: MatrixArguments, input: Input): Promise<CsrMatrix<FloatDType>> {
  return readMatrix(input, {
    ...textOptions(args),
    format: "csr",
    dtype: args.text("dtype") as FloatDType | undefined,
    symmetry: args.text("symmetry") as MatrixSymmetry | undefined,
  });
}

/** What the values themselves show, whatever the banner said. */
export function structureOf(
  A: CsrMatrix<FloatDType>,
): MatrixSymmetry | "lower triangular" | "upper triangular" {
  const candidates = [
    ...A.dtype[0] === "c" ? ["hermitian"] as const : [],
    "symmetric",
    "skew-symmetric",
  ] as const;
  const symmetry = candidates.find((candidate) => hasSymmetry(A, candidate));
  const triangle = symmetry === undefined && A.rows === A.cols
    ? triangleOf(A[STORAGE]())
    : undefined;
  return symmetry ?? (triangle ? `${triangle} triangular` : "general");
}
