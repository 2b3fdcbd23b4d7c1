import { Matrix } from "../dense/matrix.ts";
import { norm } from "../dense/norm.ts";
import { SemiSparseTensorStruct } from "../native/bindings.ts";
import { failure } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { NATIVE } from "../native/struct.ts";
import { codecOf, type RealDType, type TypedArrayOf } from "../storage/dtype.ts";
import { CONTIGUOUS } from "../storage/elements.ts";
import { INDEX_DTYPE } from "../storage/index_dtype.ts";
import { formatShape, inspectLive } from "../storage/inspect.ts";
import type { Memory } from "../storage/memory.ts";
import { buildSemiHicoo, type SemiHicooTensor } from "./hicoo_tensor.ts";
import { buildParts, INTERNAL, LIKE, MAY_REPEAT, type Origin, type TensorParts } from "./parts.ts";
import { cellCount, checkModes, modeSet, modesIn } from "./shape.ts";
import type { BlockOptions } from "./sort.ts";
import { buildCoo, type SparseTensor } from "./sparse_tensor.ts";
import { Tensor } from "./tensor.ts";

/**
 * A semi-sparse (sCOO) tensor: coordinates in its sparse modes, and at each of them a dense fibre
 * along the others. `ttm` gives one. Its zero cells count as absent entries.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { SparseTensor } from "lacuna";
 *
 * using S = SparseTensor.fromDense([3, 2], [0, 0, 0, 7, 0, 0]).toSemiSparse([1]);
 * assertEquals([[...S.indices[0]], S.fibres().toArray()], [[1], [[0, 7]]]);
 * ```
 */
export class SemiSparseTensor<D extends RealDType = "f64">
  extends Tensor<D, SemiSparseTensorStruct> {
  readonly #indices: readonly Memory<typeof INDEX_DTYPE>[];
  readonly #values: Memory<D>;
  readonly #layout: FibreLayout;

  /** Use `toSemiSparse` or `ttm`. */
  constructor(key: typeof INTERNAL, parts: TensorParts<SemiSparseTensorStruct, D>) {
    super(key, parts);
    const { struct, blocks, shape, dtype } = parts;
    this.#layout = fibreLayout(shape, struct, struct.fibres);
    this.#values = blocks.memory(struct.values, codecOf(dtype));
    this.#indices = Object.freeze(
      shape.map((_, mode) => blocks.memory(struct.indices(mode), codecOf(INDEX_DTYPE))),
    );
  }

  /** The number of cells in all fibres. */
  override get nnz(): number {
    return this.#layout.rows * this.#layout.cols;
  }

  /** The modes that the fibres run along, ascending. */
  get denseModes(): readonly number[] {
    return this.#layout.denseModes;
  }

  /** The number of fibres. A new tensor has them in lexicographic order. */
  get fibreCount(): number {
    return this.#layout.rows;
  }

  /** How far apart the fibres start in `values`: their cell count rounded up to 8. */
  get stride(): number {
    return this.#layout.stride;
  }

  /** Each fibre's index in each sparse mode, which may be edited. A dense mode's list is empty. */
  get indices(): readonly Uint32Array[] {
    return this.expose(this.#indices);
  }

  /** The cells, which may be edited. In a fibre, the last dense mode varies fastest. */
  get values(): TypedArrayOf<D> {
    return this.valuesIn(this.#values);
  }

  /** A view of `values` with one row for each fibre. */
  fibres(): Matrix<D> {
    void this.live;
    return fibreMatrix(this.dtype, this.#values, this.#layout);
  }

  /** The Frobenius norm. */
  override norm(): number {
    return this[MAY_REPEAT] ? super.norm() : norm(this.fibres());
  }

  /** A copy in coordinate form, sorted and without duplicates. */
  override toCoo(): SparseTensor<D> {
    return buildCoo(this, (out) => native.lacuna_semi_to_tensor(out, this[NATIVE]().pointer));
  }

  /** A copy with the sparse modes in blocks. The dense modes are this tensor's by default. */
  override toSemiHicoo(
    denseModes?: Iterable<number>,
    options: BlockOptions = {},
  ): SemiHicooTensor<D> {
    return denseModes ? super.toSemiHicoo(denseModes, options) : buildSemiHicoo(this, options);
  }

  /** @internal */
  [Symbol.for("Deno.customInspect")](): string {
    return inspectLive("SemiSparseTensor", () => {
      return `${this.dtype} (${formatShape(this.shape)}), ${
        describeFibres(this.#layout)
      }${this.place}`;
    });
  }

  /** @internal */
  override [LIKE](entries: SparseTensor<D>): this {
    using source = entries;
    return source.toSemiSparse(this.denseModes) as this;
  }

  /** @internal */
  protected override transfer(out: Deno.PointerObject, own: Deno.PointerObject): number {
    return native.lacuna_semi_transfer(out, own);
  }

  /** @internal */
  protected override validate(pointer: Deno.PointerObject): number {
    return native.lacuna_semi_validate(pointer);
  }
}

export interface FibreLayout {
  readonly denseModes: readonly number[];
  readonly rows: number;
  readonly cols: number;
  readonly stride: number;
}

export function fibreLayout(
  shape: readonly number[],
  struct: { readonly denseModes: number; readonly stride: number },
  rows: number,
): FibreLayout {
  const denseModes = Object.freeze(modesIn(struct.denseModes, shape.length));
  const cols = cellCount(denseModes.map((mode) => shape[mode]));
  return { denseModes, rows, cols, stride: struct.stride };
}

export function fibreMatrix<D extends RealDType>(
  dtype: D,
  values: Memory<D>,
  { rows, cols, stride }: FibreLayout,
): Matrix<D> {
  return Matrix.map({ dtype, [CONTIGUOUS]: () => values }, {
    rows,
    cols,
    stride,
  }) as unknown as Matrix<D>;
}

export function describeFibres({ rows, cols, denseModes }: FibreLayout): string {
  return `${rows} fibres of ${cols} along modes [${denseModes.join(", ")}]`;
}

/** The tensor with which a native function overwrites the struct that it is given. */
export function buildFibres<D extends RealDType>(
  origin: Origin<D>,
  call: (out: SemiSparseTensorStruct) => number,
): SemiSparseTensor<D> {
  return new SemiSparseTensor(INTERNAL, buildParts(new SemiSparseTensorStruct(), origin, call));
}

export function buildSemiSparse<D extends RealDType>(
  tensor: SparseTensor<D>,
  denseModes: Iterable<number>,
): SemiSparseTensor<D> {
  const set = modeSet(checkModes(denseModes, tensor.order, "dense modes"));
  if (set === 0) throw failure("badValue", "Expected at least one dense mode, found none");
  const { pointer } = tensor[NATIVE]();
  return buildFibres(tensor, (out) => native.lacuna_semi_from_tensor(out.pointer, pointer, set));
}
