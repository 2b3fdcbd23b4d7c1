import type { Range } from "../dense/range.ts";
import { checkIndex, checkOptions, unexpected } from "../native/arguments.ts";
import { check } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { NATIVE, type Struct } from "../native/struct.ts";
import { AlignedArray } from "../storage/aligned_array.ts";
import type { Blocks } from "../storage/blocks.ts";
import type { DType, Location, RealDType, TypedArrayOf } from "../storage/dtype.ts";
import { checkLocation, type Memory, onHost, unreachableElements } from "../storage/memory.ts";
import { combine, scale, sumAll, sumOver } from "./arithmetic.ts";
import type { CsfTensor } from "./csf_tensor.ts";
import type { HicooTensor, SemiHicooTensor } from "./hicoo_tensor.ts";
import type { Label, Labelling } from "./labels.ts";
import { buildParts, ENTRIES, INTERNAL, LIKE, MAY_REPEAT, type TensorParts } from "./parts.ts";
import { type Compacted, dropEmptySlices, permute, slice } from "./rearrange.ts";
import type { SemiSparseTensor } from "./semi_sparse_tensor.ts";
import { cellCount, type HasShape } from "./shape.ts";
import type { BlockOptions } from "./sort.ts";
import type { SparseTensor } from "./sparse_tensor.ts";
import { split, type TensorPiece } from "./split.ts";
import { measure, type TensorStatistics } from "./statistics.ts";
import { jsonOfTensor, type TensorJson } from "./json.ts";

/**
 * What the sparse tensor formats share. No operation changes its operands. Arithmetic keeps the
 * format of the tensor on the left; a result of another shape is a `SparseTensor`. Two tensors with
 * labels are combined by label, and the result has the labels of both, the left's first.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { ALL, SparseTensor } from "lacuna";
 *
 * const X = SparseTensor.fromDense([2, 2], [1, 0, 2, 3]).toHicoo();
 * assertEquals([...X.add(X).divide(4).toDense()], [0.5, 0, 1, 1.5]);
 * assertEquals([...X.slice([[1, 2], ALL]).permute([1, 0]).sum([1]).values], [2, 3]);
 * ```
 */
export abstract class Tensor<D extends RealDType = "f64", Native extends Struct = Struct>
  implements Labelling, Disposable {
  readonly #parts: TensorParts<Native, D>;
  #isExposed = false;
  #isTrusted = false;

  /** The number of stored entries. */
  abstract get nnz(): number;

  /** A copy in coordinate form, sorted and without duplicates. */
  abstract toCoo(): SparseTensor<D>;

  /** @internal */
  abstract [LIKE](entries: SparseTensor<D>): this;

  /** Checks the index arrays, and gives the status. */
  protected abstract validate(pointer: Deno.PointerObject): number;

  /** Copies the struct to or from the device, and gives the status. */
  protected abstract transfer(out: Deno.PointerObject, own: Deno.PointerObject): number;

  /** @internal */
  protected constructor(key: typeof INTERNAL, parts: TensorParts<Native, D>) {
    if (key !== INTERNAL) {
      throw unexpected("a tensor to be made by SparseTensor.from or a conversion", key);
    }
    this.#parts = parts;
  }

  /** The size of each mode. */
  get shape(): readonly number[] {
    return this.#parts.shape;
  }

  /** The number of modes. */
  get order(): number {
    return this.shape.length;
  }

  /** The type of the values. */
  get dtype(): D {
    return this.#parts.dtype;
  }

  /** Where the entries live. */
  get location(): Location {
    return this.#parts.blocks.location;
  }

  /** The memory that the tensor holds. */
  get byteLength(): number {
    return this.#parts.blocks.byteLength;
  }

  get labels(): readonly (readonly Label[])[] | undefined {
    return this.#parts.labelling.labels;
  }

  get modeNames(): readonly string[] | undefined {
    return this.#parts.labelling.modeNames;
  }

  /**
   * Checks the indices once more, and then no longer. After this, an edit of an index array can
   * crash the process, unless `trust()` is called again before the next operation.
   */
  trust(): this {
    this.#isTrusted = false;
    this[NATIVE]();
    this.#isTrusted = true;
    return this;
  }

  /** A copy with memory of its own. */
  clone(): this {
    return this.location === "device" ? this.to("device") : this[LIKE](this.toCoo());
  }

  /** A copy in `location`. On its way to the device, it is sorted and has its duplicates summed. */
  to(location: Location): this {
    if (checkLocation(location) === "host" && this.location === "host") return this.clone();
    using tidy = this.isTidy ? undefined : this[LIKE](this.toCoo());
    const source = (tidy ?? this)[NATIVE]();
    const { dtype, labels, modeNames } = this;
    const parts = buildParts(
      new (source.constructor as new () => Struct & HasShape)(),
      { dtype, location, labels, modeNames },
      (out) => this.transfer(out.pointer, source.pointer),
    );
    return new (this.constructor as new (key: typeof INTERNAL, parts: unknown) => this)(
      INTERNAL,
      parts,
    );
  }

  /** A copy prepared for MTTKRP and CP-ALS. Later edits of this tensor do not reach it. */
  toCsf(): CsfTensor<D> {
    return this.#onEntries((entries) => entries.toCsf());
  }

  /** A copy in blocks, which is compact and serves MTTKRP in every mode. */
  toHicoo(options: BlockOptions = {}): HicooTensor<D> {
    return this.#onEntries((entries) => entries.toHicoo(options));
  }

  /** A copy with a dense fibre along `denseModes` wherever there is an entry. */
  toSemiSparse(denseModes: Iterable<number>): SemiSparseTensor<D> {
    return this.#onEntries((entries) => entries.toSemiSparse(denseModes));
  }

  /** `toSemiSparse`, with the other modes in blocks. */
  toSemiHicoo(denseModes: Iterable<number>, options: BlockOptions = {}): SemiHicooTensor<D> {
    using fibres = this.toSemiSparse(denseModes);
    return fibres.toSemiHicoo(undefined, options);
  }

  /** Every cell, with the last mode varying fastest. */
  toDense(): TypedArrayOf<D> {
    const out = new AlignedArray(cellCount(this.shape), { dtype: this.dtype });
    this.#onEntries((entries) =>
      check(native.lacuna_tensor_to_dense(out[NATIVE]().pointer, entries[NATIVE]().pointer))
    );
    return out.data;
  }

  /** The Frobenius norm. */
  norm(): number {
    return this.#onEntries((entries) => entries.norm());
  }

  /** The density, the memory, the range of the values, and how the entries fall in slices. */
  statistics(): TensorStatistics {
    return this.#onEntries((entries) => measure(entries, this));
  }

  /** The number of entries in each slice of `mode`. */
  sliceSizes(mode: number): Float64Array {
    using counts = new AlignedArray(this.shape[checkIndex(mode, this.order, "mode")], {
      dtype: "u64",
    });
    this.#onEntries((entries) =>
      check(
        native.lacuna_tensor_slice_sizes(counts[NATIVE]().pointer, entries[NATIVE]().pointer, mode),
      )
    );
    return AlignedArray.from(counts, { dtype: "f64" }).data;
  }

  /** The sum, on the union of the patterns. Exact zeros are dropped. */
  add(other: Tensor<D>): this {
    return combine(this, checkTensor(other), "add");
  }

  /** The difference, on the union of the patterns. Exact zeros are dropped. */
  subtract(other: Tensor<D>): this {
    return combine(this, checkTensor(other), "subtract");
  }

  /** The product with a number, or by element on the intersection of the patterns. */
  multiply(other: Tensor<D> | number): this {
    if (typeof other === "number") return this.scale(other);
    return combine(this, checkTensor(other), "multiply");
  }

  /** The quotient by a number that is not 0, or by element on the intersection of the patterns. */
  divide(other: Tensor<D> | number): this {
    if (typeof other === "number") return scale(this, other, "divide");
    return combine(this, checkTensor(other), "divide");
  }

  /** The product with a number. */
  scale(factor: number): this {
    return scale(this, factor, "multiply");
  }

  /** The sum of all entries. */
  sum(): number;
  /** The sum over some modes, which go, or with `keepModes` stay with size 1. */
  sum(modes: Iterable<number>, options?: { readonly keepModes?: boolean }): SparseTensor<D>;
  sum(
    modes?: Iterable<number>,
    options: { readonly keepModes?: boolean } = {},
  ): SparseTensor<D> | number {
    const { keepModes = false } = checkOptions(options);
    return this.#onEntries((entries) =>
      modes === undefined ? sumAll(entries) : sumOver(entries, modes, keepModes)
    );
  }

  /** A copy whose mode m is this tensor's mode `modes[m]`. */
  permute(modes: Iterable<number>): SparseTensor<D> {
    return this.#onEntries((entries) => permute(entries, modes));
  }

  /** A copy of one range in each mode. Its indices start from 0, unless `keepShape`. */
  slice(ranges: Iterable<Range>, options: { readonly keepShape?: boolean } = {}): SparseTensor<D> {
    return this.#onEntries((entries) => slice(entries, ranges, checkOptions(options)));
  }

  /** Boxes of at most `maxNonzeros` entries that hold each entry once, cut along the first modes. */
  split(maxNonzeros: number, options: { readonly keepShape?: boolean } = {}): TensorPiece<D>[] {
    return this.#onEntries((entries) => split(entries, maxNonzeros, checkOptions(options)));
  }

  /** A copy without the slices that have no entry, and the old indices of those that are left. */
  dropEmptySlices(): Compacted<D> {
    return this.#onEntries((entries) => dropEmptySlices(entries));
  }

  /** What `JSON.stringify` writes. */
  toJSON(): TensorJson {
    return jsonOfTensor(this);
  }

  /** Frees the memory. Any later use throws, and a second call does nothing. */
  dispose(): void {
    this.#parts.blocks.dispose();
  }

  /** The same as `dispose`, for `using`. */
  [Symbol.dispose](): void {
    this.dispose();
  }

  /** @internal */
  [NATIVE](): Native {
    const { struct } = this.live;
    if (this.#isExposed && !this.#isTrusted) check(this.validate(struct.pointer));
    return struct;
  }

  /** @internal */
  [ENTRIES](temporaries: DisposableStack): SparseTensor<D> {
    return temporaries.use(this.toCoo());
  }

  /** @internal */
  get [MAY_REPEAT](): boolean {
    return this.#isExposed || this.#parts.mayRepeat === true;
  }

  /**
   * The struct, unchecked, and its memory, which must still be there.
   * @internal
   */
  protected get live(): { readonly struct: Native; readonly blocks: Blocks } {
    this.#parts.blocks.checkLive("tensor");
    return this.#parts;
  }

  /** Whether the entries are as the device takes them. */
  protected get isTidy(): boolean {
    return !this[MAY_REPEAT];
  }

  /** Index arrays on the host, which a script can edit from now on. */
  protected expose<Arrays>(arrays: Memory<DType> | readonly Memory<DType>[]): Arrays {
    if (this.live.blocks.location === "device") throw unreachableElements();
    this.#isExposed = true;
    return arrays as Arrays;
  }

  /** @internal */
  protected valuesIn(memory: Memory<D>): TypedArrayOf<D> {
    void this.live;
    return onHost(memory);
  }

  /** What follows the sizes when the tensor is printed. */
  protected get place(): string {
    return this.live.blocks.location === "device" ? " on the device" : "";
  }

  #onEntries<Result>(work: (entries: SparseTensor<D>) => Result): Result {
    using temporaries = new DisposableStack();
    return work(this[ENTRIES](temporaries));
  }
}

export function checkTensor<T extends Tensor<RealDType>>(tensor: T): T {
  if (tensor instanceof Tensor) return tensor;
  throw unexpected("a SparseTensor or a tensor in another format", tensor);
}
