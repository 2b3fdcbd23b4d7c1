import { checkLocation } from "../storage/memory.ts";
import { checkChoice, checkOptions, unexpected } from "../native/arguments.ts";
import { failure } from "../native/errors.ts";
import type {
  DenseDType,
  DTypeOf,
  ElementOf,
  Location,
  Scalar,
  TypedArrayOf,
} from "../storage/dtype.ts";
import { formatGrid, formatShape, inspectLive } from "../storage/inspect.ts";
import type { JsonElement } from "../storage/json.ts";
import { filled } from "./building.ts";
import { type DenseOptions, VIEW } from "./dense.ts";
import type { MatrixData } from "./mapping.ts";
import { Matrix, type MatrixMapOptions, type MatrixTarget } from "./matrix.ts";
import {
  type DenseDTypeOf,
  type DenseSource,
  SOURCE,
  type Source,
  sourceFor,
  sourceOf,
} from "./source.ts";
import { Temporaries } from "./temporaries.ts";
import { checkSquare, checkTriangle, Triangle, type TriangleName } from "./triangle.ts";
import type { Vector } from "./vector.ts";

/** The key of the method by which a triangular matrix checks itself and gives its triangle. */
export const TRIANGLE: unique symbol = Symbol("triangle");

/** Which elements a triangular matrix stores. */
export interface TriangularOptions {
  /** The default is the source's own, or else `"lower"`. */
  readonly triangle?: TriangleName;
  /** The diagonal is 1, and its memory is neither read nor written. The default is false. */
  readonly unitDiagonal?: boolean;
}

/** A triangular matrix in JSON: a compact struct, which `Triangular.from` takes back. */
export interface TriangularJson extends Required<TriangularOptions> {
  /** The number of rows. */
  readonly rows: number;
  /** The number of columns. */
  readonly cols: number;
  /** The type of the elements. */
  readonly dtype: DenseDType;
  /** The whole square, row by row, with its zeros and ones. */
  readonly data: JsonElement[];
}

/**
 * One triangle of a square matrix; the other counts as zero, and its memory is never touched.
 * `matmul`, `expr`, `solve`, `trmm` and `trsm` take it.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { solve, Triangular, Vector } from "lacuna";
 *
 * using U = Triangular.from([[2, 1], [9, 4]], { triangle: "upper" });
 * assertEquals(U.toArray(), [[2, 1], [0, 4]]);
 * assertEquals(solve(U, Vector.from([4, 8])).toArray(), [1, 2]);
 * ```
 */
export class Triangular<D extends DenseDType = "f64"> implements Disposable, Iterable<Vector<D>> {
  #square: Matrix<D>;
  #triangle: TriangleName;
  #unitDiagonal: boolean;

  /** An owner of zeros. */
  constructor(order: number = 0, options: TriangularOptions & DenseOptions<D> = {}) {
    const { triangle = "lower", unitDiagonal = false, dtype, location, autoResize } = checkOptions(
      options,
    );
    this.#triangle = checkTriangle(triangle);
    this.#unitDiagonal = checkChoice(unitDiagonal, [true, false], "unitDiagonal");
    this.#square = Matrix.zeros(order, order, { dtype, location, autoResize });
  }

  /** A copy of one triangle of a square matrix, a list of rows, a compact struct or an expression. */
  static from<Given extends DenseSource, D extends DenseDType = DenseDTypeOf<Given>>(
    source: Given,
    options: TriangularOptions & DenseOptions<D> = {},
  ): Triangular<D> {
    const from = sourceOf(source, checkOptions(options).dtype);
    const settings = {
      ...options,
      ...structureOf(source, options),
      dtype: options.dtype ?? from.dtype as D,
      location: options.location ?? from.location,
    };
    return filled(new Triangular(checkSquare(from).rows, settings), (made) => made.#write(from));
  }

  /** One triangle of someone else's memory. Nothing is copied. */
  static map<
    Target extends MatrixTarget<DenseDType> | Triangular<DenseDType>,
    D extends DenseDType = Extract<DTypeOf<Target>, DenseDType>,
  >(target?: Target, options: TriangularOptions & MatrixMapOptions<D> = {}): Triangular<D> {
    const result = new Triangular<D>(0, structureOf(target, checkOptions(options)));
    const memory = target instanceof Triangular ? target.#square : target as MatrixTarget<D>;
    result.#square = checkSquare(
      Matrix.map<MatrixTarget<D>, D>(memory as MatrixTarget<D>, options),
    );
    return result;
  }

  /** The side that is stored. */
  get triangle(): TriangleName {
    return this.#triangle;
  }

  /** Whether the diagonal is taken to be 1. */
  get unitDiagonal(): boolean {
    return this.#unitDiagonal;
  }

  /** The number of rows. */
  get rows(): number {
    return this.#square.rows;
  }

  /** The number of columns. */
  get cols(): number {
    return this.#square.cols;
  }

  /** `[rows, cols]`. */
  get shape(): [number, number] {
    return this.#square.shape;
  }

  /** The number of elements, zeros included. */
  get size(): number {
    return this.#square.size;
  }

  /** The distance between rows, in elements. */
  get stride(): number {
    return this.#square.stride;
  }

  /** The type of the elements. */
  get dtype(): D {
    return this.#square.dtype;
  }

  /** Where the elements live. */
  get location(): Location {
    return this.#square.location;
  }

  /** Whether the memory is the container's own. */
  get isOwner(): boolean {
    return this.#square.isOwner;
  }

  /** The memory of the whole square. */
  get data(): TypedArrayOf<D> {
    return this.#square.data;
  }

  /** The compact form of the whole square, and which part of it counts. */
  matrixData(): MatrixData<D> & Required<TriangularOptions> {
    return { ...this.#square.matrixData(), ...structureOf(this, {}) };
  }

  /** The element in `row` and `column`. */
  get(row: number, column: number): ElementOf<D> {
    const stored = this.#square.get(row, column);
    if (this.#stores(row, column)) return stored;
    const { codec } = this.#square[VIEW]();
    return codec.read(codec.encode(Number(row === column)), 0);
  }

  /** Replaces a stored element. */
  set(row: number, column: number, value: Scalar): void {
    this.#square.get(row, column);
    if (this.#stores(row, column)) return this.#square.set(row, column, value);
    throw failure(
      "outOfRange",
      `The element (${row}, ${column}) of a ${this.#kind} triangle is fixed`,
    );
  }

  /** Sets every stored element to `value`. */
  fill(value: Scalar): this {
    return this.assign(value);
  }

  /** Copies the same triangle of `source`. An owner takes its order, unless `autoResize` is off. */
  assign(source: DenseSource | Scalar): this {
    using whole = this.#square.clone();
    whole.autoResize = this.isOwner && this.#square.autoResize;
    const from = checkSquare(whole.assign(source));
    if (from.rows === this.rows) return this.#write(from[SOURCE]());
    using resized = Triangular.from<Matrix<D>, D>(from, structureOf(this, {}));
    this.#square.swap(resized.#square);
    return this;
  }

  /** Points a map at other square memory of its dtype. */
  mapTo(
    target: MatrixTarget<D> | Triangular<D>,
    options: Omit<MatrixMapOptions<D>, "dtype"> = {},
  ): this {
    const memory = target instanceof Triangular ? target.#square : target;
    this.#square.mapTo(
      checkSquare(Matrix.map<MatrixTarget<D>, D>(memory, { ...options, dtype: this.dtype })),
    );
    return this;
  }

  /** Changes the order, and **clears** the contents. */
  resize(order: number): this {
    this.#square.resize(order, order);
    return this;
  }

  /** Changes the order, and keeps each element at its row and column. New ones are 0. */
  safeResize(order: number): this {
    this.#square.safeResize(order, order);
    return this;
  }

  /** A view with rows and columns exchanged. */
  transpose(): Triangular<D> {
    const { name: triangle, unitDiagonal } = this[TRIANGLE]().transposed();
    return Triangular.map<Matrix<D>, D>(this.#square.transpose(), { triangle, unitDiagonal });
  }

  /** Exchanges everything with `other`, without copying. */
  swap(other: Triangular<D>): this {
    if (!(other instanceof Triangular)) throw unexpected("a Triangular", other);
    this.#square.swap(other.#square);
    [this.#triangle, other.#triangle] = [other.#triangle, this.#triangle];
    [this.#unitDiagonal, other.#unitDiagonal] = [other.#unitDiagonal, this.#unitDiagonal];
    return this;
  }

  /** Hands an owner's memory to a new container without copying it, and leaves this one empty. */
  move(): Triangular<D> {
    const result = new Triangular<D>(0, structureOf(this, {}));
    result.#square = this.#square.move();
    return result;
  }

  /** Takes everything of another owner without copying, and leaves that one empty. Frees its own. */
  moveFrom(other: Triangular<D>): this {
    if (!(other instanceof Triangular)) throw unexpected("a Triangular", other);
    this.#square.moveFrom(other.#square);
    this.#triangle = other.#triangle;
    this.#unitDiagonal = other.#unitDiagonal;
    return this;
  }

  /** An owner with a copy of the elements. */
  clone(): Triangular<D> {
    return Triangular.from<this, D>(this);
  }

  /** An owner with a copy of the elements in `location`. */
  to(location: Location): Triangular<D> {
    return Triangular.from<this, D>(this, { location: checkLocation(location) });
  }

  /** A copy with its zeros and ones written out. */
  toDense(): Matrix<D> {
    const dense = Matrix.zeros(this.rows, this.cols, {
      dtype: this.dtype,
      location: this.location,
    });
    return filled(dense, () => this[TRIANGLE]().expandInto(dense[VIEW]()));
  }

  /** A copy as plain arrays, one for each row. */
  toArray(): ElementOf<D>[][] {
    using dense = this.toDense();
    return dense.toArray();
  }

  /** What `JSON.stringify` writes. */
  toJSON(): TriangularJson {
    const { rows, cols, dtype } = this;
    using dense = this.toDense();
    return { rows, cols, dtype, ...structureOf(this, {}), data: dense.toJSON().flat() };
  }

  /** Copies of the rows. */
  [Symbol.iterator](): Generator<Vector<D>, undefined> {
    return this.toDense()[Symbol.iterator]();
  }

  /** Frees an owner's memory; a map only lets go. */
  dispose(): void {
    this.#square.dispose();
  }

  /** The same as `dispose`, for `using`. */
  [Symbol.dispose](): void {
    this.dispose();
  }

  /** What `console.log` prints. */
  toString(): string {
    return inspectLive("Triangular", () => {
      const { rows, cols, location } = this.#square[VIEW]();
      const grid = location === "host"
        ? formatGrid(rows, cols, (i, j) => this.get(i, j))
        : " on the device";
      return `${this.dtype} (${formatShape(this.shape)}), ${this.#kind}${grid}`;
    });
  }

  /** @internal */
  [Symbol.for("Deno.customInspect")](): string {
    return this.toString();
  }

  /** @internal */
  [TRIANGLE](): Triangle<D> {
    return new Triangle(this.#square[VIEW](), this.#triangle, this.#unitDiagonal);
  }

  /** @internal */
  [SOURCE](): Source {
    const triangle = this[TRIANGLE]();
    const { rows, cols, dtype, location } = this;
    const writeTo: Source["writeTo"] = (target) => {
      using temporaries = new Temporaries();
      target.copy(triangle.expandInto(temporaries.matrix(dtype, rows, cols, location)));
    };
    return { rows, cols, dtype, location, kind: "matrix", writeTo };
  }

  get #kind(): string {
    return `${this.#unitDiagonal ? "unit " : ""}${this.#triangle}`;
  }

  #stores(row: number, column: number): boolean {
    return row === column ? !this.#unitDiagonal : row > column === (this.#triangle === "lower");
  }

  #write(source: Source): this {
    using temporaries = new Temporaries();
    const whole = temporaries.matrix(this.dtype, this.rows, this.cols, this.location);
    sourceFor(this.location, source).writeTo(whole);
    new Triangle(whole, this.#triangle, this.#unitDiagonal).copyTo(this.#square[VIEW]());
    return this;
  }
}

/** The options, with those of a triangular source or its compact struct as defaults. */
function structureOf(source: unknown, options: TriangularOptions): Required<TriangularOptions> {
  const own = (source ?? {}) as TriangularOptions;
  return {
    triangle: options.triangle ?? own.triangle ?? "lower",
    unitDiagonal: options.unitDiagonal ?? own.unitDiagonal ?? false,
  };
}
