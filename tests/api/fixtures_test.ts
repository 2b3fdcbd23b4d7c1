// The files in tests/fixtures were written once, by the release that the folder names. Never rewrite them.
import { assert, assertEquals } from "@std/assert";
import { readHdf5 } from "../../hdf5.ts";
import * as lacuna from "../../mod.ts";
import { ROOT } from "../support/files.ts";

const folderOf = (version) => `${ROOT}/tests/fixtures/version_${version}`;
const LABELLINGS = new Map([
  [1, [[["Oslo", "Zürich"], [7, 8.5, 9], ["x", 2n]], ["city", "hour", "kind"]]],
  [2, [[["Zürich\0", "\ud800 😀"], [7, 8.5, 9], ["\0", 2n]], ["city", "hour", "kind\0"]]],
]);
const FACTORS = [[[1, 2], [3, 4]], [[1, 0], [0, 1], [0.5, -1]], [[2, 1], [1, 2]]];

function assertModel(model, Class, dtype, numbers) {
  assert(model instanceof Class);
  assertEquals([model.dtype, [...model.weights ?? model.core.values]], [dtype, numbers]);
  assertEquals(model.factors.map((factor) => factor.toArray()), FACTORS);
}

function assertTensor(tensor, Class, labelling) {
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
  assertEquals([tensor.labels, tensor.modeNames], labelling);
}

for (const [version, labelling] of LABELLINGS) {
  const folder = folderOf(version);

  Deno.test(`a model of each kind that version ${version} saved loads whole`, async () => {
    const inHdf5 = await readHdf5(`${folder}/all.h5`);
    for (
      const [kind, ...expected] of [
        ["kruskal", lacuna.KruskalTensor, "f64", [2, 0.25]],
        ["tucker", lacuna.TuckerTensor, "f32", [1, 2, 3, 4, 5, 6, 7, 8]],
      ]
    ) {
      const path = `${folder}/${kind}.npz`;
      assertEquals((await lacuna.readNpz(path)).lacuna_version, BigInt(version));
      for (const model of [await lacuna.loadModel(path), inHdf5[kind]]) {
        assertModel(model, ...expected);
        assertEquals([model.labels, model.modeNames], labelling);
      }
    }
  });

  Deno.test(`so does a tensor of each format that version ${version} saved`, async () => {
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
      const tensor = await lacuna.loadTensor(`${folder}/${kind}.npz`);
      assertTensor(tensor, Class, labelling);
      for (const [name, value] of Object.entries(settings)) assertEquals(tensor[name], value);
    }
    assertTensor(await readHdf5(`${folder}/all.h5`, "coo"), lacuna.SparseTensor, labelling);
  });
}

Deno.test("so do a folder of factors, and each other container with a kind of its own", async () => {
  const model = await lacuna.readFactors(`${folderOf(1)}/factors`);
  assertModel(model, lacuna.KruskalTensor, "f64", [2, 0.25]);
  const { "sparse-vector": vector, "hicoo-matrix": matrix } = await readHdf5(
    `${folderOf(1)}/all.h5`,
  );
  assert(vector instanceof lacuna.SparseVector);
  assertEquals([vector.toArray(), matrix.toArray(), matrix.blockSize], [
    [0, 4, 0],
    [[0, 1], [2, 0]],
    2,
  ]);
});
