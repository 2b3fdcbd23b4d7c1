import { checkIndex, checkOptions, checkSize, describe, unexpected } from "../native/arguments.ts";
import { failure } from "../native/errors.ts";
import { checkListFits } from "../native/headroom.ts";
import type { MapTarget } from "../storage/data_map.ts";
import type { DenseDType, DTypeOf, ElementOf, Location, Scalar } from "../storage/dtype.ts";
import { CONTIGUOUS, type ElementSource } from "../storage/elements.ts";
import { checkLocation } from "../storage/memory.ts";
import {
  formatGrid,
  formatShape,
  inspectLive,
  shownCells,
  shownPositions,
} from "../storage/inspect.ts";
import { type JsonElement, jsonOfElements } from "../storage/json.ts";
import { displayOf, type MediaBundle } from "../storage/notebook.ts";
import { filled } from "./building.ts";
import { allocate, type Contents, written } from "./contents.ts";
import { Dense, type DenseOptions, VIEW, viewOfWhole, wholeOf } from "./dense.ts";
import { checkLayout, type MapOptions, type MatrixDescription, viewOfMemory } from "./mapping.ts";
import { ALL, type Range, selectLines } from "./range.ts";
import {
  type Assignable,
  type DenseDTypeOf,
  type DenseSource,
  SOURCE,
  type Source,
  sourceFor,
  sourceOf,
  sourceOfView,
  transposedSource,
} from "./source.ts";
import { compactLayout, type Layout, Strided } from "./strided.ts";
import { Temporaries } from "./temporaries.ts";
import { Vector } from "./vector.ts";

const ROW_MULTIPLE = 8;

/** How to make a matrix. */
export interface MatrixOptions<D extends DenseDType> extends DenseOptions<D> {
  /** The value of every element, when sizes are given. The default is 0. */
  readonly fill?: Scalar;
}

/** The layout of plain memory, which needs `rows` and `cols`. Rows are contiguous by default. */
export interface MatrixMapOptions<D extends DenseDType> extends MapOptions<D>, Partial<Layout> {}

/** Memory that a matrix can cover: plain, a dense container, or its compact struct. */
export type MatrixTarget<D extends DenseDType> = MapTarget<D> | Dense<D> | MatrixDescription<D>;

/**
 * A dense matrix. An owner is row-major, and its stride is its column count rounded up to 8, so that
 * kernels work on whole registers. Rows, columns, blocks and the transpose are views.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { ALL, Matrix } from "lacuna";
 *
 * using A = Matrix.from([[4, 1], [2, 3]]);
 * assertEquals([A.rows, A.cols, A.stride], [2, 2, 8]);
 * A.slice(ALL, 1).assign(A.row(1));
 * assertEquals(A.toArray(), [[4, 2], [2, 3]]);
 * ```
 */
export class Matrix<D extends DenseDType = "f64"> extends Dense<D> implements Iterable<Vector<D>> {
  /** A matrix of zeros, or of `fill`. */
  constructor(rows: number | Strided<D> = 0, cols: number = 0, options: MatrixOptions<D> = {}) {
    const { dtype, location, fill } = checkOptions(options);
    super(
      rows instanceof Strided ? { view: rows } : written(
        allocate(paddedLayout(rows, cols), { dtype, location }, true),
        (view) => fill === undefined || view.fill(fill),
      ),
      options,
    );
  }

  /** A matrix of zeros. */
  static zeros<D extends DenseDType = "f64">(
    rows: number,
    cols: number,
    options: DenseOptions<D> = {},
  ): Matrix<D> {
    return new Matrix(rows, checkSize(cols, "column count"), options);
  }

  /** The identity matrix. */
  static identity<D extends DenseDType = "f64">(
    order: number,
    options: DenseOptions<D> = {},
  ): Matrix<D> {
    return filled(Matrix.zeros(order, order, options), (matrix) => matrix.diagonal().fill(1));
  }

  /** A square matrix with `elements` on its diagonal. */
  static diagonal<Given extends ElementSource, D extends DenseDType = DenseDTypeOf<Given>>(
    elements: Given,
    options: DenseOptions<D> = {},
  ): Matrix<D> {
    using line = Vector.from<Given, D>(elements, options);
    const matrix = Matrix.zeros(line.size, line.size, {
      ...options,
      dtype: line.dtype,
      location: line.location,
    });
    return filled(matrix, () => matrix.diagonal().assign(line));
  }

  /** A copy of a container or a compact struct, or an expression's value. */
  static from<
    Given extends Assignable | MatrixDescription<DenseDType>,
    D extends DenseDType = DenseDTypeOf<Given>,
  >(source: Given, options?: DenseOptions<D>): Matrix<D>;
  /** A copy of a list of rows. */
  static from<Row extends ElementSource, D extends DenseDType = DenseDTypeOf<Row>>(
    source: Iterable<Row>,
    options?: DenseOptions<D>,
  ): Matrix<D>;
  static from<D extends DenseDType>(source: DenseSource, options: DenseOptions<D> = {}): Matrix<D> {
    const from = sourceOf(source, checkOptions(options).dtype);
    const { dtype = from.dtype as D, location = from.location, autoResize } = options;
    if (from.kind === "list" && from.rows > 0) {
      throw failure("badValue", "Expected a list of rows, found a list of numbers");
    }
    const matrix = new Matrix(0, 0, { dtype, location, autoResize });
    if (from.kind !== "list") {
      matrix.replace(
        written(matrix.allocate(from.rows, from.cols), sourceFor(location, from).writeTo),
      );
    }
    return matrix;
  }

  /**
   * A matrix in someone else's memory. Nothing is copied.
   *
   * ```ts
   * import { assertEquals } from "@std/assert";
   * import { Matrix } from "lacuna";
   *
   * const columnMajor = Float64Array.of(1, 2, 3, 4);
   * const A = Matrix.map(columnMajor, { rows: 2, cols: 2, stride: 1, columnStride: 2 });
   * assertEquals(A.toArray(), [[1, 3], [2, 4]]);
   * ```
   */
  static map<
    Target extends MatrixTarget<DenseDType>,
    D extends DenseDType = Extract<DTypeOf<Target>, DenseDType>,
  >(target?: Target, options: MatrixMapOptions<D> = {}): Matrix<D> {
    const empty = { rows: 0, cols: 0, pointer: null, dtype: checkOptions(options).dtype };
    return new Matrix(viewOfTarget((target ?? empty) as MatrixTarget<D>, options));
  }

  /** The distance between columns, in elements. It is 1 for an owner. */
  get columnStride(): number {
    return this[VIEW]().columnStride;
  }

  /** The element in `row` and `column`. */
  get(row: number, column: number): ElementOf<D> {
    return this.codec.read(this.data, this.#position(row, column));
  }

  /** Replaces the element in `row` and `column`. */
  set(row: number, column: number, value: Scalar): void {
    this.codec.write(this.data, this.#position(row, column), value);
  }

  /** A view of a block. */
  slice(rows: Range, cols?: Range): Matrix<D>;
  /** A view of part of a row. */
  slice(row: number, cols?: Range): Vector<D>;
  /** A view of part of a column. */
  slice(rows: Range, column: number): Vector<D>;
  slice(rows: Range | number, cols: Range | number = ALL): Matrix<D> | Vector<D> {
    const down = selectLines(rows, this.rows, "row");
    const across = selectLines(cols, this.cols, "column");
    const view = this[VIEW]().at(down.start, across.start, {
      rows: down.count,
      cols: across.count,
      stride: down.step * this.stride,
      columnStride: across.step * this.columnStride,
    });
    if (typeof rows === "number") return new Vector(view, { orientation: "row" });
    return typeof cols === "number"
      ? new Vector(view, { orientation: "column" })
      : new Matrix(view);
  }

  /** A view of one row, as a row vector. */
  row(index: number): Vector<D> {
    return this.slice(checkIndex(index, this.rows, "row"), ALL);
  }

  /** A view of one column. */
  column(index: number): Vector<D> {
    return this.slice(ALL, checkIndex(index, this.cols, "column"));
  }

  /** A view of the main diagonal, or of the one `offset` columns to its right. */
  diagonal(offset: number = 0): Vector<D> {
    checkDiagonal(this.shape, offset);
    const corner = this.slice([Math.max(0, -offset), this.rows], [Math.max(0, offset), this.cols]);
    return new Vector(corner[VIEW]().diagonal());
  }

  /** A view with rows and columns exchanged. */
  transpose(): Matrix<D> {
    return new Matrix(wholeOf(this).transposed());
  }

  /** Points a map at other memory of its dtype. Nothing is copied. */
  mapTo(target: MatrixTarget<D>, options: Omit<MatrixMapOptions<D>, "dtype"> = {}): this {
    return this.remap(viewOfTarget(target, { ...checkOptions(options), dtype: this.dtype }));
  }

  /** Changes the shape and **clears** the contents: every element becomes `value`, or 0. */
  resize(rows: number, cols: number, value: Scalar = 0): this {
    const element = Strided.ofScalar(this.codec, value);
    const storage = this.ownStorage("resize");
    const layout = paddedLayout(rows, cols);
    if (rows * layout.stride > storage.capacity) this.replace(this.allocate(rows, cols));
    else {
      const data = storage.clear().resize(rows * layout.stride)[CONTIGUOUS]();
      this.replace({ view: new Strided(this.codec, data, layout, true), storage });
    }
    if (!Object.is(value, 0)) this[VIEW]().transfer(element);
    return this;
  }

  /** Changes the shape, and keeps each element at its row and column. New ones are `value`, or 0. */
  safeResize(rows: number, cols: number, value: Scalar = 0): this {
    this.ownStorage("resize");
    this.replace(written(this.allocate(rows, cols), (view) => {
      if (!Object.is(value, 0)) view.fill(value);
      const kept = [Math.min(rows, this.rows), Math.min(cols, this.cols)] as const;
      view.block(0, 0, ...kept).copy(this[VIEW]().block(0, 0, ...kept));
    }));
    return this;
  }

  /**
   * Changes the shape to one of 1 to `capacity` elements, and keeps the elements in their order, row
   * by row. It reallocates only when the new rows need more padding than there is room for.
   */
  reshape(rows: number, cols: number): this {
    const { capacity } = this.ownStorage("reshape");
    const size = checkSize(rows, "row count") * checkSize(cols, "column count");
    if (size < 1 || size > capacity) {
      throw failure(
        "badLength",
        `Cannot reshape to ${rows}×${cols}: expected 1 to ${capacity} elements, the capacity`,
      );
    }
    using temporaries = new Temporaries();
    const line = temporaries.matrix(this.dtype, 1, Math.max(size, this.size), this.location);
    line.at(0, 0, compactLayout(this.rows, this.cols)).copy(this[VIEW]());
    this.resize(rows, cols)[VIEW]().copy(line.at(0, 0, compactLayout(rows, cols)));
    return this;
  }

  /** An owner with a copy of the elements. */
  clone(): Matrix<D> {
    return Matrix.from<this, D>(this);
  }

  /** An owner with a copy of the elements in `location`. */
  to(location: Location): Matrix<D> {
    return Matrix.from<this, D>(this, { location: checkLocation(location) });
  }

  /** Hands an owner's memory to a new matrix without copying it, and leaves this one empty. */
  move(): Matrix<D> {
    this.ownStorage("move");
    return new Matrix(0, 0, { ...this.form, autoResize: this.autoResize }).swap(this);
  }

  /** A copy as plain arrays, one for each row, from either location. */
  toArray(): ElementOf<D>[][] {
    using copy = this.location === "host" ? undefined : this.to("host");
    const { data, codec, rows, cols, stride, columnStride } = (copy ?? this)[VIEW]();
    checkListFits(rows, 56 + cols * codec.heapBytes);
    return Array.from(
      { length: rows },
      (_, row) => codec.list(data, cols, columnStride, row * stride),
    );
  }

  /** What `JSON.stringify` writes: the list of rows, which `from` takes back. */
  toJSON(): JsonElement[][] {
    return this.toArray().map(jsonOfElements);
  }

  /** Views of the rows. `values()` gives the elements. */
  *[Symbol.iterator](): Generator<Vector<D>, undefined> {
    for (let row = 0; row < this[VIEW]().rows; row++) yield this.row(row);
  }

  /** What `console.log` prints. */
  override toString(): string {
    return inspectLive("Matrix", () => {
      const { rows, cols, location } = this[VIEW]();
      const grid = location === "host"
        ? formatGrid(rows, cols, (i, j) => this.get(i, j))
        : " on the device";
      return `${this.dtype} (${formatShape(this.shape)})${grid}`;
    });
  }

  /** @internal */
  [Symbol.for("Deno.customInspect")](): string {
    return this.toString();
  }

  /** @internal */
  [Symbol.for("Jupyter.display")](): MediaBundle {
    const numbers = (count: number): string[] => shownPositions(count).map((at) => `${at ?? ""}`);
    return displayOf(this, () => [
      ["", ...numbers(this.cols)],
      ...shownCells(this.rows, this.cols, (i, j) => this.get(i, j))
        .map((cells, at) => [numbers(this.rows)[at], ...cells]),
    ]);
  }

  /** @internal */
  override [SOURCE](): Source {
    return sourceOfView(this[VIEW](), "matrix");
  }

  /** @internal */
  protected override allocate(rows: number, cols: number): Required<Contents<D>> {
    return allocate(paddedLayout(rows, cols), this.form, true);
  }

  /**
   * A flat list is a row, as in NumPy, unless this is one column.
   * @internal
   */
  protected override arrange(source: Source): Source {
    return source.kind === "list" && this.cols !== 1 ? transposedSource(source) : source;
  }

  /** A vector that fits the rows or the columns goes into each of them. */
  protected override repeats({ kind, rows, cols }: Source): boolean {
    return kind !== "matrix" && !this.isEmpty &&
      (rows === 1 && cols === this.cols || cols === 1 && rows === this.rows);
  }

  #position(row: number, column: number): number {
    return checkIndex(row, this.rows, "row") * this.stride +
      checkIndex(column, this.cols, "column") * this.columnStride;
  }
}

function paddedLayout(rows: number, cols: number): Layout {
  const stride = Math.ceil(checkSize(cols, "column count") / ROW_MULTIPLE) * ROW_MULTIPLE;
  return { rows: checkSize(rows, "row count"), cols, stride, columnStride: 1 };
}

function viewOfTarget<D extends DenseDType>(
  target: MatrixTarget<D>,
  options: MatrixMapOptions<D>,
): Strided<D> {
  const { offset, rows, cols, stride, columnStride, dtype } = checkOptions(options);
  const hasLayout = [offset, rows, cols, stride, columnStride].some((option) =>
    option !== undefined
  );
  const whole = !hasLayout && viewOfWhole(target, dtype);
  if (whole) return whole;
  const layout = checkLayout({ rows, cols, stride, columnStride });
  return viewOfMemory(target as MapTarget<D>, options, () => layout);
}

export function checkDiagonal(shape: readonly [number, number], offset: number): void {
  if (Number.isInteger(offset) && offset >= -shape[0] && offset <= shape[1]) return;
  throw failure("outOfRange", `A ${formatShape(shape)} matrix has no diagonal ${describe(offset)}`);
}

export function checkMatrix<D extends DenseDType>(
  matrix: Matrix<D> | null | undefined,
  what: string,
): Matrix<D> {
  if (matrix instanceof Matrix) return matrix;
  throw unexpected(`${what} to be a Matrix`, matrix);
}

/** Zeros of that shape and location: a vector when `isVector`, which needs a size of 1. */
export function denseResult<D extends DenseDType>(
  { rows, cols, location }: Pick<Layout, "rows" | "cols"> & { readonly location?: Location },
  dtype: D,
  isVector: boolean,
): Vector<D> | Matrix<D> {
  if (!isVector) return new Matrix(rows, cols, { dtype, location });
  return new Vector(rows * cols, { dtype, location, orientation: cols === 1 ? "column" : "row" });
}
