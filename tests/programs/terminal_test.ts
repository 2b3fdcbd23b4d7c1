import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { saveTensor, SparseTensor } from "../../mod.ts";
import { runLacuna, temporaryFolder } from "../support/files.ts";

const UNSEEN = [..."\x1b\x7f\x85\x9b\u061c\u200b\u200d\u200f\u2028\u202e\u2066\ufeff\u{e0041}"];

Deno.test("controls in labels reach no terminal, and come back unchanged from --json", async () => {
  using folder = temporaryFolder();
  const labels = [[`a${UNSEEN.join("b")}c`], ["نامه\u200cها 👩\u200d🔬"]];
  const modeNames = ["\u202ewho", "what"];
  const X = SparseTensor.from([1, 1], { indices: [[0], [0]], values: [2], labels, modeNames });
  await saveTensor(`${folder.path}/x.npz`, X);

  const json = runLacuna(folder.path, "cpd x.npz -r 1 --json").stdout;
  assert(UNSEEN.every((character) => !json.includes(character)), json);
  const summary = JSON.parse(json);
  assertEquals([summary.top[0].map(([{ label }]) => [label]), summary.modeNames], [
    labels,
    modeNames,
  ]);

  const text = runLacuna(folder.path, "tucker x.npz -r 1").stdout;
  for (const shown of ["?who", `a${UNSEEN.map(() => "?").join("b")}c`, labels[1][0]]) {
    assertStringIncludes(text, shown);
  }
  assertStringIncludes(runLacuna(folder.path, "info gpj\u202e.tns").stderr, "gpj?.tns");
});
