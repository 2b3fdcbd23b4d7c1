// Measures that help to choose a rank.
import { expr } from "../dense/expression/expr.ts";
import { matmul } from "../dense/matmul.ts";
import { Matrix } from "../dense/matrix.ts";
import { norm } from "../dense/norm.ts";
import { Vector } from "../dense/vector.ts";
import { checkOptions, unexpected } from "../native/arguments.ts";
import { failure } from "../native/errors.ts";
import { pseudoInverse } from "../solve/least_squares.ts";
import type { RealDType } from "../storage/dtype.ts";
import { flatCsf } from "../tensor/csf_tensor.ts";
import { checkTensor, type Tensor } from "../tensor/tensor.ts";
import { bestAssignment } from "./assignment.ts";
import { KruskalTensor } from "./kruskal_tensor.ts";
import { checkModelMatches, factorsAt, type Purpose, type Shaped } from "./model_matching.ts";
import { projectCore } from "./projection.ts";

/** How two CP models agree. */
export interface FactorMatch {
  /** The mean score of the matched pairs: 1 for the same model, and near 0 for unrelated ones. */
  readonly score: number;
  /** For each component of the first model, its match in the second; −1 when there is none left. */
  readonly matches: readonly number[];
}

/**
 * The factor match score. A pair of components scores the product of its columns' |cosines|, times
 * the smaller weight over the larger unless `weights` is false. The pairing is the best there is.
 * A score near 1 between different starts is a sign that the rank is not too high. Models with
 * labels must have the same ones, in any order.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { factorMatchScore, KruskalTensor, Matrix } from "lacuna";
 *
 * const a = KruskalTensor.from([2, 1], [Matrix.from([[1, 0], [0, 1]])]);
 * const b = KruskalTensor.from([1, 2], [Matrix.from([[0, 1], [1, 0]])]);
 * assertEquals(factorMatchScore(a, b), { score: 1, matches: [1, 0] });
 * ```
 */
export function factorMatchScore(
  a: KruskalTensor<RealDType>,
  b: KruskalTensor<RealDType>,
  options: { readonly weights?: boolean } = {},
): FactorMatch {
  const { weights = true } = checkOptions(options);
  using temporaries = new DisposableStack();
  const matched = modelFor(checkModel(a), b, {
    name: "the second model",
    isMutual: true,
    temporaries,
  });
  const [left, right] = [a, matched].map((model) => normalised(model, "f64", temporaries));
  const pairs = temporaries.use(new Matrix(a.rank, b.rank, { fill: 1 }));
  left.factors.forEach((factor, mode) => {
    using cosines = matmul(factor.transpose(), right.factors[mode]);
    pairs.assign(expr`${pairs} * abs(${cosines})`);
  });
  const scores = pairs.toArray().map((row, r) =>
    row.map((score, s) => {
      const [x, y] = [left.weights[r], right.weights[s]].map(Math.abs);
      return weights && x !== y ? score * Math.min(x, y) / Math.max(x, y) : score;
    })
  );
  const matches = bestAssignment(scores, b.rank);
  const total = matches.reduce((sum, match, r) => sum + (scores[r][match] ?? 0), 0);
  return { score: total / Math.min(a.rank, b.rank), matches };
}

/**
 * The core consistency (CORCONDIA; Bro and Kiers, 2003), in percent. With the weights spread evenly
 * over the factors, G is the Tucker core that fits best, and the result is `100 · (1 − ‖G − I‖² / rank)`.
 * It is near 100 while the rank suits the data, and falls, often below 0, once it is too high.
 * G has `rank ** order` cells.
 *
 * ```ts
 * import { assertAlmostEquals } from "@std/assert";
 * import { coreConsistency, plantedTensor } from "lacuna";
 *
 * const { tensor, model } = plantedTensor([20, 20, 20], { rank: 3, nnz: 500 });
 * assertAlmostEquals(coreConsistency(tensor, model), 100);
 * ```
 */
export function coreConsistency<D extends RealDType>(
  tensor: Tensor<D>,
  model: KruskalTensor<D>,
): number {
  const { shape, order, dtype } = checkTensor(tensor);
  using temporaries = new DisposableStack();
  const matched = modelFor(tensor, model, { name: "the model", temporaries });
  const { weights, factors } = normalised(matched, dtype, temporaries);
  const { rank } = model;
  const inverses = factors.map((factor, mode) => {
    const shares = weights.map((weight) =>
      weight && (mode === 0 ? Math.sign(weight) : 1) * Math.abs(weight) ** (-1 / order)
    );
    using scales = Vector.from(shares, { dtype, orientation: "row" });
    using inverse = pseudoInverse(factor);
    return temporaries.use(Matrix.from(expr`${inverse}' * ${scales}`, { dtype }));
  });
  using core = projectCore(temporaries.use(flatCsf(tensor)), inverses);
  const diagonalStep = shape.reduce((step) => step * rank + 1, 0);
  for (let r = 0; r < rank; r++) core.values[r * diagonalStep] -= 1;
  return 100 * (1 - core.norm() ** 2 / rank);
}

function checkModel<D extends RealDType>(model: KruskalTensor<D>): KruskalTensor<D> {
  if (!(model instanceof KruskalTensor)) throw unexpected("a KruskalTensor", model);
  if (model.rank > 0 && Number.isFinite(model.norm())) return model;
  throw failure("badValue", "Expected a model with at least one component, and no NaN or infinity");
}

type Components = Pick<KruskalTensor<RealDType>, "weights" | "factors">;

/** The model, with its rows in the order of the target's labels. */
function modelFor(
  target: Shaped,
  model: KruskalTensor<RealDType>,
  purpose: Purpose & { readonly temporaries: DisposableStack },
): Components {
  const rows = checkModelMatches(checkModel(model), target, purpose);
  const factors = factorsAt(model.factors, rows, purpose.temporaries) as Matrix<RealDType>[];
  return { weights: model.weights, factors };
}

/** Copies with columns of norm 1 or 0, whose lengths have gone into the weights. */
function normalised<D extends RealDType>(
  model: Components,
  dtype: D,
  temporaries: DisposableStack,
): { weights: number[]; factors: Matrix<D>[] } {
  const weights = Array.from(model.weights);
  const factors = model.factors.map((given) => {
    const factor = temporaries.use(Matrix.from(given, { dtype }));
    using lengths = norm(factor, { each: "column" });
    lengths.data.forEach((length, r) => {
      weights[r] *= length;
      if (length === 0) lengths.set(r, 1);
    });
    return factor.assign(expr`${factor} / ${lengths as unknown as Vector<D>}`);
  });
  return { weights, factors };
}
