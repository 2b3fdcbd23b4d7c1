// Single elements of sparse containers whose indices a script can edit.
import { assert, assertEquals } from "@std/assert";
import { CooMatrix, CsrMatrix, HicooMatrix, SparseVector } from "../../mod.ts";
import { runScript } from "../support/files.ts";

const COUNT = 20_000;

/** Entry k has the value k + 1, and lies in column 2 k of row 0. */
function longRow(Class, count = COUNT) {
  const places = Array.from({ length: count }, (_, k) => k);
  const triplets = {
    rows: places.map(() => 0),
    cols: places.map((k) => 2 * k),
    values: places.map((k) => k + 1),
  };
  return Class.fromTriplets([3, 2 * count + 9], triplets, { blockSize: 2 });
}

Deno.test("a loop of lookups visits a bounded number of indices each, after they were read", () => {
  // Native passes are counted where they are bound, and JavaScript's reads where they become numbers.
  const { stdout, stderr } = runScript(`
    const { native } = await import("${new URL("../../ffi/native/library.ts", import.meta.url)}");
    const { checkoutLibrary } = await import("${new URL(
    "../../ffi/native/checkout.ts",
    import.meta.url,
  )}");
    const { CooMatrix, CsrMatrix, HicooMatrix, SparseVector } = lacuna;
    const COUNT = ${COUNT}, TURNS = 400;
    ${longRow}
    let passes = 0, reads = 0;
    const validate = Deno.dlopen(Deno.env.get("LACUNA_LIBRARY") ?? checkoutLibrary("native"), {
      validate: { name: "lacuna_sparse_validate", parameters: ["pointer"], result: "i32" },
    }).symbols.validate;
    Object.defineProperty(native, "lacuna_sparse_validate", { value: (a) => (passes++, validate(a)) });
    globalThis.Number = new Proxy(Number, { apply: (plain, _, [x]) => (reads++, plain(x)) });
    const vector = () => SparseVector.from(longRow(CsrMatrix).row(0));
    const loops = {
      "COO get": [longRow(CooMatrix), (A, j) => A.get(0, j)],
      "COO get through the getter": [longRow(CooMatrix), (A, j) => A.get(A.rowIndices[j], j)],
      "COO set": [longRow(CooMatrix), (A, j) => A.set(0, j, 5)],
      "COO map": [CooMatrix.map(longRow(CooMatrix).matrixData()), (A, j) => A.get(0, j)],
      "CSR insert": [longRow(CsrMatrix), (A, j) => A.insert(0, j, 5)],
      "HiCOO get": [longRow(HicooMatrix), (A, j) => A.get(0, j)],
      "new row views": [longRow(CsrMatrix), (A, j) => A.row(0).get(j)],
      "vector get": [vector(), (v, j) => v.get(j)],
      "vector by position": [vector(), (v, j) => v.setAt(j, v.at(j) + v.nonzeroAt(j).value)],
    };
    console.log(JSON.stringify(Object.entries(loops).map(([name, [container, lookUp]]) => {
      container.matrixData();
      passes = reads = 0;
      for (let j = 0; j < TURNS; j++) lookUp(container, j);
      return [name, passes * COUNT / TURNS, reads / TURNS];
    })));`);
  assert(stdout, stderr);
  const costs = JSON.parse(stdout);
  for (const [name, passed, read] of costs) {
    assert(passed < 5000 && read > 0 && read < 150, `${name}: ${passed} passed and ${read} read`);
  }
  assert(costs[0][1] > 0, "the passes are counted");
});

/** Each class, its array of columns, and what that array holds for an even column. */
const FORMATS = [
  [CooMatrix, (A) => A.columnIndices, (column) => column],
  [CsrMatrix, (A) => A.columns, (column) => column],
  [HicooMatrix, (A) => A.blockColumns, (column) => column / 2],
];

Deno.test("in a matrix of a thousand indices, every lookup sees every edit", () => {
  for (const [Class, indicesOf, indexOf] of FORMATS) {
    const A = longRow(Class, 500);
    const indices = indicesOf(A);
    for (let turn = 0; turn < 100; turn++) {
      indices[0] = 0;
      assertEquals([A.get(0, 0), A.get(0, 600), A.get(0, 1004)], [1, 301, 0]);
      indices[0] = indexOf(turn % 2 ? 600 : 1004);
      assertEquals([A.get(0, 600), A.get(0, 1004)], turn % 2 ? [302, 0] : [301, 1]);
    }
  }
});

Deno.test("in a large matrix, an edit is seen after a long loop of lookups", () => {
  const [last, beyond] = [2 * COUNT - 2, 2 * COUNT + 4];
  for (const [Class, indicesOf, indexOf] of FORMATS) {
    const afterLoop = (step, edit) => {
      const A = longRow(Class);
      const kept = indicesOf(A);
      for (let j = 0; j < 500; j++) A.get(0, step * j);
      edit(A, kept);
      return A;
    };
    const throughKept = afterLoop(2, (_, kept) => kept[0] = indexOf(beyond));
    assertEquals(throughKept.get(0, beyond), 1);
    const throughGetter = afterLoop(1, (A) => indicesOf(A)[0] = indexOf(last));
    assertEquals(throughGetter.get(0, last), COUNT + 1);
    throughGetter.set(0, last, 7);
    assertEquals(throughGetter.sort().get(0, last), 7);
    const announced = afterLoop(1, (A, kept) => (kept[0] = indexOf(last), A.isSorted));
    assertEquals(announced.get(0, last), COUNT + 1);
    const unannounced = afterLoop(1, (_, kept) => kept[0] = indexOf(last));
    for (let turn = 0; turn < 2 * COUNT / 1000; turn++) unannounced.get(0, last);
    assertEquals(unannounced.get(0, last), COUNT + 1);
  }
});

Deno.test("a row view and a map see an edit of their matrix", () => {
  const A = longRow(CsrMatrix);
  const views = [A.row(0), SparseVector.map(A.row(0))];
  A.columns[0] = 9;
  assertEquals([...views.map((view) => view.get(9)), CsrMatrix.map(A).get(0, 9)], [1, 1, 1]);
});

Deno.test("lookups live through indices that are out of range", () => {
  for (const [Class, indicesOf] of FORMATS) {
    const A = longRow(Class);
    indicesOf(A).fill(4e9, 0, COUNT - 1);
    assertEquals([A.get(0, 2), A.get(0, 2 * COUNT - 2)], [0, COUNT]);
  }
  const A = longRow(CsrMatrix);
  A.rowOffsets[1] = 2n ** 60n;
  assertEquals([A.get(0, 2), A.get(1, 2)], [2, 0]);
});
