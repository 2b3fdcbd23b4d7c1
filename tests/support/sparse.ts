// Seeded sparse inputs, and plain references that work on their triplets.
import { assert, assertEquals } from "@std/assert";
import { VIEW } from "../../ffi/dense/dense.ts";
import { check } from "../../ffi/native/errors.ts";
import { native } from "../../ffi/native/library.ts";
import { createHandle } from "../../ffi/native/struct.ts";
import { STORAGE } from "../../ffi/sparse/algebra.ts";
import { CooMatrix, CsrMatrix, HicooMatrix, sparseLu } from "../../mod.ts";
import { isComplex, Plain } from "./matrices.ts";
import { onThreadCounts, uniformStream } from "./tensors.ts";

export const CLASSES = [CsrMatrix, CooMatrix, HicooMatrix];

/** Small whole values keep every sum exact. `place` maps two uniform numbers to fractions of the shape. */
export function randomTriplets(shape, count, dtype, { seed = 1, place = (u, v) => [u, v] } = {}) {
  const uniform = uniformStream(seed);
  const draw = () => Math.floor(7 * uniform()) - 3;
  const triplets = { rows: [], cols: [], values: [] };
  for (let at = 0; at < count && shape[0] * shape[1] > 0; at++) {
    const [row, column] = place(uniform(), uniform()).map((part, side) =>
      Math.floor(part * shape[side])
    );
    triplets.rows.push(row);
    triplets.cols.push(column);
    triplets.values.push(isComplex(dtype) ? { re: draw(), im: draw() } : draw());
  }
  return triplets;
}

const pairOf = (value) => typeof value === "number" ? [value, 0] : [value.re, value.im];

export function plainOf(shape, { rows, cols, values }) {
  const plain = new Plain(...shape);
  values.forEach((value, at) => {
    const [re, im] = pairOf(value);
    plain.re[rows[at] * shape[1] + cols[at]] += re;
    plain.im[rows[at] * shape[1] + cols[at]] += im;
  });
  return plain;
}

/** A matrix in a class, and the same as a Plain. */
export function randomSparse(Class, shape, count, dtype = "f64", options = {}) {
  const triplets = randomTriplets(shape, count, dtype, options);
  return [Class.fromTriplets(shape, triplets, { dtype, blockSize: 4 }), plainOf(shape, triplets)];
}

/** The triplets' matrix, of `height` rows, times a Plain. */
export function plainProduct({ rows, cols, values }, height, b, conjugate = false) {
  const c = new Plain(height, b.cols);
  values.forEach((value, at) => {
    const [re, given] = pairOf(value);
    const im = conjugate ? -given : given;
    for (let j = 0, to = rows[at] * b.cols, from = cols[at] * b.cols; j < b.cols; j++) {
      c.re[to + j] += re * b.re[from + j] - im * b.im[from + j];
      c.im[to + j] += re * b.im[from + j] + im * b.re[from + j];
    }
  });
  return c;
}

export function wholePlain(rows, cols, dtype, seed = 5) {
  const uniform = uniformStream(seed);
  const draw = () => Math.floor(5 * uniform()) - 2;
  return Plain.make(rows, cols, () => isComplex(dtype) ? [draw(), draw()] : draw());
}

export function assertSame(actual, expected, label) {
  assertEquals([actual.rows, actual.cols], [expected.rows, expected.cols], `${label}: shape`);
  const wrong = actual.re.findIndex((re, at) =>
    re !== expected.re[at] || actual.im[at] !== expected.im[at]
  );
  assert(
    wrong < 0,
    `${label}: element ${wrong} is ${actual.pair(wrong)}, not ${expected.pair(wrong)}`,
  );
}

/** By its entries, read one at a time, which must also be distinct and in the format's order. */
export function assertHolds(matrix, expected, label) {
  const entries = [...matrix];
  const edge = matrix.blockSize ?? 1;
  const keys = entries.map((
    { row, column },
  ) => [Math.floor(row / edge), Math.floor(column / edge), row, column]);
  keys.slice(1).forEach((key, at) =>
    assert(
      key.map((part, k) => part - keys[at][k]).find((step) => step !== 0) > 0,
      `${label}: entry ${at + 1} is out of order`,
    )
  );
  const triplets = {
    rows: keys.map((key) => key[2]),
    cols: keys.map((key) => key[3]),
    values: entries.map(({ value }) => value),
  };
  assertSame(plainOf(matrix.shape, triplets), expected, label);
}

/** The 5-point Laplacian on a square, with `drift` to the right and, if complex, a phase on each link. */
export function gridMatrix(edge, { dtype = "f64", drift = 0, shift = 0 } = {}) {
  const A = new CsrMatrix(edge ** 2, edge ** 2, { dtype });
  const link = (weight, sign) =>
    isComplex(dtype) ? { re: 0.8 * weight, im: 0.6 * sign * weight } : weight;
  for (let at = 0; at < edge ** 2; at++) {
    A.insert(at, at, 4 + shift + at % 3);
    if (at % edge > 0) {
      A.insert(at, at - 1, link(-1 - drift, 1)).insert(at - 1, at, link(-1 + drift, -1));
    }
    if (at >= edge) A.insert(at, at - edge, -1).insert(at - edge, at, -1);
  }
  return A;
}

function hasUmfpack() {
  try {
    sparseLu(CsrMatrix.identity(1)).dispose();
    return true;
  } catch (error) {
    if (error.message.includes("needs SuiteSparse")) return false;
    throw error;
  }
}

export const HAS_UMFPACK = hasUmfpack();

/** A sparse solve through the functions of lacuna.h, which TypeScript itself does not use. */
export function solveAsC(A, b) {
  const library = new TextEncoder().encode(
    `${Deno.env.get("LACUNA_UMFPACK") ?? "libumfpack.so"}\0`,
  );
  const x = b.clone();
  const handle = createHandle((out) =>
    check(native.lacuna_sparse_lu_create(out, A[STORAGE]().pointer, library))
  );
  try {
    check(native.lacuna_sparse_lu_solve(handle, x[VIEW]().pointer));
  } finally {
    native.lacuna_sparse_lu_destroy(handle);
  }
  return x;
}

export function umfpackTest(name, fn) {
  Deno.test({ name, ignore: !HAS_UMFPACK, fn });
}

export async function assertSameBits(work) {
  const [first, ...others] = await onThreadCounts(work);
  for (const other of others) assertEquals(other, first);
}
