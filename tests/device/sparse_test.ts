import { assert, assertEquals, assertThrows } from "@std/assert";
import {
  bicgstab,
  cg,
  CooMatrix,
  CsrMatrix,
  expmMultiply,
  expr,
  jacobi,
  lsqr,
  matmul,
  Matrix,
  minres,
  norm,
  SingularError,
  solve,
  SparseVector,
  sum,
  Vector,
} from "../../mod.ts";
import { gridEdges, laplacianOf, penalisedChain } from "../support/scaling.ts";
import { gridMatrix, randomTriplets } from "../support/sparse.ts";
import { REAL_DTYPES, toIndex } from "../support/tensors.ts";
import {
  assertAgrees,
  assertClose,
  complaint,
  counted,
  DEVICE,
  deviceTest,
  LAYOUTS,
  sample,
  sampleVector,
} from "./support.ts";

function forEachMatrix(check) {
  for (const Class of [CsrMatrix, CooMatrix]) {
    for (const dtype of REAL_DTYPES) {
      for (const [shape, count] of [[[3, 2], 0], [[1, 9], 4], [[9, 1], 4], [[60, 45], 300]]) {
        check(
          Class.fromTriplets(shape, randomTriplets(shape, count, dtype), { dtype }),
          `${Class.name}, ${dtype}, ${shape}`,
        );
      }
    }
  }
}

deviceTest("sparse matrices go to the device and back, in any way of making them", () => {
  forEachMatrix((S, label) => {
    const Class = S.constructor, { dtype } = S;
    for (
      const there of [
        S.to("device"),
        Class.from(S, DEVICE),
        new Class(0, 0, { dtype, ...DEVICE }).assign(S),
        Class.map(S.to("device")).clone(),
        S.to("device").move(),
      ]
    ) {
      assertEquals([there.location, there.format, there.nnz], ["device", S.format, S.nnz], label);
      assertEquals(there.to("host").matrixData(), S.clone().matrixData(), label);
      assertEquals([...new CooMatrix(0, 0, { dtype }).assign(there)], [...S], label);
    }
  });
  const made = [
    CsrMatrix.identity(2, DEVICE),
    CooMatrix.diagonal([1, 1], DEVICE),
    CsrMatrix.fromTriplets([2, 2], { rows: [1, 0], cols: [1, 0], values: [1, 1] }, DEVICE),
  ];
  for (const S of made) assertClose(S, Matrix.identity(2), "f64", "made", 0);
  assertEquals([CsrMatrix.zeros(2, 2, DEVICE).location, made[0].clear().location], [
    "device",
    "device",
  ]);
  assertEquals(Deno.inspect(made[1]), "CooMatrix f64 (2×2), nnz 2 on the device");
  const complex = CsrMatrix.from([[{ re: 1, im: 2 }]]);
  assertEquals([...complex.to("device").to("host")], [...complex]);
});

deviceTest("edited indices are checked and sorted on their way to the device", () => {
  const S = CooMatrix.from([[1, 2], [0, 3]]);
  S.rowIndices[0] = S.columnIndices[0] = toIndex(1);
  assertClose(S.to("device"), S, "f64", "edited", 0);
  S.rowIndices[0] = toIndex(2);
  assert(complaint(() => S.to("device")).startsWith("IndexError"));
});

deviceTest("SpMV and SpMM agree with the host, on either side and any layout", () => {
  forEachMatrix((S, label) => {
    for (const layout of Object.values(LAYOUTS)) {
      const move = (x) => x instanceof Matrix ? layout(x) : x.to("device");
      for (const cols of [1, 5]) {
        const operands = [S, sample(S.cols, cols, S.dtype), sample(S.rows, cols, S.dtype)];
        for (
          const work of [
            (S, B, C) => matmul(S, B, { out: C.fill(NaN) }),
            (S, B, C) => C.assign(expr`2 * ${S} @ ${B} - ${C}`),
            (S, _, C) => expr`${S}' @ ${C}`.evaluate(),
            (S, _, C) => matmul(C.transpose(), S),
          ]
        ) assertAgrees(work, operands, label, { move });
      }
    }
  });
  const A = gridMatrix(5);
  assertAgrees((A, x) => matmul(A, x, { out: x }), [A, sampleVector(25)], "in place");
});

deviceTest("conversions, scaling, sums and norms of sparse matrices agree with the host", () => {
  forEachMatrix((S, label) => {
    for (
      const work of [
        (S) => S.toCsr(),
        (S) => S.toCoo(),
        (S) => S.toDense(),
        (S) => S.scale(-2),
        (S) => expr`abs(${S}) / 3`.evaluate(),
        (S) => CsrMatrix.from(S, { dtype: "f32" }),
        ...[0, 1, -1].map((offset) => (S) => S.diagonal(offset)),
        ...[undefined, "row", "column"].flatMap((
          each,
        ) => [(S) => sum(S, { each }), (S) => norm(S, { each, order: 1 })]),
        (S) => norm(S),
        (S) => norm(S, { order: "max" }),
      ]
    ) assertAgrees(work, [S], label);
  });
});

deviceTest("a sparse vector lives on the device, and takes products there", () => {
  const lists = { cols: 6, indices: [4, 1], values: [2, 3] };
  const v = SparseVector.from(lists);
  assertClose(SparseVector.from(lists, DEVICE), v, "f64", "made", 0);
  assertEquals([...v.to("device").to("host")], [...v]);
  assertEquals(
    Deno.inspect(new SparseVector(3, DEVICE)),
    "SparseVector f64 (1×3), nnz 0 on the device",
  );
  assertAgrees((v, x) => v.dot(x), [v, sampleVector(6)], "dot");
  assertAgrees((v, A) => matmul(v, A), [v, sample(6, 4)], "product");
});

deviceTest("CG and the other short recurrences follow the host's iterations", () => {
  for (const dtype of REAL_DTYPES) {
    const A = gridMatrix(9, { dtype, shift: 0.3 }), b = sampleVector(81, dtype);
    const tolerance = dtype === "f64" ? 1e-10 : 1e-4;
    for (const solver of [cg, minres, bicgstab, lsqr]) {
      for (const given of solver === cg ? [A, A.toCoo(), A.toDense()] : [A]) {
        for (const preconditioner of solver === lsqr ? [undefined] : [undefined, "jacobi"]) {
          const expected = solver(given, b, { tolerance, preconditioner });
          const found = solver(given.to("device"), b.to("device"), { tolerance, preconditioner });
          assert(
            found.converged && Math.abs(found.iterations - expected.iterations) <= 3,
            solver.name,
          );
          assertClose(found.x, expected.x, dtype, solver.name, dtype === "f64" ? 1e8 : 1e4);
        }
      }
    }
  }
  const A = gridMatrix(6).to("device"), b = sampleVector(36).to("device");
  const { x } = cg((x, out) => void matmul(A, x, { out }), b, { preconditioner: jacobi(A) });
  assertEquals(cg(A, b, { init: x }).iterations, 0);
  assert(norm(expr`${A} @ ${x} - ${b}`) <= 1e-8 * norm(b));
});

deviceTest("a penalty, a scaled system and a singular one are told apart as on the host", () => {
  const whole = penalisedChain(12, 1e20);
  const ones = new Vector(12, { fill: 1 });
  const [A, b] = [whole, matmul(whole, ones)].map((operand) => operand.to("device"));
  for (const solver of [cg, bicgstab]) assertClose(solver(A, b).x, ones, "f64", solver.name, 1e9);
  const scaled = Matrix.from([[1, 1e30, 1e30], [1, 1, 0], [1, 0, 1]], DEVICE);
  assertClose(
    solve(scaled, Vector.from([2e30, 2, 2], DEVICE)),
    ones.slice([0, 3]),
    "f64",
    "scaled",
    100,
  );
  const singular = laplacianOf(49, gridEdges(7)).toDense().to("device");
  assertThrows(() => solve(singular, new Vector(49, { ...DEVICE, fill: 1 })), SingularError);
});

deviceTest("CG has the host's residuals on vectors that take several turns of the grid", () => {
  for (const dtype of REAL_DTYPES) {
    const operands = [gridMatrix(95, { dtype }), sampleVector(95 ** 2, dtype)];
    const residuals = (A, b) => cg(A, b, { maxIterations: 4, preconditioner: "jacobi" }).residuals;
    assertAgrees(residuals, operands, dtype, { units: 1000 });
  }
});

deviceTest("exp(tA)b agrees with the host, also where it estimates the norms of powers", () => {
  for (const dtype of REAL_DTYPES) {
    const A = gridMatrix(5, { dtype, drift: 0.4 });
    for (const [given, t] of [[A, -0.7], [A.toCoo(), 0.2], [A.toDense(), -1]]) {
      assertAgrees(
        (A, B) => expmMultiply(A, B, { t }),
        [given, sample(25, 2, dtype)],
        `${dtype}, ${t}`,
        { units: 500 },
      );
    }
  }
  const turn = CsrMatrix.from([[0, -2], [2, 0]]);
  assertAgrees((A, b) => expmMultiply(A, b, { t: -60 }), [turn, Vector.from([1, 0])], "long", {
    units: 1e6,
  });
});

deviceTest("CG and exp(tA)b bring only scalars back, and allocate nothing as they iterate", () => {
  const A = gridMatrix(40).to("device"), b = sampleVector(1600).to("device");
  const cost = (maxIterations) =>
    counted(() => cg(A, b, { maxIterations, preconditioner: "jacobi" }).x.dispose());
  const [short, long] = [cost(2), cost(12)];
  assert(long.bytesDown - short.bytesDown <= 10 * 64 && short.bytesDown < 1000);
  const series = counted(() => expmMultiply(A, b, { t: -0.5 }).dispose());
  assert(series.bytesDown < b.size);
  assertEquals([long.bytesUp, long.allocations, series.bytesUp, series.allocations], [0, 0, 0, 0]);
});
