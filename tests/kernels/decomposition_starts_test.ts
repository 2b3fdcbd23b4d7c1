import { assert, assertAlmostEquals, assertEquals } from "@std/assert";
import {
  cpAls,
  cpApr,
  cpComplete,
  KruskalTensor,
  Matrix,
  plantedTensor,
  SparseTensor,
  tucker,
} from "../../mod.ts";
import { cubicModel } from "../support/decompositions.ts";
import { REAL_DTYPES } from "../support/tensors.ts";

const nonNegative = (X, options) => cpAls(X, { ...options, nonNegative: true });
const complete = (X, options) => cpComplete(X, { regularization: 1e-9, ...options });
const completeNonNegative = (X, options) => complete(X, { ...options, nonNegative: true });
const corners = (dtype) => SparseTensor.fromDense([2, 2, 2], [4, 0, 0, 0, 0, 0, 0, 1], { dtype });
const CLOSE = [[0.5, 0.25], [0.5, 0.75]];

function onesAt(size, cells, dtype) {
  const indices = cells[0].map((_, mode) => cells.map((cell) => cell[mode]));
  const shape = indices.map(() => size);
  return SparseTensor.from(shape, { indices, values: cells.map(() => 1) }, { dtype });
}

Deno.test("CP-APR leaves a start that gives a count the mean 0", () => {
  for (const dtype of REAL_DTYPES) {
    for (const rows of [[[1], [0]], [[0], [1]], [[1], [1e-120]]]) {
      const { model, logLikelihood, converged } = cpApr(corners(dtype), {
        init: cubicModel([1], rows, dtype).factors,
      });
      assertAlmostEquals(model.weights[0], 5, 1e-5);
      assertAlmostEquals(logLikelihood, -4.458847, 1e-5);
      assert(converged);
    }
  }
});

Deno.test("CP-APR does not settle while an element is still leaving zero", () => {
  const truth = cubicModel([5000, 5000], [[0.4, 0.3], [0.3, 0.3], [0.3, 0.4]]);
  const X = SparseTensor.fromDense([3, 3, 3], truth.toDense());
  const best = cpApr(X, { init: truth }).logLikelihood;
  for (const small of [0, 1e-14, 1e-8]) {
    const init = truth.clone();
    init.factors[0].set(1, 1, small);
    assertAlmostEquals(cpApr(X, { init, fixedModes: [1, 2] }).logLikelihood, best, 1);
  }
});

Deno.test("fixed factors that make a count impossible give the likelihood −∞, and no convergence", () => {
  const found = cpApr(corners(), { init: cubicModel([1], [[1], [0]]), fixedModes: [2] });
  assertEquals([found.logLikelihood, found.converged], [-Infinity, false]);
  assertAlmostEquals(found.model.weights[0], 4, 1e-12);
});

Deno.test("each method keeps an exact start, whether its sizes are in weights or in columns", () => {
  for (const dtype of REAL_DTYPES) {
    const init = cubicModel([6400, 64], CLOSE, dtype);
    const X = SparseTensor.fromDense([2, 2, 2], init.toDense(), { dtype });
    const scaled = init.factors.with(1, Matrix.from([[3200, 16], [3200, 48]], { dtype }));
    for (const method of [cpApr, nonNegative, completeNonNegative]) {
      for (const options of [{ init }, { init: scaled }, { init, fixedModes: [1, 2] }]) {
        const { model } = method(X, { ...options, maxIterations: 2 });
        const expected = method === cpApr ? [6400, 64] : [6400 * 0.5 ** 1.5, 64 * 0.625 ** 1.5];
        expected.forEach((weight, r) =>
          assertAlmostEquals(
            model.weights[r] / weight,
            1,
            dtype === "f32" ? 2e-3 : 1e-4,
            method.name,
          )
        );
      }
    }
  }
});

Deno.test("a resumed run of CP-APR, non-negative CP or completion loses no ground", () => {
  const { tensor } = plantedTensor([9, 8, 7], { rank: 4, nnz: 400, absent: "unknown" });
  for (const method of [cpApr, nonNegative]) {
    const first = method(tensor, { rank: 4, maxIterations: 60, tolerance: 0 });
    const next = method(tensor, { init: first.model, maxIterations: 1 });
    assert((next.fit ?? next.logLikelihood) >= (first.fit ?? first.logLikelihood), method.name);
  }
  const run = (options) => cpComplete(tensor, { tolerance: 0, regularization: 0.5, ...options });
  const { model } = run({ rank: 3, maxIterations: 4 });
  assertAlmostEquals(
    run({ init: model, maxIterations: 2 }).fit,
    run({ rank: 3, maxIterations: 6 }).fit,
    1e-10,
  );
});

Deno.test("weights of zero, or of another size than the data, trap no component", () => {
  const { tensor, model } = plantedTensor([9, 8, 7], { rank: 2, nnz: 504, absent: "unknown" });
  for (const weights of [[1, 0], [0, 0], [1e-200, 1e-200], [1e200, 1e200], [-1, NaN]]) {
    for (const method of [cpApr, nonNegative, cpComplete]) {
      const init = KruskalTensor.from(weights, model.factors);
      const found = method(tensor, { init, tolerance: 1e-9, maxIterations: 200 }).model;
      assert(found.rmse(tensor) < 0.02, `${method.name} from ${weights}`);
    }
  }
});

Deno.test("a component that is orthogonal to the data, or repeats another, starts again", () => {
  const X = SparseTensor.from([3, 3, 3], { indices: Array(3).fill([0, 1]), values: [4, 3] });
  const starts = [[[1, 0], [0, 0], [0, 1]], [[0, 0], [0, 0], [1, 2]], [[1, 1], [1, 1], [1, 1]]];
  for (const rows of starts) {
    for (const method of [cpAls, nonNegative, cpApr]) {
      const { model, converged } = method(X, { init: cubicModel([1, 1], rows) });
      assert(converged && model.rmse(X) < 1e-3, `${method.name} from ${rows}: ${model.weights}`);
    }
  }
});

Deno.test("CP-ALS in f32 leaves a start that all but misses the data", () => {
  const X = SparseTensor.fromDense([2, 2, 2], [1e10, 0, 0, 0, 0, 0, 0, 0], { dtype: "f32" });
  for (const small of [1e-5, 1e-9, 1e-10, 1e-11, 1e-20]) {
    for (const method of [cpAls, nonNegative]) {
      const { fit } = method(X, { init: cubicModel([1], [[small], [1]], "f32") });
      assert(fit > 0.9999, `${method.name} from ${small}: ${fit}`);
    }
  }
});

Deno.test("completion leaves a start that is zero on a known entry", () => {
  for (const method of [complete, completeNonNegative]) {
    assert(method(corners(), { init: cubicModel([1], [[1], [0]]) }).rmse < 1e-3);
  }
});

Deno.test("Tucker finds a full core where singular values tie, or the start misses the data", () => {
  for (const dtype of REAL_DTYPES) {
    const X = onesAt(3, [[0, 1, 2], [1, 2, 0], [2, 0, 1]], dtype);
    const missing = cubicModel([1], [[1], [0], [0]], dtype).factors;
    for (const [rank, init] of [[1, "hosvd"], [1, "random"], [1, missing], [2, "hosvd"]]) {
      const { model, converged } = tucker(X, { ranks: [rank, rank, rank], init });
      assertAlmostEquals(model.core.norm(), Math.sqrt(rank), 1e-4);
      assert(converged);
    }
    const cycle = Array.from({ length: 12 }, (_, at) => [at, (at + 4) % 12, (at + 8) % 12]);
    const { core } = tucker(onesAt(12, cycle, dtype), { ranks: [4, 4, 4] }).model;
    assertAlmostEquals(core.norm(), 2, 1e-4);
  }
});

Deno.test("Tucker leaves a saddle point that its start lies on", () => {
  const W = onesAt(2, [[0, 0, 1], [0, 1, 0], [1, 0, 0]]);
  assertAlmostEquals(tucker(W, { ranks: [1, 1, 1] }).model.core.norm(), 2 / Math.sqrt(3), 1e-4);
});
