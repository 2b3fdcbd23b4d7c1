// mpirun -n 4 deno run -A examples/ranks.ts FILE
// Decomposes a tensor at several ranks, over MPI, and writes the last model to the folder `model`.
import { cpAls, readDistributedTensor, startMpi, writeDistributedFactors } from "../mod.ts";

const RANKS = [4, 8, 16];

const world = startMpi();
using entries = await readDistributedTensor(Deno.args[0]);
using X = entries.toCsf();
entries.dispose();
if (world.rank === 0) console.log(X);

for (const rank of RANKS) {
  const { model, fit, iterations } = cpAls(X, { rank, seed: 1 });
  using found = model;
  if (world.rank === 0) console.log(`rank ${rank}: fit ${fit} after ${iterations} iterations`);
  if (rank === RANKS.at(-1)) await writeDistributedFactors("model", found);
}
