import { assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import {
  KruskalTensor,
  loadModel,
  Matrix,
  readTensor,
  saveModel,
  writeFactors,
} from "../../mod.ts";
import { contentsOf, folderWithInputs, runInShell } from "../support/commands.ts";
import { runLacuna, runProgram } from "../support/files.ts";

function modelOfShape(shape, rank = 2) {
  return KruskalTensor.from(
    Array(rank).fill(1),
    shape.map((rows) => new Matrix(rows, rank, { fill: 1 })),
  );
}

/** One line on standard error shows that no progress was printed, and so that no work was done. */
function assertRefused(folder, code, cases, launcher = "") {
  const before = contentsOf(folder.path);
  for (const [line, cause] of cases) {
    const run = runInShell(folder.path, `${launcher} $lacuna ${line}`);
    assertEquals([run.code, run.stdout], [code, ""], `${line}: ${run.stderr}`);
    assertMatch(run.stderr, /^lacuna: .*\n$/);
    assertStringIncludes(run.stderr, cause);
    assertEquals(contentsOf(folder.path), before, line);
  }
}

Deno.test("an output that cannot be written is refused before the input is read", async () => {
  using folder = await folderWithInputs();
  for (
    const [name, target] of Object.entries({ link: "gone", "far.npz": "gone/m.npz", loop: "loop" })
  ) {
    Deno.symlinkSync(target, `${folder.path}/${name}`);
  }
  Deno.mkdirSync(`${folder.path}/model/mode2.mat`, { recursive: true });
  const long = "n".repeat(300);
  assertRefused(folder, 1, [
    ["cpd unread --out link", "link is a link to gone, which does not exist"],
    ["cpd unread --out link/under/", "link is a link to gone"],
    ["cpd unread --out far.npz", "it is a link to gone/m.npz, and there is no folder gone/"],
    [`cpd unread --out new/${long}/model`, "too long"],
    ["cpd unread --out model", "model/mode2.mat: it is a folder"],
    [`tucker unread -r 2 --out ${long}.npz`, "too long"],
    ["tucker unread -r 2 --report loop", "symbolic links"],
    ["solve unread --out nodir/x.mtx", "there is no folder nodir/"],
    ["solve unread --out model", "it is a folder"],
    ["convert unread x.tns/y.tns", "Not a directory"],
    ["mttkrp unread -m 0 --out nodir/", "there is no folder"],
    ["ttm unread -m 0 --out nodir/y.tns", "there is no folder"],
    ["reorder unread --out y.tns --maps link", "is a link"],
    ["generate y.tns --shape 9,9 --nnz 9 --kind planted -r 1 --model link", "is a link"],
    ["generate y.npy --shape 1e6,1e6,1e6 --nnz 9", "name the file .npz"],
  ]);
});

/** Root may write anywhere, until it gives that up. */
const AS_A_USER = Deno.uid() === 0 ? "setpriv --bounding-set=-dac_override" : "";

Deno.test("so is a read-only file or folder", {
  ignore: runProgram("sh", ["-c", `${AS_A_USER} true`]).code !== 0,
}, async () => {
  using folder = await folderWithInputs();
  Deno.chmodSync(folder.write("kept.npz", "kept"), 0o444);
  Deno.mkdirSync(`${folder.path}/closed`, { mode: 0o555 });
  const lines = [
    "cpd unread --out kept.npz",
    "cpd unread --out closed/model",
    "convert unread closed/y",
  ];
  assertRefused(folder, 1, lines.map((line) => [line, "Permission denied"]), AS_A_USER);
});

Deno.test("a diagnosis that cannot be made is refused before the run", async () => {
  using folder = await folderWithInputs();
  await saveModel(`${folder.path}/shape.npz`, modelOfShape([60, 50, 41]));
  await writeFactors(`${folder.path}/order`, modelOfShape([60, 50]));
  const broken = modelOfShape([60, 50, 40]);
  broken.weights[0] = NaN;
  await saveModel(`${folder.path}/nan.npz`, broken);
  folder.write("high.tns", `${"1 ".repeat(13)}\n${"2 ".repeat(12)}0.5\n`);
  assertRefused(folder, 1, [
    ["cpd x.tns --compare shape.npz", "--compare to have the shape 60×50×40, found 60×50×41"],
    ["cpd x.tns --compare order --out m.npz", "found 60×50"],
    ["cpd x.tns --compare nan.npz", "NaN"],
    ["cpd high.tns -r 30 --core-consistency", "30^12 cells"],
  ]);
});

Deno.test("an output that is an input or another output is refused, under any name", async () => {
  using folder = await folderWithInputs();
  const at = (name) => `${folder.path}/${name}`;
  await saveModel(at("m.npz"), modelOfShape([60, 50, 40]));
  await writeFactors(at("model"), modelOfShape([60, 50, 40]));
  Deno.copyFileSync(at("x.tns"), at("model/core.tns"));
  folder.write("model/mode1.csv", "a,b\nx,y\n");
  Deno.symlinkSync("x.tns", at("soft.npz"));
  Deno.symlinkSync("new.npz", at("ahead"));
  Deno.linkSync(at("x.tns"), at("hard"));
  assertRefused(folder, 2, [
    ["cpd x.tns --report x.tns", "--report would overwrite x.tns, which is also the input"],
    ["cpd x.tns --out soft.npz", "the input"],
    [`cpd file://${at("hard")} --report model/../x.tns`, "the input"],
    ["cpd - --report x.tns < x.tns", "the input"],
    ["cpd model/mode1.csv --modes a,b --out model/", "the input"],
    ["cpd x.tns --out new.npz --report ./new.npz", "also --out"],
    ["cpd x.tns --out new.npz --report ahead", "also --out"],
    ["cpd x.tns --out new/model --report new", "also --out"],
    ["cpd x.tns --out model --report model/mode2.csv", "also --out"],
    ["cpd x.tns --init m.npz --report m.npz", "also --init"],
    ["cpd x.tns --compare model --out model", "also --compare"],
    ["tucker model/core.tns -r 2 --out model", "the input"],
    ["solve A.mtx --out A.mtx", "the matrix"],
    ["solve A.mtx --rhs b.mtx --out b.mtx", "also --rhs"],
    ["convert model/mode1.csv model/mode1.csv --modes a,b", "the input"],
    ["mttkrp x.tns -m 0 --factors model --out model/mode1.mat", "also --factors"],
    ["ttm x.tns -m 0 --out hard", "the input"],
    ["reorder x.tns --out x.tns", "the input"],
    [
      "generate model/lambda.mat --shape 9,9 --nnz 9 --kind planted -r 1 --model model",
      "also the output",
    ],
  ]);
});

Deno.test("work in place that loses nothing is allowed, and so are devices", async () => {
  using folder = await folderWithInputs();
  const { values } = await readTensor(`${folder.path}/x.tns`);
  for (
    const line of [
      "generate y.tns --shape 60,50,40 --nnz 90 --kind planted -r 2 --model m.npz",
      "cpd x.tns -i 1 --init m.npz --compare m.npz --out m.npz",
      "cpd x.tns -i 1 -r 3 --compare m.npz --out .",
      "tucker x.tns -i 1 --init . --out .",
      "convert x.tns x.tns --sort shuffle",
      "reorder x.tns --out x.tns --maps .",
      "solve A.mtx --out /dev/null",
    ]
  ) {
    const { code, stderr } = runLacuna(folder.path, line);
    assertEquals(code, 0, `${line}: ${stderr}`);
  }
  assertEquals((await loadModel(`${folder.path}/m.npz`)).rank, 2);
  assertEquals((await readTensor(`${folder.path}/x.tns`)).values.toSorted(), values.toSorted());
});
