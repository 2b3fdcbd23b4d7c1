import { DTypeCode, LocationCode, MatrixDataStruct } from "../native/bindings.ts";
import { check } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { staleFailure } from "../storage/blocks.ts";
import type { Codec, DenseDType, Location, Scalar, TypedArrayOf } from "../storage/dtype.ts";
import {
  addressIn,
  isFreed,
  locationOf,
  type Memory,
  onHost,
  sharedLocation,
} from "../storage/memory.ts";

/** Element (i, j) is at position `i * stride + j * columnStride`. */
export interface Layout {
  /** The number of rows. */
  readonly rows: number;
  /** The number of columns. */
  readonly cols: number;
  /** How far apart the rows start. */
  readonly stride: number;
  /** How far apart the columns start. */
  readonly columnStride: number;
}

export function compactLayout(rows: number, cols: number): Layout {
  return { rows, cols, stride: cols, columnStride: 1 };
}

/** The elements from the first to the last. */
export function spanOf({ rows, cols, stride, columnStride }: Layout): number {
  return rows === 0 || cols === 0 ? 0 : (rows - 1) * stride + (cols - 1) * columnStride + 1;
}

/** Memory and a layout that fits in it. It never changes: a container swaps it for another. */
export class Strided<D extends DenseDType = DenseDType> implements Layout {
  readonly codec: Codec<D>;
  readonly rows: number;
  readonly cols: number;
  readonly stride: number;
  readonly columnStride: number;
  readonly location: Location;
  readonly #data: Memory<D>;
  readonly #length: number;
  readonly #isPadded: boolean;
  #address: number | undefined;
  #struct: MatrixDataStruct | undefined;
  #pointer: Deno.PointerObject | undefined;

  /** With `isPadded`, kernels may use each row up to the next multiple of 8 columns. */
  constructor(codec: Codec<D>, data: Memory<D>, layout: Layout, isPadded: boolean = false) {
    this.codec = codec;
    this.rows = layout.rows;
    this.cols = layout.cols;
    this.stride = layout.stride;
    this.columnStride = layout.columnStride;
    this.location = locationOf(data);
    this.#data = data;
    this.#length = data.length;
    this.#isPadded = isPadded;
  }

  static ofScalar<D extends DenseDType>(codec: Codec<D>, value: Scalar): Strided<D> {
    return new Strided(codec, codec.encode(value), compactLayout(1, 1));
  }

  get dtype(): D {
    return this.codec.dtype;
  }

  get size(): number {
    return this.rows * this.cols;
  }

  get isLive(): boolean {
    const data = this.#data;
    return this.#length > 0 ? data.length === this.#length : !isFreed(data);
  }

  /** Whether the elements follow each other, row by row. */
  get isCompact(): boolean {
    return this.size === 0 ||
      (this.cols === 1 || this.columnStride === 1) &&
        (this.rows === 1 || this.stride === this.cols);
  }

  get data(): TypedArrayOf<D> {
    return onHost(this.memory);
  }

  get memory(): Memory<D> {
    if (this.isLive) return this.#data;
    throw staleFailure("view");
  }

  get struct(): MatrixDataStruct {
    void this.memory;
    return this.#struct ??= this.describeIn(new MatrixDataStruct());
  }

  /** Take it in the native call's own arguments, so that no user's code runs after the check. */
  get pointer(): Deno.PointerObject {
    void this.memory;
    return this.#pointer ??= this.struct.pointer;
  }

  describeIn(struct: MatrixDataStruct): MatrixDataStruct {
    struct.holds = this.memory;
    struct.data = this.#address ??= addressIn(this.#data);
    struct.rows = this.rows;
    struct.cols = this.cols;
    struct.stride = this.stride;
    struct.columnStride = this.columnStride;
    struct.dtype = DTypeCode[this.dtype];
    struct.location = LocationCode[this.location];
    struct.padded = Number(this.#isPadded);
    return struct;
  }

  /** Another layout, which starts at (`row`, `column`) and stays inside this one. */
  at(row: number, column: number, layout: Layout): Strided<D> {
    const { parts } = this.codec;
    const span = spanOf(layout);
    const first = span === 0 ? 0 : row * this.stride + column * this.columnStride;
    const data = this.memory.subarray(first * parts, (first + span) * parts) as Memory<D>;
    return new Strided(this.codec, data, layout);
  }

  block(row: number, column: number, rows: number, cols: number): Strided<D> {
    return this.at(row, column, {
      rows,
      cols,
      stride: this.stride,
      columnStride: this.columnStride,
    });
  }

  transposed(): Strided<D> {
    const { rows, cols, stride, columnStride } = this;
    const layout = { rows: cols, cols: rows, stride: columnStride, columnStride: stride };
    return new Strided(this.codec, this.memory, layout);
  }

  /** As a column. */
  diagonal(): Strided<D> {
    const rows = Math.min(this.rows, this.cols);
    return this.at(0, 0, {
      rows,
      cols: 1,
      stride: this.stride + this.columnStride,
      columnStride: 1,
    });
  }

  /** A vector's elements as a row, or else as a column. */
  oriented(isRow: boolean): Strided<D> {
    return (isRow ? this.rows : this.cols) === 1 ? this : this.transposed();
  }

  /** This ← `source`, converted, and repeated along each of its sizes that is 1. */
  copy(source: Strided): void {
    sharedLocation(this.location, source.location);
    this.transfer(source);
  }

  /** `copy`, from either location. Only what the user has asked to move goes this way. */
  transfer(source: Strided): void {
    const { rows, cols } = this;
    const repeated = source.rows === rows && source.cols === cols ? source : source.at(0, 0, {
      rows: source.rows === 1 ? rows : source.rows,
      cols: source.cols === 1 ? cols : source.cols,
      stride: source.rows === 1 ? 0 : source.stride,
      columnStride: source.cols === 1 ? 0 : source.columnStride,
    });
    check(native.lacuna_matrix_copy(this.pointer, repeated.pointer));
  }

  fill(value: Scalar): void {
    this.transfer(Strided.ofScalar(this.codec, value));
  }

  /** Whether each element of the two has the same address. */
  coincides(other: Strided): boolean {
    return this.location === other.location && this.struct.data === other.struct.data &&
      this.rows === other.rows && this.cols === other.cols &&
      (this.rows === 1 || this.stride === other.stride) &&
      (this.cols === 1 || this.columnStride === other.columnStride);
  }
}
