import { assert, assertAlmostEquals, assertEquals, assertThrows } from "@std/assert";
import {
  DenseTensor,
  matmul,
  matricize,
  Matrix,
  norm,
  plantedTensor,
  qr,
  ShapeError,
  SparseTensor,
  svd,
  ttm,
  tucker,
  TuckerTensor,
  ValueError,
} from "../../mod.ts";
import { cellsOf, FORMATS, Plain, SHAPES, sumOver } from "../support/dense_tensors.ts";
import {
  denseTensor,
  onThreadCounts,
  randomFactors,
  randomTensor,
  REAL_DTYPES,
} from "../support/tensors.ts";

const TOLERANCE = { f64: 1e-11, f32: 1e-4 };

const factorsFor = (shape, ranks, dtype) =>
  shape.map((size, mode) => randomFactors([size], ranks[mode], { seed: mode, dtype })[0]);

function assertClose(actual, expected, tolerance, label) {
  assertEquals(actual.length, expected.length, label);
  const size = expected.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  assert(actual.every((value, at) => Math.abs(value - expected[at]) <= tolerance * size), label);
}

function assertOrthonormal({ factors, dtype }, label) {
  for (const U of factors) {
    assertClose(
      matmul(U.transpose(), U).toArray().flat(),
      Matrix.identity(U.cols).toArray().flat(),
      TOLERANCE[dtype],
      label,
    );
  }
}

const project = (X, factors, skipped) =>
  factors.reduce((Y, U, mode) => mode === skipped ? Y : ttm(Y, U, mode), X);

Deno.test("a Tucker model's cells, values and norm equal their definitions", () => {
  for (const shape of SHAPES) {
    for (const dtype of REAL_DTYPES) {
      const core = Plain.random(shape.map((_, mode) => 3 - mode % 3), 2, 1);
      const factors = factorsFor(shape, core.shape, dtype);
      const rows = factors.map((factor) => factor.toArray());
      const { values } = new Plain(
        shape,
        (cell) =>
          sumOver(
            core.shape,
            (inner) =>
              inner.reduce((term, r, mode) => term * rows[mode][cell[mode]][r], core.at(inner)),
          ),
      );
      const model = TuckerTensor.from(new DenseTensor(core.shape, core.values, { dtype }), factors)
        .clone();
      const cells = [...cellsOf(shape)];
      assertClose(model.toDense(), values, TOLERANCE[dtype]);
      assertClose(
        model.valuesAt(shape.map((_, mode) => cells.map((cell) => cell[mode]))),
        values,
        TOLERANCE[dtype],
      );
      assertClose([model.norm()], [Math.hypot(...values)], TOLERANCE[dtype]);
    }
  }
  assertThrows(
    () => TuckerTensor.from(new DenseTensor([2], [1, 2]), [new Matrix(4, 3)]),
    ShapeError,
    "core of 3",
  );
});

Deno.test("the core is the projected tensor and the fit is the model's, at orders 1 to 6", () => {
  for (const shape of SHAPES) {
    for (const dtype of REAL_DTYPES) {
      const X = Plain.random(shape, 3, 0.6).toSparse(dtype);
      const ranks = shape.map((size, mode) => Math.min(size, 2 + mode % 2));
      Object.values(FORMATS).forEach((convert, at) => {
        const label = `${dtype} ${shape} format ${at}`;
        const { model, fit, history } = tucker(convert(X), {
          ranks,
          init: at % 2 ? "random" : "hosvd",
          maxIterations: 4,
        });
        assertOrthonormal(model, label);
        assertClose(
          model.core.values,
          project(X, model.factors).toDense(),
          TOLERANCE[dtype],
          label,
        );
        const residual = SparseTensor.fromDense(shape, model.toDense()).subtract(X).norm();
        assertAlmostEquals(fit, 1 - residual / X.norm(), Math.sqrt(TOLERANCE[dtype]) / 5, label);
        assert(history.every(({ change }) => change > -Math.sqrt(TOLERANCE[dtype]) / 5), label);
      });
    }
  }
});

Deno.test("one iteration is that of HOOI by dense SVDs: tall in blocks, wide, and with heavy slices", () => {
  for (
    const [shape, ranks, count] of [[[30_000, 12, 14], [3, 9, 8], 16_000], [[150, 40, 17], [
      2,
      12,
      16,
    ], 9000], [[3, 30, 9, 25], [2, 5, 3, 9], 30_000]]
  ) {
    const X = randomTensor(shape, count, { skew: 1.3 });
    const init = factorsFor(shape, ranks).map((factor) => qr(factor).q());
    const { model } = tucker(X, { init, maxIterations: 1 });
    const expected = [...init];
    for (const mode of shape.keys()) {
      const Y = matricize(project(X, expected, mode), mode).toDense();
      expected[mode] = svd(Y).u.slice([0, shape[mode]], [0, ranks[mode]]);
      assertAlmostEquals(
        norm(matmul(expected[mode].transpose(), model.factors[mode])) ** 2,
        ranks[mode],
        1e-7,
        `${shape} mode ${mode}`,
      );
    }
  }
});

Deno.test("an HOSVD start spans the leading singular vectors, for a short mode and a long one", () => {
  for (const cols of [40, 400]) {
    const X = plantedTensor([60, cols], { rank: 8, nnz: 2000, noise: 0.05 }).tensor;
    const { values } = svd(matricize(X, 0).toDense(), { vectors: false });
    assertAlmostEquals(
      tucker(X, { ranks: [3, 3], maxIterations: 1 }).model.core.norm(),
      norm(values.slice([0, 3])),
      1e-6,
    );
  }
});

Deno.test("a planted model is recovered from either start", () => {
  for (const dtype of REAL_DTYPES) {
    const { tensor, model: planted } = plantedTensor([500, 40, 300], { rank: 4, nnz: 4000, dtype });
    for (const init of ["hosvd", "random"]) {
      const { model, fit, converged } = tucker(tensor, {
        ranks: [4, 4, 4],
        init,
        tolerance: dtype === "f32" ? 2e-3 : 1e-5,
      });
      assert(converged && fit > 0.998, `${dtype} ${init} ${fit}`);
      model.factors.forEach((U, mode) =>
        assertAlmostEquals(
          norm(matmul(U.transpose(), planted.factors[mode])) / norm(planted.factors[mode]),
          1,
          TOLERANCE[dtype],
        )
      );
    }
  }
});

Deno.test("[1,2]∘[1,1]∘[1,0] has a core of magnitude √10 in any order of its modes", () => {
  const X = denseTensor([2, 2, 2], ([i, , k]) => (i + 1) * (1 - k));
  for (const modes of [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]]) {
    for (const init of ["hosvd", "random"]) {
      assertAlmostEquals(
        tucker(X.permute(modes), { ranks: [1, 1, 1], init }).model.core.get([0, 0, 0]),
        Math.sqrt(10),
        1e-12,
      );
    }
  }
});

Deno.test("ranks above what the data has still give orthonormal factors", () => {
  const X = SparseTensor.from([9, 7, 400], {
    indices: [[1, 8], [0, 0], [5, 2]],
    values: [3e200, 4e200],
  });
  for (const ranks of [[5, 3, 4], [9, 1, 2], [2, 7, 300]]) {
    for (const init of ["hosvd", "random"]) {
      const { model } = tucker(X, { ranks, init });
      assertOrthonormal(model, `${ranks}`);
      assertClose([model.core.norm(), model.get([8, 0, 2])], [5e200, 4e200], 1e-12);
    }
  }
});

Deno.test("seed 7 gives the same bits from each start on any number of threads", async () => {
  const X = randomTensor([700, 5, 300], 20_000, { skew: 2 });
  for (const init of ["hosvd", "random"]) {
    const [first, ...others] = await onThreadCounts(() => {
      const { core, factors } =
        tucker(X, { ranks: [4, 3, 4], init, seed: 7, maxIterations: 2 }).model;
      return [core.values, ...factors.map((factor) => factor.toArray())];
    });
    for (const other of others) assertEquals(other, first);
  }
});

Deno.test("bad data and options are errors that name the cause", () => {
  const X = randomTensor([4, 5, 6], 40);
  assertThrows(() => tucker(X, {}), ValueError, "ranks");
  assertThrows(() => tucker(X, { ranks: [2, 2] }), ShapeError, "3 ranks");
  assertThrows(() => tucker(X, { ranks: [2, 6, 2] }), ValueError, "Mode 1 has size 5");
  assertThrows(() => tucker(X, { ranks: [2, 0, 2] }), ValueError, "each rank");
  assertThrows(() => tucker(X, { ranks: [2, 2, 2], init: "svd" }), ValueError, "hosvd");
  assertThrows(() => tucker(X, { init: randomFactors([4, 5, 7], 2) }), ShapeError, "7×2");
  assertThrows(() => tucker(X.scale(0), { ranks: [1, 1, 1] }), ValueError, "empty");
  assertThrows(() => tucker(X.scale(NaN), { ranks: [1, 1, 1] }), ValueError, "NaN");
});
