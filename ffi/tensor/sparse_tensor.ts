import { checkIndex, checkOptions, unexpected } from "../native/arguments.ts";
import {
  type ArrayStruct,
  DTypeCode,
  INDEX_DTYPE,
  SparseTensorStruct,
} from "../native/bindings.ts";
import { ValueError } from "../native/error_classes.ts";
import { check, failure } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { NATIVE } from "../native/struct.ts";
import { Blocks } from "../storage/blocks.ts";
import {
  codecOf,
  defaultDType,
  type DType,
  REAL_DTYPES,
  type RealDType,
  type TypedArrayOf,
} from "../storage/dtype.ts";
import { type ElementSource, mapStruct, sourceStruct } from "../storage/elements.ts";
import { formatScalar, formatShape, inspectLive, shownPositions } from "../storage/inspect.ts";
import { buildCsf, type CsfTensor } from "./csf_tensor.ts";
import { checkLabelling, type Labelling } from "./labels.ts";
import { type RecordOptions, tabulate } from "./records.ts";
import { checkPerMode, shapeIn, storeShape } from "./shape.ts";
import { measure, type TensorStatistics } from "./statistics.ts";
import { INTERNAL, Tensor, type TensorParts } from "./tensor.ts";

/** Entry p is `values[p]` at (`indices[0][p]`, `indices[1][p]`, …), counted from 0. */
export interface TensorEntries<D extends RealDType> extends Labelling {
  readonly indices: Iterable<ElementSource>;
  readonly values: Iterable<number> | ElementSource & { readonly dtype: D };
  /** The default is f32 for f32 values, and otherwise f64. */
  readonly dtype?: D;
}

/**
 * A sparse tensor in coordinate (COO) form. A new one is sorted and has no duplicates.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { SparseTensor } from "lacuna";
 *
 * using T = SparseTensor.from([2, 2], { indices: [[1, 0, 1], [1, 0, 1]], values: [1, 3, 3] });
 * assertEquals([...T.values], [3, 4]);
 * assertEquals(T.norm(), 5);
 * ```
 */
export class SparseTensor<D extends RealDType = "f64"> extends Tensor<D> {
  readonly #struct: SparseTensorStruct;
  readonly #blocks: Blocks;
  #indices: readonly Uint32Array[] = [];
  #values!: TypedArrayOf<D>;
  #nnz = 0;
  #isExposed = false;
  #isTrusted = false;

  /** Use {@linkcode SparseTensor.from}, {@linkcode SparseTensor.fromRecords} or `readTensor`. */
  constructor(key: typeof INTERNAL, parts: TensorParts<SparseTensorStruct, D>) {
    super(key, parts);
    this.#struct = parts.struct;
    this.#blocks = parts.blocks;
    this.#makeViews();
  }

  /** Copies and checks the entries, sorts them, and sums those that share their coordinates. */
  static from<D extends RealDType = "f64">(
    shape: Iterable<number>,
    entries: TensorEntries<D>,
    options: { readonly dtype?: D } = {},
  ): SparseTensor<D> {
    const dtype = checkOptions(options).dtype ?? checkOptions(entries).dtype ??
      defaultDType<D>(entries.values, REAL_DTYPES);
    return new SparseTensor(INTERNAL, copyEntries(shape, entries, dtype)).sumDuplicates();
  }

  /**
   * Counts or sums labelled records. Each mode's labels are kept, in ascending order.
   *
   * ```ts
   * import { assertEquals } from "@std/assert";
   * import { SparseTensor } from "lacuna";
   *
   * const trips = [{ from: "SFO", hour: 9 }, { from: "JFK", hour: 9 }, { from: "SFO", hour: 9 }];
   * using T = SparseTensor.fromRecords(trips, { modes: ["from", "hour"] });
   * assertEquals(T.labels, [["JFK", "SFO"], [9]]);
   * assertEquals([...T.values], [1, 2]);
   * ```
   */
  static fromRecords<Row, D extends RealDType = "f64">(
    records: Iterable<Row>,
    options: RecordOptions<Row, D>,
  ): SparseTensor<D> {
    const table = tabulate(records, options);
    try {
      return SparseTensor.from<D>(table.shape, table, { dtype: options.dtype });
    } finally {
      for (const column of [...table.indices, table.values]) column.dispose();
    }
  }

  override get nnz(): number {
    return this.#nnz;
  }

  /** Each mode's indices, which may be edited. From now on, every operation checks them again. */
  get indices(): readonly Uint32Array[] {
    this.#blocks.checkLive("tensor");
    this.#isExposed = true;
    return this.#indices;
  }

  /** The values, which may be edited. */
  get values(): TypedArrayOf<D> {
    this.#blocks.checkLive("tensor");
    return this.#values;
  }

  /** The modes by which the entries ascend, most significant first; null after edits broke that. */
  get sortOrder(): number[] | null {
    const { sorted, sortOrder } = this[NATIVE]();
    return sorted ? Array.from(sortOrder.subarray(0, this.order)) : null;
  }

  /**
   * Checks the indices once more, and then no longer. After this, an edit of `indices` can crash
   * the process, unless `trust()` is called again before the next operation.
   */
  trust(): this {
    this.#isTrusted = false;
    this[NATIVE]();
    this.#isTrusted = true;
    return this;
  }

  /** Sorts the entries in place. `modes` lists every mode, the most significant first. */
  sort(modes: Iterable<number> = this.shape.keys()): this {
    const order = Uint32Array.from(
      checkPerMode(modes, this.order, "modes to sort by"),
      (mode) => checkIndex(mode, this.order, "mode"),
    );
    check(native.lacuna_tensor_sort(this[NATIVE]().pointer, order, order.length));
    return this;
  }

  /** Sorts, and sums the entries that share their coordinates, as edits of `indices` can make them. */
  sumDuplicates(): this {
    this.#blocks.checkLive("tensor");
    check(native.lacuna_tensor_sum_duplicates(this.#struct.pointer, new BigUint64Array(1)));
    this.#makeViews();
    return this;
  }

  /** The Frobenius norm. */
  norm(): number {
    using merged = this[NATIVE]().distinct ? undefined : this.clone().sumDuplicates();
    const out = new Float64Array(1);
    const values = mapStruct((merged ?? this).values, codecOf(this.dtype));
    check(native.lacuna_map_norm(out, values.pointer));
    return out[0];
  }

  /** The density, the range of the values, and how the entries fall in each mode's slices. */
  statistics(): TensorStatistics {
    return measure(this);
  }

  /** A copy with memory of its own, and its entries in the same order. */
  clone(): SparseTensor<D> {
    const { sorted, distinct, sortOrder } = this[NATIVE]();
    const { labels, modeNames } = this;
    const entries = { indices: this.#indices, values: this.#values, labels, modeNames };
    const parts = copyEntries(this.shape, entries, this.dtype);
    Object.assign(parts.struct, { sorted, distinct }).sortOrder.set(sortOrder);
    return new SparseTensor(INTERNAL, parts);
  }

  /** A copy prepared for MTTKRP and CP-ALS. Later edits of this tensor do not reach it. */
  toCsf(): CsfTensor<D> {
    return buildCsf(this);
  }

  [Symbol.for("Deno.customInspect")](): string {
    return inspectLive("SparseTensor", () => {
      const { values, labels } = this;
      const lines = shownPositions(this.nnz).map((at) => {
        if (at === null) return "  ⋮";
        const cell = this.#indices.map((indices, mode) =>
          labels?.[mode][indices[at]] ?? indices[at]
        );
        return `  (${cell.join(", ")}) ${formatScalar(values[at])}`;
      });
      return [`${this.dtype} (${formatShape(this.shape)}), nnz ${this.nnz}`, ...lines].join("\n");
    });
  }

  [NATIVE](): SparseTensorStruct {
    this.#blocks.checkLive("tensor");
    if (this.#isExposed && !this.#isTrusted) {
      check(native.lacuna_tensor_validate(this.#struct.pointer));
    }
    return this.#struct;
  }

  #makeViews(): void {
    const struct = this.#struct;
    struct.holds = this.#blocks;
    this.#nnz = struct.values.size;
    this.#values = this.#blocks.view(struct.values, codecOf(this.dtype));
    this.#indices = Object.freeze(
      this.shape.map((_, mode) => this.#blocks.view(struct.indices(mode), codecOf(INDEX_DTYPE))),
    );
  }
}

/** The entries as they are, not yet checked against the shape. */
function copyEntries<D extends RealDType>(
  sizes: Iterable<number>,
  entries: TensorEntries<RealDType>,
  dtype: D,
): TensorParts<SparseTensorStruct, D> {
  const struct = new SparseTensorStruct();
  const blocks = new Blocks();
  const copy = (array: ArrayStruct, source: ElementSource, type: DType): void => {
    const map = sourceStruct(source, codecOf(type));
    array.dtype = DTypeCode[type];
    array.allocator = Blocks.allocator;
    blocks.run(() => native.lacuna_array_assign(array.pointer, map.pointer));
  };
  storeShape(struct, sizes);
  const shape = shapeIn(struct);
  const labelling = checkLabelling(checkOptions(entries), shape);
  copy(struct.values, entries.values, codecOf(dtype, REAL_DTYPES).dtype);
  checkPerMode(entries.indices, shape.length, "lists of indices").forEach((indices, mode) => {
    try {
      copy(struct.indices(mode), indices, INDEX_DTYPE);
    } catch (error) {
      if (!(error instanceof ValueError)) throw error;
      throw failure(
        "outOfRange",
        `Expected whole indices of 0 or more in mode ${mode}. ${error.reason}`,
      );
    }
  });
  return { struct, blocks, shape, dtype, labelling };
}

export function checkSparseTensor<D extends RealDType>(tensor: SparseTensor<D>): SparseTensor<D> {
  if (tensor instanceof SparseTensor) return tensor;
  throw unexpected("a SparseTensor", tensor);
}
