import { assert, assertEquals, assertRejects } from "@std/assert";
import { readHdf5, writeHdf5 } from "../../hdf5.ts";
import * as lacuna from "../../mod.ts";
import { ROOT, temporaryFolder } from "../support/files.ts";

function tensorWith(labels, modeNames = ["who", "what"]) {
  const entries = { indices: [[0, labels.length - 1], [0, 1]], values: [1, 2] };
  const labelling = { labels: [labels, ["a", "b"]], modeNames };
  return lacuna.SparseTensor.from([labels.length, 2], { ...entries, ...labelling });
}

const names = (count, longest) =>
  Array.from({ length: count }, (_, at) => at === 7 ? "é".repeat(longest) : `user ${at}`);

Deno.test("one long label among many is saved in a size that follows the text's", async () => {
  using folder = temporaryFolder();
  const path = `${folder.path}/saved.npz`;
  const X = tensorWith(names(20_000, 8000));
  const { model } = lacuna.cpAls(X, { rank: 1 });
  for (
    const [write, read, value] of [
      [lacuna.saveModel, lacuna.loadModel, model],
      [lacuna.saveModel, lacuna.loadModel, lacuna.tucker(X, { ranks: [1, 1] }).model],
      [lacuna.saveTensor, lacuna.loadTensor, X.toCsf()],
      [lacuna.writeTensor, lacuna.readTensor, X],
      [(path, X) => writeHdf5(path, { X }), (path) => readHdf5(path, "X"), X],
    ]
  ) {
    await write(path, value);
    assert(Deno.statSync(path).size < 2e6, "padded, the labels would take 640 MB");
    assertEquals((await read(path)).labels.join("|"), X.labels.join("|"));
  }
});

Deno.test("NULs, lone surrogates and byte-order marks come back from files and Workers", async () => {
  using folder = temporaryFolder();
  const [archive, hdf5] = ["X.npz", "X.h5"].map((name) => `${folder.path}/${name}`);
  const odd = ["\0", "a\0b", "\ud800", "\udfff\ud800 힣😀\udc00", `\ufeff${"long ".repeat(9)}`];
  for (const labels of [...odd.map((label) => [label, ""]), [...odd, 3n, true, 0.5]]) {
    const X = tensorWith(labels, [labels[0], "what"]);
    await lacuna.saveTensor(archive, X);
    await writeHdf5(hdf5, { X });
    const copies = [await lacuna.loadTensor(archive), await readHdf5(hdf5, "X")];
    if (labels.length > 2) copies.push((await lacuna.cpAlsAsync(X, { rank: 1 })).model);
    for (const copy of copies) assertEquals([copy.labels, copy.modeNames], [X.labels, X.modeNames]);
  }
});

Deno.test("only a file that needs it has version 2, and the others keep their bytes", async () => {
  using folder = temporaryFolder();
  const path = `${folder.path}/X.npz`;
  for (
    const [labels, version] of [
      [["a\0b", "\ud800"], 1n],
      [names(50, 8000), 1n],
      [Array.from({ length: 1100 }, (_, at) => `${at}`.padEnd(4000, "x")), 1n],
      [names(1100, 4000), 2n],
      [["a", "b\0"], 2n],
    ]
  ) {
    await lacuna.saveTensor(path, tensorWith(labels));
    const arrays = await lacuna.readNpz(path);
    assertEquals(
      [arrays.lacuna_version, "labels_0" in arrays, arrays.labels_1],
      [version, version === 1n, ["a", "b"]],
    );
  }
  const released = `${ROOT}/tests/fixtures/version_1/kruskal.npz`;
  await lacuna.saveModel(path, await lacuna.loadModel(released));
  assertEquals(Deno.readFileSync(path), Deno.readFileSync(released));
});

Deno.test("bytes and offsets that do not fit together are refused", async () => {
  using folder = temporaryFolder();
  const path = `${folder.path}/bad.npz`;
  const model = { lacuna_version: 2n, lacuna_kind: "kruskal", weights: [1], factor_0: [[1], [2]] };
  for (
    const [bytes, offsets, cause] of [
      [[97, 98], [0n, 1n, 3n], "offsets that rise from 0 to 2"],
      [[97, 98], [0n, 3n, 2n], "offsets that rise"],
      [[97, 98], [1n, 1n, 2n], "offsets that rise"],
      [[97, 98], [0, 1, 2], "int64 offsets"],
      [[97, 98], [0n, 2n], "2 labels"],
      [[0xc3, 0xa9], [0n, 1n, 2n], "UTF-8 for text 0"],
      [[97, 0xed, 0xa0], [0n, 1n, 3n], "UTF-8 for text 1"],
    ]
  ) {
    const labels = { labels_0_utf8: Uint8Array.from(bytes), labels_0_offsets: offsets };
    await lacuna.writeNpz(path, { ...model, ...labels });
    await assertRejects(() => lacuna.loadModel(path), lacuna.ParseError, cause);
  }
});
