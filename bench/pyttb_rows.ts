// Whole decompositions beside pyttb: from a tensor in memory and one start, to the model.
import { printLine } from "../cli/terminal.ts";
import {
  cpAls,
  Matrix,
  powerLawTensor,
  qr,
  Random,
  readTensor,
  type SparseTensor,
  tucker,
  Vector,
} from "../mod.ts";
import { providePython } from "../tools/python.ts";
import { inputFile, REAL_INPUTS } from "./inputs/cache.ts";
import { NumPy } from "./peers/numpy.ts";
import { type Plan, wants } from "./plan.ts";
import { besideOrAlone, type Row, rowOf } from "./report.ts";
import { NO_TARGET, TARGETS } from "./targets.ts";

/** Beyond this, pyttb takes many minutes for each row. */
const MOST_NONZEROS = 3e6;
/** Few iterations, since pyttb takes seconds for each. They leave our preparation a large share. */
const ITERATIONS = { CP: 3, Tucker: 2 };
const TUCKER_RANKS = [8, 8, 8, 4];

// It makes dense matrices of up to 100 GB, which should fail and not swap.
const SET_UP = `
import os, resource, time, pyttb
limit = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 2
resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
def timed(method, *given, **options):
    started = time.perf_counter()
    try:
        fit = method(*given, stoptol=0, printitn=0, **options)[2]["fit"]
    except MemoryError:
        fit = np.nan
    return [1000 * (time.perf_counter() - started), fit]
`;

interface Job {
  readonly method: "CP" | "Tucker";
  readonly ranks: readonly number[];
}

export async function pyttbRows(plan: Plan): Promise<Row[]> {
  const rows: Row[] = [];
  const hasBuiltIns = plan.inputs.some((input) => REAL_INPUTS.includes(input));
  for (const input of [...plan.inputs, ...hasBuiltIns ? ["power law, 1000³"] : []]) {
    const isSmall = input === "power law, 1000³";
    using tensor = isSmall
      ? powerLawTensor([1000, 1000, 1000], { nnz: 200_000 })
      : await readTensor(await inputFile(input));
    if (tensor.nnz > MOST_NONZEROS) {
      printLine(`pyttb is left out on ${input}, which has over ${MOST_NONZEROS} nonzeros.`);
      continue;
    }
    const jobs: Job[] = [
      ...isSmall
        ? []
        : plan.ranks.map((rank): Job => ({ method: "CP", ranks: tensor.shape.map(() => rank) })),
      {
        method: "Tucker",
        ranks: tensor.shape.map((size, mode) => Math.min(size, TUCKER_RANKS[mode] ?? 4)),
      },
    ];
    for (const job of jobs) {
      const ranks = job.method === "CP" ? `rank ${job.ranks[0]}` : `ranks ${job.ranks.join("×")}`;
      const work = `${job.method} end to end, ${ranks}`;
      if (!wants(plan, work, input)) continue;
      console.error(`pyttb, ${input}, ${work}`);
      const beside = async (): Promise<Row[]> => {
        await using python = new NumPy(plan.threads, providePython("requirements-pyttb"));
        const samples = await race(python, tensor, job, plan.runs);
        const ran = !Number.isNaN(samples[0][1]);
        const hasTarget = ran && (isSmall || REAL_INPUTS.includes(input));
        const peer = ran ? "pyttb" : "pyttb: out of memory";
        const target = hasTarget ? TARGETS.besidePyttb : NO_TARGET;
        return [rowOf({ work, input, peer, unit: "ms", ...target }, samples)];
      };
      rows.push(...await besideOrAlone(input, beside, () => []));
    }
  }
  return rows.sort((a, b) => a.work.localeCompare(b.work));
}

/** pyttb runs once, since that takes up to minutes. */
async function race(
  peer: NumPy,
  tensor: SparseTensor,
  job: Job,
  runs: number,
): Promise<number[][]> {
  const { method, ranks } = job;
  const random = new Random(1);
  const init = tensor.shape.map((rows, mode) => random.uniform(Matrix.zeros(rows, ranks[mode])))
    .map((factor) => method === "CP" ? factor : qr(factor).q());
  using copy = tensor.clone();
  const arrays = copy.indices.flatMap((list, mode) => [
    [`i${mode}`, Vector.from(list, { dtype: "f64" })],
    [`u${mode}`, init[mode]],
  ]);
  await peer.load({ ...Object.fromEntries(arrays), values: Vector.map(copy.values) }, "F");
  const [indices, factors] = ["i", "u"].map((name) => `[${ranks.map((_, mode) => name + mode)}]`);
  await peer.prepare(
    `${SET_UP}X = pyttb.sptensor(np.stack(${indices}, 1).astype(int), values[:, None], (${tensor.shape},))`,
  );
  const maxIterations = ITERATIONS[method];
  const call = method === "CP"
    ? `pyttb.cp_als, X, ${ranks[0]}, init=pyttb.ktensor(${factors})`
    : `pyttb.tucker_als, X, [${ranks}], init=${factors}`;
  const [theirs, theirFit] = await peer.answer(
    `timed(${call}, maxiters=${maxIterations})`,
    "result",
  );
  return Array.from({ length: runs }, () => {
    const started = performance.now();
    const options = { init, maxIterations, tolerance: 0 };
    const { model, fit } = method === "CP" ? cpAls(tensor, options) : tucker(tensor, options);
    const ours = performance.now() - started;
    model.dispose();
    if (Math.abs(fit - theirFit) > 1e-6) throw new Error(`pyttb's fit is ${theirFit}, not ${fit}`);
    return [ours, Number.isNaN(theirFit) ? NaN : theirs];
  });
}
