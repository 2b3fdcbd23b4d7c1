import { checkIndex } from "../native/arguments.ts";
import { CsfKindCode, CsfTensorStruct } from "../native/bindings.ts";
import { native } from "../native/library.ts";
import { NATIVE } from "../native/struct.ts";
import { Blocks } from "../storage/blocks.ts";
import type { RealDType } from "../storage/dtype.ts";
import { formatShape, inspectLive } from "../storage/inspect.ts";
import type { SparseTensor } from "./sparse_tensor.ts";
import { INTERNAL, Tensor, type TensorParts } from "./tensor.ts";

/**
 * Compressed sparse fibres: a tensor with one tree for each mode. Prepare it once to run several
 * decompositions or many MTTKRPs. Its arrays are not exposed, because kernels trust them.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { SparseTensor } from "lacuna";
 *
 * using T = SparseTensor.from([2, 9], { indices: [[0, 1], [8, 4]], values: [3, 4] });
 * using prepared = T.toCsf();
 * assertEquals(prepared.sortOrderOf(1), [1, 0]);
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

  /** The mode along which entries are stored once, as fibres; null when fibres are too short. */
  get fibreMode(): number | null {
    const { levels, modes } = this[NATIVE]().fibres;
    return levels === 0 ? null : modes[1];
  }

  /** The modes by which the tree for `mode` is sorted, most significant first. */
  sortOrderOf(mode: number): number[] {
    const { kind, modes } = this[NATIVE]().trees(checkIndex(mode, this.order, "mode"));
    const order = Array.from(modes.subarray(0, this.order));
    return kind === CsfKindCode.scatter ? [...order.slice(1), mode] : order;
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
