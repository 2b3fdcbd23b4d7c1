import { assert, assertEquals, assertRejects, assertStringIncludes } from "@std/assert";
import {
  CooMatrix,
  CsrMatrix,
  expr,
  HicooMatrix,
  Matrix,
  ParseError,
  Random,
  readMatrix,
  readVector,
  SparseVector,
  ValueError,
  Vector,
  writeMatrix,
} from "../../mod.ts";
import { bytesOf, dataTest, filesIn, temporaryFolder } from "../support/files.ts";
import { DENSE_DTYPES, FLOAT_DTYPES, randomMatrix } from "../support/matrices.ts";
import { CLASSES, randomSparse, randomTriplets } from "../support/sparse.ts";
import { INDEX_LIMIT } from "../support/tensors.ts";

const BANNER = "%%MatrixMarket matrix coordinate real general\n";

/** `/` ends a line. */
async function read(kind, body, options = {}) {
  const warnings = [];
  const text = `${kind && `%%MatrixMarket ${kind}\n`}${body.replaceAll(/ ?\/ ?/g, "\n")}`;
  const A = await readMatrix(bytesOf(text), {
    ...options,
    onWarning: (message) => warnings.push(message),
  });
  return Object.assign(A, { warnings });
}

const c = (re, im) => ({ re, im });

Deno.test("every object, format, field and symmetry gives its matrix", async () => {
  for (
    const [kind, body, expected] of [
      ["matrix coordinate integer general", "2 3 2 / 2 3 -7 / 1 1 4", [[4, 0, 0], [0, 0, -7]]],
      ["matrix coordinate pattern symmetric", "2 2 2 / 2 1 / 2 2", [[0, 1], [1, 1]]],
      ["matrix coordinate real symmetric", "2 2 1 / 1 2 5", [[0, 5], [5, 0]]],
      ["matrix coordinate real skew-symmetric", "2 2 1 / 2 1 5", [[0, -5], [5, 0]]],
      ["matrix coordinate complex hermitian", "2 2 2 / 2 1 1 2 / 1 1 3 0", [[c(3, 0), c(1, -2)], [
        c(1, 2),
        c(0, 0),
      ]]],
      ["matrix coordinate complex symmetric", "2 2 1 / 2 1 1 2", [[c(0, 0), c(1, 2)], [
        c(1, 2),
        c(0, 0),
      ]]],
      ["matrix array real general", "2 3 / 1 / 2 / 3 / 4 / 5 / 6", [[1, 3, 5], [2, 4, 6]]],
      ["matrix array integer symmetric", "2 2 / 1 / 2 / 3", [[1, 2], [2, 3]]],
      ["matrix array real skew-symmetric", "2 2 / 2", [[0, -2], [2, 0]]],
      ["matrix array complex hermitian", "2 2 / 1 0 / 2 3 / 4 0", [[c(1, 0), c(2, -3)], [
        c(2, 3),
        c(4, 0),
      ]]],
      ["vector coordinate real general", "3 1 / 2 nan", [[0], [NaN], [0]]],
      ["vector array real general", "2 / -inf / 2", [[-Infinity], [2]]],
      ["matrix coordinate real general", "2 0 0", [[], []]],
      ["matrix array real general", "0 2", []],
    ]
  ) {
    const A = await read(kind, body);
    assert(A instanceof (kind.includes("array") ? Matrix : CsrMatrix));
    assertEquals([A.toArray(), A.warnings], [expected, []], kind);
    for (
      const [format, Class] of Object.entries({
        csr: CsrMatrix,
        coo: CooMatrix,
        hicoo: HicooMatrix,
        dense: Matrix,
      })
    ) {
      const other = await read(kind, body, {
        format,
        dtype: kind.includes("complex") ? "c64" : "f32",
      });
      assertEquals([other.constructor, other.toArray()], [Class, expected], `${kind} as ${format}`);
    }
  }
});

Deno.test("files as people save them give the clean file's matrix", async () => {
  const expected = [[0.5, 0], [7, -100]];
  const clean = `${BANNER}2 2 3\n1 1 0.5\n2 1 7\n2 2 -100\n`;
  const utf16 = new Uint8Array(
    Uint16Array.from(`\ufeff${clean}`, (letter) => letter.charCodeAt(0)).buffer,
  );
  for (
    const text of [
      clean.replaceAll("\n", "\r\n"),
      clean.replaceAll("\n", "\r").trimEnd(),
      `\ufeff\n  ${clean.toUpperCase().replace("%%", "%").replaceAll("\n", "\n\n % é\n ")}`,
      `${BANNER}2;2;3\n1;1;0,5;\n2;1;7\n2;2;-1,0D+02`,
      `${BANNER}2,2,3\n1.0,1.0,.5\n2e0,+1,7.\n2,2.000000000000000000e+00,-1e+002`,
    ].map(bytesOf).concat([utf16])
  ) {
    assertEquals((await readMatrix(text)).toArray(), expected);
    const slowly = (async function* () {
      for (const byte of text) yield Uint8Array.of(byte);
    })();
    assertEquals((await readMatrix(slowly)).toArray(), expected);
  }
  const titled = await read(
    "",
    `My matrix / ${BANNER}2 2 4 / row column value / 1 1 0.5 / 2 1 3 / 2 1 4 / 2 2 -100`,
  );
  assertEquals([titled.toArray(), titled.warnings], [expected, [
    "<bytes>:1: Skipped 2 lines of titles or column names above the data",
    "<bytes>: Summed 1 duplicate entry",
  ]]);
  assertEquals((await read("matrix coordinate real symmetric", "2 2 2 / 2 1 1 / 2 1 2")).warnings, [
    "<bytes>: Summed 1 duplicate entry",
  ]);
});

Deno.test("a bad file is an error with its line and cause", async () => {
  const general = "matrix coordinate real general";
  for (
    const [kind, body, line, text] of [
      [general, "2 2 3 / 1 1 4 / 2 2 5", 2, "3 entries declared, 2 found"],
      [general, "9 9 1000000000000 / 1 1 1", 2, "1000000000000 entries declared"],
      ["matrix array real general", "1000000 1000000 / 1", 2, "1000000000000 entries declared"],
      [general, "2 2 1 / 1 3 4", 3, "Index 3 of a column is out of range"],
      [general, "2 2 1 / 0 1 4", 3, "indices start at 1"],
      [general, "2 2 1 / 1.5 1 4", 3, "of a row is not a whole number"],
      [general, "2 2 1 / 1 1 4 5", 3, "Expected 3 fields"],
      [general, "2 2 1 / 1 1 1e999", 3, "does not fit dtype f64"],
      [general, "2 2 / 1 1 1", 2, "Expected 3 numbers"],
      [general, `${INDEX_LIMIT} 2 0`, 2, "index limit"],
      ["matrix coordinate integer general", "1 1 1 / 1 1 9007199254740993", 3, "does not fit"],
      ["matrix coordinate integer general", "1 1 1 / 1 1 2.5", 3, "not an integer"],
      ["matrix coordinate real symmetric", "2 3 0", 2, "must be square"],
      ["matrix coordinate real symmetric", "2 2 2 / 1 2 5 / 2 1 5", 2, "both (1, 2) and (2, 1)"],
      ["matrix coordinate real skew-symmetric", "2 2 1 / 2 2 5", 2, "diagonal entry 2 is not zero"],
      ["matrix array complex hermitian", "1 1 / 5 1", 2, "not real"],
      ["matrix array pattern general", "1 1", 1, "cannot be a pattern"],
      ["tensor coordinate real general", "1 1 0", 1, "matrix or vector"],
      ["", "2 2 1 / 1 1 4", 1, "banner"],
      ["", "", 1, "banner"],
    ]
  ) {
    assertEquals((await assertRejects(() => read(kind, body), ParseError, text)).line, line, text);
  }
  assertEquals(
    (await read("matrix coordinate real symmetric", "2 2 2 / 1 2 5 / 2 1 5", {
      symmetry: "general",
    })).get(0, 1),
    5,
  );
  assertEquals(
    (await read("matrix array integer general", "1 1 / 9007199254740993", { dtype: "i64" })).get(
      0,
      0,
    ),
    9007199254740993n,
  );
  assertEquals([
    ...await read(general, "4000000000 4000000000 1 / 4000000000 1 2", { format: "coo" }),
  ], [{ row: 4e9 - 1, column: 0, value: 2 }]);
  await assertRejects(
    () => read("matrix coordinate complex general", "1 1 1 / 1 1 1 1", { dtype: "f64" }),
    ValueError,
    "does not fit dtype f64",
  );
});

Deno.test("what is written reads back exactly, in every container and dtype", async () => {
  using folder = temporaryFolder();
  const path = `${folder.path}/a.mtx`;
  const random = new Random(5);
  for (const [at, dtype] of FLOAT_DTYPES.entries()) {
    const [A] = randomSparse(CLASSES[at % 3], [300, 300], 9000, dtype);
    const exponent = A.values instanceof Float32Array ? 8 : 100;
    const parts = Vector.map(A.values);
    parts.assign(
      expr`${random.normal(parts.clone())} * exp(${exponent} * ${random.normal(parts.clone())})`,
    ).slice([0, 4]).assign([-0, 1, 0, 5e-41]);
    const kinds = {
      "general": expr`${A}`,
      "symmetric": expr`${A} + ${A}'`,
      "skew-symmetric": expr`${A} - ${A}'`,
      "hermitian": expr`${A} + conj(${A}')`,
    };
    for (const [symmetry, value] of Object.entries(kinds)) {
      const S = value.evaluate();
      await writeMatrix(`${path}.gz`, S, { symmetry });
      assertEquals(
        (await readMatrix(`${path}.gz`, { dtype })).matrixData(),
        S.toCsr().matrixData(),
        `${dtype} ${symmetry}`,
      );
      const dense = S.slice([0, 40], [0, 40]).toDense();
      await writeMatrix(path, dense, { symmetry });
      assertEquals(
        (await readMatrix(path, { dtype })).toArray(),
        dense.toArray(),
        `dense ${dtype} ${symmetry}`,
      );
    }
    await writeMatrix(path, A.row(7));
    assertEquals([...await readVector(path, { dtype })], [...A.row(7)]);
  }
  for (const dtype of DENSE_DTYPES) {
    const A = randomMatrix(3, 50, dtype, "stepped");
    await writeMatrix(path, A);
    assertEquals((await readMatrix(path, { dtype })).toArray(), A.toArray());
    await writeMatrix(path, A.row(1));
    assertEquals((await readVector(path, { dtype })).toArray(), A.row(1).toArray());
  }
  const A = CsrMatrix.from([[3, -2], [2, 5]]);
  await writeMatrix(path, A, { pattern: true, comment: "two\r1 1 1" });
  const text =
    "%%MatrixMarket matrix coordinate pattern general\n% two\n% 1 1 1\n2 2 4\n1 1\n1 2\n2 1\n2 2\n";
  await assertRejects(
    () => writeMatrix(path, A, { symmetry: "skew-symmetric" }),
    ValueError,
    "not exactly",
  );
  assertEquals([Deno.readTextFileSync(path), folder.names()], [text, ["a.mtx", "a.mtx.gz"]]);
  await writeMatrix(path, A);
  assertEquals((await readMatrix(path)).toArray(), [[3, -2], [2, 5]]);
});

Deno.test("a file of several chunks is read whole, and a late fault has its own line", async () => {
  const triplets = randomTriplets([5000, 70_000], 150_000, "f64");
  triplets.values = triplets.values.map((value, at) => value * 10 ** (at % 23) / (1 + at % 7));
  const lines = triplets.values.map((value, at) =>
    `${triplets.rows[at] + 1} ${triplets.cols[at] + 1}${" ".repeat(1 + at % 3)}${value}${
      at % 999 ? "" : "\n% note"
    }`
  );
  const text = `${BANNER}5000 70000 150000\n${lines.join("\n")}\n`;
  assertEquals(
    (await readMatrix(bytesOf(text), { onWarning() {} })).matrixData(),
    CsrMatrix.fromTriplets([5000, 70_000], triplets).matrixData(),
  );
  const error = await assertRejects(
    () => readMatrix(bytesOf(`${text}5001 1 1\n${lines[1]}\n`.repeat(2))),
    ParseError,
    "Index 5001",
  );
  assertEquals(error.line, text.split("\n").length);
});

const quietly = { onWarning() {} };

dataTest(
  "the invalid format files are refused, and those that overflow are refused or exact",
  async (data) => {
    for (const path of filesIn(`${data}/mtx-format/invalid`)) {
      assertStringIncludes(
        (await assertRejects(() => readMatrix(path), ParseError)).message,
        `${path}:`,
      );
    }
    const exact = {
      "overflow_index_gt_int8.mtx": [299, 0, 1],
      "overflow_value_gt_int32.mtx": [1, 1, 8589934592],
    };
    for (const path of filesIn(`${data}/mtx-format/overflow`)) {
      const entry = exact[path.split("/").pop()];
      if (entry === undefined) await assertRejects(() => readMatrix(path), ParseError);
      else assertEquals([...await readMatrix(path)].map(Object.values), [entry]);
    }
  },
);

dataTest(
  "each format file with a symmetry equals its general twin, and the permissive ones are read",
  async (data) => {
    const root = `${data}/mtx-format`;
    const arrayOf = async (path) => (await readMatrix(path, quietly)).toArray();
    for (
      const path of [...filesIn(`${root}/symmetry`), ...filesIn(`${root}/symmetry_array`)].filter((
        path,
      ) => path.endsWith("_general.mtx"))
    ) {
      assertEquals(await arrayOf(path.replace("_general", "")), await arrayOf(path), path);
    }
    for (const path of filesIn(`${root}/permissive`)) {
      const twin = path.includes("eye3")
        ? await arrayOf(`${root}/eye3.mtx`)
        : path.includes("nist")
        ? await arrayOf(`${root}/nist_ex1.mtx`)
        : [[1]];
      assertEquals(await arrayOf(path), twin, path);
    }
    for (
      const [name, Class] of [["array", Vector], ["coordinate", SparseVector], [
        "coordinate_dupes",
        SparseVector,
      ]]
    ) {
      const vector = await readVector(`${root}/vector_${name}.mtx`, quietly);
      assertEquals([vector.constructor, vector.toArray()], [Class, [101, 202, 0, 404]]);
    }
    const [mislabelled, bus] = [
      `${root}/real-world-quirks/1138_bus_mislabelled_general.mtx`,
      await readMatrix(`${data}/matrices/1138_bus.mtx`),
    ];
    assertEquals([...await readMatrix(mislabelled)], [...bus.lower()]);
    assertEquals([...await readMatrix(mislabelled, { symmetry: "symmetric" })], [...bus]);
  },
);
