import { assert, assertAlmostEquals } from "@std/assert";
import { runScript } from "../support/files.ts";

Deno.test("Tucker of two entries in 100000³ has core norm 5, within 200 MB", () => {
  const { stdout, stderr } = runScript(`
    const indices = [[0, 1], [0, 1], [0, 1]];
    const X = lacuna.SparseTensor.from([1e5, 1e5, 1e5], { indices, values: [3, 4] });
    const norms = ["hosvd", "random"].map((init) =>
      lacuna.tucker(X, { ranks: [2, 2, 2], init }).model.core.norm());
    const peak = /VmHWM:\\s*(\\d+)/.exec(Deno.readTextFileSync("/proc/self/status"))[1] / 1000;
    console.log(JSON.stringify({ norms, peak }));`);
  assert(stdout, stderr);
  const { norms, peak } = JSON.parse(stdout);
  for (const norm of norms) assertAlmostEquals(norm, 5);
  assert(peak < 200, `${peak} MB`);
});
