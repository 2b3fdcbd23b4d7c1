import { assert } from "@std/assert";
import * as lacuna from "../../mod.ts";
import { DENSE_DTYPES, LAYOUTS, pick, randomMatrix, randomVector } from "../support/matrices.ts";
import { uniformStream } from "../support/tensors.ts";

const { ALL, expr, LacunaError, Matrix, Random, Triangular, Vector } = lacuna;
const FUNCTIONS = (
  "argMax argMin axpy cholesky conditionEstimate cosm determinant dot eigen expm gemm gemv ger " +
  "inverse leastSquares lu matmul matrixRank max mean min norm product pseudoInverse qr sinm solve " +
  "sqrtm sum svd symmetricEigen syrk trmm trsm"
).split(" ").map((name) => lacuna[name]);
const ODD = [
  undefined,
  null,
  -1,
  0,
  1,
  2,
  3,
  0.5,
  NaN,
  Infinity,
  1e308,
  1e-320,
  2n,
  "a",
  {},
  [],
  [1, 2],
  [0, 1],
  [[1]],
  ALL,
  { re: 1, im: 1 },
];

function methodsOf(object) {
  const names = [];
  for (
    let level = Object.getPrototypeOf(object);
    level !== Object.prototype;
    level = Object.getPrototypeOf(level)
  ) {
    const members = Object.entries(Object.getOwnPropertyDescriptors(level));
    names.push(
      ...members.filter(([name, { value }]) =>
        value && name !== "constructor" && !INTERNAL.includes(name)
      ).map(([name]) => name),
    );
  }
  return names;
}

/** Protected in TypeScript. */
const INTERNAL =
  "allocate arrange repeats adopt ownStorage replace remap extract solveInPlace determinantFactors oneNorm"
    .split(" ");

Deno.test("random calls with wrong, stale and overlapping operands succeed or throw our errors", () => {
  const uniform = uniformStream(1);
  let successes = 0;
  for (let round = 0; round < 60; round++) {
    const dtype = pick(DENSE_DTYPES, uniform), order = pick([0, 1, 2, 3, 9], uniform);
    const size = () => uniform() < 0.8 ? order : pick([0, 1, 4], uniform);
    const fresh = () =>
      pick([
        () => randomMatrix(size(), size(), dtype, pick(LAYOUTS, uniform)),
        () => randomVector(size(), uniform() < 0.9 ? dtype : "f32", pick(LAYOUTS, uniform)),
        () => Triangular.map(randomMatrix(order, order, dtype)),
      ], uniform)();
    const objects = [new Random(round), ...Array.from({ length: 6 }, fresh)];
    const any = () => uniform() < 0.7 ? pick(objects, uniform) : pick(ODD, uniform);
    const options = () => ({
      [
        pick([
          "out",
          "alpha",
          "each",
          "order",
          "dtype",
          "rows",
          "size",
          "stride",
          "full",
          "triangle",
        ], uniform)
      ]: any(),
    });
    for (let step = 0; step < 100; step++) {
      const owner = pick(objects, uniform), method = pick(methodsOf(owner), uniform);
      const call = pick([
        pick(FUNCTIONS, uniform),
        (...given) => owner[method](...given),
        pick([
          (a, b) => expr`${a} @ ${b}' + ${a}`,
          (a, b) => expr`abs(${a}) / ${b}`,
          Matrix.from,
          Matrix.map,
          Vector.from,
          Vector.map,
          Triangular.from,
          Triangular.map,
        ], uniform),
      ], uniform);
      const given = [
        ...Array.from({ length: pick([0, 1, 1, 2, 2, 3], uniform) }, any),
        ...uniform() < 0.2 ? [options()] : [],
      ];
      try {
        const result = call(...given);
        Deno.inspect(result);
        successes++;
        const isOurs = result?.constructor?.name in lacuna;
        objects[1 + step % 6] = isOurs ? result : uniform() < 0.3 ? fresh() : objects[1 + step % 6];
      } catch (error) {
        assert(error instanceof LacunaError, error.stack);
      }
    }
  }
  assert(successes > 1000, `only ${successes} calls succeeded`);
});
