import { assertEquals, assertRejects, assertStringIncludes } from "@std/assert";
import { gzipSync } from "node:zlib";
import { readCsvTensor } from "../../cli/csv_tensor.ts";
import { loadModel, ParseError, readTensor } from "../../mod.ts";
import { bytesOf, runLacuna, temporaryFolder } from "../support/files.ts";

const CLEAN = 'from,to,hour,trips\nZürich,"Nice, FR",9,1.5\nOslo,Zürich,10,2\nOslo,Zürich,10,4\n';

async function read(contents, options = {}) {
  const warnings = [];
  const X = await readCsvTensor(typeof contents === "string" ? bytesOf(contents) : contents, {
    modes: ["from", "to", "hour"],
    value: "trips",
    hasHeader: true,
    onWarning: (message) => warnings.push(message),
    ...options,
  });
  return { labels: X.labels, cells: [...X.toDense()], warnings };
}

const EXPECTED = {
  labels: [["Oslo", "Zürich"], ["Nice, FR", "Zürich"], [9, 10]],
  cells: [0, 0, 0, 6, 1.5, 0, 0, 0],
  warnings: [],
};

Deno.test("a CSV gives the clean file's tensor, however it was saved", async () => {
  const split = (delimiter) => CLEAN.replace(/,(?! )/g, delimiter);
  const utf16 = Uint16Array.from(`\ufeff${split("\t")}`, (character) => character.charCodeAt(0));
  for (
    const contents of [
      CLEAN,
      CLEAN.trimEnd(),
      `\ufeff${CLEAN}`,
      `sep=;\n${split(";").replace("1.5", "1,5")}`,
      `# a comment\n\n${CLEAN.replaceAll("\n", ",\n\n")},,,\n`,
      ...["\r\n", "\r"].map((end) => CLEAN.replaceAll("\n", end)),
      ...["\t", "|", " , ", " ", "   "].map(split),
      CLEAN.replace(/^(?=.)/gm, "  "),
      CLEAN.replace("from,to", "From,TO").replace("1.5", "+.15D+01"),
      new Uint8Array(utf16.buffer),
      CLEAN.replace("ü", "u\u0308"),
      gzipSync(CLEAN),
      (async function* () {
        for (const byte of bytesOf(CLEAN)) yield Uint8Array.of(byte);
      })(),
    ]
  ) assertEquals(await read(contents), EXPECTED, String(contents));
  const numbered = { hasHeader: false, modes: ["1", "2", "3"], value: "4" };
  assertEquals(await read(CLEAN.replace(/.*\n/, ""), numbered), EXPECTED);
});

Deno.test("what the CSV reader assumes or leaves out earns a warning", async () => {
  for (
    const [contents, warning, options] of [
      [`Trips in "May\n${CLEAN}`, "Skipped the lines above"],
      [Uint8Array.from(CLEAN, (character) => character.charCodeAt(0)), "Windows-1252"],
      [
        CLEAN.replace("Oslo", "# by hand\nOslo"),
        ":3: Lines such as this one are skipped as comments",
      ],
      [Uint8Array.of(...bytesOf(`${CLEAN}#`), 0xe9), "skipped as comments"],
      [`${CLEAN}Rome,,9,1\nRome,Oslo,9,NA\n`, "Left out 2 records", { dropsMissing: true }],
    ]
  ) {
    const { warnings, ...rest } = await read(contents, options);
    assertEquals({ ...rest, warnings: warnings.slice(1) }, EXPECTED);
    assertStringIncludes(warnings[0], warning);
  }
});

Deno.test("labels that only look alike stay apart, and records are counted without a value", async () => {
  const { labels, cells, warnings } = await read("zip\n007\n7\n7.0\nNA\n7\n", {
    modes: ["zip"],
    value: undefined,
  });
  assertEquals([labels, cells], [[["007", "7", "7.0", "NA"]], [1, 2, 1, 1]]);
  assertEquals(warnings, ['<bytes>: "7" and "7.0" are different labels of "zip"']);
  const grouped = await read('k,v\na,"1,234.5"\nb,−3\n', {
    modes: ["k"],
    value: "v",
    decimal: ".",
  });
  assertEquals(grouped.cells, [1234.5, -3]);
});

Deno.test("a label is the same in a line of UTF-8 and in one of Windows-1252, and may start with #", async () => {
  const bytes = Uint8Array.of(
    ...bytesOf('k,v\né,1\n#é,2\n "a,",3\n'),
    0xe9,
    ...bytesOf(",4\né,8\n"),
  );
  const { labels, cells, warnings } = await read(bytes, { modes: ["k"], value: "v" });
  assertEquals([labels, cells, warnings.length], [[["#é", "a,", "é"]], [2, 3, 13], 2]);
});

Deno.test("a CSV's records are the same wherever its chunks end", async () => {
  const head = `a,b\r\n${"x,y\r\n".repeat(2 ** 14)}`;
  const tail = bytesOf('"é\r\n""1"",",y\r\nz,"w"\r\n');
  for (let cut = 0; cut <= tail.length; cut++) {
    const chunks = ReadableStream.from([bytesOf(head), tail.slice(0, cut), tail.slice(cut)]);
    assertEquals(await read(chunks, { modes: ["a", "b"], value: undefined }), {
      labels: [["x", "z", 'é\n"1",'], ["w", "y"]],
      cells: [0, 2 ** 14, 1, 0, 0, 1],
      warnings: [],
    });
  }
});

Deno.test("a bad CSV is refused with its line and cause", async () => {
  for (
    const [contents, cause] of [
      ["", "found none"],
      ["from,to,hour,trips\n", "found none"],
      [
        CLEAN.replace("hour", "time"),
        ':1: Expected the columns "hour", found "from", "to", "time"',
      ],
      [CLEAN.replace("trips", "trips,to"), 'Two columns have the name "to"'],
      [`${CLEAN}a,b,1\n`, ":5: Expected 4 fields, found 3"],
      [`title\n${CLEAN}a,b,1,1,5\n`, ":6: Expected 4 fields, found 5"],
      [`${CLEAN}a,,1,1\n`, "--drop-missing"],
      [`${CLEAN}a,b,1,0x10\n`, 'a finite number, found "0x10"'],
      [`${CLEAN}a,b,1,"1,234"\n`, "--decimal"],
      ["from;to;hour;trips\na;b;1;1.234\na;b;1;1,5\n", "--decimal"],
      ["from;to;hour;trips\na;b;1;7\na;b;2;1,234\n", ':3: The comma in "1,234" could be'],
      [`${CLEAN}a,"b,1,1\n`, ":5: A quoted field does not end"],
      [`${CLEAN}${"x".repeat(2 ** 20 + 9)}`, ":5: A record is longer"],
      [`${CLEAN}"a\r\nb",c,1,1\n"a"b,c,1,1\n`, ":7: A quoted field"],
    ]
  ) await assertRejects(() => read(contents), ParseError, cause);
});

Deno.test("cpd decomposes a CSV and reports by label, and no label becomes a formula", async () => {
  using folder = temporaryFolder();
  folder.write("t.csv", `who,hour\n${"=1+1,9\n".repeat(3)}"say ""hi""\x1b[2J",17\n`);
  const line = "cpd t.csv --modes who,hour -r 2 --tol 1e-14 -i 500";
  const { code, stdout, stderr } = runLacuna(folder.path, `${line} --method apr --out model`);
  assertEquals(code, 0, stderr);
  assertStringIncludes(stdout, "who     =1+1 (1.00)\n  hour    9 (1.00)");
  assertStringIncludes(stdout, 'say "hi"?[2J');
  const rows = Deno.readTextFileSync(`${folder.path}/model/mode1.csv`).split("\n");
  assertEquals(rows.map((row) => row.split(",")[0]), [
    '"who"',
    `"'=1+1"`,
    '"say ""hi""\x1b[2J"',
    "",
  ]);

  const summary = JSON.parse(runLacuna(folder.path, `${line} --method apr --json -o m.npz`).stdout);
  assertEquals([summary.modeNames, summary.top[0][1][0].label], [["who", "hour"], 9]);
  assertEquals((await loadModel(`${folder.path}/m.npz`)).labels[1], [9, 17]);
  runLacuna(folder.path, "convert t.csv t.npz --modes who,hour");
  assertEquals((await readTensor(`${folder.path}/t.npz`)).modeNames, ["who", "hour"]);
  assertStringIncludes(runLacuna(folder.path, "info t.npz").stdout, "2×2");

  folder.write("other.csv", "who,hour\na,9\nb,17\n");
  const other = runLacuna(folder.path, "cpd other.csv --modes who,hour --init m.npz");
  assertStringIncludes(
    other.stderr,
    'The label "a" of who is in the tensor, but not in the model of --init',
  );
  assertStringIncludes(runLacuna(folder.path, "cpd t.csv").stderr, "--modes");
  folder.write("plain.tns", "1 1 2\n");
  runLacuna(folder.path, "cpd plain.tns -r 1 --out model");
  assertEquals(Array.from(Deno.readDirSync(`${folder.path}/model`)).length, 3);
});
