// The compact struct of a sparse matrix, in both directions.
import { Temporaries } from "../dense/temporaries.ts";
import { describe, isIterable } from "../native/arguments.ts";
import { failure } from "../native/errors.ts";
import { codecOf, type FloatDType } from "../storage/dtype.ts";
import type { ElementSource } from "../storage/elements.ts";
import { type JsonElement, jsonOfElements } from "../storage/json.ts";
import { STORAGE } from "./algebra.ts";
import { checkShape, copyOfArrays, type Fields, kindOf, mapOfArrays } from "./entries.ts";
import { copyOfSource, type SparseSource } from "./source.ts";
import { Sparse } from "./sparse.ts";
import { type Form, INDEX_DTYPES, type Kind, type SparseFormat, type Storage } from "./storage.ts";

/** The compact struct of any format, where each array may be any list. */
export interface MatrixLists {
  /** The number of rows. */
  readonly rows: number;
  /** The number of columns. */
  readonly cols: number;
  /** The value of each entry. */
  readonly values: ElementSource;
}

/**
 * A sparse container in JSON: its compact struct, with plain lists as the arrays. The index arrays
 * have the names that `matrixData` gives them, and `from` takes it back.
 */
export interface SparseJson extends Record<string, unknown> {
  /** The number of rows. */
  readonly rows: number;
  /** The number of columns. */
  readonly cols: number;
  /** The type of the values. */
  readonly dtype: FloatDType;
  /** The value of each entry. */
  readonly values: JsonElement[];
}

const FIELDS: Record<SparseFormat, Fields> = {
  csr: { rowOffsets: "offsets", columns: "columnIndices" },
  coo: { rowIndices: "rowIndices", columnIndices: "columnIndices" },
  hicoo: {
    blockOffsets: "offsets",
    blockRows: "rowIndices",
    blockColumns: "columnIndices",
    elementRows: "elementRows",
    elementColumns: "elementColumns",
  },
};

export function describeMatrix(storage: Storage): object {
  const { format, rows, cols, nnz, dtype, blockBits } = storage;
  const arrays = storage.expose();
  const indices = Object.entries(FIELDS[format]).map(([name, slot]) => [name, arrays[slot]]);
  const blocks = format === "hicoo" && { blockSize: 2 ** blockBits };
  return {
    rows,
    cols,
    nnz,
    ...blocks,
    ...Object.fromEntries(indices),
    values: arrays.values,
    dtype,
    location: "host",
  };
}

/** The arrays as they are stored, from either location. It does not hand the indices out. */
export function jsonOfStorage(source: Storage, fields: Fields = FIELDS[source.format]): SparseJson {
  using copy = source.location === "host" ? undefined : source.to("host");
  const { format, rows, cols, nnz, dtype, blockBits, arrays } = copy ?? source;
  const indices = Object.entries(fields).map(([name, slot]) => [
    name,
    jsonOfElements(codecOf(INDEX_DTYPES[slot]).list(arrays[slot], arrays[slot].length)),
  ]);
  return {
    rows,
    cols,
    dtype,
    ...format === "hicoo" && { blockSize: 2 ** blockBits },
    ...Object.fromEntries(indices),
    values: jsonOfElements(codecOf(dtype).list(arrays.values, nnz)),
  };
}

/** The struct's format shows in the name of its first array. */
function formOf(given: unknown): Omit<Form<FloatDType>, "dtype"> | undefined {
  if (typeof given !== "object" || given === null || given instanceof Sparse) return undefined;
  const format = (Object.keys(FIELDS) as SparseFormat[]).find((format) =>
    Object.keys(FIELDS[format])[0] in given
  );
  if (format === undefined) return undefined;
  const struct = given as MatrixLists & { blockSize?: number };
  const [rows, cols] = checkShape([struct.rows, struct.cols]);
  return { ...kindOf(format, struct.blockSize ?? NaN), rows, cols };
}

export function copyOfMatrix<D extends FloatDType>(
  source: SparseSource | MatrixLists,
  kind: Kind,
  dtype: D | undefined,
): Storage<D> {
  const form = formOf(source);
  if (form === undefined) {
    if (Array.isArray(source) && source.length > 0 && !isIterable(source[0])) {
      throw failure("badValue", "Expected a list of rows, found a list of numbers");
    }
    return copyOfSource(source as SparseSource, kind, dtype);
  }
  using temporaries = new Temporaries();
  const given = copyOfArrays({ ...form, dtype }, FIELDS[form.format], source, temporaries);
  return given.converted(kind);
}

export function mapOfMatrix<D extends FloatDType>(
  target: object,
  format: SparseFormat,
): Storage<D> {
  if (target instanceof Sparse && target[STORAGE]().format === format) {
    return target[STORAGE]().alias();
  }
  const form = formOf(target);
  if (form?.format === format) return mapOfArrays<D>(form, FIELDS[format], target);
  throw failure(
    "badValue",
    `Expected a matrix in ${format}, or rows, cols, ${
      Object.keys(FIELDS[format]).join(", ")
    } and values, found ${describe(target)}`,
  );
}
