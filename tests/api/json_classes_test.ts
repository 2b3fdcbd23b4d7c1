import { assertAlmostEquals, assertEquals } from "@std/assert";
import {
  cholesky,
  cpAls,
  DenseTensor,
  expr,
  KruskalTensor,
  lu,
  Matrix,
  norm,
  qr,
  SparseTensor,
  tucker,
  TuckerTensor,
} from "../../mod.ts";

const throughJson = (value) => JSON.parse(JSON.stringify(value));

Deno.test("tensors and models come back from JSON.stringify, with their labels", () => {
  const labels = [[2n ** 70n, "b"], [NaN, 1]];
  const entries = { indices: [[0, 1], [0, 1]], values: [3, 4], labels };
  const X = SparseTensor.from([2, 2], entries, { dtype: "f32" });
  for (
    const [value, make] of [
      [X.toHicoo(), (json) => SparseTensor.from(json.shape, json)],
      [cpAls(X, { rank: 2 }).model, (json) => KruskalTensor.from(json.weights, json.factors, json)],
      [
        tucker(X, { ranks: [2, 2] }).model,
        (json) => TuckerTensor.from(json.core, json.factors, json),
      ],
    ]
  ) {
    const back = make(throughJson(value));
    assertEquals([back.toDense(), back.labels], [value.toDense(), labels]);
  }
  assertEquals(throughJson(new DenseTensor([2], [1, 2])).values, [1, 2]);
});

Deno.test("JSON.stringify gives a factorization's factors", () => {
  const A = Matrix.from([[1, 2], [2, 8]]);
  assertEquals(throughJson(cholesky(A)), { dtype: "f64", lower: [[1, 0], [2, 2]] });
  const factors = lu(A);
  assertEquals(throughJson(factors), {
    dtype: "f64",
    lower: factors.lower().toArray(),
    upper: factors.upper().toArray(),
    permutation: factors.permutation(),
  });
  const { q, r } = throughJson(qr(A));
  assertAlmostEquals(norm(expr`${Matrix.from(q)} @ ${Matrix.from(r)} - ${A}`), 0, 1e-14);
});
