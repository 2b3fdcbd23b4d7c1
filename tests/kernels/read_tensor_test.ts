import { assertEquals, assertMatch, assertRejects, assertStringIncludes } from "@std/assert";
import { ParseError, SparseTensor } from "../../mod.ts";
import { bytesOf, dataTest, readText } from "../support/files.ts";
import {
  entriesOf,
  onThreadCounts,
  randomEntries,
  REAL_DTYPES,
  uniformStream,
} from "../support/tensors.ts";

const CLEAN = "1 1 1 0.5\n2 3 1 7\n2 3 4 -100\n";
const ENTRIES = [[0, 0, 0, 0.5], [1, 2, 0, 7], [1, 2, 3, -100]];

function utf16(text, littleEndian) {
  const view = new DataView(new ArrayBuffer(2 * text.length));
  for (let at = 0; at < text.length; at++) {
    view.setUint16(2 * at, text.charCodeAt(at), littleEndian);
  }
  return new Uint8Array(view.buffer);
}

Deno.test("each dialect is told from its content", async () => {
  const headers = [
    "# shape: 2 5 4\n",
    "3\n2 5 4\n",
    "3 3\n2 5 4\n",
    "sptensor\n3\n2 5 4\n3\n",
    "%%MatrixMarket tensor coordinate real general\n% note\n2 5 4 3\n",
    "%matrixmarket TENSOR Coordinate Real General\n2 5 4 3\n",
  ];
  for (const header of headers) {
    const { tensor, warnings } = await readText(header + CLEAN);
    assertEquals([tensor.shape, entriesOf(tensor), warnings], [[2, 5, 4], ENTRIES, []], header);
  }
});

/** Each takes clean text to a way that people save it. */
const SAVED = {
  "CRLF": (text) => text.replaceAll("\n", "\r\n"),
  "CR": (text) => text.replaceAll("\n", "\r"),
  "no final newline": (text) => text.trimEnd(),
  "a byte-order mark": (text) => `\ufeff${text}`,
  "UTF-16LE": (text) => utf16(`\ufeff${text}`, true),
  "UTF-16BE": (text) => utf16(`\ufeff${text}`, false),
  "UTF-16 without a mark": (text) => utf16(text, true),
  "tabs": (text) => text.replaceAll(" ", "\t"),
  "commas": (text) => text.replaceAll(" ", ","),
  "semicolons and decimal commas": (text) => text.replaceAll(" ", ";").replaceAll(".", ","),
  "tabs and decimal commas": (text) => text.replaceAll(" ", "\t").replaceAll(".", ","),
  "runs of spaces and indentation": (text) => text.replace(/^| /gm, "   "),
  "blank lines": (text) => text.replaceAll("\n", "\n\n"),
  "trailing separators": (text) => text.replaceAll(" ", ",").replaceAll("\n", ",\n"),
  "a Latin-1 comment": (text) => Uint8Array.from([35, 0xe9, 0xff, 10, ...bytesOf(text)]),
  "other spellings": (text) =>
    text.replaceAll("0.5", ".5").replaceAll(" 7", " +7.").replaceAll("-100", "-1.0D+02"),
  "numpy.savetxt": (text) =>
    text.replace(/\S+/g, (number) => Number(number).toExponential(18).replace(/\d$/, "0$&")),
};

Deno.test("files as people save them give the clean file's result, on the fast path too", async () => {
  for (const copies of [1, 40]) {
    for (const [name, save] of Object.entries(SAVED)) {
      const { tensor } = await readText(save(CLEAN.repeat(copies)));
      const expected = ENTRIES.map((entry) => entry.with(3, entry[3] * copies));
      assertEquals([tensor.shape, entriesOf(tensor)], [[2, 3, 4], expected], name);
    }
  }
});

for (const dtype of REAL_DTYPES) {
  Deno.test(`fields of every length are read as JavaScript reads them, at orders 1 to 9 (${dtype})`, async () => {
    const uniform = uniformStream(5);
    const digits = () => Math.floor(10 ** (9.6 * uniform()));
    const forms = [
      digits,
      () => -digits(),
      () => digits() / 1024,
      () => Math.fround(1e-20 * uniform()),
    ];
    for (let order = 1; order <= 9; order++) {
      for (const pattern of [false, true]) {
        const indices = Array.from(
          { length: order },
          () => Array.from({ length: 600 }, () => digits() - 1),
        );
        const values = indices[0].map((_, at) => pattern ? 1 : forms[at % 4]());
        const text = values.map((value, at) =>
          [...indices.map((list) => list[at] + 1), ...pattern ? [] : [value]].join(" ")
        ).join("\n");
        const { tensor } = await readText(text, { dtype, pattern, dialect: "frostt" });
        assertEquals(
          entriesOf(tensor),
          entriesOf(SparseTensor.from(tensor.shape, { indices, values }, { dtype })),
        );
      }
    }
  });
}

Deno.test("a file of many chunks is read whole, and a fault keeps its line, on any threads", async () => {
  const shape = [900, 70_000, 40];
  const given = randomEntries(shape, 150_000);
  const expected = SparseTensor.from(shape, given);
  const lines = entriesOf(given).flatMap((
    [i, j, k, value],
    at,
  ) => [`${i + 1} ${j + 1} ${k + 1} ${value}`, ...at % 9001 === 0 ? ["# note", ""] : []]);
  await onThreadCounts(async () => {
    const { tensor } = await readText(lines.join("\r\n"), { shape });
    assertEquals([tensor.indices, tensor.values], [expected.indices, expected.values]);
    const broken = lines.with(140_000, "1 1 x 1").with(149_000, "1").join("\r\n");
    assertEquals((await assertRejects(() => readText(broken), ParseError)).line, 140_001);
  });
});

Deno.test("what the reader assumes is a warning, and an option settles it", async () => {
  const indexLike = Array.from(
    { length: 200 },
    (_, at) => `${at + 1} ${200 - at} ${at * 7 % 200 + 1}`,
  ).join("\n");
  const cases = [
    ["1 1 5\n2 0 6", {}, [3, 2], /:2: An index is 0/],
    ["1 1 5\n2 0 6", { base: 0 }, [3, 2], /^$/],
    ["1 1 5", { base: 0, shape: [7, 8] }, [7, 8], /^$/],
    ["sptensor indices-start-at-zero\n2\n3 3\n1\n1 1 5", {}, [3, 3], /^$/],
    ["1 1 5\n1 1 6\n1 1 7", {}, [1, 1], /Summed 2 duplicate entries/],
    ["Trips of 2001\nfrom,to,count\n1,2,3", {}, [1, 2], /:1: Skipped 2 lines/],
    [indexLike, {}, [200, 200], /pattern option/],
    [indexLike, { pattern: true }, [200, 200, 200], /^$/],
    [indexLike.replace(/\d+$/gm, (count) => Math.ceil(200 / count)), {}, [200, 200], /^$/],
  ];
  for (const [text, options, shape, warning] of cases) {
    const { tensor, warnings } = await readText(text, options);
    assertEquals(tensor.shape, shape);
    assertMatch(warnings.join(), warning);
  }
  assertEquals([...(await readText("1;1;1,234", { decimal: "." })).tensor.values], [1234]);
  assertEquals([...(await readText("1;1;1,234", { decimal: "," })).tensor.values], [1.234]);
  assertEquals([...(await readText("1 1 nan\n1 2 -Inf")).tensor.values], [NaN, -Infinity]);
});

Deno.test("a bad entry is an error with its line and cause, among few lines or many", async () => {
  const cases = [
    ["1 3 1 9", "Index 3 in mode 1 is out of range"],
    ["1 -1 1 9", "negative"],
    ["1 1.5 1 9", "not a whole number"],
    ["1 x 1 9", '"x" in mode 1 is not a number'],
    ["1 100000001 1 9", "Index 100000001"],
    ["1 4294967297 1 9", "Index 4294967297"],
    ["1 1 9", "Expected 4 fields"],
    ["1  1 9", "found 3"],
    ["1 1 1 ", "found 3"],
    ["1 1 1 1 9", "found 5"],
    ["1 1 1 9x", "not a number"],
    ["1 1 1 1e999", "does not fit dtype f64"],
    ["1,,1,9", "empty"],
    ["1 1 1 2,5", "decimal option"],
  ];
  for (const around of [1, 30]) {
    for (const [line, cause] of cases) {
      const good = "2 2 2 1\n".repeat(around);
      const error = await assertRejects(
        () => readText(`3\n2 2 2\n${good}${line}\n${good}`),
        ParseError,
        cause,
      );
      assertStringIncludes(error.message, `<bytes>:${around + 3}: `);
    }
  }
});

Deno.test("a bad file is an error that names the cause", async () => {
  const cases = [
    ["", "empty"],
    ["# only a note\n", "empty"],
    [
      "%%MatrixMarket matrix coordinate real general\n2 2 3\n1 1 4\n2 2 5",
      "3 entries declared, 2 found",
    ],
    ["sptensor\n2\n2 2\n1\n1 1 4\n2 2 5", "1 entries declared, 2 found"],
    ["3 1000000000000\n9 9 9\n1 1 1 1", "1000000000000 entries declared"],
    ["%%MatrixMarket tensor coordinate integer general\n2 1\n1 9007199254740993", "does not fit"],
    ["%%MatrixMarket matrix coordinate real symmetric\n2 2 0", "symmetric"],
    ["sptensor\n3\n2 2", "Expected 3 numbers"],
    ["sptensor\n3", "ends where its header"],
    ["2\n2 2\n0 0 1\n2 2 1", "the 0 on line 3"],
    ["1 ".repeat(40), "order 1 to 32"],
    ["1;1;1,234", "decimal option"],
    ["\x1b[1m%%MatrixMarket tensor coordinate real general\n2 2 1\n1 1 4", "banner"],
    ["i,j,k,value\n1,1,1,\n2,2,2,", "last field is empty"],
    ["count,i,j\n5,1,1", "an earlier one is named"],
    ["1 1\n1 1 1", "as on line 1"],
    ["1 1 \u22125", "outside ASCII"],
    ["1;1;1,250.75", "groups thousands"],
    ["2 0\n3 3", "dialect option"],
    [`1 1 1\n${"1".repeat(5 << 20)}`, "longer than the limit"],
    [Uint8Array.of(0, 0, 0, 0, 8, 0, 0, 0, 0), "binary"],
    ["PK\x03\x04", "zip"],
    ["1 1 1e39", "does not fit dtype f32", { dtype: "f32" }],
    ["0 1 1", "base option", { base: 1 }],
    ["1 1 1", "pattern option", { shape: [2, 2, 2] }],
  ];
  for (const [text, cause, options] of cases) {
    await assertRejects(() => readText(text, options), ParseError, cause);
  }
});

dataTest(
  "every public tensor has the shape and the entries that its source lists",
  async (data) => {
    const rows = (await Deno.readTextFile(`${data}/SOURCES.tsv`)).split("\n").map((line) =>
      line.split("\t")
    )
      .filter(([path]) => path.startsWith("tensors/"));
    assertEquals(rows.length, 15);
    for (const [path, , , , , , shape, count] of rows) {
      const { tensor, warnings } = await readText(await Deno.readFile(`${data}/${path}`), {
        pattern: path.includes("KG_"),
      });
      const summed = Number(/Summed (\d+)/.exec(warnings.join())?.[1] ?? 0);
      assertEquals([tensor.shape.join("x"), tensor.nnz + summed], [
        shape.split(" ")[0],
        Number(count),
      ], path);
    }
  },
);

Deno.test("a cell that a spreadsheet could not compute is no comment", async () => {
  for (const text of ["1,1,5\n#N/A,2,6\n", "1,1,5\n2,2,#DIV/0!\n"]) {
    const error = await assertRejects(() => readText(text), ParseError, "is not a number");
    assertEquals(error.line, 2);
  }
});
