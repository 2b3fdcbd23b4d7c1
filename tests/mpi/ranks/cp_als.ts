import { assert, assertAlmostEquals, assertEquals, assertRejects, assertThrows } from "@std/assert";
import * as lacuna from "../../../mod.ts";
import * as inputs from "../../support/decompositions.ts";
import { assertNear, FOLDER, LAST, onRanks, shareOf, world } from "./support.ts";

const { cpAls, DistributedTensor, Matrix, SparseTensor } = lacuna;

/** The last two modes have empty slices. */
const skewed = (dtype = "f64") =>
  lacuna.powerLawTensor([60, 700, 900], { nnz: 3000, seed: 3, dtype });
const spread = (whole, options) => DistributedTensor.from(shareOf(whole), options);
const fitsOf = ({ history }) => history.map(({ fit }) => fit);

function checkAgainstOneProcess(whole, X, options, ownOptions = {}) {
  const all = { rank: 5, seed: 7, maxIterations: 6, ...options };
  const [ours, theirs] = [cpAls(X, { ...all, ...ownOptions }), cpAls(whole, all)];
  const tolerance = whole.dtype === "f32" ? 1e-3 : 1e-9;
  assertNear(fitsOf(ours), fitsOf(theirs), tolerance, "fits");
  assertNear(ours.model.weights, theirs.model.weights, 10 * tolerance, "weights");
  const model = world.broadcast(ours.model.gather());
  model.factors.forEach((factor, mode) => {
    assertNear(
      factor.toArray(),
      theirs.model.factors[mode].toArray(),
      100 * tolerance,
      `mode ${mode}`,
    );
    const rows = Array.from(ours.model.indicesOf(mode), (row) => factor.row(Number(row)).toArray());
    assertEquals(ours.model.factors[mode].toArray(), rows);
    assertEquals(world.allReduce(rows.length), whole.shape[mode]);
  });
  return [ours, theirs];
}

onRanks("CP-ALS gives one process's fits and factors, in each format and dtype", () => {
  for (const dtype of ["f64", "f32"]) {
    const whole = skewed(dtype);
    using X = spread(whole);
    for (const rank of [1, 8, 19]) checkAgainstOneProcess(whole, X, { rank });
    checkAgainstOneProcess(whole, X, { lowMemory: true });
    for (const form of [X.toCsf(), X.toHicoo()]) checkAgainstOneProcess(whole, form, {});
  }
});

onRanks("CP-ALS agrees on long fibres, at orders 2 to 5, on every grid and several threads", () => {
  lacuna.setThreads(3);
  for (const [shape, nnz] of [[[30, 20, 40], 20_000], [[50, 60], 900], [[9, 8, 7, 6, 5], 4000]]) {
    const whole = lacuna.uniformTensor(shape, { nnz, seed: 1 });
    for (const cut of shape.keys()) {
      const grid = shape.map((_, mode) => mode === cut ? world.size : 1);
      checkAgainstOneProcess(whole, spread(whole, { grid }), { maxIterations: 3 });
    }
  }
  lacuna.setThreads(0);
});

onRanks("CP-ALS agrees when a long mode that is cut carries the short one after it", () => {
  const whole = lacuna.uniformTensor([6000, 3, 900], { nnz: 4000, seed: 1 });
  const options = { rank: 41, maxIterations: 2, regularization: 0.1 };
  using X = spread(whole, { grid: [world.size, 1, 1] });
  assertNear(fitsOf(cpAls(X, options)), fitsOf(cpAls(whole, options)), 1e-9, "fits");
});

onRanks("a factor whose slices are nearly all empty keeps each row in its place", () => {
  const whole = lacuna.uniformTensor([30_000 * world.size, 6, 7], { nnz: 2000, seed: 1 });
  const init = whole.shape.map((rows) => new lacuna.Random(rows).uniform(new Matrix(rows, 7)));
  const options = { init, fixedModes: [0], maxIterations: 1 };
  using X = spread(whole, { grid: [world.size, 1, 1] });
  const ours = world.broadcast(cpAls(X, options).model.gather()).factors[0];
  const theirs = cpAls(whole, options).model.factors[0];
  assert(lacuna.norm(lacuna.expr`${ours} - ${theirs}`) < 1e-9 * lacuna.norm(theirs));
});

onRanks("CP-ALS agrees when ranks are empty, or share no row", () => {
  const outer = SparseTensor.fromDense([2, 2, 2], [1, 2, 2, 4, 2, 4, 4, 8]);
  const crowded = spread(outer, { grid: [1, world.size, 1] });
  assertEquals(world.allReduce(Number(crowded.local.nnz === 0)), Math.max(0, world.size - 2));
  for (const X of [crowded, crowded.toCsf(), crowded.toHicoo()]) {
    assertAlmostEquals(cpAls(X, { rank: 1 }).model.weights[0], 11.18034, 1e-5);
  }
  const diagonal = [0, 2, 5, 7, 8];
  for (
    const whole of [
      SparseTensor.from([3, 4, 5], { indices: [[1, 1], [2, 3], [4, 0]], values: [-3, 2] }),
      SparseTensor.from([9, 9, 9], {
        indices: [diagonal, diagonal, diagonal],
        values: [1, 2, 3, 4, 5],
      }),
    ]
  ) {
    for (const lowMemory of [false, true]) {
      checkAgainstOneProcess(whole, spread(whole), { rank: 1, lowMemory });
    }
  }
});

onRanks("each option of CP-ALS means what it does on one process", () => {
  const whole = skewed();
  using X = spread(whole);
  const [ours, theirs] = checkAgainstOneProcess(whole, X, { maxIterations: 2 });
  const init = theirs.model;
  for (
    const options of [
      { regularization: 0.3 },
      { nonNegative: true },
      { nonNegative: true, lowMemory: true },
      { nonNegative: [0, 2] },
      { starts: 3 },
      { tolerance: 1e-3, maxIterations: 50 },
      { init },
      { init: [null, init.factors[1].transpose().clone().transpose(), null] },
      { init, fixedModes: [1] },
      { init: [new Matrix(3, 5), ...init.factors.slice(1)], fixedModes: [1, 2] },
    ]
  ) checkAgainstOneProcess(whole, X, options);
  using other = spread(whole, { grid: [world.size, 1, 1] });
  checkAgainstOneProcess(whole, other, { init }, { init: ours.model });
});

onRanks("CP-ALS stays in the range of f32 at high order, and its fit is true near 1", () => {
  const diagonal = inputs.diagonalTensor(10, 2000, 50, "f32");
  for (const nonNegative of [false, true]) {
    const { model } = cpAls(spread(diagonal), { rank: 2, nonNegative });
    assert(model.weights[1] > 0.999, `${model.weights}`);
  }
  for (const [dtype, error] of [["f32", 3e-7], ["f64", 1e-14]]) {
    const ones = inputs.onesTensor([20, 20, 20], dtype);
    const { model, fit, converged } = cpAls(spread(ones), { rank: 1 });
    const cells = inputs.cellsInDouble(world.broadcast(model.gather()));
    assertAlmostEquals(fit, inputs.cellFit(ones, cells), error);
    assert(converged);
  }
});

onRanks("a start keeps its weights, is matched by label, and traps no component", () => {
  const exact = inputs.cubicModel([6400, 64], [[0.5, 0.25], [0.5, 0.75]]);
  const counts = spread(SparseTensor.fromDense([2, 2, 2], exact.toDense()));
  assert(cpAls(counts, { init: exact, nonNegative: true, maxIterations: 1 }).fit > 1 - 1e-12);
  const corner = spread(SparseTensor.fromDense([2, 2, 2], [4, 0, 0, 0, 0, 0, 0, 0]));
  assertAlmostEquals(cpAls(corner, { init: inputs.cubicModel([1], [[0], [1]]) }).fit, 1);

  const whole = lacuna.uniformTensor([9, 8, 7], { nnz: 200 });
  const part = inputs.labelled(shareOf(whole));
  const X = DistributedTensor.from(part);
  const moved = lacuna.reorder(part, { maps: inputs.rotations(part.shape) }).tensor;
  const { model } = cpAls(X, { rank: 2, maxIterations: 2, nonNegative: ["what"] });
  for (const init of [model, world.broadcast(model.gather())]) {
    const [found, expected] = [DistributedTensor.from(moved), X]
      .map((tensor) => cpAls(tensor, { init, maxIterations: 1 }).fit);
    assertAlmostEquals(found, expected, 1e-10);
  }
});

onRanks("a component that dies has the column (1, 0, …)", () => {
  const whole = SparseTensor.from([4, 4], {
    indices: [[1, 2, 3], [0, 2, 3]],
    values: [-1, -2, -3],
  });
  const [ours] = checkAgainstOneProcess(whole, spread(whole), { rank: 2, nonNegative: true });
  assertEquals([...ours.model.weights], [0, 0]);
});

onRanks("an iteration sends each shared row once each way, and no other", () => {
  const whole = skewed();
  using X = spread(whole);
  const sentPerIteration = (rank) => {
    const marks = [];
    cpAls(X, { rank, maxIterations: 2, onProgress: () => marks.push(world.bytesSent) });
    return world.allReduce(marks[1] - marks[0]);
  };
  const ghosts = whole.shape.reduce(
    (sum, _, mode) =>
      sum + world.allReduce(X.local.shape[mode]) - whole.sliceSizes(mode).filter(Boolean).length,
    0,
  );
  const sums = (rank) => world.size > 1 ? 3 * world.size * 8 * rank * (rank + 3) / 2 : 0;
  assertEquals(sentPerIteration(16) - sentPerIteration(8), 2 * ghosts * 8 * 8 + sums(16) - sums(8));
});

onRanks("one rank can stop CP-ALS, or fail it, for all", () => {
  const whole = skewed();
  using X = spread(whole);
  const isLast = world.rank === LAST;
  const stopWhen = isLast ? ({ iteration }) => iteration === 2 : undefined;
  assertEquals(cpAls(X, { rank: 2, stopWhen }).iterations, 2);
  const onProgress = () => assert(!isLast, "no more");
  assertThrows(() => cpAls(X, { rank: 2, onProgress }), Error, "no more");
  const { ShapeError, StaleError, ValueError } = lacuna;
  if (world.size > 1) {
    assertThrows(() => cpAls(X, { rank: 2, seed: world.rank }), ValueError, '"seed":1');
  }
  const ones = whole.shape.map((size) => new Matrix(size, 1, { fill: 1 }));
  assertThrows(() => cpAls(X, { init: ones.with(1, ones[0]) }), ShapeError, "700×1");
  assertThrows(() => cpAls(X, { init: ones.with(1, new Matrix(700, 1)) }), ValueError, "all zeros");
  ones[2].set(811, 0, -1);
  assertThrows(() => cpAls(X, { init: ones, nonNegative: true }), ValueError, "row 811");
  assertThrows(() => cpAls(spread(whole.scale(0)), { rank: 1 }), ValueError, "empty tensor");
  whole.values[2000] = NaN;
  const { message } = assertThrows(() => cpAls(whole, { rank: 1 }));
  assertThrows(() => cpAls(spread(whole), { rank: 1 }), ValueError, message);
  if (isLast) X.dispose();
  assertThrows(() => cpAls(X, { rank: 1 }), StaleError, "disposed");
});

onRanks("a distributed model is written as a whole one is, and read back", async () => {
  const whole = lacuna.uniformTensor([5000, 3, 2], { nnz: 400 });
  const { model } = cpAls(spread(whole), { rank: 30, maxIterations: 1 });
  await lacuna.writeDistributedFactors(`${FOLDER}/model`, model);
  const expected = world.broadcast(model.gather(LAST), LAST);
  const numbersOf = ({ weights, factors }) => [weights, ...factors.map((one) => one.data)].join();
  using again = await lacuna.readDistributedFactors(`${FOLDER}/model`);
  assert(again.factors[0].rows <= Math.ceil(5000 / world.size));
  const found = world.rank === 0
    ? [again.gather(), await lacuna.readFactors(`${FOLDER}/model`)]
    : again.gather();
  for (const read of found ?? []) assert(numbersOf(read) === numbersOf(expected));
  const write = () => lacuna.writeDistributedFactors(`${FOLDER}/model/lambda.mat/x`, model);
  await assertRejects(write, lacuna.SystemError, "Cannot write");
});
