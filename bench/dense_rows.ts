// Dense linear algebra beside NumPy, SciPy, ml-matrix and math.js: the two sides run in turns.
import { matmul, Matrix, setThreads } from "../mod.ts";
import { DENSE_CASES, type DenseCase, normal } from "./dense_cases.ts";
import { JAVASCRIPT_CASES } from "./peers/javascript.ts";
import { NumPy } from "./peers/numpy.ts";
import { type Plan, wants } from "./plan.ts";
import { type Row, rowOf } from "./report.ts";
import { NO_TARGET, TARGETS } from "./targets.ts";
import { checkAgreement, inTurns, type Timer, timerOf } from "./turns.ts";

const JAVASCRIPT_ORDER = 256;

export async function denseRows(plan: Plan): Promise<Row[]> {
  const { runs, threads } = plan;
  const rows: Row[] = [];
  const isWanted = (work: string, input: string): boolean => wants(plan, work, input);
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
  { work, input, peer, target, cost, prepare }: DenseCase,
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
  return rowOf({ work, input, peer, unit: "ms", cost, ...target }, samples);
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
    ...threads === 2 ? TARGETS.twoThreads : NO_TARGET,
  }, samples);
}
