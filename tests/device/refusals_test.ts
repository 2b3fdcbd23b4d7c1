// On the stand-in, a host kernel that touched device memory would end the process.
import { assert, assertEquals, assertMatch } from "@std/assert";
import * as lacuna from "../../mod.ts";
import { gridMatrix } from "../support/sparse.ts";
import { randomFactors, randomTensor } from "../support/tensors.ts";
import { complaint, counted, DEVICE, deviceTest, sample, sampleVector } from "./support.ts";

const { CsrMatrix, DeviceError, expr, Matrix, SparseVector, Triangular, Vector } = lacuna;
const SIZE = 36;

function operandsIn(location) {
  const X = randomTensor([SIZE, SIZE, SIZE], 200), S = gridMatrix(6);
  const factors = randomFactors(X.shape, 2);
  const host = {
    x: sampleVector(SIZE),
    A: S.toDense(),
    T: Triangular.from(S.toDense()),
    S,
    C: S.toCoo(),
    v: SparseVector.from(sampleVector(SIZE)),
    X,
    H: X.toHicoo(),
    F: X.toSemiSparse([1]),
    G: X.toSemiHicoo([1]),
    U: sample(SIZE, 2),
    model: lacuna.KruskalTensor.from([1, 2], factors),
  };
  return Object.fromEntries(Object.entries(host).map(([name, one]) => [name, one.to(location)]));
}

deviceTest("an operation without a device version says so, and copies nothing to the host", () => {
  const { x, A, S, X, H, F, U, model } = operandsIn("device");
  const [whole, complex] = ["i32", "c64"].map((dtype) => new Vector(3, { dtype, ...DEVICE }));
  for (
    const work of [
      () => lacuna.qr(A),
      () => lacuna.svd(A),
      () => lacuna.symmetricEigen(A),
      () => lacuna.eigen(A),
      () => lacuna.sqrtm(A),
      () => lacuna.leastSquares(A, x),
      () => lacuna.gmres(S, x),
      () => lacuna.cg(S, x, { preconditioner: "ic0" }),
      () => lacuna.cg(S, x, { preconditioner: "ilu0" }),
      () => lacuna.solve(S, x),
      () => lacuna.partialSvd(S, { count: 2 }),
      () => lacuna.monteCarloDiagonal(S, "exp"),
      () => lacuna.matmul(S, S),
      () => new lacuna.Random(1).uniform(A),
      () => lacuna.sum(whole),
      () => expr`2 * ${complex}`.evaluate(),
      () => S.transpose(),
      () => S.add(S),
      () => S.row(0),
      () => S.values,
      () => CsrMatrix.from(A),
      () => S.to("host").toHicoo().to("device"),
      () => X.to("host").toCsf().to("device"),
      () => X.toHicoo(),
      () => X.sort(),
      () => X.indices,
      () => H.add(H),
      () => F.toCoo(),
      () => lacuna.ttm(H, U, 0),
      () => lacuna.ttv(X, x, 0),
      () => lacuna.tucker(X, { ranks: [2, 2, 2] }),
      () => lacuna.cpApr(X, { rank: 2 }),
      () => lacuna.cpAls(X, { rank: 2, nonNegative: true }),
      () => model.norm(),
    ]
  ) {
    const { largeDownloads } = counted(() =>
      assertMatch(complaint(work), /^DeviceError: .*no device version/, `${work}`)
    );
    assert(largeDownloads === 0 || `${work}`.includes(`to("host")`), `${work}`);
  }
});

deviceTest("mixing locations is an error that names both", () => {
  const [host, device] = ["host", "device"].map(operandsIn);
  for (const [a, b] of [[host, device], [device, host]]) {
    for (
      const work of [
        () => expr`${a.x} + ${b.x}`,
        () => expr`${a.x} * ${b.x.slice([0, 1])}`,
        () => lacuna.dot(a.x, b.x),
        () => lacuna.axpy(1, a.x, b.x),
        () => lacuna.matmul(a.A, b.x),
        () => lacuna.matmul(a.A, a.x, { out: b.x }),
        () => lacuna.matmul(a.S, a.x, { out: b.x }),
        () => lacuna.solve(a.A, b.x),
        () => lacuna.solve(a.A, a.x, { out: b.x }),
        () => lacuna.trsm(a.T, b.x),
        () => lacuna.cg(a.S, b.x),
        () => lacuna.cg(a.S, a.x, { init: b.x }),
        () => lacuna.cg(a.S, a.x, { preconditioner: lacuna.jacobi(b.S) }),
        () => lacuna.expmMultiply(a.S, b.x),
        () => a.X.add(b.X),
        () => lacuna.ttm(a.X, b.U, 0),
        () => lacuna.mttkrp(a.X, [a.U, a.U, b.U], 0),
        () => lacuna.mttkrp(a.H, [a.U, a.U, a.U], 0, { out: b.U }),
        () => lacuna.cpAls(a.X, { init: b.model }),
        () => new lacuna.KruskalTensor([1, 1], [a.U, b.U]),
      ]
    ) {
      assertMatch(
        complaint(work),
        /^DeviceError: .* found (host and device|device and host)/,
        `${work}`,
      );
    }
  }
});

/** These bring elements to the host because that is what they are for. */
const TRANSFERS = ["toJSON", "to", "toArray", "assign", "append"];
/** The pivots of LU are kept on the host, and a determinant multiplies the diagonal there. */
const USES_LU = /^(lu|solve|inverse|determinant|conditionEstimate|expm)\([AT]\)/;
const SKIPPED = [
  "constructor",
  "dispose",
  "deallocate",
  "move",
  "swap",
  "clear",
  "resize",
  "setThreads",
  "useLapack",
  "selectDevice",
  "freeDeviceMemory",
];

function methodsOf(object) {
  const names = new Set();
  for (
    let kind = Object.getPrototypeOf(object);
    kind !== Object.prototype;
    kind = Object.getPrototypeOf(kind)
  ) {
    Object.getOwnPropertyNames(kind).forEach((name) => names.add(name));
  }
  return [...names].filter((name) => ![...SKIPPED, ...TRANSFERS].includes(name));
}

deviceTest(
  "no public function or method crashes on device operands, or fetches them unasked",
  () => {
    const device = operandsIn("device"), host = operandsIn("host");
    const options = { rank: 2, ranks: [2, 2, 2], count: 2, maxIterations: 1, modes: [[0], [0]] };
    const seconds = (
      first,
    ) => [
      first,
      device.x,
      host.x,
      host.A,
      host.X,
      device.U,
      [device.U, device.U, device.U],
      options,
      0,
      [0],
    ];
    let refusals = 0;
    const fetching = new Set();
    const attempt = (label, call) => {
      const { largeDownloads } = counted(() => {
        try {
          const result = call();
          if (result instanceof Promise) result.catch(() => {});
          else if (result instanceof Iterator) result.next();
        } catch (error) {
          refusals += error instanceof DeviceError;
        }
      });
      if (largeDownloads > (USES_LU.test(label) ? 2 : 0)) fetching.add(label);
    };
    const functions = Object.entries(lacuna).filter(([name, value]) =>
      typeof value === "function" && /^(?!read|write)[a-z]/.test(name) && !SKIPPED.includes(name)
    );
    for (const [kind, first] of Object.entries(device)) {
      for (const [name, call] of functions) {
        for (const second of seconds(first)) {
          attempt(`${name}(${kind})`, () => call(first, second, ...call.length > 2 ? [0] : []));
        }
        for (const own of [host.A, host.S, host.X, host.model]) {
          attempt(`${name}(host, ${kind})`, () => call(own, first, ...call.length > 2 ? [0] : []));
        }
      }
      for (const name of methodsOf(first)) {
        for (const given of [undefined, ...seconds(first)]) {
          attempt(`${kind}.${name}`, () => first[name]?.call?.(first, given));
        }
      }
    }
    assertEquals([...fetching], []);
    assert(refusals > 1000);
    assertEquals(Matrix.identity(1, DEVICE).toArray(), [[1]]);
  },
);
