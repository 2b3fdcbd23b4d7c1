import { checkIndex, checkList, checkOptions, checkSize, unexpected } from "../native/arguments.ts";
import { MatrixDataStruct } from "../native/bindings.ts";
import { failure } from "../native/errors.ts";
import { NATIVE } from "../native/struct.ts";
import { AlignedArray, type FillOptions, type StorageOptions } from "../storage/aligned_array.ts";
import { DataMap } from "../storage/data_map.ts";
import {
  defaultDType,
  DENSE_DTYPES,
  type DenseDType,
  type ElementOf,
  type Scalar,
  type TypedArrayOf,
} from "../storage/dtype.ts";
import { CONTIGUOUS, type ElementSource } from "../storage/elements.ts";
import { formatScalar, formatShape, inspectLive, shownPositions } from "../storage/inspect.ts";
import { copyElements, Dense } from "./dense.ts";
import { type DenseDTypeOf, Vector } from "./vector.ts";

const ROW_MULTIPLE = 8;

/**
 * A dense row-major matrix. Its stride is its column count rounded up to 8, so that kernels work on
 * whole registers.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { Matrix } from "lacuna";
 *
 * using A = Matrix.from([[4, 1], [2, 3]]);
 * assertEquals([A.rows, A.cols, A.stride], [2, 2, 8]);
 * assertEquals(A.data[A.stride], A.get(1, 0));
 * ```
 */
export class Matrix<D extends DenseDType = "f64"> extends Dense<D> {
  constructor(rows: number = 0, cols: number = 0, options: FillOptions<D> = {}) {
    const { dtype, location, fill } = checkOptions(options);
    const stride = Math.ceil(checkSize(cols, "column count") / ROW_MULTIPLE) * ROW_MULTIPLE;
    const storage = new AlignedArray(checkSize(rows, "row count") * stride, { dtype, location });
    super(storage, { rows, cols, stride, columnStride: 1 }, true);
    if (fill !== undefined) this.fill(fill);
  }

  /** A matrix of zeros. */
  static zeros<D extends DenseDType = "f64">(
    rows: number,
    cols: number,
    options: StorageOptions<D> = {},
  ): Matrix<D> {
    return new Matrix(rows, cols, options);
  }

  /** A copy of another matrix. */
  static from<From extends DenseDType, D extends DenseDType = From>(
    source: Matrix<From>,
    options?: StorageOptions<D>,
  ): Matrix<D>;
  /** A copy of a list of rows. */
  static from<Row extends ElementSource, D extends DenseDType = DenseDTypeOf<Row>>(
    source: Iterable<Row>,
    options?: StorageOptions<D>,
  ): Matrix<D>;
  static from<D extends DenseDType>(
    source: Matrix<DenseDType> | Iterable<ElementSource>,
    options: StorageOptions<D> = {},
  ): Matrix<D> {
    checkOptions(options);
    if (!(source instanceof Matrix)) return fromRows(checkList(source, "rows"), options);
    const { dtype = source.dtype as D, location } = options;
    const copy = new Matrix(source.rows, source.cols, { dtype, location });
    new DataMap<D>(copy).assign(new DataMap<DenseDType>(source));
    return copy;
  }

  /** `[rows, cols]`. */
  get shape(): [number, number] {
    return [this.rows, this.cols];
  }

  /** The element in `row` and `column`. */
  get(row: number, column: number): ElementOf<D> {
    return this.codec.read(this.data, this.#position(row, column));
  }

  /** Replaces the element in `row` and `column`. */
  set(row: number, column: number, value: Scalar): void {
    this.codec.write(this.data, this.#position(row, column), value);
  }

  /** Sets every element to `value`. */
  fill(value: Scalar): this {
    using row = new Vector(this.cols, { dtype: this.dtype, fill: value });
    const repeated = new MatrixDataStruct();
    repeated.copyFrom(row[NATIVE]());
    copyElements(
      this[NATIVE](),
      Object.assign(repeated, { rows: this.rows, cols: this.cols, stride: 0 }),
    );
    return this;
  }

  /** A copy with memory of its own. */
  clone(): Matrix<D> {
    return Matrix.from(this);
  }

  /** A copy as plain arrays, one for each row. */
  toArray(): ElementOf<D>[][] {
    const { data, codec, stride } = this;
    return Array.from(
      { length: this.rows },
      (_, row) => Array.from({ length: this.cols }, (_, at) => codec.read(data, row * stride + at)),
    );
  }

  [Symbol.for("Deno.customInspect")](): string {
    return inspectLive("Matrix", () => {
      const cells = shownPositions(this[NATIVE]().rows).map((row) =>
        shownPositions(this.cols).map((column) =>
          row === null ? "⋮" : column === null ? "…" : formatScalar(this.get(row, column))
        )
      );
      const width = Math.max(...cells.flat().map((cell) => cell.length));
      const lines = cells.map((row) => row.map((cell) => cell.padStart(width + 2)).join(""));
      return [`${this.dtype} (${formatShape(this.shape)})`, ...lines].join("\n").trimEnd();
    });
  }

  [CONTIGUOUS](): TypedArrayOf<D> {
    return this.data;
  }

  #position(row: number, column: number): number {
    return checkIndex(row, this.rows, "row") * this.stride +
      checkIndex(column, this.cols, "column");
  }
}

function fromRows<D extends DenseDType>(
  rows: ElementSource[],
  options: StorageOptions<D>,
): Matrix<D> {
  const { dtype = defaultDType<D>(rows[0], DENSE_DTYPES), location } = options;
  const lists = rows.map((row) =>
    Array.isArray(row) ? row : checkList(row, "elements in each row")
  );
  const matrix = new Matrix(lists.length, lists[0]?.length ?? 0, { dtype, location });
  lists.forEach((list, row) => {
    if (list.length !== matrix.cols) {
      throw failure(
        "shapeMismatch",
        `Expected ${matrix.cols} elements in row ${row}, as in row 0, found ${list.length}`,
      );
    }
    for (let column = 0; column < list.length; column++) matrix.set(row, column, list[column]);
  });
  return matrix;
}

export function checkMatrix<D extends DenseDType>(
  matrix: Matrix<D> | null | undefined,
  what: string,
): Matrix<D> {
  if (matrix instanceof Matrix) return matrix;
  throw unexpected(`${what} to be a Matrix`, matrix);
}
