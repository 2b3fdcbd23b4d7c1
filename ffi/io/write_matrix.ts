import { Dense, VIEW } from "../dense/dense.ts";
import { expr, type Operand } from "../dense/expression/expr.ts";
import type { Matrix } from "../dense/matrix.ts";
import { norm } from "../dense/norm.ts";
import type { Strided } from "../dense/strided.ts";
import type { Vector } from "../dense/vector.ts";
import { checkChoice, checkOptions, unexpected } from "../native/arguments.ts";
import { MarketFieldsCode } from "../native/bindings.ts";
import { failure } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { STORAGE } from "../sparse/algebra.ts";
import { selected } from "../sparse/select.ts";
import { Sparse } from "../sparse/sparse.ts";
import type { SparseMatrix } from "../sparse/sparse_matrix.ts";
import { SparseVector } from "../sparse/sparse_vector.ts";
import { COO } from "../sparse/storage.ts";
import { type DenseDType, type FloatDType, isIntegerDType } from "../storage/dtype.ts";
import { ONLY_ARRAY, writeArchive, writeArray } from "./arrays/archive.ts";
import { arrayOf } from "./arrays/dense_arrays.ts";
import { NamedArrays } from "./arrays/nd_array.ts";
import { arraysOfSparse } from "./arrays/sparse_arrays.ts";
import { checkCompress, checkOwnBase, checkPath, formattedLines, writeFile } from "./output.ts";
import { checkSymmetry, type MatrixSymmetry } from "./read_matrix.ts";
import { numpyFormatOf } from "./sniff.ts";

/** The options of {@linkcode writeMatrix}. */
export interface WriteMatrixOptions {
  /** Writes only the lower triangle, after checking that the matrix has exactly this symmetry. */
  readonly symmetry?: MatrixSymmetry;
  /** Writes where a sparse matrix's entries are, without their values. */
  readonly pattern?: boolean;
  /** Text for the lines below the banner. */
  readonly comment?: string;
  /** Deflates the arrays of an `.npz`. Any other file is compressed when its name ends in `.gz`. */
  readonly compress?: boolean;
}

/** What {@linkcode writeMatrix} takes. */
export type WritableMatrix =
  | SparseMatrix<FloatDType>
  | SparseVector<FloatDType>
  | Matrix<DenseDType>
  | Vector<DenseDType>;

/**
 * Writes Matrix Market text that reads back exactly: coordinates for a sparse container, and an
 * array for a dense one. Without options, a name that ends in `.npy` or `.npz` gets NumPy's or
 * SciPy's format. One that ends in `.gz` is compressed. A failure leaves an existing file as it was.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { CsrMatrix, readMatrix, writeMatrix } from "lacuna";
 *
 * const path = await Deno.makeTempFile();
 * await writeMatrix(path, CsrMatrix.from([[3, 0.1], [0.1, 0]]), { symmetry: "symmetric" });
 * assertEquals((await readMatrix(path)).toArray(), [[3, 0.1], [0.1, 0]]);
 * await Deno.remove(path);
 * ```
 */
// deno-lint-ignore require-await -- Like every writer, it rejects instead of throwing.
export async function writeMatrix(
  path: string | URL,
  A: WritableMatrix,
  options: WriteMatrixOptions = {},
): Promise<void> {
  checkPath(path);
  const { symmetry = "general", pattern = false, comment, compress } = checkOptions(options);
  if (!(A instanceof Sparse || A instanceof Dense)) {
    throw unexpected("a sparse or dense matrix or vector", A);
  }
  checkChoice(pattern, A instanceof Sparse ? [true, false] : [false], "pattern");
  checkSymmetry(symmetry);
  if (comment !== undefined && typeof comment !== "string") {
    throw unexpected("the comment to be a string", comment);
  }
  const numpy = symmetry === "general" && !pattern && comment === undefined && numpyFormatOf(path);
  const deflates = checkCompress(path, compress, numpy === "npz");
  checkOwnBase(options, numpy ? 0 : 1, numpy ? "NumPy" : "Matrix Market");
  if (!numpy) return writeFile(path, matrixText(A, symmetry, pattern, comment));
  if (A instanceof Sparse) {
    if (numpy === "npz") return writeArchive(path, arraysOfSparse(A), deflates);
    throw failure("badValue", "An .npy file is dense: name the file .npz, or write toDense()");
  }
  if (numpy === "npy") return writeArray(path, arrayOf(A));
  writeArchive(path, new NamedArrays([[ONLY_ARRAY, arrayOf(A)]]), deflates);
}

function* matrixText(
  A: WritableMatrix,
  symmetry: MatrixSymmetry,
  pattern: boolean,
  comment?: string,
): Generator<Uint8Array> {
  if (symmetry !== "general" && !hasSymmetry(A, symmetry)) {
    throw failure(
      "badValue",
      `Cannot write one triangle: the ${A.rows}×${A.cols} matrix is not exactly ${symmetry}`,
    );
  }
  const field = pattern
    ? "pattern"
    : isIntegerDType(A.dtype)
    ? "integer"
    : A.dtype[0] === "c"
    ? "complex"
    : "real";
  // Other readers know Hermitian only of complex values, and of a pattern only symmetric.
  const declared =
    symmetry === "hermitian" && field !== "complex" || pattern && symmetry !== "general"
      ? "symmetric"
      : symmetry;
  const comments = (comment?.split(/\r\n?|\n/) ?? []).map((line) => `% ${line}\n`).join("");
  const header = (kind: string, sizes: readonly number[]): Uint8Array =>
    new TextEncoder().encode(
      `%%MatrixMarket ${kind} ${field} ${declared}\n${comments}${sizes.join(" ")}\n`,
    );
  const firstBelow = symmetry === "skew-symmetric" ? 1 : 0;

  if (A instanceof Sparse) {
    // A vector goes as one column, since SciPy cannot read the format's `vector` object.
    const isColumn = A instanceof SparseVector && !pattern;
    using entries = symmetry === "general"
      ? A[STORAGE]().converted(COO, isColumn)
      : selected(A[STORAGE](), { highestDiagonal: -firstBelow }, COO);
    const fields = MarketFieldsCode[pattern ? "pattern" : "matrix"];
    yield header("matrix coordinate", [entries.rows, entries.cols, entries.nnz]);
    return yield* formattedLines(
      entries.nnz,
      4,
      (text, first, count) =>
        native.lacuna_market_format_entries(text, entries.pointer, fields, first, count),
    );
  }
  const view = A[VIEW]();
  yield header("matrix array", A.shape);
  if (symmetry === "general") return yield* elementLines(view);
  for (let column = 0; column + firstBelow < view.rows; column++) {
    yield* elementLines(
      view.block(column + firstBelow, column, view.rows - column - firstBelow, 1),
    );
  }
}

function elementLines(view: Strided): Generator<Uint8Array> {
  return formattedLines(
    view.size,
    2,
    (text, first, count) => native.lacuna_market_format_elements(text, view.pointer, first, count),
  );
}

export function hasSymmetry(
  A: WritableMatrix,
  symmetry: Exclude<MatrixSymmetry, "general">,
): boolean {
  if (A.rows !== A.cols) return false;
  const a = A as Operand<DenseDType>;
  const difference = symmetry === "symmetric"
    ? expr`${a} - ${a}'`
    : symmetry === "hermitian"
    ? expr`${a} - conj(${a}')`
    : expr`${a} + ${a}'`;
  return norm(difference, { order: "max" }) === 0;
}
