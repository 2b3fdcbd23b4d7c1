import {
  checkChoice,
  checkIndex,
  checkOptions,
  checkSize,
  unexpected,
} from "../native/arguments.ts";
import { failure } from "../native/errors.ts";
import { type AlignedArray, SET_SIZE } from "../storage/aligned_array.ts";
import type { MapTarget } from "../storage/data_map.ts";
import type { DenseDType, DTypeOf, ElementOf, Location, Scalar } from "../storage/dtype.ts";
import { CONTIGUOUS, type ElementSource } from "../storage/elements.ts";
import { checkLocation } from "../storage/memory.ts";
import { formatList, inspectLive } from "../storage/inspect.ts";
import { type JsonElement, jsonOfElements } from "../storage/json.ts";
import { allocate, type Contents, written } from "./contents.ts";
import { Dense, type DenseOptions, VIEW, viewOfWhole, wholeOf } from "./dense.ts";
import { checkLayout, type MapOptions, type MatrixDescription, viewOfMemory } from "./mapping.ts";
import { type Range, select } from "./range.ts";
import {
  type DenseDTypeOf,
  type DenseSource,
  SOURCE,
  type Source,
  sourceFor,
  sourceOf,
  sourceOfView,
  transposedSource,
} from "./source.ts";
import { compactLayout, Strided } from "./strided.ts";

/** Whether a vector is n×1 or 1×n in a product. */
export type Orientation = "column" | "row";

/** How to make a vector. */
export interface VectorOptions<D extends DenseDType> extends DenseOptions<D> {
  /** The default is the source's own, or else `"column"`. */
  readonly orientation?: Orientation;
  /** The value of every element, when a size is given. The default is 0. */
  readonly fill?: Scalar;
}

/** Which elements of plain memory a vector covers. By default, all from `offset` on. */
export interface VectorMapOptions<D extends DenseDType> extends MapOptions<D> {
  /** The number of elements. The default is as many as fit. */
  readonly size?: number;
  /** How far apart the elements lie. The default is 1. */
  readonly stride?: number;
}

/** Memory that a vector can cover: plain, a container of one row or column, or its compact struct. */
export type VectorTarget<D extends DenseDType> = MapTarget<D> | Dense<D> | MatrixDescription<D>;

/**
 * A dense column or row vector.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { Vector } from "lacuna";
 *
 * using x = Vector.from([1, 2, 3]);
 * x.slice([1, 3]).assign([7, 8]);
 * assertEquals(x.safeResize(4).toArray(), [1, 7, 8, 0]);
 * ```
 */
export class Vector<D extends DenseDType = "f64"> extends Dense<D>
  implements Iterable<ElementOf<D>> {
  readonly #isRow: boolean;

  /** `contents` is a size, or elements to copy. */
  constructor(contents: number | DenseSource | Strided<D> = 0, options: VectorOptions<D> = {}) {
    const { dtype, location, fill, orientation } = checkOptions(options);
    if (orientation !== undefined) checkChoice(orientation, ["column", "row"], "the orientation");
    let made: Contents<D>;
    if (contents instanceof Strided) made = { view: checkLine(contents) };
    else if (typeof contents === "object") {
      made = copyOf(sourceOf(contents, dtype), { dtype, location });
    } else {
      made = written(
        allocate(compactLayout(checkSize(contents), 1), { dtype, location }, false),
        (view) => fill === undefined || view.fill(fill),
      );
    }
    const isRow = orientation === undefined
      ? made.view.cols !== 1 || contents instanceof Vector && contents.#isRow
      : orientation === "row";
    super({ ...made, view: made.view.oriented(isRow) }, options);
    this.#isRow = isRow;
  }

  /** A vector of `size` zeros. */
  static zeros<D extends DenseDType = "f64">(
    size: number,
    options: VectorOptions<D> = {},
  ): Vector<D> {
    return new Vector(checkSize(size), options);
  }

  /** `size` evenly spaced numbers from `first` to `last`, both included. */
  static linspace<D extends DenseDType = "f64">(
    first: number,
    last: number,
    size: number,
    options: VectorOptions<D> = {},
  ): Vector<D> {
    if (![first, last].every(Number.isFinite)) {
      throw unexpected("finite ends", Number.isFinite(first) ? last : first);
    }
    using line = Vector.zeros(size);
    const { data } = line;
    for (let at = 0; at < size; at++) {
      data[at] = first + at * ((last - first) / Math.max(1, size - 1));
    }
    if (size > 1) data[size - 1] = last;
    return new Vector<D>(line, options);
  }

  /** A copy of a container, a compact struct, a typed array or any iterable, or an expression's value. */
  static from<Given extends DenseSource, D extends DenseDType = DenseDTypeOf<Given>>(
    source: Given,
    options: VectorOptions<D> = {},
  ): Vector<D> {
    if (typeof source !== "object") throw unexpected("elements to copy", source);
    return new Vector<D>(source as DenseSource, options);
  }

  /**
   * A vector in someone else's memory. Nothing is copied.
   *
   * ```ts
   * import { assertEquals } from "@std/assert";
   * import { Vector } from "lacuna";
   *
   * const memory = new Float32Array(4);
   * Vector.map(memory, { offset: 1, stride: 2 }).fill(5);
   * assertEquals([...memory], [0, 5, 0, 5]);
   * ```
   */
  static map<
    Target extends VectorTarget<DenseDType>,
    D extends DenseDType = Extract<DTypeOf<Target>, DenseDType>,
  >(
    target?: Target,
    options: VectorMapOptions<D> & Pick<VectorOptions<D>, "orientation"> = {},
  ): Vector<D> {
    const view = viewOfTarget((target ?? new ArrayBuffer(0)) as VectorTarget<D>, options);
    const { orientation = target instanceof Vector ? target.orientation : undefined } = options;
    return new Vector(view, { orientation });
  }

  /** Whether this is n×1 or 1×n. */
  get orientation(): Orientation {
    return this.#isRow ? "row" : "column";
  }

  /** The distance between elements in `data`. */
  override get stride(): number {
    return this.#isRow ? this[VIEW]().columnStride : super.stride;
  }

  /** The element at `index`. */
  get(index: number): ElementOf<D> {
    return this.codec.read(this.data, checkIndex(index, this.size) * this.stride);
  }

  /** Replaces the element at `index`. */
  set(index: number, value: Scalar): void {
    this.codec.write(this.data, checkIndex(index, this.size) * this.stride, value);
  }

  /** Sets every element to `value`. */
  override fill(value: Scalar): this;
  /** Replaces the contents by `size` copies of `value`. A map must have that size already. */
  override fill(size: number, value: Scalar): this;
  override fill(first: Scalar, second?: Scalar): this {
    if (second === undefined) return super.fill(first);
    return first === this.size ? super.fill(second) : this.resize(first as number, second);
  }

  /** A view of some elements. */
  slice(range: Range): Vector<D> {
    const { start, count, step } = select(range, this.size, "elements");
    const layout = { rows: count, cols: 1, stride: step * this.stride, columnStride: 1 };
    const view = this[VIEW]().oriented(false).at(start, 0, layout);
    return new Vector(view, { orientation: this.orientation });
  }

  /** A view of the same elements, with the other orientation. */
  transpose(): Vector<D> {
    return new Vector(wholeOf(this), { orientation: this.#isRow ? "column" : "row" });
  }

  /** Points a map at other memory of its dtype. Nothing is copied. */
  mapTo(target: VectorTarget<D>, options: Omit<VectorMapOptions<D>, "dtype"> = {}): this {
    return this.remap(
      checkLine(viewOfTarget(target, { ...checkOptions(options), dtype: this.dtype })),
    );
  }

  /** Changes the size and **clears** the contents: every element becomes `value`, or 0. */
  resize(size: number, value: Scalar = 0): this {
    const storage = this.ownStorage("resize");
    const element = Strided.ofScalar(this.codec, value);
    if (checkSize(size) > storage.capacity) this.replace(this.allocate(size, 1));
    else this.#change("resize", (array) => array[SET_SIZE](size));
    this[VIEW]().transfer(element);
    return this;
  }

  /** Changes the size and keeps the contents. New elements are `value`, or 0. */
  safeResize(size: number, value: Scalar = 0): this {
    const element = Strided.ofScalar(this.codec, value);
    const kept = Math.min(this.size, checkSize(size));
    this.#change("resize", (array) => array.resize(size));
    this.slice([kept, size])[VIEW]().transfer(element);
    return this;
  }

  /** Changes the size, from 1 up to the capacity, and touches no memory. */
  reshape(size: number): this {
    const { capacity } = this.ownStorage("reshape");
    if (checkSize(size) < 1 || size > capacity) {
      throw failure(
        "badLength",
        `Cannot reshape to ${size} elements: expected 1 to the capacity, ${capacity}`,
      );
    }
    return this.#change("reshape", (array) => array[SET_SIZE](size));
  }

  /** Raises the capacity to at least `capacity`, and keeps the contents. */
  reserve(capacity: number): this {
    return this.#change("resize", (array) => array.reserve(capacity));
  }

  /** Lowers the capacity to the fewest memory blocks that hold the contents. */
  shrinkToFit(): this {
    return this.#change("resize", (array) => array.shrinkToFit());
  }

  /** Sets the size to 0, and keeps the capacity. */
  clear(): this {
    return this.#change("resize", (array) => array.clear());
  }

  /** Adds one element at the end, and returns the new size. */
  push(value: Scalar): number {
    return this.#change("resize", (array) => array.push(value)).size;
  }

  /** Adds a copy of `source` at the end. */
  append(source: ElementSource): this {
    return this.#change("resize", (array) => array.append(source));
  }

  /** Removes the last element, and returns it. */
  pop(): ElementOf<D> {
    let last: ElementOf<D>;
    this.#change("resize", (array) => last = array.pop());
    return last!;
  }

  /** An owner with a copy of the elements. */
  clone(): Vector<D> {
    return new Vector<D>(this);
  }

  /** An owner with a copy of the elements in `location`. */
  to(location: Location): Vector<D> {
    return new Vector<D>(this, { location: checkLocation(location) });
  }

  /** Hands an owner's memory to a new vector without copying it, and leaves this one empty. */
  move(): Vector<D> {
    this.ownStorage("move");
    const { orientation, autoResize } = this;
    return new Vector(0, { ...this.form, orientation, autoResize }).swap(this);
  }

  /** A copy as a plain array, from either location. */
  toArray(): ElementOf<D>[] {
    using copy = this.location === "host" ? undefined : this.to("host");
    const { codec, data, stride, size } = copy ?? this;
    return codec.list(data, size, stride);
  }

  /** What `JSON.stringify` writes: the list of elements, which `from` takes back. */
  toJSON(): JsonElement[] {
    return jsonOfElements(this.toArray());
  }

  /** The elements in order. */
  [Symbol.iterator](): Generator<ElementOf<D>, undefined> {
    return this.values();
  }

  /** What `console.log` prints. */
  override toString(): string {
    return inspectLive("Vector", () => {
      const { size, location } = this[VIEW]();
      const list = location === "host" ? formatList(size, (at) => this.get(at)) : "on the device";
      return `${this.dtype} (${this.#isRow ? "1×" : ""}${this.size}) ${list}`;
    });
  }

  /** @internal */
  [Symbol.for("Deno.customInspect")](): string {
    return this.toString();
  }

  /** @internal */
  override [SOURCE](): Source {
    return sourceOfView(this[VIEW](), "vector");
  }

  /** @internal */
  protected override allocate(rows: number, cols: number): Required<Contents<D>> {
    const { view, storage } = allocate(compactLayout(rows * cols, 1), this.form, false);
    return { view: this.adopt(view), storage };
  }

  /** @internal */
  protected override arrange(source: Source): Source {
    checkLine(source);
    return (this.#isRow ? source.rows : source.cols) === 1 ? source : transposedSource(source);
  }

  /** @internal */
  protected override repeats(): boolean {
    return false;
  }

  /** @internal */
  protected override adopt(view: Strided<D>): Strided<D> {
    return view.oriented(this.#isRow);
  }

  #change(action: string, change: (array: AlignedArray<D>) => unknown): this {
    const storage = this.ownStorage(action);
    change(storage);
    const view = new Strided(this.codec, storage[CONTIGUOUS](), compactLayout(storage.size, 1));
    this.replace({ view, storage });
    return this;
  }
}

export function checkLine<Shaped extends { rows: number; cols: number }>(shaped: Shaped): Shaped {
  const { rows, cols } = shaped;
  if (rows === 1 || cols === 1) return shaped;
  throw failure("badLength", `Expected one row or one column for a vector, found ${rows}×${cols}`);
}

function copyOf<D extends DenseDType>(source: Source, options: DenseOptions<D>): Contents<D> {
  const { rows, cols } = checkLine(source);
  const { dtype = source.dtype as D, location = source.location } = options;
  const { view, storage } = allocate(compactLayout(rows * cols, 1), { dtype, location }, false);
  return written({ view: view.oriented(cols !== 1), storage }, sourceFor(location, source).writeTo);
}

function viewOfTarget<D extends DenseDType>(
  target: VectorTarget<D>,
  options: VectorMapOptions<D>,
): Strided<D> {
  const { offset, size, stride = 1, dtype } = checkOptions(options);
  const whole = offset === undefined && size === undefined && stride === 1 &&
    viewOfWhole(target, dtype);
  if (whole) return whole;
  return viewOfMemory(target as MapTarget<D>, options, (available) => {
    const rows = size ?? Math.ceil(available / Math.max(1, checkSize(stride, "stride")));
    return checkLayout({ rows, cols: 1, stride });
  });
}

export function checkVector<D extends DenseDType>(vector: Vector<D>, what: string): Vector<D> {
  if (vector instanceof Vector) return vector;
  throw unexpected(`${what} to be a Vector`, vector);
}
