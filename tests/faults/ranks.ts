// What each of two ranks runs: every allocation on one of them fails in turn.
import assert from "node:assert/strict";
import { failEach, leaky } from "./support.ts";

const lacuna = await import("../../mod.ts");
const { digestOf } = await import("../calls/digest.ts");

const world = lacuna.startMpi();
const text = (lines) => new TextEncoder().encode(lines.join("\n"));
const TENSOR = text(["1 1 1 3", "2 3 1 4", "3 2 2 1", "4 4 2 5", "4 1 1 2"]);
const MATRIX = text([
  "%%MatrixMarket matrix coordinate real symmetric",
  "3 3 4",
  "1 1 4",
  "2 2 5",
  "3 3 6",
  "3 1 1",
]);
const X = await lacuna.readDistributedTensor(TENSOR);
const A = await lacuna.readDistributedMatrix(MATRIX);
const b = new lacuna.Vector(A.rowRange[1] - A.rowRange[0], { fill: 1 });
const share = lacuna.uniformTensor([5, 4, 3], { nnz: 6, seed: world.rank });

const WORKS = {
  readDistributedTensor: async () => (await lacuna.readDistributedTensor(TENSOR)).local,
  readDistributedMatrix: async () => (await lacuna.readDistributedMatrix(MATRIX)).multiply(b),
  "DistributedTensor.from": () => lacuna.DistributedTensor.from(share).local,
  cpAls: () => lacuna.cpAls(X, { rank: 2, maxIterations: 2 }).model.gather(),
  gmres: () => lacuna.gmres(A, b, { preconditioner: "jacobi" }).x,
  lsqr: () => lacuna.lsqr(A, b).x,
  gather: () => world.gather(b),
  broadcast: () => world.broadcast(share),
};

const most = (number) => world.allReduce(number, "max");
for (const [name, work] of Object.entries(WORKS)) {
  const expected = digestOf(await work());
  let allocations = 0;
  for (const rank of [0, 1]) {
    allocations += await failEach(name, async (failing, label) => {
      const { result, error } = await failing(work);
      assert(most(error ? 1 : 0) === (error ? 1 : 0), `${label}: only one rank has failed`);
      if (error) assert(error instanceof lacuna.MemoryError, `${label}: ${error.stack}`);
      assert.equal(digestOf(error ? await work() : result), expected, label);
    }, { isHere: world.rank === rank, most });
  }
  assert(allocations > 0, name);
}
assert.deepEqual([...leaky], []);
