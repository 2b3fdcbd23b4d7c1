// Tables as R, pandas and spreadsheets save them, in every reader of text.
import {
  assert,
  assertEquals,
  assertMatch,
  assertRejects,
  assertStringIncludes,
} from "@std/assert";
import { gzipSync } from "node:zlib";
import { readCsvTensor } from "../../cli/csv_tensor.ts";
import { readNumberRows } from "../../ffi/io/number_rows.ts";
import { LabelIndex } from "../../ffi/tensor/label_index.ts";
import { loadModel, ParseError, readMatrix, readNpy, readTensor, SparseTensor } from "../../mod.ts";
import { bytesOf, MOD, runLacuna, runProgram, temporaryFolder } from "../support/files.ts";
import { entriesOf } from "../support/tensors.ts";

/** A reader of text in which `/` with spaces around it ends a line. It joins the warnings. */
const reader = (read) => async (text, options = {}) => {
  const warnings = [];
  const input = typeof text === "string" ? bytesOf(`${text.replaceAll(" / ", "\n")}\n`) : text;
  const result = await read(input, { ...options, onWarning: (line) => warnings.push(line) });
  return { result, warned: warnings.join("\n") };
};
const recordsOf = (X) =>
  entriesOf(X).map((entry) => entry.map((x, mode) => X.labels[mode]?.[x] ?? x));
const csv = reader(async (input, options) =>
  recordsOf(
    await readCsvTensor(input, { modes: ["a", "b"], value: "v", hasHeader: true, ...options }),
  )
);
const tensor = reader(async (input, options) => entriesOf(await readTensor(input, options)));
const matrix = reader(async (input, options) => (await readMatrix(input, options)).toArray());
const factor = reader(async (input, options) =>
  (await readNumberRows(input, "f64", options)).toArray()
);
function records(rows, options = { modes: ["a", "b"], value: "v" }) {
  const warnings = [];
  const X = SparseTensor.fromRecords(rows.map(([a, b, v]) => ({ a, b, v })), {
    ...options,
    onWarning: (line) => warnings.push(line),
  });
  return { result: recordsOf(X), warned: warnings.join("\n") };
}

const BANNER = "%%MatrixMarket matrix coordinate real general";
const QUIET = /^$/;

async function assertReads(reading, expected, warning) {
  const { result, warned } = await reading;
  assertEquals(result, expected);
  assertMatch(warned, warning);
}

/** The same values in a CSV, a tensor and a matrix, each as a reader and the values that it gives. */
function valueReaders(values, delimiter, options) {
  const lines = values.map((value, at) => [at + 1, 1, value].join(delimiter)).join(" / ");
  const last = ({ result, warned }) => ({ result: result.map((row) => row.at(-1)), warned });
  return [
    () => csv(`${["a", "b", "v"].join(delimiter)} / ${lines}`, options).then(last),
    () => tensor(lines, { ...options, shape: [values.length, 1] }).then(last),
    () => matrix(`${BANNER} / ${values.length} 1 ${values.length} / ${lines}`, options).then(last),
  ];
}

Deno.test("points that may group thousands stop a semicolon file, and earn a warning with tabs", async () => {
  // The longer file reaches the vectorised path.
  for (const copies of [1, 40]) {
    const repeated = (list) => Array(copies).fill(list).flat();
    const texts = repeated(["1.200", "-15.000", "950"]);
    const values = repeated([1.2, -15, 950]);
    for (const read of valueReaders(texts, ";")) await assertRejects(read, ParseError, "--decimal");
    const cases = [
      [texts, ";", { decimal: "," }, repeated([1200, -15000, 950]), QUIET],
      [texts, ";", { decimal: "." }, values, QUIET],
      [texts, "\t", {}, values, /--decimal/],
      [texts, ",", {}, values, QUIET],
      [texts, " ", {}, values, QUIET],
      [[...texts, "0.125", ...texts], ";", {}, [...values, 0.125, ...values], QUIET],
      [[...texts, "2.5", ...texts], "\t", {}, [...values, 2.5, ...values], QUIET],
      [[...texts, "12000", ...texts], ";", {}, [...values, 12000, ...values], /--decimal/],
    ];
    for (const [written, delimiter, options, expected, warning] of cases) {
      for (const read of valueReaders(written, delimiter, options)) {
        await assertReads(read(), expected, warning);
      }
    }
  }
  await assertReads(factor("1.200;15.000"), [[1.2, 15]], /group thousands/);
});

Deno.test("spaces and apostrophes group thousands", async () => {
  for (const mark of ["\u00a0", "\u202f", "\u2009", "'", "’", " "]) {
    for (const decimal of ",.") {
      const texts = ["1_200:25", "-12_345_678", "1_200:250"]
        .map((text) => text.replaceAll("_", mark).replace(":", decimal));
      const values = [1200.25, -12345678, 1200.25];
      const delimiters = mark === " " ? ";" : decimal === "," ? ";\t" : ";\t, ";
      for (const delimiter of delimiters) {
        for (const read of valueReaders(texts, delimiter)) await assertReads(read(), values, QUIET);
        await assertReads(factor(texts.join(delimiter)), [values], QUIET);
      }
      assertEquals(records(texts.map((v, a) => [a, 0, v])).result.map((row) => row[2]), values);
    }
  }
  const array = "%%MatrixMarket matrix array real general / 2 1 / 1\u00a0200.25 / 3'000";
  await assertReads(matrix(array), [[1200.25], [3000]], QUIET);
  await assertReads(tensor("1'200 3'400 -5 / 1 1 2"), [[0, 0, 2], [1199, 3399, -5]], QUIET);
  await assertReads(tensor("2 / 1'200 3 / 1 1 2"), [[0, 0, 2]], QUIET);
  const fromExcel = Uint8Array.from("1;1;1\xa0200,25", (character) => character.charCodeAt(0));
  await assertReads(tensor(fromExcel), [[0, 0, 1200.25]], QUIET);
  for (const text of ["1'20", "1234'567", "1'200'30"]) {
    for (const read of valueReaders([text], ";")) await assertRejects(read, ParseError, text);
  }
});

Deno.test("a comma in quotes does not split a factor's number", async () => {
  await assertReads(factor('"0,5","1,5" / "2,25",3'), [[0.5, 1.5], [2.25, 3]], QUIET);
  await assertRejects(() => factor('"1,800.25",0.5'), ParseError, '"1,800.25"');
  await assertRejects(() => factor("1,5D+01"), ParseError, "decimal mark");
  await assertReads(factor('"1,2,3" / 4 ,5 ,6'), [[1, 2, 3], [4, 5, 6]], QUIET);
});

Deno.test("no-break spaces that split the fields still do", async () => {
  for (const text of ["1_200_3.5 / 2_100_400", "1 200 3.5 / 2_100 400", "1_200_3.5 / 2 100_400"]) {
    await assertReads(tensor(text.replaceAll("_", "\u00a0")), [[0, 199, 3.5], [1, 99, 400]], QUIET);
  }
  await assertReads(factor("1\u00a0200\u00a03.5"), [[1, 200, 3.5]], QUIET);
});

Deno.test("the row names of R's write.table are dropped", async () => {
  const dropped = /row names are dropped|names the rows/;
  const entries = [[1, 0, 2.5], [2, 3, 7]];
  for (
    const text of [
      '"i" "j" "x" / "1" 2 1 2.5 / "2" 3 4 7',
      '"i";"j";"x" / "17";2;1;2,5 / "b";3;4;7',
      "V1 V2 V3 / 1 2 1 2.5 / 2 3 4 7",
      "i\tj\tvalue / 1\t2\t1\t2.5 / 2\t3\t4\t7",
    ]
  ) await assertReads(tensor(text), entries, dropped);
  for (
    const text of [
      '"a" "b" "v" / "1" "x" "p q" 1 / "2" "y" "r" 2',
      '"a","b","v" / "one","x","p q",1 / "two","y","r",2',
      "a\tb\tv / 5\tx\tp q\t1 / 3\ty\tr\t2",
    ]
  ) await assertReads(csv(text), [["x", "p q", 1], ["y", "r", 2]], dropped);
  for (
    const text of [
      '"V1" "V2" / "1" 0.5 2 / "2" 3 4',
      '"","V1","V2" / "ann",0.5,2 / "bob",3,4',
      ",0,1 / 0,0.5,2 / 1,3,4.0",
    ]
  ) await assertReads(factor(text), [[0.5, 2], [3, 4]], dropped);
});

Deno.test("a first column that is not surely of row names stays, or is refused", async () => {
  await assertReads(
    tensor("Flight count / 2 1 5 / 1 2 6"),
    [[0, 1, 6], [1, 0, 5]],
    /^[^\n]*titles[^\n]*$/,
  );
  await assertReads(tensor("i x / 1 1 5 / 2 2 6"), [[0, 0, 5], [1, 1, 6]], /row\.names = FALSE/);
  await assertReads(tensor('"1" 1 5 / "2" 2 6'), [[0, 0, 5], [1, 1, 6]], /row\.names = FALSE/);
  await assertRejects(() => csv("a,b,v / x,p,1,5 / y,q,2,5"), ParseError, "Expected 3 fields");
  await assertRejects(() => csv("a,b,v, / 1,2,3,4"), ParseError, "Expected 3 fields");
  await assertRejects(() => csv("a,b,v / 7,p,1,5 / 7,q,2,5"), ParseError, "no row name");
  await assertRejects(
    () => tensor("V1 V2 V3 / 1 2 1 5 / 2 3 4 7 / 3 1 1 1 / 4 1 2 1 / 5 1 1"),
    ParseError,
    "found 2",
  );
});

Deno.test("pandas' numbered columns are skipped where they cannot be data, and otherwise named", async () => {
  await assertReads(tensor("0,1,2 / 1,1,5"), [[0, 1, 2], [1, 1, 5]], /:1: .*may be a header/);
  await assertReads(tensor("0 1 2 / 1 1 5", { base: 1 }), [[0, 0, 5]], /Skipped a line/);
  await assertRejects(() => tensor(",0,1,2 / 0,1,1,5"), ParseError, "row numbers");
  await assertReads(matrix(`${BANNER} / 1 1 1 / 0 1 2 / 1 1 5`), [[5]], /Skipped a line/);
  await assertReads(factor("0,1,2 / 0.5,1,2"), [[0, 1, 2], [0.5, 1, 2]], /may be a header/);
  const text = "0,1,2 / 7,8,5";
  await assertReads(csv(text, { modes: ["0", "1"], value: "2" }), [[7, 8, 5]], QUIET);
  const numbered = { hasHeader: false, modes: ["1", "2"], value: "3" };
  await assertReads(csv(text, numbered), [[0, 1, 2], [7, 8, 5]], /may be a header/);
});

Deno.test("a row of totals stays data, with a warning", async () => {
  const data = [["x", "p", 5], ["y", "q", 10]];
  const totals = [
    [...data, ["Total", "Total", 15]],
    [...data, ["Grand total:", "p", 15.01]],
    [...data, ["Yhteensä", "Yhteensä", 15]],
    [["All", "All", 15], ...data],
    [data[0], ["x", "Subtotal", 5], data[1], ["y", "Subtotal", 10]],
    [...data, ["x", "All", 5], ["y", "All", 10], ["All", "p", 5], ["All", "q", 10]],
  ];
  const others = [[...data, ["z", "r", 15]], [...data, ["Total", "p", 4]]];
  for (const rows of [...totals, ...others]) {
    for (const { result, warned } of [await csv(["a,b,v", ...rows].join(" / ")), records(rows)]) {
      assertEquals(result.length, rows.length);
      assertMatch(warned, totals.includes(rows) ? /looks like a total/ : QUIET, `${rows}`);
    }
  }
  assertMatch((await csv("a,b / x,p / y,q / Total,2", { value: undefined })).warned, /a total/);
  await assertRejects(() => csv("a,b,v / x,p,5 / Total,,5"), ParseError, "row of totals");
  await assertRejects(() => tensor("1,1,5 / Total,Total,5"), ParseError, '"Total"');
});

Deno.test("the second header of two joined files is skipped", async () => {
  const skipped = /:3: .*repeats.*skipped/;
  const both = [["x", "p", 1], ["y", "q", 1]];
  for (const second of ["a,b,v / y,q,1", '\ufeff"A","B","V" / y,q,1', "v,a,b / 1,y,q"]) {
    await assertReads(csv(`a,b,v / x,p,1 / ${second}`), both, skipped);
  }
  const counts = { value: undefined };
  await assertReads(csv("a,b / x,p / a,b / y,q", counts), both, skipped);
  await assertReads(csv("a,b / a,p / a,b", counts), [["a", "b", 1], ["a", "p", 1]], /as a record/);
  await assertReads(records([both[0], ["a", "b", "v"], both[1]]), both, /Record 1 .*skipped/);
  assertMatch(records([both[0], ["a", "b"]], { modes: ["a", "b"] }).warned, /Record 1 .*as data/);
  await assertReads(tensor("i,j,x / 1,1,5 / \ufeffi,j,x / 2,2,6"), [[0, 0, 5], [1, 1, 6]], skipped);
  await assertReads(factor("f1 f2 / 1 2 / f1 f2 / 3 4"), [[1, 2], [3, 4]], /:3: Skipped a repeat/);
  const file = `${BANNER} / 2 2 1 / 1 1 5`;
  await assertRejects(() => matrix(`${file} / ${file}`), ParseError, "line 4 has a second banner");
});

Deno.test("one date in two spellings earns a warning", async () => {
  const warningFor = async (...dates) => {
    const rows = dates.map((date) => [date, "p", 1]);
    const { warned } = await csv(["a|b|v", ...rows.map((row) => row.join("|"))].join(" / "));
    assertEquals(warned.replace("<bytes>: ", ""), records(rows).warned);
    return warned;
  };
  for (
    const other of [
      ...["15 Jan 2024", "January 15, 2024", "15-Jan-24", "Mon, 15th January 2024", "2024-1-15"],
      ...["15.01.2024", "1/15/2024", "15/01/24", "2024/01/15", "20240115", "2024年1月15日"],
      ...["2024-01-15 00:00:00", "2024-01-15T00:00:00.000Z", "1/15/2024 12:00 AM"],
    ]
  ) assertMatch(await warningFor("2024-01-15", "2024-01-16", other), /one date/, other);
  assertMatch(await warningFor("2024-03-04", "04/03/2024"), /one date/);
  assertMatch(await warningFor("2024-03-04", "03/04/2024"), /one date/);
  assertMatch(await warningFor("15/01/2024", "01/02/2024"), /sorted as text/);
  assertMatch(await warningFor("01/02/2024", "02/01/2024"), QUIET);
  assertMatch(await warningFor("2024-01-15", "2024-01-15 09:30", "2024-01-15 21:30"), QUIET);
  assertMatch(await warningFor("1.10.12", "1.2.12", "1.1.13"), QUIET);
});

Deno.test("each usual mark of a missing value is dropped and counted on request", async () => {
  const marks = "#N/A - missing ? . — NA n.a. <NA> \\N NULL #DIV/0! #VALUE! NaN".split(" ");
  const text = ["a,b,v", "x,p,1", ...marks.map((mark) => `y,q,${mark}`), "y,#N/A,2"].join(" / ");
  await assertReads(csv(text, { dropsMissing: true }), [["x", "p", 1]], /Left out 15 records/);
  for (const mark of marks) {
    await assertRejects(() => csv(`a,b,v / x,p,${mark}`), ParseError, "--drop-missing");
  }
  await assertReads(csv("a,b,v / NA,p,1", { dropsMissing: true }), [["NA", "p", 1]], /is kept/);
  await assertRejects(() => csv("a,b,v / x,p,1O", { dropsMissing: true }), ParseError, '"1O"');
});

Deno.test("every reader names a file of another format", async () => {
  const zip = (member) => `PK\x03\x04${"\0".repeat(26)}${member}`;
  const starts = {
    "Parquet": "PAR1\x15\x04\x15",
    "Arrow": "ARROW1\0\0\xff\xff\xff\xff",
    ".xlsx": zip("[Content_Types].xml"),
    ".xls": "\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1",
    "HDF5": "\x89HDF\r\n\x1a\n",
    "MATLAB": `${"MATLAB 5.0 MAT-file, Platform: posix".padEnd(124)}\0\x01IM`,
    "SQLite": "SQLite format 3\0",
    "pickle": "\x80\x04\x95",
    "tar": `${"a/a.mtx".padEnd(257, "\0")}ustar\x0000`,
    "Zstandard": "\x28\xb5\x2f\xfd",
    "bzip2": "BZh91AY&SY",
    "xz": "\xfd7zXZ\0",
  };
  for (const [name, start] of Object.entries(starts)) {
    const bytes = Uint8Array.from(`${start}\n1 1 1\n`, (character) => character.charCodeAt(0));
    for (const read of [csv, tensor, matrix, factor, readNpy, loadModel]) {
      for (const input of [bytes, gzipSync(bytes)]) {
        await assertRejects(() => read(input), ParseError, name);
      }
    }
  }
  await assertRejects(
    () => csv(Uint8Array.of(0x93, ...bytesOf("NUMPY\x01\0"))),
    ParseError,
    "NumPy",
  );
  for (const name of ["PAR1", "ORC", "BZh", "CDF"]) {
    await assertReads(csv(`${name},a,b,v / 0,x,p,1`), [["x", "p", 1]], QUIET);
  }
});

Deno.test("the command line names --decimal for a tensor's text too", () => {
  using folder = temporaryFolder();
  folder.write("x.tns", "1;1;1.200\n2;2;15.000\n");
  const { code, stderr } = runLacuna(folder.path, "info x.tns");
  assertEquals(code, 1);
  assertStringIncludes(stderr, "--decimal");
});

Deno.test("labels keep their numbers when they fill several maps", () => {
  const labels = ["a", 1, "1", 1n, true, "a label that is not short", "b"];
  const index = new LabelIndex("user", 3);
  assertEquals(labels.map((label) => index.add(label)), [...labels.keys()]);
  assertEquals([...labels, "c"].map((label) => index.indexOf(label)), [
    ...labels.keys(),
    undefined,
  ]);
  assertEquals(index.takeLabels(), labels);
});

Deno.test("more labels than the heap holds are a MemoryError, and the process lives", () => {
  for (const padding of [0, 2000]) {
    const script = `import { SparseTensor } from "${MOD}";
      function* records() { for (let at = 0; ; at++) yield { user: ("u" + at).padEnd(${padding}) }; }
      try { SparseTensor.fromRecords(records(), { modes: ["user"] }); }
      catch (error) { console.log(error.name, error.message); }`;
    const flags = ["eval", "--no-config", "--v8-flags=--max-old-space-size=128"];
    const { code, stdout, stderr } = runProgram(Deno.execPath(), [...flags, script]);
    assert(code === 0, stderr);
    assertMatch(stdout, /^MemoryError .*labels of user .*max-old-space-size/);
  }
});
