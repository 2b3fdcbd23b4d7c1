import { assertEquals } from "@std/assert";
import { mpiTest, runRanks } from "../mpi/support.ts";

mpiTest(
  "mpich",
  "each failed allocation on one rank is a MemoryError on both, and the job goes on",
  async () => {
    const script = new URL("ranks.ts", import.meta.url).href;
    const { code, stderr } = await runRanks("mpich", 2, [Deno.execPath(), "run", "-A", script]);
    assertEquals(code, 0, stderr);
  },
);
