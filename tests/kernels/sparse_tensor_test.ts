import { assertAlmostEquals, assertEquals, assertThrows } from "@std/assert";
import {
  cpAls,
  IndexError,
  LengthError,
  ShapeError,
  SparseTensor,
  StaleError,
  ValueError,
} from "../../mod.ts";
import {
  entriesOf,
  INDEX_LIMIT,
  onThreadCounts,
  randomEntries,
  randomTensor,
  REAL_DTYPES,
  toIndex,
} from "../support/tensors.ts";

const byModes = (modes) => (a, b) => modes.reduce((order, mode) => order || a[mode] - b[mode], 0);

function plainMerge(entries, round) {
  const groups = Map.groupBy(entries, (entry) => entry.slice(0, -1).join());
  return Array.from(
    groups.values(),
    (group) => group[0].with(-1, round(group.reduce((sum, entry) => sum + round(entry.at(-1)), 0))),
  );
}

for (const dtype of REAL_DTYPES) {
  Deno.test(`construction sorts and sums, and sort follows any mode order (${dtype})`, async () => {
    const cases = [
      [[9], 40],
      [[3, 1, 4], 1],
      [[40, 3000, 2], 70_000],
      [[2 ** 32 - 1, 2 ** 32 - 1, 2 ** 32 - 1], 3000],
      [Array(12).fill(3), 3000],
      [Array(32).fill(70_000), 100],
    ];
    for (const [shape, count] of cases) {
      const given = randomEntries(shape, count, { skew: 3 });
      const modes = [...shape.keys()];
      const merged = plainMerge(entriesOf(given), dtype === "f32" ? Math.fround : Number).sort(
        byModes(modes),
      );
      await onThreadCounts(() => {
        const tensor = SparseTensor.from(shape, given, { dtype });
        assertEquals(entriesOf(tensor).join(";"), merged.join(";"));
        for (const order of [modes.toReversed(), [...modes.slice(1), 0], modes]) {
          assertEquals(
            entriesOf(tensor.sort(order)).join(";"),
            merged.toSorted(byModes(order)).join(";"),
          );
          assertEquals(tensor.sortOrder, order);
        }
      });
    }
  });

  Deno.test(`the norm and the statistics follow their definitions (${dtype})`, () => {
    const tensor = randomTensor([7, 4e9, 300], 1003, { dtype, skew: 9 });
    assertAlmostEquals(tensor.norm(), Math.hypot(...tensor.values), 1e-12);
    tensor.values.set([NaN, Infinity, -Infinity], 500);
    const { minimum, maximum, nonFinite, modes } = tensor.statistics();
    const finite = tensor.values.filter(Number.isFinite);
    assertEquals([minimum, maximum, nonFinite], [Math.min(...finite), Math.max(...finite), 3]);
    tensor.indices.forEach((list, mode) => {
      const sizes = Array.from(Map.groupBy(list, Number).values(), (slice) => slice.length);
      assertEquals(modes[mode], {
        emptySlices: tensor.shape[mode] - sizes.length,
        largestSlice: Math.max(...sizes),
      });
    });
  });
}

Deno.test("the last cell of 3,000,000³ keeps its place", () => {
  const indices = Array(3).fill([2_999_999, 0]);
  const tensor = SparseTensor.from(Array(3).fill(3_000_000), { indices, values: [7, 0] }).sort([
    2,
    0,
    1,
  ]);
  assertEquals(entriesOf(tensor), [[0, 0, 0, 0], [2_999_999, 2_999_999, 2_999_999, 7]]);
});

Deno.test("a tensor copies its entries, and takes its dtype from them", () => {
  const given = { indices: [Uint32Array.of(1, 0)], values: Float32Array.of(1, 2) };
  const tensor = SparseTensor.from([2], given);
  assertEquals([tensor.dtype, tensor.values, given.values], [
    "f32",
    Float32Array.of(2, 1),
    Float32Array.of(1, 2),
  ]);
  const [copy, prepared] = [tensor.clone(), tensor.toCsf()];
  tensor.values.fill(0);
  assertEquals(copy.values, Float32Array.of(2, 1));
  assertAlmostEquals(cpAls(prepared, { rank: 1 }).model.weights[0], Math.sqrt(5), 1e-6);
});

Deno.test("bad entries are refused at construction", () => {
  const cases = [
    [[2, 2], [[0], [2]], [1], IndexError, "index 2 in mode 1, whose size is 2"],
    ...[-1, 0.5, 2 ** 32, NaN].flatMap((index) => [[index], Float64Array.of(index)])
      .map((list) => [[2, 2], [[0], list], [1], IndexError, "mode 1"]),
    [[2, 2], [[0], [0, 1]], [1], ShapeError, "Expected 1 indices in mode 1"],
    [[2, 2], [[0]], [1], ShapeError, "Expected 2 lists"],
    [[2, -2], [[], []], [], LengthError, "mode 1"],
    [[INDEX_LIMIT], [[]], [], LengthError, `${INDEX_LIMIT}`],
    [[], [], [], ValueError, "order 1 to 32"],
    [Array(33).fill(1), Array(33).fill([]), [], ValueError, "found 33"],
    [[2], [[0]], ["1"], ValueError, "Expected a number"],
  ];
  for (const [shape, indices, values, Class, text] of cases) {
    assertThrows(() => SparseTensor.from(shape, { indices, values }), Class, text);
  }
  assertThrows(() => new SparseTensor([2, 2]), ValueError, "SparseTensor.from");
  assertThrows(() => randomTensor([3, 3], 4).sort([1, 1]), ValueError, "once");
});

Deno.test("an index edited out of range is caught by every operation, wherever it stands", () => {
  const tensor = randomTensor([90, 90, 90], 40_000);
  const list = tensor.indices[1];
  for (const at of [0, 17, 32_768, tensor.nnz - 1]) {
    const kept = list[at];
    list[at] = toIndex(90);
    for (
      const method of ["toCsf", "sort", "norm", "clone", "trust", "statistics", "sumDuplicates"]
    ) {
      assertThrows(() => tensor[method](), IndexError, `Entry ${at} has index 90 in mode 1`);
    }
    list[at] = kept;
  }
  assertEquals(tensor.trust().sortOrder, [0, 1, 2]);
});

Deno.test("edits that break the order or make duplicates are noticed", () => {
  const tensor = SparseTensor.from([3], { indices: [[0, 1, 2]], values: [1, 4, 2] });
  tensor.indices[0][2] = toIndex(0);
  assertEquals([tensor.sortOrder, tensor.norm(), tensor.toCsf().nnz, tensor.nnz], [null, 5, 2, 3]);
  assertEquals(entriesOf(tensor.sumDuplicates()), [[0, 3], [1, 4]]);
});

Deno.test("a tensor that was disposed, or lost a buffer, throws", () => {
  for (
    const spoil of [(tensor) => tensor.dispose(), (tensor) => tensor.indices[1].buffer.transfer()]
  ) {
    const tensor = randomTensor([5, 5], 9).trust();
    spoil(tensor);
    for (const use of [() => tensor.values, () => tensor.toCsf(), () => tensor.sumDuplicates()]) {
      assertThrows(use, StaleError);
    }
    assertEquals(Deno.inspect(tensor), "SparseTensor (stale)");
    tensor.dispose();
  }
});
