// Repeated records and measured zeros, as the readers give them and as completion takes them.
import { assertEquals, assertMatch, assertRejects, assertThrows } from "@std/assert";
import { knownEntries } from "../../ffi/tensor/observations.ts";
import {
  cpComplete,
  cpCompleteAsync,
  DenseTensor,
  SparseTensor,
  ValueError,
  writeNpy,
  writeNpz,
  writeTensor,
} from "../../mod.ts";
import { readText, temporaryFolder } from "../support/files.ts";
import { entriesOf, randomEntries, REAL_DTYPES, toIndex } from "../support/tensors.ts";

function known(tensor) {
  using temporaries = new DisposableStack();
  const { entries, warnings } = knownEntries(tensor, temporaries);
  return { entries: entriesOf(temporaries.use(entries.toCoo())), warned: warnings.join() };
}

function meansOf(entries) {
  const cells = Map.groupBy(entriesOf(entries), (entry) => `${entry.slice(0, -1)}`);
  return [...cells.values()]
    .map((list) =>
      list[0].with(-1, list.reduce((sum, entry) => sum + entry.at(-1), 0) / list.length)
    )
    .sort((a, b) => a[0] - b[0] || a[1] - b[1] || a[2] - b[2]);
}

/** Every way in which entries with repeats become a tensor. Each takes options, and gives a tensor. */
async function sourcesOf(shape, given, folder) {
  const rows = entriesOf(given);
  const repeating = SparseTensor.from(shape, {
    indices: shape.map((_, mode) => rows.map((_, at) => Math.floor(at / 20 ** mode) % 20)),
    values: given.values,
  });
  repeating.indices.forEach((list, mode) => list.set(Array.from(given.indices[mode], toIndex)));
  repeating.values.set(given.values);
  const read = (path) => async (options) => {
    const { tensor, warnings } = await readText(await Deno.readFile(path), options);
    warnings.forEach(options.onWarning);
    return tensor;
  };
  const paths = ["x.tns", "x.bin", "x.npz"].map((name) => `${folder.path}/${name}`);
  for (const path of paths) await writeTensor(path, repeating);
  return [(options) => SparseTensor.from(shape, given, options), ...paths.map(read)];
}

for (const dtype of REAL_DTYPES) {
  Deno.test(`repeats are summed, or averaged on request and for completion (${dtype})`, async () => {
    using folder = temporaryFolder();
    for (const count of [15, 16, 17, 33, 700]) {
      const { indices } = randomEntries([2, 3, count > 99 ? 20 : 2], count);
      // These have exact sums in f32.
      const given = { indices, values: Array.from({ length: count }, (_, at) => at % 7) };
      const shape = [20, 20, 20];
      const means = meansOf(given).map((entry) =>
        dtype === "f32" ? entry.with(-1, Math.fround(entry.at(-1))) : entry
      );
      const sums = entriesOf(SparseTensor.from(shape, given, { aggregate: "sum" }));
      for (const make of await sourcesOf(shape, given, folder)) {
        const warnings = [];
        const options = { dtype, onWarning: (message) => warnings.push(message) };
        const averaged = await make({ ...options, aggregate: "mean" });
        assertMatch(warnings.join(), /^(<bytes>: )?Averaged \d+ repeated records in \d+ cells$/);
        assertEquals(known(averaged), { entries: means, warned: "" });
        assertEquals(known(await make({ ...options, aggregate: "sum" })), {
          entries: sums,
          warned: "",
        });
        const plain = await make(options);
        assertEquals(known(plain).entries, means);
        assertEquals(entriesOf(plain), sums);
      }
    }
  });

  Deno.test(`a dense array's zeros are known entries, and its NaN are not (${dtype})`, async () => {
    using folder = temporaryFolder();
    const D = new DenseTensor([2, 1, 3], [1, 0, NaN, 0, 2, 3]);
    const measured = [[0, 0, 0, 1], [0, 0, 1, 0], [1, 0, 0, 0], [1, 0, 1, 2], [1, 0, 2, 3]];
    await writeNpy(`${folder.path}/d.npy`, D);
    await writeNpz(`${folder.path}/d.npz`, { D });
    for (const name of folder.names()) {
      const bytes = await Deno.readFile(`${folder.path}/${name}`);
      const read = async (options) => (await readText(bytes, { dtype, ...options })).tensor;
      assertEquals(known(await read({ keepZeros: true })), { entries: measured, warned: "" });
      const plain = await read();
      assertEquals([...plain.values], [1, NaN, 2, 3]);
      assertEquals(known(plain).entries, measured);
      assertMatch(known(plain).warned, /zeros \(2\) count as known/);
      assertEquals(known(await read({ keepZeros: false })), {
        entries: entriesOf(plain),
        warned: "",
      });
      assertMatch(known(plain.scale(2)).warned, /left out the zeros/);
    }
  });
}

const RATINGS = [["ann", "tea", 4], ["bob", "gin", 0], ["ann", "tea", 4], ["ann", "gin", 1]];
const MEANS = [[0, 0, 1], [0, 1, 4], [1, 0, 0]];
const rated = (options) =>
  SparseTensor.fromRecords(RATINGS, { modes: [0, 1], value: 2, ...options });

Deno.test("two ratings of 4 are a 4 in every copy and format of the tensor", () => {
  const X = rated();
  for (const copy of [X, X.clone(), X.toCoo(), X.toCsf(), X.toHicoo(), rated().sort([1, 0])]) {
    assertEquals(known(copy).entries, MEANS);
    assertMatch(known(copy).warned, /^Averaged 2 repeated records in 1 cell;/);
  }
  assertEquals(entriesOf(rated({ aggregate: "mean", onWarning() {} })), MEANS);
});

Deno.test("entries that have changed since they were summed stay as they are, with a warning", () => {
  const [edited, moved] = [rated(), rated()];
  edited.values[1] = 5;
  moved.indices[1][2] = toIndex(1);
  for (const X of [edited, moved, rated().scale(2), rated().permute([1, 0])]) {
    assertEquals(known(X).entries, entriesOf(X));
    assertMatch(known(X).warned, /summed repeated records, and are fitted as sums/);
  }
});

Deno.test("completion with the defaults fits the means, also on another thread", async () => {
  const options = { rank: 2, seed: 1, maxIterations: 5 };
  const means = rated({ aggregate: "mean", onWarning() {} });
  const expected = cpComplete(means, { ...options, heldOut: means });
  for (const complete of [cpComplete, cpCompleteAsync]) {
    const { model, heldOutRmse } = await complete(rated(), { ...options, heldOut: rated() });
    assertEquals([model.weights, heldOutRmse], [expected.model.weights, expected.heldOutRmse]);
  }
});

Deno.test("counts of records are no repeats, and have no mean", async () => {
  const counts = [[0, 0, 1], [0, 1, 2], [1, 0, 1]];
  assertEquals(known(rated({ value: undefined })), { entries: counts, warned: "" });
  const { tensor } = await readText("1 2\n2 1\n1 2\n1 1", { pattern: true });
  assertEquals(known(tensor), { entries: counts, warned: "" });
  assertThrows(() => rated({ value: undefined, aggregate: "mean" }), ValueError, "value option");
  assertThrows(() => rated({ aggregate: "median" }), ValueError, "aggregate");
  await assertRejects(() => readText("1 1 1", { keepZeros: 1 }), ValueError, "keepZeros");
});

Deno.test("a DenseTensor's zeros stay known in its sparse form", () => {
  const { entries, warned } = known(new DenseTensor([1, 2], [0, 3]).toCoo());
  assertEquals(entries, [[0, 0, 0], [0, 1, 3]]);
  assertMatch(warned, /zeros \(1\) count as known/);
});
