import type { Matrix } from "../dense/matrix.ts";
import { norm } from "../dense/norm.ts";
import { checkIndex } from "../native/arguments.ts";
import { HicooTensorStruct } from "../native/bindings.ts";
import { native } from "../native/library.ts";
import { NATIVE } from "../native/struct.ts";
import { codecOf, type RealDType, type TypedArrayOf } from "../storage/dtype.ts";
import { INDEX_DTYPE } from "../storage/index_dtype.ts";
import { formatShape, inspectLive } from "../storage/inspect.ts";
import { type Memory, onHost } from "../storage/memory.ts";
import { buildParts, INTERNAL, LIKE, MAY_REPEAT, type TensorParts } from "./parts.ts";
import {
  buildFibres,
  describeFibres,
  type FibreLayout,
  fibreLayout,
  fibreMatrix,
  type SemiSparseTensor,
} from "./semi_sparse_tensor.ts";
import { blockEdges, type BlockOptions } from "./sort.ts";
import { buildCoo, type SparseTensor } from "./sparse_tensor.ts";
import type { TensorStatistics } from "./statistics.ts";
import { Tensor } from "./tensor.ts";

/** How a tensor's entries, or fibres, fall in blocks. */
export interface BlockStatistics {
  /** The number of blocks that hold an entry. */
  readonly blocks: number;
  /** The number of superblocks that hold an entry. */
  readonly superblocks: number;
  /** The mean over those blocks. */
  readonly entriesPerBlock: number;
}

/**
 * What the two HiCOO formats share. Entry p of block b has the index
 * `blockIndices[m][b] · blockSize + elementIndices[m][p]` in mode m. These arrays may be edited as
 * long as each block stays in its superblock; once one is read, every operation checks them again.
 */
export abstract class BlockedTensor<D extends RealDType> extends Tensor<D, HicooTensorStruct> {
  /** The edge of a block. */
  readonly blockSize: number;
  /** The edge of a superblock. */
  readonly superblockSize: number;
  /** The number of blocks that hold an entry. */
  readonly blockCount: number;
  /** @internal */
  protected readonly layout: FibreLayout;
  readonly #blockOffsets: Memory<"u64">;
  readonly #blockIndices: readonly Memory<typeof INDEX_DTYPE>[];
  readonly #elementIndices: readonly Memory<"u8">[];
  readonly #values: Memory<D>;

  /** Use `toHicoo` or `toSemiHicoo`. */
  constructor(key: typeof INTERNAL, parts: TensorParts<HicooTensorStruct, D>) {
    super(key, parts);
    const { struct, blocks, shape, dtype } = parts;
    this.blockSize = 2 ** struct.edges.blockBits;
    this.superblockSize = 2 ** struct.edges.superblockBits;
    this.blockCount = struct.blockOffsets.size - 1;
    this.layout = fibreLayout(shape, struct, struct.count);
    this.#values = blocks.memory(struct.values, codecOf(dtype));
    this.#blockOffsets = blocks.memory(struct.blockOffsets, codecOf("u64"));
    this.#blockIndices = Object.freeze(
      shape.map((_, mode) => blocks.memory(struct.blockIndices(mode), codecOf(INDEX_DTYPE))),
    );
    this.#elementIndices = Object.freeze(
      shape.map((_, mode) => blocks.memory(struct.elementIndices(mode), codecOf("u8"))),
    );
  }

  /** The number of stored entries. */
  override get nnz(): number {
    return this.layout.rows * this.layout.cols;
  }

  /** Superblocks ascend lexicographically, and the entries inside each follow the Z curve. */
  get ordering(): "hicoo" {
    return "hicoo";
  }

  /** Block b holds the entries from `blockOffsets[b]` up to `blockOffsets[b + 1]`. */
  get blockOffsets(): BigUint64Array {
    return this.expose(this.#blockOffsets);
  }

  /** For each mode, each block's index, counted in blocks. */
  get blockIndices(): readonly Uint32Array[] {
    return this.expose(this.#blockIndices);
  }

  /** For each mode, each entry's index inside its block. */
  get elementIndices(): readonly Uint8Array[] {
    return this.expose(this.#elementIndices);
  }

  /** The values, which may be edited. */
  get values(): TypedArrayOf<D> {
    return this.valuesIn(this.#values);
  }

  /** The first block of each superblock, and then the number of blocks. */
  superblockStarts(): number[] {
    const { struct, blocks } = this.live;
    return Array.from(blocks.view(struct.superblockOffsets, codecOf("u64")), Number);
  }

  /**
   * The superblocks in bands, by their place along `mode`. No two bands have an index of that mode
   * in common, so threads that take different bands never write to the same row.
   */
  schedule(mode: number): number[][] {
    const list = this[NATIVE]().schedules(checkIndex(mode, this.order, "mode"));
    const starts = this.superblockStarts();
    const bands = Map.groupBy(
      Array.from(this.live.blocks.view(list, codecOf("u64")), Number),
      (superblock) =>
        Math.floor(
          Number(onHost(this.#blockIndices[mode])[starts[superblock]]) * this.blockSize /
            this.superblockSize,
        ),
    );
    return [...bands.values()];
  }

  /** The Frobenius norm. */
  override norm(): number {
    return this[MAY_REPEAT] ? super.norm() : norm(this.valueMatrix);
  }

  /** Those of any tensor, and how the entries fall in blocks. */
  override statistics(): TensorStatistics & BlockStatistics {
    return {
      ...super.statistics(),
      blocks: this.blockCount,
      superblocks: this.live.struct.superblockOffsets.size - 1,
      entriesPerBlock: this.blockCount && this.layout.rows / this.blockCount,
    };
  }

  /** @internal */
  protected inspect(name: string, contents: string): string {
    return inspectLive(name, () => {
      const blocks = `${this.blockCount} blocks of edge ${this.blockSize}`;
      return `${this.dtype} (${formatShape(this.shape)}), ${contents} in ${blocks}${this.place}`;
    });
  }

  /** A row for each entry or fibre. */
  protected get valueMatrix(): Matrix<D> {
    void this.live;
    return fibreMatrix(this.dtype, this.#values, this.layout);
  }

  /** @internal */
  protected override transfer(out: Deno.PointerObject, own: Deno.PointerObject): number {
    return native.lacuna_hicoo_transfer(out, own);
  }

  /** @internal */
  protected override validate(pointer: Deno.PointerObject): number {
    return native.lacuna_hicoo_validate(pointer);
  }
}

/**
 * A tensor in hierarchical coordinates: one compact copy that serves MTTKRP in every mode.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { SparseTensor } from "lacuna";
 *
 * using T = SparseTensor.from([9, 9], { indices: [[0, 1, 8], [1, 0, 5]], values: [1, 2, 3] });
 * using H = T.toHicoo({ blockSize: 4 });
 * assertEquals([[...H.blockIndices[1]], [...H.elementIndices[1]]], [[0, 1], [1, 0, 1]]);
 * ```
 */
export class HicooTensor<D extends RealDType = "f64"> extends BlockedTensor<D> {
  /** A copy in coordinate form, sorted and without duplicates. */
  override toCoo(): SparseTensor<D> {
    return buildCoo(this, (out) => native.lacuna_hicoo_to_tensor(out, this[NATIVE]().pointer));
  }

  /** @internal */
  [Symbol.for("Deno.customInspect")](): string {
    return this.inspect("HicooTensor", `nnz ${this.nnz}`);
  }

  /** @internal */
  override [LIKE](entries: SparseTensor<D>): this {
    using source = entries;
    return source.toHicoo(this) as this;
  }
}

/**
 * A semi-sparse tensor whose sparse modes are in hierarchical coordinates. Each entry is a fibre.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { Matrix, SparseTensor, ttm } from "lacuna";
 *
 * using H = SparseTensor.fromDense([2, 2], [0, 0, 3, 4]).toHicoo();
 * assertEquals(ttm(H, Matrix.from([[1, 0], [1, 2]]), 1).fibres().toArray(), [[7, 8]]);
 * ```
 */
export class SemiHicooTensor<D extends RealDType = "f64"> extends BlockedTensor<D> {
  /** The modes that the fibres run along, ascending. They have no indices. */
  get denseModes(): readonly number[] {
    return this.layout.denseModes;
  }

  /** The number of fibres. */
  get fibreCount(): number {
    return this.layout.rows;
  }

  /** How far apart the fibres start in `values`: their cell count rounded up to 8. */
  get stride(): number {
    return this.layout.stride;
  }

  /** A view of `values` with one row for each fibre. */
  fibres(): Matrix<D> {
    return this.valueMatrix;
  }

  /** A copy in coordinate form, sorted and without duplicates. */
  override toCoo(): SparseTensor<D> {
    using fibres = this.toSemiSparse();
    return fibres.toCoo();
  }

  /** A copy with plain coordinates. The dense modes are this tensor's by default. */
  override toSemiSparse(denseModes?: Iterable<number>): SemiSparseTensor<D> {
    if (denseModes) return super.toSemiSparse(denseModes);
    const { pointer } = this[NATIVE]();
    return buildFibres(this, (out) => native.lacuna_hicoo_to_semi(out.pointer, pointer));
  }

  /** @internal */
  [Symbol.for("Deno.customInspect")](): string {
    return this.inspect("SemiHicooTensor", describeFibres(this.layout));
  }

  /** @internal */
  override [LIKE](entries: SparseTensor<D>): this {
    using source = entries;
    return source.toSemiHicoo(this.denseModes, this) as this;
  }
}

export function buildHicoo<D extends RealDType>(
  tensor: SparseTensor<D>,
  options: BlockOptions,
): HicooTensor<D> {
  return new HicooTensor(INTERNAL, compress(tensor, options, native.lacuna_hicoo_from_tensor));
}

export function buildSemiHicoo<D extends RealDType>(
  tensor: SemiSparseTensor<D>,
  options: BlockOptions,
): SemiHicooTensor<D> {
  return new SemiHicooTensor(INTERNAL, compress(tensor, options, native.lacuna_hicoo_from_semi));
}

function compress<D extends RealDType>(
  tensor: Tensor<D>,
  options: BlockOptions,
  build: typeof native.lacuna_hicoo_from_tensor,
): TensorParts<HicooTensorStruct, D> {
  const edges = blockEdges(options);
  const { pointer } = tensor[NATIVE]();
  return buildParts(
    new HicooTensorStruct(),
    tensor,
    (out) => build(out.pointer, pointer, edges.pointer),
  );
}
