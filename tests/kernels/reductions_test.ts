import { assertAlmostEquals, assertEquals, assertThrows } from "@std/assert";
import {
  argMax,
  argMin,
  DTypeError,
  expr,
  LengthError,
  Matrix,
  max,
  mean,
  min,
  norm,
  product,
  sum,
  ValueError,
  Vector,
} from "../../mod.ts";
import {
  assertEntries,
  DENSE_DTYPES,
  epsilonOf,
  FLOAT_DTYPES,
  isComplex,
  LAYOUTS,
  Plain,
  randomMatrix,
  randomVector,
} from "../support/matrices.ts";
import { onThreadCounts } from "../support/tensors.ts";

const SHAPES = [[1, 1], [1, 530], [530, 1], [7, 5], [300, 3], [3, 300], [70, 131], [2, 70_000], [
  24_000,
  3,
]];

/** The positions in each row, in each column or in all. */
function linesOf({ rows, cols }, each) {
  const run = (length, position) => new Array(length).fill(0).map((_, at) => position(at));
  if (each === "row") return run(rows, (i) => run(cols, (j) => i * cols + j));
  return each ? run(cols, (j) => run(rows, (i) => i * cols + j)) : [run(rows * cols, (at) => at)];
}

/** By halves, which keeps a long sum accurate. */
function add(line, term, start = 0, end = line.length) {
  if (end - start > 4) {
    return add(line, term, start, start + end >> 1) + add(line, term, start + end >> 1, end);
  }
  let sum = term(line[start]);
  for (let at = start + 1; at < end; at++) sum += term(line[at]);
  return sum;
}

for (const dtype of DENSE_DTYPES) {
  Deno.test(`reductions equal their definitions over all, rows and columns (${dtype})`, () => {
    SHAPES.forEach((shape, turn) => {
      for (const layout of shape[0] * shape[1] > 10_000 ? [LAYOUTS[turn % 2]] : LAYOUTS) {
        const A = randomMatrix(...shape, dtype, layout), a = Plain.of(A);
        const sizes = a.map(([re, im]) => Math.hypot(re, im)).re;
        for (const each of [undefined, "row", "column"]) {
          const lines = linesOf(a, each), label = `${shape} ${layout} ${each}`;
          const check = (found, expected, bound, resultDType = dtype) => {
            const vector = Vector.from(each ? found : [found], {
              dtype: resultDType,
              orientation: "column",
            });
            const perLine = (valueOf) => Plain.make(lines.length, 1, (at) => valueOf(lines[at]));
            assertEntries(vector, perLine(expected), perLine(bound), label);
          };
          const total = (line) => [add(line, (at) => a.re[at]), add(line, (at) => a.im[at])];
          const oneNorm = (line) => add(line, (at) => sizes[at]);
          const floatDType = dtype[0] === "i" ? "f64" : dtype;
          check(sum(A, { each }), total, oneNorm);
          check(
            mean(A, { each }),
            (line) => total(line).map((part) => part / line.length),
            () => 9,
            floatDType,
          );
          for (const order of [1, "frobenius", 3, "max"]) {
            if (typeof order === "number" && !each) continue;
            const power = order === "frobenius" ? 2 : order;
            const expected = (line) =>
              order === "max"
                ? line.reduce((best, at) => Math.max(best, sizes[at]), 0)
                : add(line, (at) => sizes[at] ** power) ** (1 / power);
            check(norm(A, { each, order }), expected, oneNorm, floatDType);
          }
          if (isComplex(dtype)) continue;
          for (const [extreme, position, sign] of [[min, argMin, -1], [max, argMax, 1]]) {
            const best = (line) =>
              line.reduce(
                (found, at, place) => sign * a.re[at] > sign * a.re[line[found]] ? place : found,
                0,
              );
            check(extreme(A, { each }), (line) => a.re[line[best(line)]], () => 0);
            const places = lines.map(best);
            assertEquals(
              position(A, { each }),
              each ? places : [Math.floor(places[0] / a.cols), places[0] % a.cols],
              label,
            );
          }
        }
      }
    });
  });

  Deno.test(`products, and reductions of nothing (${dtype})`, () => {
    const A = Matrix.from([[1, 2, 3], [-4, 5, 6]], { dtype }), none = Matrix.zeros(2, 0, { dtype });
    const real = (element) => Number(element.re ?? element);
    assertEquals([product(A), ...product(A, { each: "column" })].map(real), [-720, -4, 10, 18]);
    assertEquals(
      [sum(none), product(none), norm(none), ...product(none, { each: "row" })].map(real),
      [0, 1, 0, 1, 1],
    );
    assertEquals(sum(none, { each: "column" }).size, 0);
    for (const reduction of [min, max, argMin, mean]) {
      assertThrows(() => reduction(none), LengthError, "no elements");
    }
  });
}

for (const dtype of FLOAT_DTYPES) {
  Deno.test(`norms neither overflow nor underflow (${dtype})`, () => {
    for (
      const exponent of epsilonOf(dtype) > 1e-10 ? [-140, -70, 0, 120] : [-1060, -600, 0, 1000]
    ) {
      const unit = 2 ** exponent;
      const A = Matrix.from([[3 * unit, 0, 0], [-4 * unit, 0, 1]], { dtype });
      const column = A.column(0);
      const norms = [
        norm(column),
        norm(column.clone()),
        norm(column.clone().safeResize(2000)),
        norm(expr`-${column}`),
        norm(A, { each: "column" }).get(0),
        norm(A.slice([0, 2], [0, 2]), { order: 2 }),
      ];
      for (const found of norms) {
        assertAlmostEquals(found / unit, 5, 20 * epsilonOf(dtype), `2^${exponent}`);
      }
      assertEquals(norm(A, { each: "column" }).toArray().slice(1), [0, 1]);
      if (exponent > -100) {
        assertAlmostEquals(norm(column, { order: 3 }) / unit, Math.cbrt(91), 20 * epsilonOf(dtype));
      }
    }
    for (const odd of [Infinity, NaN]) {
      const x = Matrix.from([[1], [odd]], { dtype }).column(0);
      assertEquals(
        [1, 2, 3, Infinity].map((order) => norm(x, { order })),
        [odd, odd, odd, odd],
      );
    }
  });

  Deno.test(`sums have the same bits on 1, 2 and 7 threads (${dtype})`, async () => {
    const [x, A] = [randomVector(300_001, dtype), randomMatrix(30_000, 9, dtype)];
    const [first, ...rest] = await onThreadCounts(
      () => [sum(expr`${x} * ${x}`), norm(x), norm(A), sum(A, { each: "column" }).toArray()],
    );
    for (const other of rest) {
      assertEquals(other, first);
    }
  });
}

Deno.test("the induced norms of a matrix", () => {
  const A = Matrix.from([[1, -2], [3, 4]]);
  assertEquals([1, Infinity, "max"].map((order) => norm(A, { order })), [6, 7, 4]);
  assertAlmostEquals(norm(A, { order: 2 }), Math.sqrt(15 + Math.sqrt(125)), 1e-14);
  assertThrows(() => norm(A, { order: 3 }), ValueError, "for a matrix");
  assertThrows(() => norm(A.row(0), { order: 0.5 }), ValueError, "order");
});

Deno.test("NaN is the extreme at any position, and complex numbers have none", () => {
  for (const position of [0, 5, 300, 602]) {
    const x = randomVector(603);
    x.set(position, NaN);
    assertEquals([min(x), max(x), argMin(x), argMax(x)], [NaN, NaN, position, position]);
  }
  const z = Vector.from([{ re: 3, im: 4 }, 1]);
  assertThrows(() => max(z), DTypeError, "c128");
  assertEquals([max(expr`abs(${z})`), argMin(expr`abs(${z})`)], [5, 1]);
});

Deno.test("a sum of integers is exact, or an error", () => {
  const large = new Vector(4, { dtype: "i32", fill: 2 ** 30 });
  assertEquals([sum(large), mean(large)], [2 ** 32, 2 ** 30]);
  assertEquals(sum(Vector.from([2n ** 62n, 1n], { dtype: "i64" })), 2n ** 62n + 1n);
  assertThrows(() => product(large), ValueError, "too large");
  assertThrows(() => sum(large, { each: "column" }), ValueError, "does not fit");
  assertThrows(
    () => sum(new Vector(2, { dtype: "i64", fill: 2n ** 62n })),
    ValueError,
    "too large",
  );
});

Deno.test("a long sum in f32 keeps its digits", () => {
  assertAlmostEquals(sum(new Vector(5_000_000, { dtype: "f32", fill: 0.1 })), 500_000, 1);
});
