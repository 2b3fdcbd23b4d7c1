import { assert, assertEquals, assertThrows } from "@std/assert";
import {
  ALL,
  argMax,
  argMin,
  blockDiagonal,
  blockMatrix,
  CooMatrix,
  CsrMatrix,
  DTypeError,
  expr,
  HicooMatrix,
  horizontalStack,
  kronecker,
  LengthError,
  Matrix,
  max,
  mean,
  min,
  norm,
  product,
  Random,
  reverseCuthillMcKee,
  ShapeError,
  sum,
  ValueError,
  Vector,
  verticalStack,
} from "../../mod.ts";
import { FLOAT_DTYPES, isComplex, LAYOUTS, Plain } from "../support/matrices.ts";
import {
  assertHolds,
  assertSame,
  CLASSES,
  gridMatrix,
  plainOf,
  randomSparse,
  randomTriplets,
  wholePlain,
} from "../support/sparse.ts";
import { INDEX_LIMIT, onThreadCounts } from "../support/tensors.ts";

const SHAPES = [[[0, 0], 0], [[0, 3], 0], [[3, 0], 0], [[1, 1], 3], [[5, 9], 0], [[13, 7], 40], [[
  2,
  70,
], 150], [[40, 40], 60]];

function* everyKind() {
  for (const Class of CLASSES) {
    for (const dtype of FLOAT_DTYPES) yield [Class, dtype, `${Class.name} ${dtype}`];
  }
}

const timesPairs = ([a, b], [c, d]) => [a * c - b * d, a * d + b * c];

Deno.test("triplets in any order give the same matrix in every format, dense and back", () => {
  for (const [Class, dtype, label] of everyKind()) {
    for (const [shape, count] of SHAPES) {
      const [A, plain] = randomSparse(Class, shape, count, dtype);
      assertHolds(A, plain, label);
      assertHolds(A.transpose(), plain.transposed(), `${label} transposed`);
      for (const Other of CLASSES) {
        assertHolds(new Other(0, 0, { dtype }).assign(A), plain, `${label} to ${Other.name}`);
      }
      for (const layout of LAYOUTS) {
        const dense = wholePlain(...shape, dtype).toMatrix(dtype, layout).assign(A);
        assertSame(Plain.of(dense), plain, `${label} to ${layout}`);
        assertHolds(Class.from(dense), plain, `${label} from ${layout}`);
      }
      assertHolds(Class.from(A, { dtype: "c64" }), plain, `${label} converted`);
      assertSame(
        Plain.make(...shape, (i, j) => isComplex(dtype) ? Object.values(A.get(i, j)) : A.get(i, j)),
        plain,
        `${label} by get`,
      );
    }
  }
});

Deno.test("large inputs are built, merged and selected alike on any number of threads", async () => {
  const shape = [300, 500];
  const skewed = { place: (u, v) => [u ** 6, v] };
  const [first, second] = [1, 2].map((seed) =>
    randomTriplets(shape, 150_000, "f64", { ...skewed, seed })
  );
  const [a, b] = [first, second].map((triplets) => plainOf(shape, triplets));
  await onThreadCounts(() => {
    for (const Class of CLASSES) {
      const [A, B] = [first, second].map((triplets) => Class.fromTriplets(shape, triplets));
      const results = [[A, a], [A.transpose(), a.transposed()], [A.subtract(B), a.plus(b, -1)], [
        A.multiplyElements(B),
        a.map(([x], _i, _j, at) => x * b.re[at]),
      ], [A.upper(3), a.map(([x], i, j) => j - i >= 3 ? x : 0)]];
      for (const [at, [actual, expected]] of results.entries()) {
        assertSame(Plain.of(actual.toDense()), expected, `${Class.name} ${at}`);
        assert(Class.map(actual.matrixData()).isSorted);
      }
    }
  });
});

Deno.test("slices, rows, columns, diagonals and triangles agree with the dense matrix's", () => {
  for (const [Class, dtype, label] of everyKind()) {
    const [A, plain] = randomSparse(Class, [13, 9], 70, dtype);
    const dense = plain.toMatrix(dtype);
    for (const rows of [ALL, [2, 11], [1, 13, 3], [13, 13], [-2, 13]]) {
      for (const cols of [ALL, [3, 4], [0, 9, 2], [0, 0]]) {
        assertHolds(A.slice(rows, cols), Plain.of(dense.slice(rows, cols)), label);
      }
    }
    for (const at of [0, 8]) {
      assertEquals(A.row(at).toArray(), dense.row(at).toArray());
      assertEquals(A.column(at).toArray(), dense.column(at).toArray());
    }
    for (const offset of [-13, -5, 0, 2, 9]) {
      assertEquals(A.diagonal(offset).toArray(), dense.diagonal(offset).toArray());
      assertHolds(A.lower(offset), plain.map((x, i, j) => j - i <= offset ? x : 0), label);
      assertHolds(A.upper(offset), plain.map((x, i, j) => j - i >= offset ? x : 0), label);
    }
    const kept = plain.map((x) => Math.hypot(...x) > 2 ? x : 0);
    assertHolds(A.dropZeros(2), kept, label);
    assertEquals(A.nnz, kept.abs().re.filter(Boolean).length);
  }
});

Deno.test("stacks, Kronecker products and permutations follow their definitions", () => {
  for (const [Class, dtype, label] of everyKind()) {
    const [[A, a], [B, b], [C, c]] = [[5, 6], [5, 3], [2, 6]].map((shape, at) =>
      randomSparse(at ? CLASSES[at] : Class, shape, 14, dtype, { seed: at + 1 })
    );
    assertHolds(
      horizontalStack([A, B]),
      Plain.make(5, 9, (i, j) => j < 6 ? a.at(i, j) : b.at(i, j - 6)),
      label,
    );
    assertHolds(
      verticalStack([A, C]),
      Plain.make(7, 6, (i, j) => i < 5 ? a.at(i, j) : c.at(i - 5, j)),
      label,
    );
    assertHolds(
      blockDiagonal([A, B]),
      Plain.make(
        10,
        9,
        (i, j) => i < 5 && j < 6 ? a.at(i, j) : i >= 5 && j >= 6 ? b.at(i - 5, j - 6) : 0,
      ),
      label,
    );
    assertEquals(
      blockMatrix([[A, B], [C, null]]).slice([5, 7]).toArray(),
      horizontalStack([C, Class.zeros(2, 3, { dtype })]).toArray(),
    );
    assertHolds(
      kronecker(A, B),
      Plain.make(
        25,
        18,
        (i, j) => timesPairs(a.at(Math.floor(i / 5), Math.floor(j / 3)), b.at(i % 5, j % 3)),
      ),
      label,
    );
    assertEquals(kronecker(A, Class.zeros(2, 2, { dtype })).nnz, 0);
    const [rows, cols] = [[3, 0, 4, 1, 2], [5, 3, 1, 0, 2, 4]];
    assertHolds(
      A.permute({ rows, cols }),
      Plain.make(5, 6, (i, j) => a.at(rows[i], cols[j])),
      label,
    );
    assertHolds(A.permute({ cols }), Plain.make(5, 6, (i, j) => a.at(i, cols[j])), label);
    assert(kronecker(A, B) instanceof Class && verticalStack([A, C]) instanceof Class);
    assertThrows(() => verticalStack([A, B]), ShapeError, "6 and 3 columns");
    assertThrows(() => A.permute({ rows: [0, 0, 1, 2, 3] }), ValueError, "row 0 twice");
  }
  const wide = CooMatrix.zeros(2, Math.ceil(INDEX_LIMIT ** 0.5));
  assertThrows(() => kronecker(wide, wide), LengthError, "index limit");
});

Deno.test("reverse Cuthill–McKee brings a shuffled grid back to a narrow band", () => {
  const grid = blockDiagonal([gridMatrix(12), CsrMatrix.zeros(2, 2), gridMatrix(5)]);
  const shuffle = new Random(3).shuffle(Uint32Array.from({ length: grid.rows }, (_, at) => at));
  const bandwidth = (A) => Math.max(...[...A].map(({ row, column }) => row - column));
  for (const Class of CLASSES) {
    const A = Class.from(grid).permute({ rows: shuffle, cols: shuffle });
    const order = reverseCuthillMcKee(A.upper());
    assert(bandwidth(A) > 100 && bandwidth(A.permute({ rows: order, cols: order })) <= 13);
  }
});

Deno.test("element-wise expressions stay sparse, and agree with the dense ones", () => {
  const forms = [
    (A, B) => expr`2 * ${A} - ${B} / 4`,
    (A, B) => expr`${A} * ${B} + -${A}`,
    (A, B) => expr`(conj(${A}') @ ${B} + ${B}' @ ${A})'`,
    (A) => expr`real(${A}) ^ 2`,
    (A, _, row) => expr`${row} * ${A} * ${row}`,
    (A, _B, _row, full) => expr`${A} * (${full} + 1) / (4 + 0 * ${full})`,
  ];
  const ordered = [
    (A, B) => expr`max(${A}, ${B}) - min(${A}, 1)`,
    (A, B) => expr`min(abs(${A}), sign(${B}))`,
  ];
  for (const [Class, dtype, label] of everyKind()) {
    const [[A, a], [B, b]] = [Class, CooMatrix].map((Own, at) =>
      randomSparse(Own, [6, 11], 30, dtype, { seed: at + 1 })
    );
    const dense = [
      wholePlain(1, 11, dtype).toMatrix(dtype).row(0),
      wholePlain(6, 11, dtype).toMatrix(dtype, "transposed"),
    ];
    for (const [at, form] of [...forms, ...isComplex(dtype) ? [] : ordered].entries()) {
      const expected = form(a.toMatrix(dtype), b.toMatrix(dtype), ...dense).evaluate();
      const value = form(A, B, ...dense).evaluate();
      assert(value instanceof Class && value.dtype === expected.dtype, `${label} ${at}`);
      assertHolds(value, Plain.of(expected), `${label} ${at}`);
      assertSame(
        Plain.of(Matrix.from(form(A, B, ...dense))),
        Plain.of(expected),
        `${label} ${at}, into dense`,
      );
    }
    assertSame(
      Plain.of(expr`${dense[1]} - ${A}`.evaluate()),
      Plain.of(dense[1]).plus(a, -1),
      label,
    );
    assertHolds(A.assign(expr`${A} + ${A}`), a.scaled(2), label);
    assertEquals(A.subtract(A).nnz, 0);
  }
});

Deno.test("reductions count absent entries as zeros", () => {
  const close = (actual, expected, label) => {
    const [found, wanted] = [actual, expected].map((value) =>
      [value.toArray?.() ?? value].flat().flatMap((x) => typeof x === "object" ? [x.re, x.im] : x)
    );
    assert(
      found.length === wanted.length &&
        found.every((x, at) => Math.abs(x - wanted[at]) <= 1e-5 * Math.abs(wanted[at])),
      `${label}: ${found}, not ${wanted}`,
    );
  };
  for (const [Class, dtype, label] of everyKind()) {
    for (
      const [shape, count] of [[[6, 5], 12], [[2, 3], 40], [[1, 7], 4], [[7, 1], 4], [[3, 3], 0]]
    ) {
      const [A, plain] = randomSparse(Class, shape, count, dtype);
      const dense = plain.toMatrix(dtype);
      for (const each of [undefined, "row", "column"]) {
        for (
          const [at, fold] of [
            sum,
            mean,
            product,
            ...isComplex(dtype) ? [] : [min, max, argMin, argMax],
          ].entries()
        ) {
          close(fold(A, { each }), fold(dense, { each }), `${label} ${shape} ${each} ${at}`);
        }
        for (const [at, fold] of [min, argMin, argMax].entries()) {
          close(
            fold(expr`real(${A})'`, { each }),
            fold(expr`real(${dense})'`, { each }),
            `${label} ${shape} ${each} real ${at}`,
          );
        }
        for (const order of [1, Infinity, "max", "frobenius", ...each ? [2, 3] : []]) {
          close(
            norm(A, { each, order }),
            norm(dense, { each, order }),
            `${label} ${each} norm ${order}`,
          );
        }
      }
    }
  }
  for (const scale of [2 ** 1000, 2 ** -1060]) {
    assertEquals(norm(CsrMatrix.diagonal([3 * scale, 4 * scale])), 5 * scale);
  }
  assertEquals([max(CsrMatrix.diagonal([1, NaN, 2])), argMax(CsrMatrix.diagonal([1, NaN, 2]))], [
    NaN,
    [1, 1],
  ]);
  assertThrows(() => max(CsrMatrix.zeros(0, 0)), LengthError);
  assertThrows(() => max(CsrMatrix.identity(2, { dtype: "c64" })), DTypeError);
});

Deno.test("COO and HiCOO need no memory for the rows and columns that they lack", () => {
  const last = 2 ** 32 - 2;
  for (const Class of [CooMatrix, HicooMatrix]) {
    const A = Class.fromTriplets([last + 1, last + 1], {
      rows: [last, 5, last],
      cols: [last, last, last],
      values: [3, 1, 4],
    });
    const B = Class.from(expr`2 * ${A} + ${A}'`).insert(0, 0, -1);
    assertEquals([...B].map(Object.values), [[0, 0, -1], [5, last, 2], [last, 5, 1], [
      last,
      last,
      21,
    ]]);
    assertEquals([sum(B), argMax(B), B.row(last).at(1), B.column(5).get(last), B.lower().nnz], [
      23,
      [last, last],
      21,
      1,
      3,
    ]);
  }
  assertThrows(() => new CooMatrix(INDEX_LIMIT, 1), LengthError, `${INDEX_LIMIT}`);
});

Deno.test("no operation makes a sparse operand dense unasked", () => {
  const A = CsrMatrix.identity(1e6);
  const x = Vector.zeros(1e6);
  for (
    const form of [
      () => expr`${A} + 1`,
      () => expr`exp(${A})`,
      () => expr`1 / ${A}`,
      () => expr`${A} - ${x}`,
      () => expr`${A} ^ 0`,
      () => expr`max(${A}, 1)`,
    ]
  ) {
    assertThrows(form, ValueError, "toDense()");
  }
  assertEquals([
    sum(expr`${A} @ ${A} * ${x} + sin(${A}) * 0 + ${A}`),
    argMin(A),
    mean(A),
    norm(A, { order: 1 }),
  ], [1e6, [0, 1], 1e-6, 1]);
  assertThrows(() => norm(A, { order: 2 }), Error, "partialSvd");
  assertThrows(() => expr`${A} / 0`, Error, "by 0");
});
