import { nodeOf, type Operand } from "../dense/expression/expr.ts";
import { type Node, product, transposed } from "../dense/expression/node.ts";
import { reduceNode } from "../dense/expression/evaluate.ts";
import { deliver } from "../dense/expression/reductions.ts";
import { type Range, select } from "../dense/range.ts";
import { Strided } from "../dense/strided.ts";
import { Temporaries } from "../dense/temporaries.ts";
import { checkLine, Vector } from "../dense/vector.ts";
import { checkIndex, checkSize, unexpected } from "../native/arguments.ts";
import {
  codecOf,
  type ElementOf,
  type FloatDType,
  type Location,
  type Scalar,
  type TypedArrayOf,
} from "../storage/dtype.ts";
import { contiguousData, type ElementSource } from "../storage/elements.ts";
import { formatScalar, inspectLive, shownPositions } from "../storage/inspect.ts";
import { CONTAINERS, STORAGE, TAKE } from "./algebra.ts";
import { jsonOfStorage, type SparseJson } from "./compact.ts";
import { copyOfArrays, emptyStorage, type Fields, mapOfArrays } from "./entries.ts";
import { selected } from "./select.ts";
import { copyOfSource, type SparseSource } from "./source.ts";
import { checkSparseOptions, Sparse, type SparseOptions } from "./sparse.ts";
import type { FloatDTypeOf } from "./sparse_matrix.ts";
import { CSR, Storage } from "./storage.ts";

/** A sparse vector in compact form. */
export interface SparseVectorData<D extends FloatDType> {
  /** The length, zeros included. */
  readonly cols: number;
  /** The column of each entry. */
  readonly indices: Uint32Array | Int32Array;
  /** The value of each entry. */
  readonly values: TypedArrayOf<D>;
  /** Name it to read floats as complex pairs. */
  readonly dtype?: D;
  /** Where the elements live. */
  readonly location?: Location;
}

/** A stored entry of a sparse vector. */
export interface SparseVectorEntry<D extends FloatDType> {
  /** Counted from 0. */
  readonly column: number;
  /** What is stored there. */
  readonly value: ElementOf<D>;
}

/** The compact struct of a sparse vector, where each array may be any list. */
export type VectorLists = {
  readonly cols: number;
  readonly indices: ElementSource;
  readonly values: ElementSource;
};

const FIELDS: Fields = { indices: "columnIndices" };

/**
 * A sparse row vector: an owner, or the view that `CsrMatrix.row` gives. `cols` is its length, and
 * `size` counts its stored entries.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { SparseVector, Vector } from "lacuna";
 *
 * using v = SparseVector.from({ cols: 3, indices: [2, 0], values: [5, 4] });
 * assertEquals([v.size, v.at(1), v.nonzeroAt(0)], [2, 5, { column: 0, value: 4 }]);
 * assertEquals(v.dot(Vector.from([1, 1, 2])), 14);
 * ```
 */
export class SparseVector<D extends FloatDType = "f64"> extends Sparse<D>
  implements Iterable<SparseVectorEntry<D>> {
  static {
    CONTAINERS.vector = (storage) => new SparseVector(storage);
  }

  /** A vector of `cols` zeros. */
  constructor(cols: number | Storage<D> = 0, options: SparseOptions<D> = {}) {
    const { dtype = "f64" as D, location } = checkSparseOptions(options);
    super(
      cols instanceof Storage
        ? cols
        : emptyStorage(CSR, [1, checkSize(cols)], dtype).movedTo(location),
    );
  }

  /** A sorted copy of lists of indices and values, of a row or a column, or of a list of elements. */
  static from<Given extends SparseSource | VectorLists, D extends FloatDType = FloatDTypeOf<Given>>(
    source: Given,
    options: SparseOptions<D> = {},
  ): SparseVector<D> {
    const { dtype, location } = checkSparseOptions(options);
    return new SparseVector(copyOf(source, dtype).movedTo(location));
  }

  /** A vector in someone else's memory. Nothing is copied. */
  static map<Target extends SparseVectorData<FloatDType> | SparseVector<FloatDType>>(
    target: Target,
  ): SparseVector<FloatDTypeOf<Target>> {
    return new SparseVector(mapOf(target) as Storage<FloatDTypeOf<Target>>);
  }

  /** The column of each entry, which may be edited. From now on, every operation checks them again. */
  get indices(): Uint32Array {
    return this[STORAGE]().expose().columnIndices;
  }

  /** @internal */
  protected override get isVector(): boolean {
    return true;
  }

  /** The value of the entry at a stored position. */
  at(position: number): ElementOf<D> {
    const { values } = this;
    return codecOf(this.dtype).read(values, checkIndex(position, this.nnz, "position"));
  }

  /** Replaces the value of the entry at a stored position. */
  setAt(position: number, value: Scalar): void {
    const { values } = this;
    codecOf(this.dtype).write(values, checkIndex(position, this.nnz, "position"), value);
  }

  /** The column and the value of the entry at a stored position. */
  nonzeroAt(position: number): SparseVectorEntry<D> {
    const value = this.at(position);
    return { column: Number(this[STORAGE]().arrays.columnIndices[position]), value };
  }

  /** The element in `column`, stored or not. */
  get(column: number): ElementOf<D> {
    return this.element(0, column);
  }

  /** Replaces the element in `column`. Only an owner can gain an entry. */
  set(column: number, value: Scalar): void {
    this.change(0, column, value, false);
  }

  /** Adds `value` to the element in `column`, and stores it. */
  insert(column: number, value: Scalar): this {
    this.change(0, column, value, true);
    return this;
  }

  /** Σ this · other, for a dense or sparse vector of either orientation. */
  dot(other: Operand<D>): ElementOf<D> {
    const node = nodeOf(other, "the other vector");
    const value = product(nodeOf(this, "the vector"), transposed(asRow(node)));
    return deliver(value, undefined, (out) => reduceNode(out, value, "add")) as ElementOf<D>;
  }

  /** A copy of some columns. */
  slice(range: Range): SparseVector<D> {
    return this.like(selected(this[STORAGE](), { columns: select(range, this.cols, "columns") }));
  }

  /** An owner takes the source's length. A map needs a source of its own length and size. */
  override assign(source: SparseSource | VectorLists): this {
    return this[TAKE](copyOf(source, this.dtype));
  }

  /** **Clears** the entries, and makes room for inserting `nonzeros`. */
  reserve(nonzeros: number): this {
    this.makeRoom(checkSize(nonzeros));
    return this.clear();
  }

  /** Changes the length and **clears** the entries. */
  resize(cols: number): this {
    return this.reset([1, checkSize(cols)], "resize");
  }

  /** Points a map at other memory of its dtype. Nothing is copied. */
  mapTo(target: SparseVectorData<D> | SparseVector<D>): this {
    return this.remap(mapOf(target));
  }

  /** The compact form, with the vector's own arrays. */
  matrixData(): Required<SparseVectorData<D>> & { readonly rows: number; readonly size: number } {
    const { rows, cols, size, indices, values, dtype, location } = this;
    return { rows, cols, size, indices, values, dtype, location };
  }

  /** A dense row vector. */
  toDense(): Vector<D> {
    return new Vector<D>(this, { orientation: "row" });
  }

  /** Every element, zeros included, as a plain array. */
  toArray(): ElementOf<D>[] {
    using dense = this.toDense();
    return dense.toArray();
  }

  /** What `JSON.stringify` writes. */
  toJSON(): SparseJson {
    return jsonOfStorage(this[STORAGE](), FIELDS);
  }

  /** The stored entries. */
  *[Symbol.iterator](): Generator<SparseVectorEntry<D>, undefined> {
    for (let position = 0; position < this[STORAGE]().nnz; position++) {
      yield this.nonzeroAt(position);
    }
  }

  /** What `console.log` prints. */
  override toString(): string {
    return inspectLive("SparseVector", () => {
      const { nnz, location } = this[STORAGE]();
      const heading = `${this.dtype} (1×${this.cols}), nnz ${nnz}`;
      if (location === "device") return `${heading} on the device`;
      const entries = shownPositions(nnz).map((at) =>
        at === null ? "…" : `${this.nonzeroAt(at).column}: ${formatScalar(this.at(at))}`
      );
      return `${heading} {${entries.join(", ")}}`;
    });
  }
}

function asRow<Turnable extends Node | Strided>(source: Turnable): Turnable {
  if (checkLine(source).rows === 1) return source;
  return (source instanceof Strided ? source.transposed() : transposed(source)) as Turnable;
}

function hasLists(source: unknown): source is VectorLists & { readonly dtype?: FloatDType } {
  return typeof source === "object" && source !== null && !(source instanceof Sparse) &&
    "indices" in source;
}

function copyOf<D extends FloatDType>(
  source: SparseSource | VectorLists,
  dtype: D | undefined,
): Storage<D> {
  if (!hasLists(source)) return copyOfSource(source as SparseSource, CSR, dtype, asRow);
  using temporaries = new Temporaries();
  const form = { ...CSR, rows: 1, cols: checkSize(source.cols, "length, cols,"), dtype };
  const lists = copyOfArrays(form, FIELDS, source, temporaries);
  return new Storage(lists, { ...lists.arrays, offsets: BigUint64Array.of(0n, BigInt(lists.nnz)) })
    .converted();
}

function mapOf<D extends FloatDType>(target: SparseVectorData<D> | SparseVector<D>): Storage<D> {
  if (target instanceof SparseVector) return target[STORAGE]().alias();
  if (!hasLists(target)) throw unexpected("a SparseVector, or cols, indices and values", target);
  const offsets = BigUint64Array.of(0n, BigInt(contiguousData(target.indices)?.length ?? 0));
  const form = { ...CSR, rows: 1, cols: checkSize(target.cols, "length, cols,") };
  return mapOfArrays(form, { ...FIELDS, offsets: "offsets" }, { ...target, offsets });
}
