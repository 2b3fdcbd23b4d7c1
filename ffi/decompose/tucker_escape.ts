// Ways out of the points where HOOI stands still without being at an optimum.
import { building } from "../dense/building.ts";
import { expr } from "../dense/expression/expr.ts";
import { Matrix } from "../dense/matrix.ts";
import { Random } from "../dense/random.ts";
import type { RealDType } from "../storage/dtype.ts";
import { OWN_INDICES } from "../tensor/parts.ts";
import type { SparseTensor } from "../tensor/sparse_tensor.ts";
import { orthonormalised } from "./subspace.ts";

/** How far a nudge moves each column, which has length 1. */
const NUDGE = 0.3;

/** Orthonormal random columns. */
export function randomBasis<D extends RealDType>(
  [rows, cols]: readonly number[],
  dtype: D,
  random: Random,
): Matrix<D> {
  using draws = Matrix.zeros(rows, cols, { dtype });
  return orthonormalised(random.normal(draws));
}

/** Factors whose first columns pick the tensor's largest entry, so that their core is not zero. */
export function factorsAtLargestEntry<D extends RealDType>(
  tensor: SparseTensor<D>,
  ranks: readonly number[],
  seed: number,
): Matrix<D>[] {
  const { values, dtype, shape } = tensor;
  let largest = 0;
  for (let at = 1; at < values.length; at++) {
    if (Math.abs(values[at]) > Math.abs(values[largest])) largest = at;
  }
  const random = new Random(seed);
  return building((keep) =>
    tensor[OWN_INDICES]().map((indices, mode) => {
      using columns = Matrix.zeros(shape[mode], ranks[mode], { dtype });
      random.normal(columns).column(0).fill(0);
      columns.set(Number(indices[largest]), 0, 1);
      return keep(orthonormalised(columns));
    })
  );
}

/** Factors a little way from the given ones, in a random direction. */
export function nudged<D extends RealDType>(
  factors: readonly Matrix<D>[],
  seed: number,
): Matrix<D>[] {
  const random = new Random(seed, { stream: factors.length });
  return building((keep) =>
    factors.map((factor) => {
      using moved = randomBasis(factor.shape, factor.dtype, random);
      return keep(orthonormalised(moved.assign(expr`${factor} + ${NUDGE} * ${moved}`)));
    })
  );
}
