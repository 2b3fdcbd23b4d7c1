// However one rank ends, the job ends, and says why.
import { assert, assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { MOD, runScript, temporaryFolder } from "../support/files.ts";
import { mpiTest, onEachMpi, runScriptOnRanks } from "./support.ts";

const DECOMPOSE = `const part = lacuna.uniformTensor([9, 8, 7], { nnz: 99, seed: world.rank });
  lacuna.cpAls(lacuna.DistributedTensor.from(part), { rank: 2, tolerance: 0, maxIterations: 1e9,
    onProgress: ({ iteration }) => { if (iteration === 3 && world.rank === 1) ending(); } });`;

for (
  const [what, ending, message] of [
    ["an uncaught error", `throw new Error("no luck")`, /no luck/],
    ["an error in a timer", `await new Promise(() => setTimeout(() => no.luck))`, /no is not def/],
    ["Deno.exit(0)", "Deno.exit(0)", /Rank 1 has ended, with exit code 0, while the others need/],
    ["the end of its script", "break script", /Rank 1 has ended, with exit code 0/],
  ]
) {
  onEachMpi(`${what} on one rank ends those that wait for it`, async (name) => {
    const script = `script: { if (world.rank === 1) ${ending};
      world.barrier(); console.log("went on"); }`;
    const { code, stdout, stderr } = await runScriptOnRanks(name, 3, script);
    assert(code !== 0 && !stdout.includes("went on"), stdout);
    assertMatch(stderr, message);
  });
}

onEachMpi("a rank that is killed in the middle of CP-ALS ends the job", async (name) => {
  const script = `const ending = () => Deno.kill(Deno.pid, "SIGKILL"); ${DECOMPOSE}`;
  const { stdout, stderr } = await runScriptOnRanks(name, 3, script);
  assertMatch(stdout + stderr, /signal 9/);
});

onEachMpi("a rank that fails does not wait long for one that never calls again", async (name) => {
  const script = "if (world.rank === 1) Deno.exit(7); for (;;);";
  assertEquals((await runScriptOnRanks(name, 2, script)).code, 7);
});

onEachMpi("a rank that has finished waits for one that works on alone", async (name) => {
  const script = `if (world.rank === 1) setTimeout(() => console.log("late"), 500);`;
  assertEquals(await runScriptOnRanks(name, 2, script), { code: 0, stdout: "late\n", stderr: "" });
});

mpiTest("openmpi", "the library of another MPI than the launcher's is refused", async () => {
  const env = { LACUNA_MPI_LIBRARY: "libmpich.so.12" };
  const { code, stderr } = await runScriptOnRanks("openmpi", 2, "", { env });
  assert(code !== 0);
  assertMatch(stderr, /so it belongs to another MPI|Cannot load MPI/);
});

mpiTest("mpich", "without a launcher there is one rank, and a Worker is refused", () => {
  const worker = `import { startMpi } from "${MOD}";
    try { startMpi(); } catch (error) { postMessage(error.message); close(); }`;
  const { stdout, stderr } = runScript(`const world = lacuna.startMpi();
    const url = URL.createObjectURL(new Blob([${JSON.stringify(worker)}]));
    new Worker(url, { type: "module" }).onmessage = ({ data }) =>
      console.log(world.size, world.allReduce(5), data);`);
  assertMatch(stdout, /^1 5 .*main thread only/, stderr);
});

Deno.test("without MPI, asking for it says what to install, and the rest works", () => {
  // The system's loader stops at a file of the right name, though it is empty.
  using folder = temporaryFolder();
  for (const name of ["mpi.so.40", "mpi.so.12", "mpich.so.12", "mpi_cray.so.12"]) {
    folder.write(`lib${name}`, "");
  }
  const { stdout, stderr } = runScript(
    `Deno.env.set("PATH", "");
    try { lacuna.startMpi(); } catch (error) { console.log(error.message); }
    console.log(lacuna.norm(lacuna.Vector.from([3, 4])));`,
    { env: { LD_LIBRARY_PATH: folder.path } },
  );
  assertStringIncludes(stdout, "install Open MPI or MPICH (apt install openmpi-bin", stderr);
  assert(stdout.endsWith("\n5\n"));
});
