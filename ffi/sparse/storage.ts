import { compactLayout, Strided } from "../dense/strided.ts";
import {
  DTypeCode,
  LocationCode,
  SparseFormatCode,
  SparseMatrixStruct,
  StatusCode,
} from "../native/bindings.ts";
import { check } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { nameOfCode } from "../native/struct.ts";
import { Blocks, staleFailure } from "../storage/blocks.ts";
import {
  codecOf,
  type DType,
  type FloatDType,
  type Location,
  type TypedArrayOf,
} from "../storage/dtype.ts";
import {
  addressIn,
  isFreed,
  locationOf,
  type Memory,
  unreachableElements,
} from "../storage/memory.ts";
import { INDEX_DTYPE } from "../storage/index_dtype.ts";
import { OrderWatch } from "./order_watch.ts";

/** How a sparse matrix stores the coordinates of its entries. */
export type SparseFormat = "csr" | "coo" | "hicoo";

/** A format, and for HiCOO the logarithm of its block size. */
export interface Kind {
  readonly format: SparseFormat;
  readonly blockBits: number;
}

export const CSR: Kind = { format: "csr", blockBits: 0 };
export const COO: Kind = { format: "coo", blockBits: 0 };

export const INDEX_DTYPES = {
  offsets: "u64",
  rowIndices: INDEX_DTYPE,
  columnIndices: INDEX_DTYPE,
  elementRows: "u8",
  elementColumns: "u8",
} as const;

export type IndexArrays = {
  readonly [Name in keyof typeof INDEX_DTYPES]: TypedArrayOf<typeof INDEX_DTYPES[Name]>;
};

/** The arrays of the C struct. Those that a format does not use are empty. */
type Arrays<D extends FloatDType> = IndexArrays & { readonly values: TypedArrayOf<D> };

/** The same in either location. */
type Memories<D extends FloatDType> =
  & { readonly [Name in keyof IndexArrays]: Memory<DType> }
  & { readonly values: Memory<D> };

export interface Form<D extends FloatDType> extends Kind {
  readonly rows: number;
  readonly cols: number;
  readonly dtype: D;
}

/** With fewer entries, the indices are in cache anyway. */
const WORTH_INSPECTING = 2 ** 14;

const SLOTS = [...Object.keys(INDEX_DTYPES), "values"] as (keyof Arrays<FloatDType>)[];

const NO_INDICES = Object.fromEntries(
  Object.entries(INDEX_DTYPES).map(([slot, dtype]) => [slot, codecOf(dtype).allocate(0)]),
) as IndexArrays;

/** The memory of a sparse matrix. Its sizes never change: a container swaps it for another. */
export class Storage<D extends FloatDType = FloatDType> implements Form<D>, Disposable {
  readonly format: SparseFormat;
  readonly blockBits: number;
  readonly rows: number;
  readonly cols: number;
  readonly dtype: D;
  readonly location: Location;
  readonly nnz: number;
  readonly #arrays: Memories<D>;
  readonly #lengths: readonly number[];
  #blocks: Blocks | undefined;
  #struct: SparseMatrixStruct | undefined;
  /** The matrix that this is a part of, or else itself. */
  #whole: Storage<FloatDType> = this;
  /** The storage whose entries being in order shows that these are. */
  #ordered: Storage<FloatDType> = this;
  #orderWatch: OrderWatch | undefined;
  #isExposed = true;
  #isTrusted = false;

  /** A map. Its indices are someone else's, so each use checks them. */
  constructor(form: Form<D>, arrays: Partial<Memories<D>> & Pick<Memories<D>, "values">) {
    this.format = form.format;
    this.blockBits = form.blockBits;
    this.rows = form.rows;
    this.cols = form.cols;
    this.dtype = form.dtype;
    this.location = locationOf(arrays.values);
    this.#arrays = { ...NO_INDICES, ...arrays };
    this.#lengths = SLOTS.map((slot) => this.#arrays[slot].length);
    this.nnz = arrays.values.length / codecOf(form.dtype).parts;
  }

  /** An owner, which `call` makes in the struct that it is given. */
  static build<D extends FloatDType>(
    { format, blockBits }: Kind,
    call: (out: Deno.PointerObject) => number,
    blocks: Blocks = new Blocks(),
  ): Storage<D> {
    const struct = Object.assign(new SparseMatrixStruct(), {
      format: SparseFormatCode[format],
      blockBits,
    });
    blocks.adopt(struct.values);
    blocks.run(() => call(struct.pointer));
    const dtype = nameOfCode(DTypeCode, struct.values.dtype) as D;
    const arrays = Object.fromEntries(
      SLOTS.map((
        slot,
      ) => [slot, blocks.memory(struct[slot], codecOf(dtypeIn(slot, dtype, blocks.location)))]),
    ) as unknown as Memories<D>;
    const storage = new Storage(
      { format, blockBits, dtype, rows: struct.rows, cols: struct.cols },
      arrays,
    );
    storage.#struct = struct;
    struct.holds = storage.#blocks = blocks;
    storage.#isExposed = false;
    return storage;
  }

  get isOwner(): boolean {
    return this.#blocks !== undefined;
  }

  get isPart(): boolean {
    return this.#whole !== this;
  }

  /** Whether a script may have changed the indices since they were last checked. None can on the device. */
  get needsCheck(): boolean {
    return this.#whole.#isExposed && !this.#isTrusted && this.location === "host";
  }

  /** Whether the entries are known, without a check, to be distinct and in order. */
  get isKnownCanonical(): boolean {
    return this.location === "device" ||
      !this.needsCheck && (this.#struct ?? this.#whole.#struct)?.canonical === 1;
  }

  /** For lookups, while the indices need a check. */
  get orderWatch(): OrderWatch {
    const ordered = this.#ordered;
    return ordered.#orderWatch ??= new OrderWatch(
      ordered.nnz + ordered.#arrays.offsets.length,
      () => ordered.#validate() === StatusCode.ok && ordered.liveStruct.canonical === 1,
    );
  }

  get capacity(): number {
    return this.#blocks ? this.#struct!.values.capacity : this.nnz;
  }

  /** For Lacuna's own use. */
  get arrays(): Arrays<D> {
    const { memories } = this;
    if (this.location === "host") return memories as Arrays<D>;
    throw unreachableElements();
  }

  get memories(): Memories<D> {
    if (this.#whole.#blocks?.isDisposed) throw staleFailure("view");
    for (let at = 0; at < SLOTS.length; at++) {
      if (this.#arrays[SLOTS[at]].length !== this.#lengths[at]) {
        throw staleFailure("sparse container");
      }
    }
    if (this.nnz === 0 && Object.values(this.#arrays).some(isFreed)) {
      throw staleFailure("sparse container");
    }
    return this.#arrays;
  }

  /** The values, as a column. */
  get valueView(): Strided<D> {
    return new Strided(codecOf(this.dtype), this.memories.values, compactLayout(this.nnz, 1));
  }

  /** The struct, with its indices checked if they need it. */
  get struct(): SparseMatrixStruct {
    const struct = this.liveStruct;
    if (this.needsCheck) check(this.#validate());
    return struct;
  }

  /** The struct, for a caller that has checked it and has run no user's code since. */
  get liveStruct(): SparseMatrixStruct {
    const arrays = this.memories;
    if (this.#struct !== undefined) return this.#struct;
    const { format, blockBits, rows, cols, dtype } = this;
    const struct = Object.assign(new SparseMatrixStruct(), {
      format: SparseFormatCode[format],
      blockBits,
      rows,
      cols,
    });
    struct.canonical = Number(this.isKnownCanonical);
    struct.holds = arrays;
    for (const slot of SLOTS) {
      const array = struct[slot];
      array.data = addressIn(arrays[slot]);
      array.location = LocationCode[this.location];
      array.size = slot === "values" ? this.nnz : arrays[slot].length;
      array.dtype = DTypeCode[dtypeIn(slot, dtype, this.location)];
    }
    return this.#struct = struct;
  }

  /** Take it in the native call's own arguments, so that no user's code runs after the check. */
  get pointer(): Deno.PointerObject {
    return this.struct.pointer;
  }

  /**
   * Marks the rows that repeat the pattern of the row above, so that SpMV can skip their indices.
   * Validating the indices clears the marks. So if the user can edit the indices, marking pays only
   * for a caller that has just validated them and then multiplies many times: `isRepeated`.
   */
  inspect(isRepeated: boolean = false): this {
    if (this.location === "device") return this;
    if (!this.#blocks || this.format !== "csr" || this.nnz < WORTH_INSPECTING) return this;
    if (this.needsCheck ? !isRepeated : this.liveStruct.repeatedRows.size > 0) return this;
    const { pointer } = this.liveStruct;
    this.#blocks.run(() => native.lacuna_sparse_inspect(pointer));
    return this;
  }

  /** The arrays for a script, which may then edit them. */
  expose(): Arrays<D> {
    this.#whole.#isExposed = true;
    this.#ordered.#orderWatch?.noteHandedOut();
    return this.arrays;
  }

  trust(): void {
    this.#isTrusted = false;
    void this.struct;
    this.#isTrusted = true;
  }

  /** Some whole rows of a CSR matrix. They share its entries, and have offsets of their own. */
  rowRange(start: number, count: number): Storage<D> {
    const { offsets, columnIndices, values } = this.arrays;
    const [first, end] = [Number(offsets[start]), Number(offsets[start + count])];
    if (!(first <= end && end <= this.nnz)) void this.struct;
    const { parts } = codecOf(this.dtype);
    const part = new Storage({ ...this, rows: count }, {
      offsets: offsets.subarray(start, start + count + 1).map((offset) => offset - offsets[start]),
      columnIndices: columnIndices.subarray(first, end),
      values: values.subarray(first * parts, end * parts) as TypedArrayOf<D>,
    });
    part.#whole = this.#whole;
    // Several rows have offsets of their own, which a script can edit.
    if (count === 1) part.#ordered = this.#ordered;
    return part;
  }

  /** A map of all of it. */
  alias(): Storage<D> {
    const alias = new Storage(this, this.memories);
    alias.#whole = this.#whole;
    alias.#ordered = this.#ordered;
    return alias;
  }

  /** A canonical copy, or one of the transpose. */
  converted(kind: Kind = this, transpose: boolean = false): Storage<D> {
    return Storage.build(
      kind,
      (out) => native.lacuna_sparse_convert(out, this.pointer, +transpose),
      new Blocks(this.location),
    );
  }

  /** A canonical copy in `location`. */
  to(location: Location): Storage<D> {
    if (location === "host" && this.location === "host") return this.converted();
    using sorted = this.struct.canonical ? undefined : this.converted();
    return Storage.build(
      this,
      (out) => native.lacuna_sparse_transfer(out, (sorted ?? this).pointer),
      new Blocks(location),
    );
  }

  /** This storage, or else a copy in `location` that takes its place. */
  movedTo(location: Location = this.location): Storage<D> {
    if (location === this.location) return this;
    using source = this as Storage<D>;
    return source.to(location);
  }

  /** Copies a canonical matrix of the same form and sizes into this memory. */
  overwrite(source: Storage<D>): void {
    const [to, from] = [this.arrays, source.arrays];
    for (const slot of SLOTS) to[slot].set(from[slot] as never);
    this.liveStruct.canonical = 1;
    this.#orderWatch?.noteOrder(true);
    this.#whole.liveStruct.repeatedRows.size = 0;
  }

  [Symbol.dispose](): void {
    this.#blocks?.dispose();
  }

  /** Checks the indices, and gives the status. */
  #validate(): number {
    const struct = this.liveStruct;
    const status = native.lacuna_sparse_validate(struct.pointer);
    const isInOrder = status === StatusCode.ok && struct.canonical === 1;
    // One row that is in order says nothing of the others.
    if (!isInOrder || this.#ordered === this) this.#ordered.#orderWatch?.noteOrder(isInOrder);
    return status;
  }
}

function dtypeIn(slot: keyof Arrays<FloatDType>, dtype: FloatDType, location: Location): DType {
  if (slot === "offsets" && location === "device") return INDEX_DTYPE;
  return slot === "values" ? dtype : INDEX_DTYPES[slot];
}
