// Sparse matrices in the arrays of SciPy's save_npz.
import { checkChoice } from "../../native/arguments.ts";
import { failure } from "../../native/errors.ts";
import { STORAGE } from "../../sparse/algebra.ts";
import { checkShape, floatDType } from "../../sparse/entries.ts";
import { CooMatrix, CsrMatrix } from "../../sparse/formats.ts";
import type { Sparse } from "../../sparse/sparse.ts";
import type { SparseMatrix } from "../../sparse/sparse_matrix.ts";
import { COO, CSR } from "../../sparse/storage.ts";
import { AlignedArray } from "../../storage/aligned_array.ts";
import { DataMap } from "../../storage/data_map.ts";
import { codecOf, type DType, type FloatDType } from "../../storage/dtype.ts";
import type { ElementSource } from "../../storage/elements.ts";
import {
  elementsOf,
  NamedArrays,
  type NumberArray,
  numberArray,
  textArray,
  tupleOf,
} from "./nd_array.ts";

export function isSparseLayout(names: { has(name: string): boolean }): boolean {
  return ["format", "shape", "data"].every((name) => names.has(name));
}

/** What every format has. */
export function sparseLayout(
  format: "csr" | "coo",
  shape: readonly number[],
  values: NumberArray,
): NamedArrays {
  return new NamedArrays([
    ["format", textArray(format)],
    ["shape", numberArray(shape, "i64")],
    ["data", values],
    ["_is_array", numberArray([1], "u8", [])],
  ]);
}

/** SciPy's indices are signed. */
export function signedDType(sizes: readonly number[]): "i32" | "i64" {
  return Math.max(...sizes) < 2 ** 31 ? "i32" : "i64";
}

/** CSR stays CSR, and the other formats become COO. */
export function arraysOfSparse(A: Sparse<FloatDType>): NamedArrays {
  using onHost = A.location === "device" ? A.to("host") : undefined;
  const own = (onHost ?? A)[STORAGE]();
  const format = own.format === "csr" ? "csr" : "coo";
  using storage = own.converted(format === "csr" ? CSR : COO);
  const { values, offsets, rowIndices, columnIndices } = storage.arrays;
  const { dtype, shape } = A;
  const arrays = sparseLayout(format, shape, numberArray(new DataMap(values, { dtype }), dtype));
  const index = signedDType([...shape, storage.nnz]);
  return format === "csr"
    ? arrays.set("indptr", numberArray(offsets, index))
      .set("indices", numberArray(columnIndices, index))
    : arrays.set("row", numberArray(rowIndices, index))
      .set("col", numberArray(columnIndices, index));
}

export interface Assembled<Container> {
  readonly container: Container;
  /** How many entries were summed into others. */
  readonly duplicates: number;
}

/** A CSR matrix from a compressed format, and COO from the others. One axis makes a column. */
export function sparseOf(arrays: NamedArrays): Assembled<SparseMatrix<FloatDType>> {
  const format = checkChoice(
    arrays.texts("format")[0],
    ["csr", "csc", "coo", "bsr", "dia"],
    "SciPy's format",
  );
  const sizes = arrays.integers("shape");
  const isLine = sizes.length === 1;
  const [rows, cols] = checkShape(isLine ? [sizes[0], 1] : sizes);
  const dtype = floatDType(arrays.numbers("data").dtype);
  if (format === "csr" || format === "csc") {
    const isTurned = format === "csc" || isLine;
    const data = inUse(arrays, "data", 1);
    const matrix = compressed(arrays, isTurned ? [cols, rows] : [rows, cols], data);
    using turned = isTurned ? matrix : undefined;
    return { container: turned?.transpose() ?? matrix, duplicates: data.shape[0] - matrix.nnz };
  }
  const { indices, values } = storedEntries(arrays);
  const triplets = { rows: indices[0], cols: indices[1] ?? new Uint8Array(values.size), values };
  const container = CooMatrix.fromTriplets([rows, cols], triplets, { dtype });
  return { container, duplicates: values.size - container.nnz };
}

/** The entries with their duplicates. The offsets of CSR and CSC must have been checked. */
export function storedEntries(arrays: NamedArrays): Entries {
  const [format, sizes] = [arrays.texts("format")[0], arrays.integers("shape")];
  if (format === "coo") return coordinatesIn(arrays, sizes.length);
  const shape = [sizes[0], sizes[1] ?? 1];
  if (format === "bsr") return blockEntries(arrays, shape);
  if (format === "dia") return diagonalEntries(arrays, shape);
  const [values, minor] = ["data", "indices"].map((name) => elementsOf(inUse(arrays, name, 1)));
  if (sizes.length === 1) return { indices: [minor], values };
  const offsets = arrays.numbers("indptr", 1).data;
  const major = new AlignedArray(values.size).data;
  for (let at = 1; at < offsets.length; at++) {
    major.fill(at - 1, Number(offsets[at - 1]), Number(offsets[at]));
  }
  return { indices: format === "csr" ? [major, minor] : [minor, major], values };
}

/** A compressed format's array without the spare room that SciPy allows past the last offset. */
function inUse(arrays: NamedArrays, name: string, axes: number): NumberArray {
  const array = arrays.numbers(name, axes);
  const [length, ...block] = array.shape;
  const used = Number(arrays.numbers("indptr", 1).data.at(-1));
  if (!(Number.isInteger(used) && used >= 0 && used < length)) return array;
  const data = array.data.subarray(0, used * (array.data.length / length));
  return { ...array, shape: [used, ...block], data };
}

function compressed(
  arrays: NamedArrays,
  [rows, cols]: readonly number[],
  data: NumberArray,
): CsrMatrix<FloatDType> {
  return CsrMatrix.from({
    rows,
    cols,
    rowOffsets: elementsOf(arrays.numbers("indptr", 1)),
    columns: elementsOf(inUse(arrays, "indices", 1)),
    values: elementsOf(data),
  }, { dtype: floatDType(data.dtype) });
}

interface Entries {
  readonly indices: readonly ElementSource[];
  readonly values: DataMap<DType> | AlignedArray<DType>;
}

/** SciPy writes `row` and `col` for two axes, and otherwise `coords`. */
export function coordinatesIn(arrays: NamedArrays, order: number): Entries {
  const values = elementsOf(arrays.numbers("data", 1));
  if (!arrays.has("coords") && order === 2) {
    return { indices: ["row", "col"].map((name) => elementsOf(arrays.numbers(name, 1))), values };
  }
  const coordinates = arrays.numbers("coords", 2);
  const [lists, size] = coordinates.shape;
  if (lists !== order || size !== values.size) {
    throw failure(
      "shapeMismatch",
      `Expected coords of shape (${order}, ${values.size}), found ${tupleOf(coordinates.shape)}`,
    );
  }
  const listOf = (mode: number): DataMap<DType> =>
    new DataMap(elementsOf(coordinates), { offset: mode * size, size });
  return { indices: Array.from({ length: order }, (_, mode) => listOf(mode)), values };
}

/** BSR is CSR of dense blocks. A matrix with an entry for each block checks its indices. */
function blockEntries(arrays: NamedArrays, [rows, cols]: readonly number[]): Entries {
  const data = inUse(arrays, "data", 3);
  const [count, height, width] = data.shape;
  if (!(rows % height === 0 && cols % width === 0)) {
    throw failure("shapeMismatch", `Blocks of ${height}×${width} do not tile ${rows}×${cols}`);
  }
  const [offsets, columns] = [arrays.numbers("indptr", 1), inUse(arrays, "indices", 1)];
  compressed(arrays, [rows / height, cols / width], columns).dispose();
  if (columns.data.length !== count) {
    throw failure("shapeMismatch", `Expected ${columns.data.length} blocks, found ${count}`);
  }
  const indices = [0, 1].map(() => new Float64Array(count * height * width));
  for (let band = 0, block = 0, at = 0; block < count; block++) {
    while (Number(offsets.data[band + 1]) <= block) band++;
    for (let cell = 0; cell < height * width; cell++, at++) {
      indices[0][at] = band * height + Math.floor(cell / width);
      indices[1][at] = Number(columns.data[block]) * width + cell % width;
    }
  }
  return { indices, values: elementsOf(data) };
}

/** In DIA, `data[k, j]` lies in column j of diagonal `offsets[k]`. Its zeros are padding. */
function diagonalEntries(arrays: NamedArrays, [rows, cols]: readonly number[]): Entries {
  const { data, dtype, shape: [count, length] } = arrays.numbers("data", 2);
  const offsets = arrays.numbers("offsets", 1).data;
  if (offsets.length !== count) {
    throw failure("shapeMismatch", `Expected ${count} offsets, found ${offsets.length}`);
  }
  const codec = codecOf(dtype);
  const [values, ...indices] = [dtype, "i64", "i64"].map((own) =>
    new AlignedArray(0, { dtype: own as DType })
  );
  for (let diagonal = 0; diagonal < count; diagonal++) {
    const offset = Number(offsets[diagonal]);
    for (let at = Math.max(0, offset); at < Math.min(length, cols, rows + offset); at++) {
      const value = codec.read(data, diagonal * length + at);
      if (typeof value === "object" ? value.re === 0 && value.im === 0 : Number(value) === 0) {
        continue;
      }
      values.push(value);
      indices[0].push(at - offset);
      indices[1].push(at);
    }
  }
  return { indices, values };
}
