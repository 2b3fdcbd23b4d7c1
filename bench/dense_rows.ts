// Dense linear algebra beside NumPy, SciPy, ml-matrix and math.js: the two sides run in turns.
import { expr, matmul, Matrix, norm, setThreads } from "../mod.ts";
import { type Answer, DENSE_CASES, type DenseCase, normal } from "./dense_cases.ts";
import { JAVASCRIPT_CASES } from "./peers/javascript.ts";
import { NumPy } from "./peers/numpy.ts";
import { type Row, rowOf } from "./report.ts";

export interface DensePlan {
  readonly runs: number;
  readonly threads: number;
  /** Only the rows whose work or input holds this. */
  readonly filter: string;
}

/** Each side of a run takes about this long. */
const RUN_SECONDS = 0.15;
const JAVASCRIPT_ORDER = 256;

type Timer = (calls: number) => number | Promise<number>;

export async function denseRows({ runs, threads, filter }: DensePlan): Promise<Row[]> {
  const rows: Row[] = [];
  const isWanted = (work: string, input: string): boolean => `${work} ${input}`.includes(filter);
  await using python = new NumPy(threads);
  console.log(await python.describe());
  for (const one of DENSE_CASES) {
    if (isWanted(one.work, one.input)) rows.push(await besidePython(one, python, runs));
  }

  const input = `n = ${JAVASCRIPT_ORDER}`;
  using A = normal(JAVASCRIPT_ORDER, JAVASCRIPT_ORDER);
  for (const { work, ours, answer, peers } of JAVASCRIPT_CASES) {
    for (const [peer, prepare] of isWanted(work, input) ? Object.entries(peers) : []) {
      const theirs = prepare(A.toArray());
      checkAgreement(answer(A), Matrix.from(theirs()), `${work} in ${peer}`);
      const samples = await inTurns(
        [timerOf(() => ours(A)[Symbol.dispose]()), timerOf(theirs)],
        runs,
      );
      rows.push(rowOf({ work, input, peer, unit: "ms", bar: null }, samples));
    }
  }
  if (threads > 1 && isWanted("gemm, f64", "n = 1000")) {
    rows.push(await besideOneThread(threads, runs));
  }
  return rows;
}

async function besidePython(
  { work, input, peer, bar, prepare }: DenseCase,
  python: NumPy,
  runs: number,
): Promise<Row> {
  console.error(`${peer}, ${work}, ${input}`);
  const { arrays, run, answer, python: statement, pythonAnswer = "result" } = prepare();
  await python.load(arrays, peer === "SciPy" ? "F" : "C");
  const ours = answer();
  const theirs = Matrix.map(await python.answer(statement, pythonAnswer), {
    rows: ours.rows,
    cols: ours.cols,
  });
  checkAgreement(ours, theirs, `${work} in ${peer}`);
  const samples = await inTurns([timerOf(run), (calls) => python.time(statement, calls)], runs);
  for (const array of Object.values(arrays)) array.dispose();
  return rowOf({ work, input, peer, unit: "ms", bar }, samples);
}

async function besideOneThread(threads: number, runs: number): Promise<Row> {
  const [A, out] = [normal(1000, 1000), normal(1000, 1000)];
  const on = (count: number): Timer => (calls) => {
    setThreads(count);
    return timerOf(() => matmul(A, A, { out }))(calls);
  };
  const samples = await inTurns([on(threads), on(1)], runs);
  setThreads(threads);
  return rowOf({
    work: "gemm, f64",
    input: "n = 1000",
    peer: "one thread",
    unit: "ms",
    bar: threads === 2 ? 1.7 : null,
  }, samples);
}

function checkAgreement(ours: Answer, theirs: Matrix, what: string): void {
  using widened = Matrix.from(ours, { dtype: "f64" });
  const error = norm(expr`${widened} - ${theirs}`) / norm(theirs);
  if (!(error < (ours.dtype === "f32" ? 1e-4 : 1e-9))) {
    throw new Error(`${what} differs from Lacuna's by ${error}`);
  }
}

/** Like the peer's timer, it makes one call before it starts the clock. */
function timerOf(work: () => unknown): Timer {
  return (calls) => {
    work();
    const started = performance.now();
    for (let call = 0; call < calls; call++) work();
    return (performance.now() - started) / 1000;
  };
}

/** For each run, the milliseconds of one call on each side. */
async function inTurns(sides: Timer[], runs: number): Promise<number[][]> {
  const counts: number[] = [];
  for (const time of sides) {
    let calls = 1;
    let seconds = await time(calls);
    while (seconds < RUN_SECONDS / 30) seconds = await time(calls *= 30);
    counts.push(Math.ceil(calls * RUN_SECONDS / seconds));
  }
  const samples: number[][] = [];
  for (let run = 0; run < runs; run++) {
    samples.push([]);
    for (const [side, time] of sides.entries()) {
      samples[run].push(1000 * await time(counts[side]) / counts[side]);
    }
  }
  return samples;
}
