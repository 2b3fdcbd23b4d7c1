import { compactLayout, Strided } from "../dense/strided.ts";
import { Vector } from "../dense/vector.ts";
import { checkOptions, isIterable, unexpected } from "../native/arguments.ts";
import { SparseTensorStruct } from "../native/bindings.ts";
import { check } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { NATIVE } from "../native/struct.ts";
import { AlignedArray, type StorageOptions } from "../storage/aligned_array.ts";
import {
  codecOf,
  defaultDType,
  dtypeOf,
  type Location,
  REAL_DTYPES,
  type RealDType,
  type TypedArrayOf,
} from "../storage/dtype.ts";
import { type ElementSource, mapStruct, sourceStruct } from "../storage/elements.ts";
import { INDEX_DTYPE } from "../storage/index_dtype.ts";
import {
  formatEntry,
  formatScalar,
  formatShape,
  inspectLive,
  shownPositions,
} from "../storage/inspect.ts";
import { checkLocation, type Memory, noDeviceVersion, onHost } from "../storage/memory.ts";
import { displayOf, type MediaBundle, type Table } from "../storage/notebook.ts";
import { buildCsf, type CsfTensor } from "./csf_tensor.ts";
import { copyEntries, type TensorEntries } from "./entries.ts";
import { buildHicoo, type HicooTensor } from "./hicoo_tensor.ts";
import { type Labelling, modeNameOf } from "./labels.ts";
import {
  type AggregateOptions,
  checkAggregate,
  findRepeats,
  noteRepeats,
  passHistory,
  settleRepeats,
} from "./observations.ts";
import {
  BUILD,
  buildParts,
  ENTRIES,
  INTERNAL,
  LIKE,
  MAY_REPEAT,
  type Origin,
  OWN_INDICES,
  type TensorParts,
  WRAP,
} from "./parts.ts";
import { warningsAboutRecords } from "./record_warnings.ts";
import { type RecordOptions, Tabulator } from "./records.ts";
import { buildSemiSparse, type SemiSparseTensor } from "./semi_sparse_tensor.ts";
import { storeShape } from "./shape.ts";
import {
  arrange,
  type Arrangement,
  type BlockOptions,
  type Ordering,
  orderingOf,
  type SortOptions,
} from "./sort.ts";
import { Tensor } from "./tensor.ts";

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
export class SparseTensor<D extends RealDType = "f64"> extends Tensor<D, SparseTensorStruct> {
  #indices: readonly Memory<typeof INDEX_DTYPE>[] = [];
  #values!: Memory<D>;
  #nnz = 0;
  #arrangement: Arrangement | undefined;

  /** Use {@linkcode SparseTensor.from}, {@linkcode SparseTensor.fromRecords} or `readTensor`. */
  constructor(key: typeof INTERNAL, parts: TensorParts<SparseTensorStruct, D>) {
    super(key, parts);
    this.#makeViews();
  }

  /** Copies and checks the entries, sorts them, and sums those that share their coordinates. */
  static from<D extends RealDType = "f64">(
    shape: Iterable<number>,
    entries: TensorEntries<D>,
    options?: StorageOptions<D>,
  ): SparseTensor<D>;
  /** The same, with a choice between the sum and the mean of entries that share their coordinates. */
  static from<D extends RealDType = "f64">(
    shape: Iterable<number>,
    entries: TensorEntries<D>,
    options: StorageOptions<D> & AggregateOptions,
  ): SparseTensor<D>;
  static from<D extends RealDType>(
    shape: Iterable<number>,
    entries: TensorEntries<D>,
    options: StorageOptions<D> & AggregateOptions = {},
  ): SparseTensor<D> {
    const dtype = checkOptions(options).dtype ?? checkOptions(entries).dtype ??
      defaultDType<D>(entries.values, REAL_DTYPES);
    const { aggregate, onWarning = console.warn } = options;
    checkAggregate({ aggregate, onWarning });
    const parts = copyEntries(shape, entries, dtype);
    const repeats = aggregate === "sum" ? undefined : findRepeats(parts.struct.pointer);
    const tensor = new SparseTensor(INTERNAL, parts).sumDuplicates();
    noteRepeats(tensor, repeats);
    const warning = settleRepeats(tensor, aggregate);
    if (warning !== undefined) onWarning(warning);
    return movedTo(options.location, tensor);
  }

  /**
   * Counts, sums or averages labelled records. Each mode's labels are kept, in ascending order.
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
    using tabulator = new Tabulator(options);
    if (!isIterable(records)) throw unexpected("an iterable of records", records);
    for (const record of records) tabulator.add(record);
    const table = tabulator.finish();
    const { dtype, value, onWarning = console.warn } = options;
    const warnings = [...table.warnings, ...warningsAboutRecords(table, value !== undefined)];
    for (const warning of warnings) onWarning(warning);
    const { aggregate } = table;
    return SparseTensor.from<D>(table.shape, table, { dtype, aggregate, onWarning });
  }

  /**
   * The cells that are not zero. `values` has the last mode varying fastest, or is nested lists.
   *
   * ```ts
   * import { assertEquals } from "@std/assert";
   * import { SparseTensor } from "lacuna";
   *
   * assertEquals(SparseTensor.fromDense([2, 2], [[0, 5], [0, 0]]).nnz, 1);
   * ```
   */
  static fromDense<D extends RealDType = "f64">(
    shape: Iterable<number>,
    values: ElementSource | readonly unknown[],
    options: StorageOptions<D> = {},
  ): SparseTensor<D> {
    const { dtype } = codecOf(
      checkOptions(options).dtype ?? defaultDType<D>(values, REAL_DTYPES),
      REAL_DTYPES,
    );
    const struct = new SparseTensorStruct();
    storeShape(struct, shape);
    const cells = (Array.isArray(values) ? values.flat(struct.order) : values) as ElementSource;
    using converted = dtypeOf(cells) === dtype ? undefined : AlignedArray.from(cells, { dtype });
    const map = sourceStruct(converted ?? cells, codecOf(dtype));
    const tensor = buildCoo(
      { dtype },
      (out) => native.lacuna_tensor_from_dense(out, map.pointer, struct.shape, struct.order),
    );
    return movedTo(options.location, tensor);
  }

  /** The number of stored entries. */
  override get nnz(): number {
    return this.#nnz;
  }

  /** Each mode's indices, which may be edited. From now on, every operation checks them again. */
  get indices(): readonly Uint32Array[] {
    return this.expose(this.#indices);
  }

  /** The values, which may be edited. */
  get values(): TypedArrayOf<D> {
    return this.valuesIn(this.#values);
  }

  /** The modes by which the entries ascend, most significant first; null when they do not. */
  get sortOrder(): number[] | null {
    const { sorted, sortOrder } = this[NATIVE]();
    return sorted ? Array.from(sortOrder.subarray(0, this.order)) : null;
  }

  /** The order that the entries are in; null after a shuffle, or edits that broke it. */
  get ordering(): Ordering | null {
    return orderingOf(this[NATIVE](), this.#arrangement);
  }

  /**
   * Sorts the entries in place: by a list of every mode, the most significant first, or as the
   * options say.
   *
   * ```ts
   * import { assertEquals } from "@std/assert";
   * import { SparseTensor } from "lacuna";
   *
   * using T = SparseTensor.fromDense([2, 4], [1, 2, 3, 4, 5, 6, 7, 8]);
   * assertEquals([...T.sort({ by: "morton" }).values], [1, 2, 5, 6, 3, 4, 7, 8]);
   * assertEquals(T.sort({ by: "mode", mode: 1 }).sortOrder, [1, 0]);
   * ```
   */
  sort(order: Iterable<number> | SortOptions = this.shape.keys()): this {
    if (this.location === "device") throw noDeviceVersion("Sorting a tensor");
    this.#arrangement = arrange(this, order);
    return this;
  }

  /** Sorts, and sums the entries that share their coordinates, as edits of `indices` can make them. */
  sumDuplicates(): this {
    if (this.live.blocks.location === "device") return this;
    check(native.lacuna_tensor_sum_duplicates(this.live.struct.pointer, new BigUint64Array(1)));
    this.#makeViews();
    return this;
  }

  /** A view of the values, which serves in either location. */
  valueVector(): Vector<D> {
    void this.live;
    return new Vector(new Strided(codecOf(this.dtype), this.#values, compactLayout(this.nnz, 1)), {
      orientation: "column",
    });
  }

  /** The Frobenius norm. */
  override norm(): number {
    using merged = this[NATIVE]().distinct ? undefined : this.clone().sumDuplicates();
    const out = new Float64Array(1);
    const values = mapStruct((merged ?? this).#values, codecOf(this.dtype));
    check(native.lacuna_map_norm(out, values.pointer));
    return out[0];
  }

  /** A copy with memory of its own, and its entries in the same order. */
  override clone(): this {
    if (this.location === "device") return super.clone();
    const { sorted, distinct, sortOrder } = this[NATIVE]();
    const { labels, modeNames } = this;
    const entries = { indices: this.#indices.map(onHost), values: this.values, labels, modeNames };
    const parts = copyEntries(this.shape, entries, this.dtype);
    Object.assign(parts.struct, { sorted, distinct }).sortOrder.set(sortOrder);
    const copy = new SparseTensor(INTERNAL, parts);
    copy.#arrangement = this.#arrangement;
    return passHistory(this, copy) as this;
  }

  /** A copy in coordinate form, sorted and without duplicates. */
  override toCoo(): SparseTensor<D> {
    return this.location === "device" ? this.clone() : this.permute(this.shape.keys());
  }

  /** A copy prepared for MTTKRP and CP-ALS. */
  override toCsf(): CsfTensor<D> {
    return passHistory(this, buildCsf(this, native.lacuna_csf_build));
  }

  /** A copy in blocks. */
  override toHicoo(options: BlockOptions = {}): HicooTensor<D> {
    return passHistory(this, buildHicoo(this, options));
  }

  /** A copy with a dense fibre along `denseModes` wherever there is an entry. */
  override toSemiSparse(denseModes: Iterable<number>): SemiSparseTensor<D> {
    return buildSemiSparse(this, denseModes);
  }

  /** @internal */
  [Symbol.for("Deno.customInspect")](): string {
    return inspectLive("SparseTensor", () => {
      const heading = `${this.dtype} (${formatShape(this.shape)}), nnz ${this.nnz}`;
      if (this.place) return heading + this.place;
      return [heading, ...this.#shownEntries().map(formatEntry)].join("\n");
    });
  }

  /** @internal */
  [Symbol.for("Jupyter.display")](): MediaBundle {
    const heads = [...this.shape.map((_, mode) => modeNameOf(this, mode)), "value"];
    return displayOf(this, () => [heads, ...this.#shownEntries()]);
  }

  /** @internal */
  override [ENTRIES](): SparseTensor<D> {
    return this;
  }

  /** @internal */
  override [LIKE](entries: SparseTensor<D>): this {
    return entries as this;
  }

  /** `call` gets the struct to overwrite, and this tensor's. */
  [BUILD](
    { labels, modeNames }: Labelling,
    call: (out: Deno.PointerObject, own: Deno.PointerObject) => number,
  ): SparseTensor<D> {
    const { pointer } = this[NATIVE]();
    const origin = { dtype: this.dtype, location: this.location, labels, modeNames };
    return passHistory(this, buildCoo(origin, (out) => call(out, pointer)));
  }

  /** @internal */
  [OWN_INDICES](): readonly Uint32Array[] {
    this[NATIVE]();
    return this.#indices.map(onHost);
  }

  /** @internal */
  [WRAP](parts: TensorParts<SparseTensorStruct, D>): SparseTensor<D> {
    return passHistory(this, new SparseTensor(INTERNAL, parts));
  }

  /** @internal */
  override get [MAY_REPEAT](): boolean {
    return false;
  }

  /** @internal */
  protected override get isTidy(): boolean {
    return this[NATIVE]().distinct === 1 && this.sortOrder!.every((mode, at) => mode === at);
  }

  /** @internal */
  protected override transfer(out: Deno.PointerObject, own: Deno.PointerObject): number {
    return native.lacuna_tensor_transfer(out, own);
  }

  /** @internal */
  protected override validate(pointer: Deno.PointerObject): number {
    return native.lacuna_tensor_validate(pointer);
  }

  #shownEntries(): Table {
    const { values, labels } = this;
    return shownPositions(this.nnz).map((at) =>
      at === null ? ["⋮"] : [
        ...this.#indices.map(onHost).map((list, mode) => `${labels?.[mode][list[at]] ?? list[at]}`),
        formatScalar(values[at]),
      ]
    );
  }

  #makeViews(): void {
    const { struct, blocks } = this.live;
    struct.holds = blocks;
    this.#nnz = struct.values.size;
    this.#values = blocks.memory(struct.values, codecOf(this.dtype));
    this.#indices = Object.freeze(
      this.shape.map((_, mode) => blocks.memory(struct.indices(mode), codecOf(INDEX_DTYPE))),
    );
  }
}

/** The tensor with which a native function overwrites the struct that it is given. */
export function buildCoo<D extends RealDType>(
  origin: Origin<D>,
  call: (out: Deno.PointerObject) => number,
): SparseTensor<D> {
  const parts = buildParts(new SparseTensorStruct(), origin, (out) => call(out.pointer));
  return new SparseTensor(INTERNAL, parts);
}

function movedTo<D extends RealDType>(
  location: Location = "host",
  tensor: SparseTensor<D>,
): SparseTensor<D> {
  if (location === "host") return tensor;
  using source = tensor;
  return source.to(checkLocation(location));
}
