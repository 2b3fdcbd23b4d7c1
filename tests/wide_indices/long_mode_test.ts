// For the library that `zig build -Dindex=64` makes.
import { assert, assertAlmostEquals, assertEquals, assertThrows } from "@std/assert";
import {
  contract,
  CooMatrix,
  cpAls,
  kronecker,
  matricize,
  Matrix,
  MemoryError,
  readMatrix,
  readTensor,
  runtimeInfo,
  SparseTensor,
  ttm,
  ttv,
  tucker,
  uniformTensor,
  writeMatrix,
  writeTensor,
} from "../../mod.ts";
import { tableOf } from "../support/dense_tensors.ts";
import { temporaryFolder } from "../support/files.ts";

const LONG = 2 ** 40;
/** Its low 32 bits are those of 5. */
const FAR = 2 ** 33 + 5;

function longTensor() {
  return SparseTensor.from([2, LONG, 2], {
    indices: [[1, 0, 0], [LONG - 1, FAR, 5], [1, 0, 0]],
    values: [12, 4, 3],
  });
}

const table = (entries) => new Map(Object.entries(entries));

Deno.test("a mode longer than 2³² keeps its indices through each format and sort", () => {
  assertEquals(runtimeInfo().indexDtype, "u64");
  const X = longTensor();
  assertEquals(X.indices[1], BigUint64Array.from([5, FAR, LONG - 1], BigInt));
  const forms = [
    X.toHicoo(),
    X.toSemiSparse([0]),
    X.toSemiHicoo([2]),
    ...["morton", "hicoo", "row-block", "shuffle"].map((by) => X.clone().sort({ by })),
    X.permute([1, 2, 0]).permute([2, 0, 1]),
  ];
  for (const form of forms) assertEquals([form.shape, tableOf(form)], [X.shape, tableOf(X)]);
  assertEquals(X.statistics().modes[1], { emptySlices: LONG - 3, largestSlice: 1 });
  assert(uniformTensor([LONG], { nnz: 9 }).indices[0].some((index) => index >= 2 ** 32));
});

Deno.test("operations tell apart indices that share their low 32 bits", () => {
  const X = longTensor();
  assertEquals([...X.add(X.toHicoo()).multiply(X).values], [18, 32, 288]);
  assertEquals(tableOf(X.sum([0, 2])), table({ 5: 3, [FAR]: 4, [LONG - 1]: 12 }));
  assertEquals(tableOf(ttv(X, [2, 0], 0)).get(`${FAR},0`), 8);
  assertEquals(tableOf(ttm(X, Matrix.from([[1, 10], [0, 0]]), 2)).get(`0,${FAR},1`), 40);
  assertEquals(tableOf(X.slice([[0, 2], [6, FAR + 1], [0, 2]])), table({ [`0,${FAR - 6},0`]: 4 }));
  assertEquals(
    tableOf(contract(X, X, { modes: [[1], [1]] })),
    table({ "0,0,0,0": 25, "1,1,1,1": 144 }),
  );
  assertEquals(matricize(X, 0).get(0, 2 * FAR), 4);
  const pair = SparseTensor.fromDense([1, 2, 1], [0, 2]);
  assertEquals(tableOf(kronecker(X, pair)).get(`0,${2 * FAR + 1},0`), 8);
});

Deno.test("a long mode decomposes once its empty slices are dropped, and is refused before", () => {
  const X = longTensor();
  assertThrows(() => cpAls(X, { rank: 2 }), MemoryError);
  assertThrows(() => tucker(X, { ranks: [2, 2, 2] }), MemoryError);
  const { tensor, kept } = X.dropEmptySlices();
  assertEquals(Array.from(kept[1], Number), [5, FAR, LONG - 1]);
  assertAlmostEquals(cpAls(tensor, { rank: 2, tolerance: 1e-12 }).model.weights[1], 5, 1e-4);
  assertAlmostEquals(tucker(tensor, { ranks: [2, 2, 2] }).model.core.norm(), 13);
});

Deno.test("long modes and long matrices go through files", async () => {
  using folder = temporaryFolder();
  const X = longTensor();
  for (const name of ["x.tns", "x.ttx", "x.bin"]) {
    await writeTensor(`${folder.path}/${name}`, X);
    const found = await readTensor(`${folder.path}/${name}`);
    assertEquals([found.shape, tableOf(found)], [X.shape, tableOf(X)]);
  }
  const A = CooMatrix.fromTriplets([2, LONG], { rows: [1, 1], cols: [FAR, 5], values: [4, 3] });
  await writeMatrix(`${folder.path}/a.mtx`, A);
  const found = await readMatrix(`${folder.path}/a.mtx`);
  assertEquals([found.shape, found.get(1, 5), found.get(1, FAR)], [[2, LONG], 3, 4]);
});
