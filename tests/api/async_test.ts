import { assert, assertEquals, assertRejects, assertStrictEquals } from "@std/assert";
import * as lacuna from "../../mod.ts";
import {
  cgAsync,
  cpAls,
  cpAlsAsync,
  CsrMatrix,
  expr,
  getLastError,
  matmulAsync,
  Matrix,
  readMatrix,
  readTensor,
  SparseTensor,
  StaleError,
  ValueError,
  Vector,
} from "../../mod.ts";
import { bytesOf, MOD, runScript } from "../support/files.ts";
import { randomMatrix } from "../support/matrices.ts";
import { gridMatrix } from "../support/sparse.ts";
import { randomTensor } from "../support/tensors.ts";

const ENDLESS = { rank: 4, tolerance: 0, maxIterations: 1e9 };
const X = randomTensor([9, 8, 7], 120);

/** The numbers and classes of a result, without its times. */
function contents(value) {
  if (typeof value !== "object" || value === null) return value;
  const name = value.constructor.name;
  if (value.factors) return [name, contents(value.factors), value.toDense(), value.labels];
  if (value.toArray) return [name, value.dtype, value.shape, value.toArray()];
  if (Array.isArray(value)) return value.map(contents);
  const fields = Object.entries(value).filter(([key]) => key !== "seconds");
  return fields.map(([key, field]) => [key, contents(field)]);
}

Deno.test("every asynchronous form gives the bits of its plain one", async () => {
  const counts = SparseTensor.fromRecords([["a", 1], ["b", 2], ["b", 2]], { modes: [0, 1] });
  const [A, D] = [gridMatrix(5), randomMatrix(6, 6)];
  const b = Vector.linspace(1, 2, A.rows);
  const calls = [
    ["cpAls", X, { rank: 3, starts: 2 }],
    ["cpAls", X.toHicoo({ blockSize: 4 }), {
      init: cpAls(X, { rank: 2 }).model,
      fixedModes: new Set([1]),
    }],
    ["cpAls", randomTensor([5, 4], 9, { dtype: "f32" }).toCsf(), { rank: 2 }],
    ["cpApr", counts, { rank: 2 }],
    ["cpComplete", X, { rank: 2, heldOut: randomTensor(X.shape, 9, { seed: 5 }) }],
    ["tucker", X, { ranks: Uint32Array.of(2, 3, 2) }],
    ["cg", A, b, { preconditioner: lacuna.incompleteCholesky(A) }],
    ["minres", A, b, { preconditioner: lacuna.jacobi(A), init: b }],
    ["bicgstab", A.toCoo(), b, { preconditioner: "ilu0" }],
    ["gmres", expr`2 * ${A}`, b, { restart: 5 }],
    ["lsqr", A, b],
    ["partialEigen", A, { count: 2 }],
    ["partialSymmetricEigen", A, { count: 2 }],
    ["partialSvd", A, { count: 2 }],
    ["expmMultiply", A, b, { t: -0.5 }],
    ["functionMultiply", A, b, "sqrt"],
    ["monteCarloMultiply", A, b, "exp", { t: 0.1 }],
    ["monteCarloDiagonal", A, [1, 2, 3]],
    ["matmul", D, randomMatrix(6, 2, "f64", "stepped")],
    ["matmul", D.row(0), D],
    ["matmul", A.toHicoo({ blockSize: 4 }), A],
    ["solve", D, D.column(1)],
    ["leastSquares", D.slice([0, 6], [0, 3]), D.column(4)],
    ["expm", D],
    ["svd", randomMatrix(4, 3, "c64")],
    ["eigen", D],
    ["symmetricEigen", A.toDense(), { vectors: false }],
  ];
  for (const [name, ...args] of calls) {
    const result = await lacuna[`${name}Async`](...args);
    assertEquals(contents(result), contents(lacuna[name](...args)), name);
  }
  assertEquals(
    new Set(calls.map(([name]) => `${name}Async`)),
    new Set(Object.keys(lacuna).filter((name) => name.endsWith("Async"))),
  );
});

Deno.test("timers run during a call, and an abort rejects it with the signal's reason", async () => {
  const [controller, reason] = [new AbortController(), new Error("enough")];
  const onProgress = ({ iteration }) =>
    iteration === 3 && setTimeout(() => controller.abort(reason));
  const call = cpAlsAsync(X, { ...ENDLESS, signal: controller.signal, onProgress });
  assertStrictEquals(await assertRejects(() => call), reason);
  const late = () => cpAlsAsync(X, { ...ENDLESS, signal: controller.signal });
  assertStrictEquals(await assertRejects(late), reason);
});

Deno.test("the process ends by itself after endless calls are aborted, running or waiting", () => {
  const { code, stdout, stderr } = runScript(`
    const X = lacuna.uniformTensor([20, 20, 20], { nnz: 500 });
    const A = lacuna.CsrMatrix.banded([3000, 3000], { offsets: [-1, 0, 1], diagonals: [1, -2, 1] });
    const b = lacuna.Vector.linspace(0, 1, 3000);
    const signal = AbortSignal.timeout(1500);
    const endless = { tolerance: 0, maxIterations: 1e9, signal };
    const ends = await Promise.allSettled([
      lacuna.expmMultiplyAsync(A, b, { t: 1e7, maxProducts: 1e12, signal }),
      lacuna.tuckerAsync(X, { ranks: [2, 2, 2], ...endless }),
      ...Array.from({ length: 5 }, () => lacuna.cpAlsAsync(X, { rank: 2, ...endless })),
    ]);
    console.log([...new Set(ends.map(({ reason }) => reason?.name))].join());`);
  assertEquals([code, stdout], [0, "TimeoutError\n"], stderr);
});

Deno.test("stopWhen ends a decomposition with the model so far, on either thread", async () => {
  for (const [name, options] of [["cpAls", { rank: 3 }], ["tucker", { ranks: [2, 2, 2] }]]) {
    const expected = contents(lacuna[name](X, { ...options, tolerance: 0, maxIterations: 4 }));
    const rule = { ...options, tolerance: 0, starts: 3, stopWhen: (step) => step.iteration === 4 };
    assertEquals(contents(lacuna[name](X, rule)), expected);
    assertEquals(contents(await lacuna[`${name}Async`](X, rule)), expected);
  }
});

Deno.test("progress comes in order, and an exception from it ends the call", async () => {
  const seen = [];
  const A = gridMatrix(4);
  const { residuals } = await cgAsync(A, Vector.linspace(0, 1, A.rows), {
    onProgress: ({ residual }) => seen.push(residual),
  });
  assertEquals(seen, residuals.slice(1));
  for (const hook of ["onProgress", "stopWhen"]) {
    const options = { ...ENDLESS, [hook]: () => new Vector(-1) };
    await assertRejects(() => cpAlsAsync(X, options), lacuna.LengthError);
  }
});

Deno.test("operands may be edited or disposed while a call is pending", async () => {
  const [own, A] = [X.clone(), Matrix.from([[1, 2], [3, 4]])];
  const calls = [cpAlsAsync(own, { rank: 2 }), matmulAsync(A, A)];
  own.indices[0].fill(1e9);
  own.dispose();
  A.resize(0, 0);
  const [{ fit }, square] = await Promise.all(calls);
  assertEquals([fit, square.toArray()], [cpAls(X, { rank: 2 }).fit, [[7, 10], [15, 22]]]);
  await assertRejects(() => cpAlsAsync(own, { rank: 2 }), StaleError);
});

Deno.test("a failure keeps its class and becomes the caller's last error", async () => {
  const error = await assertRejects(() => cpAlsAsync(X, { rank: 0 }), ValueError, "rank");
  assertEquals(getLastError().reason, error.reason);
  const [A, b] = [CsrMatrix.identity(2), Vector.from([1, 2])];
  await assertRejects(() => lacuna.solveAsync(new Matrix(2, 2), b), lacuna.SingularError);
  await assertRejects(() => cgAsync((x) => x, b), ValueError, "cannot be given a function");
  await assertRejects(() => matmulAsync(A, b, { out: b }), ValueError, "out");
  await assertRejects(() => cgAsync(A, b, { signal: true }), ValueError, "AbortSignal");
});

Deno.test("a reader stops at its signal, even when its source has stalled", async () => {
  const reason = new Error("enough");
  for (const read of [readTensor, readMatrix, lacuna.readNpz, lacuna.loadModel]) {
    for (const start of [[], [0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0]]) {
      const controller = new AbortController();
      const stalled = async function* () {
        yield Uint8Array.from(start);
        setTimeout(() => controller.abort(reason));
        await new Promise(() => {});
      };
      const { signal } = controller;
      assertStrictEquals(await assertRejects(() => read(stalled(), { signal })), reason);
    }
  }
});

Deno.test("a reader gives the event loop turns, though its source never waits", async () => {
  const controller = new AbortController();
  const lines = bytesOf("# no end\n".repeat(1000));
  const endless = async function* () {
    while (true) yield lines;
  };
  setTimeout(() => controller.abort(), 5);
  const error = await assertRejects(() => readTensor(endless(), { signal: controller.signal }));
  assertEquals(error.name, "AbortError");
});

Deno.test("Workers use the library at once, and share memory through DataMap", async () => {
  const source = `
    import { cpAls, DataMap, expr, uniformTensor, Vector } from "${MOD}";
    onmessage = ({ data: { memory, part, size } }) => {
      const mine = Vector.map(new DataMap(memory, { dtype: "f64", offset: part * size, size }));
      for (let round = 0; round < 20; round++) mine.assign(expr\`\${mine} + \${part}\`);
      postMessage(cpAls(uniformTensor([50, 40, 30], { nnz: 20000 }), { rank: 8, maxIterations: 5 }).fit);
    };`;
  const [count, size] = [4, 200_000];
  const memory = new SharedArrayBuffer(8 * count * size);
  const all = new lacuna.DataMap(memory, { dtype: "f64" }).fill(1);
  const fits = await Promise.all(Array.from({ length: count }, async (_, part) => {
    const url = `data:text/javascript,${encodeURIComponent(source)}`;
    const worker = new Worker(url, { type: "module" });
    worker.postMessage({ memory, part, size });
    const { data } = await new Promise((resolve) => worker.onmessage = resolve);
    worker.terminate();
    return data;
  }));
  const alone = cpAls(lacuna.uniformTensor([50, 40, 30], { nnz: 20000 }), {
    rank: 8,
    maxIterations: 5,
  });
  assertEquals(fits, new Array(count).fill(alone.fit));
  assert(all.data.every((value, at) => value === 1 + 20 * Math.floor(at / size)));
});
