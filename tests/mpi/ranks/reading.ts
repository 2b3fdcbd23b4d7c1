import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { gzipSync } from "node:zlib";
import * as lacuna from "../../../mod.ts";
import { LAST, onRanks, sharedFile, shareOf, wholeOf, world } from "./support.ts";

const { DistributedTensor, readDistributedTensor, readTensor, SparseTensor } = lacuna;

const contentsOf = (X) => [X.shape, X.indices.map((list) => list.join()), X.values.join()];
const outcomeOf = (read) => read.then(contentsOf, (error) => [error.constructor, error.message]);

/** The same tensor and warnings as one process gets, or the same error. */
async function checkRead(contents, options = {}) {
  const path = await sharedFile(contents);
  const [ours, theirs] = [[], []];
  const expected = await outcomeOf(
    readTensor(path, { ...options, onWarning: (w) => theirs.push(w) }),
  );
  const read = readDistributedTensor(path, { ...options, onWarning: (w) => ours.push(w) });
  assertEquals(await outcomeOf(read.then(wholeOf)), expected);
  assertEquals(ours, world.rank === 0 ? theirs : []);
  return expected.length === 2 ? expected[1] : undefined;
}

const linesOf = (count) =>
  Array.from({ length: count }, (_, k) => `${k % 97 + 1} ${k % 89 + 1} ${k % 83 + 1} ${k % 5 + 1}`);

onRanks("every dialect gives the tensor that one process reads", async () => {
  const dtype = world.size % 2 ? "f32" : "f64";
  using X = lacuna.powerLawTensor([40, 300, 7], { nnz: 900, seed: 2, dtype });
  const dialects = [
    "frostt",
    "parti",
    "extended-frostt",
    "tensor-toolbox",
    "ttx",
    "splatt-binary",
  ];
  for (const dialect of dialects) {
    const path = await sharedFile((path) => lacuna.writeTensor(path, X, { dialect }));
    const bytes = Deno.readFileSync(path);
    for (const contents of [bytes, gzipSync(bytes)]) {
      assert(!await checkRead(contents, { dtype }));
    }
    assertEquals(
      contentsOf(wholeOf(await readDistributedTensor(bytes, { dtype }))),
      contentsOf(X),
    );
  }
});

onRanks("what only the whole file shows is judged as by one process", async () => {
  const table = (delimiter, valueAt) =>
    linesOf(60).map((line, at) => line.replace(/\d$/, valueAt(at)).replaceAll(" ", delimiter));
  assert(await checkRead(table(";", () => "1.200").join("\n")));
  for (
    const lines of [
      table("\t", () => "1.200"),
      table(";", (at) => at === 50 ? "2.5" : "1.200"),
      table(";", (at) => at === 50 ? "12000" : "1.200"),
      ["i j k x", ...linesOf(40), "i j k x", "1 2 3 4"],
      ['"i" "j" "k" "x"', ...linesOf(40).map((line, at) => `"${at + 1}" ${line}`)],
    ]
  ) assert(!await checkRead(lines.join("\n")));
  const bytes = new TextEncoder().encode("2 1 7\n");
  const reading = readDistributedTensor(bytes);
  bytes.fill(0x31);
  assertEquals([...wholeOf(await reading).values], [7]);
  const mean = () => readDistributedTensor(bytes, { aggregate: "mean" });
  await assertRejects(mean, lacuna.LacunaError, "mean");
});

onRanks("no line is lost or read twice, wherever the parts meet", async () => {
  for (const end of ["\n", "\r\n", "\r"]) {
    for (let padding = 0; padding < 12; padding++) {
      const lines = ["i j k value", ...linesOf(5), "", `#${"-".repeat(padding)}`, "1 1 1 2"];
      assert(!await checkRead(lines.join(end) + (padding % 2 ? end : "")));
    }
  }
  const utf16 = new Uint8Array(Uint16Array.from("\ufeff2 1 1 7\n", (c) => c.charCodeAt(0)).buffer);
  for (
    const text of [
      "2 1 1 7",
      "\ufeff2 1 1 7\n",
      utf16,
      "3\n2 2 2\n",
      `${"# a\n".repeat(9000)}1 1 5`,
    ]
  ) {
    assert(!await checkRead(text));
  }
});

onRanks("the base, the shape and the duplicates are those of the whole file", async () => {
  const lines = linesOf(300);
  assert(!await checkRead([...lines, "0 500 1 1", ...lines.slice(0, 3)].join("\n")));
  assert(!await checkRead(lines.join("\n"), { shape: [100, 100, 100, 9], pattern: true }));
  assert(!await checkRead(lines.map((line) => line.slice(0, -2)).join("\n")));
});

onRanks("the first fault in a file is the error on every rank, with its line", async () => {
  const lines = linesOf(600);
  for (const at of [1, 299, 450, 599]) {
    const text = ["# title", ...lines.with(at, "1 x 1 1"), "1 1"].join("\n");
    assert((await checkRead(text)).includes(`:${at + 2}: `));
  }
  for (
    const text of [
      "",
      ["3 601", "97 89 83", ...lines].join("\n"),
      ["3", "97 89 83", ...lines, "0 1 1 1"].join("\n"),
      ["1;1;1;2.5", ...lines, "1;1;2;2,5"].join("\n"),
      gzipSync(lines.join("\n")).subarray(0, 500),
    ]
  ) assert(await checkRead(text));
  using X = await readTensor(new TextEncoder().encode(lines.join("\n")));
  const path = await sharedFile((path) =>
    lacuna.writeTensor(path, X, { dialect: "splatt-binary" })
  );
  const bytes = Deno.readFileSync(path);
  for (const damaged of [bytes.subarray(0, -1), Uint8Array.from([...bytes, 0])]) {
    assert(await checkRead(damaged));
  }
});

onRanks("a long packed file is dealt out, and its first fault is still found", async () => {
  const lines = linesOf(250_000);
  const { rank, size } = world;
  const X = await readDistributedTensor(await sharedFile(gzipSync(lines.join("\n"))));
  assertEquals([X.nnz, world.allReduce(X.local.sum())], [250_000, 750_000]);
  assert(Math.abs(X.local.nnz * size / X.nnz - 1) < 0.1, `rank ${rank} has ${X.local.nnz}`);
  const faulty = lines.map((line, at) => at > 220_000 && at % 999 === 0 ? "1 1 1" : line);
  assert((await checkRead(gzipSync(faulty.join("\n")))).includes(":220780: "));
});

onRanks("a rank reads little more than its part of a plain file", async () => {
  const bytesRead = () => Number(/rchar: (\d+)/.exec(Deno.readTextFileSync("/proc/self/io"))[1]);
  using X = lacuna.uniformTensor([900, 900, 900], { nnz: 60_000 });
  for (const dialect of ["frostt", "splatt-binary"]) {
    const path = await sharedFile((path) => lacuna.writeTensor(path, X, { dialect }));
    const before = bytesRead();
    using _read = await readDistributedTensor(path);
    const share = (bytesRead() - before) / Deno.statSync(path).size;
    assert(share < 1 / world.size + 0.1, `${dialect}: ${share}`);
  }
});

onRanks("what cannot be read in parts is refused", async () => {
  const { LacunaError, SystemError, ValueError } = lacuna;
  const path = await sharedFile("1 1 1\n");
  const npz = await sharedFile(
    (path) => lacuna.saveTensor(path, SparseTensor.fromDense([1], [1])),
    "npz",
  );
  await assertRejects(() => readDistributedTensor(npz), LacunaError, "in parts");
  await assertRejects(() => readDistributedTensor("/dev/null"), ValueError, "regular file");
  await assertRejects(() => readDistributedTensor(new Blob([]).stream()), ValueError, "every rank");
  const missing = world.rank === LAST ? `${path}.gone` : path;
  await assertRejects(() => readDistributedTensor(missing), SystemError, ".gone");
  if (world.size === 1) return;
  const other = await sharedFile("1 1 12\n");
  await assertRejects(
    () => readDistributedTensor(world.rank ? path : other),
    ValueError,
    "7 bytes",
  );
});

onRanks("reads that overlap in time each get their own file", async () => {
  const paths = [await sharedFile(gzipSync("1 1 1\n")), await sharedFile("2 2 2\n")];
  const tensors = await Promise.all(paths.map((path) => readDistributedTensor(path)));
  assertEquals(tensors.map((X) => X.norm()), [1, 2]);
});

onRanks(
  "the grid balances skewed, diagonal and one-slice tensors, with a block on each rank",
  () => {
    const count = 40_000;
    const list = (at) => Array.from({ length: count }, (_, k) => at(k));
    const values = list(() => 1);
    for (
      const whole of [
        lacuna.powerLawTensor([5000, 4000, 3000], { nnz: count, seed: 1 }),
        SparseTensor.from([count, count, 3], {
          indices: [list((k) => k), list((k) => k), list((k) => k % 3)],
          values,
        }),
        SparseTensor.from([90_000, 200, 200], {
          indices: [list(() => 5), list((k) => k % 200), list((k) => k / 200 | 0)],
          values,
        }),
      ]
    ) {
      using X = DistributedTensor.from(shareOf(whole));
      assertEquals(contentsOf(wholeOf(X)), contentsOf(whole));
      assertEquals(X.grid.reduce((a, b) => a * b), world.size);
      assert(X.local.nnz < 1.2 * X.nnz / world.size, Deno.inspect(X));
      X.shape.forEach((_, mode) => assert(!X.local.sliceSizes(mode).includes(0)));
    }
  },
);

onRanks("a given grid is used, parts are summed, and unlike parts are refused", () => {
  const part = SparseTensor.fromDense([2, 4], [1, 2, 3, 4, 5, 6, 7, 8]);
  using X = DistributedTensor.from(part, { grid: [1, world.size] });
  assertEquals([X.grid, X.nnz, X.local.shape[0]], [[1, world.size], 8, 2]);
  assertEquals(contentsOf(wholeOf(X)), contentsOf(part.scale(world.size)));
  const { ShapeError, ValueError } = lacuna;
  assertThrows(() => DistributedTensor.from(part, { grid: [5, 1] }), ShapeError, "found 5");
  assertThrows(() => DistributedTensor.from(part, { grid: [world.size] }), ShapeError, "each mode");
  if (world.size === 1) return;
  const longer = SparseTensor.fromDense([world.rank + 1], Array(world.rank + 1).fill(1));
  assertThrows(() => DistributedTensor.from(longer), ValueError, "shape");
  const named = SparseTensor.fromRecords([{ city: `${world.rank}` }], { modes: ["city"] });
  assertThrows(() => DistributedTensor.from(named), ValueError, "labels");
});
