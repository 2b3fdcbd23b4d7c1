// The GPU beside Lacuna's own host kernels, on operands that are already in place.
import {
  cg,
  cpAls,
  expmMultiply,
  expr,
  listDevices,
  type Location,
  matmul,
  Matrix,
  mttkrp,
  norm,
  powerLawTensor,
  Random,
  readTensor,
  selectedDevice,
  type SparseTensor,
  sum,
  synchronizeDevice,
  timeOnDevice,
  ttm,
  Vector,
} from "../mod.ts";
import { inputFile } from "./inputs/cache.ts";
import { laplacian } from "./inputs/matrices.ts";
import { type Plan, wants } from "./plan.ts";
import { type Row, rowOf } from "./report.ts";
import { checkAgreement, inTurns, timerOf } from "./turns.ts";

export interface DevicePlan extends Plan {
  /** Tiny inputs and no repetition, to try the benchmark itself. */
  readonly isTrial: boolean;
}

type Movable = { to(location: Location): Movable } & Disposable;
type Value = Vector | Matrix;

interface Case {
  readonly work: string;
  /** Makes the call. It gets `own`, which copies an operand to where the call runs. */
  prepare(own: <T extends Movable>(operand: T) => T): () => { value: Value; owner?: Disposable };
}

export async function deviceRows(plan: DevicePlan): Promise<Row[]> {
  synchronizeDevice();
  console.log(`The device is ${listDevices()[selectedDevice()].name}.`);
  const rows: Row[] = [];
  const measure = async (input: string, cases: Case[]): Promise<void> => {
    for (const one of cases.filter(({ work }) => wants(plan, work, input))) {
      console.error(`device, ${input}, ${one.work}`);
      rows.push(
        rowOf(
          { work: one.work, input, peer: "the host", unit: "ms", bar: null },
          await race(one, plan),
        ),
      );
    }
  };
  for (const input of plan.isTrial ? [undefined] : plan.inputs) {
    using tensor = input
      ? await readTensor(await inputFile(input))
      : powerLawTensor([30, 20, 25], { nnz: 400 });
    for (const rank of plan.isTrial ? [3] : plan.ranks) {
      await measure(input ?? "trial", tensorCases(tensor, rank));
    }
  }
  const [order, edge] = plan.isTrial ? [12, 4] : [4096, 100];
  await measure(`n = ${order}`, denseCases(order));
  await measure(`Laplacian on ${edge}³`, sparseCases(edge));
  return rows;
}

async function race({ work, prepare }: Case, { runs, isTrial }: DevicePlan): Promise<number[][]> {
  using copies = new DisposableStack();
  const [onDevice, onHost] = (["device", "host"] as const).map((location) =>
    prepare((operand) => copies.use(operand.to(location)) as typeof operand)
  );
  const [found, expected] = [onDevice(), onHost()];
  for (const { owner } of [found, expected]) copies.use(owner);
  checkAgreement(copies.use(found.value.to("host")), expected.value, `The device's ${work}`, 1e-6);
  const deviceTimer = (calls: number): number =>
    timeOnDevice(() => {
      for (let call = 0; call < calls; call++) onDevice().owner?.[Symbol.dispose]();
    }).seconds;
  const timers = [deviceTimer, timerOf(() => onHost().owner?.[Symbol.dispose]())];
  return isTrial
    ? [[1000 * await timers[0](1), 1000 * await timers[1](1)]]
    : await inTurns(timers, runs);
}

const random = new Random(1);

function tensorCases(tensor: SparseTensor, rank: number): Case[] {
  const factors = tensor.shape.map((rows) => random.uniform(Matrix.zeros(rows, rank)));
  const everyMode = (format: "COO" | "HiCOO"): Case => ({
    work: `MTTKRP on ${format}, rank ${rank}`,
    prepare(own) {
      using form = format === "COO" ? tensor.clone() : tensor.toHicoo();
      const [X, inputs, outs] = [own(form), factors.map(own), factors.map(own)];
      return () => ({ value: outs.map((out, mode) => mttkrp(X, inputs, mode, { out })).at(-1)! });
    },
  });
  return [everyMode("COO"), everyMode("HiCOO"), {
    work: `TTM, rank ${rank}`,
    prepare(own) {
      const [X, U] = [own(tensor), own(factors.at(-1)!)];
      return () => {
        const owner = ttm(X, U, X.order - 1);
        return { value: owner.fibres(), owner };
      };
    },
  }, {
    work: `CP-ALS, 20 iterations, rank ${rank}`,
    prepare(own) {
      const X = own(tensor);
      return () => {
        const { model } = cpAls(X, { rank, maxIterations: 20, tolerance: 0 });
        return { value: Vector.from(model.weights), owner: model };
      };
    },
  }];
}

function denseCases(order: number): Case[] {
  const matrices = [0, 1, 2].map(() => random.uniform(Matrix.zeros(order, order)));
  const calls: Record<string, (A: Matrix, B: Matrix, C: Matrix) => Value> = {
    gemm: (A, B, C) => matmul(A, B, { out: C }),
    "5A + A*B − B": (A, B, C) => C.assign(expr`5 * ${A} + ${A} * ${B} - ${B}`),
    "sum and norm": (A) => Vector.from([sum(A), norm(A)]),
  };
  return Object.entries(calls).map(([work, call]) => ({
    work,
    prepare(own) {
      const [A, B, C] = matrices.map(own);
      return () => ({ value: call(A, B, C) });
    },
  }));
}

function sparseCases(edge: number): Case[] {
  const matrix = laplacian(edge);
  const vector = random.uniform(Vector.zeros(matrix.rows));
  const calls: Record<string, (A: typeof matrix, b: Vector) => Vector> = {
    SpMV: (A, b) => matmul(A, b),
    "CG to 1e-10": (A, b) => cg(A, b, { tolerance: 1e-10 }).x,
    "exp(−A) b": (A, b) => expmMultiply(A, b, { t: -1 }),
  };
  return Object.entries(calls).map(([work, call]) => ({
    work,
    prepare(own) {
      const [A, b] = [own(matrix), own(vector)];
      return () => {
        const value = call(A, b);
        return { value, owner: value };
      };
    },
  }));
}
