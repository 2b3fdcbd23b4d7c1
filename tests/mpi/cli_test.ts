import { assert, assertAlmostEquals, assertEquals, assertStringIncludes } from "@std/assert";
import { readFactors, uniformTensor, writeTensor } from "../../mod.ts";
import { contentsOf } from "../support/commands.ts";
import { ROOT, runLacuna, temporaryFolder } from "../support/files.ts";
import { mpiTest, onEachMpi, runRanks, runScriptOnRanks, startRanks } from "./support.ts";

const commandFor = (line) => [`${ROOT}/dev`, "lacuna", ...line.split(" "), "--mpi"];
const onRanks = (name, ranks, cwd, line) => runRanks(name, ranks, commandFor(line), { cwd });

function summaryOf({ code, stdout, stderr }) {
  assertEquals(code, 0, stderr);
  return JSON.parse(stdout);
}

async function folderWithTensor() {
  const folder = temporaryFolder();
  await writeTensor(`${folder.path}/x.tns`, uniformTensor([60, 50, 40], { nnz: 9000 }));
  return folder;
}

onEachMpi("cpd gives one process's fit on 1 to 4 ranks, some of them empty", async (name) => {
  using folder = await folderWithTensor();
  folder.write("few.tns", "1 1 1 3\n2 2 2 4\n3 1 2 5\n");
  for (const [ranks, file] of [[1, "x"], [2, "x"], [3, "x"], [4, name === "mpich" ? "x" : "few"]]) {
    const line = `cpd ${file}.tns -r ${file === "x" ? 5 : 1} --seed 3 -i 9 --tol 0 --json`;
    const alone = summaryOf(runLacuna(folder.path, line));
    const spread = summaryOf(await onRanks(name, ranks, folder.path, line));
    assertAlmostEquals(spread.fit, alone.fit, 1e-9);
    assertEquals([spread.ranks, spread.shape, spread.nnz], [ranks, alone.shape, alone.nnz]);
  }
});

onEachMpi("a bad line in the last rank's part ends cpd with one message", async (name) => {
  using folder = temporaryFolder();
  folder.write("x.tns", `${"1 2 3 0.5\n".repeat(999)}1 -2 3 0.5\n`);
  const line = "cpd x.tns --out model";
  const { code, stderr } = await onRanks(name, 4, folder.path, line);
  const message = runLacuna(folder.path, line).stderr;
  assertStringIncludes(message, "1000");
  assertEquals([code, stderr.split(message).length, folder.names()], [1, 2, ["x.tns"]], stderr);
});

mpiTest("mpich", "a model from ranks resumes on one process, and on other ranks", async () => {
  using folder = await folderWithTensor();
  const line = "cpd x.tns -r 4 --tol 0 --json";
  summaryOf(await onRanks("mpich", 3, folder.path, `${line} -i 3 --out model --grid 1,3,1`));
  const { fit } = summaryOf(runLacuna(folder.path, `${line} -i 5`));
  const resumed = `${line} -i 2 --init model`;
  assertAlmostEquals(summaryOf(runLacuna(folder.path, resumed)).fit, fit, 1e-9);
  assertAlmostEquals(summaryOf(await onRanks("mpich", 2, folder.path, resumed)).fit, fit, 1e-9);
});

mpiTest("mpich", "cpd refuses what needs the whole on one rank, and says so once", async () => {
  using folder = await folderWithTensor();
  Deno.symlinkSync("gone", `${folder.path}/link`);
  for (
    const [flags, status, message] of [
      ["--method apr", 2, "needs --method als"],
      ["--report x.html", 2, "does not go with --mpi"],
      ["--out model.npz", 2, "takes a folder with --mpi"],
      ["--out x.tns/model", 1, "x.tns"],
      ["--out link", 1, "which does not exist"],
      ["--grid 1,1,3", 1, "Expected a grid of 2 blocks"],
    ]
  ) {
    const { code, stderr } = await onRanks("mpich", 2, folder.path, `cpd x.tns ${flags}`);
    assertEquals([code, stderr.match(/^lacuna: /gm).length], [status, 1], stderr);
    assertStringIncludes(stderr, message);
  }
});

onEachMpi("a model that --out cannot take is printed, and saved elsewhere", async (name) => {
  using folder = await folderWithTensor();
  Deno.mkdirSync(`${folder.path}/model`);
  Deno.symlinkSync("/dev/full", `${folder.path}/model/mode2.mat`);
  const line = "cpd x.tns -r 2 -i 2 --out model --json";
  const { code, stdout, stderr } = await onRanks(name, 2, folder.path, line);
  assertEquals(code, 1, stderr);
  const model = await readFactors(`${folder.path}/${/instead as (.*)/.exec(stderr)[1]}`);
  assertEquals([...model.weights], JSON.parse(/^\{.*\}/m.exec(stdout)[0]).weights);
});

mpiTest("mpich", "writeDistributedFactors writes what the model held at the call", async () => {
  using folder = await folderWithTensor();
  const script = `
    const { model } = lacuna.cpAls(await lacuna.readDistributedTensor("x.tns"), { rank: 2 });
    await lacuna.writeDistributedFactors("before", model);
    const writing = lacuna.writeDistributedFactors("after", model);
    model.factors[1].fill(7);
    await writing;`;
  const { code, stderr } = await runScriptOnRanks("mpich", 2, script, { cwd: folder.path });
  assertEquals(code, 0, stderr);
  assertEquals(contentsOf(`${folder.path}/after`), contentsOf(`${folder.path}/before`));
});

onEachMpi("SIGTERM to one rank stops them all, and the model is written", async (name) => {
  using folder = await folderWithTensor();
  const noted = ["sh", "-c", 'echo $$ >> ranks; exec "$@"', "sh"];
  const command = [...noted, ...commandFor("cpd x.tns --tol 0 -i 1000000000 --out model --json")];
  const job = startRanks(name, 2, command, { cwd: folder.path });
  let stderr = "";
  for await (const text of job.stderr.pipeThrough(new TextDecoderStream())) {
    if (stderr === "") Deno.kill(parseInt(Deno.readTextFileSync(`${folder.path}/ranks`)));
    stderr += text;
  }
  const stdout = await job.stdout.text();
  assertEquals((await job.status).code, 143, stderr);
  assert(JSON.parse(/^\{.*^\}/ms.exec(stdout)?.[0] ?? stdout).interrupted);
  assertStringIncludes(stderr, "--init and this model: model");
  assertEquals(runLacuna(folder.path, "cpd x.tns -i 1 --init model").code, 0);
});

onEachMpi("the example script runs", async (name) => {
  using folder = await folderWithTensor();
  const command = [Deno.execPath(), "run", "-A", `${ROOT}/examples/ranks.ts`, "x.tns"];
  const { code, stdout, stderr } = await runRanks(name, 4, command, { cwd: folder.path });
  assertEquals([code, stdout.match(/^rank \d+: fit 0\.\d+/gm)?.length], [0, 3], stderr);
  assertEquals(runLacuna(folder.path, "cpd x.tns -i 1 --init model").code, 0);
});
