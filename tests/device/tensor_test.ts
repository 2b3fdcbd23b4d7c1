import { assert, assertAlmostEquals, assertEquals } from "@std/assert";
import {
  cpAls,
  factorMatchScore,
  innerProduct,
  Matrix,
  mttkrp,
  plantedTensor,
  SparseTensor,
  ttm,
} from "../../mod.ts";
import { SHAPES } from "../support/dense_tensors.ts";
import {
  assertProduct,
  entriesOf,
  plainMttkrp,
  randomFactors,
  randomTensor,
  REAL_DTYPES,
  toIndex,
} from "../support/tensors.ts";
import {
  assertClose,
  complaint,
  counted,
  DEVICE,
  deviceTest,
  LAYOUTS,
  sample,
  standInTest,
} from "./support.ts";

const onDevice = (list) => list.map((one) => one.to("device"));

function forEachTensor(check) {
  for (const dtype of REAL_DTYPES) {
    for (const shape of [...SHAPES, new Array(12).fill(2)]) {
      check(randomTensor(shape, 150, { dtype }), `${dtype}, ${shape}`);
    }
    check(randomTensor([4, 3, 5], 0, { dtype }), `${dtype}, empty`);
  }
}

deviceTest("tensors of each format go to the device and back unchanged", () => {
  forEachTensor((X, label) => {
    for (const T of [X, X.toHicoo({ blockSize: 2 }), X.toSemiSparse([0]), X.toSemiHicoo([0])]) {
      const there = T.to("device").clone(), back = there.to("host");
      assertEquals(
        [there.location, there.constructor, there.nnz],
        ["device", T.constructor, T.nnz],
        label,
      );
      assertEquals([back.values, back.indices, back.elementIndices], [
        T.values,
        T.indices,
        T.elementIndices,
      ], label);
      assertEquals(entriesOf(back.toCoo()), entriesOf(X), label);
      assertClose(there.norm(), X.norm(), X.dtype, label);
      assert(Deno.inspect(there).endsWith(" on the device"));
    }
    assertClose(X.to("device").sum(), X.sum(), X.dtype, label, 1000);
  });
});

deviceTest("a tensor reaches the device sorted, merged and labelled, and stays as it was", () => {
  const X = SparseTensor.fromRecords([{ a: "x", b: 1 }, { a: "y", b: 0 }, { a: "y", b: 1 }], {
    modes: ["a", "b"],
  }).sort([1, 0]);
  assertEquals([X.to("device").sortOrder, X.to("device").to("host").labels, X.sortOrder], [
    [0, 1],
    X.labels,
    [1, 0],
  ]);
  X.indices[1][0] = toIndex(1);
  assertEquals(entriesOf(X.to("device").to("host")), [[0, 1, 1], [1, 1, 2]]);
  X.indices[1][0] = toIndex(2);
  assert(complaint(() => X.to("device")).startsWith("IndexError"));
  assertEquals(SparseTensor.fromDense([2], [3, 4], DEVICE).location, "device");
  assertEquals(
    SparseTensor.from([2], { indices: [[1]], values: [5] }, DEVICE).valueVector().toArray(),
    [5],
  );
});

deviceTest("element-wise arithmetic gives the host's entries", () => {
  const check = (X, label, count = 100) => {
    const Y = randomTensor(X.shape, count, { dtype: X.dtype, seed: 9 });
    for (const [a, b] of [[X, Y], [Y, X], [X, X]]) {
      const [left, right] = onDevice([a, b]);
      assertClose(innerProduct(left, right), innerProduct(a, b), X.dtype, label, 1000);
      for (const name of ["add", "subtract", "multiply", "divide"]) {
        assertEquals(
          entriesOf(left[name](right).to("host")),
          entriesOf(a[name](b)),
          `${label}, ${name}`,
        );
      }
    }
    for (
      const work of [(T) => T.scale(0.5), (T) => T.divide(-3), (T) => T.scale(1e-30).scale(1e50)]
    ) {
      assertClose(work(X.to("device")).valueVector(), work(X).valueVector(), X.dtype, label);
    }
  };
  forEachTensor(check);
  check(randomTensor([40, 50, 30], 10_000), "large", 9000);
  const [X, other] = [randomTensor([3, 3], 4), randomTensor([3, 4], 4)];
  for (const work of [(X) => X.divide(0), (X, Y) => X.add(Y)]) {
    assertEquals(complaint(() => work(...onDevice([X, other]))), complaint(() => work(X, other)));
  }
});

function assertMttkrp(X, forms, rank, label, move = (A) => A.to("device")) {
  const factors = randomFactors(X.shape, rank, { dtype: X.dtype }), there = factors.map(move);
  for (let mode = 0; mode < X.order; mode++) {
    const expected = plainMttkrp(X, factors, mode);
    for (const form of forms) {
      assertProduct(
        mttkrp(form, there, mode).to("host"),
        expected,
        `${label}, rank ${rank}, mode ${mode}`,
      );
    }
  }
}

deviceTest("MTTKRP on COO and HiCOO meets its definition at any order, rank and layout", () => {
  forEachTensor((X, label) => {
    const forms = onDevice([X, X.toHicoo({ blockSize: 2 }), X.toHicoo()]);
    Object.values(LAYOUTS).forEach((layout, at) =>
      assertMttkrp(X, forms, [3, 16, 35][at], label, layout)
    );
  });
});

deviceTest("MTTKRP is right across stretches, on heavy slices and on long modes", () => {
  for (
    const [shape, count, skew] of [[[1, 300, 300], 20_000, 1], [[70_000, 300, 2], 3000, 3], [
      [1, 129],
      3000,
      1,
    ]]
  ) {
    const X = randomTensor(shape, count, { skew });
    assertMttkrp(X, onDevice([X, X.toHicoo()]), 2, `${shape}`);
  }
});

deviceTest("MTTKRP may write into one of its factors, and checks them as the host does", () => {
  const X = randomTensor([6, 6, 6], 90),
    factors = randomFactors(X.shape, 4),
    there = onDevice(factors);
  assertClose(
    mttkrp(X.to("device"), there, 0, { out: there[1] }),
    mttkrp(X, factors, 0),
    "f64",
    "aliased",
  );
  for (const bad of [sample(5, 4), sample(6, 4, "f32")]) {
    const given = factors.with(2, bad);
    assertEquals(
      complaint(() => mttkrp(X.to("device"), onDevice(given), 0)),
      complaint(() => mttkrp(X, given, 0)),
    );
  }
});

standInTest("MTTKRP takes no atomic on COO, and far fewer than one for each entry on HiCOO", () => {
  const X = randomTensor([32, 32, 32], 12_000), factors = onDevice(randomFactors(X.shape, 1));
  const [coo, hicoo] = onDevice([X, X.toHicoo()]);
  for (const mode of [0, 1, 2]) {
    assertEquals(counted(() => mttkrp(coo, factors, mode)).atomics, 0);
    const { atomics } = counted(() => mttkrp(hicoo, factors, mode));
    assert(atomics > 0 && atomics < X.nnz / 2.5, `${atomics} of ${X.nnz}`);
  }
});

function assertTtm(X, mode, rank, label, move = (A) => A.to("device")) {
  const U = sample(X.shape[mode], rank, X.dtype);
  const expected = ttm(X, U, mode), found = ttm(X.to("device"), move(U), mode);
  assertEquals([found.shape, found.denseModes], [expected.shape, expected.denseModes], label);
  assertEquals(found.to("host").indices, expected.indices, label);
  assertClose(found.fibres(), expected.fibres(), X.dtype, `${label}, mode ${mode}`);
  return expected;
}

deviceTest("TTM on COO and on semi-sparse tensors gives the host's fibres, along any mode", () => {
  forEachTensor((X, label) => {
    for (let mode = 0; mode < Math.min(X.order, 6); mode++) {
      const fibres = assertTtm(X, mode, 18, label, LAYOUTS.transposed);
      for (const next of new Set([0, mode, X.order - 1])) {
        assertTtm(fibres, next, 3, label, LAYOUTS.stepped);
      }
    }
  });
  const large = randomTensor([300, 4, 70_000], 6000, { skew: 4 });
  for (const mode of [0, 1, 2]) assertTtm(large, mode, 2, "large");
  assertTtm(randomTensor([3, 3], 4), 0, 0, "no columns");
});

function assertSameModel(found, expected, dtype, label) {
  const units = dtype === "f64" ? 1e6 : 1e4;
  assertEquals(found.iterations, expected.iterations, label);
  assertClose(found.fit, expected.fit, dtype, label, units);
  assertClose(found.model.weights, expected.model.weights, dtype, label, units);
  found.model.factors.forEach((factor, mode) =>
    assertClose(factor, expected.model.factors[mode], dtype, label, units)
  );
}

deviceTest("CP-ALS on the device takes the host's steps from the same seed", () => {
  for (const dtype of REAL_DTYPES) {
    for (const shape of [[9, 8], [12, 9, 10], [5, 6, 4, 5, 3]]) {
      const X = randomTensor(shape, 400, { dtype }),
        options = { rank: 3, seed: 5, maxIterations: 4, tolerance: 0 };
      const expected = cpAls(X, options);
      for (const [T, lowMemory] of [[X, false], [X, true], [X.toHicoo({ blockSize: 4 })]]) {
        assertSameModel(
          cpAls(T.to("device"), { ...options, lowMemory }),
          expected,
          dtype,
          `${dtype}, ${shape}`,
        );
      }
    }
  }
});

deviceTest("CP-ALS on the device takes a start, fixed modes, a penalty and several starts", () => {
  const X = randomTensor([12, 9, 10], 300), { model } = cpAls(X, { rank: 2, maxIterations: 2 });
  for (
    const options of [{ init: model }, { init: model, fixedModes: [0, 2] }, {
      rank: 17,
      regularization: 0.1,
    }, { rank: 2, starts: 2 }]
  ) {
    const shared = { maxIterations: 3, tolerance: 0, ...options };
    assertSameModel(
      cpAls(X.to("device"), { ...shared, init: options.init?.to("device") }),
      cpAls(X, shared),
      "f64",
      Object.keys(options),
    );
  }
  const dead = model.factors.with(1, Matrix.zeros(9, 2));
  assertEquals(
    complaint(() => cpAls(X.to("device"), { init: onDevice(dead) })),
    complaint(() => cpAls(X, { init: dead })),
  );
  for (const [value, cause] of [[0, "all its values are zero"], [NaN, "NaN"]]) {
    X.values.fill(value);
    assert(complaint(() => cpAls(X.to("device"), { rank: 1 })).includes(cause));
  }
});

deviceTest("CP-ALS on the device recovers planted and rank-deficient models", () => {
  const cube = SparseTensor.fromDense([2, 2, 2], [1, 2, 2, 4, 2, 4, 4, 8]);
  for (const T of [cube, cube.toHicoo()]) {
    assertAlmostEquals(cpAls(T.to("device"), { rank: 1 }).model.weights[0], 11.18034, 1e-5);
  }
  const twos = cpAls(SparseTensor.fromDense([2, 2, 2], new Array(8).fill(2), DEVICE), { rank: 3 });
  for (const cell of twos.model.to("host").toDense()) assertAlmostEquals(cell, 2, 1e-6);
  const planted = plantedTensor([20, 25, 30], { rank: 2, nnz: 500 });
  const { model, fit } = cpAls(planted.tensor.to("device"), { rank: 2, starts: 2 });
  assert(fit > 0.999 && factorMatchScore(model.to("host"), planted.model).score > 0.999);
});

deviceTest("CP-ALS on a COO tensor gives the same bits twice, and its factors never cross", () => {
  const X = randomTensor([400, 300, 5], 2000).to("device"), rank = 4;
  const run = (maxIterations) => cpAls(X, { rank, maxIterations, tolerance: 0 }).model;
  assertEquals(...[1, 2].map(() => run(2).factors.map((factor) => factor.toArray())));
  const [short, long] = [1, 3].map((count) => counted(() => run(count).dispose()));
  const squares = 2 * X.order * (rank + 1) * 8 * 8;
  assert(long.bytesDown - short.bytesDown <= squares && long.bytesUp - short.bytesUp <= squares);
  assert(short.bytesDown < 400 * rank * 8);
  assertEquals(long.allocations, 0);
});
