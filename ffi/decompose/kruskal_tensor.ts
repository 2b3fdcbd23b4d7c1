import { building } from "../dense/building.ts";
import type { Matrix } from "../dense/matrix.ts";
import { KruskalTensorStruct } from "../native/bindings.ts";
import { check, failure } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { NATIVE } from "../native/struct.ts";
import { AlignedArray } from "../storage/aligned_array.ts";
import type { Location, RealDType, TypedArrayOf } from "../storage/dtype.ts";
import type { ElementSource } from "../storage/elements.ts";
import { formatList, formatShape, inspectLive } from "../storage/inspect.ts";
import { onLabelsOf } from "../tensor/align.ts";
import type { Labelling } from "../tensor/labels.ts";
import { cellCount } from "../tensor/shape.ts";
import { checkTensor, type Tensor } from "../tensor/tensor.ts";
import { checkFactors, Model } from "./model.ts";
import { factorsInJson, jsonOfKruskal, type KruskalJson } from "./json.ts";

/**
 * A CP model: `M[i, j, …] = Σᵣ weights[r] · factors[0][i, r] · factors[1][j, r] ⋯`
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { KruskalTensor, Matrix } from "lacuna";
 *
 * using model = KruskalTensor.from([2], [Matrix.from([[3], [4]]), Matrix.from([[1]])]);
 * assertEquals(model.get([1, 0]), 8);
 * assertEquals(model.norm(), 10);
 * ```
 */
export class KruskalTensor<D extends RealDType = "f64"> extends Model<D> {
  readonly #weights: AlignedArray<D>;

  /** Copies the weights and takes over the factors, which are disposed with the model; maps are copied. */
  constructor(weights: ElementSource, factors: Iterable<Matrix<D>>, labelling: Labelling = {}) {
    super(factors, labelling);
    this.#weights = AlignedArray.from(weights, { dtype: this.dtype, location: "host" });
    this.factors.forEach((factor, mode) => {
      if (factor.cols === this.rank) return;
      throw failure(
        "shapeMismatch",
        `Expected ${this.rank} columns in factor ${mode}, one for each weight, found ${factor.cols}`,
      );
    });
  }

  /** A model made of copies of `weights` and `factors`. */
  static from<D extends RealDType>(
    weights: ElementSource,
    factors: Iterable<Matrix<D>>,
    labelling: Labelling = {},
  ): KruskalTensor<D> {
    const copies = checkFactors(factorsInJson(factors, labelling)).map((one) => one.clone());
    return new KruskalTensor(weights, copies, labelling);
  }

  /** The weight of each component, which may be edited. */
  get weights(): TypedArrayOf<D> {
    return this.#weights.data;
  }

  /** The number of components. */
  get rank(): number {
    return this.#weights.size;
  }

  /** The Frobenius norm. */
  override norm(): number {
    const out = new Float64Array(1);
    check(native.lacuna_kruskal_norm(out, this[NATIVE]().pointer));
    return out[0];
  }

  /**
   * The root mean square of a tensor minus the model, over the tensor's stored entries alone. If both
   * have labels, an entry is found by its labels, which the model must have.
   */
  rmse(tensor: Tensor<D>): number {
    using temporaries = new DisposableStack();
    const names = ["the tensor", "the model"] as const;
    const entries = onLabelsOf(checkTensor(tensor), { target: this, names }, temporaries);
    const out = new Float64Array(1);
    check(native.lacuna_kruskal_rmse(out, this[NATIVE]().pointer, entries[NATIVE]().pointer));
    return out[0];
  }

  /** Every cell, with the last mode varying fastest. */
  override toDense(): TypedArrayOf<D> {
    const out = new AlignedArray(cellCount(this.shape), { dtype: this.dtype });
    check(native.lacuna_kruskal_to_dense(out[NATIVE]().pointer, this[NATIVE]().pointer));
    return out.data;
  }

  /** A copy with memory of its own. */
  clone(): KruskalTensor<D> {
    return KruskalTensor.from(this.#weights, this.factors, this);
  }

  /** A copy with its factors in `location`. The weights are always on the host. */
  to(location: Location): KruskalTensor<D> {
    return building((keep) =>
      new KruskalTensor(
        this.#weights,
        this.factors.map((factor) => keep(factor.to(location))),
        this,
      )
    );
  }

  /** What `JSON.stringify` writes. */
  toJSON(): KruskalJson {
    return jsonOfKruskal(this);
  }

  /** Frees the memory. Any later use throws, and a second call does nothing. */
  override dispose(): void {
    super.dispose();
    this.#weights.dispose();
  }

  /** @internal */
  [Symbol.for("Deno.customInspect")](): string {
    return inspectLive("KruskalTensor", () => {
      const weights = formatList(this.weights.length, (at) => this.weights[at]);
      return `${this.dtype} (${formatShape(this.shape)}), rank ${this.rank}, weights ${weights}`;
    });
  }

  /** @internal */
  [NATIVE](): KruskalTensorStruct {
    const struct = new KruskalTensorStruct();
    struct.order = this.factors.length;
    struct.weights.copyFrom(this.#weights[NATIVE]());
    this.factors.forEach((factor, mode) => struct.factors(mode).copyFrom(factor[NATIVE]()));
    struct.holds = this;
    return struct;
  }

  /** @internal */
  protected override evaluate(out: Deno.PointerObject, indices: Deno.PointerObject): number {
    return native.lacuna_kruskal_values(out, this[NATIVE]().pointer, indices);
  }
}
