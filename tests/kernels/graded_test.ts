// Dense eigenvalues and functions of matrices whose elements differ by many orders of magnitude.
import { assert, assertAlmostEquals, assertEquals } from "@std/assert";
import {
  cosm,
  eigen,
  expm,
  expr,
  lu,
  Matrix,
  sinm,
  sqrtm,
  svd,
  symmetricEigen,
} from "../../mod.ts";
import { epsilonOf, FLOAT_DTYPES, randomMatrix } from "../support/matrices.ts";
import { largestOf, penalisedChain, scalesOf } from "../support/scaling.ts";
import { checkEigen, checkSvd, checkSymmetricEigen } from "../support/spectral_checks.ts";
import { uniformStream } from "../support/tensors.ts";

const KINDS = ["random", "graded", "halves", "few"];
const sizeOf = (value) =>
  typeof value === "number" ? Math.abs(value) : Math.hypot(value.re, value.im);
const logProduct = (values) =>
  values.toArray().reduce((sum, value) => sum + Math.log(sizeOf(value)), 0);
const build = (order, element, dtype = "f64") =>
  Matrix.from(
    Array.from({ length: order }, (_, i) => Array.from({ length: order }, (_, j) => element(i, j))),
    { dtype },
  );

Deno.test("a large corner leaves the small eigenvalues as they are", () => {
  for (const corner of [1e16, 1e30]) {
    const rows = [[2, -1, 0], [-1, 2, -1], [0, -1, corner]];
    for (const A of [rows, rows.toReversed().map((row) => row.toReversed())]) {
      const values = symmetricEigen(Matrix.from(A)).values.toArray();
      [1, 3, corner].forEach((expected, at) => assertAlmostEquals(values[at] / expected, 1, 1e-14));
    }
  }
  // Past the order that Jacobi's method takes.
  const { values } = symmetricEigen(penalisedChain(520, 1e20).toDense(), { vectors: false });
  assertAlmostEquals(values.get(0) / (2 - 2 * Math.cos(Math.PI / 519)), 1, 1e-9);
});

Deno.test("each eigenvalue of D · A · D has its own digits, so their product is the determinant", () => {
  for (const dtype of FLOAT_DTYPES) {
    for (const [seed, kind] of KINDS.entries()) {
      const B = randomMatrix(19, 19, dtype);
      const base = Matrix.from(expr`${B} + conj(${B}') + 40 * ${Matrix.identity(19, { dtype })}`);
      const scales = scalesOf(kind, 19, uniformStream(seed + 1), dtype);
      const A = Matrix.from(expr`${base} * ${scales} * ${scales}'`);
      const expected = lu(base).logDeterminant().logAbs + 2 * logProduct(scales);
      const label = `${dtype} ${kind}`;
      assertAlmostEquals(
        logProduct(symmetricEigen(A).values),
        expected,
        1e4 * epsilonOf(dtype),
        label,
      );
      checkSymmetricEigen(A, label);
    }
  }
});

Deno.test("so has each singular value of a bidiagonal matrix, whichever way it is graded", () => {
  for (const dtype of FLOAT_DTYPES) {
    for (const [seed, kind] of KINDS.entries()) {
      const scales = scalesOf(kind, 14, uniformStream(seed + 1), dtype);
      const base = build(14, (i, j) => i === j ? 3 + i % 2 : i + 1 === j ? 1 : 0, dtype);
      for (const scaled of [expr`${base} * ${scales}`, expr`${base} * ${scales}'`]) {
        const A = Matrix.from(scaled);
        const label = `${dtype} ${kind}`;
        assertAlmostEquals(
          logProduct(svd(A).values),
          logProduct(A.diagonal()),
          1e4 * epsilonOf(dtype),
          label,
        );
        checkSvd(A, label);
      }
    }
  }
});

Deno.test("a matrix that some order makes triangular has its diagonal as eigenvalues", () => {
  for (const dtype of FLOAT_DTYPES) {
    const rates = scalesOf("random", 11, uniformStream(3), "f32").toArray();
    for (const place of [(at) => at, (at) => 4 * at % 11]) {
      const A = build(11, (i, j) => place(i) >= place(j) ? rates[place(j)] : 0, dtype);
      const sorted = (values) => values.toArray().map(sizeOf).sort((x, y) => x - y);
      assertEquals(sorted(eigen(A).values), sorted(A.diagonal()));
      checkEigen(A, dtype);
    }
  }
  const root = sqrtm(Matrix.from([[1, 0, 0], [5, 16, 0], [1e10, 1e10, 1e20]]));
  assertEquals(root.toArray().slice(0, 2), [[1, 0, 0], [1, 4, 0]]);
});

/** The amounts in a chain of decays with distinct rates after a unit of time, from member `first` (Bateman). */
function bateman(rates, first, last) {
  const chain = rates.slice(first, last + 1);
  const terms = chain.map((rate, k) =>
    chain.reduce((term, other, at) => at === k ? term : term / (other - rate), Math.exp(-rate))
  );
  return chain.slice(0, -1).reduce((product, rate) => product * rate, 1) *
    terms.reduce((sum, term) => sum + term);
}

Deno.test("the exponential of a stiff decay chain is right in each element, and 0 where it must be", () => {
  const chains = [[200, 7000], [1, 1e18], [1e18, 1], [3, 1e9, 40, 1e15, 1e-6, 1e4], [
    1e12,
    300,
    1e6,
    9,
  ]];
  for (const rates of chains) {
    const order = rates.length;
    const places = [(at) => at, (at) => order - 1 - at, (at) => (at + 1) % order];
    for (const [at, place] of places.entries()) {
      const element = (i, j) => i === j ? -rates[i] : i === j + 1 ? rates[j] : 0;
      const found = expm(build(order, (i, j) => element(place(i), place(j)), at ? "f64" : "c128"));
      found.toArray().forEach((row, i) =>
        row.forEach((value, j) => {
          const expected = place(i) < place(j) ? 0 : bateman(rates, place(j), place(i));
          assertAlmostEquals(sizeOf(value), expected, 1e-11 * expected, `${rates} (${i}, ${j})`);
        })
      );
    }
  }
});

Deno.test("a slow block keeps its digits beside a fast one, in the exponential, cosine and sine", () => {
  for (const dtype of FLOAT_DTYPES) {
    const slow = Matrix.from([[-0.3, 1], [-2, 0.1]], { dtype });
    for (const [f, fast] of [[expm, -1e18], [cosm, 1e6], [sinm, 1e6]]) {
      const A = Matrix.diagonal([0, 0, fast], { dtype });
      A.slice([0, 2], [0, 2]).assign(slow);
      const error = largestOf(expr`${f(A).slice([0, 2], [0, 2])} - ${f(slow)}`);
      assert(error < 50 * epsilonOf(dtype), `${f.name} ${dtype}: ${error}`);
    }
  }
  // A fast exchange in both directions has no triangular order.
  const exchange = expm(Matrix.from([[-1, 1e-3], [1, -1e15]]));
  assertAlmostEquals(exchange.get(0, 0), Math.exp(-1), 1e-14);
});
