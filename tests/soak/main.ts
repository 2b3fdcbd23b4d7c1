// main.ts SECONDS: eight Workers and the main thread's asynchronous calls share a pool of more threads
// than cores. Every result must be that of one thread alone.
import assert from "node:assert/strict";
import * as lacuna from "../../mod.ts";
import { digestOf } from "../calls/digest.ts";
import { JOB_COUNT, outcomeOfJob } from "./jobs.ts";

const WORKERS = 8;
/** Heaps and the allocator's arenas take about this long to reach their size. */
const SETTLING_SECONDS = 100;

const seconds = Number(Deno.args[0]);
const folder = Deno.makeTempDirSync();
addEventListener("unload", () => Deno.removeSync(folder, { recursive: true }));
lacuna.setThreads(1);
const expected = [];
while (expected.length < JOB_COUNT) {
  expected.push(await outcomeOfJob(expected.length, `${folder}/x.tns`));
}
const X = lacuna.uniformTensor([99, 99, 99], { nnz: 30_000 });
const options = { rank: 4, maxIterations: 3 };
const model = digestOf(lacuna.cpAls(X, options).model);

const threads = 4 * navigator.hardwareConcurrency;
lacuna.setThreads(threads);
const deadline = performance.now() + 1000 * seconds;
const resident = [];
const sampling = setInterval(() => resident.push(Deno.memoryUsage().rss / 1e6), 250);
let results = 0;

async function keepBusy(first) {
  const worker = new Worker(new URL("jobs.ts", import.meta.url), { type: "module" });
  for (let turn = first; turn === first || performance.now() < deadline; turn++, results++) {
    const reply = new Promise((resolve) => worker.onmessage = resolve);
    worker.postMessage({ number: turn % JOB_COUNT, path: `${folder}/${first}.tns` });
    assert(
      (await reply).data === expected[turn % JOB_COUNT],
      `Job ${turn % JOB_COUNT} has another result`,
    );
  }
  worker.terminate();
}

/** The pause lets each call's Worker end, so that Workers come and go too. */
async function keepCalling() {
  for (; performance.now() < deadline; results++) {
    assert(
      digestOf((await lacuna.cpAlsAsync(X, options)).model) === model,
      "cpAlsAsync has another result",
    );
    await new Promise((resolve) => setTimeout(resolve, 200));
  }
}

await Promise.all([
  keepCalling(),
  ...Array.from({ length: WORKERS }, (_, first) => keepBusy(first)),
]);
clearInterval(sampling);
const fifths = [0, 1, 2, 3, 4].map((fifth) => {
  const samples = resident.slice(fifth * resident.length / 5, (fifth + 1) * resident.length / 5);
  return Math.round(samples.sort((a, b) => a - b)[samples.length >> 1]);
});
console.log(
  `${results} right results from ${WORKERS} Workers on ${threads} threads in ${seconds} s`,
);
console.log(`Median resident memory in each fifth of the run: ${fifths.join(", ")} MB`);
if (seconds >= 2.5 * SETTLING_SECONDS) assert(fifths[4] <= 1.1 * fifths[2], "The memory grows");
