// What the command line's completion reads.
import { assert, assertAlmostEquals, assertEquals, assertStringIncludes } from "@std/assert";
import { DenseTensor, loadModel, writeNpy } from "../../mod.ts";
import { runLacuna, temporaryFolder } from "../support/files.ts";

async function complete(folder, line) {
  const settings = "--method complete -r 1 --reg 0 --tol 1e-13 -i 500 -o m.npz";
  const { code, stderr } = runLacuna(folder.path, `cpd ${line} ${settings}`);
  assertEquals(code, 0, stderr);
  return { model: await loadModel(`${folder.path}/m.npz`), stderr };
}

Deno.test("completion takes the mean of repeated values, and says so", async () => {
  using folder = temporaryFolder();
  folder.write("r.csv", "who,what,stars\nann,gin,4\nann,gin,4\nann,tea,2\nbob,gin,2\nbob,tea,1\n");
  folder.write("r.tns", "1 1 4\n1 1 4\n1 2 2\n2 1 2\n2 2 1\n");
  for (const line of ["r.csv --modes who,what --value stars", "r.tns"]) {
    const { model, stderr } = await complete(folder, line);
    assertAlmostEquals(model.get([0, 0]), 4, 1e-4);
    assertStringIncludes(stderr, "Averaged 2 repeated records in 1 cell");
  }
  assert((await complete(folder, "r.tns --aggregate sum")).model.get([0, 0]) > 7);
  assert((await complete(folder, "r.csv --modes who,what")).model.get([0, 0]) > 1.8);
});

Deno.test("completion knows a measured zero, and predicts a NaN", async () => {
  using folder = temporaryFolder();
  await writeNpy(`${folder.path}/zero.npy`, new DenseTensor([2, 2, 1], [1, 2, 3, 0]));
  await writeNpy(`${folder.path}/nan.npy`, new DenseTensor([2, 2, 1], [1, 2, 3, NaN]));
  folder.write("zero.csv", "a,b,c,v\n1,1,1,1\n1,2,1,2\n2,1,1,3\n2,2,1,0\n");
  const corner = async (line) => (await complete(folder, line)).model.get([1, 1, 0]);
  // The best matrix of rank 1 has this value there.
  for (const line of ["zero.npy", "zero.csv --modes a,b,c --value v"]) {
    assertAlmostEquals(await corner(line), 0.8321, 1e-3);
  }
  for (const line of ["nan.npy", "zero.npy --no-keep-zeros"]) {
    assertAlmostEquals(await corner(line), 6, 1e-2);
  }
});
