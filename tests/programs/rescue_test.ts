import { assert, assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { loadModel, readFactors, readVector, saveTensor, SparseTensor } from "../../mod.ts";
import { folderWithInputs, runInShell } from "../support/commands.ts";
import { MOD, runLacuna, runProgram } from "../support/files.ts";

/** The input comes through a pipe, which is read after the checks. Then `change` runs. */
function runWithLateChange(folder, { line, input, change, env }) {
  const feed =
    `mkfifo ${folder.path}/pipe; (exec > ${folder.path}/pipe; ${change}; cat ${folder.path}/${input}) &`;
  const run = runInShell(
    folder.path,
    `${feed}\n${line.replace("PIPE", `${folder.path}/pipe`)}`,
    env,
  );
  Deno.removeSync(`${folder.path}/pipe`);
  return { ...run, saved: /saved .* as (\S+?),?\s/.exec(run.stderr)?.[1] };
}

Deno.test("when --out fails after the run, the result is printed and saved in the working folder", async () => {
  using folder = await folderWithInputs();
  for (
    const [command, input, name, check] of [
      [
        "cpd -r 2",
        "x.tns",
        "m.npz",
        async (path, { weights }) => assertEquals([...(await loadModel(path)).weights], weights),
      ],
      [
        "tucker -r 2",
        "x.tns",
        "m.npz",
        async (path, { ranks }) => assertEquals((await loadModel(path)).core.shape, ranks),
      ],
      [
        "solve -b b.mtx",
        "A.mtx",
        "x.mtx",
        async (path) => assertEquals((await readVector(path)).toArray().map(Math.fround), [3, 2]),
      ],
    ]
  ) {
    const line = `mkdir out; $lacuna ${command} PIPE --out out/${name} --json`;
    const run = runWithLateChange(folder, { line, input, change: "rmdir out" });
    assertEquals(run.code, 1, run.stderr);
    assertStringIncludes(run.stderr, `Cannot write out/${name}`);
    await check(`${folder.path}/${run.saved}`, JSON.parse(run.stdout));
  }
});

Deno.test("next come the temporary folder and the home folder", async () => {
  using folder = await folderWithInputs();
  const [TMPDIR, HOME] = ["temporary", "home"].map((name) => `${folder.path}/${name}`);
  const DENO_DIR = Deno.env.get("DENO_DIR") ??
    JSON.parse(runInShell(".", '"$1" info --json').stdout).denoDir;
  for (const [made, expected] of [["home", HOME], ["temporary", TMPDIR]]) {
    const line = `mkdir ${made} work; cd work; $lacuna cpd PIPE -r 2 --out m.npz`;
    const env = { TMPDIR, HOME, DENO_DIR };
    const run = runWithLateChange(folder, { line, input: "x.tns", change: "rmdir work", env });
    assert(run.code === 1 && run.saved.startsWith(`${expected}/`), run.stderr);
    assertEquals((await loadModel(run.saved)).rank, 2);
  }
});

Deno.test("under a limit on files, the model is saved in the other form, or without its labels", async () => {
  using folder = await folderWithInputs();
  const labels = [0, 1].map(() => ["a", "b".repeat(40_000)]);
  const entries = { indices: [[0, 1], [0, 1]], values: [1, 2], labels };
  await saveTensor(`${folder.path}/labelled.npz`, SparseTensor.from([2, 2], entries));
  const before = folder.names();
  // Without the trap, Deno itself may die of the limit when it opens its caches.
  const limited = (blocks, line) => {
    const run = runInShell(
      folder.path,
      `trap '' XFSZ; ulimit -f ${blocks}; $lacuna cpd labelled.npz -r 1 ${line}`,
    );
    assertEquals(run.code, 1, run.stderr);
    assertMatch(run.stdout, /^fit /m);
    const made = folder.names().filter((name) => !before.includes(name));
    before.push(...made);
    return { made: made.map((name) => `${folder.path}/${name}`), stderr: run.stderr };
  };
  const asText = limited(100, "--out m.npz");
  assertEquals([asText.made.length, (await readFactors(asText.made[0])).rank], [1, 1]);
  const bare = limited(20, "--out new/model");
  assertStringIncludes(bare.stderr, "without its labels");
  assertEquals([bare.made.length, (await loadModel(bare.made[0])).labels], [1, undefined]);
  const none = limited(0, "--out m.npz");
  assertEquals(none.made, []);
  assertMatch(none.stderr, /could not save the model .*: File too large/);
});

Deno.test("a standard error that takes nothing does not end the run", async () => {
  using folder = await folderWithInputs();
  folder.write("twice.tns", "1 1 2\n1 1 3\n");
  for (
    const line of [
      "cpd twice.tns -r 1 2>/dev/full",
      "tucker x.tns -r 1 2</dev/null",
      "cpd x.tns -r 1 2>&-",
    ]
  ) {
    const { code, stdout } = runInShell(folder.path, `rm -f m.npz; $lacuna ${line} --out m.npz`);
    assertEquals([code, /^fit /m.test(stdout)], [0, true], line);
    assertEquals((await loadModel(`${folder.path}/m.npz`)).factors[0].cols, 1);
  }
});

Deno.test("a failing standard output or report loses neither the model nor the result", async () => {
  using folder = await folderWithInputs();
  const unprinted = runInShell(
    folder.path,
    "$lacuna cpd x.tns -r 2 --out m.npz --report r.html >/dev/full",
  );
  assertEquals(unprinted.code, 1);
  assertMatch(unprinted.stderr, /^weights [^]*Cannot write to standard output/m);
  assertEquals((await loadModel(`${folder.path}/m.npz`)).rank, 2);
  assertStringIncludes(Deno.readTextFileSync(`${folder.path}/r.html`), "CP decomposition");

  const { code, stdout, stderr } = runLacuna(folder.path, "cpd x.tns -r 3 --report /dev/full");
  assertEquals([code, /^weights /m.test(stdout)], [1, true]);
  const saved = (what) =>
    `${folder.path}/${new RegExp(`saved the ${what}.* as (.*)`).exec(stderr)[1]}`;
  assertStringIncludes(Deno.readTextFileSync(saved("report")), "CP decomposition");
  assertEquals((await loadModel(saved("model"))).rank, 3);
});

Deno.test("a diagnosis that fails after the run is left out of the result", async () => {
  using folder = await folderWithInputs();
  const entries = { indices: [[0, 1], [0, 1], [0, 1]], values: [1, 2] };
  const X = SparseTensor.from([2, 2, 2], entries);
  const script = `
    import * as lacuna from "${MOD}";
    import { diagnose } from "${new URL("cli/diagnosis.ts", MOD)}";
    const X = await lacuna.loadTensor("X.npz");
    const { model } = lacuna.cpAls(X, { rank: 1 });
    X.dispose();
    console.log(JSON.stringify(await diagnose(X, model, { consistency: true, other: model })));`;
  await saveTensor(`${folder.path}/X.npz`, X);
  const run = runProgram(Deno.execPath(), ["eval", "--no-config", script], { cwd: folder.path });
  assertEquals([run.code, Object.keys(JSON.parse(run.stdout))], [1, ["factorMatchScore"]]);
  assertMatch(run.stderr, /^lacuna: .*disposed/);
});
