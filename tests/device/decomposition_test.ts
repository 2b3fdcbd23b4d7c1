import { assert, assertAlmostEquals, assertEquals, assertThrows } from "@std/assert";
import { deviceTest } from "./support.ts";
import { cpAls, DeviceError, reorder, SparseTensor, uniformTensor } from "../../mod.ts";
import {
  cubicModel,
  diagonalTensor,
  labelled,
  onesTensor,
  rotations,
} from "../support/decompositions.ts";

deviceTest("CP-ALS on the device stays in the range of f32, and its fit is true near 1", () => {
  for (const X of [diagonalTensor(16, 120, 20, "f32"), onesTensor([4, 5], "f32").scale(1e-37)]) {
    const options = { rank: 1, maxIterations: 3 };
    const [found, expected] = [X.to("device"), X].map((T) => cpAls(T, options).model.weights[0]);
    assertAlmostEquals(found / expected, 1, 1e-3);
  }
  const ones = onesTensor([9, 10, 11], "f32");
  for (const X of [ones, ones.toHicoo()]) {
    const { fit, converged } = cpAls(X.to("device"), { rank: 1 });
    assert(converged && fit > 0.99999 && fit < 1, `${fit}`);
  }
});

deviceTest(
  "CP-ALS on the device leaves an orthogonal start, and refuses non-negative modes",
  () => {
    const X = SparseTensor.fromDense([2, 2, 2], [4, 0, 0, 0, 0, 0, 0, 0]).to("device");
    assertAlmostEquals(cpAls(X, { init: cubicModel([1], [[0], [1]]).to("device") }).fit, 1);
    assertThrows(() => cpAls(X, { rank: 1, nonNegative: [0] }), DeviceError, "Non-negative");
  },
);

deviceTest("arithmetic and a start on the device match by label", () => {
  const X = labelled(uniformTensor([4, 5, 3], { nnz: 30 }));
  const moved = reorder(X, { maps: rotations(X.shape) }).tensor.to("device");
  const difference = X.to("device").subtract(moved);
  assertEquals([difference.nnz, difference.location], [0, "device"]);
  const { model } = cpAls(X, { rank: 2, maxIterations: 2 });
  assertAlmostEquals(
    cpAls(moved, { init: model.to("device"), maxIterations: 1 }).fit,
    cpAls(X, { init: model, maxIterations: 1 }).fit,
    1e-10,
  );
});
