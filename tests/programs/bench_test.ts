// The benchmark's report. No test looks at how long anything took.
import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { denseCost } from "../../bench/costs.ts";
import { formatRows, judge, rowOf } from "../../bench/report.ts";
import { uniformTensor, writeTensor } from "../../mod.ts";
import { ROOT, runProgram, temporaryFolder } from "../support/files.ts";

function bench(cwd, args, env = {}) {
  const peers = { SPLATT_BIN: "", ALTO_BIN: "", PARTI_BIN_DIR: "", INIT_CWD: cwd, ...env };
  return runProgram(Deno.execPath(), ["run", "-A", `${ROOT}/bench/main.ts`, ...args], {
    env: peers,
  });
}

Deno.test("a share is of the peak that binds, and a row without a peer misses nothing", () => {
  const peaks = { flopsPerSecond: 1e9, bytesPerSecond: 1e9 };
  const row = (cost, theirs) =>
    judge(
      rowOf({ work: "w", input: "i", peer: "p", unit: "ms", bar: 2, cost }, [[4, theirs]]),
      peaks,
    );
  assertEquals(row(denseCost(2e6, 1e3), 8).share, { fraction: 0.5, of: "FMA" });
  assertEquals(row(denseCost(2e6, 1e3, "f32"), 8).share, { fraction: 0.25, of: "FMA" });
  assertEquals(row(denseCost(1e3, 125e3), 8).share, { fraction: 0.25, of: "memory" });
  assertEquals([8, 7, NaN].map((theirs) => row(undefined, theirs).met), [true, false, null]);
  assertStringIncludes(formatRows([row(denseCost(2e6, 1e3), 7)]), "50% FMA        MISSED");
});

Deno.test("a user's own file gets a table and a chart, with one peer absent and one failing", async () => {
  using folder = temporaryFolder();
  const name = "<b>&,.npz";
  await writeTensor(`${folder.path}/${name}`, uniformTensor([30, 20, 10], { nnz: 500 }));
  const options = "--ranks 3 --runs 1 --json out.json --chart out.svg".split(" ");
  const { code, stdout, stderr } = bench(folder.path, ["peers", name, ...options], {
    SPLATT_BIN: "false",
  });
  assertEquals(code, 0, stderr);
  assertStringIncludes(stdout, "ALTO is absent");
  assertStringIncludes(stdout, `A peer is left out on ${name}`);
  const { machine, rows } = JSON.parse(Deno.readTextFileSync(`${folder.path}/out.json`));
  assert(machine.flopsPerSecond > 0 && machine.bytesPerSecond > 0);
  const { input, peer, ratio, met, share } = rows.find(({ work }) =>
    work === "CP-ALS iteration, rank 3"
  );
  assertEquals([input, peer, ratio, met], [name, "", null, null]);
  assert(share.fraction > 0);
  assertStringIncludes(Deno.readTextFileSync(`${folder.path}/out.svg`), "&#60;b&#62;&#38;,.npz");
});

Deno.test("a mistaken word or output is refused before anything runs", () => {
  using folder = temporaryFolder();
  for (
    const [args, cause] of [[["peer"], 'found "peer"'], [["--json", "absent/x.json"], "absent"]]
  ) {
    const { code, stdout, stderr } = bench(folder.path, args);
    assert(code !== 0 && stdout === "");
    assertStringIncludes(stderr, cause);
  }
});
