// Storage from what users give: triplets, bands, or the arrays of a format.
import { type DenseSource, sourceOf } from "../dense/source.ts";
import type { Strided } from "../dense/strided.ts";
import { Temporaries } from "../dense/temporaries.ts";
import {
  checkChoice,
  checkList,
  checkOptions,
  checkSize,
  describe,
  unexpected,
} from "../native/arguments.ts";
import { ValueError } from "../native/error_classes.ts";
import { failure } from "../native/errors.ts";
import { AlignedArray } from "../storage/aligned_array.ts";
import { DataMap, type MapTarget } from "../storage/data_map.ts";
import {
  codecOf,
  type DType,
  dtypeOf,
  FLOAT_DTYPES,
  type FloatDType,
  isScalar,
  type Scalar,
  type TypedArrayOf,
} from "../storage/dtype.ts";
import { contiguousData, type ElementSource } from "../storage/elements.ts";
import { INDEX_DTYPE, toIndex } from "../storage/index_dtype.ts";
import { COO, type Form, INDEX_DTYPES, type IndexArrays, type Kind, Storage } from "./storage.ts";

/** Entry p is `values[p]` at (`rows[p]`, `cols[p]`), counted from 0. */
export interface Triplets {
  /** The row of each entry. */
  readonly rows: ElementSource;
  /** The column of each entry. */
  readonly cols: ElementSource;
  /** The value of each entry. */
  readonly values: ElementSource;
}

/** Diagonal k lies `offsets[k]` columns to the right of the main one, and is a constant or a list. */
export interface Bands {
  /** Negative for a diagonal below the main one. */
  readonly offsets: Iterable<number>;
  /** One for each offset. */
  readonly diagonals: Iterable<Scalar | ElementSource>;
}

export type Shape = readonly [rows: number, cols: number];

/** For each public name of an index array, its place in the C struct. */
export type Fields = Readonly<Record<string, keyof IndexArrays>>;

export const TRIPLET_FIELDS: Fields = { rows: "rowIndices", cols: "columnIndices" };

const DEFAULT_BLOCK_SIZE = 256;

export function kindOf(format: Kind["format"], blockSize: number = DEFAULT_BLOCK_SIZE): Kind {
  if (checkChoice(format, ["csr", "coo", "hicoo"], "the class's format") !== "hicoo") {
    return { format, blockBits: 0 };
  }
  checkChoice(blockSize, Array.from({ length: 9 }, (_, bits) => 2 ** bits), "the block size");
  return { format, blockBits: Math.log2(blockSize) };
}

export function checkShape(shape: Iterable<number>): Shape {
  const sizes = checkList(shape, "two sizes");
  if (sizes.length !== 2) {
    throw failure("shapeMismatch", `Expected a shape of 2 sizes, found ${sizes.length}`);
  }
  return [checkSize(sizes[0], "row count"), checkSize(sizes[1], "column count")];
}

/** Integers become f64. */
export function floatDType(dtype: DType | undefined): FloatDType {
  return FLOAT_DTYPES.find((float) => float === dtype) ?? "f64";
}

/** A dense copy. The default dtype is the source's own. */
export function denseValues<D extends FloatDType>(
  given: DenseSource,
  dtype: D | undefined,
  temporaries: Temporaries,
): Strided<D> {
  const source = sourceOf(given, dtype && codecOf(dtype, FLOAT_DTYPES).dtype);
  const values = temporaries.matrix(
    dtype ?? floatDType(source.dtype) as D,
    source.rows,
    source.cols,
    source.location,
  );
  source.writeTo(values);
  return values;
}

export function copyOfIndices<I extends DType>(
  given: unknown,
  dtype: I,
  name: string,
  temporaries: Temporaries,
): TypedArrayOf<I> {
  if (typeof given !== "object") throw unexpected(`a list as ${name}`, given);
  try {
    return temporaries.keep(new AlignedArray(given as ElementSource, { dtype })).data;
  } catch (error) {
    if (!(error instanceof ValueError)) throw error;
    throw failure("outOfRange", `Expected whole numbers of 0 or more in ${name}. ${error.reason}`);
  }
}

/** A map of copies, which last as long as `temporaries`. It has not been checked. */
export function copyOfArrays<D extends FloatDType>(
  form: Omit<Form<D>, "dtype"> & { readonly dtype?: D },
  fields: Fields,
  given: object,
  temporaries: Temporaries,
): Storage<D> {
  const lists = checkOptions(given) as Record<string, unknown>;
  // A compact struct keeps complex values as pairs of floats.
  const source =
    (lists.dtype === "c64" || lists.dtype === "c128") && ArrayBuffer.isView(lists.values)
      ? new DataMap(lists.values as MapTarget<D>, { dtype: lists.dtype as D })
      : lists.values;
  const values = denseValues(
    source as DenseSource,
    form.dtype ?? lists.dtype as D | undefined,
    temporaries,
  );
  const indices = Object.entries(fields).map((
    [name, slot],
  ) => [slot, copyOfIndices(lists[name], INDEX_DTYPES[slot], name, temporaries)]);
  return new Storage({ ...form, dtype: values.dtype }, {
    ...Object.fromEntries(indices),
    values: values.data,
  });
}

/** A checked map of the user's own arrays. */
export function mapOfArrays<D extends FloatDType>(
  form: Omit<Form<D>, "dtype">,
  fields: Fields,
  given: object,
): Storage<D> {
  const lists = given as Record<string, unknown>;
  checkChoice(lists.location ?? "host", ["host"], "the location");
  const values = new DataMap(lists.values as MapTarget<D> ?? null, {
    dtype: lists.dtype as D | undefined,
  });
  const indices = Object.entries(fields).map((
    [name, slot],
  ) => [slot, unsignedView(lists[name], INDEX_DTYPES[slot], name)]);
  const { dtype } = codecOf(values.dtype, FLOAT_DTYPES);
  const storage = new Storage({ ...form, dtype }, {
    ...Object.fromEntries(indices),
    values: values.data,
  });
  void storage.struct;
  return storage;
}

/** Signed indices serve too: a negative one reads as too large. */
function unsignedView<I extends DType>(given: unknown, dtype: I, name: string): TypedArrayOf<I> {
  const data = contiguousData(given);
  const codec = codecOf(dtype);
  if (data !== undefined && dtypeOf(given)!.replace("i", "u") === dtype) {
    return codec.view(data.buffer, data.byteOffset, data.length);
  }
  throw failure(
    "dtypeMismatch",
    `Expected a ${(codec.Items as unknown as { name: string }).name} to map as ${name}, found ${
      describe(given)
    }; from() copies and converts`,
  );
}

export function fromBands<D extends FloatDType>(
  kind: Kind,
  [rows, cols]: Shape,
  bands: Bands,
  dtype?: D,
): Storage<D> {
  using temporaries = new Temporaries();
  const offsets = checkList(checkOptions(bands).offsets, "offsets");
  const diagonals = checkList(bands.diagonals, "diagonals").map((diagonal) => ({
    isConstant: isScalar(diagonal),
    source: sourceOf(
      isScalar(diagonal) ? [diagonal] : diagonal,
      dtype && codecOf(dtype, FLOAT_DTYPES).dtype,
    ),
  }));
  if (diagonals.length !== offsets.length) {
    throw failure(
      "shapeMismatch",
      `Expected a diagonal for each of ${offsets.length} offsets, found ${diagonals.length}`,
    );
  }
  const lengths = offsets.map((offset, at) => {
    if (!Number.isSafeInteger(offset)) throw unexpected("each offset to be a whole number", offset);
    const length = diagonalLength([rows, cols], offset);
    const { isConstant, source } = diagonals[at];
    if (
      isConstant || source.rows * source.cols === length && Math.min(source.rows, source.cols) <= 1
    ) return length;
    throw failure(
      "shapeMismatch",
      `Expected ${length} elements on diagonal ${offset}, found ${source.rows * source.cols}`,
    );
  });
  const given = diagonals.map(({ source }) => source.dtype);
  const chosen = dtype ??
    floatDType((["c128", "c64", "f32"] as const).find((own) => given.includes(own))) as D;
  const count = lengths.reduce((sum, length) => sum + length, 0);
  const [rowIndices, columnIndices] = [0, 1].map(() =>
    temporaries.keep(new AlignedArray(count, { dtype: INDEX_DTYPE })).data
  );
  const values = temporaries.matrix(chosen, count, 1);
  let first = 0;
  diagonals.forEach(({ source }, band) => {
    const [row, column] = [Math.max(0, -offsets[band]), Math.max(0, offsets[band])];
    for (let at = 0; at < lengths[band]; at++) {
      rowIndices[first + at] = toIndex(row + at);
      columnIndices[first + at] = toIndex(column + at);
    }
    const line = temporaries.matrix(chosen, source.rows, source.cols);
    source.writeTo(line);
    if (lengths[band] > 0) values.block(first, 0, lengths[band], 1).copy(line.oriented(false));
    first += lengths[band];
  });
  return new Storage({ ...COO, rows, cols, dtype: chosen }, {
    rowIndices,
    columnIndices,
    values: values.data,
  }).converted(kind);
}

export function diagonalLength([rows, cols]: Shape, offset: number): number {
  return Math.max(0, Math.min(rows + Math.min(0, offset), cols - Math.max(0, offset)));
}

export function emptyStorage<D extends FloatDType>(
  kind: Kind,
  [rows, cols]: Shape,
  dtype: D,
): Storage<D> {
  const values = codecOf(dtype, FLOAT_DTYPES).allocate(0);
  return new Storage({ ...COO, rows, cols, dtype }, { values }).converted(kind);
}
