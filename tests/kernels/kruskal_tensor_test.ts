import { assertAlmostEquals, assertEquals, assertThrows } from "@std/assert";
import {
  DTypeError,
  IndexError,
  KruskalTensor,
  LacunaError,
  Matrix,
  ShapeError,
  StaleError,
} from "../../mod.ts";
import { denseTensor, EPSILON, randomFactors, REAL_DTYPES } from "../support/tensors.ts";

for (const dtype of REAL_DTYPES) {
  Deno.test(`values, the dense form and the norm follow the definition (${dtype})`, () => {
    for (const [shape, rank] of [[[7], 2], [[3, 4], 8], [[20, 21, 22], 19], [[2, 3, 2, 3, 2], 5]]) {
      const weights = Array.from({ length: rank }, (_, r) => r - 1.5);
      const factors = randomFactors(shape, rank, { dtype });
      const model = KruskalTensor.from(weights, factors);
      const expected = denseTensor(
        shape,
        (cell) =>
          weights.reduce(
            (sum, weight, r) =>
              sum +
              factors.reduce((term, factor, mode) => term * factor.get(cell[mode], r), weight),
            0,
          ),
      );
      const allowed = 16 * EPSILON[dtype] * rank ** 2;
      for (const found of [model.toDense(), model.valuesAt(expected.indices)]) {
        assertEquals(found.length, expected.nnz);
        expected.values.forEach((value, at) => assertAlmostEquals(found[at], value, allowed));
      }
      assertAlmostEquals(model.norm() / Math.hypot(...expected.values), 1, allowed);
    }
  });
}

Deno.test("top lists a column's largest magnitudes by label", () => {
  const factor = Matrix.from([[0.1], [-3], [2], [2]]);
  const model = KruskalTensor.from([1], [factor], { labels: [["a", "b", "c", "d"]] });
  assertEquals(model.top(0, 0, 2), [{ index: 1, label: "b", value: -3 }, {
    index: 2,
    label: "c",
    value: 2,
  }]);
  assertEquals(KruskalTensor.from([1], [factor]).top(0, 0, 9).map(({ label }) => label), [
    1,
    2,
    3,
    0,
  ]);
  assertEquals(model.top(0, 0, 0), []);
});

Deno.test("a model checks its parts and its coordinates", () => {
  const factor = Matrix.from([[1, 2], [3, 4]]);
  assertThrows(() => KruskalTensor.from([1], [factor]), ShapeError, "one for each weight");
  assertThrows(
    () => KruskalTensor.from([1, 1], [factor, Matrix.from(factor, { dtype: "f32" })]),
    DTypeError,
  );
  const model = KruskalTensor.from([1, 1], [factor, factor]);
  assertThrows(() => model.get([0, 2]), IndexError);
  assertThrows(() => model.valuesAt([[0], [2]]), IndexError, "mode 1");
  assertThrows(() => model.valuesAt([[0], [0, 1]]), ShapeError);
  assertThrows(
    () => KruskalTensor.from([1], Array(4).fill(new Matrix(10_000, 1))).toDense(),
    LacunaError,
    "cells",
  );
  const copy = model.clone();
  model.factors[1].dispose();
  assertThrows(() => model.norm(), StaleError);
  assertEquals([copy.get([1, 1]), factor.get(0, 0)], [25, 1]);
});
