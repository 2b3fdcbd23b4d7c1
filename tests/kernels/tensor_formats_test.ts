import { assert, assertEquals, assertThrows } from "@std/assert";
import {
  cpAls,
  IndexError,
  LacunaError,
  Matrix,
  mttkrp,
  powerLawTensor,
  reorder,
  restoreOrder,
  SparseTensor,
  StaleError,
  ttm,
  tucker,
  uniformTensor,
  ValueError,
} from "../../mod.ts";
import {
  assertCells,
  forEachCase,
  FORMATS,
  Plain,
  SHAPES,
  tableOf,
} from "../support/dense_tensors.ts";
import {
  assertProduct,
  fibredTensor,
  onThreadCounts,
  plainMttkrp,
  randomFactors,
  randomTensor,
  REAL_DTYPES,
} from "../support/tensors.ts";

const cellsIn = ({ indices, nnz }) =>
  Array.from({ length: nnz }, (_, at) => indices.map((list) => Number(list[at])));

function compareLists(a, b) {
  const at = a.findIndex((item, at) => item !== b[at]);
  return at < 0 ? 0 : a[at] - b[at];
}

const mortonKey = (cell) =>
  [...Array(32).keys()].reverse().flatMap((bit) => cell.map((index) => index >>> bit & 1));
const blockKey = (cell, edge) => cell.map((index) => Math.floor(index / edge));

Deno.test("every format converts to every other, and to and from dense", () => {
  forEachCase(({ shape, plain, X, dtype, label }) => {
    for (const [name, convert] of Object.entries(FORMATS)) {
      if (name !== "shuffled") assertCells(convert(X).toCoo(), plain, `${label} to ${name}`);
    }
    assertEquals([...X.toDense()], plain.values, label);
    assertCells(SparseTensor.fromDense(shape, plain.values, { dtype }), plain, label);
    assert(X.clone().constructor === X.constructor);
    const cells = cellsIn(plain.toSparse());
    assertEquals(
      [...X.sliceSizes(0)],
      Array.from({ length: shape[0] }, (_, i) => cells.filter(([first]) => first === i).length),
    );
    const { density, bytesPerNonzero } = X.statistics();
    assert(Math.abs(density - cells.length / plain.values.length) < 1e-15, label);
    assertEquals(bytesPerNonzero, X.byteLength / cells.length);
  });
});

Deno.test("large tensors come back whole from each format, CSF by fibres included", () => {
  for (const mode of [0, 2]) {
    const X = fibredTensor([600, 700, 500], 40_000, { mode, fibres: 900 });
    assertEquals(X.toCsf().fibreMode, mode);
    const fibres = X.toSemiSparse([mode]);
    assertEquals(fibres.toSemiHicoo().toSemiSparse().values, fibres.values);
    for (const other of [X.toCsf(), X.toHicoo(), X.toHicoo({ blockSize: 1 }), fibres]) {
      const back = other.toCoo();
      assertEquals([back.values, back.indices], [X.values, X.indices]);
    }
  }
});

Deno.test("each sort gives the order of its key, and the tensor records it", () => {
  const wide = [2 ** 32 - 1, 9, 2 ** 31, 70000];
  for (const shape of [...SHAPES, wide]) {
    const X = randomTensor(shape, shape === wide ? 700 : 150);
    const mode = shape.length >> 1;
    const table = tableOf(X);
    for (
      const [options, ordering, keyOf] of [
        [{ by: "mode", mode }, "lexicographic", (cell) => [cell[mode], ...cell]],
        [
          { by: "all-but-mode", mode },
          "lexicographic",
          (cell) => [...cell.toSpliced(mode, 1), cell[mode]],
        ],
        [{ by: "row-block", blockSize: 2 }, "row-block", (cell) => [...blockKey(cell, 2), ...cell]],
        [{ by: "morton" }, "morton", mortonKey],
        [
          { by: "hicoo", blockSize: 2, superblockSize: 4 },
          "hicoo",
          (cell) => [...blockKey(cell, 4), ...mortonKey(cell)],
        ],
      ]
    ) {
      const sorted = X.clone().sort(options);
      assertEquals([sorted.ordering, sorted.clone().ordering], [ordering, ordering]);
      assertEquals(
        cellsIn(sorted),
        cellsIn(X).map((cell) => [keyOf(cell), cell]).sort(([a], [b]) => compareLists(a, b)).map((
          [, cell],
        ) => cell),
      );
      assertEquals(tableOf(sorted), table);
      sorted.indices.forEach((list) => list.reverse());
      assertEquals(sorted.ordering, null);
    }
    const [first, again, other] = [7, 7, 8].map((seed) => X.clone().sort({ by: "shuffle", seed }));
    assertEquals([first.ordering, first.sortOrder, tableOf(first), first.values], [
      null,
      null,
      table,
      again.values,
    ]);
    assert(first.values.some((value, at) => value !== other.values[at]));
  }
});

Deno.test("HiCOO's arrays spell out the entries, and its bands share no row", () => {
  const X = randomTensor([300, 40, 700], 20_000, { skew: 2 });
  for (
    const options of [{}, { blockSize: 4, superblockSize: 32 }, { blockSize: 256 }, {
      superblockSize: 1,
    }]
  ) {
    const H = X.toHicoo(options);
    const { blockOffsets, blockIndices, elementIndices, blockSize, superblockSize } = H;
    const blocks = Array.from(
      { length: H.blockCount },
      (_, block) =>
        Array.from(
          { length: Number(blockOffsets[block + 1] - blockOffsets[block]) },
          (_, at) =>
            X.shape.map((_, mode) =>
              Number(blockIndices[mode][block]) * blockSize +
              elementIndices[mode][Number(blockOffsets[block]) + at]
            ),
        ),
    );
    const sorted = X.clone().sort({ by: "hicoo", ...options });
    assertEquals([blocks.flat().join(), H.values], [cellsIn(sorted).join(), sorted.values]);
    assertEquals(
      H.statistics().blocks,
      new Set(cellsIn(X).map((cell) => blockKey(cell, blockSize).join())).size,
    );
    assertEquals(
      H.statistics().superblocks,
      new Set(cellsIn(X).map((cell) => blockKey(cell, superblockSize).join())).size,
    );
    const starts = H.superblockStarts();
    for (const mode of X.shape.keys()) {
      const bands = H.schedule(mode);
      assertEquals(
        bands.flat().sort((a, b) => a - b).join(),
        [...Array(starts.length - 1).keys()].join(),
      );
      const rows = bands.map((band) =>
        new Set(
          band.flatMap((s) =>
            blocks.slice(starts[s], starts[s + 1]).flat().map((cell) => cell[mode])
          ),
        )
      );
      assertEquals(
        rows.reduce((sum, set) => sum + set.size, 0),
        rows.reduce((a, b) => a.union(b)).size,
      );
    }
  }
});

Deno.test("the default edges follow the data", () => {
  assertEquals(uniformTensor([64, 64, 64], { nnz: 100_000 }).toHicoo().blockSize, 8);
  const scattered = uniformTensor([2 ** 16, 2 ** 16, 2 ** 16], { nnz: 100_000 }).toHicoo();
  assertEquals([scattered.blockSize, scattered.superblockSize], [256, 2 ** 13]);
});

Deno.test("MTTKRP on HiCOO matches the reference, with heavy and empty bands, on any threads", async () => {
  for (const dtype of REAL_DTYPES) {
    for (
      const [shape, count, rank, options] of [
        [[9000, 12, 700], 30_000, 17, {}],
        [[50, 60, 9, 30], 30_000, 8, { blockSize: 4, superblockSize: 8 }],
        [[40, 30, 20], 20_000, 40, { superblockSize: 2 ** 40 }],
        [[20000, 300], 3000, 100, { blockSize: 1 }],
        [[7, 6, 5, 4, 3, 9], 9000, 3, {}],
      ]
    ) {
      const X = randomTensor(shape, count, { dtype, skew: 3 });
      const H = X.toHicoo(options);
      const factors = randomFactors(shape, rank, { dtype });
      const numbers = {
        shape,
        values: X.values,
        indices: X.indices.map((list) => Array.from(list, Number)),
      };
      for (const mode of shape.keys()) {
        const out = () => new Matrix(shape[mode], rank, { dtype, fill: NaN });
        const results = await onThreadCounts(() => mttkrp(H, factors, mode, { out: out() }));
        assertProduct(
          results[0],
          plainMttkrp(numbers, factors, mode),
          `${dtype} ${shape} mode ${mode}`,
        );
        for (const { data } of results) assertEquals(data, results[0].data);
      }
    }
  }
});

Deno.test("edited HiCOO and semi-sparse indices are checked before any kernel reads them", () => {
  const X = randomTensor([21, 30, 10], 900);
  const factors = randomFactors(X.shape, 4);
  const typed = (list, value) => typeof list[0] === "bigint" ? BigInt(value) : value;
  for (
    const [edit, text] of [
      [(H) => H.elementIndices[1][5] = 4, "outside a block"],
      [(H) => H.elementIndices[0][H.nnz - 1] = 3, "whose size is 21"],
      [(H) => H.blockIndices[2][0] = typed(H.blockIndices[2], 2 ** 32 - 1), "whose size is 10"],
      [(H) => H.blockIndices[1][0] = typed(H.blockIndices[1], 5), "left its superblock"],
      [(H) => H.blockOffsets[3] = 10n ** 15n, "offsets that rise"],
      [(H) => H.blockOffsets[0] = 1n, "offsets that rise"],
    ]
  ) {
    const H = X.toHicoo({ blockSize: 4, superblockSize: 8 });
    edit(H);
    for (
      const use of [
        () => mttkrp(H, factors, 1),
        () => H.toCoo(),
        () => cpAls(H, { rank: 2 }),
        () => H.trust(),
      ]
    ) {
      assertThrows(use, LacunaError, text);
    }
  }
  const S = X.toSemiSparse([2]);
  S.indices[0][3] = typed(S.indices[0], 21);
  for (const use of [() => ttm(S, factors[0], 0), () => S.toCoo(), () => S.toSemiHicoo()]) {
    assertThrows(use, IndexError, "index 21 in mode 0");
  }
  for (const T of [X.toHicoo(), X.toSemiSparse([0]), X.toSemiHicoo([1])]) {
    T.dispose();
    for (
      const use of [() => T.values, () => T.norm(), () => T.add(X), () => ttm(T, factors[0], 0)]
    ) assertThrows(use, StaleError);
  }
});

Deno.test("duplicates that edits make are summed by norms and decompositions", () => {
  const X = SparseTensor.fromDense([2, 2], [2, 0, 0, 3]);
  const [H, S] = [X.toHicoo(), X.toSemiSparse([1])];
  for (const list of H.elementIndices) list[1] = 0;
  S.indices[0][1] = S.indices[0][0];
  S.fibres().row(1).assign([3, 0]);
  for (const list of X.indices) list[1] = list[0];
  for (const T of [X, H, S, S.toSemiHicoo()]) {
    assertEquals(T.norm(), 5);
    const { model, fit } = cpAls(T, { rank: 1, lowMemory: true });
    assert(Math.abs(model.weights[0] - 5) < 1e-12 && fit > 1 - 1e-7);
  }
});

Deno.test("wrong edges and modes are errors", () => {
  const X = randomTensor([9, 9], 20);
  assertThrows(() => X.toHicoo({ blockSize: 3 }), ValueError, "power of two");
  assertThrows(() => X.toHicoo({ blockSize: 512 }), ValueError, "256");
  assertThrows(() => X.toHicoo({ blockSize: 8, superblockSize: 4 }), ValueError, "superblock");
  assertThrows(() => X.toSemiSparse([]), ValueError, "dense mode");
  assertThrows(() => X.toSemiSparse([2]), IndexError, "mode 2");
  assertThrows(() => X.sort({ by: "hilbert" }), ValueError, "morton");
  assertThrows(() => SparseTensor.fromDense([2, 2], [1, 2, 3]), LacunaError, "4 cells");
});

Deno.test("generators give the asked number of distinct entries, from the seed alone", async () => {
  for (
    const [shape, nnz] of [[[7], 7], [[10, 10], 49], [[10, 10], 80], [[4e9, 4e9, 4e9], 100], [[
      3,
      3,
    ], 0]]
  ) {
    for (const generate of [uniformTensor, powerLawTensor]) {
      const X = generate(shape, { nnz, dtype: "f32" });
      assertEquals([tableOf(X).size, X.nnz, X.shape, X.dtype], [nnz, nnz, shape, "f32"]);
      assert(X.values.every((value) => value > 0 && value <= 1));
    }
  }
  const runs = await onThreadCounts(() =>
    powerLawTensor([1e5, 1e5, 1e5], { nnz: 60_000, seed: 7 })
  );
  for (const { indices, values } of runs) {
    assertEquals([indices, values], [runs[0].indices, runs[0].values]);
  }
  assert(powerLawTensor(runs[0].shape, { nnz: 60_000, seed: 8 }).multiply(runs[0]).nnz < 3000);
  const shareBelow = (X, limit) => X.indices[1].filter((index) => index < limit).length / X.nnz;
  assert(Math.abs(shareBelow(runs[0], 315) - 0.5) < 0.03);
  assert(Math.abs(shareBelow(uniformTensor(runs[0].shape, { nnz: 60_000 }), 25_000) - 0.25) < 0.01);
  assert(
    Math.abs(
      shareBelow(powerLawTensor(runs[0].shape, { nnz: 60_000, exponent: 0.5 }), 25_000) - 0.5,
    ) < 0.01,
  );
  assertThrows(() => uniformTensor([2, 2], { nnz: 5 }), ValueError, "5 nonzeros in 4 cells");
  assertThrows(() => powerLawTensor([1e6], { nnz: 1000, exponent: 9 }), ValueError, "exponent");
});

Deno.test("a reordering moves each entry to where its maps say", () => {
  for (const shape of SHAPES) {
    const plain = Plain.random(shape, 5, 0.25);
    const reversed = shape.map((size) => [...Array(size).keys()].reverse());
    for (
      const options of [{}, { method: "bfs-mcs" }, { method: "random", seed: 3 }, {
        maps: reversed,
      }]
    ) {
      const { tensor, maps } = reorder(plain.toSparse("f32").toHicoo(), options);
      const lists = maps.map((map) => Array.from(map, Number));
      assertCells(
        tensor,
        new Plain(shape, (cell) => plain.at(cell.map((index, mode) => lists[mode].indexOf(index)))),
        `${shape}`,
      );
      if (options.maps) assertEquals(lists, reversed);
    }
  }
  assertThrows(() => reorder(randomTensor([3], 3), { maps: [[0, 2, 2]] }), ValueError, "2 twice");
  assertThrows(
    () => reorder(randomTensor([3], 3), { maps: [[0, 1, 3]] }),
    ValueError,
    "not a permutation",
  );
});

Deno.test("Lexi-Order leaves the last mode's slices in descending order of their patterns", () => {
  const { tensor } = reorder(Plain.random([4, 5, 30], 1, 0.2).toSparse(), { sweeps: 1 });
  const cells = tensor.permute([2, 0, 1]).toDense();
  const patterns = Array.from(
    { length: 30 },
    (_, k) => Array.from(cells.subarray(20 * k, 20 * k + 20), (value) => +(value !== 0)),
  );
  assertEquals(patterns, patterns.toSorted((a, b) => compareLists(b, a)));
});

Deno.test("BFS-MCS next takes the index that lies in the most reached fibres", () => {
  const X = Plain.random([25, 30], 2, 0.12).toSparse();
  const cells = cellsIn(X);
  const fibresOf = Array.from(
    { length: 25 },
    (_, i) => new Set(cells.filter(([row]) => row === i).map(([, column]) => column)),
  );
  const left = [...fibresOf.keys()];
  let reached = new Set();
  const expected = [];
  for (let place = 0; place < 25; place++) {
    const rank = (i) => [-fibresOf[i].intersection(reached).size, -fibresOf[i].size, i];
    const next = left.sort((a, b) => compareLists(rank(a), rank(b))).shift();
    reached = reached.union(fibresOf[next]);
    expected[next] = place;
  }
  assertEquals(Array.from(reorder(X, { method: "bfs-mcs" }).maps[0], Number), expected);
});

Deno.test("both searches find hidden blocks, and a model returns to the old indices and labels", () => {
  const blocks = new Plain(
    [32, 32, 32],
    (cell) => +cell.every((index) => index >> 2 === cell[0] >> 2),
  );
  const hidden = reorder(blocks.toSparse(), { method: "random" }).tensor;
  assert(hidden.toHicoo({ blockSize: 4 }).blockCount > 150);
  for (const method of ["lexi-order", "bfs-mcs"]) {
    assertEquals(reorder(hidden, { method }).tensor.toHicoo({ blockSize: 4 }).blockCount, 8);
  }

  const records = [["a", "x", 1], ["b", "y", 6], ["c", "y", 3], ["c", "x", 2]];
  const X = SparseTensor.fromRecords(records, { modes: [0, 1], value: 2 });
  const { tensor, maps } = reorder(X, { maps: [[2, 0, 1], [1, 0]] });
  assertEquals(tensor.labels, [["b", "c", "a"], ["y", "x"]]);
  for (const { model } of [cpAls(tensor, { rank: 2 }), tucker(tensor, { ranks: [2, 2] })]) {
    const restored = restoreOrder(model, maps);
    assertEquals(restored.labels, X.labels);
    assert(restored.toDense().every((value, at) => Math.abs(value - X.toDense()[at]) < 1e-6));
    assertEquals(restoreOrder(model.factors[0], maps[0]).toArray(), restored.factors[0].toArray());
  }
});

Deno.test("labels follow their indices through each operation", () => {
  const X = SparseTensor.fromRecords([{ u: "a", v: "x" }, { u: "c", v: "y" }, { u: "b", v: "y" }], {
    modes: ["u", "v"],
  });
  const labelling = ({ labels, modeNames }) => [modeNames, labels];
  assertEquals(labelling(X.toHicoo().scale(2).toSemiSparse([0]).toCsf().toCoo()), labelling(X));
  assertEquals(labelling(X.permute([1, 0])), [["v", "u"], [["x", "y"], ["a", "b", "c"]]]);
  assertEquals(labelling(X.slice([[1, 3], [0, 2]]).dropEmptySlices().tensor), [["u", "v"], [[
    "b",
    "c",
  ], ["y"]]]);
  assertEquals(labelling(X.sum([0])), [["v"], [["x", "y"]]]);
  assertEquals(labelling(ttm(X, new Matrix(3, 2), 0)), [["u", "v"], [[0, 1], ["x", "y"]]]);
});
