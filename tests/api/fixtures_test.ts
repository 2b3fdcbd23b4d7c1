// The files in tests/fixtures were written once, by the release that the folder names. Never rewrite them.
import { assert, assertEquals } from "@std/assert";
import { readHdf5 } from "../../hdf5.ts";
import * as lacuna from "../../mod.ts";
import { ROOT } from "../support/files.ts";

const FOLDER = `${ROOT}/tests/fixtures/version_1`;
const LABELLING = [[["Oslo", "Zürich"], [7, 8.5, 9], ["x", 2n]], ["city", "hour", "kind"]];
const FACTORS = [[[1, 2], [3, 4]], [[1, 0], [0, 1], [0.5, -1]], [[2, 1], [1, 2]]];

function assertModel(model, Class, dtype, numbers) {
  assert(model instanceof Class);
  assertEquals([model.dtype, [...model.weights ?? model.core.values]], [dtype, numbers]);
  assertEquals(model.factors.map((factor) => factor.toArray()), FACTORS);
}

function assertTensor(tensor, Class) {
  assert(tensor instanceof Class);
  assertEquals([tensor.shape, [...tensor.toDense()]], [[2, 3, 2], [
    0,
    1.5,
    0,
    0,
    0,
    0,
    0,
    0,
    -2,
    0,
    0,
    3,
  ]]);
  assertEquals([tensor.labels, tensor.modeNames], LABELLING);
}

Deno.test("a model of each kind that version 1 saved loads whole", async () => {
  const inHdf5 = await readHdf5(`${FOLDER}/all.h5`);
  for (
    const [kind, ...expected] of [
      ["kruskal", lacuna.KruskalTensor, "f64", [2, 0.25]],
      ["tucker", lacuna.TuckerTensor, "f32", [1, 2, 3, 4, 5, 6, 7, 8]],
    ]
  ) {
    for (const model of [await lacuna.loadModel(`${FOLDER}/${kind}.npz`), inHdf5[kind]]) {
      assertModel(model, ...expected);
      assertEquals([model.labels, model.modeNames], LABELLING);
    }
  }
  assertModel(await lacuna.readFactors(`${FOLDER}/factors`), lacuna.KruskalTensor, "f64", [
    2,
    0.25,
  ]);
});

Deno.test("so does a tensor of each format, and each other container with a kind of its own", async () => {
  const blocks = { blockSize: 2, superblockSize: 4 };
  for (
    const [kind, Class, settings] of [
      ["coo", lacuna.SparseTensor, {}],
      ["csf", lacuna.CsfTensor, {}],
      ["hicoo", lacuna.HicooTensor, blocks],
      ["semi-sparse", lacuna.SemiSparseTensor, { denseModes: [2] }],
      ["semi-hicoo", lacuna.SemiHicooTensor, { ...blocks, denseModes: [2] }],
    ]
  ) {
    const tensor = await lacuna.loadTensor(`${FOLDER}/${kind}.npz`);
    assertTensor(tensor, Class);
    for (const [name, value] of Object.entries(settings)) assertEquals(tensor[name], value);
  }
  const { coo, "sparse-vector": vector, "hicoo-matrix": matrix } = await readHdf5(
    `${FOLDER}/all.h5`,
  );
  assertTensor(coo, lacuna.SparseTensor);
  assert(vector instanceof lacuna.SparseVector);
  assertEquals([vector.toArray(), matrix.toArray(), matrix.blockSize], [
    [0, 4, 0],
    [[0, 1], [2, 0]],
    2,
  ]);
});
