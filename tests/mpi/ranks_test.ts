// Starts one job for each number of ranks, and reports each case in ranks/ as a step.
import { assert, assertEquals } from "@std/assert";
import { offlineImportMap } from "../../tools/import_map.ts";
import { temporaryFolder } from "../support/files.ts";
import { mpiTest, runRanks } from "./support.ts";

const importMap = await offlineImportMap();
const MAIN = new URL("ranks/main.ts", import.meta.url).href;

/** Another build of the library gets one job. */
const JOBS = Deno.env.has("LACUNA_LIBRARY")
  ? [["openmpi", 2]]
  : [["mpich", 1], ["mpich", 2], ["openmpi", 3], ["mpich", 4]];

for (const [name, ranks] of JOBS) {
  mpiTest(name, `the cases on ${ranks} ranks`, async (test) => {
    using folder = temporaryFolder();
    const mapping = importMap === undefined ? [] : [`--import-map=${importMap}`, "--no-lock"];
    const command = [Deno.execPath(), "run", "-A", ...mapping, MAIN, folder.path, name, `${ranks}`];
    // Short pieces take the path of messages beyond 2 GB.
    const env = ranks % 2 === 0 ? { LACUNA_MPI_PIECE_BYTES: "4096" } : {};
    const { code, stdout, stderr } = await runRanks(name, ranks, command, { env });
    assertEquals(code, 0, stderr + stdout);
    const results = JSON.parse(Deno.readTextFileSync(`${folder.path}/results.json`));
    assert(results.length > 0);
    for (const [claim, problem] of results) await test.step(claim, () => assert(!problem, problem));
  });
}
