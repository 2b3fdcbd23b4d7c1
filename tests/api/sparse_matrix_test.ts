import { assert, assertEquals, assertMatch, assertStringIncludes, assertThrows } from "@std/assert";
import {
  ALL,
  CooMatrix,
  CsrMatrix,
  DTypeError,
  expr,
  HicooMatrix,
  IndexError,
  LacunaError,
  LengthError,
  matmul,
  Matrix,
  ShapeError,
  SparseVector,
  StaleError,
  sum,
  ValueError,
  Vector,
} from "../../mod.ts";
import { CLASSES, randomSparse } from "../support/sparse.ts";
import { uniformStream } from "../support/tensors.ts";

const csrArrays = () => ({
  rows: 2,
  cols: 3,
  rowOffsets: BigUint64Array.of(0n, 2n, 3n),
  columns: Uint32Array.of(2, 0, 1),
  values: Float64Array.of(1, 2, 3),
});

Deno.test("construction sums duplicates, sorts columns and keeps stored zeros", () => {
  for (const Class of CLASSES) {
    const S = Class.fromTriplets([2, 3], {
      rows: [0, 1, 0, 0],
      cols: Int32Array.of(1, 2, 0, 1),
      values: [2, 0, 7, 3],
    });
    assertEquals([...S].map(Object.values), [[0, 0, 7], [0, 1, 5], [1, 2, 0]]);
    assertEquals([S.nnz, S.size, S.shape, S.dtype, S.location, S.isOwner], [
      3,
      3,
      [2, 3],
      "f64",
      "host",
      true,
    ]);
    assertEquals(
      Class.fromTriplets([1, 1], { rows: [0], cols: [0], values: Float32Array.of(1) }).dtype,
      "f32",
    );
    assertEquals(Class.from([[{ re: 1, im: 2 }]]).dtype, "c128");
    assertEquals(Class.from(Matrix.from([[2]], { dtype: "i32" })).toArray(), [[2]]);
    assertEquals(
      Class.banded([3, 2], { offsets: [-1, 0, 5], diagonals: [[4, 5], 1, 9] }).toArray(),
      [[1, 0], [4, 1], [0, 5]],
    );
    assertEquals(Class.diagonal([]).shape, [0, 0]);
  }
});

Deno.test("bad construction is an error that names the cause", () => {
  const one = { rows: [0], cols: [0], values: [1] };
  for (const Class of CLASSES) {
    for (
      const [make, Kind, text] of [
        [
          () => Class.fromTriplets([1, 2], { ...one, cols: [2] }),
          IndexError,
          "column 2, outside a 1×2",
        ],
        [() => Class.fromTriplets([1, 2], { ...one, rows: [-1] }), IndexError, "in rows"],
        [() => Class.fromTriplets([1, 2], { ...one, rows: [0.5] }), IndexError, "in rows"],
        [
          () => Class.fromTriplets([1, 2], { ...one, values: [1, 2] }),
          ShapeError,
          "Expected 2 row indices",
        ],
        [() => Class.fromTriplets([1, 2], { rows: [0], values: [1] }), ValueError, "cols"],
        [() => Class.fromTriplets([1], one), ShapeError, "2 sizes"],
        [() => Class.fromTriplets([1, 1], one, { dtype: "i32" }), ValueError, "dtype"],
        [() => new Class(-1, 2), LengthError, "row count"],
        [
          () => Class.banded([3, 3], { offsets: [1], diagonals: [[1, 2, 3]] }),
          ShapeError,
          "2 elements on diagonal 1",
        ],
        [() => Class.from({ ...csrArrays(), cols: 2 }), IndexError, "column 2"],
        [() => Class.from({ ...csrArrays(), rowOffsets: [0, 4, 3] }), ValueError, "ascending"],
        [() => Class.from({ ...csrArrays(), rowOffsets: [1, 2, 3] }), ValueError, "from 0 to 3"],
        [() => Class.from([1, 2]), ValueError, "list of rows"],
      ]
    ) assertThrows(make, Kind, text);
  }
  assertThrows(() => HicooMatrix.identity(2, { blockSize: 3 }), ValueError, "block size");
  assertThrows(
    () => CsrMatrix.map({ ...csrArrays(), rowOffsets: Int32Array.of(0, 2, 3) }),
    DTypeError,
    "BigUint64Array",
  );
  assertThrows(
    () => CsrMatrix.map({ ...csrArrays(), columns: Int32Array.of(0, -1, 1) }),
    IndexError,
  );
});

Deno.test("insertions, assignments and reads in any order follow a dense matrix", () => {
  for (const Class of CLASSES) {
    const uniform = uniformStream(4);
    const [S, dense] = [new Class(9, 30, { blockSize: 4 }), Matrix.zeros(9, 30)];
    for (let step = 0; step < 1500; step++) {
      const [i, j, action, value] = [9, 30, 40, 9].map((limit) => Math.floor(limit * uniform()));
      if (action === 0) assertEquals(S.toArray(), dense.toArray());
      else if (action < 15) dense.set(i, j, dense.get(i, j) + value), S.insert(i, j, value);
      else if (action < 25) dense.set(i, j, value), S.set(i, j, value);
      assertEquals(S.get(i, j), dense.get(i, j));
      if (step === 900) S.matrixData();
    }
    const { nnz } = S;
    assertThrows(() => S.insert(9, 0, 1), IndexError, "row 9");
    assertThrows(() => S.insert(0, 0, "1"), ValueError);
    assertEquals([S.values.length, S.toArray()], [nnz, dense.toArray()]);
  }
  const many = new CsrMatrix(2e5, 2e5);
  for (let at = 2e5 - 1; at >= 0; at--) many.insert(at, at, 2);
  assertEquals(sum(many), 4e5);
});

Deno.test("a map works on the user's arrays, leaves their order, and keeps its sizes", () => {
  const arrays = csrArrays();
  const S = CsrMatrix.map(arrays);
  arrays.values[0] = 9;
  S.set(1, 1, 4);
  assertEquals([S.toArray(), S.transpose().get(2, 0), matmul(S, S.transpose()).get(0, 0)], [
    [[2, 0, 9], [0, 4, 0]],
    9,
    85,
  ]);
  assertEquals([S.isOwner, S.isSorted, [...arrays.columns], [...arrays.values]], [false, false, [
    2,
    0,
    1,
  ], [9, 2, 4]]);
  assertEquals([...S.sort().columns], [0, 2, 1]);
  S.assign([[0, 0, 5], [6, 7, 0]]);
  assertEquals([[...arrays.rowOffsets], [...arrays.values]], [[0n, 1n, 3n], [5, 6, 7]]);
  assertThrows(() => S.assign([[1, 1, 1], [1, 1, 1]]), ShapeError, "keeps its sizes");
  for (
    const change of [() => S.set(0, 0, 1), () => S.resize(1, 1), () => S.move(), () => S.clear()]
  ) assertThrows(change, LengthError, "a map");
  assertEquals(S.mapTo(CsrMatrix.identity(2)).toArray(), [[1, 0], [0, 1]]);
  assertThrows(() => CsrMatrix.identity(2).mapTo(arrays), ValueError, "owner");
});

Deno.test("the compact struct goes both ways in every format and dtype", () => {
  for (const Class of CLASSES) {
    for (const dtype of ["f32", "c128"]) {
      const [A] = randomSparse(Class, [7, 9], 20, dtype);
      const [copy, map] = [CsrMatrix.from(A.matrixData()), Class.map(A.matrixData())];
      assertEquals([copy.dtype, [...Class.from(copy, { blockSize: 4 })]], [dtype, [...A]]);
      map.values.fill(1);
      assert(A.values.every((value) => value === 1) && !copy.values.every((value) => value === 1));
    }
  }
});

Deno.test("an edit of any index array is checked by the next operation", () => {
  const uniform = uniformStream(9);
  const x = Vector.zeros(9);
  let refused = 0;
  for (let trial = 0; trial < 600; trial++) {
    const [A] = randomSparse(CLASSES[trial % 3], [9, 9], 25, "f64");
    const arrays = Object.values(A.matrixData()).filter((array) =>
      ArrayBuffer.isView(array) && array !== A.values
    );
    const array = arrays[Math.floor(uniform() * arrays.length)];
    const value = [0, 1, 3, 8, 9, 200, 2 ** 32 - 1][Math.floor(7 * uniform())];
    array[Math.floor(uniform() * array.length)] = array instanceof BigUint64Array
      ? BigInt(value)
      : value;
    try {
      assert(String(A).length > 0 && Number.isFinite(A.get(3, 3)));
      assertEquals(matmul(A, x.fill(1)).toArray(), sum(A.toDense(), { each: "row" }).toArray());
      assertEquals([A.add(A).toArray(), A.row(3).toArray()], [
        A.scale(2).toArray().map((row) => row.map((x) => x + 0)),
        A.toArray()[3],
      ]);
    } catch (error) {
      assert(error instanceof IndexError || error instanceof ValueError, error.stack);
      assertThrows(() => A.trust(), LacunaError);
      refused++;
    }
  }
  assert(refused > 200 && refused < 500, `${refused}`);
});

Deno.test("rows of a CSR matrix are views, which go stale when it reallocates", () => {
  const A = CsrMatrix.from([[1, 0, 2], [0, 3, 0], [4, 0, 5]]);
  const [row, rest] = [A.row(0), A.slice([1, 3])];
  row.assign([0, 7, 8]);
  rest.assign(expr`10 * ${rest}`);
  A.slice([0, 2], [0, 2]).values.fill(-1);
  assertEquals([A.toArray(), row.isOwner, rest.row(1).at(1)], [
    [[0, 7, 8], [0, 30, 0], [40, 0, 50]],
    false,
    50,
  ]);
  assertThrows(() => rest.assign([[1, 1, 0], [0, 0, 1]]), ShapeError, "between the rows");
  row.indices[0] = 3;
  assertThrows(() => A.toDense(), IndexError);
  row.indices[0] = 0;
  const { values } = A.insert(1, 0, 1);
  for (const view of [row, rest]) assertThrows(() => view.toArray(), StaleError);
  A.dispose();
  assertThrows(() => A.get(0, 0), StaleError, "disposed");
  assertEquals([values.length, Deno.inspect(A), Deno.inspect(row)], [
    0,
    "CsrMatrix (stale)",
    "SparseVector (stale)",
  ]);
});

Deno.test("owners swap, move, clone, resize and print", () => {
  for (const Class of CLASSES) {
    const [A, B] = [Class.identity(2), Class.zeros(1, 3).insert(0, 2, 5)];
    const doubled = expr`2 * ${A}`;
    A.swap(B);
    assertEquals([doubled.toArray(), B.nnz], [[[0, 0, 10]], 2]);
    const [copy, moved] = [A.clone(), A.move()];
    moved.values[0] = 6;
    assertEquals([A.shape, copy.get(0, 2), moved.slice(ALL, [2, 3]).toArray()], [[0, 0], 5, [[6]]]);
    assertEquals([B.clear().shape, B.nnz, copy.resize(4, 1).toArray()], [[2, 2], 0, [
      [0],
      [0],
      [0],
      [0],
    ]]);
    assertEquals(Deno.inspect(moved), `${Class.name} f64 (1×3), nnz 1\n  (0, 2) 6`);
    assertMatch(Deno.inspect(Class.identity(1000)), /\(3, 3\) 1\n {2}⋮\n {2}\(996, 996\)/);
    assertThrows(() => moved.assign([[{ re: 1, im: 1 }]]), ValueError, "complex");
    assertEquals(moved.nnz, 1);
  }
  assertThrows(() => CsrMatrix.identity(1).swap(CooMatrix.identity(1)), ValueError);
});

Deno.test("a sparse vector has every member of its source", () => {
  const empty = new SparseVector();
  assertEquals([empty.rows, empty.cols, empty.size], [1, 0, 0]);
  const v = SparseVector.from({ cols: 5, indices: [4, 1, 4], values: [1, 2, 2] });
  assertEquals([v.rows, v.cols, v.size, v.at(1), v.nonzeroAt(0), v.get(4), v.get(0)], [
    1,
    5,
    2,
    3,
    { column: 1, value: 2 },
    3,
    0,
  ]);
  assertThrows(() => v.at(2), IndexError, "position 2");
  v.setAt(0, 6);
  assertEquals([[...v.indices], [...v.values], v.slice([1, 3]).toArray()], [[1, 4], [6, 3], [
    6,
    0,
  ]]);
  assertStringIncludes(Deno.inspect(v), "(1×5), nnz 2 {1: 6, 4: 3}");

  const [copy, map, alias] = [
    SparseVector.from(v.matrixData()),
    SparseVector.map(v.matrixData()),
    SparseVector.map(v),
  ];
  map.setAt(1, 7);
  assertEquals([copy.at(1), v.at(1), alias.at(1), map.mapTo(copy).at(1)], [3, 7, 7, 3]);
  for (
    const change of [() => map.reserve(1), () => map.resize(1), () => map.clear(), () => map.move()]
  ) assertThrows(change, LengthError);

  assertEquals([empty.assign(Vector.from([0, 8])).toArray(), empty.swap(v).cols, v.cols], [
    [0, 8],
    5,
    2,
  ]);
  assertEquals([empty.move().size, empty.size], [2, 0]);
  assertEquals([v.clear().size, v.cols], [0, 2]);
  assertEquals([copy.reserve(5000).size, copy.cols, copy.capacity >= 5000], [0, 5, true]);
  assertEquals([copy.insert(3, 1).insert(0, 2).toArray(), copy.capacity >= 5000], [
    [2, 0, 0, 1, 0],
    true,
  ]);
  assertEquals([copy.resize(9).size, copy.cols], [0, 9]);
  assertThrows(() => SparseVector.from({ cols: 2, indices: [2], values: [1] }), IndexError);
  assertThrows(
    () => SparseVector.from(CsrMatrix.identity(2)),
    LengthError,
    "one row or one column",
  );
});

Deno.test("a sparse vector works in expressions and products", () => {
  const A = CsrMatrix.from([[1, 0, 2], [0, 3, 0], [4, 0, 5]]);
  const [v, x] = [A.row(0), Vector.from([1, 2, 3])];
  const difference = expr`${v} - 2 * ${A.row(1)}`.evaluate();
  assert(difference instanceof SparseVector && matmul(v, A) instanceof SparseVector);
  assertEquals([difference.toArray(), matmul(v, A).toArray(), matmul(v, A.toDense()).toArray()], [
    [1, -6, 2],
    [9, 0, 12],
    [9, 0, 12],
  ]);
  assertEquals([v.dot(x), v.dot(x.transpose()), v.dot(A.row(2)), sum(v)], [7, 7, 14, 3]);
  assertEquals([
    x.assign(expr`${A} @ ${v}'`).toArray(),
    x.assign(expr`${x} + ${v}'`).toArray(),
    x.assign(v).toArray(),
  ], [[5, 0, 14], [6, 0, 16], [1, 0, 2]]);
  assertEquals(expr`${v}' @ ${v}`.toArray(), [[1, 0, 2], [0, 0, 0], [2, 0, 4]]);
});

Deno.test("HiCOO blocks that repeat are merged in a copy", () => {
  const arrays = {
    blockOffsets: [0, 1, 2],
    blockRows: [0, 0],
    blockColumns: [0, 0],
    elementRows: [0, 1],
    elementColumns: [0, 1],
  };
  const A = HicooMatrix.from({ rows: 2, cols: 2, blockSize: 2, ...arrays, values: [3, 4] }, {
    blockSize: 2,
  });
  assertEquals([A.blockCount, A.get(1, 1)], [1, 4]);
});
