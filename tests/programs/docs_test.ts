// The TypeScript in the docs runs through deno test --doc. These are the rest of their claims.
import { assert, assertEquals } from "@std/assert";
import config from "../../deno.json" with { type: "json" };
import * as lacuna from "../../mod.ts";
import { shellBlocks } from "../support/docs.ts";
import { ROOT, runProgram, temporaryFolder } from "../support/files.ts";

const PAGES = ["README.md", ...Deno.readDirSync(`${ROOT}/docs`).map(({ name }) => `docs/${name}`)];
const read = (page) => Deno.readTextFileSync(`${ROOT}/${page}`);

/** These take minutes, or are this test, so only their names are checked. */
const TASK = /^\.\/dev (?!lacuna)(\S+).*$/gm;

// tests/release runs install.md, and device.md needs a GPU.
for (const page of PAGES.filter((page) => !/install|device/.test(page))) {
  const script = shellBlocks(page).join("");
  if (script === "") continue;
  Deno.test(`the commands in ${page} run`, async () => {
    for (const [, task] of script.matchAll(TASK)) assert(task in config.tasks, task);
    using folder = temporaryFolder();
    folder.write("FILE.tns", "1 1 1 3\n2 2 2 4\n");
    for (const name of ["A.mtx", "FILE.mtx"]) {
      await lacuna.writeMatrix(`${folder.path}/${name}`, lacuna.CsrMatrix.diagonal([2, 4]));
    }
    await lacuna.writeMatrix(`${folder.path}/b.mtx`, lacuna.Vector.from([1, 1]));
    const lines = script.replace(TASK, "").replace(/^(\.\/dev )?lacuna/gm, '"$DEV" lacuna');
    const options = { cwd: folder.path, env: { DEV: `${ROOT}/dev` } };
    const { code, stderr } = runProgram("sh", ["-ec", lines], options);
    assertEquals(code, 0, stderr);
  });
}

Deno.test("each of our names in the table of names exists", () => {
  const rows = read("docs/names.md").match(/^\|.*\|$/gm);
  const names = rows.flatMap((row) => row.split("|")[2].match(/(?<=`)[\w.]+(?=`)/g) ?? []);
  assert(names.length > 100);
  for (const name of names.filter((name) => !/^[fu]\d+$/.test(name))) {
    const [own, member] = name.split(".");
    const found = lacuna[own];
    assert(found && (!member || member in found || member in found.prototype), name);
  }
});

Deno.test("every link in the docs leads somewhere, and the README lists every page", () => {
  for (const page of PAGES) {
    for (const [, path, anchor] of read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)) {
      const text = Deno.readTextFileSync(new URL(path, `file://${ROOT}/${page}`));
      const headings = (text.match(/(?<=^#+ ).*/gm) ?? [])
        .map((heading) => heading.toLowerCase().replace(/[^\w -]/g, "").replaceAll(" ", "-"));
      assert(!anchor || headings.includes(anchor), `${page}: ${path}#${anchor}`);
    }
    assert(page === "README.md" || read("README.md").includes(`(${page})`), page);
  }
});
