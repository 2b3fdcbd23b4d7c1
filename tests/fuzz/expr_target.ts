// Random formulas beside a plain evaluation, and then with their text and operands damaged.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { OperationCode } from "../../ffi/native/bindings.ts";
import * as lacuna from "../../mod.ts";
import { damaged, outcomeOf } from "./damage.ts";

const { CooMatrix, CsrMatrix, expr, HicooMatrix, Matrix, SparseVector, Triangular, Vector } =
  lacuna;
const BINARY = {
  "+": [1, (x, y) => x + y],
  "-": [1, (x, y) => x - y],
  "*": [2, (x, y) => x * y],
  min: [9, Math.min],
  max: [9, Math.max],
};
const TOKENS = [
  ...Object.keys(OperationCode),
  ..."()+-*/@^',$$$$",
  "**",
  "2",
  "0",
  "1e999",
  "3i",
  "pi",
];

/** Text with $ for each operand, how tightly it binds, and its value, in small whole numbers. */
function formula(dice, rows, cols, depth, operands) {
  const table = (at) => dice.list(rows, (i) => dice.list(cols, (j) => at(i, j) + 0));
  const inner = (height = rows, width = cols) => formula(dice, height, width, depth - 1, operands);
  const within = ({ text, binding }, least) =>
    binding < least || dice.chance(0.1) ? `(${text})` : text;
  const kind = depth === 0
    ? "$"
    : dice.pick([..."$@'", "neg", "abs", "times", ...Object.keys(BINARY)]);
  if (kind === "$") {
    const value = table(() => dice.pick([0, 0, 1, -1, 2]));
    operands.push(value);
    return { text: "$", binding: 9, value };
  }
  if (kind === "@") {
    const length = dice.integer(1, 4);
    const [a, b] = [inner(rows, length), inner(length, cols)];
    const value = table((i, j) => a.value[i].reduce((sum, x, k) => sum + x * b.value[k][j], 0));
    return { text: `${within(a, 2)} @ ${within(b, 3)}`, binding: 2, value };
  }
  const a = kind === "'" ? inner(cols, rows) : inner();
  if (kind === "'") {
    return {
      text: `${within(a, 5)}'`,
      binding: 5,
      value: table((i, j) => a.value[j][i]),
    };
  }
  const each = (f) => table((i, j) => f(a.value[i][j]));
  if (kind === "neg") return { text: `-${within(a, 3)}`, binding: 3, value: each((x) => -x) };
  if (kind === "abs") return { text: `abs(${a.text})`, binding: 9, value: each(Math.abs) };
  if (kind === "times") {
    return {
      text: `2 * ${within(a, 3)}`,
      binding: 2,
      value: each((x) => 2 * x),
    };
  }
  const b = inner(dice.mostly(0.8, rows, 1), dice.mostly(0.8, cols, 1));
  const [binding, f] = BINARY[kind];
  const value = table((i, j) =>
    f(a.value[i][j], b.value.at(i % b.value.length).at(j % b.value[0].length))
  );
  const text = binding === 9
    ? `${kind}(${a.text}, ${b.text})`
    : `${within(a, binding)} ${kind} ${within(b, binding + 1)}`;
  return { text, binding, value };
}

function containerOf(dice, value, dtype, sparseShare) {
  const A = Matrix.from(value, { dtype });
  if (dice.chance(sparseShare) && dtype[0] !== "i") {
    return (A.rows === 1 && dice.chance()
      ? SparseVector
      : dice.pick([CsrMatrix, CooMatrix, HicooMatrix])).from(A);
  }
  if (Math.min(A.rows, A.cols) === 1 && dice.chance()) return A.cols === 1 ? A.column(0) : A.row(0);
  return dice.chance() ? A : A.transpose().clone().transpose();
}

export async function expression(dice) {
  const [rows, cols] = [0, 1].map(() => dice.integer(1, dice.mostly(0.9, 4, 40)));
  const values = [];
  const { text, value } = formula(dice, rows, cols, dice.integer(0, 4), values);
  const dtype = dice.mostly(0.5, "f64", "i64");
  const sparseShare = dice.pick([0, 0.3, 1]);
  const operands = values.map((value) => containerOf(dice, value, dtype, sparseShare));
  const out = operands.find((one) => one instanceof Matrix && `${one.shape}` === `${[rows, cols]}`);
  const { result, error } = await outcomeOf(() => {
    const whole = expr(text.split("$"), ...operands);
    return out && dice.chance()
      ? out.assign(whole)
      : Matrix.from(dice.chance() ? whole : whole.evaluate());
  });
  if (error && !/sparse .*operand/.test(error.reason)) throw error;
  if (result) {
    assert.deepEqual(result.toArray().map((row) => row.map((x) => Number(x) + 0)), value, text);
  }

  for (let round = 0; round < 6; round++) {
    const tokens = text.match(/\w+|\S/g);
    for (let count = dice.integer(0, 2); count > 0; count--) {
      const token = dice.pick(TOKENS).repeat(dice.mostly(0.95, 1, 99, 3000));
      tokens.splice(dice.integer(0, tokens.length), dice.integer(0, 1), token);
    }
    const named = tokens.join(" ").replace(
      /abs|min|max|[-+*](?= [($])/g,
      (old) =>
        dice.chance(0.7) ? old : dice.pick(/\w/.test(old) ? Object.keys(OperationCode) : "/^"),
    );
    const pieces =
      (dice.chance(0.2) ? Buffer.from(damaged(dice, Buffer.from(named))).toString() : named).split(
        "$",
      );
    const own = dice.pick(["f64", "f32", "c128", "c64", "i32", "i64"]);
    const odd = () =>
      dice.pick([
        0,
        -1,
        NaN,
        2n ** 63n,
        { re: 1, im: 1 },
        "x",
        new Vector(0),
        new Triangular(rows, { dtype: own }),
        ...operands,
      ]);
    const given = pieces.slice(1, 200).map((_, at) =>
      values[at] && dice.chance(0.9) ? containerOf(dice, values[at], own, sparseShare) : odd()
    );
    const use = dice.pick([
      (x) => x.evaluate(),
      (x) => x.evaluate(),
      lacuna.sum,
      lacuna.max,
      lacuna.norm,
      lacuna.argMin,
      Deno.inspect,
    ]);
    await outcomeOf(() => use(expr(pieces, ...given)));
  }
}
