import { assert, assertAlmostEquals, assertEquals, assertThrows } from "@std/assert";
import {
  cpAls,
  cpApr,
  cpComplete,
  DenseTensor,
  Matrix,
  plantedTensor,
  SparseTensor,
  tucker,
  TuckerTensor,
  ValueError,
} from "../../mod.ts";
import { cellFit, cellsInDouble, diagonalTensor, onesTensor } from "../support/decompositions.ts";
import { onThreadCounts, plainFit, randomTensor, REAL_DTYPES } from "../support/tensors.ts";

const ALS = {
  csf: cpAls,
  coo: (X, options) => cpAls(X, { ...options, lowMemory: true }),
  hicoo: (X, options) => cpAls(X.toHicoo(), options),
  nonNegative: (X, options) => cpAls(X, { ...options, nonNegative: true }),
  nonNegativeCoo: (X, options) => cpAls(X, { ...options, nonNegative: true, lowMemory: true }),
};
const FIT_ERROR = { f32: 3e-7, f64: 1e-14 };

Deno.test("CP-ALS finds entries of a diagonal at any order, in each format and dtype", () => {
  for (
    const [order, size, dtype] of [[7, 2e4, "f32"], [10, 5e3, "f32"], [32, 1e3, "f32"], [
      32,
      3e3,
      "f64",
    ]]
  ) {
    const X = diagonalTensor(order, size, 200, dtype);
    for (const [name, method] of Object.entries(ALS)) {
      const { model, fit, converged } = method(X, { rank: 2 });
      const label = `${name}, order ${order}, ${dtype}: ${model.weights}`;
      assert(converged && model.weights.every((weight) => weight > 0.999), label);
      const rows = model.factors.map((factor) => factor.toArray());
      assertAlmostEquals(fit, plainFit(X, model.weights, rows), 1e-6, label);
    }
  }
});

Deno.test("f32 takes the steps of f64 at high order, with the same bits on any number of threads", async () => {
  const run = (dtype) => cpAls(diagonalTensor(9, 8000, 4000, dtype), { rank: 2, maxIterations: 3 });
  const [first, ...others] = await onThreadCounts(() => run("f32").model.weights);
  for (const other of others) assertEquals(other, first);
  run("f64").model.weights.forEach((weight, r) => assertAlmostEquals(first[r], weight, 1e-3));
});

Deno.test("CP-APR, completion and Tucker find nonzero models at high order", () => {
  for (const [order, dtype] of [[10, "f32"], [24, "f32"], [32, "f64"]]) {
    const X = diagonalTensor(order, 600, 300, dtype), label = `order ${order}, ${dtype}`;
    const { model, logLikelihood } = cpApr(X, { rank: 2, maxIterations: 5 });
    assertAlmostEquals(model.weights[0] + model.weights[1], 900, 1e-2, label);
    assert(Number.isFinite(logLikelihood), label);
    assert(cpComplete(X, { rank: 1, maxIterations: 10 }).fit > 0.9, label);
    for (const init of ["hosvd", "random"]) {
      const found = tucker(X, { ranks: Array(order).fill(1), init });
      assert(found.converged && found.model.core.norm() > 0.999, `${label}, ${init}`);
    }
  }
});

Deno.test("values at both ends of a dtype's range give the model of ordinary ones", () => {
  const others = {
    apr: cpApr,
    complete: cpComplete,
    tucker: (X, { rank: _, ...rest }) => tucker(X, { ...rest, ranks: X.shape.map(() => 2) }),
  };
  for (const [dtype, exponents] of [["f32", [-135, -120, 118]], ["f64", [-1015, 1010]]]) {
    for (const shape of [[50], [9, 8], [9, 8, 7], [4, 3, 4, 3, 4, 3]]) {
      const X = randomTensor(shape, 60, { dtype });
      X.values.forEach((value, at) => X.values[at] = Math.ceil(4 * Math.abs(value)) / 4);
      for (const [name, method] of Object.entries({ ...ALS, ...others })) {
        const sizeAt = (scale) =>
          method(X.scale(scale), { rank: 2, maxIterations: 4, tolerance: 0 }).model.norm() / scale;
        for (const exponent of exponents) {
          const label = `${name}, ${dtype}, ${shape}, 2^${exponent}`;
          assertAlmostEquals(sizeAt(2 ** exponent) / sizeAt(1), 1, 1e-3, label);
        }
      }
    }
  }
});

Deno.test("the fit is true for a vector at either end of f32", () => {
  for (const scale of [1e-42, 1e-38, 1e38]) {
    const { fit, converged } = cpAls(onesTensor([5], "f32").scale(scale), { rank: 1 });
    assert(converged && fit > 0.9999, `${scale}: ${fit}`);
  }
});

Deno.test("a model whose weight is beyond f32 is refused by every method", () => {
  const X = onesTensor([9, 9, 9], "f32").scale(1e38);
  for (const method of [cpAls, cpApr, cpComplete]) {
    assertThrows(() => method(X, { rank: 1 }), ValueError, "f32");
  }
  assertThrows(() => tucker(X, { ranks: [1, 1, 1] }), ValueError, "scaling");
});

Deno.test("an exact model converges, with the fit that its cells give", () => {
  for (const dtype of REAL_DTYPES) {
    const sparse = plantedTensor([30, 20, 25], { rank: 2, nnz: 900, dtype }).tensor;
    for (const [X, rank] of [[onesTensor([20, 20, 20], dtype), 1], [sparse, 2]]) {
      for (const [name, method] of Object.entries(ALS)) {
        const { model, fit, converged } = method(X, {
          rank,
          tolerance: dtype === "f32" ? 1e-5 : 1e-11,
        });
        assert(converged && fit > 0.9999, `${name}, ${dtype}: ${fit}`);
        assertAlmostEquals(fit, cellFit(X, cellsInDouble(model)), FIT_ERROR[dtype], name);
      }
      const { model, fit, converged } = tucker(X, { ranks: [rank, rank, rank] });
      const wide = TuckerTensor.from(
        new DenseTensor(model.ranks, model.core.values, { dtype: "f64" }),
        model.factors.map((factor) => Matrix.from(factor, { dtype: "f64" })),
      );
      assert(converged && fit > 0.9999, `Tucker, ${dtype}: ${fit}`);
      assertAlmostEquals(fit, cellFit(X, wide.toDense()), FIT_ERROR[dtype]);
    }
  }
});

Deno.test("a residual of 1e-9 shows in the fit of CP-ALS, completion and Tucker", () => {
  const X = onesTensor([10, 10, 10]);
  X.values[123] += 1e-9 * Math.sqrt(1000);
  for (
    const { model, fit } of [
      cpAls(X, { rank: 1 }),
      cpComplete(X, { rank: 1, regularization: 0 }),
      tucker(X, { ranks: [1, 1, 1] }),
    ]
  ) assertAlmostEquals(fit, cellFit(X, model.toDense()), 1e-14);
});

Deno.test("a zero model is never converged", () => {
  const X = onesTensor([3, 3, 3]);
  for (
    const { model, converged } of [
      cpAls(X.scale(-1), { rank: 2, nonNegative: true }),
      cpComplete(X.scale(-1), { rank: 2, nonNegative: true }),
      cpComplete(X, { rank: 2, regularization: 100 }),
    ]
  ) assertEquals([model.norm(), converged], [0, false]);
});

Deno.test("CP-APR's likelihood is finite where a mean is too small for the dtype", () => {
  for (const [dtype, large, small] of [["f64", 1, 1e-200], ["f32", 1e20, 1e-30]]) {
    const X = SparseTensor.fromDense([2, 2], [large, 0, 0, small], { dtype });
    const { logLikelihood, converged } = cpApr(X, { rank: 1 });
    assertAlmostEquals(logLikelihood / large, Math.log(large) - 1, 1e-6);
    assert(converged);
  }
});
