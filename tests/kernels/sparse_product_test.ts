import { assert, assertEquals, assertThrows } from "@std/assert";
import {
  CooMatrix,
  CsrMatrix,
  DTypeError,
  expr,
  matmul,
  Matrix,
  Random,
  ShapeError,
  SingularError,
  solveTriangular,
  ValueError,
  Vector,
} from "../../mod.ts";
import {
  assertGuardsKept,
  assertResidual,
  FLOAT_DTYPES,
  LAYOUTS,
  Plain,
  randomPlain,
} from "../support/matrices.ts";
import {
  assertHolds,
  assertSame,
  assertSameBits,
  CLASSES,
  plainProduct,
  randomSparse,
  randomTriplets,
  wholePlain,
} from "../support/sparse.ts";
import { IndexArray, numbersOf, toIndex } from "../support/tensors.ts";

/** Where the entries lie decides how rows are cut and how a scatter is shared out. */
const PLACES = {
  "uniform": (u, v) => [u, v],
  "banded": (u, v) => [u, 0.98 * u + 0.02 * v],
  "skewed": (u, v) => [u ** 8, v ** 3],
  "two heavy rows": (u, v) => [u < 0.4 ? 0.3 : u < 0.8 ? 0.99999 : u, v],
};

const swapped = ({ rows, cols, values }) => ({ rows: cols, cols: rows, values });

Deno.test("products with dense operands are right at every width and in every layout", () => {
  for (const Class of CLASSES) {
    for (const dtype of FLOAT_DTYPES) {
      const [A, a] = randomSparse(Class, [21, 37], 300, dtype, { place: PLACES.skewed });
      for (const [at, width] of [0, 1, 1, 1, 1, 2, 3, 7, 16, 31, 135].entries()) {
        const label = `${Class.name} ${dtype} ${width}`;
        const [b, c] = [37, 21].map((rows) => wholePlain(rows, width, dtype));
        const [B, C] = [b, c].map((plain, side) =>
          plain.toMatrix(dtype, LAYOUTS[(at + side * (at >> 2)) % 4])
        );
        assertSame(Plain.of(matmul(A, B)), a.times(b), label);
        assertSame(
          Plain.of(expr`conj(${C}') @ ${A}`.evaluate()),
          c.adjoint().times(a),
          `${label} from the left`,
        );
        const updated = a.conjugateIf(true).times(b).scaled(2).plus(c.scaled(3), -1);
        assertSame(
          Plain.of(C.assign(expr`2 * conj(${A}) @ ${B} - 3 * ${C}`)),
          updated,
          `${label} updated`,
        );
        assertSame(
          Plain.of(B.assign(expr`${B} - conj(${A}') @ ${C}`)),
          b.plus(a.adjoint().times(updated), -1),
          `${label} adjoint`,
        );
        assertSame(
          Plain.of(matmul(A, b.toMatrix(dtype), { out: C.fill(NaN) })),
          a.times(b),
          `${label} over NaN`,
        );
        for (const used of [B, C]) assertGuardsKept(used, label);
      }
    }
  }
});

Deno.test("large products are right however the entries lie", () => {
  for (const [at, [name, place]] of Object.entries(PLACES).entries()) {
    const shape = name === "two heavy rows" ? [500, 30_000] : [4000, 3000];
    for (const dtype of [FLOAT_DTYPES[at], FLOAT_DTYPES[(at + 2) % 4]]) {
      const triplets = randomTriplets(shape, 90_000, dtype, { place });
      const matrices = CLASSES.map((Class) => Class.fromTriplets(shape, triplets, { dtype }));
      for (const width of [1, 3]) {
        const [b, c] = [shape[1], shape[0]].map((rows) => wholePlain(rows, width, dtype));
        const [forward, backward] = [
          plainProduct(triplets, shape[0], b).plus(c),
          plainProduct(swapped(triplets), shape[1], c).scaled(2),
        ];
        for (const A of matrices) {
          const [B, C] = [b, c].map((plain) => plain.toMatrix(dtype));
          const label = `${name} ${A.format} ${dtype} ${width}`;
          assertSame(Plain.of(expr`2 * ${A}' @ ${C}`.evaluate()), backward, `${label} transposed`);
          assertSame(Plain.of(C.assign(expr`${A} @ ${B} + ${C}`)), forward, label);
        }
      }
    }
  }
});

Deno.test("rows of every length are summed, and a NaN reaches only its own rows", () => {
  const rows = Array.from(
    { length: 1500 },
    (_, row) => Array(row % 97 === 0 ? row : row * 7 % 41 >> row % 3).fill(row),
  ).flat();
  const triplets = {
    rows,
    cols: rows.map((row, at) => at - rows.indexOf(row) + (row % 2)),
    values: rows.map((_, at) => at % 5 + 1),
  };
  for (const dtype of FLOAT_DTYPES) {
    const x = wholePlain(1600, 1, dtype);
    const expected = plainProduct(triplets, 1500, x);
    for (const Class of CLASSES) {
      const A = Class.fromTriplets([1500, 1600], triplets, { dtype });
      const X = Vector.from(x.toMatrix(dtype));
      assertSame(Plain.of(matmul(A, X)), expected, `${Class.name} ${dtype}`);
      X.set(0, NaN);
      Plain.of(matmul(A, X)).re.forEach((y, row) =>
        assertEquals(y, row % 2 === 0 && rows.includes(row) ? NaN : expected.re[row])
      );
    }
  }
});

Deno.test("products give the same bits on any number of threads", async () => {
  const random = new Random(1);
  const matrices = [PLACES.uniform, PLACES["two heavy rows"]].flatMap((place) => {
    const triplets = randomTriplets([3000, 20_000], 150_000, "f64", { place });
    triplets.values = random.normal(Vector.zeros(150_000));
    return CLASSES.map((Class) => Class.fromTriplets([3000, 20_000], triplets));
  });
  const [B, C] = [20_000, 3000].map((rows) => random.normal(Matrix.zeros(rows, 2)));
  await assertSameBits(() => [
    ...matrices.flatMap((
      A,
    ) => [
      expr`${A} @ ${B}`,
      expr`${A} @ ${B.column(0)}`,
      expr`${A}' @ ${C}`,
      expr`${A}' @ ${C.column(0)}`,
    ]).map((value) => value.evaluate().data),
    expr`${matrices[0]} @ ${matrices[0]}'`.evaluate().values,
  ]);
});

Deno.test("products take edited and mapped entries in any order, duplicates included", () => {
  const triplets = randomTriplets([900, 700], 40_000, "f64");
  const [rowIndices, columnIndices] = [triplets.rows, triplets.cols].map((list) =>
    IndexArray.from(list, toIndex)
  );
  const A = CooMatrix.map({
    rows: 900,
    cols: 700,
    rowIndices,
    columnIndices,
    values: Float64Array.from(triplets.values),
  });
  const [b, c] = [700, 900].map((rows) => wholePlain(rows, 1, "f64"));
  assertSame(Plain.of(matmul(A, b.toMatrix("f64"))), plainProduct(triplets, 900, b), "plain");
  assertSame(
    Plain.of(expr`${A}' @ ${c.toMatrix("f64")}`.evaluate()),
    plainProduct(swapped(triplets), 700, c),
    "transposed",
  );
  assertEquals([A.isSorted, numbersOf(rowIndices)], [false, triplets.rows]);
});

Deno.test("a product is right when its output is an operand, or the matrix's own memory", () => {
  for (const Class of CLASSES) {
    const A = Class.from([[0, 1], [1, 0]]);
    const x = Vector.from([1, 2]);
    assertEquals(matmul(A, x, { out: x }).toArray(), [2, 1]);
    assertEquals(x.assign(expr`${A}' @ ${x} + 10 * ${x}`).toArray(), [21, 12]);
    assertEquals(matmul(A, x, { out: Vector.map(A.values) }).toArray(), [12, 21]);
    assertEquals(matmul(A, A, { out: A }).toArray(), [[252, 0], [0, 252]]);
  }
  const A = CsrMatrix.identity(64, { dtype: "f32" });
  const { buffer, byteOffset } = A.columns;
  matmul(A, new Vector(64, { dtype: "f32", fill: 1e30 }), {
    out: Vector.map(new Float32Array(buffer, byteOffset, 64)),
  });
  assertThrows(() => A.toDense(), Error, "outside a 64×64 matrix");
});

Deno.test("a sparse product has sorted columns", () => {
  for (const Class of CLASSES) {
    const C = matmul(Class.from([[1, 1], [0, 0]]), Class.from([[0, 2], [3, 0]]));
    assertEquals([...C].map(Object.values), [[0, 0, 3], [0, 1, 2]]);
    assertEquals(matmul(Class.zeros(2, 0), Class.zeros(0, 3)).toArray(), [[0, 0, 0], [0, 0, 0]]);
    assertEquals(
      matmul(Class.zeros(2, 0), new Matrix(0, 3), { out: new Matrix(2, 3, { fill: 1 }) }).toArray(),
      [[0, 0, 0], [0, 0, 0]],
    );
    for (const dtype of FLOAT_DTYPES) {
      const [[A, a], [B, b]] = [[Class, [17, 30], 120], [CsrMatrix, [30, 200], 500]].map((given) =>
        randomSparse(...given, dtype)
      );
      assertHolds(matmul(A, B), a.times(b), `${Class.name} ${dtype}`);
    }
  }
  // Rows that touch few, many and widely spread words of the bit set.
  for (const [cols, count] of [[5000, 60], [5000, 3000], [5e6, 900]]) {
    const [A, B] = [[[9, 20], 70], [[20, cols], count]].map(([shape, size]) =>
      CsrMatrix.fromTriplets(shape, randomTriplets(shape, size, "f64"))
    );
    const expected = new CsrMatrix(9, cols);
    for (const left of A) {
      for (const right of B.row(left.column)) {
        expected.insert(left.row, right.column, left.value * right.value);
      }
    }
    assertEquals(
      [...matmul(A, B)],
      [...expected].map((entry) => ({ ...entry, value: entry.value + 0 })),
    );
  }
});

Deno.test("operands that do not fit are refused, and the output is kept", () => {
  const A = CsrMatrix.from([[1, 2, 3]]);
  const out = Vector.from([7]);
  assertThrows(() => matmul(A, Vector.zeros(2), { out }), ShapeError, "1×3 by 2×1");
  assertThrows(() => matmul(A, A), ShapeError, "1×3 by 1×3");
  assertThrows(
    () => matmul(A, Vector.zeros(3, { dtype: "f32" }), { out }),
    DTypeError,
    "f64 and f32",
  );
  assertThrows(() => matmul(A, A.transpose(), { out: A }), ShapeError, "1×1");
  assertEquals([out.toArray(), A.toArray()], [[7], [[1, 2, 3]]]);
});

Deno.test("substitution solves with either triangle", () => {
  for (const Class of CLASSES) {
    for (const dtype of FLOAT_DTYPES) {
      const [A] = randomSparse(Class, [30, 30], 120, dtype);
      for (let at = 0; at < 30; at++) A.set(at, at, 20 + at);
      for (const triangle of ["lower", "upper"]) {
        for (const [width, unitDiagonal] of [[1, false], [3, false], [2, true]]) {
          const t = Plain.of(A[triangle]().toDense()).map((x, i, j) =>
            i === j && unitDiagonal ? 1 : x
          );
          const b = randomPlain(30, width, dtype).toMatrix(dtype, "stepped");
          const x = Plain.of(
            solveTriangular(
              ...width === 1 ? [A[triangle](), b] : [A, b, { triangle, unitDiagonal }],
            ),
          );
          assertResidual(
            t.times(x),
            Plain.of(b),
            t.oneNorm() * x.oneNorm(),
            dtype,
            `${Class.name} ${dtype} ${triangle}`,
          );
        }
      }
    }
  }
  const b = Vector.from([1, 1]);
  assertThrows(
    () => solveTriangular(CsrMatrix.from([[1, 0], [1, 0]]), b, { out: b }),
    SingularError,
    "pivot 1",
  );
  assertThrows(
    () => solveTriangular(CsrMatrix.from([[1, 1], [1, 1]]), b),
    ValueError,
    "name the triangle",
  );
  assert(b.toArray().every((x) => x === 1));
});

Deno.test("runs of rows that repeat each other give the same products as any others", () => {
  for (const [at, bands] of [1, 2, 3, 7, 8, 9, 27, 140].entries()) {
    for (
      const dtype of [FLOAT_DTYPES[at % 2], FLOAT_DTYPES[at % 3 === 0 ? 2 + at % 2 : 1 - at % 2]]
    ) {
      // Some rows lack an entry, have one moved, or are empty.
      const triplets = { rows: [], cols: [], values: [] };
      const order = 400;
      for (let row = 0; row < order; row++) {
        for (let band = 0; band < bands && (row < 200 || row > 220); band++) {
          const column = row + 2 * band - bands + Number(row % 53 === 0 && band === row % bands);
          if (column < 0 || column >= order || row % 37 === 0 && band === 0) continue;
          triplets.rows.push(row),
            triplets.cols.push(column),
            triplets.values.push((3 * row + 5 * band) % 7 - 3);
        }
      }
      const A = CsrMatrix.fromTriplets([order, order], triplets, { dtype });
      const [x, y] = [1, 2].map((seed) => wholePlain(order, 1, dtype, seed));
      const [X, Y] = [x, y].map((plain) => Vector.from(plain.toMatrix(dtype)));
      const label = `${bands} bands, ${dtype}`;
      assertSame(
        Plain.of(Y.assign(expr`2 * ${A} @ ${X} - ${Y}`)),
        plainProduct(triplets, order, x).scaled(2).plus(y, -1),
        label,
      );
      const square = matmul(A, A);
      assertSame(
        Plain.of(square.toDense()),
        plainProduct(triplets, order, Plain.of(A.toDense())),
        `${label}, squared`,
      );
      assert(CsrMatrix.map(square.matrixData()).isSorted);
    }
  }
});

Deno.test("what a matrix notes of its stencils changes no bit, and is forgotten when they change", () => {
  const random = new Random(1);
  for (const dtype of ["f64", "f32"]) {
    const A = CsrMatrix.banded([9001, 9001], {
      offsets: [-70, -1, 0, 1, 70],
      diagonals: [1, 1, 1, 1, 1],
    }, { dtype });
    for (let row = 5; row < 9001; row += 1 + row % 150) A.insert(row, row * row % 9001, 1);
    random.normal(A.values);
    const x = random.normal(Vector.zeros(9001, { dtype }));
    const assertCurrent = () => assertEquals(matmul(A, x).data, matmul(A.toCoo(), x).data);
    assertCurrent();
    A.row(4003).assign(Array.from({ length: 9001 }, (_, at) => Number(at < A.row(4003).size)));
    assertCurrent();
    A.columns[Number(A.rowOffsets[5003])] = toIndex(0);
    assertCurrent();
    A.trust();
    assertCurrent();
    A.columns[Number(A.rowOffsets[6003])] = toIndex(0);
    A.trust();
    assertCurrent();
  }
});
