import { checkIndex } from "../native/arguments.ts";
import { CsfTensorStruct, INDEX_DTYPE } from "../native/bindings.ts";
import { native } from "../native/library.ts";
import { NATIVE } from "../native/struct.ts";
import { Blocks } from "../storage/blocks.ts";
import { codecOf, type RealDType, type TypedArrayOf } from "../storage/dtype.ts";
import { formatShape, inspectLive } from "../storage/inspect.ts";
import type { SparseTensor } from "./sparse_tensor.ts";
import { INTERNAL, Tensor, type TensorParts } from "./tensor.ts";

/** A copy of one tree of a {@linkcode CsfTensor}. */
export interface CsfTree<D extends RealDType> {
  /** The mode at each level. Entries are sorted by level 0 and the fibre levels. */
  readonly modes: number[];
  /** How many levels after the root have one index for each fibre; the rest, one for each entry. */
  readonly fibreLevels: number;
  /** The indices at each level. Level 0 lists the slices that are not empty. */
  readonly indices: Uint32Array[];
  /** Where each slice's fibres start, or its entries when there are no fibre levels. */
  readonly sliceOffsets: BigUint64Array;
  /** Where each fibre's entries start. */
  readonly fibreOffsets: BigUint64Array;
  readonly values: TypedArrayOf<D>;
}

/**
 * Compressed sparse fibres: a read-only tensor with one tree for each mode. Prepare it once to run
 * several decompositions or many MTTKRPs.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { SparseTensor } from "lacuna";
 *
 * using T = SparseTensor.from([2, 9], { indices: [[0, 1], [8, 4]], values: [3, 4] });
 * using prepared = T.toCsf();
 * assertEquals([...prepared.tree(1).indices[0]], [4, 8]);
 * ```
 */
export class CsfTensor<D extends RealDType = "f64"> extends Tensor<D> {
  readonly #struct: CsfTensorStruct;
  readonly #blocks: Blocks;

  /** Use `SparseTensor.toCsf`. */
  constructor(key: typeof INTERNAL, parts: TensorParts<CsfTensorStruct, D>) {
    super(key, parts);
    this.#struct = parts.struct;
    this.#blocks = parts.blocks;
  }

  override get nnz(): number {
    return this.#struct.nnz;
  }

  /** The tree that has `mode` at its root. It is a copy, because kernels trust the original. */
  tree(mode: number): CsfTree<D> {
    const tree = this[NATIVE]().trees(checkIndex(mode, this.order, "mode"));
    const blocks = this.#blocks;
    return {
      modes: Array.from(tree.modes.subarray(0, this.order)),
      fibreLevels: tree.fibreLevels,
      indices: this.shape.map((_, at) =>
        blocks.view(tree.indices(at), codecOf(INDEX_DTYPE)).slice()
      ),
      sliceOffsets: blocks.view(tree.sliceOffsets, codecOf("u64")).slice(),
      fibreOffsets: blocks.view(tree.fibreOffsets, codecOf("u64")).slice(),
      values: blocks.view(tree.values, codecOf(this.dtype)).slice() as TypedArrayOf<D>,
    };
  }

  [Symbol.for("Deno.customInspect")](): string {
    return inspectLive(
      "CsfTensor",
      () => `${this.dtype} (${formatShape(this.shape)}), nnz ${this[NATIVE]().nnz}`,
    );
  }

  [NATIVE](): CsfTensorStruct {
    this.#blocks.checkLive("CSF tensor");
    return this.#struct;
  }
}

export function buildCsf<D extends RealDType>(tensor: SparseTensor<D>): CsfTensor<D> {
  const { shape, dtype, labels, modeNames } = tensor;
  const source = tensor[NATIVE]();
  const struct = new CsfTensorStruct();
  const blocks = struct.holds = new Blocks();
  blocks.run(() => native.lacuna_csf_build(struct.pointer, source.pointer));
  return new CsfTensor(INTERNAL, {
    struct,
    blocks,
    shape,
    dtype,
    labelling: { labels, modeNames },
  });
}
