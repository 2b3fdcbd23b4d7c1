import { gemm } from "../dense/blas.ts";
import { Matrix } from "../dense/matrix.ts";
import { norm } from "../dense/norm.ts";
import { Vector } from "../dense/vector.ts";
import { qr } from "../dense/factor/qr.ts";
import { unexpected } from "../native/arguments.ts";
import { TuckerTensorStruct } from "../native/bindings.ts";
import { failure } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { NATIVE } from "../native/struct.ts";
import { AlignedArray } from "../storage/aligned_array.ts";
import type { RealDType, TypedArrayOf } from "../storage/dtype.ts";
import { formatShape, inspectLive } from "../storage/inspect.ts";
import { DenseTensor } from "../tensor/dense_tensor.ts";
import type { Labelling } from "../tensor/labels.ts";
import { cellCount } from "../tensor/shape.ts";
import { checkFactors, Model } from "./model.ts";
import { coreInJson, factorsInJson, jsonOfTucker, type TuckerJson } from "./json.ts";

/**
 * A Tucker model: `M[i, j, …] = Σ core[r, s, …] · factors[0][i, r] · factors[1][j, s] ⋯`
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { DenseTensor, Matrix, TuckerTensor } from "lacuna";
 *
 * const core = new DenseTensor([1, 2], [2, 3]);
 * using model = TuckerTensor.from(core, [Matrix.from([[1], [2]]), Matrix.from([[1, 1]])]);
 * assertEquals([...model.toDense()], [5, 10]);
 * ```
 */
export class TuckerTensor<D extends RealDType = "f64"> extends Model<D> {
  readonly #core: DenseTensor<D>;

  /** Copies the core and takes over the factors, which are disposed with the model; maps are copied. */
  constructor(core: DenseTensor<D>, factors: Iterable<Matrix<D>>, labelling: Labelling = {}) {
    super(factors, labelling);
    if (!(core instanceof DenseTensor)) throw unexpected("the core to be a DenseTensor", core);
    if (core.dtype !== this.dtype) {
      throw failure(
        "dtypeMismatch",
        `The factors have dtype ${this.dtype}, but the core has ${core.dtype}`,
      );
    }
    this.#core = new DenseTensor(core.shape, core.values, core);
    this.#checkRanks();
  }

  /** A model made of copies of `core` and `factors`. */
  static from<D extends RealDType>(
    core: DenseTensor<D>,
    factors: Iterable<Matrix<D>>,
    labelling: Labelling = {},
  ): TuckerTensor<D> {
    const copies = checkFactors(factorsInJson(factors, labelling)).map((one) => one.clone());
    return new TuckerTensor(coreInJson(core), copies, labelling);
  }

  /** How the factors' columns interact. */
  get core(): DenseTensor<D> {
    return this.#core;
  }

  /** The number of columns in each factor, which is the core's shape. */
  get ranks(): readonly number[] {
    return this.#core.shape;
  }

  /** A factor is Q · R, and the orthonormal Q leaves the norm as it is. */
  override norm(): number {
    using temporaries = new DisposableStack();
    const squares = this.factors.map((one) => temporaries.use(temporaries.use(qr(one)).r()));
    return norm(Vector.map(this.#expand(squares)));
  }

  /** Every cell, with the last mode varying fastest. */
  override toDense(): TypedArrayOf<D> {
    cellCount(this.shape);
    return this.#expand(this.factors);
  }

  /** A copy with memory of its own. */
  clone(): TuckerTensor<D> {
    return TuckerTensor.from(this.#core, this.factors, this);
  }

  /** What `JSON.stringify` writes. */
  toJSON(): TuckerJson {
    return jsonOfTucker(this);
  }

  /** Frees the memory. Any later use throws, and a second call does nothing. */
  override dispose(): void {
    super.dispose();
    this.#core.dispose();
  }

  /** @internal */
  [Symbol.for("Deno.customInspect")](): string {
    return inspectLive("TuckerTensor", () => {
      void this.#core.values;
      return `${this.dtype} (${formatShape(this.shape)}), core ${formatShape(this.ranks)}`;
    });
  }

  /** @internal */
  protected override evaluate(out: Deno.PointerObject, indices: Deno.PointerObject): number {
    const struct = tuckerStruct(this.#core, this.factors);
    return native.lacuna_tucker_values(out, struct.pointer, indices);
  }

  #checkRanks(): void {
    const columns = formatShape(this.factors.map((factor) => factor.cols));
    if (columns === formatShape(this.ranks)) return;
    throw failure(
      "shapeMismatch",
      `Expected a core of ${columns}, as the factors have columns, found ${
        formatShape(this.ranks)
      }`,
    );
  }

  /** Each product takes the first mode away and puts the factor's rows last. */
  #expand(factors: readonly Matrix<D>[]): TypedArrayOf<D> {
    this.#checkRanks();
    const { dtype } = this;
    const sizes = [...this.ranks];
    let cells = AlignedArray.from(this.#core.values, { dtype });
    for (const factor of factors) {
      using before = cells;
      const [rank, rest] = [sizes.shift()!, cellCount(sizes)];
      sizes.push(factor.rows);
      cells = new AlignedArray(cellCount(sizes), { dtype });
      const left = asMatrix(before.data, rank, rest).transpose();
      gemm(left, factor.transpose(), asMatrix(cells.data, rest, factor.rows));
    }
    return cells.data;
  }
}

export function tuckerStruct<D extends RealDType>(
  core: DenseTensor<D>,
  factors: readonly Matrix<D>[],
): TuckerTensorStruct {
  const struct = Object.assign(new TuckerTensorStruct(), { order: factors.length });
  struct.core.copyFrom(core[NATIVE]());
  factors.forEach((factor, mode) => struct.factors(mode).copyFrom(factor[NATIVE]()));
  return struct;
}

export function asMatrix<D extends RealDType>(
  cells: TypedArrayOf<D>,
  rows: number,
  cols: number,
): Matrix<D> {
  return Matrix.map(cells, { rows, cols }) as unknown as Matrix<D>;
}
