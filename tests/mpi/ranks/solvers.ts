import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { gzipSync } from "node:zlib";
import * as lacuna from "../../../mod.ts";
import { assertNear, LAST, onRanks, sharedFile, world } from "./support.ts";

const { CsrMatrix, DistributedCsrMatrix, expr, matmul, Random, readDistributedMatrix, Vector } =
  lacuna;
const DTYPES = ["f64", "f32", "c128", "c64"];
const isSingle = (dtype) => dtype === "f32" || dtype === "c64";

/** Uneven stretches, of which the second is empty where there are three or more. */
function spread(A) {
  const cuts = [[0, 1], [0, 0.3, 1], [0, 0.6, 0.6, 1], [0, 0.1, 0.1, 0.7, 1]][LAST];
  return DistributedCsrMatrix.fromRows(
    A.slice(cuts.slice(world.rank, world.rank + 2).map((cut) => Math.floor(cut * A.rows))),
  );
}

const randomVector = (size, dtype, seed = 1) =>
  new Random(seed).normal(Vector.zeros(size, { dtype }));
const joined = (part) => world.broadcast(world.gather(part)).flatMap((own) => own.toArray());

function scattered([rows, cols], dtype) {
  const count = 4 * rows;
  const list = (at) => Array.from({ length: count }, (_, k) => at(k));
  return CsrMatrix.fromTriplets([rows, cols], {
    rows: list((k) => k % rows),
    cols: list((k) => (k * k + 3 * k >> 1) % cols),
    values: randomVector(count, dtype),
  }, { dtype });
}

function system(dtype, isHermitian) {
  const B = scattered([90, 90], dtype);
  const D = CsrMatrix.diagonal(Array.from({ length: 90 }, (_, k) => 14 + k), { dtype });
  return CsrMatrix.from(isHermitian ? expr`${D} + ${B} + conj(${B})'` : expr`${D} + ${B}`);
}

onRanks("a product and its adjoint are those of the whole matrix, in every dtype and shape", () => {
  for (const dtype of DTYPES) {
    for (const shape of [[1500, 1500], [40, 25], [2, 31], [1, 1]]) {
      const whole = scattered(shape, dtype);
      using A = spread(whole);
      assertEquals([A.shape, A.nnz], [shape, whole.nnz]);
      const [x, y] = [randomVector(shape[1], dtype), randomVector(shape[0], dtype)];
      const tolerance = isSingle(dtype) ? 1e-5 : 1e-13;
      assertNear(joined(A.multiply(x.slice(A.columnRange))), matmul(whole, x), tolerance);
      const adjoint = A.multiply(y.slice(A.rowRange), { adjoint: true });
      assertNear(joined(adjoint), expr`conj(${whole})' @ ${y}`.evaluate(), tolerance);
      if (shape[0] !== shape[1]) continue;
      const [expected, own] = [matmul(whole, x), x.slice(A.rowRange)];
      assertNear(joined(A.multiply(own, { out: own })), expected, tolerance);
    }
  }
});

onRanks("a band's halo is its neighbours' nearest elements", () => {
  const whole = CsrMatrix.banded([20_000, 20_000], { offsets: [-1, 0, 1], diagonals: [-1, 2, -1] });
  using A = spread(whole);
  const [start, end] = A.rowRange;
  assertEquals(A.haloSize, start === end ? 0 : (start > 0) + (end < 20_000));
  const x = randomVector(20_000, "f64");
  assertNear(A.multiply(x.slice(A.rowRange)), matmul(whole, x).slice(A.rowRange), 1e-14);
});

onRanks("each Krylov solver takes the steps that it takes on one process", () => {
  for (const dtype of DTYPES) {
    for (const name of ["cg", "minres", "bicgstab", "gmres", "lsqr"]) {
      const whole = system(dtype, name === "cg" || name === "minres");
      using A = spread(whole);
      const [b, guess] = [1, 2].map((seed) => randomVector(90, dtype, seed));
      for (const [preconditioner, init] of [[], ["jacobi", guess]]) {
        const solve = (A, b, init) => lacuna[name](A, b, { preconditioner, init, restart: 7 });
        const [ours, theirs] = [
          solve(A, b.slice(A.rowRange), init?.slice(A.rowRange)),
          solve(whole, b, init),
        ];
        const what = `${name} ${dtype} ${preconditioner}`;
        assertEquals(ours.status, theirs.status, what);
        assertNear(
          ours.residuals.slice(0, 4),
          theirs.residuals.slice(0, 4),
          isSingle(dtype) ? 1e-4 : 1e-11,
          what,
        );
        assertNear(joined(ours.x), theirs.x, isSingle(dtype) ? 2e-3 : 1e-6, what);
      }
    }
  }
});

onRanks(
  "a penalty, a singular system and one rank's stopWhen are met by all ranks together",
  () => {
    const whole = CsrMatrix.banded([20, 20], { offsets: [-1, 0, 1], diagonals: [-1, 3, -1] });
    whole.set(0, 0, 1e20);
    using A = spread(whole);
    const expected = randomVector(20, "f64");
    const b = matmul(whole, expected).slice(A.rowRange);
    for (const solver of [lacuna.cg, lacuna.gmres]) {
      const { x, converged } = solver(A, b);
      assert(converged);
      assertNear(joined(x), expected, 1e-6);
    }
    const stopWhen = ({ iteration }) => world.rank === LAST && iteration === 1;
    assertEquals(lacuna.cg(A, b, { stopWhen }).iterations, 1);
    const path = CsrMatrix.banded([5, 5], { offsets: [-1, 0, 1], diagonals: [-1, 2, -1] });
    for (const end of [0, 4]) path.set(end, end, 1);
    using singular = spread(path);
    const { residual } = lacuna.minres(
      singular,
      Vector.from([1, 0, 2, 0, 0]).slice(singular.rowRange),
    );
    assertNear([residual], [0.6], 1e-9);
  },
);

onRanks("block preconditioners, least squares and tiny or zero right sides work", () => {
  const whole = system("f64", true);
  using A = spread(whole);
  const b = randomVector(90, "f64");
  const expected = lacuna.solve(whole.toDense(), b);
  const own = b.slice(A.rowRange);
  const scales = CsrMatrix.diagonal(whole.diagonal().slice(A.rowRange));
  const inner = (r) => lacuna.cg(scales, r, { tolerance: 1e-14 }).x;
  for (const preconditioner of ["ic0", "ilu0", inner]) {
    assertNear(joined(lacuna.cg(A, own, { preconditioner }).x), expected, 1e-7);
  }
  const tiny = lacuna.gmres(A, Vector.from(expr`1e-200 * ${own}`));
  assertNear(joined(tiny.x).map((x) => x * 1e200), expected, 1e-7);
  assertEquals(lacuna.cg(A, Vector.zeros(own.size)).iterations, 0);
  const tall = whole.slice(lacuna.ALL, [0, 20]);
  const { x } = lacuna.lsqr(spread(tall), own, { preconditioner: "jacobi" });
  assertNear(joined(x), lacuna.leastSquares(tall.toDense(), b).x, 1e-6);
});

onRanks("exp(tA)b and f(A)b are those of one process", () => {
  for (const dtype of DTYPES) {
    const whole = system(dtype, false);
    using A = spread(whole);
    const B = new Random(1).normal(lacuna.Matrix.zeros(90, 2, { dtype }));
    // The longer time has its norms estimated.
    for (const [t, b] of [[0.01, B], [-0.9, B.column(0)]]) {
      const found = lacuna.expmMultiply(A, b.slice(A.rowRange), { t });
      assertNear(
        joined(found),
        lacuna.expmMultiply(whole, b, { t }).toArray(),
        isSingle(dtype) ? 1e-3 : 1e-11,
        dtype,
      );
    }
  }
  const turn = spread(CsrMatrix.from([[0, -2], [2, 0]]));
  const turned = lacuna.expmMultiply(turn, Vector.from([1, 0]).slice(turn.rowRange), { t: -150 });
  assertNear(joined(turned), [Math.cos(300), -Math.sin(300)], 1e-10);
  const whole = system("f64", true);
  const [A, b] = [spread(whole), randomVector(90, "f64")];
  for (const method of ["arnoldi", "lanczos"]) {
    const root = (A, b) => lacuna.functionMultiply(A, b, "sqrt", { method, restart: 9 }).x;
    assertNear(joined(root(A, b.slice(A.rowRange))), root(whole, b), 1e-10);
  }
});

onRanks("a solver's failure on one rank is thrown on all", () => {
  const { LacunaError, ShapeError, SingularError, StaleError, ValueError } = lacuna;
  const whole = system("f64", true);
  const A = spread(whole);
  const b = randomVector(90, "f64");
  const own = b.slice(A.rowRange);
  const isLast = world.rank === LAST;
  assertThrows(() => lacuna.cg(A, isLast ? Vector.zeros(91) : own), ShapeError, "found 91");
  const onProgress = ({ iteration }) => assert(!isLast || iteration < 3, "no more");
  assertThrows(() => lacuna.gmres(A, own, { onProgress }), Error, "no more");
  assertThrows(() => lacuna.partialEigen(A, { count: 1 }), LacunaError, "no distributed");
  assertThrows(() => lacuna.cg(spread(whole.slice(lacuna.ALL, [0, 9])), own), ShapeError, "90×9");
  if (world.size > 1) {
    assertThrows(() => lacuna.cg(A, own, { tolerance: 0.1 * world.rank }), ValueError, "tolerance");
    assertThrows(
      () => DistributedCsrMatrix.fromRows(new CsrMatrix(1, world.rank)),
      ValueError,
      "columns",
    );
  }
  whole.set(89, 89, 0);
  assertThrows(
    () => lacuna.cg(spread(whole), own, { preconditioner: "jacobi" }),
    SingularError,
    "Jacobi",
  );
  b.set(89, NaN);
  assertThrows(() => lacuna.expmMultiply(A, own), ValueError, "finite");
  if (isLast) A.dispose();
  assertThrows(() => A.multiply(own), StaleError);
});

onRanks(
  "a Matrix Market file gives the matrix, the warnings and the errors of one process",
  async () => {
    const entries = Array.from({ length: 200 }, (_, k) => [k % 29 + 2, k * 7 % (k % 29 + 1) + 1]);
    const file = (kind, lines, count = lines.length) =>
      [`%%MatrixMarket matrix coordinate ${kind}`, `31 31 ${count}`, ...lines].join("\n");
    const lines = (value) => entries.map(([i, j], k) => `${i} ${j} ${value(k)}`);
    const real = lines((k) => k + 1);
    for (
      const [contents, options] of [
        [file("real general", real)],
        [file("real general", real), { dtype: "c64" }],
        [gzipSync(file("integer symmetric", [...real, "4 4 1", "4 4 1", "2 31 5"]))],
        [file("real skew-symmetric", real)],
        [file("complex hermitian", lines((k) => `1 ${k}`))],
        [file("pattern symmetric", lines(() => ""))],
        [file("real general", [])],
        [file("real general", real.with(170, "32 1 1"))],
        [file("real general", real, 201)],
        [file("real symmetric", [...real, "1 2 1"])],
        [file("real skew-symmetric", [...real, "9 9 1"])],
      ]
    ) {
      const path = await sharedFile(contents, "mtx");
      const [ours, theirs] = [[], []];
      const read = () =>
        readDistributedMatrix(path, { ...options, onWarning: (w) => ours.push(w) });
      const whole = await lacuna.readMatrix(path, { ...options, onWarning: (w) => theirs.push(w) })
        .catch((error) => error);
      if (whole instanceof Error) {
        await assertRejects(read, lacuna.ParseError, whole.message);
        continue;
      }
      using A = await read();
      assertEquals([A.nnz, A.dtype, ours], [
        whole.nnz,
        whole.dtype,
        world.rank === 0 ? theirs : [],
      ]);
      const x = randomVector(31, A.dtype);
      assertNear(joined(A.multiply(x.slice(A.columnRange))), matmul(whole, x), 1e-6);
      assert(whole.slice(A.rowRange).nnz <= A.nnz / world.size + 31);
    }
    const array = await sharedFile("%%MatrixMarket matrix array real general\n1 1\n5\n", "mtx");
    await assertRejects(() => readDistributedMatrix(array), lacuna.ParseError, "an array");
  },
);
