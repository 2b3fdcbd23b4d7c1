import {
  assert,
  assertAlmostEquals,
  assertEquals,
  assertNotEquals,
  assertThrows,
} from "@std/assert";
import {
  cpAls,
  DTypeError,
  KruskalTensor,
  Matrix,
  MemoryError,
  ShapeError,
  SparseTensor,
  StaleError,
  ValueError,
} from "../../mod.ts";
import { dataTest, readText } from "../support/files.ts";
import {
  denseTensor,
  fibredTensor,
  onThreadCounts,
  plainFit,
  plainMttkrp,
  randomFactors,
  randomTensor,
  REAL_DTYPES,
} from "../support/tensors.ts";

const TOLERANCE = { f64: 1e-10, f32: 1e-4 };

const arraysOf = (model) => [[...model.weights], model.factors.map((factor) => factor.toArray())];
const dot = (rows, r, s) => rows.reduce((sum, row) => sum + row[r] * row[s], 0);

/** Solves `normal · x = right` by Gauss-Jordan. */
function solve(normal, right) {
  const rows = normal.map((row, at) => [...row, right[at]]);
  rows.forEach((_, k) => {
    const pivot = rows[k] = rows[k].map((item, _, row) => item / row[k]);
    rows.forEach((row, at) =>
      at !== k && (rows[at] = row.map((item, column) => item - row[k] * pivot[column]))
    );
  });
  return rows.map((row) => row.at(-1));
}

/** Textbook ALS: unit columns in the other modes, and `regularization` on the normal matrix. */
function plainAls(tensor, start, iterations, regularization) {
  const components = [...Array(start[0].cols).keys()];
  const lengthsOf = (rows) => components.map((r) => Math.sqrt(dot(rows, r, r)));
  const scaled = (rows, lengths) => rows.map((row) => row.map((item, r) => item / lengths[r]));
  const factors = start.map((factor) => factor.toArray()).map((rows) =>
    scaled(rows, lengthsOf(rows))
  );
  return Array.from({ length: iterations }, () => {
    let weights;
    tensor.shape.forEach((_, mode) => {
      const { sums } = plainMttkrp(tensor, factors.map((rows) => Matrix.from(rows)), mode);
      const normal = components.map((r) =>
        components.map((s) =>
          factors.reduce(
            (product, rows, other) => other === mode ? product : product * dot(rows, r, s),
            1,
          ) + (r === s) * regularization
        )
      );
      const rows = factors[mode].map((_, row) =>
        solve(normal, sums.subarray(row * components.length))
      );
      factors[mode] = scaled(rows, weights = lengthsOf(rows));
    });
    return plainFit(tensor, weights, factors);
  });
}

for (const dtype of REAL_DTYPES) {
  const tensors = () => [
    randomTensor([30, 40], 500, { dtype }),
    randomTensor([90, 70, 200], 1500, { dtype, skew: 3 }),
    randomTensor([12, 13, 14, 15, 16], 1500, { dtype, skew: 2 }),
    fibredTensor([20, 12, 30, 9], 6000, { mode: 1, fibres: 500, dtype }),
    fibredTensor([400, 30, 30], 3000, { mode: 0, fibres: 60, dtype }),
    fibredTensor([40, 40, 10], 9000, { mode: 2, fibres: 700, dtype }),
  ];

  Deno.test(`each iteration's fit equals that of textbook ALS from the same start (${dtype})`, () => {
    for (const tensor of tensors()) {
      for (const [rank, regularization] of [[3, 0], [9, 0.25]]) {
        const init = randomFactors(tensor.shape, rank, { dtype });
        const { history } = cpAls(tensor, { init, regularization, maxIterations: 3, tolerance: 0 });
        plainAls(tensor, init, 3, regularization).forEach((fit, at) =>
          assertAlmostEquals(
            history[at].fit,
            fit,
            TOLERANCE[dtype],
            `${tensor.shape}, rank ${rank}`,
          )
        );
      }
    }
  });

  Deno.test(`a factor too large for the cache gives textbook ALS's fit (${dtype})`, () => {
    const tensor = randomTensor([40_000, 30, 20], 2000, { dtype });
    const init = randomFactors(tensor.shape, 9, { dtype });
    const { fit } = cpAls(tensor, { init, maxIterations: 1 });
    assertAlmostEquals(fit, plainAls(tensor, init, 1, 0)[0], TOLERANCE[dtype]);
  });

  /** Textbook ALS's fits at a low rank, the COO kernel's at wider ones, and one thread's bits. */
  const assertSolves = async (tensor, ranks, options = {}) => {
    const fitsOf = (more) =>
      cpAls(tensor, { maxIterations: 2, tolerance: 0, ...options, ...more }).history.map((
        { fit },
      ) => fit);
    for (const rank of ranks) {
      const init = randomFactors(tensor.shape, rank, { dtype });
      const regularization = 0.25;
      const expected = rank === 2
        ? plainAls(tensor, init, 2, regularization)
        : fitsOf({ init, regularization, lowMemory: true });
      const [fits, ...others] = await onThreadCounts(() => fitsOf({ init, regularization }));
      for (const other of others) assertEquals(other, fits);
      fits.forEach((fit, at) =>
        assertAlmostEquals(
          fit,
          expected[at],
          TOLERANCE[dtype] / 10,
          `${tensor.shape}, rank ${rank}`,
        )
      );
    }
  };

  Deno.test(`fibres that are mostly full give the same fits, alone or among sparse ones (${dtype})`, async () => {
    for (const [shape, mode] of [[[13, 300, 200], 0], [[19, 18, 24, 17], 2]]) {
      const full = fibredTensor(shape, 12_000, { mode, fibres: 450, dtype });
      for (const tensor of [full, full.add(randomTensor(shape, 200, { dtype, seed: 5 }))]) {
        assertEquals(tensor.toCsf().fibreMode, mode);
        await assertSolves(tensor, [2, 17, 41]);
      }
    }
  });

  Deno.test(`a short mode after a long one gives the same fits, in any place (${dtype})`, async () => {
    for (const shape of [[13_000, 3, 2000], [4, 2000, 13_000], [13_000, 3, 40, 50]]) {
      const tensor = randomTensor(shape, 4000, { dtype });
      assertEquals(tensor.toCsf().fibreMode, null);
      await assertSolves(tensor, [9]);
    }
    await assertSolves(randomTensor([13_000, 3], 4000, { dtype }), [2]);
    await assertSolves(randomTensor([4000, 900, 3], 2000, { dtype }), [57], { fixedModes: [1] });
  });

  Deno.test(`the model is in standard form, and gives the reported fit (${dtype})`, () => {
    for (const tensor of tensors()) {
      for (const rank of [1, 10, 17]) {
        const { model, fit } = cpAls(tensor, { rank, maxIterations: 4 });
        const [weights, factors] = arraysOf(model);
        assertAlmostEquals(plainFit(tensor, weights, factors), fit, TOLERANCE[dtype]);
        assertEquals(weights, weights.toSorted((a, b) => b - a));
        factors.forEach((rows, mode) =>
          weights.forEach((_, r) => {
            assertAlmostEquals(dot(rows, r, r), 1, TOLERANCE[dtype]);
            assert(mode === tensor.order - 1 || model.top(r, mode, 1)[0].value > 0);
          })
        );
      }
    }
  });

  Deno.test(`one seed gives the same bits on 1, 2 and 7 threads, and another seed others (${dtype})`, async () => {
    for (const shape of [[5, 3000, 20_000], [60, 70, 80]]) {
      const tensor = randomTensor(shape, 150_000, { dtype, skew: 2 });
      const run = (seed) => {
        const { model, fit } = cpAls(tensor, { rank: 10, seed, maxIterations: 3 });
        return [fit, model.weights, ...model.factors.map((factor) => factor.data)];
      };
      const [first, ...others] = await onThreadCounts(() => run(7));
      for (const other of others) assertEquals(other, first);
      assertNotEquals(run(8)[0], first[0]);
    }
  });

  Deno.test(`the best of a few starts recovers a planted model (${dtype})`, () => {
    const planted = KruskalTensor.from([5, 3, 2], randomFactors([12, 10, 14], 3, { dtype }));
    const tensor = denseTensor(planted.shape, (cell) => planted.get(cell), { dtype });
    const { model } = [1, 2, 3, 4].map((seed) =>
      cpAls(tensor, { rank: 3, seed, tolerance: 0, maxIterations: 100 })
    ).reduce((a, b) => a.fit >= b.fit ? a : b);
    model.toDense().forEach((value, at) =>
      assertAlmostEquals(value, tensor.values[at], 100 * TOLERANCE[dtype])
    );
  });

  Deno.test(`a rank above the tensor's gives finite factors that rebuild it (${dtype})`, () => {
    for (
      const [shape, rank] of [[[2, 2, 2], 3], [[2, 2, 2], 20], [[1, 1, 1], 2], [[5], 3], [
        [3, 4],
        9,
      ]]
    ) {
      const { model, fit } = cpAls(denseTensor(shape, () => 2, { dtype }), { rank });
      assertAlmostEquals(fit, 1, 5e-3);
      for (const value of model.toDense()) assertAlmostEquals(value, 2, 100 * TOLERANCE[dtype]);
    }
  });

  Deno.test(`the fit does not depend on the scale of the values (${dtype})`, () => {
    const tensor = randomTensor([20, 20, 20], 900, { dtype });
    const { fit, model } = cpAls(tensor, { rank: 4, maxIterations: 5 });
    for (const scale of dtype === "f64" ? [1e-250, 1e250] : [1e-25, 1e25]) {
      const scaled = tensor.clone();
      scaled.values.set(tensor.values.map((value) => value * scale));
      const result = cpAls(scaled, { rank: 4, maxIterations: 5 });
      assertAlmostEquals(result.fit, fit, TOLERANCE[dtype]);
      assertAlmostEquals(
        result.model.weights[0] / scale / model.weights[0],
        1,
        10 * TOLERANCE[dtype],
      );
    }
  });
}

Deno.test("COO and CSF give [1,2]∘[1,2]∘[1,2] its weight", () => {
  const tensor = denseTensor([2, 2, 2], ([i, j, k]) => 2 ** (i + j + k));
  for (const operand of [tensor, tensor.toCsf()]) {
    assertAlmostEquals(cpAls(operand, { rank: 1 }).model.weights[0], 11.18034, 1e-5);
  }
});

Deno.test("duplicates in a file are summed before the decomposition", async () => {
  const { model, fit } = cpAls((await readText("2 2 2 2\n2 2 2 3")).tensor, { rank: 1 });
  assertAlmostEquals(model.weights[0], 5, 1e-12);
  assertAlmostEquals(fit, 1, 1e-7);
});

dataTest("aminoacid.tns converges to fit 0.97495 at rank 3", async (data) => {
  const { tensor } = await readText(await Deno.readFile(`${data}/tensors/real/aminoacid.tns`));
  const { fit, converged } = cpAls(tensor, { rank: 3, tolerance: 1e-8, maxIterations: 500 });
  assertEquals([fit.toFixed(5), converged], ["0.97495", true]);
});

Deno.test("onProgress sees the history, which ends at the tolerance or at the limit", () => {
  const tensor = randomTensor([20, 20, 20], 900);
  const seen = [];
  const result = cpAls(tensor, {
    rank: 2,
    tolerance: 1e-4,
    onProgress: (progress) => seen.push(progress),
  });
  assertEquals(seen, result.history);
  assertEquals([result.converged, result.iterations, result.fit], [
    true,
    seen.length,
    seen.at(-1).fit,
  ]);
  assertEquals(seen.findIndex(({ change }) => Math.abs(change) < 1e-4), seen.length - 1);
  const cut = cpAls(tensor, { rank: 2, tolerance: 0 });
  assertEquals([cut.converged, cut.iterations], [false, 50]);
});

Deno.test("starting from a model continues its run, and leaves it as it was", () => {
  const tensor = randomTensor([20, 20, 20], 900);
  const run = (options) => cpAls(tensor, { tolerance: 0, ...options });
  const { model } = run({ rank: 3, maxIterations: 4 });
  const before = arraysOf(model);
  assertAlmostEquals(
    run({ init: model, maxIterations: 3 }).fit,
    run({ rank: 3, maxIterations: 7 }).fit,
    1e-12,
  );
  assertEquals(arraysOf(model), before);
});

Deno.test("onProgress may throw, dispose the tensor or start another decomposition", () => {
  const tensor = randomTensor([20, 20, 20], 900);
  const { fit } = cpAls(tensor, { rank: 2 });
  assertEquals(
    cpAls(tensor, { rank: 2, onProgress: () => cpAls(tensor, { rank: 3, maxIterations: 1 }) }).fit,
    fit,
  );
  assertThrows(() => cpAls(tensor, { rank: 2, onProgress: () => JSON.parse("") }), SyntaxError);
  const prepared = tensor.toCsf();
  assertThrows(
    () => cpAls(prepared, { rank: 2, onProgress: () => prepared.dispose() }),
    StaleError,
  );
  assertEquals(cpAls(tensor, { rank: 2, onProgress: () => tensor.dispose() }).fit, fit);
});

Deno.test("NaN and infinity are refused with their coordinates, in every layout", () => {
  for (
    const tensor of [
      randomTensor([9, 9, 9], 50),
      ...[0, 2].map((mode) => fibredTensor([30, 30, 30], 900, { mode, fibres: 20 })),
    ]
  ) {
    for (const [value, name] of [[NaN, "NaN"], [-Infinity, "infinity"]]) {
      tensor.values[33] = value;
      const cell = tensor.indices.map((list) => list[33]).join(", ");
      assertThrows(
        () => cpAls(tensor, { rank: 2 }),
        ValueError,
        `holds ${name}, at zero-based index { ${cell} }`,
      );
    }
  }
});

Deno.test("a bad option, start or tensor is refused with its cause", () => {
  const tensor = randomTensor([2, 3, 4], 9);
  const init = randomFactors(tensor.shape, 2);
  const cases = [
    ...[0, -1, 1.5, NaN, "2", undefined, 5000].map((rank) => [{ rank }, ValueError, "rank"]),
    [{ rank: 2, maxIterations: 0 }, ValueError, "iteration limit"],
    [{ rank: 2, tolerance: NaN }, ValueError, "tolerance"],
    [{ rank: 2, regularization: -1 }, ValueError, "regularization"],
    [{ rank: 2, seed: 0.5 }, ValueError, "seed"],
    [{ rank: 2, onProgress: 1 }, ValueError, "onProgress"],
    [{ rank: 3, init }, ShapeError, "start has 2 columns"],
    [{ init: init.slice(1) }, ShapeError, "Expected 3 starting factors"],
    [{ init: init.toReversed() }, ShapeError, "2×2 for mode 0"],
    [{ init: init.with(1, new Matrix(3, 2)) }, ValueError, "all zeros"],
    [{ init: init.with(1, new Matrix(3, 2, { fill: NaN })) }, ValueError, "NaN"],
    [{ init: randomFactors(tensor.shape, 2, { dtype: "f32" }) }, DTypeError, "f32"],
    [undefined, ValueError, "options"],
  ];
  for (const [options, Class, text] of cases) {
    assertThrows(() => cpAls(tensor, options), Class, text);
  }
  const single = (shape, values) => () =>
    cpAls(SparseTensor.from(shape, { indices: shape.map(() => values.map(() => 0)), values }), {
      rank: 4000,
    });
  assertThrows(single([2, 2], []), ValueError, "no nonzeros");
  assertThrows(single([2, 2], [0]), ValueError, "all its values are zero");
  assertThrows(single([4e9, 4e9], [1]), MemoryError, "the factors");
  assertThrows(() => cpAls(Promise.resolve(tensor), { rank: 2 }), ValueError, "await");
});
