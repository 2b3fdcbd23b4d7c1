import { DECOMPOSE, type SelfDecomposing } from "../decompose/cp_als.ts";
import { checkIndex, checkOptions, unexpected } from "../native/arguments.ts";
import { SparseTensorStruct } from "../native/bindings.ts";
import { check } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { NATIVE } from "../native/struct.ts";
import type { RealDType } from "../storage/dtype.ts";
import { formatShape, inspectLive } from "../storage/inspect.ts";
import { noDeviceVersion } from "../storage/memory.ts";
import { buildParts, ENTRIES, INTERNAL } from "../tensor/parts.ts";
import type { BlockOptions } from "../tensor/sort.ts";
import { checkTensor, type Tensor } from "../tensor/tensor.ts";
import { cpAlsOverRanks, type DistributedCpOptions, type DistributedCpResult } from "./cp_als.ts";
import { distribute, type TensorLayout } from "./tensor_layout.ts";
import { meet, together } from "./together.ts";
import { startMpi } from "./world.ts";

/** How to spread a tensor. */
export interface GridOptions {
  /** The number of layers in each mode, whose product is the number of ranks. The default is by the data. */
  readonly grid?: Iterable<number>;
}

/**
 * A sparse tensor over the ranks of an MPI job, each of which holds one block. `cpAls` takes it.
 * Every rank calls each method but `indicesOf` and `dispose`.
 */
export class DistributedTensor<D extends RealDType = "f64">
  implements SelfDecomposing<DistributedCpOptions<D>, DistributedCpResult<D>>, Disposable {
  /** This rank's entries, with only the slices that they touch. It may be empty. */
  readonly local: Tensor<D>;
  readonly #layout: TensorLayout;

  /** Use {@linkcode DistributedTensor.from} or `readDistributedTensor`. */
  constructor(key: typeof INTERNAL, parts: { layout: unknown; local: Tensor<D> }) {
    if (key !== INTERNAL) throw unexpected("DistributedTensor.from or a reader to make it", key);
    this.local = parts.local;
    this.#layout = parts.layout as TensorLayout;
  }

  /** The sum of the ranks' tensors, which all have the shape of the whole, and any of its entries. */
  static from<D extends RealDType>(
    part: Tensor<D>,
    options: GridOptions = {},
  ): DistributedTensor<D> {
    startMpi();
    return together("DistributedTensor.from", (keep) => {
      const { grid } = checkOptions(options);
      const { location, order, labels, modeNames } = checkTensor(part);
      if (location === "device") throw noDeviceVersion("MPI");
      const names = JSON.stringify([labels?.map((list) => list.map(String)), modeNames]);
      meet(`spreading a tensor with ${labels || modeNames ? `the labels ${names}` : "no labels"}`);
      using temporaries = new DisposableStack();
      const { pointer } = part[ENTRIES](temporaries)[NATIVE]();
      const modes = Uint32Array.from(part.shape.keys());
      const copy = buildParts(
        new SparseTensorStruct(),
        { dtype: part.dtype, labels, modeNames },
        (out) => native.lacuna_tensor_permute(out.pointer, pointer, modes, order),
      );
      keep({ [Symbol.dispose]: () => copy.blocks.dispose() });
      return new DistributedTensor(INTERNAL, distribute(copy, grid));
    });
  }

  /** The size of each mode of the whole. */
  get shape(): readonly number[] {
    return this.#layout.shape;
  }

  /** The number of modes. */
  get order(): number {
    return this.shape.length;
  }

  /** The number of entries on all ranks. */
  get nnz(): number {
    return this.#layout.struct.nnz;
  }

  /** The type of the values. */
  get dtype(): D {
    return this.local.dtype;
  }

  /** The number of layers in each mode. */
  get grid(): readonly number[] {
    return this.#layout.grid;
  }

  /** For each of a mode's indices in `local`, the index in the whole. It is a copy. */
  indicesOf(mode: number): Uint32Array {
    return this.#layout.shares[checkIndex(mode, this.order, "mode")].touched.slice();
  }

  /** The Frobenius norm of the whole. */
  norm(): number {
    return together("a tensor's norm", () => {
      const out = new Float64Array(1);
      check(native.lacuna_mpi_length(out, this.local.norm()));
      return out[0];
    });
  }

  /** A copy whose blocks are prepared for CP-ALS. */
  toCsf(): DistributedTensor<D> {
    return this.#converted(() => this.local.toCsf());
  }

  /** A copy whose blocks are in HiCOO. */
  toHicoo(options: BlockOptions = {}): DistributedTensor<D> {
    return this.#converted(() => this.local.toHicoo(options));
  }

  /** Frees this rank's entries. Any later use throws, and a second call does nothing. */
  dispose(): void {
    this.local.dispose();
  }

  /** The same as `dispose`, for `using`. */
  [Symbol.dispose](): void {
    this.dispose();
  }

  /** @internal */
  [DECOMPOSE](options: DistributedCpOptions<D>): DistributedCpResult<D> {
    return cpAlsOverRanks(this.local, this.#layout, options);
  }

  /** @internal */
  [Symbol.for("Deno.customInspect")](): string {
    return inspectLive("DistributedTensor", () => {
      this.local[NATIVE]();
      return `${this.dtype} (${formatShape(this.shape)}), nnz ${this.nnz}, ` +
        `${this.local.nnz} here, grid ${formatShape(this.grid)}`;
    });
  }

  #converted(convert: () => Tensor<D>): DistributedTensor<D> {
    return together(
      "a tensor's conversion",
      (keep) => new DistributedTensor(INTERNAL, { layout: this.#layout, local: keep(convert()) }),
    );
  }
}
