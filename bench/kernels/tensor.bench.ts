import { cpAls, Matrix, mttkrp, readTensor } from "../../mod.ts";
import { inputFile, REAL_INPUTS } from "../inputs/cache.ts";
import { uniformStream } from "../inputs/power_law.ts";

const inputs: string[] = JSON.parse(Deno.env.get("LACUNA_BENCH_INPUTS") ?? "null") ?? REAL_INPUTS;

for (const input of inputs) {
  const file = await inputFile(input);
  const tensor = await readTensor(file);
  const prepared = tensor.toCsf();

  Deno.bench(`${input}: read .tns`, async () => (await readTensor(file)).dispose());
  Deno.bench(`${input}: build CSF`, () => tensor.toCsf().dispose());
  Deno.bench(`${input}: sort by reversed modes`, (timer) => {
    using copy = tensor.clone();
    timer.start();
    copy.sort([...tensor.shape.keys()].reverse());
    timer.end();
  });

  for (const rank of [10, 16, 32, 100]) {
    const uniform = uniformStream(rank);
    const outputs = tensor.shape.map((rows) => new Matrix(rows, rank));
    const factors = outputs.map((output) => output.clone());
    for (const { data } of factors) data.set(data.map(uniform));
    for (const [format, operand] of Object.entries({ CSF: prepared, COO: tensor })) {
      Deno.bench(`${input}: MTTKRP on ${format}, all modes, rank ${rank}`, () => {
        outputs.forEach((out, mode) => mttkrp(operand, factors, mode, { out }));
      });
    }
    Deno.bench(`${input}: CP-ALS, 10 iterations, rank ${rank}`, () => {
      cpAls(prepared, { rank, maxIterations: 10, tolerance: 0 }).model.dispose();
    });
  }
}
