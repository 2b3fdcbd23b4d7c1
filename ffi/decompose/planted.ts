import { axpy } from "../dense/blas.ts";
import { Matrix } from "../dense/matrix.ts";
import { Random } from "../dense/random.ts";
import { Vector } from "../dense/vector.ts";
import {
  checkChoice,
  checkInteger,
  checkList,
  checkNonNegative,
  checkOptions,
} from "../native/arguments.ts";
import { AlignedArray } from "../storage/aligned_array.ts";
import type { RealDType } from "../storage/dtype.ts";
import { contract } from "../tensor/contract.ts";
import { type GenerateOptions, uniformTensor } from "../tensor/generate.ts";
import { OWN_INDICES } from "../tensor/parts.ts";
import type { SparseTensor } from "../tensor/sparse_tensor.ts";
import { KruskalTensor } from "./kruskal_tensor.ts";

/** The options of {@linkcode plantedTensor}. */
export interface PlantedOptions<D extends RealDType> extends GenerateOptions<D> {
  /** The number of components. */
  readonly rank: number;
  /**
   * With `"zero"`, the default, the factors are sparse and the tensor is the whole model, with about
   * `nnz` entries. With `"unknown"`, they are dense and it holds `nnz` of the cells, for completion.
   */
  readonly absent?: "zero" | "unknown";
  /** The deviation of normal noise on each entry, relative to their root mean square. The default is 0. */
  readonly noise?: number;
}

/** A random tensor, and the model that it was made from. */
export interface Planted<D extends RealDType> {
  /** The new tensor. */
  readonly tensor: SparseTensor<D>;
  /** The model that the entries come from. */
  readonly model: KruskalTensor<D>;
}

/**
 * A tensor of known low rank, to test a decomposition on. The model has no negative number, and its
 * weights are 1.
 *
 * ```ts
 * import { assert } from "@std/assert";
 * import { cpAls, factorMatchScore, plantedTensor } from "lacuna";
 *
 * const { tensor, model } = plantedTensor([50, 60, 70], { rank: 3, nnz: 3000, noise: 0.01 });
 * assert(factorMatchScore(model, cpAls(tensor, { rank: 3, starts: 4 }).model).score > 0.99);
 * ```
 */
export function plantedTensor<D extends RealDType = "f64">(
  shape: Iterable<number>,
  options: PlantedOptions<D>,
): Planted<D> {
  const { rank, nnz, seed = 1, absent = "zero", noise = 0, dtype } = checkOptions(options);
  checkInteger(rank, 1, "the rank");
  checkInteger(nnz, 1, "the number of nonzeros");
  checkNonNegative(noise, "the noise");
  checkChoice(absent, ["zero", "unknown"], "absent");
  const sizes = checkList(shape, "mode sizes");
  uniformTensor(sizes, { nnz: 1, seed, dtype }).dispose(); // It checks the rest.
  const random = new Random(seed);
  const factors = sizes.map((size) => Matrix.zeros(size, rank, { dtype }));
  const model = new KruskalTensor(new AlignedArray(rank, { fill: 1 }), factors);
  const tensor = absent === "zero"
    ? plantSparse(factors, nnz / rank, random)
    : plantDense(model, uniformTensor(sizes, { nnz, seed, dtype }), random);
  if (noise > 0) {
    using errors = random.normal(Vector.zeros(tensor.nnz, { dtype: tensor.dtype }));
    const values = Vector.map(tensor.values) as unknown as Vector<D>;
    axpy(noise * tensor.norm() / Math.sqrt(tensor.nnz), errors, values);
  }
  return { tensor, model };
}

function plantDense<D extends RealDType>(
  model: KruskalTensor<D>,
  cells: SparseTensor<D>,
  random: Random,
): SparseTensor<D> {
  for (const factor of model.factors) random.exponential(factor);
  cells.values.set(model.valuesAt(cells[OWN_INDICES]()));
  return cells;
}

/** Fills the factors. Each column is a sparse vector, and a component is their outer product. */
function plantSparse<D extends RealDType>(
  factors: readonly Matrix<D>[],
  cells: number,
  random: Random,
): SparseTensor<D> {
  const supports = supportSizes(factors.map(({ rows }) => rows), cells);
  const component = (r: number): SparseTensor<D> =>
    factors.map((factor, mode) => {
      const { rows, dtype } = factor;
      const seed = random.nextInteger(2 ** 48);
      const column = uniformTensor([rows], { nnz: supports[mode], seed, dtype });
      const [indices] = column[OWN_INDICES]();
      indices.forEach((index, at) => factor.set(Number(index), r, column.values[at]));
      return column;
    }).reduce(consuming((a, b) => contract(a, b, { modes: [[], []] }) as SparseTensor<D>));
  const total = (first: number, end: number): SparseTensor<D> => {
    if (end - first === 1) return component(first);
    const middle = Math.floor((first + end) / 2);
    return consuming<D>((a, b) => a.add(b))(total(first, middle), total(middle, end));
  };
  return total(0, factors[0].cols);
}

type Join<D extends RealDType> = (a: SparseTensor<D>, b: SparseTensor<D>) => SparseTensor<D>;

function consuming<D extends RealDType>(join: Join<D>): Join<D> {
  return (a, b) => {
    using left = a;
    using right = b;
    return join(left, right);
  };
}

/** Near-equal sizes whose product is about `cells`. Short modes come first, as they may fill up. */
function supportSizes(shape: readonly number[], cells: number): number[] {
  const sizes = [...shape];
  [...shape.keys()].sort((a, b) => shape[a] - shape[b]).forEach((mode, done) => {
    sizes[mode] = Math.min(
      shape[mode],
      Math.max(1, Math.round(cells ** (1 / (shape.length - done)))),
    );
    cells /= sizes[mode];
  });
  return sizes;
}
