// Work that is large enough for the thread pool, and whose results have the same bits on any of it.
import * as lacuna from "../../mod.ts";
import { digestOf } from "../calls/digest.ts";

const { CsrMatrix, expr, Matrix, Random, Vector } = lacuna;
const tensor = () => lacuna.powerLawTensor([300, 200, 400], { nnz: 40_000 });
const dense = () => new Random(3).normal(new Matrix(150, 150));
const band = () =>
  CsrMatrix.banded([30_000, 30_000], { offsets: [-1, 0, 1], diagonals: [-1, 3, -1] });

const JOBS = [
  () => lacuna.cpAls(tensor(), { rank: 8, maxIterations: 3 }).model,
  () => lacuna.cpApr(tensor().toHicoo(), { rank: 3, maxIterations: 1 }).model,
  () => lacuna.tucker(tensor(), { ranks: [3, 3, 3], maxIterations: 1, init: "random" }).model,
  () => lacuna.ttm(tensor().sort({ by: "morton" }), new Matrix(200, 4, { fill: 1 }), 1).norm(),
  () => lacuna.solve(dense(), lacuna.matmul(dense(), dense())),
  () => lacuna.svd(dense()).values,
  () => lacuna.cg(band(), new Vector(30_000, { fill: 1 })).x,
  () => lacuna.norm(expr`${band()} @ ${band()}' + ${band()}`),
  async (path) => {
    await lacuna.writeTensor(path, tensor());
    return (await lacuna.readTensor(path)).statistics();
  },
  // Each thread has its own last error.
  async (path) => {
    const error = await lacuna.readTensor(new File(["1 1 1\n1 x 1\n"], path)).catch((error) =>
      error
    );
    return [error.line, error.file === path];
  },
];

export const JOB_COUNT = JOBS.length;

/** Nothing is disposed, so memory stays flat only if the collector can reach it all. */
export async function outcomeOfJob(number, path) {
  return digestOf(await JOBS[number](path));
}

if ("WorkerGlobalScope" in globalThis) {
  globalThis.onmessage = async ({ data: { number, path } }) =>
    postMessage(await outcomeOfJob(number, path));
}
