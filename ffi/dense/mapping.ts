// Views of memory that a user describes.
import { checkOptions, checkSize, unexpected } from "../native/arguments.ts";
import { failure } from "../native/errors.ts";
import { DataMap, type MapTarget } from "../storage/data_map.ts";
import {
  codecOf,
  DENSE_DTYPES,
  type DenseDType,
  type Location,
  type TypedArrayOf,
} from "../storage/dtype.ts";
import { CONTIGUOUS } from "../storage/elements.ts";
import { checkLocation } from "../storage/memory.ts";
import { type Layout, spanOf, Strided } from "./strided.ts";

/** A dense container in compact form, for other libraries. Changing it leaves the container as is. */
export interface MatrixData<D extends DenseDType> extends Layout {
  /** The container's own memory, from its first element. On the device, there is only `pointer`. */
  readonly data: TypedArrayOf<D>;
  /** The address of `data`; null when there are no elements. */
  readonly pointer: Deno.PointerValue;
  /** The type of the elements. */
  readonly dtype: D;
  /** Where the elements live. */
  readonly location: Location;
}

/**
 * A compact struct from anywhere. It needs `rows`, `cols`, and `data` or else a `pointer`, whose
 * memory the caller keeps valid. Rows are contiguous by default.
 */
export type MatrixDescription<D extends DenseDType> =
  & Pick<Layout, "rows" | "cols">
  & Partial<MatrixData<D>>;

/** Where a map starts, in elements, and the dtype of a plain buffer. */
export interface MapOptions<D extends DenseDType> {
  /** The default is 0. */
  readonly offset?: number;
  /** The type of the elements. */
  readonly dtype?: D;
}

export function isDescription(value: unknown): value is MatrixDescription<DenseDType> {
  return typeof value === "object" && value !== null && "rows" in value && "cols" in value &&
    ("data" in value || "pointer" in value);
}

export function viewOfDescription<D extends DenseDType>(struct: MatrixDescription<D>): Strided<D> {
  const { pointer, dtype, location = "host" } = struct;
  const isOnHost = checkLocation(location) === "host";
  const layout = checkLayout(struct);
  const memory = (isOnHost ? struct.data : undefined) ??
    DataMap.fromPointer(pointer!, spanOf(layout), { dtype, location });
  return viewOfMemory(memory as MapTarget<D>, { dtype }, () => layout);
}

/** `layoutFor` hears how many elements there are from the offset on. */
export function viewOfMemory<D extends DenseDType>(
  target: MapTarget<D>,
  options: MapOptions<D>,
  layoutFor: (available: number) => Layout,
): Strided<D> {
  const { offset, dtype } = checkOptions(options);
  const rest = new DataMap(target, { offset, dtype });
  const codec = codecOf(rest.dtype, DENSE_DTYPES);
  const layout = layoutFor(rest.size);
  return new Strided(codec, new DataMap<D>(rest, { size: spanOf(layout) })[CONTIGUOUS](), layout);
}

/** Fills in the strides. No two elements may share an address, since kernels write in parallel. */
export function checkLayout(given: Partial<Layout>): Layout {
  if (given.rows === undefined || given.cols === undefined) {
    throw unexpected("rows and cols to map plain memory", given.rows && given.cols);
  }
  const rows = checkSize(given.rows, "row count");
  const cols = checkSize(given.cols, "column count");
  const columnStride = checkSize(given.columnStride ?? 1, "column stride");
  const stride = checkSize(given.stride ?? cols * columnStride, "stride");
  const nests = (inner: number, count: number, outer: number, lines: number): boolean =>
    (count === 1 || inner > 0) && (lines === 1 || outer > (count - 1) * inner);
  if (
    rows * cols === 0 || nests(columnStride, cols, stride, rows) ||
    nests(stride, rows, columnStride, cols)
  ) {
    return { rows, cols, stride, columnStride };
  }
  throw failure(
    "badValue",
    `With strides ${stride} and ${columnStride}, the lines of a ${rows}×${cols} matrix overlap`,
  );
}
