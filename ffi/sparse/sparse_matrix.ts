import { filled } from "../dense/building.ts";
import { VIEW } from "../dense/dense.ts";
import { nodeOf, type Operand } from "../dense/expression/expr.ts";
import { apply, constant, type Node } from "../dense/expression/node.ts";
import { checkDiagonal, Matrix } from "../dense/matrix.ts";
import { coefficient } from "../dense/product.ts";
import { ALL, type Range, select, selectLines } from "../dense/range.ts";
import { Temporaries } from "../dense/temporaries.ts";
import { Vector } from "../dense/vector.ts";
import { checkIndex, checkNonNegative, checkOptions, unexpected } from "../native/arguments.ts";
import { check, failure } from "../native/errors.ts";
import { native } from "../native/library.ts";
import {
  codecOf,
  type DTypeOf,
  type ElementOf,
  type FloatDType,
  type Scalar,
} from "../storage/dtype.ts";
import { type ElementSource, mapStruct } from "../storage/elements.ts";
import { INDEX_DTYPE } from "../storage/index_dtype.ts";
import {
  formatEntry,
  formatScalar,
  formatShape,
  inspectLive,
  shownPositions,
} from "../storage/inspect.ts";
import { displayOf, type MediaBundle, type Table } from "../storage/notebook.ts";
import { computed, CONTAINERS, STORAGE, TAKE } from "./algebra.ts";
import {
  type Bands,
  checkShape,
  copyOfArrays,
  copyOfIndices,
  diagonalLength,
  emptyStorage,
  fromBands,
  kindOf,
  TRIPLET_FIELDS,
  type Triplets,
} from "./entries.ts";
import type { CooMatrix, CsrMatrix, DataOf, HicooMatrix, MatrixOf } from "./formats.ts";
import {
  copyOfMatrix,
  describeMatrix,
  jsonOfStorage,
  mapOfMatrix,
  type MatrixLists,
  type SparseJson,
} from "./compact.ts";
import { coordinatesAt } from "./lookup.ts";
import { selected } from "./select.ts";
import type { SparseSource } from "./source.ts";
import { checkSparseOptions, Sparse, type SparseOptions } from "./sparse.ts";
import { SparseVector } from "./sparse_vector.ts";
import { COO, CSR, type SparseFormat, Storage } from "./storage.ts";

/** The dtype that a sparse copy of `Given` has by default. */
export type FloatDTypeOf<Given> = DTypeOf<
  Given extends { dtype: FloatDType } ? Given
    : Given extends { values: infer Values extends ArrayBufferView } ? Values
    : Given
> extends infer D extends FloatDType ? D : "f64";

/** A stored entry of a sparse matrix. */
export interface MatrixEntry<D extends FloatDType> {
  /** Counted from 0. */
  readonly row: number;
  /** Counted from 0. */
  readonly column: number;
  /** What is stored there. */
  readonly value: ElementOf<D>;
}

/** One of the three classes. */
type Class<F extends SparseFormat> = { readonly format: F };

/**
 * What `CsrMatrix`, `CooMatrix` and `HicooMatrix` share. A new matrix is sorted, has its duplicates
 * summed and keeps its stored zeros. A result has the format of the matrix that it comes from.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { CsrMatrix } from "lacuna";
 *
 * using S = CsrMatrix.fromTriplets([2, 2], { rows: [0, 1], cols: [1, 0], values: [5, 7] });
 * S.insert(1, 1, 2);
 * assertEquals(S.transpose().toArray(), [[0, 7], [5, 2]]);
 * ```
 */
export abstract class SparseMatrix<
  D extends FloatDType = "f64",
  F extends SparseFormat = SparseFormat,
> extends Sparse<D> implements Iterable<MatrixEntry<D>> {
  /** A matrix of zeros. */
  constructor(rows: number | Storage<D> = 0, cols: number = 0, options: SparseOptions<D> = {}) {
    const { dtype = "f64" as D, location, blockSize } = checkSparseOptions(options);
    const kind = kindOf((new.target as unknown as Class<F>).format, blockSize);
    super(
      rows instanceof Storage
        ? rows
        : emptyStorage(kind, checkShape([rows, cols]), dtype).movedTo(location),
    );
  }

  /** A matrix with no entries. */
  static zeros<F extends SparseFormat, D extends FloatDType = "f64">(
    this: Class<F>,
    rows: number,
    cols: number,
    options: SparseOptions<D> = {},
  ): MatrixOf<F, D> {
    const { dtype = "f64" as D, location, blockSize } = checkSparseOptions(options);
    return wrap(
      emptyStorage(kindOf(this.format, blockSize), checkShape([rows, cols]), dtype).movedTo(
        location,
      ),
    );
  }

  /** The identity matrix. */
  static identity<F extends SparseFormat, D extends FloatDType = "f64">(
    this: Class<F>,
    order: number,
    options: SparseOptions<D> = {},
  ): MatrixOf<F, D> {
    return SparseMatrix.banded.call(
      this,
      [order, order],
      { offsets: [0], diagonals: [1] },
      options,
    ) as MatrixOf<F, D>;
  }

  /** A square matrix with `elements` on its diagonal. */
  static diagonal<
    F extends SparseFormat,
    Given extends ElementSource,
    D extends FloatDType = FloatDTypeOf<Given>,
  >(this: Class<F>, elements: Given, options: SparseOptions<D> = {}): MatrixOf<F, D> {
    using line = Vector.from<Given, D>(elements, { dtype: checkSparseOptions(options).dtype });
    return SparseMatrix.banded.call(this, [line.size, line.size], {
      offsets: [0],
      diagonals: [line],
    }, options) as MatrixOf<F, D>;
  }

  /**
   * A matrix from its diagonals.
   *
   * ```ts
   * import { assertEquals } from "@std/assert";
   * import { CsrMatrix } from "lacuna";
   *
   * const T = CsrMatrix.banded([2, 3], { offsets: [0, 1], diagonals: [2, [5, 6]] });
   * assertEquals(T.toArray(), [[2, 5, 0], [0, 2, 6]]);
   * ```
   */
  static banded<F extends SparseFormat, D extends FloatDType = "f64">(
    this: Class<F>,
    shape: Iterable<number>,
    bands: Bands,
    options: SparseOptions<D> = {},
  ): MatrixOf<F, D> {
    const { dtype, location, blockSize } = checkSparseOptions(options);
    return wrap(
      fromBands(kindOf(this.format, blockSize), checkShape(shape), bands, dtype).movedTo(location),
    );
  }

  /** Copies and checks entries in any order. */
  static fromTriplets<
    F extends SparseFormat,
    Given extends Triplets,
    D extends FloatDType = FloatDTypeOf<Given["values"]>,
  >(
    this: Class<F>,
    shape: Iterable<number>,
    triplets: Given,
    options: SparseOptions<D> = {},
  ): MatrixOf<F, D> {
    const { dtype, location, blockSize } = checkSparseOptions(options);
    const [rows, cols] = checkShape(shape);
    using temporaries = new Temporaries();
    const given = copyOfArrays(
      { ...COO, rows, cols, dtype },
      TRIPLET_FIELDS,
      triplets,
      temporaries,
    );
    return wrap(given.converted(kindOf(this.format, blockSize)).movedTo(location));
  }

  /** A copy of a container, a compact struct or a list of rows, or an expression's value. */
  static from<
    F extends SparseFormat,
    Given extends SparseSource | MatrixLists,
    D extends FloatDType = FloatDTypeOf<Given>,
  >(this: Class<F>, source: Given, options: SparseOptions<D> = {}): MatrixOf<F, D> {
    const { dtype, location, blockSize } = checkSparseOptions(options);
    return wrap(copyOfMatrix(source, kindOf(this.format, blockSize), dtype).movedTo(location));
  }

  /** A matrix in someone else's arrays, which every operation checks. Nothing is copied. */
  static map<
    F extends SparseFormat,
    Target extends DataOf<F, FloatDType> | SparseMatrix<FloatDType, F>,
  >(
    this: Class<F>,
    target: Target,
  ): MatrixOf<F, FloatDTypeOf<Target>> {
    return wrap(mapOfMatrix<FloatDTypeOf<Target>>(target, this.format));
  }

  /** How the coordinates are stored. */
  get format(): F {
    return (this.constructor as unknown as Class<F>).format;
  }

  /** @internal */
  protected override get isVector(): boolean {
    return false;
  }

  /** The element in `row` and `column`, stored or not. */
  get(row: number, column: number): ElementOf<D> {
    return this.element(row, column);
  }

  /** Replaces an element. A new entry reallocates an owner at its next use, and a map cannot gain one. */
  set(row: number, column: number, value: Scalar): void {
    this.change(row, column, value, false);
  }

  /** Adds `value` to an element, as a repeated triplet would. Insertions are merged at the next use. */
  insert(row: number, column: number, value: Scalar): this {
    this.change(row, column, value, true);
    return this;
  }

  /** An owner takes the source's shape. A map needs a source with its own shape and number of entries. */
  override assign(source: SparseSource | MatrixLists): this {
    return this[TAKE](copyOfMatrix(source, this[STORAGE](), this.dtype));
  }

  /** Changes the shape and **clears** the entries. */
  resize(rows: number, cols: number): this {
    return this.reset(checkShape([rows, cols]), "resize");
  }

  /** Points a map at other arrays of its format and dtype. Nothing is copied. */
  mapTo(target: DataOf<F, D> | SparseMatrix<D, F>): this {
    return this.remap(mapOfMatrix<D>(target, this.format));
  }

  /** The compact form, with the matrix's own arrays. From now on, every operation checks them again. */
  matrixData(): Required<DataOf<F, D>> & { readonly nnz: number } {
    return describeMatrix(this[STORAGE]()) as Required<DataOf<F, D>> & { readonly nnz: number };
  }

  /** One row: a view of a CSR matrix, and a copy of any other. */
  row(index: number): SparseVector<D> {
    const storage = this[STORAGE]();
    const start = checkIndex(index, this.rows, "row");
    if (this.format === "csr") return new SparseVector(storage.rowRange(start, 1));
    return new SparseVector(selected(storage, { rows: { start, count: 1, step: 1 } }, CSR));
  }

  /** A copy of one column, as a row vector. */
  column(index: number): SparseVector<D> {
    const columns = { start: checkIndex(index, this.cols, "column"), count: 1, step: 1 };
    using column = selected(this[STORAGE](), { columns }, COO);
    return new SparseVector(column.converted(CSR, true));
  }

  /** A block. Consecutive whole rows of a CSR matrix are a view; any other block is a copy. */
  slice(rows: Range, cols?: Range): this;
  /** Part of a row. A whole row of a CSR matrix is a view, as from `row`. */
  slice(row: number, cols?: Range): SparseVector<D>;
  /** A copy of part of a column, as a row vector. */
  slice(rows: Range, column: number): SparseVector<D>;
  slice(rows: Range | number, cols: Range | number = ALL): this | SparseVector<D> {
    if (typeof rows === "number") return partOfLine(this.row(rows), cols, "column");
    if (typeof cols === "number") return partOfLine(this.column(cols), rows, "row");
    const filter = {
      rows: select(rows, this.rows, "rows"),
      columns: select(cols, this.cols, "columns"),
    };
    const isView = this.format === "csr" && filter.rows.step === 1 &&
      filter.columns.count === this.cols;
    const storage = this[STORAGE]();
    return this.like(
      isView ? storage.rowRange(filter.rows.start, filter.rows.count) : selected(storage, filter),
    );
  }

  /** A dense copy of the main diagonal, or of the one `offset` columns to its right. */
  diagonal(offset: number = 0): Vector<D> {
    checkDiagonal(this.shape, offset);
    const { dtype, location } = this;
    const result = Vector.zeros(diagonalLength(this.shape, offset), { dtype, location });
    const { pointer } = result[VIEW]();
    return filled(
      result,
      () => check(native.lacuna_sparse_diagonal(pointer, this[STORAGE]().pointer, BigInt(offset))),
    );
  }

  /** A copy of the entries on and below the diagonal that is `offset` columns right of the main one. */
  lower(offset: number = 0): this {
    return this.like(selected(this[STORAGE](), { highestDiagonal: checkOffset(offset) }));
  }

  /** A copy of the entries on and above that diagonal. */
  upper(offset: number = 0): this {
    return this.like(selected(this[STORAGE](), { lowestDiagonal: checkOffset(offset) }));
  }

  /** A copy with rows and columns exchanged. In `expr`, a product with `A'` needs no copy. */
  transpose(): this {
    const storage = this[STORAGE]();
    return this.like(storage.converted(storage, true));
  }

  /** A copy whose row i is row `rows[i]` of this one; columns likewise. */
  permute(orders: { readonly rows?: ElementSource; readonly cols?: ElementSource }): this {
    using temporaries = new Temporaries();
    const [rows, cols] = (["rows", "cols"] as const).map((side) => {
      const given = checkOptions(orders)[side];
      const order = copyOfIndices(given ?? [], INDEX_DTYPE, side, temporaries);
      if (given === undefined || order.length === this[side]) {
        return mapStruct(order, codecOf(INDEX_DTYPE));
      }
      throw failure(
        "shapeMismatch",
        `Expected an order of ${this[side]} ${side}, found ${order.length}`,
      );
    });
    if (orders.rows === undefined && orders.cols === undefined) {
      throw unexpected("{ rows, cols }", orders);
    }
    const storage = this[STORAGE]();
    return this.like(
      Storage.build(
        storage,
        (out) => native.lacuna_sparse_permute(out, storage.pointer, rows.pointer, cols.pointer),
      ),
    );
  }

  /** Removes the entries whose magnitude is `threshold` or less. */
  dropZeros(threshold: number = 0): this {
    return this[TAKE](
      selected(this[STORAGE](), { threshold: checkNonNegative(threshold, "the threshold") }),
    );
  }

  /** The sum with another sparse matrix. Exact zeros are dropped. */
  add(other: SparseMatrix<D>): this {
    return this.#combined("add", nodeOf(checkSparseMatrix(other, "the other operand"), ""));
  }

  /** The difference from another sparse matrix. Exact zeros are dropped. */
  subtract(other: SparseMatrix<D>): this {
    return this.#combined("subtract", nodeOf(checkSparseMatrix(other, "the other operand"), ""));
  }

  /** The product by element with a sparse or dense operand. A dense row or column is repeated. */
  multiplyElements(other: Operand<D>): this {
    return this.#combined("multiply", nodeOf(other, "the other operand"));
  }

  /** A copy with each value multiplied by `factor`. */
  scale(factor: Scalar): this {
    return this.#combined("multiply", constant(coefficient(factor, "the factor")));
  }

  /** A copy in CSR. */
  toCsr(): CsrMatrix<D> {
    return wrap<"csr", D>(this[STORAGE]().converted(CSR));
  }

  /** A copy in COO. */
  toCoo(): CooMatrix<D> {
    return wrap<"coo", D>(this[STORAGE]().converted(COO));
  }

  /** A copy in HiCOO. */
  toHicoo(options: Pick<SparseOptions<D>, "blockSize"> = {}): HicooMatrix<D> {
    return wrap<"hicoo", D>(
      this[STORAGE]().converted(kindOf("hicoo", checkOptions(options).blockSize)),
    );
  }

  /** A dense copy. */
  toDense(): Matrix<D> {
    return Matrix.from<this, D>(this);
  }

  /** Every element, zeros included, as plain arrays. */
  toArray(): ElementOf<D>[][] {
    using dense = this.toDense();
    return dense.toArray();
  }

  /** The entry at a stored position. */
  nonzeroAt(position: number): MatrixEntry<D> {
    const storage = this[STORAGE]();
    const [row, column] = coordinatesAt(storage, checkIndex(position, storage.nnz, "position"));
    return { row, column, value: codecOf(this.dtype).read(storage.arrays.values, position) };
  }

  /** What `JSON.stringify` writes. */
  toJSON(): SparseJson {
    return jsonOfStorage(this[STORAGE]());
  }

  /** The stored entries. */
  *[Symbol.iterator](): Generator<MatrixEntry<D>, undefined> {
    for (let position = 0; position < this[STORAGE]().nnz; position++) {
      yield this.nonzeroAt(position);
    }
  }

  /** What `console.log` prints. */
  override toString(): string {
    return inspectLive(this.constructor.name, () => {
      const { nnz, location } = this[STORAGE]();
      const heading = `${this.dtype} (${formatShape(this.shape)}), nnz ${nnz}`;
      if (location === "device") return `${heading} on the device`;
      return [heading, ...this.#shownEntries().map(formatEntry)].join("\n");
    });
  }

  /** @internal */
  [Symbol.for("Jupyter.display")](): MediaBundle {
    return displayOf(this, () => [["row", "column", "value"], ...this.#shownEntries()]);
  }

  #shownEntries(): Table {
    return shownPositions(this[STORAGE]().nnz).map((at) => {
      if (at === null) return ["⋮"];
      const { row, column, value } = this.nonzeroAt(at);
      return [row, column, value].map(formatScalar);
    });
  }

  #combined(operation: "add" | "subtract" | "multiply", other: Node): this {
    const node = apply(operation, [nodeOf(this, ""), other]);
    if (node.sparse) return this.like(computed(node, this[STORAGE](), this.dtype));
    throw failure(
      "shapeMismatch",
      `Cannot combine ${formatShape(this.shape)} with ${other.rows}×${other.cols} by element`,
    );
  }
}

/** A matrix of the storage's format. */
export function wrap<F extends SparseFormat, D extends FloatDType>(
  storage: Storage<D>,
): MatrixOf<F, D> {
  return CONTAINERS[storage.format](storage) as MatrixOf<F, D>;
}

export function checkSparseMatrix<A extends SparseMatrix<FloatDType>>(matrix: A, what: string): A {
  if (matrix instanceof SparseMatrix) return matrix;
  throw unexpected(`${what} to be a sparse matrix`, matrix);
}

/** `line` itself when all of it is wanted, and otherwise a copy that takes its place. */
function partOfLine<D extends FloatDType>(
  line: SparseVector<D>,
  part: Range | number,
  what: "row" | "column",
): SparseVector<D> {
  using unused = new DisposableStack();
  const columns = selectLines(part, unused.use(line).cols, what);
  if (columns.count < line.cols) return new SparseVector(selected(line[STORAGE](), { columns }));
  unused.move();
  return line;
}

function checkOffset(offset: number): number {
  if (Number.isInteger(offset)) return offset;
  throw unexpected("the offset to be a whole number", offset);
}
