import { checkIndex } from "../native/arguments.ts";
import { CsfKindCode, CsfTensorStruct, StatusCode } from "../native/bindings.ts";
import { failure } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { NATIVE } from "../native/struct.ts";
import type { RealDType } from "../storage/dtype.ts";
import { formatShape, inspectLive } from "../storage/inspect.ts";
import { buildParts, ENTRIES, INTERNAL, LIKE, type TensorParts } from "./parts.ts";
import { buildCoo, type SparseTensor } from "./sparse_tensor.ts";
import { Tensor } from "./tensor.ts";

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
export class CsfTensor<D extends RealDType = "f64"> extends Tensor<D, CsfTensorStruct> {
  readonly #nnz: number;

  /** Use `SparseTensor.toCsf`. */
  constructor(key: typeof INTERNAL, parts: TensorParts<CsfTensorStruct, D>) {
    super(key, parts);
    this.#nnz = parts.struct.nnz;
  }

  /** The number of stored entries. */
  override get nnz(): number {
    return this.#nnz;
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

  /** A copy in coordinate form, sorted and without duplicates. */
  override toCoo(): SparseTensor<D> {
    return buildCoo(this, (out) => native.lacuna_csf_to_tensor(out, this[NATIVE]().pointer));
  }

  /** @internal */
  [Symbol.for("Deno.customInspect")](): string {
    return inspectLive(
      "CsfTensor",
      () => `${this.dtype} (${formatShape(this.shape)}), nnz ${this[NATIVE]().nnz}`,
    );
  }

  /** @internal */
  override [LIKE](entries: SparseTensor<D>): this {
    using source = entries;
    return source.toCsf() as this;
  }

  /** @internal */
  protected override transfer(): number {
    throw failure(
      "locationMismatch",
      "A CsfTensor has no device version; use toCoo() or toHicoo()",
    );
  }

  /** @internal */
  protected override validate(): number {
    return StatusCode.ok;
  }
}

export function buildCsf<D extends RealDType>(
  tensor: SparseTensor<D>,
  build: typeof native.lacuna_csf_build,
): CsfTensor<D> {
  const { pointer } = tensor[NATIVE]();
  const parts = buildParts(new CsfTensorStruct(), tensor, (out) => build(out.pointer, pointer));
  return new CsfTensor(INTERNAL, parts);
}

/** The form that Tucker, CP-APR and completion run on: all the entries in every tree. */
export function flatCsf<D extends RealDType>(tensor: Tensor<D>): CsfTensor<D> {
  using temporaries = new DisposableStack();
  return buildCsf(tensor[ENTRIES](temporaries), native.lacuna_csf_build_flat);
}
