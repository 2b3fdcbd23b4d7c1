import { building } from "../dense/building.ts";
import { checkMatrix, type Matrix } from "../dense/matrix.ts";
import { failure } from "../native/errors.ts";
import { AlignedArray } from "../storage/aligned_array.ts";
import type { RealDType } from "../storage/dtype.ts";
import type { ElementSource } from "../storage/elements.ts";
import { INDEX_DTYPE } from "../storage/index_dtype.ts";
import { labellingFrom, modesOf, pickedMode } from "../tensor/labels.ts";
import { gatherRows } from "../tensor/rows.ts";
import { checkPerMode } from "../tensor/shape.ts";
import { KruskalTensor } from "./kruskal_tensor.ts";
import { Model } from "./model.ts";
import { TuckerTensor } from "./tucker_tensor.ts";

/** One factor of a reordered tensor, with its rows back at the old indices of its mode. */
export function restoreOrder<D extends RealDType>(factor: Matrix<D>, map: ElementSource): Matrix<D>;
/**
 * A model of a reordered tensor, as one of the original. `maps` are those that `reorder` gave.
 *
 * ```ts
 * import { assertAlmostEquals } from "@std/assert";
 * import { cpAls, reorder, restoreOrder, SparseTensor } from "lacuna";
 *
 * const { tensor, maps } = reorder(SparseTensor.fromDense([2, 2], [0, 0, 0, 7]));
 * assertAlmostEquals(restoreOrder(cpAls(tensor, { rank: 1 }).model, maps).get([1, 1]), 7);
 * ```
 */
export function restoreOrder<M extends KruskalTensor<RealDType> | TuckerTensor<RealDType>>(
  model: M,
  maps: Iterable<ElementSource>,
): M;
export function restoreOrder(
  given: Matrix<RealDType> | KruskalTensor<RealDType> | TuckerTensor<RealDType>,
  maps: ElementSource | Iterable<ElementSource>,
): Matrix<RealDType> | Model<RealDType> {
  using copies = new DisposableStack();
  const listFor = (map: ElementSource, { rows }: Matrix<RealDType>): Uint32Array => {
    const list = copies.use(AlignedArray.from(map, { dtype: INDEX_DTYPE })).data;
    if (list.length === rows) return list;
    throw failure("shapeMismatch", `Expected a map of ${rows} indices, found ${list.length}`);
  };
  if (!(given instanceof Model)) {
    return gatherRows(checkMatrix(given, "a factor"), listFor(maps as ElementSource, given));
  }
  const lists = checkPerMode(maps as Iterable<ElementSource>, given.order, "maps")
    .map((map, mode) => listFor(map, given.factors[mode]));
  return building((keep) => {
    const factors = given.factors.map((factor, mode) => keep(gatherRows(factor, lists[mode])));
    const labelling = labellingFrom(
      modesOf(given).map((own, mode) =>
        pickedMode(own, lists[mode].length, (old) => Number(lists[mode][old]))
      ),
    );
    return given instanceof KruskalTensor
      ? new KruskalTensor(given.weights, factors, labelling)
      : new TuckerTensor(given.core, factors, labelling);
  });
}
