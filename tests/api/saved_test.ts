import { assert, assertEquals, assertRejects } from "@std/assert";
import {
  cpAls,
  CsrMatrix,
  loadModel,
  loadTensor,
  Matrix,
  ParseError,
  readMatrix,
  readNpy,
  readNpz,
  readTensor,
  saveModel,
  saveTensor,
  SparseTensor,
  SystemError,
  tucker,
  ValueError,
  writeMatrix,
  writeNpy,
  writeNpz,
} from "../../mod.ts";
import { bytesOf, temporaryFolder } from "../support/files.ts";
import { entriesOf, randomTensor, REAL_DTYPES } from "../support/tensors.ts";

const LABELLING = {
  labels: [["", "é😀", "a,b"], [1.5, -2], ["1", 1, 2n ** 70n, true]],
  modeNames: ["name", "<x>", "mixed"],
};

function labelled(dtype) {
  const { indices, values } = randomTensor([3, 2, 4], 15, { dtype });
  return SparseTensor.from([3, 2, 4], { indices, values, ...LABELLING });
}

function npyWith(header, data = []) {
  return Uint8Array.of(
    0x93,
    ...bytesOf("NUMPY"),
    1,
    0,
    header.length,
    0,
    ...bytesOf(header),
    ...data,
  );
}

Deno.test("a saved model of each kind and dtype loads with the same bits and labels", async () => {
  using folder = temporaryFolder();
  for (const dtype of REAL_DTYPES) {
    const X = labelled(dtype);
    for (const { model } of [cpAls(X, { rank: 3 }), tucker(X, { ranks: [2, 2, 3] })]) {
      for (const name of ["model.npz", "model.npz.gz"]) {
        await saveModel(`${folder.path}/${name}`, model, { compress: dtype === "f32" });
        const back = await loadModel(`${folder.path}/${name}`);
        assertEquals([back.constructor, back.dtype], [model.constructor, dtype]);
        assertEquals(back.weights ?? back.core.values, model.weights ?? model.core.values);
        assertEquals(back.factors.map((A) => A.toArray()), model.factors.map((A) => A.toArray()));
        assertEquals({ labels: back.labels, modeNames: back.modeNames }, LABELLING);
      }
    }
  }
  assertEquals((await loadModel(`${folder.path}/model.npz`, { dtype: "f64" })).dtype, "f64");
  await assertRejects(() => readTensor(`${folder.path}/model.npz`), ParseError, "loadModel");
});

Deno.test("a saved tensor of each format loads in that format", async () => {
  using folder = temporaryFolder();
  const path = `${folder.path}/X.npz`;
  for (const dtype of REAL_DTYPES) {
    const X = labelled(dtype);
    const blocks = { blockSize: 2, superblockSize: 4 };
    const empty = SparseTensor.from([2 ** 32 - 1, 2], { indices: [[], []], values: [] }, { dtype });
    const forms = [X.toCsf(), X.toHicoo(blocks), X.toSemiSparse([1]), X.toSemiHicoo([2], blocks)];
    for (const form of [X, ...forms, empty]) {
      await saveTensor(path, form);
      const back = await loadTensor(path);
      assertEquals(Deno.inspect(back), Deno.inspect(form));
      assertEquals([back.labels, back.superblockSize], [form.labels, form.superblockSize]);
      assertEquals(entriesOf(back.toCoo()), entriesOf(form.toCoo()));
      assertEquals(entriesOf(await readTensor(path, { dtype })), entriesOf(form.toCoo()));
    }
  }
  await assertRejects(() => loadModel(path), ParseError, 'found "coo"');
});

Deno.test("a file from a later release, or with arrays that do not fit together, is refused", async () => {
  using folder = temporaryFolder();
  const path = `${folder.path}/bad.npz`;
  const model = { lacuna_version: 1n, lacuna_kind: "kruskal", weights: [1], factor_0: [[1], [2]] };
  const csr = { format: "csr", shape: [1n, 2n], data: [1], indices: [1n], indptr: [0n, 1n] };
  const bsr = { ...csr, format: "bsr" };
  for (
    const [read, arrays, cause] of [
      [loadModel, { ...model, lacuna_version: 3n }, "a later release"],
      [loadModel, { ...model, weights: [1, 2] }, "2 columns"],
      [loadModel, { ...model, factor_2: [[1]] }, '"factor_1"'],
      [loadModel, { ...model, labels_0: ["a"] }, "2 labels"],
      [loadModel, { ...model, labels_0: ["a", "b"], label_types_0: ["bigint"] }, "a bigint"],
      [readMatrix, { ...csr, indices: [2n] }, "2"],
      [readMatrix, { ...csr, indices: [-1n] }, "0 or more"],
      [readMatrix, { ...csr, indptr: [0n, 5n] }, "offset"],
      [readMatrix, { ...csr, indptr: [0n] }, "offset"],
      [readMatrix, { ...csr, format: "lil" }, "lil"],
      [readMatrix, bsr, "3 axes"],
      [readTensor, { ...csr, format: "coo", coords: [[0], [0], [0]] }, "coords of shape (2, 1)"],
    ]
  ) {
    await writeNpz(path, arrays);
    await assertRejects(() => read(path), ParseError, cause);
  }
});

Deno.test("no cut or changed byte of an .npz gives another matrix", async () => {
  using folder = temporaryFolder();
  const path = `${folder.path}/A.npz`;
  for (const compress of [false, true]) {
    await writeNpz(path, { A: [[1, 2], [3, 4]] }, { compress });
    const whole = Deno.readFileSync(path);
    for (let at = 0; at < whole.length; at++) {
      await assertRejects(() => readNpz(whole.subarray(0, at)), ParseError);
      const found = await readMatrix(whole.with(at, whole[at] ^ 0x55)).catch((error) => error);
      if (!(found instanceof ParseError)) assertEquals(found.toArray(), [[1, 2], [3, 4]]);
    }
  }
});

Deno.test("a changed name or count in an archive's listing does not drop a factor", async () => {
  const bytes = Deno.readFileSync(new URL("../fixtures/version_1/kruskal.npz", import.meta.url));
  const name = new TextDecoder("latin1").decode(bytes).lastIndexOf("factor_2");
  const count = bytes.length - 66;
  for (const damaged of [bytes.with(name, 0x67), bytes.with(count, 3)]) {
    await assertRejects(() => loadModel(damaged), ParseError, "zip archive is cut off or damaged");
  }
});

Deno.test("an .npy header is not trusted", async () => {
  const header = (type, shape) => `{'descr': '${type}', 'fortran_order': False, 'shape': ${shape}}`;
  for (
    const [bytes, cause] of [
      [npyWith(header("<f8", "(1000000000000,)")), "does not fit in memory"],
      [npyWith(header("<U0", "(1000000000000,)")), "does not fit in memory"],
      [npyWith(header("<f8", "(100000000,)")), "cut off"],
      [npyWith(header("|u1", "(1,)"), [1, 2]), "More bytes follow"],
      [npyWith(header("<f8", "(-1,)")), "shape"],
      [npyWith(header("<f16", "()")), '"<f16"'],
      [npyWith(header("<U1", "()"), [255, 255, 255, 255]), "a character"],
      [bytesOf("1 2 3\n"), "NumPy's .npy or .npz"],
    ]
  ) await assertRejects(() => readNpy(bytes), ParseError, cause);
  assertEquals((await readNpy(npyWith(header("|u1", "(2L, )"), [1, 2]))).toArray(), [1, 2]);
});

Deno.test("a write that fails leaves the old file, and nothing beside it", async () => {
  using folder = temporaryFolder();
  const path = folder.write("old.npz", "old");
  await assertRejects(() => writeNpz(path, { texts: ["a\0"] }), ValueError, "NUL");
  await assertRejects(() => saveModel(path, {}), ValueError, "KruskalTensor");
  await assertRejects(() => writeNpz(path, { "../up": 1 }), ValueError, "../up");
  await assertRejects(() => writeNpz(path, { A: CsrMatrix.identity(2) }), ValueError, "dense");
  await assertRejects(() => writeNpz(path, new Matrix(1, 1)), ValueError, "plain object");
  await assertRejects(() => writeNpy(`${path}/under`, 1), SystemError, "under");
  assertEquals([folder.names(), Deno.readTextFileSync(path)], [["old.npz"], "old"]);
});

Deno.test("arrays longer than a chunk pass through a stream of odd pieces", async () => {
  using folder = temporaryFolder();
  const values = Float64Array.from({ length: 600_000 }, (_, at) => Math.sin(at));
  for (const compress of [false, true]) {
    await writeNpz(`${folder.path}/x.npz`, { values }, { compress });
    const whole = Deno.readFileSync(`${folder.path}/x.npz`);
    const back = await readNpz((async function* () {
      for (let at = 0; at < whole.length; at += 99_991) yield whole.subarray(at, at + 99_991);
    })());
    assert(back.values.data.every((value, at) => value === values[at]));
    assertEquals(back.values.size, values.length);
  }
  await writeMatrix(`${folder.path}/A.npz`, Matrix.identity(2), { comment: "asks for text" });
  assert(Deno.readTextFileSync(`${folder.path}/A.npz`).startsWith("%%MatrixMarket"));
});
