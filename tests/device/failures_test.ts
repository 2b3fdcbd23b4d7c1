import { assert, assertEquals, assertMatch, assertThrows } from "@std/assert";
import {
  AlignedArray,
  cg,
  cholesky,
  cpAls,
  DeviceError,
  expmMultiply,
  expr,
  getLastError,
  GpuVector,
  inverse,
  listDevices,
  matmul,
  Matrix,
  mttkrp,
  norm,
  selectDevice,
  selectedDevice,
  solve,
  StatusCode,
  sum,
  synchronizeDevice,
  Triangular,
  ttm,
  Vector,
} from "../../mod.ts";
import { gridMatrix } from "../support/sparse.ts";
import { randomFactors, randomTensor } from "../support/tensors.ts";
import { complaint, counted, DEVICE, failing, sampleVector, standInTest } from "./support.ts";

const FAULTS = [
  { prefix: "cuMemAlloc", code: 2, reported: 2 },
  { prefix: "cuLaunchKernel", code: 719, reported: 719 },
  { prefix: "cuMemcpy", code: 700, reported: 700 },
  { prefix: "cuMemset", code: 700, reported: 700 },
  { prefix: "cublas", code: 13, reported: 0x1000 + 13 },
  { prefix: "cusparse", code: 2, reported: 0x2000 + 2 },
  { prefix: "cusolver", code: 6, reported: 0x3000 + 6 },
];

standInTest(
  "each call into CUDA fails in turn: its code arrives, nothing leaks, the operands last",
  () => {
    const host = { S: gridMatrix(3), x: sampleVector(9), X: randomTensor([9, 9, 9], 200) };
    const [S, A, x, X, H] = [host.S, host.S.toDense(), host.x, host.X, host.X.toHicoo()].map((
      one,
    ) => one.to("device"));
    const factors = randomFactors(X.shape, 2).map((factor) => factor.to("device")),
      F = ttm(X, factors[0], 0);
    const state = () => [A.toArray(), x.toArray(), S.to("host").values, X.to("host").values];
    const before = state();
    const injected = FAULTS.map(() => 0);
    for (
      const work of [
        () => GpuVector.from([1, 2]),
        () => Matrix.identity(3, DEVICE),
        () => Matrix.diagonal(x),
        () => new AlignedArray(3, { fill: 1, ...DEVICE }),
        () => inverse(Triangular.map(A)),
        () => Triangular.from(A),
        () => S.scale(2),
        () => S.diagonal(),
        () => Matrix.from(A.transpose(), { dtype: "f32" }),
        () => host.S.to("device"),
        () => host.X.toHicoo().to("device"),
        () => X.to("host"),
        () => S.toCoo(),
        () => expr`exp(${A} @ ${x})`.evaluate(),
        () => norm(A, { each: "row" }),
        () => matmul(S, A),
        () => solve(A, x),
        () => cholesky(A),
        () => cg(S, x, { maxIterations: 2, preconditioner: "jacobi" }).x,
        () => expmMultiply(S, x, { t: 1e-4 }),
        () => X.add(X),
        () => X.scale(2),
        () => ttm(X, factors[1], 1),
        () => ttm(F, factors[1], 1),
        () => mttkrp(X, factors, 2),
        () => mttkrp(H, factors, 2),
        () => cpAls(X, { rank: 2, maxIterations: 1 }).model,
        () => cpAls(H, { init: factors, maxIterations: 1 }).model,
      ]
    ) {
      work().dispose();
      FAULTS.forEach((fault, kind) => {
        for (let skipped = 0, hasFailed = true; hasFailed; skipped++) {
          const label = `${work}, ${fault.prefix} ${skipped}`;
          let error;
          const { allocations, handles } = counted(() =>
            hasFailed = failing({ ...fault, skipped }, () => {
              try {
                work().dispose();
              } catch (caught) {
                error = caught;
              }
            })
          );
          assertEquals(
            [allocations, handles, error instanceof DeviceError],
            [0, 0, hasFailed],
            `${label}: ${error}`,
          );
          if (!hasFailed) break;
          assertEquals([error.cudaCode, getLastError().code], [
            fault.reported,
            StatusCode.cudaBase + fault.reported,
          ], label);
          injected[kind]++;
        }
      });
      assertEquals(state(), before, `${work}`);
    }
    assert(injected.every((count) => count > 5), `${injected}`);
  },
);

standInTest("a device that has failed for good names its error, and the host keeps working", () => {
  const x = Vector.from([1, 2], DEVICE);
  failing({ prefix: "cu", code: 700, lasts: true }, () => {
    for (const work of [() => sum(x), () => x.toArray(), synchronizeDevice]) {
      assertMatch(
        complaint(work),
        /^DeviceError: cu\w+ failed with CUDA_ERROR_ILLEGAL_ADDRESS \(700\)/,
      );
    }
    x.dispose();
    assertEquals(sum(Vector.from([1, 2])), 3);
  });
});

standInTest("each device has its own memory, and refuses the operands of another", () => {
  assertEquals(listDevices().map(({ name }) => name), ["Stand-in 0", "Stand-in 1"]);
  const first = Matrix.identity(2, DEVICE);
  assertThrows(() => selectDevice(2), DeviceError, "from 0 to 1, found 2");
  try {
    selectDevice(1);
    const second = Matrix.from([[1, 2], [3, 4]], DEVICE);
    assertEquals([selectedDevice(), sum(matmul(second, second))], [1, 54]);
    for (const work of [() => sum(first), () => matmul(first, second), () => first.to("host")]) {
      assertThrows(work, DeviceError, "on device 0, but device 1 is selected");
    }
    assertEquals(counted(() => first.dispose()).allocations, -1);
    const X = randomTensor([3, 3], 5).to("device");
    assertThrows(
      () => cpAls(X, { rank: 1, onProgress: () => selectDevice(0) }),
      DeviceError,
      "on device 1, but device 0",
    );
  } finally {
    selectDevice(0);
  }
});
