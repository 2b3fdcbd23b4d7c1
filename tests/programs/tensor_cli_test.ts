import { assert, assertAlmostEquals, assertEquals, assertMatch } from "@std/assert";
import {
  cpAls,
  cpApr,
  cpComplete,
  Matrix,
  mttkrp,
  powerLawTensor,
  readFactors,
  readTensor,
  reorder,
  ttm,
  tucker,
  uniformTensor,
  writeFactors,
  writeTensor,
} from "../../mod.ts";
import { runLacuna, temporaryFolder } from "../support/files.ts";

function summaryOf(folder, line) {
  const { code, stdout, stderr } = runLacuna(folder.path, `${line} --json`);
  assertEquals(code, 0, stderr);
  return JSON.parse(stdout);
}

function contentsOf(tensor) {
  return [tensor.shape, tensor.indices.map((list) => [...list]), [...tensor.values]];
}

function rowsIn(path) {
  const lines = Deno.readTextFileSync(path).trimEnd().split("\n");
  return lines.map((line) => line.split(" ").map(Number));
}

async function folderWithTensor() {
  const folder = temporaryFolder();
  const tensor = powerLawTensor([30, 20, 10], { nnz: 600 });
  await writeTensor(`${folder.path}/x.tns`, tensor);
  return { ...folder, tensor };
}

Deno.test("generate writes the tensors of the API", async () => {
  using folder = temporaryFolder();
  summaryOf(folder, "generate u.bin --shape 9,8,7 --nnz 50 --seed 3");
  summaryOf(folder, "generate p.tns.gz --shape 9x8 --nnz 20 --kind power-law --exponent 2");
  assertEquals(
    contentsOf(await readTensor(`${folder.path}/u.bin`)),
    contentsOf(uniformTensor([9, 8, 7], { nnz: 50, seed: 3 })),
  );
  assertEquals(
    contentsOf(await readTensor(`${folder.path}/p.tns.gz`)),
    contentsOf(powerLawTensor([9, 8], { nnz: 20, exponent: 2 })),
  );
});

Deno.test("cpd recovers a planted model on each format, and says how well", () => {
  using folder = temporaryFolder();
  summaryOf(folder, "generate x.tns --shape 40,50,60 --nnz 2000 --kind planted -r 3 --model true");
  const line = "cpd x.tns -r 3 --tol 1e-10 --starts 4 --compare true --core-consistency";
  for (const flags of ["", "--low-memory", "--format hicoo --block 8", "--non-negative"]) {
    const result = summaryOf(folder, `${line} ${flags}`);
    assertAlmostEquals(result.factorMatchScore, 1, 1e-4, flags);
    assertAlmostEquals(result.coreConsistency, 100, 0.01, flags);
    assertEquals(result.fit, Math.max(...result.starts.map(({ fit }) => fit)));
  }
});

Deno.test("cpd runs the other methods, and starts from a written model", async () => {
  using folder = await folderWithTensor();
  const options = { rank: 3, maxIterations: 4 };
  assertEquals(
    summaryOf(folder, "cpd x.tns -r 3 -i 4 --method apr").logLikelihood,
    cpApr(folder.tensor, options).logLikelihood,
  );
  assertEquals(
    summaryOf(folder, "cpd x.tns -r 3 -i 4 --method complete --held-out 0.2 --reg 0.1").heldOutRmse,
    cpComplete(folder.tensor, { ...options, heldOut: 0.2, regularization: 0.1 }).heldOutRmse,
  );
  summaryOf(folder, "cpd x.tns -r 3 -i 4 -o first");
  const init = await readFactors(`${folder.path}/first`);
  assertEquals(
    summaryOf(folder, "cpd x.tns -i 4 --init first --fixed 1,2").weights,
    [...cpAls(folder.tensor, { ...options, init, fixedModes: [1, 2] }).model.weights],
  );
});

Deno.test("tucker writes the core and the factors of the API", async () => {
  using folder = await folderWithTensor();
  const result = summaryOf(folder, "tucker x.tns --ranks 12 -i 3 --init random --seed 2 -o model");
  const ranks = [12, 12, 10];
  const { model, fit } = tucker(folder.tensor, {
    ranks,
    maxIterations: 3,
    init: "random",
    seed: 2,
  });
  assertEquals([result.ranks, result.fit], [ranks, fit]);
  const core = await readTensor(`${folder.path}/model/core.tns`);
  assertEquals([core.shape, core.toDense()], [ranks, model.core.values]);
  assertEquals(
    [1, 2, 3].map((mode) => rowsIn(`${folder.path}/model/mode${mode}.mat`)),
    model.factors.map((factor) => factor.toArray()),
  );
});

Deno.test("mttkrp and ttm write their products", async () => {
  using folder = await folderWithTensor();
  const { model } = cpAls(folder.tensor, { rank: 3, maxIterations: 1 });
  await writeFactors(`${folder.path}/model`, model);
  const expected = mttkrp(folder.tensor, model.factors, 1).toArray().flat();
  for (const format of ["coo", "hicoo", "csf"]) {
    summaryOf(folder, `mttkrp x.tns -m 1 --factors model --format ${format} -o m.mat`);
    const found = rowsIn(`${folder.path}/m.mat`).flat();
    expected.forEach((value, at) => assertAlmostEquals(found[at], value, 1e-12));
  }
  assertEquals(summaryOf(folder, "mttkrp x.tns -r 5").modes.map(({ mode }) => mode), [0, 1, 2]);

  const column = Array.from({ length: 10 }, (_, at) => at + 1);
  folder.write("u.mat", column.join("\n"));
  folder.write("u.mtx", `%%MatrixMarket matrix array real general\n10 1\n${column.join("\n")}`);
  const product = ttm(folder.tensor, Matrix.from(column.map((value) => [value])), 2).toCoo();
  for (const flags of ["--matrix u.mat", "--matrix u.mtx --format hicoo"]) {
    summaryOf(folder, `ttm x.tns -m 2 -o y.tns ${flags}`);
    assertEquals(contentsOf(await readTensor(`${folder.path}/y.tns`)), contentsOf(product));
  }
});

Deno.test("convert permutes, drops empty slices, sorts and changes the dialect", () => {
  using folder = temporaryFolder();
  folder.write("x.tns", "1 5 0.5\n3 2 7.5\n");
  summaryOf(folder, "convert x.tns x.bin");
  summaryOf(folder, "convert x.bin y --to parti --drop-empty --permute 1,0 --sort mode -m 1");
  assertEquals(Deno.readTextFileSync(`${folder.path}/y`), "2\n2 2\n2 1 0.5\n1 2 7.5\n");
});

Deno.test("reorder writes the new tensor and the maps that lead to it", async () => {
  using folder = await folderWithTensor();
  const result = summaryOf(folder, "reorder x.tns --method bfs-mcs --block 4 -o y.tns --maps maps");
  const maps = [1, 2, 3].map((mode) =>
    rowsIn(`${folder.path}/maps/mode${mode}.map`).map(([index]) => index - 1)
  );
  const written = await readTensor(`${folder.path}/y.tns`);
  assertEquals(contentsOf(written), contentsOf(reorder(folder.tensor, { maps }).tensor));
  assertEquals(result.after.blocks, written.toHicoo({ blockSize: 4 }).blockCount);
});

Deno.test("a mistake on the command line is named, and nothing is written", async () => {
  using folder = await folderWithTensor();
  const mistakes = {
    "cpd x.tns --method apr --reg 1": /--reg does not apply to --method apr/,
    "cpd x.tns --held-out 0.1": /--held-out needs --method complete/,
    "cpd x.tns --fixed 1": /--fixed needs --init/,
    "cpd x.tns --init nowhere": /nowhere\/lambda\.mat/,
    "cpd x.tns --format hicoo --block 3 -o out": /power of two from 1 to 256, found 3/,
    "tucker x.tns": /--ranks/,
    "tucker x.tns --ranks 2,2,11 -o out": /Mode 2 has size 10, below its rank 11/,
    "mttkrp x.tns -o out": /--out needs --mode/,
    "ttm x.tns -m 3 -o out": /mode.*3/,
    "convert x.tns": /the name to write/,
    "convert x.tns out --permute 0,0,1": /twice/,
    "convert x.tns out --to csv": /splatt-binary/,
    "reorder x.tns --method best -o out": /lexi-order/,
    "generate out --shape 2,2 --nnz 5": /4/,
    "generate out --shape 2,2 --nnz 1 --rank 2": /--rank needs --kind planted/,
  };
  for (const [line, message] of Object.entries(mistakes)) {
    const { code, stdout, stderr } = runLacuna(folder.path, line);
    assert(code !== 0 && stdout === "" && !stderr.includes("    at "), `${line}: ${stderr}`);
    assertMatch(stderr, message);
  }
  assertEquals(folder.names(), ["x.tns"]);
});
