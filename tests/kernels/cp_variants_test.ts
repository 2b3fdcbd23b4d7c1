import { assert, assertAlmostEquals, assertEquals, assertThrows } from "@std/assert";
import {
  coreConsistency,
  cpAls,
  cpApr,
  cpComplete,
  factorMatchScore,
  KruskalTensor,
  LacunaError,
  Matrix,
  plantedTensor,
  ShapeError,
  SparseTensor,
  StaleError,
  ValueError,
} from "../../mod.ts";
import { cellsOf, FORMATS, Plain, SHAPES } from "../support/dense_tensors.ts";
import {
  denseTensor,
  onThreadCounts,
  randomFactors,
  randomTensor,
  REAL_DTYPES,
  uniformStream,
} from "../support/tensors.ts";

const METHODS = {
  als: cpAls,
  hicoo: (X, options) => cpAls(X.toHicoo(), options),
  lowMemory: (X, options) => cpAls(X, { ...options, lowMemory: true }),
  nonNegative: (X, options) => cpAls(X, { ...options, nonNegative: true }),
  nonNegativeCoo: (X, options) => cpAls(X, { ...options, nonNegative: true, lowMemory: true }),
  apr: cpApr,
  complete: (X, options) => cpComplete(X, { regularization: 1e-9, ...options }),
  completeNonNegative: (X, options) =>
    cpComplete(X, { regularization: 1e-9, ...options, nonNegative: true }),
};

const absolute = (X) => (X.values.forEach((value, at) => X.values[at] = Math.abs(value)), X);
const bitsOf = ({ model }) => [model.weights, ...model.factors.map((factor) => factor.data)];
const distance = (a, b) => Math.sqrt(a.reduce((sum, value, at) => sum + (value - b[at]) ** 2, 0));

Deno.test("a planted tensor is its model, in every cell or in those that it holds", () => {
  for (const shape of SHAPES) {
    const whole = plantedTensor(shape, { rank: 2, nnz: 12, seed: 3 });
    assert(whole.tensor.nnz > 0 && distance(whole.tensor.toDense(), whole.model.toDense()) < 1e-14);
    const sampled = plantedTensor(shape, { rank: 2, nnz: 12, absent: "unknown" });
    assertEquals([sampled.tensor.nnz, sampled.model.rmse(sampled.tensor)], [12, 0]);
  }
  const { tensor, model } = plantedTensor([1000, 4, 1000], { rank: 5, nnz: 20_000, noise: 0.1 });
  assert(Math.abs(tensor.nnz / 20_000 - 1) < 0.1);
  assertAlmostEquals(model.rmse(tensor) * Math.sqrt(tensor.nnz) / tensor.norm(), 0.1, 0.003);
});

Deno.test("every format gives the weight 11.18034 on [1,2]∘[1,2]∘[1,2]", () => {
  const X = denseTensor(
    [2, 2, 2],
    (cell) => cell.reduce((product, index) => product * (index + 1), 1),
  );
  for (const convert of Object.values(FORMATS)) {
    for (const lowMemory of [false, true]) {
      assertAlmostEquals(
        cpAls(convert(X), { rank: 1, lowMemory }).model.weights[0],
        11.18034,
        1e-5,
      );
    }
  }
});

Deno.test("CP-ALS takes the same steps on CSF, HiCOO and COO, with or without a sign constraint", () => {
  for (const shape of [...SHAPES.slice(2), [3000, 11, 700]]) {
    const X = absolute(randomTensor(shape, shape[0] > 99 ? 9000 : 200, { skew: 1.5 }));
    for (const nonNegative of [false, true]) {
      const options = {
        rank: shape[0] > 99 ? 10 : 3,
        maxIterations: 4,
        nonNegative,
        regularization: 0.01,
      };
      const [csf, ...others] = [
        cpAls(X, options),
        METHODS.hicoo(X, options),
        METHODS.lowMemory(X.clone().sort({ by: "morton" }), options),
      ];
      for (const { fit, model } of others) {
        assertAlmostEquals(fit, csf.fit, 1e-10);
        assertAlmostEquals(factorMatchScore(model, csf.model).score, 1, 1e-8);
      }
    }
  }
});

Deno.test("each method recovers a planted model, in each dtype", () => {
  for (const dtype of REAL_DTYPES) {
    for (const shape of [[30, 25, 20], [12, 10, 14, 9]]) {
      for (const [name, method] of Object.entries(METHODS)) {
        const absent = name.startsWith("complete") ? "unknown" : "zero";
        const { tensor, model } = plantedTensor(shape, {
          rank: 3,
          nnz: absent === "zero" ? 900 : 3000,
          dtype,
          absent,
        });
        const found = method(tensor, { rank: 3, starts: 3, tolerance: 1e-7, maxIterations: 80 });
        const { score } = factorMatchScore(model, found.model);
        assert(score > 0.995, `${name} ${dtype} ${shape}: ${score}`);
      }
    }
  }
});

Deno.test("each method reports its model's own measure at orders 1 to 6, and never loses ground", () => {
  for (const shape of SHAPES) {
    const X = absolute(Plain.random(shape, 8, 0.7).toSparse());
    const cells = X.toDense();
    for (const [name, method] of Object.entries(METHODS)) {
      const { model, history, fit, rmse, logLikelihood } = method(X, {
        rank: 9,
        maxIterations: 6,
        tolerance: 0,
      });
      const means = model.toDense();
      const label = `${name} ${shape}`;
      if (name === "apr") {
        const expected = cells.reduce(
          (sum, count, at) => sum + (count && count * Math.log(means[at])) - means[at],
          0,
        );
        assertAlmostEquals(logLikelihood, expected, 1e-9, label);
        for (const factor of model.factors) {
          assertAlmostEquals(factor.column(0).toArray().reduce((a, b) => a + b), 1, 1e-12);
        }
      } else if (name.startsWith("complete")) {
        assertAlmostEquals(
          rmse,
          distance(X.values, model.valuesAt(X.indices)) / Math.sqrt(X.nnz),
          1e-6,
          label,
        );
      } else assertAlmostEquals(fit, 1 - distance(cells, means) / X.norm(), 1e-6, label);
      assert(history.slice(1).every(({ change }) => change > -1e-5), label);
      if (/apr|nonNegative/i.test(name)) {
        assert(model.factors.every(({ data }) => data.every((value) => value >= 0)), label);
      }
      assert(model.weights.every((weight, r) => weight >= (model.weights[r + 1] ?? 0)), label);
    }
  }
});

Deno.test("non-negative CP meets its optimality conditions on data of both signs", () => {
  const plain = Plain.random([7, 6, 5], 4, 0.9);
  const { model } = cpAls(plain.toSparse(), {
    rank: 3,
    nonNegative: true,
    tolerance: 1e-15,
    maxIterations: 3000,
  });
  const [means, rows] = [model.toDense(), model.factors.map((factor) => factor.toArray())];
  const gradients = rows.map((factor) => factor.map((row) => row.map(() => 0)));
  cellsOf(plain.shape).forEach((cell, at) => {
    for (const [mode, r] of cellsOf([3, 3])) {
      gradients[mode][cell[mode]][r] += cell.reduce(
        (term, i, m) => m === mode ? term : term * rows[m][i][r],
        means[at] - plain.values[at],
      );
    }
  });
  const [values, slopes] = [rows.flat(2), gradients.flat(2)];
  assert(
    values.includes(0) && values.every((value, at) => Math.abs(Math.min(value, slopes[at])) < 1e-5),
  );
  const hopeless = cpAls(denseTensor([3, 3], () => -1), { rank: 2, nonNegative: true });
  assertEquals([hopeless.fit, [...hopeless.model.weights]], [0, [0, 0]]);
});

Deno.test("CP-APR recovers the distributions behind drawn counts", () => {
  const { tensor, model } = plantedTensor([20, 15, 18], { rank: 3, nnz: 700 });
  const uniform = uniformStream(1);
  const poisson = (mean) => {
    let count = 0;
    for (let time = -Math.log(uniform()); time < mean; count++) time -= Math.log(uniform());
    return count;
  };
  tensor.values.forEach((mean, at) => tensor.values[at] = poisson(30 * mean));
  const found = cpApr(tensor, { rank: 3, starts: 3 }).model;
  assert(factorMatchScore(model, found, { weights: false }).score > 0.98);
  assertAlmostEquals(found.weights.reduce((a, b) => a + b) / tensor.sum(), 1, 1e-9);
});

Deno.test("completion predicts what it has not seen, where CP-ALS takes it for zero", () => {
  const { tensor } = plantedTensor([30, 30, 30], {
    rank: 2,
    nnz: 3000,
    absent: "unknown",
    noise: 0.01,
  });
  const noise = 0.01 * tensor.norm() / Math.sqrt(tensor.nnz);
  const { heldOutRmse, rmse, history } = cpComplete(tensor, { rank: 2, heldOut: 0.2 });
  assert(
    rmse < noise && heldOutRmse > rmse && heldOutRmse < 1.5 * noise,
    `${rmse} ${heldOutRmse} ${noise}`,
  );
  assert(history[0].heldOutRmse > 3 * heldOutRmse);
  assert(cpAls(tensor, { rank: 2 }).model.rmse(tensor) > 50 * noise);

  const [test, train] = [0, 1].map((odd) => {
    const keep = (_, at) => +(at % 5 > 0) === odd;
    return SparseTensor.from(tensor.shape, {
      indices: tensor.indices.map((list) => list.filter(keep)),
      values: tensor.values.filter(keep),
    });
  });
  const given = cpComplete(train, { rank: 2, heldOut: test });
  assertAlmostEquals(given.heldOutRmse, given.model.rmse(test), 1e-12);
  assertEquals(bitsOf(given), bitsOf(cpComplete(train, { rank: 2 })));
});

Deno.test("completion fits a stored zero, and leaves a slice with no entry at zero", () => {
  const X = SparseTensor.from([3, 2], {
    indices: [[0, 0, 1, 1], [0, 1, 0, 1]],
    values: [1, 2, 3, 0],
  });
  const { model } = cpComplete(X, { rank: 2, regularization: 0 });
  assert(distance(model.toDense(), [1, 2, 3, 0, 0, 0]) < 1e-6);
});

Deno.test("fixed factors project new data, and keep their order and signs", () => {
  for (const [name, method] of Object.entries(METHODS)) {
    const isSigned = !/apr/.test(name);
    const [, ...fixed] = randomFactors([1, 9, 8], 3).map((factor) =>
      isSigned
        ? factor
        : factor.assign(factor.toArray().map((row) => row.map((value) => value ** 4)))
    );
    const scores = Matrix.from([[1, 5, 2], [0, 3, 9], [2, 2, 0], [1, 7, 30]]);
    const cells = KruskalTensor.from([1, 1, 1], [scores, ...fixed]).toDense();
    const X = SparseTensor.fromDense([4, 9, 8], cells);
    const old = KruskalTensor.from([1, 1, 1], [new Matrix(77, 3, { fill: 1 }), ...fixed]);
    for (const init of [old, [null, ...fixed]]) {
      const { model } = method(X, {
        init,
        fixedModes: [2, 1],
        tolerance: 1e-13,
        maxIterations: 300,
      });
      assert(distance(model.toDense(), cells) < 1e-3 * X.norm(), name);
      fixed.forEach((factor, at) => {
        for (let r = 0; r < 3; r++) {
          const ratios = factor.column(r).toArray().map((value, i) =>
            model.factors[at + 1].get(i, r) / value
          );
          assert(
            ratios.every((ratio) => ratio > 0 && Math.abs(ratio / ratios[0] - 1) < 1e-12),
            name,
          );
        }
      });
    }
    const { fit, logLikelihood } = method(X, {
      init: [scores, null, null],
      fixedModes: [0],
      maxIterations: 3,
    });
    assert(Number.isFinite(fit ?? logLikelihood), name);
  }
});

Deno.test("several starts return the best of the single runs", () => {
  const X = absolute(randomTensor([12, 11, 10], 150));
  for (const method of [cpAls, cpApr, cpComplete]) {
    const score = ({ fit, logLikelihood }) => fit ?? logLikelihood;
    const singles = [5, 6, 7, 8].map((seed) => method(X, { rank: 3, seed, maxIterations: 9 }));
    const several = method(X, { rank: 3, seed: 5, starts: 4, maxIterations: 9 });
    assertEquals(several.starts.map(score), singles.map(score));
    assertEquals(new Set(singles.map(score)).size, 4);
    assertEquals(bitsOf(several), bitsOf(singles.reduce((a, b) => score(b) > score(a) ? b : a)));
  }
});

Deno.test("seed 7 gives the same bits by each method on any number of threads", async () => {
  const X = absolute(randomTensor([900, 3, 400], 25_000, { skew: 2 }));
  for (const method of Object.values(METHODS)) {
    const [first, ...others] = await onThreadCounts(() =>
      bitsOf(method(X, { rank: 10, seed: 7, maxIterations: 1 }))
    );
    for (const other of others) assertEquals(other, first);
  }
});

Deno.test("a slice larger than a batch gives what the definition of one update gives", () => {
  const X = absolute(randomTensor([2, 200, 150], 40_000));
  const init = [null, ...[200, 150].map((rows) => new Matrix(rows, 1, { fill: 1 }))];
  const [totals, counts] = [X.sum([1, 2]).values, X.sliceSizes(0)];
  const [counted, completed] = [cpApr, METHODS.complete].map((method) =>
    method(X, { init, fixedModes: [1, 2], maxIterations: 1 }).model
  );
  for (const i of [0, 1]) {
    assertAlmostEquals(counted.get([i, 0, 0]), totals[i] / 30_000, 1e-12);
    assertAlmostEquals(completed.get([i, 0, 0]), totals[i] / counts[i], 1e-10);
  }
});

Deno.test("no method depends on the scale of the values", () => {
  const X = absolute(randomTensor([9, 8, 7], 200));
  for (const [name, method] of Object.entries(METHODS)) {
    const [usual, ...others] = [1, 2 ** -500, 2 ** 500].map((scale) =>
      method(X.scale(scale), { rank: 2, maxIterations: 5, tolerance: 0 }).model.weights.map((
        weight,
      ) => weight / scale)
    );
    for (const weights of others) assert(distance(weights, usual) < 1e-8 * usual[0], name);
  }
});

Deno.test("the factor match score ignores order and scale, and finds the best pairing", () => {
  const factors = randomFactors([8, 7, 6], 5);
  const model = KruskalTensor.from([5, 4, 3, 2, 1], factors);
  const order = [3, 0, 4, 1, 2];
  const shuffled = factors.map((factor, mode) =>
    Matrix.from(factor.toArray().map((row) => order.map((r) => row[r] * [-2, -1, 0.5][mode])))
  );
  const { score, matches } = factorMatchScore(
    KruskalTensor.from(order.map((r) => 5 - r), shuffled),
    model,
  );
  assertAlmostEquals(score, 1, 1e-14);
  assertEquals(matches, order);
  assertAlmostEquals(
    factorMatchScore(model, KruskalTensor.from([10, 8, 6, 4, 2], factors)).score,
    0.5,
    1e-14,
  );

  const pairings = (items, count) =>
    count === 0
      ? [[]]
      : items.flatMap((item, at) =>
        pairings(items.toSpliced(at, 1), count - 1).map((rest) => [item, ...rest])
      );
  for (let seed = 0; seed < 10; seed++) {
    const [a, b] = [4, 5].map((rank) =>
      KruskalTensor.from(Array(rank).fill(1), randomFactors([3], rank, { seed: 2 * seed + rank }))
    );
    const [x, y] = [a, b].map(({ factors }) => factors[0].transpose().toArray());
    const cosine = (r, s) =>
      Math.abs(x[r].reduce((sum, value, i) => sum + value * y[s][i], 0)) / Math.hypot(...x[r]) /
      Math.hypot(...y[s]);
    const best = Math.max(
      ...pairings([0, 1, 2, 3, 4], 4).map((pairing) =>
        pairing.reduce((sum, s, r) => sum + cosine(r, s), 0) / 4
      ),
    );
    for (const pair of [[a, b], [b, a]]) {
      assertAlmostEquals(factorMatchScore(...pair, { weights: false }).score, best, 1e-14);
    }
  }
});

Deno.test("core consistency is its definition, and falls past the planted rank", () => {
  const identity = Matrix.identity(2);
  const X = SparseTensor.fromDense([2, 2, 2], [8, 0, 0, 1, 0, 0, 0, 1]);
  assertAlmostEquals(
    coreConsistency(X, KruskalTensor.from([8, 1], [identity, identity, identity])),
    100 * (1 - 0.25 / 2),
    1e-12,
  );
  const planted =
    plantedTensor([15, 14, 13], { rank: 3, nnz: 15 * 14 * 13, absent: "unknown", noise: 0.1 })
      .tensor;
  const [right, high] = [3, 5].map((rank) =>
    coreConsistency(planted, cpAls(planted, { rank, tolerance: 1e-8, maxIterations: 400 }).model)
  );
  assert(right > 99 && high < 70, `${right} ${high}`);
});

Deno.test("bad data and options are errors that name the cause, in every method", () => {
  const X = absolute(randomTensor([4, 5, 6], 40));
  const spoiled = (value) =>
    SparseTensor.from([4, 300], { indices: [[0, 3], [0, 290]], values: [1, value] });
  const ones = X.shape.map((rows) => new Matrix(rows, 2, { fill: 1 }));
  for (const method of Object.values(METHODS)) {
    assertThrows(
      () => method(spoiled(NaN), { rank: 1 }),
      ValueError,
      "NaN, at zero-based index { 3, 290 }",
    );
    assertThrows(() => method(X.scale(0), { rank: 1 }), ValueError, "empty tensor");
    assertThrows(() => method(X, { rank: 2, fixedModes: [1] }), ValueError, "Mode 1 is fixed");
    assertThrows(() => method(X, { init: ones, fixedModes: [0, 1, 2] }), ValueError, "Every mode");
    assertThrows(
      () => method(X, { init: ones.toReversed(), fixedModes: [2] }),
      ShapeError,
      "mode 2",
    );
    assertThrows(() => method(X, { rank: 2, starts: 0 }), ValueError, "starts");
  }
  assertThrows(
    () => cpApr(spoiled(-1), { rank: 1 }),
    ValueError,
    "negative count, at zero-based index { 3, 290 }",
  );
  assertThrows(
    () => METHODS.nonNegative(X, { init: randomFactors(X.shape, 2) }),
    ValueError,
    "negative number",
  );
  assertThrows(() => cpComplete(X, { rank: 1, heldOut: 1 }), ValueError, "share");
  assertThrows(() => cpComplete(X, { rank: 1, heldOut: spoiled(1) }), ShapeError, "4×300");
  assertThrows(
    () => factorMatchScore(cpAls(X, { rank: 1 }).model, cpAls(spoiled(1), { rank: 1 }).model),
    ShapeError,
    "4×300",
  );
});

Deno.test("a callback that spoils the tensor in use gets an error, and no crash", () => {
  for (
    const [spoil, kind] of [[(T) => T.dispose(), StaleError], [
      (T) =>
        (T.elementIndices ?? T.indices)[0].fill(
          T.elementIndices ? 255 : T.indices[0][0].constructor(999),
        ),
      LacunaError,
    ]]
  ) {
    for (const T of [randomTensor([4, 5, 6], 40), randomTensor([4, 5, 6], 40).toHicoo()]) {
      assertThrows(() => cpAls(T, { rank: 2, lowMemory: true, onProgress: () => spoil(T) }), kind);
    }
  }
});
