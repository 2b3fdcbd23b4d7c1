import { assert, assertAlmostEquals, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { checkModelMatches } from "../../ffi/decompose/model_matching.ts";
import * as lacuna from "../../mod.ts";
import { labelled, rotations } from "../support/decompositions.ts";
import { FORMATS } from "../support/dense_tensors.ts";
import { entriesOf } from "../support/tensors.ts";

const { contract, cpAls, cpApr, cpComplete, ShapeError, SparseTensor, tucker } = lacuna;

const drinks = (rows, modeNames = ["who", "what"]) =>
  SparseTensor.fromRecords(rows, { modes: [0, 1], value: 2, modeNames });
const line = (labels, values) =>
  SparseTensor.from([labels.length], { indices: [labels.keys()], values, labels: [labels] });
const recordsOf = (tensor) =>
  entriesOf(tensor.toCoo()).map((entry) =>
    entry.map((item, mode) => tensor.labels[mode]?.[item] ?? item).join(" ")
  );

const A = drinks([["ann", "tea", 1], ["bob", "tea", 2], ["bob", "rum", 3]]);
const B = drinks([["zoe", "gin", 100], ["bob", "tea", 10], ["abe", "rum", 7]]);

const X = labelled(lacuna.plantedTensor([6, 5, 4], { rank: 3, nnz: 90, absent: "unknown" }).tensor);
/** The same entries under the same labels, at other indices. */
const MOVED = lacuna.reorder(X, { maps: rotations(X.shape) }).tensor;
const WITHOUT_A0 = X.slice([[1, 6], lacuna.ALL, lacuna.ALL]);
const MISSING = 'The label "a0" of who';

Deno.test("arithmetic matches by label in every format, with the left's labels first", () => {
  for (const convert of Object.values(FORMATS)) {
    const [a, b] = [A, B].map(convert);
    const sum = a.add(b);
    assertEquals(sum.labels, [["ann", "bob", "abe", "zoe"], ["rum", "tea", "gin"]]);
    assertEquals([sum.constructor, sum.modeNames], [a.constructor, ["who", "what"]]);
    assertEquals(recordsOf(sum), [
      "ann tea 1",
      "bob rum 3",
      "bob tea 12",
      "abe rum 7",
      "zoe gin 100",
    ]);
    assertEquals(recordsOf(sum.subtract(b)), recordsOf(A));
    assertEquals(recordsOf(a.multiply(b)), ["bob tea 20"]);
    assertEquals(recordsOf(a.divide(b)), ["bob tea 0.2"]);
    assertEquals(lacuna.innerProduct(a, b), 20);
  }
  const apart = drinks([["ann", "tea", 1]]).add(drinks([["zoe", "gin", 100]]));
  assertEquals(recordsOf(apart), ["ann tea 1", "zoe gin 100"]);
  assertEquals(X.subtract(MOVED).nnz, 0);
});

Deno.test("position holds where a side has no labels, or the labels are equal", () => {
  assertEquals(recordsOf(A.multiply(SparseTensor.fromDense([2, 2], [0, 5, 0, 0]))), ["ann tea 5"]);
  const links = drinks([["x", "y", 1], ["y", "x", 2]], ["from", "to"]);
  assertEquals(recordsOf(links.add(links.permute([1, 0]))), ["x y 3", "y x 3"]);
  assertEquals([...line(["x", "x"], [1, 2]).add(line(["x", "x"], [3, 4])).values], [4, 6]);
});

Deno.test('labels match by their text, unless a mode has both 1 and "1"', () => {
  const sum = line([1, 2], [1, 2]).add(line(["2", "1", "x"], [20, 10, 5]));
  assertEquals([sum.labels, [...sum.values]], [[[1, 2, "x"]], [11, 22, 5]]);
  assertEquals([...line([1, "1"], [1, 2]).add(line(["1", 1], [20, 10])).values], [11, 22]);
});

Deno.test("repeated labels and swapped modes are refused by name, and renamed modes match", () => {
  const twice = () => line(["x", "y"], [1, 2]).add(line(["y", "y"], [1, 2]));
  assertThrows(twice, lacuna.ValueError, 'mode 0 has the label "y" more than once');
  assertThrows(() => A.add(B.permute([1, 0])), ShapeError, '"what" is mode 0 on one side');
  const renamed = drinks([["bob", "rum", 2]], ["guest", "drink"]);
  assertEquals(recordsOf(A.multiply(renamed)), ["bob rum 6"]);
});

Deno.test("contraction and the Khatri-Rao product match their shared modes by label", () => {
  const shared = contract(A, B, { modes: [[1], [1]] });
  assertEquals(recordsOf(shared), ["ann bob 10", "bob abe 21", "bob bob 20"]);
  assertEquals(contract(A, B.permute([1, 0]), { modes: [[0, 1], [1, 0]] }), 20);
  const product = lacuna.khatriRao(A, B);
  assertEquals(product.shape, [6, 3]);
  assertEquals(entriesOf(product), [[1, 1, 10], [3, 0, 21], [4, 1, 20]]);
});

Deno.test("every method and its twin match a start by label, and only mode 0 may have new ones", async () => {
  const { model } = cpApr(X, { rank: 2, maxIterations: 3 });
  const core = tucker(X, { ranks: [2, 2, 2], init: "random", maxIterations: 1 }).model;
  for (
    const [name, init] of [["cpAls", model], ["cpApr", model], ["cpComplete", model], [
      "tucker",
      core,
    ]]
  ) {
    const options = { init, maxIterations: 1 };
    const expected = lacuna[name](X, options);
    for (const method of [lacuna[name], lacuna[`${name}Async`]]) {
      const found = await method(MOVED, options);
      assertAlmostEquals(
        found.fit ?? found.logLikelihood,
        expected.fit ?? expected.logLikelihood,
        1e-9,
      );
      assertEquals(found.model.labels, MOVED.labels);
      const fewerRows = (await method(WITHOUT_A0, options)).model;
      assertEquals((await method(X, { ...options, init: fewerRows })).model.labels, X.labels);
      const fewerColumns = (await method(X.slice([lacuna.ALL, [1, 5], lacuna.ALL]), options)).model;
      const start = async () => await method(X, { init: fewerColumns });
      await assertRejects(start, ShapeError, 'The label "b0" of what is in the tensor');
    }
  }
});

Deno.test("with fixed modes a free mode may have new labels, and a fixed one may not", () => {
  for (const method of [cpAls, cpApr, cpComplete]) {
    const init = method(WITHOUT_A0, { rank: 1 }).model;
    const [found, expected] = [[MOVED, init], [X, init.factors]].map(([tensor, init]) =>
      method(tensor, { init, fixedModes: ["what", 2] }).model
    );
    assertAlmostEquals(lacuna.factorMatchScore(found, expected).score, 1, 1e-9);
    assertThrows(() => method(X, { init, fixedModes: [0] }), ShapeError, MISSING);
  }
});

Deno.test("rmse and heldOut find each entry by its labels", () => {
  const { model, heldOutRmse } = cpComplete(X, { rank: 2, heldOut: MOVED.toHicoo() });
  assertAlmostEquals(heldOutRmse, model.rmse(X), 1e-12);
  assertAlmostEquals(model.rmse(MOVED), model.rmse(X), 1e-12);
  const inPlace = X.slice([[1, 6], lacuna.ALL, lacuna.ALL], { keepShape: true });
  assertAlmostEquals(model.rmse(WITHOUT_A0), model.rmse(inPlace), 1e-12);
  const smaller = cpComplete(WITHOUT_A0, { rank: 2 }).model;
  assertAlmostEquals(smaller.rmse(inPlace), smaller.rmse(WITHOUT_A0), 1e-12);
  assertThrows(() => smaller.rmse(X), ShapeError, MISSING);
  assertThrows(() => cpComplete(WITHOUT_A0, { rank: 2, heldOut: X }), ShapeError, MISSING);
});

Deno.test("the factor match score and core consistency match by label", () => {
  const { coreConsistency, factorMatchScore } = lacuna;
  const { model } = cpAls(X, { rank: 2 });
  const moved = lacuna.restoreOrder(model, rotations(X.shape));
  assertAlmostEquals(factorMatchScore(model, moved).score, 1, 1e-12);
  assertAlmostEquals(coreConsistency(MOVED, model), coreConsistency(X, model), 1e-8);
  const smaller = cpAls(WITHOUT_A0, { rank: 2 }).model;
  assertThrows(() => factorMatchScore(model, smaller), ShapeError, MISSING);
  assertThrows(() => factorMatchScore(smaller, model), ShapeError, MISSING);
  assertThrows(() => coreConsistency(X, smaller), ShapeError, MISSING);
});

Deno.test("a model can be checked against a tensor before any work", () => {
  const { model } = cpAls(WITHOUT_A0, { rank: 1 }), name = "the start";
  checkModelMatches(model, MOVED, { name, fixedModes: [1, 2] });
  const { message } = assertThrows(() => checkModelMatches(model, MOVED, { name }), ShapeError);
  assert(message.includes(`${MISSING} is in the tensor, but not in the start`));
  const unlabelled = { factors: model.factors };
  assertThrows(() => checkModelMatches(unlabelled, X, { name }), ShapeError, "6×5×4, found 5×5×4");
});
