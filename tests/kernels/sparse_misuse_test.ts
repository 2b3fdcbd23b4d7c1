// Calls with arguments of every wrong kind. Each works, or throws one of Lacuna's errors.
import { assert } from "@std/assert";
import * as lacuna from "../../mod.ts";
import { pick } from "../support/matrices.ts";
import { CLASSES, gridMatrix, randomSparse } from "../support/sparse.ts";
import { uniformStream } from "../support/tensors.ts";

const { ALL, CsrMatrix, expr, LacunaError, Matrix, SparseVector, Vector } = lacuna;

const FUNCTIONS = [
  ..."cg minres bicgstab gmres lsqr solve solveTriangular sparseLu jacobi incompleteLu incompleteCholesky"
    .split(" "),
  ..."partialEigen partialSymmetricEigen partialSvd expmMultiply functionMultiply monteCarloDiagonal monteCarloMultiply"
    .split(" "),
  ..."matmul kronecker verticalStack blockDiagonal blockMatrix reverseCuthillMcKee sum min argMax mean norm dot lu"
    .split(" "),
].map((name) => [name, lacuna[name]]);
const STATICS = [...CLASSES, SparseVector, Matrix, Vector].flatMap((Class) =>
  ["from", "map", "zeros", "identity", "diagonal", "banded", "fromTriplets"].filter((name) =>
    name in Class
  ).map((name) => [`${Class.name}.${name}`, Class[name].bind(Class)])
);
const METHODS =
  ("get set insert assign resize reserve mapTo row column slice diagonal lower transpose permute dropZeros add " +
    "multiplyElements scale toHicoo toDense nonzeroAt at setAt dot sort clear clone move swap matrixData toString")
    .split(" ");

function makers(uniform) {
  const size = () => pick([0, 1, 4, 4, 4, 4, 5], uniform);
  const dtype = () => pick(["f64", "f64", "f64", "f64", "f32", "c128"], uniform);
  const matrix = () =>
    randomSparse(pick(CLASSES, uniform), [size(), size()], 9, dtype(), {
      seed: 1 + Math.floor(99 * uniform()),
    })[0];
  const spoil = (A) => {
    const arrays = Object.values(A.matrixData()).filter(ArrayBuffer.isView);
    pick([
      () => A.dispose(),
      () => A.values.fill(NaN),
      () => A.values.fill(1e308),
      () => arrays[0].reverse(),
      () => arrays.at(-2).reverse(),
      () => A.values.buffer.transfer(),
    ], uniform)();
    return A;
  };
  const sparse = [
    matrix,
    matrix,
    () => gridMatrix(2),
    () => spoil(matrix()),
    () => gridMatrix(2).row(1),
    () => gridMatrix(2).slice([1, 3]),
    () => new SparseVector(4),
  ];
  const vector = () =>
    new Vector(size(), { dtype: dtype(), fill: pick([0, 1, 1, 1, 1e30], uniform) });
  const plain = [
    undefined,
    null,
    0,
    1,
    2,
    -1,
    0.5,
    NaN,
    3n,
    "exp",
    "x",
    ALL,
    [0, 2],
    [4, 4],
    [3, 2, 1, 0],
    [[1]],
    {},
    { re: 1, im: 1 },
  ];
  const any = () => pick(all, uniform)();
  const keys =
    "each order dtype count which near t init preconditioner maxIterations tolerance restart triangle out rows cols values offsets diagonals blockSize shape apply"
      .split(" ");
  const all = [
    ...sparse,
    vector,
    vector,
    () => Matrix.identity(size()),
    () => expr`${matrix()}'`,
    () => [matrix(), any()],
    () => matrix().matrixData(),
    () => ({
      ...CsrMatrix.identity(4).matrixData(),
      [pick(["rows", "columns", "rowOffsets", "values", "dtype"], uniform)]: any(),
    }),
    () => () => any(),
    () => pick(plain, uniform),
    () => pick(plain, uniform),
    () => pick(plain, uniform),
    () => ({ [pick(keys, uniform)]: any() }),
    () => ({
      [pick(keys, uniform)]: pick([...plain, "row", "ic0", "ilu0", "jacobi", "lower"], uniform),
    }),
  ];
  return { any, vector, sparse: () => pick(sparse, uniform)() };
}

Deno.test("no misuse of a sparse container or a solver crashes, hangs or throws a foreign error", () => {
  const uniform = uniformStream(11);
  const { any, vector, sparse } = makers(uniform);
  const foreign = new Map();
  let worked = 0;
  for (let trial = 0; trial < 3000; trial++) {
    const given = [
      uniform() < 0.8 ? sparse() : any(),
      uniform() < 0.4 ? vector() : any(),
      any(),
      any(),
    ].slice(0, 1 + Math.floor(4 * uniform()));
    const method = pick(METHODS, uniform);
    const [name, call] = pick([pick(FUNCTIONS, uniform), pick(STATICS, uniform), [
      method,
      (...rest) => sparse()[method]?.(...rest.reverse()),
    ]], uniform);
    try {
      Deno.inspect(call(...given));
      worked++;
    } catch (error) {
      if (!(error instanceof LacunaError)) {
        foreign.set(`${name}: ${error.message}`, error.stack.split("\n")[1]);
      }
    }
  }
  assert(foreign.size === 0 && worked > 500, `${worked} worked\n${[...foreign].join("\n")}`);
});
