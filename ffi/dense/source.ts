// All that can be assigned to a dense container, in one form.
import { checkList, isIterable, unexpected } from "../native/arguments.ts";
import { failure } from "../native/errors.ts";
import { listOf } from "../native/headroom.ts";
import {
  codecOf,
  defaultDType,
  DENSE_DTYPES,
  type DenseDType,
  type DTypeOf,
  dtypeOf,
  type Location,
  type Scalar,
} from "../storage/dtype.ts";
import { AlignedArray } from "../storage/aligned_array.ts";
import { CONTIGUOUS, contiguousMemory, type ElementSource } from "../storage/elements.ts";
import type { Memory } from "../storage/memory.ts";
import { isDescription, type MatrixDescription, viewOfDescription } from "./mapping.ts";
import { compactLayout, Strided } from "./strided.ts";
import { Temporaries } from "./temporaries.ts";

/** The key of the method by which a container or an expression offers its elements. */
export const SOURCE: unique symbol = Symbol("dense source");

/** @internal */
export interface Source {
  readonly rows: number;
  readonly cols: number;
  readonly dtype: DenseDType;
  readonly location: Location;
  /** The elements, where they are stored as they are. */
  readonly view?: Strided;
  /** A flat list is a column, but may be turned to suit its target. */
  readonly kind: "list" | "vector" | "matrix";
  /** `target` has this shape and location, and any dtype. It may overlap the source, and a failure spares it. */
  writeTo(target: Strided): void;
}

/** A container or an expression. */
export interface Assignable {
  /** @internal */
  [SOURCE](): Source;
}

/** Elements to copy: a container, an expression, a compact struct, a list, or a list of rows. */
export type DenseSource =
  | Assignable
  | MatrixDescription<DenseDType>
  | ElementSource
  | Iterable<ElementSource>;

/** The dtype that a dense copy of `Given` has by default. */
export type DenseDTypeOf<Given> = DTypeOf<Given> extends infer D extends DenseDType ? D : "f64";

export function sourceOfView(view: Strided, kind: Source["kind"]): Source {
  const { rows, cols, dtype, location } = view;
  return { rows, cols, dtype, location, view, kind, writeTo: (target) => target.copy(view) };
}

/** `source` for a target in `location`. It is evaluated where it is, and then moved. */
export function sourceFor(location: Location, source: Source): Source {
  if (source.location === location) return source;
  const writeTo = (target: Strided): void => {
    using temporaries = new Temporaries();
    const value = source.view ??
      temporaries.matrix(source.dtype, source.rows, source.cols, source.location);
    if (source.view === undefined) source.writeTo(value);
    target.transfer(value);
  };
  return { ...source, location, view: undefined, writeTo };
}

/** Plain numbers are read as `dtype`. Without one, complex numbers make it c128. */
export function sourceOf(given: DenseSource, dtype?: DenseDType): Source {
  if (typeof given === "object" && given !== null && SOURCE in given) return given[SOURCE]();
  if (isDescription(given)) return sourceOfView(viewOfDescription(withMemory(given)), "matrix");
  if (contiguousMemory(given) !== undefined) {
    return sourceOfView(ofArray(given as ElementSource, dtype), "list");
  }
  if (!isIterable(given)) throw unexpected("elements to copy", given);
  const items: unknown[] = Array.isArray(given) ? given : listOf<unknown>(given);
  if (!isIterable(items[0])) {
    const row = ofRows([items as Scalar[]], dtype ?? inferDType([items]));
    return sourceOfView(row.transposed(), "list");
  }
  const rows = items.map((row) =>
    Array.isArray(row) ? row : checkList(row as ElementSource, "elements in each row")
  );
  const own = dtypeOf(items[0]) === undefined
    ? inferDType(rows)
    : defaultDType(items[0], DENSE_DTYPES) as DenseDType;
  return sourceOfView(ofRows(rows, dtype ?? own), "matrix");
}

/** A compact struct from JSON has a plain list as its data. */
function withMemory(struct: MatrixDescription<DenseDType>): MatrixDescription<DenseDType> {
  const list: unknown = struct.data;
  if (!Array.isArray(list)) return struct;
  const { data, dtype } = ofRows([list], struct.dtype ?? inferDType([list]));
  return { ...struct, data, dtype };
}

function inferDType(rows: readonly unknown[][]): DenseDType {
  const isComplex = (item: unknown): boolean =>
    typeof item === "object" && item !== null && "re" in item && "im" in item;
  return rows.some((row) => row.some(isComplex)) ? "c128" : "f64";
}

/** Unsigned elements, which no dense container has, are converted first. */
function ofArray(array: ElementSource, dtype: DenseDType = "f64"): Strided {
  const own = DENSE_DTYPES.find((dense) => dense === dtypeOf(array));
  const codec = codecOf(own ?? dtype);
  const data = own
    ? contiguousMemory(array) as Memory<DenseDType>
    : AlignedArray.from(array, { dtype })[CONTIGUOUS]();
  return new Strided(codec, data, compactLayout(data.length / codec.parts, 1));
}

function ofRows(rows: readonly Scalar[][], dtype: DenseDType): Strided {
  const codec = codecOf(dtype, DENSE_DTYPES);
  const layout = compactLayout(rows.length, rows[0].length);
  const { cols } = layout;
  const ragged = rows.findIndex((row) => row.length !== cols);
  if (ragged >= 0) {
    throw failure(
      "shapeMismatch",
      `Expected ${cols} elements in row ${ragged}, as in row 0, found ${rows[ragged].length}`,
    );
  }
  const data = codec.allocate(layout.rows * cols);
  rows.forEach((row, i) => {
    for (let j = 0; j < cols; j++) codec.write(data, i * cols + j, row[j]);
  });
  return new Strided(codec, data, layout);
}

export function transposedSource(source: Source): Source {
  const { rows, cols } = source;
  return {
    ...source,
    rows: cols,
    cols: rows,
    view: source.view?.transposed(),
    writeTo: (target) => source.writeTo(target.transposed()),
  };
}
