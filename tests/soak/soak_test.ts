import { assertEquals, assertMatch } from "@std/assert";
import { MOD, ROOT, runProgram, runScript } from "../support/files.ts";

Deno.test("eight Workers on more threads than cores give the results of one thread", () => {
  const { code, stdout, stderr } = runProgram(`${ROOT}/dev`, ["soak", "5"]);
  assertEquals(code, 0, stderr);
  assertMatch(stdout, /^\d+ right results/);
});

/** Leaves Workers inside native calls, both in long ones and in those that allocate. */
const BUSY = `
  lacuna.setThreads(8);
  const X = lacuna.uniformTensor([300, 300, 300], { nnz: 1e5 });
  const stop = new AbortController();
  const endless = { rank: 16, tolerance: 0, maxIterations: 1e9, signal: stop.signal };
  const started = [0, 1].map(() => new Promise((onProgress) => lacuna.cpAlsAsync(X, { ...endless, onProgress }).catch(() => {})));
  const source = 'import * as lacuna from "${MOD}"; postMessage(0); ' +
    'setInterval(() => lacuna.uniformTensor([300, 300, 300], { nnz: 2e5 }).toCsf());';
  const workers = [0, 1].map(() => new Worker("data:text/javascript," + encodeURIComponent(source), { type: "module" }));
  await Promise.all([...started, ...workers.map((worker) => new Promise((resolve) => worker.onmessage = resolve))]);
  await new Promise((resolve) => setTimeout(resolve, 50));`;

Deno.test("the process ends cleanly with work pending, however it ends", () => {
  for (
    const [ending, code, message] of [
      ["Deno.exit(7)", 7, /^$/],
      [
        "throw new Error('mine')",
        1,
        /^error: Uncaught \(in promise\) Error: mine\n(?![^]*(panic|lacuna:))/,
      ],
      ["stop.abort(); for (const worker of workers) worker.terminate()", 0, /^$/],
    ]
  ) {
    const { code: found, stderr } = runScript(BUSY + ending, { env: { NO_COLOR: "1" } });
    assertEquals(found, code, `${ending}: ${stderr}`);
    assertMatch(stderr, message);
  }
});
