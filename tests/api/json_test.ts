import { assertEquals, assertThrows } from "@std/assert";
import {
  coreInJson,
  factorsInJson,
  jsonOfKruskal,
  jsonOfTucker,
} from "../../ffi/decompose/json.ts";
import { jsonOfFactors } from "../../ffi/dense/factor/json.ts";
import { STORAGE } from "../../ffi/sparse/algebra.ts";
import { jsonOfDenseTensor, jsonOfTensor } from "../../ffi/tensor/json.ts";
import { labelsInJson } from "../../ffi/tensor/json_labels.ts";
import {
  AlignedArray,
  CooMatrix,
  CsrMatrix,
  DataMap,
  DenseTensor,
  expr,
  HicooMatrix,
  incompleteLu,
  jacobi,
  KruskalTensor,
  lu,
  matmul,
  Matrix,
  SparseTensor,
  SparseVector,
  StaleError,
  Triangular,
  TuckerTensor,
  ValueError,
  Vector,
} from "../../mod.ts";

const throughJson = (value) => JSON.parse(JSON.stringify(value));

/** Four awkward elements of each dtype. */
const SAMPLES = {
  f64: [0.1, NaN, -Infinity, 5e-324],
  f32: [Math.fround(0.1), Infinity, -3, 1],
  c128: [{ re: NaN, im: 1 }, { re: 2, im: -Infinity }, { re: 0.1, im: 0 }, { re: 0, im: 4 }],
  c64: [{ re: 1, im: 2 }, { re: Infinity, im: 0 }, { re: 0.5, im: 0 }, { re: 0, im: 4 }],
  i32: [-(2 ** 31), 2, 3, 4],
  i64: [-(2n ** 63n), 2n ** 53n + 1n, 2n ** 53n - 1n, 7n],
  u8: [1, 2, 3, 255],
  u32: [1, 2, 3, 2 ** 32 - 1],
  u64: [1n, 2n, 2n ** 53n, 2n ** 64n - 1n],
};

Deno.test("JSON has the elements of a vector, a matrix, a view, a map and an expression", () => {
  const A = Matrix.from([[1, 2], [3, 4]]);
  const map = new DataMap(Int32Array.of(5, 6));
  assertEquals(
    JSON.stringify([Vector.from([1, 2]), A.transpose(), A.column(1), map, expr`2 * ${A}`]),
    "[[1,2],[[1,3],[2,4]],[2,4],[5,6],[[2,4],[6,8]]]",
  );
  assertEquals(
    JSON.stringify(Vector.from(SAMPLES.i64, { dtype: "i64" })),
    `["-9223372036854775808","9007199254740993",9007199254740991,7]`,
  );
  A.dispose();
  assertThrows(() => JSON.stringify(A), StaleError);
});

Deno.test("dense containers of every dtype come back from JSON exactly", () => {
  for (const [dtype, elements] of Object.entries(SAMPLES)) {
    const rows = [elements.slice(0, 2), elements.slice(2)];
    const cases = [[AlignedArray, elements], [AlignedArray, []]];
    if (dtype[0] !== "u") cases.push([Vector, elements], [Matrix, rows], [Matrix, [[], []]]);
    for (const [Class, contents] of cases) {
      const json = throughJson(Class.from(contents, { dtype }));
      assertEquals(Class.from(json, { dtype }).toArray(), contents, `${Class.name} of ${dtype}`);
    }
    if (dtype[0] === "u") continue;
    const U = Triangular.from(rows, { dtype, triangle: "upper", unitDiagonal: dtype === "f32" });
    const back = Triangular.from(throughJson(U));
    assertEquals(
      [back.toArray(), back.dtype, back.triangle, back.unitDiagonal],
      [U.toArray(), dtype, "upper", U.unitDiagonal],
    );
  }
  assertEquals(Vector.from(throughJson(Vector.from(SAMPLES.c128))).dtype, "c128");
});

Deno.test("only the texts that JSON needs count as numbers, and no integer is rounded", () => {
  for (const text of ["1", "1.5", "nan", "", " NaN"]) {
    assertThrows(() => Vector.from([text]), ValueError, "Expected a number");
  }
  assertThrows(() => Vector.from(["9007199254740993"]), ValueError, "needs the dtype i64");
  assertThrows(() => Vector.from(["NaN"], { dtype: "i32" }), ValueError, "does not fit");
  assertThrows(() => Vector.from(["9223372036854775808"], { dtype: "i64" }), ValueError, "fit");
});

Deno.test("sparse containers come back from JSON, and writing it hands out no index", () => {
  assertEquals(
    JSON.stringify(CsrMatrix.from([[0, 5], [7, 0]])),
    `{"rows":2,"cols":2,"dtype":"f64","rowOffsets":[0,1,2],"columns":[1,0],"values":[5,7]}`,
  );
  for (const dtype of ["f64", "f32", "c128", "c64"]) {
    const values = SAMPLES[dtype];
    const triplets = { rows: [0, 0, 5, 900], cols: [1, 700, 2, 0], values };
    const containers = [CsrMatrix, CooMatrix, HicooMatrix].flatMap((Class) => [
      Class.fromTriplets([901, 800], triplets, { dtype, blockSize: 4 }).insert(7, 7, 1),
      Class.zeros(2, 3, { dtype }),
    ]);
    containers.push(
      containers[0].row(0),
      containers[0].slice([1, 9]),
      new SparseVector(3, { dtype }),
    );
    for (const container of containers) {
      const back = container.constructor.from(throughJson(container), { blockSize: 4 });
      assertEquals([[...back], back.shape, back.dtype], [[...container], container.shape, dtype]);
      assertEquals(container[STORAGE]().needsCheck, false);
    }
  }
});

Deno.test("preconditioners have their factors in JSON", () => {
  const A = CsrMatrix.from([[2, 0], [0, 4]]);
  assertEquals(throughJson(jacobi(A)), { inverseDiagonal: [0.5, 0.25] });
  assertEquals(throughJson(incompleteLu(A)).upper.values, [2, 4]);
});

Deno.test("a factorization's JSON has factors that multiply to the matrix", () => {
  const json = throughJson(jsonOfFactors(lu(Matrix.from([[4, 2], [2, 3]])), ["lower", "upper"]));
  assertEquals(json.dtype, "f64");
  assertEquals(matmul(Matrix.from(json.lower), Matrix.from(json.upper)).toArray(), [[4, 2], [
    2,
    3,
  ]]);
});

const LABELLING = {
  labels: [[2n ** 70n, "12"], [true, NaN, -5n], [0.5, "NaN"]],
  modeNames: ["id", "flag", "level"],
};

function assertLabelled(json) {
  assertEquals(json.labels.map(labelsInJson), LABELLING.labels);
  assertEquals([json.shape, json.dtype, json.modeNames], [[2, 3, 2], "f32", LABELLING.modeNames]);
}

Deno.test("a tensor of any format gives the entries and the labels that make it again", () => {
  const entries = { indices: [[0, 1, 1], [2, 0, 1], [1, 0, 1]], values: [0.1, Infinity, -2] };
  const X = SparseTensor.from([2, 3, 2], { ...entries, ...LABELLING }, { dtype: "f32" });
  for (const tensor of [X, X.toCsf(), X.toHicoo(), X.toSemiSparse([1]), X.toSemiHicoo([1])]) {
    const json = throughJson(jsonOfTensor(tensor));
    assertLabelled(json);
    assertEquals(SparseTensor.from(json.shape, json).toDense(), X.toDense());
  }
  const json = throughJson(jsonOfDenseTensor(new DenseTensor(X.shape, X.toDense())));
  assertEquals(new DenseTensor(json.shape, json.values, json).values, X.toDense());
});

Deno.test("a model gives the parts and the labels that make it again", () => {
  const dtype = "f32";
  const factors = [2, 3, 2].map((rows) =>
    Matrix.from(Array.from({ length: rows }, (_, i) => [i + 0.1, 1 - i]), { dtype })
  );
  const kruskal = KruskalTensor.from([2, 0.3], factors, LABELLING);
  let json = throughJson(jsonOfKruskal(kruskal));
  assertLabelled(json);
  assertEquals(
    KruskalTensor.from(json.weights, factorsInJson(json.factors, json)).toDense(),
    kruskal.toDense(),
  );
  const core = new DenseTensor([2, 2, 2], [1, 2, 3, 4, 5, 6, 7, 0.8], { dtype });
  const tucker = TuckerTensor.from(core, factors, LABELLING);
  json = throughJson(jsonOfTucker(tucker));
  assertLabelled(json);
  assertEquals(
    TuckerTensor.from(coreInJson(json.core), factorsInJson(json.factors, json)).toDense(),
    tucker.toDense(),
  );
});
