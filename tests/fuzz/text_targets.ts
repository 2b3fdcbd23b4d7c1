// Each target makes a file whose contents it knows, and reads it as saved and then damaged.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { readCsvTensor } from "../../cli/csv_tensor.ts";
import { readRows } from "../../ffi/io/read_factors.ts";
import { Matrix, readMatrix, readTensor, readVector } from "../../mod.ts";
import { cellsOf, damaged, readBothWays } from "./damage.ts";
import { gzipped, numberIn, randomCells, randomLength, randomNumeral, Style } from "./saving.ts";

/** Only a comma before three digits may be refused as ambiguous. */
function assertRead({ result, error }, expected, style) {
  if (style.hasDecimalComma && /decimal mark or group thousands/.test(error?.reason)) return;
  if (error) throw error;
  assert.deepEqual(result, expected);
}

/** Damage under a checksum must show, or change nothing. */
async function readGzipped(dice, bytes, read, plain) {
  if (!dice.chance(0.05)) return;
  const packed = gzipped(dice, bytes);
  assert.deepEqual((await readBothWays(dice, packed, read)).result, plain.result);
  const changed = damaged(dice, packed, true);
  const { result } = await readBothWays(dice, changed, read);
  const isGzip = changed[0] === 0x1f && changed[1] === 0x8b && changed.length >= packed.length;
  if (result && isGzip) assert.deepEqual(result, plain.result);
}

export async function tensor(dice) {
  const style = new Style(dice);
  const dtype = dice.mostly(0.5, "f64", "f32");
  const sizes = [1, 3, 10, 1000, 1e8, 4e9];
  const shape = dice.list(
    dice.mostly(0.6, 3, 2, 4, 5, 7, 8, 12),
    () => dice.integer(2, 1 + dice.pick(sizes)),
  );
  const cells = randomCells(dice, shape, randomLength(dice));
  const numerals = cells.map(() => randomNumeral(dice));
  const [order, nnz] = [[shape.length], [cells.length]];
  const header = dice.pick([
    [],
    [`# shape: ${shape.join(" ")}`],
    ["A title", [...shape.map((_, mode) => `mode${mode}`), "value"]],
    [order, shape],
    [[...order, ...nnz], shape],
    ["sptensor", order, shape, nnz],
    [dice.pick(["%%MatrixMarket", "%matrixMARKET"]) + " tensor coordinate real general", [
      ...shape,
      ...nnz,
    ]],
  ]).map((line) => typeof line === "string" ? line : style.line(line));
  const bytes = style.bytes([
    ...header,
    ...cells.map((cell, at) =>
      style.line([...cell.map((index) => style.index(index + 1)), style.number(numerals[at])])
    ),
  ]);
  const reader = (options) => async (input, onWarning) => {
    using X = await readTensor(input, { ...options, onWarning });
    return cellsOf(X);
  };
  const saved = await readBothWays(dice, bytes, reader({}));
  const values = cells.map((cell, at) => [cell.join(), numberIn(numerals[at])]);
  assertRead(saved, { shape, cells: Object.fromEntries(values) }, style);
  await readGzipped(dice, bytes, reader({}), saved);

  const options = dice.mostly(
    0.6,
    {},
    { pattern: true },
    { base: 0 },
    { base: 1 },
    { shape },
    { decimal: "," },
    { decimal: "." },
    {
      dialect: dice.pick([
        "frostt",
        "parti",
        "extended-frostt",
        "tensor-toolbox",
        "ttx",
        "splatt-binary",
      ]),
    },
  );
  for (let round = 0; round < 3; round++) {
    await readBothWays(dice, damaged(dice, bytes), reader({ dtype, ...options }));
  }

  const bare = cells.map((cell, at) =>
    `${cell.map((index) => index + 1).join(" ")} ${numerals[at]}\n`
  );
  const slipped = damaged(dice, Buffer.from(bare.join("")));
  const { result, warnings } = await readBothWays(
    dice,
    slipped,
    reader({ dialect: "frostt", base: 1 }),
  );
  const text = Buffer.from(slipped).toString();
  if (result && warnings.length === 0 && /^[-+.\d\sde]*$/i.test(text)) {
    const rows = text.split(/[\r\n]/).map((line) => line.match(/\S+/g)?.map(numberIn)).filter(
      Boolean,
    );
    const plain = rows.map((
      row,
    ) => [row.slice(0, -1).map((index) => index - 1).join(), row.at(-1)]);
    assert.deepEqual(result.cells, Object.fromEntries(plain));
  }
}

export async function market(dice) {
  const style = new Style(dice);
  const isArray = dice.chance(0.3);
  if (isArray) style.hasDecimalComma = false;
  const field = dice.pick(["real", "integer", "complex", ...isArray ? [] : ["pattern"]]);
  const symmetry = dice.mostly(0.4, "general", "symmetric", "skew-symmetric", "hermitian");
  const most = randomLength(dice);
  const edge = isArray ? Math.ceil(most ** 0.5) : dice.pick([5, 3000]);
  const rows = dice.integer(2, edge);
  const shape = [rows, symmetry === "general" ? dice.integer(2, edge) : rows];
  const isStored = ([i, j]) =>
    symmetry === "general" || i > j || i === j && symmetry !== "skew-symmetric";
  const all = () => dice.list(rows * shape[1], (at) => [at % rows, Math.floor(at / rows)]);
  const expected = {};
  const lines = (isArray ? all() : randomCells(dice, shape, most)).filter(isStored).map(
    ([i, j]) => {
      const numerals = {
        pattern: [],
        integer: [`${dice.integer(-99999, 99999)}`],
        real: [randomNumeral(dice)],
        complex: [
          randomNumeral(dice),
          i === j && symmetry === "hermitian" ? "0" : randomNumeral(dice),
        ],
      }[field];
      const [re = 1, im = 0] = numerals.map(numberIn);
      const sign = symmetry === "skew-symmetric" ? -1 : 1;
      if (re !== 0 || im !== 0) {
        if (symmetry !== "general") {
          expected[[j, i]] = [sign * re + 0, (symmetry === "hermitian" ? -im : sign * im) + 0];
        }
        expected[[i, j]] = [re + 0, im + 0];
      }
      const indices = isArray ? [] : [i + 1, j + 1].map((index) => style.index(index));
      return style.line([...indices, ...numerals.map((numeral) => style.number(numeral))]);
    },
  );
  const banner = `%%MatrixMarket matrix ${isArray ? "array" : "coordinate"} ${field} ${symmetry}`;
  const bytes = style.bytes([
    dice.mostly(0.7, banner, banner.toUpperCase(), banner.slice(1)),
    style.line(isArray ? shape : [...shape, lines.length]),
    ...lines,
  ]);
  const reader = (options, read = readMatrix) => async (input, onWarning) => {
    using A = await read(input, { ...options, onWarning });
    const entries = "nnz" in A ? A : A instanceof Matrix
      ? A.values().map((value, at) => ({
        row: Math.floor(at / A.cols),
        column: at % A.cols,
        value,
      }))
      : A.values().map((value, row) => ({ row, column: 0, value }));
    const cells = {};
    for (const { row, column, value } of entries) {
      const parts = typeof value === "object"
        ? [value.re + 0, value.im + 0]
        : [Number(value) + 0, 0];
      if (parts.some((part) => part !== 0)) cells[[row, column]] = parts;
    }
    return { shape: A.shape, cells };
  };
  const format = dice.pick([undefined, "csr", "coo", "hicoo"]);
  const saved = await readBothWays(dice, bytes, reader({ format }));
  assertRead(saved, { shape, cells: expected }, style);
  await readGzipped(dice, bytes, reader({ format }), saved);
  for (let round = 0; round < 3; round++) {
    const dtype = dice.mostly(0.5, "f64", "f32", "c64", ...isArray ? ["i32", "i64"] : []);
    const options = dice.mostly(0.7, { format }, { decimal: "," }, { symmetry: "symmetric" }, {
      symmetry: "hermitian",
    });
    const read = dice.mostly(0.8, readMatrix, readVector);
    await readBothWays(dice, damaged(dice, bytes), reader({ dtype, ...options }, read));
  }
}

const LABELS = [
  "Oslo",
  "Zürich",
  "a b",
  "x,y;z",
  'say "hi"',
  "NA",
  "007",
  "=1+1",
  "|",
  "two\nlines",
];

export async function csv(dice) {
  const style = new Style(dice, [",", ";", "\t", "|", " ", "   ", " , "]);
  const modes = dice.list(dice.integer(1, 4), (mode) => `mode${mode}`);
  const quoted = (label) =>
    /\W/.test(label) || dice.chance(0.1) ? `"${label.replaceAll('"', '""')}"` : label;
  const cells = randomCells(dice, modes.map(() => LABELS.length), dice.pick([4, 30]));
  const numerals = cells.map(() => randomNumeral(dice));
  // A comment with as many fields as a record, or with a quote, cannot be told from one.
  const bytes = Object.assign(style, { comments: ["#caf\xe9"] }).bytes([
    ...dice.mostly(0.7, [], ["Trips in May", ""], ["# a comment"]),
    style.line([...modes, "value"]),
    ...cells.map((cell, at) =>
      style.line([...cell.map((index) => quoted(LABELS[index])), style.number(numerals[at])])
    ),
  ]);
  const reader = (options) => async (input, onWarning) => {
    using X = await readCsvTensor(input, {
      modes,
      value: "value",
      hasHeader: true,
      onWarning,
      ...options,
    });
    const { indices, labels, values } = X;
    return Object.fromEntries(
      Array.from(
        values,
        (value, at) => [indices.map((list, mode) => labels[mode][list[at]]), value],
      ),
    );
  };
  const saved = await readBothWays(dice, bytes, reader({}));
  const values = cells.map((
    cell,
    at,
  ) => [cell.map((index) => LABELS[index]), numberIn(numerals[at])]);
  assertRead(saved, Object.fromEntries(values), style);
  await readGzipped(dice, bytes, reader({}), saved);
  const options = dice.mostly(0.5, {}, { dropsMissing: true }, { decimal: "," }, { dtype: "f32" }, {
    value: undefined,
  }, {
    hasHeader: false,
    modes: ["1"],
    value: undefined,
  });
  for (let round = 0; round < 3; round++) {
    await readBothWays(dice, damaged(dice, bytes), reader(options));
  }
}

export async function factors(dice) {
  const style = new Style(dice);
  const cols = dice.integer(3, 6);
  const rows = dice.list(dice.integer(1, 9), () => dice.list(cols, () => randomNumeral(dice)));
  const bytes = style.bytes(
    rows.map((row) => style.line(row.map((numeral) => style.number(numeral)))),
  );
  const reader = (dtype) => async (input) => (await readRows(input, dtype)).toArray();
  const saved = await readBothWays(dice, bytes, reader("f64"));
  assertRead(saved, rows.map((row) => row.map(numberIn)), style);
  await readGzipped(dice, bytes, reader("f64"), saved);
  for (let round = 0; round < 3; round++) {
    await readBothWays(dice, damaged(dice, bytes), reader(dice.pick(["f64", "f32"])));
  }
}
