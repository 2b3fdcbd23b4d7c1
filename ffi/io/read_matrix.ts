import { Matrix } from "../dense/matrix.ts";
import { Vector } from "../dense/vector.ts";
import { checkCallback, checkChoice, checkOptions } from "../native/arguments.ts";
import { DTypeCode, MarketOptionsStruct, MarketSymmetryCode } from "../native/bindings.ts";
import { native } from "../native/library.ts";
import { kindOf } from "../sparse/entries.ts";
import { CooMatrix, CsrMatrix, HicooMatrix, type MatrixOf } from "../sparse/formats.ts";
import { SparseMatrix, wrap } from "../sparse/sparse_matrix.ts";
import { SparseVector } from "../sparse/sparse_vector.ts";
import type { SparseFormat } from "../sparse/storage.ts";
import { Blocks } from "../storage/blocks.ts";
import {
  codecOf,
  DENSE_DTYPES,
  type DenseDType,
  type FloatDType,
  isIntegerDType,
  realDTypeOf,
} from "../storage/dtype.ts";
import { feedParser } from "./feed.ts";
import type { Input } from "./input.ts";
import { refuseOptions, sniff } from "./sniff.ts";
import { decimalCode, type TextOptions, warningsAbout } from "./text_options.ts";
import { readMarketText } from "./text_reader.ts";

const SYMMETRIES = {
  "general": MarketSymmetryCode.general,
  "symmetric": MarketSymmetryCode.symmetric,
  "skew-symmetric": MarketSymmetryCode.skewSymmetric,
  "hermitian": MarketSymmetryCode.hermitian,
} as const;

/** What the entries above the diagonal are, given those below. */
export type MatrixSymmetry = "general" | "symmetric" | "skew-symmetric" | "hermitian";

/** The container to read into. */
export type MatrixFormat = SparseFormat | "dense";

/** The options of {@linkcode readMatrix}. */
export interface ReadMatrixOptions<D extends DenseDType> extends TextOptions {
  /** The default is f64, or c128 for a complex file. Integer dtypes are for array files. */
  readonly dtype?: D;
  /** The default is `"csr"` for a coordinate file, and `"dense"` for an array. */
  readonly format?: MatrixFormat;
  /** Overrides the banner. */
  readonly symmetry?: MatrixSymmetry;
}

const CLASSES = { csr: CsrMatrix, coo: CooMatrix, hicoo: HicooMatrix, dense: Matrix };

/** Into a given sparse format. */
export function readMatrix<F extends SparseFormat, D extends FloatDType = "f64">(
  input: Input,
  options: ReadMatrixOptions<D> & { readonly format: F },
): Promise<MatrixOf<F, D>>;
/** Into a dense matrix. */
export function readMatrix<D extends DenseDType = "f64">(
  input: Input,
  options:
    & ReadMatrixOptions<D>
    & ({ readonly format: "dense" } | { readonly dtype: "i32" | "i64" }),
): Promise<Matrix<D>>;
/**
 * Reads a Matrix Market file, plain or gzipped, on all threads, or NumPy's and SciPy's files. A
 * symmetric file gives the whole matrix, and a vector one column.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { readMatrix } from "lacuna";
 *
 * const text = "%%MatrixMarket matrix coordinate real symmetric\n2 2 2\n1 1 4\n2 1 0.5\n";
 * using A = await readMatrix(new TextEncoder().encode(text));
 * assertEquals(A.toArray(), [[4, 0.5], [0.5, 0]]);
 * ```
 */
export function readMatrix<D extends FloatDType = "f64">(
  input: Input,
  options?: ReadMatrixOptions<D>,
): Promise<CsrMatrix<D> | Matrix<D>>;
export async function readMatrix(
  input: Input,
  options: ReadMatrixOptions<DenseDType> = {},
): Promise<Disposable> {
  const { format, dtype } = checkOptions(options);
  if (format !== undefined) checkChoice(format, Object.keys(CLASSES), "the format");
  const own = await readAsStored(input, options, format === "dense" ? "coo" : format ?? "csr");
  const isSparse = own instanceof SparseMatrix;
  const wanted = format ?? (isSparse ? "csr" : "dense");
  const isReady = isSparse ? own.format === wanted : own.isOwner && wanted === "dense";
  if (isReady && own.dtype === (dtype ?? own.dtype)) return own;
  try {
    if (wanted === "dense") return Matrix.from(own, { dtype });
    return SparseMatrix.from.call(CLASSES[wanted], own, { dtype: dtype as FloatDType | undefined });
  } finally {
    own.dispose();
  }
}

/** Reads a file of one row or column: a coordinate file as a `SparseVector`, and an array as a `Vector`. */
export async function readVector<D extends DenseDType = "f64">(
  input: Input,
  options: Omit<ReadMatrixOptions<D>, "format" | "symmetry"> = {},
): Promise<Vector<D> | SparseVector<D & FloatDType>> {
  const { dtype } = checkOptions(options);
  using own = await readAsStored(input, options, "coo");
  if (own instanceof Matrix) return new Vector(own, { dtype, orientation: "column" });
  return SparseVector.from(own, { dtype: dtype as D & FloatDType });
}

/** A sparse matrix, or a dense one for an array, in the precision of the dtype. */
async function readAsStored(
  input: Input,
  options: ReadMatrixOptions<DenseDType>,
  format: SparseFormat,
): Promise<SparseMatrix<FloatDType> | Matrix<DenseDType>> {
  const { dtype = "f64", onWarning = console.warn } = options;
  checkCallback(onWarning, "onWarning");
  const settings = marketSettings(options);
  await using open = new AsyncDisposableStack();
  const file = await sniff(input, options.signal, open);
  if (file.numpy) {
    const { matrixInNumpy } = await import("./read_numpy.ts");
    return await matrixInNumpy(file, { ...options, dtype, onWarning });
  }
  const { name, byteLength, chunks } = file;
  refuseOptions(name, "this file, which is no .npz", { array: options.array });
  settings.expectedBytes = byteLength;

  const { storage, summary, remarks } = await readMarketText(kindOf(format), {
    name,
    settings,
    feed: ({ feed }) => feedParser(chunks, feed),
    finish: native.lacuna_market_reader_finish,
  });
  for (const warning of warningsAbout(name, summary, remarks)) onWarning(warning);
  if (!summary.isArray) return wrap(storage);
  const { rows, cols, arrays } = storage;
  return Matrix.map(arrays.values, {
    rows,
    cols,
    stride: 1,
    columnStride: rows,
    dtype: storage.dtype,
  });
}

export function marketSettings(
  { dtype = "f64", symmetry, decimal }: ReadMatrixOptions<DenseDType>,
): MarketOptionsStruct {
  const settings = new MarketOptionsStruct();
  settings.allocator = Blocks.allocator;
  settings.dtype =
    DTypeCode[isIntegerDType(codecOf(dtype, DENSE_DTYPES).dtype) ? "i64" : realDTypeOf(dtype)];
  settings.decimal = decimalCode(decimal);
  if (symmetry !== undefined) settings.symmetry = SYMMETRIES[checkSymmetry(symmetry)];
  return settings;
}

export function checkSymmetry(symmetry: MatrixSymmetry): MatrixSymmetry {
  return checkChoice(symmetry, Object.keys(SYMMETRIES), "the symmetry");
}
