import { assert, assertAlmostEquals, assertEquals, assertThrows } from "@std/assert";
import {
  cpAls,
  cpAlsAsync,
  cpApr,
  cpComplete,
  cpCompleteAsync,
  KruskalTensor,
  LacunaError,
  Matrix,
  SparseTensor,
  tucker,
  tuckerAsync,
} from "../../mod.ts";
import { labelled } from "../support/decompositions.ts";
import { randomFactors } from "../support/tensors.ts";

const SHAPE = [7, 6, 5];
const LONG = { rank: 2, starts: 3, tolerance: 1e-10, maxIterations: 300, regularization: 1e-9 };
const hasNegative = ({ data }) => data.some((value) => value < 0);

/** Of rank 2, with negative numbers in every factor but that of `mode`. */
function signedExcept(mode) {
  const factors = randomFactors(SHAPE, 2);
  factors[mode] = Matrix.from(factors[mode].toArray().map((row) => row.map(Math.abs)));
  return labelled(SparseTensor.fromDense(SHAPE, KruskalTensor.from([2, 1], factors).toDense()));
}

async function warningsOf(work) {
  const [warn, heard] = [console.warn, []];
  console.warn = (message) => heard.push(message);
  try {
    await work();
  } finally {
    console.warn = warn;
  }
  return heard;
}

Deno.test("nonNegative constrains the listed modes alone, by number or by name", async () => {
  for (const mode of SHAPE.keys()) {
    const X = signedExcept(mode);
    const lowMemory = (X, options) => cpAls(X, { ...options, lowMemory: true });
    for (const method of [cpAls, lowMemory, cpComplete]) {
      const { model, fit } = method(X, { ...LONG, nonNegative: [mode] });
      assertEquals(model.factors.map(hasNegative), SHAPE.map((_, other) => other !== mode));
      assert(fit > 0.9999 && model.rmse(X) < 1e-4, `${method.name}, mode ${mode}: ${fit}`);
    }
  }
  const X = signedExcept(1);
  for (const [plain, twin] of [[cpAls, cpAlsAsync], [cpComplete, cpCompleteAsync]]) {
    const { fit } = await twin(X, { rank: 2, nonNegative: new Set(["what"]) });
    assertEquals(fit, plain(X, { rank: 2, nonNegative: [1] }).fit);
  }
});

Deno.test("the sign of negative data goes to a mode that may take it", () => {
  const X = SparseTensor.fromDense([2, 2, 2], Array(8).fill(-1));
  for (const nonNegative of [[0], [2], [0, 2], [1, 2]]) {
    for (const method of [cpAls, cpComplete]) {
      const { model } = method(X, { rank: 1, nonNegative, regularization: 0 });
      assert(model.rmse(X) < 1e-9 && !nonNegative.some((mode) => hasNegative(model.factors[mode])));
    }
  }
});

Deno.test("nonNegative takes an empty list and 0 or 1, and refuses what it cannot read by name", () => {
  const X = signedExcept(0);
  for (const method of [cpAls, cpComplete]) {
    const fitOf = (nonNegative) => method(X, { rank: 2, nonNegative, maxIterations: 3 }).fit;
    for (const none of [[], 0, null]) assertEquals(fitOf(none), fitOf(false));
    for (const all of [[2, 0, 1], 1, [true, true, true]]) assertEquals(fitOf(all), fitOf(true));
    for (const bad of [[3], [-1], [0.5], ["where"], "who", "false", { 0: true }, [true]]) {
      assertThrows(() => fitOf(bad), LacunaError, "nonNegative");
    }
  }
});

Deno.test("an option of another decomposition is named in a warning, unless it asks for nothing", async () => {
  const X = SparseTensor.fromDense([2, 2], [1, 2, 3, 4]), ranks = [1, 1];
  for (
    const [method, options, ignored] of [
      [cpAls, { rank: 1, heldOut: 0.2, ranks }, ["ranks", "heldOut"]],
      [cpApr, { rank: 1, regularization: 1, nonNegative: false }, [
        "regularization",
        "nonNegative",
      ]],
      [cpApr, { rank: 1, regularization: 0, nonNegative: true, lowMemory: false }, []],
      [cpComplete, { rank: 1, lowMemory: true }, ["lowMemory"]],
      [tucker, { ranks, rank: 2, starts: 3, fixedModes: [0] }, ["rank", "starts", "fixedModes"]],
      [tuckerAsync, { ranks, nonNegative: true, starts: 1 }, ["nonNegative"]],
    ]
  ) {
    const heard = await warningsOf(() => method(X, options));
    assertEquals(heard.map((text) => /ignores the option (\w+)/.exec(text)[1]), ignored);
  }
});

Deno.test("completion takes a stored zero as known in COO, CSF and HiCOO, and among the held out", () => {
  const X = SparseTensor.from([2, 2], {
    indices: [[0, 0, 1, 1], [0, 1, 0, 1]],
    values: [1, 2, 3, 0],
  });
  const known = SparseTensor.fromDense([2, 2], [1, 2, 3, 0]);
  const zero = SparseTensor.from([2, 2], { indices: [[1], [1]], values: [0] });
  const exact = { regularization: 0, tolerance: 1e-12, maxIterations: 500 };
  for (const convert of [(T) => T, (T) => T.toCsf(), (T) => T.toHicoo()]) {
    assertAlmostEquals(cpComplete(convert(X), { rank: 2, ...exact }).model.get([1, 1]), 0, 1e-6);
    const { heldOutRmse } = cpComplete(known, { rank: 1, ...exact, heldOut: convert(zero) });
    assertAlmostEquals(heldOutRmse, 6, 1e-3);
  }
  const shares = [1, 2, 3, 4, 5, 6, 7, 8].map((seed) =>
    cpComplete(X, { rank: 1, ...exact, heldOut: 0.25, seed }).heldOutRmse
  );
  assert(shares.some((error) => Math.abs(error - 6) < 1e-3), `${shares}`);
  const labels = [["y", "x", "unused"], ["q", "p"]];
  const moved = SparseTensor.from([3, 2], { indices: [[0], [0]], values: [0], labels });
  const { indices, values } = known;
  const named = SparseTensor.from([2, 2], { indices, values, labels: [["x", "y"], ["p", "q"]] });
  assertAlmostEquals(cpComplete(named, { rank: 1, ...exact, heldOut: moved }).heldOutRmse, 6, 1e-3);
});
