// SPLATT's binary tensors, and NumPy's arrays and archives.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import zlib from "node:zlib";
import { arraysOf } from "../../ffi/io/arrays/containers.ts";
import { numberArray, textArray } from "../../ffi/io/arrays/nd_array.ts";
import { formatNpy } from "../../ffi/io/arrays/npy.ts";
import { zipped } from "../../ffi/io/arrays/zip.ts";
import * as lacuna from "../../mod.ts";
import { digestOf } from "../calls/digest.ts";
import { cellsOf, damaged, outcomeOf, readBothWays } from "./damage.ts";
import { gzipped, randomCells } from "./saving.ts";

const joined = (parts) =>
  new Uint8Array(Buffer.concat(Array.from(parts, (part) => Buffer.from(part))));
const quiet = { onWarning() {} };

export async function binary(dice) {
  const shape = dice.list(dice.integer(1, 5), () => dice.integer(1, dice.pick([4, 300, 4e9])));
  const cells = randomCells(dice, shape, 30);
  const values = dice.pick([Float32Array, Float64Array]).from(cells, () => dice.uniform() - 0.5);
  const words = [
    shape.length,
    ...shape,
    cells.length,
    ...shape.flatMap((_, mode) => cells.map((cell) => cell[mode])),
  ];
  const indices = dice.chance() ? Uint32Array.from(words) : BigUint64Array.from(words, BigInt);
  const widths = BigUint64Array.from([indices, values], (list) => BigInt(list.BYTES_PER_ELEMENT));
  const bytes = joined([new Uint32Array(1), widths, indices, values].map(({ buffer }) => buffer));
  const reader = (options) => async (input, onWarning) =>
    cellsOf(await lacuna.readTensor(input, { ...options, onWarning }));
  const { result } = await readBothWays(
    dice,
    dice.chance(0.05) ? gzipped(dice, bytes) : bytes,
    reader({}),
  );
  assert.deepEqual(result, {
    shape,
    cells: Object.fromEntries(cells.map((cell, at) => [cell, values[at]])),
  });
  for (let round = 0; round < 5; round++) {
    const options = dice.mostly(0.6, {}, { dtype: "f32" }, { shape }, { dialect: "splatt-binary" });
    await readBothWays(dice, damaged(dice, bytes, dice.chance(0.8)), reader(options));
  }
}

const ELEMENTS = {
  f8: "setFloat64",
  f4: "setFloat32",
  f2: "setFloat16",
  i4: "setInt32",
  u4: "setUint32",
  i2: "setInt16",
  u2: "setUint16",
  i1: "setInt8",
  u1: "setUint8",
  i8: "setBigInt64",
  u8: "setBigUint64",
};

export async function npy(dice) {
  const shape = dice.list(dice.integer(1, 4), () => dice.integer(1, 4));
  const [type, write] = dice.pick(Object.entries(ELEMENTS));
  const [isLittle, isFortran, version] = [dice.chance(), dice.chance(), dice.integer(1, 3)];
  const product = (sizes) => sizes.reduce((a, b) => a * b, 1);
  const values = dice.list(product(shape), () => dice.integer(0, 100));
  const data = new DataView(new ArrayBuffer(values.length * type[1]));
  values.forEach((value, at) => {
    const cell = shape.map((size, axis) => Math.floor(at / product(shape.slice(axis + 1))) % size);
    const place = isFortran
      ? cell.reduceRight((outer, index, axis) => outer * shape[axis] + index)
      : at;
    data[write](place * type[1], write.includes("Big") ? BigInt(value) : value, isLittle);
  });
  const fields = dice.shuffled([
    `'descr': '${isLittle ? "<" : ">"}${type}'`,
    `'fortran_order': ${isFortran ? "True" : "False"}`,
    `'shape': (${shape.join(dice.pick([", ", "L, "]))},)`,
  ]);
  const header = `{${fields.join(", ")}}${" ".repeat(dice.integer(0, 63))}\n`;
  const length = (version === 1 ? Uint16Array : Uint32Array).of(header.length);
  const bytes = joined([[0x93], "NUMPY", [version, 0], length.buffer, header, data.buffer]);
  const { result } = await readBothWays(dice, bytes, async (input) => {
    const X = await lacuna.readTensor(input);
    return [X.shape, [...X.toDense()]];
  });
  assert.deepEqual(result, [shape, values]);
  for (let round = 0; round < 5; round++) {
    const read = dice.pick([
      lacuna.readNpy,
      lacuna.readNpz,
      lacuna.readMatrix,
      lacuna.readVector,
      lacuna.readTensor,
    ]);
    await readBothWays(
      dice,
      damaged(dice, bytes, dice.chance(0.8)),
      async (input) => digestOf(await read(input)),
    );
  }
}

function randomComposite(dice) {
  const shape = dice.list(dice.integer(2, 3), () => dice.integer(2, 6));
  const plain = lacuna.uniformTensor(shape, {
    nnz: 4,
    seed: dice.integer(0, 99),
    dtype: dice.pick(["f64", "f32"]),
  });
  const labels = shape.map((size) =>
    dice.list(size, dice.pick([String, Number, (at) => at ? at : "a"]))
  );
  const { indices, values } = plain;
  const X = dice.chance() ? plain : lacuna.SparseTensor.from(shape, { indices, values, labels });
  return dice.pick([
    () => X,
    () => X.toCsf(),
    () => X.toHicoo({ blockSize: 2 }),
    () => X.toSemiSparse([1]),
    () => X.toSemiHicoo([0]),
    () => lacuna.matricize(X, 0, { format: dice.pick(["csr", "coo"]) }),
    () => lacuna.cpAls(X, { rank: 2, maxIterations: 1 }).model,
    () => lacuna.tucker(X, { ranks: shape.map(() => 2), maxIterations: 1, init: "random" }).model,
  ])();
}

const KINDS = "csr csc coo bsr dia csf hicoo semi-sparse semi-hicoo kruskal tucker".split(" ");
const NAMES =
  "format lacuna_kind shape data indptr indices offsets coords row core block_sizes dense_modes factor_1 labels_0"
    .split(" ");

/** A change that no checksum shows. */
function tamper(dice, arrays) {
  const name = dice.pick([...arrays.keys()]);
  const array = arrays.get(name);
  const odd = () => dice.pick([0, 1, 2, 3, 4, -1, 33, 2 ** 31 - 1, 2 ** 32, 2 ** 40]);
  const numbers = (shape) =>
    numberArray(
      dice.list(
        shape.reduce((a, b) => a * b, 1),
        () => dice.mostly(0.8, dice.integer(0, 3), odd()),
      ),
      dice.pick(["i64", "f64", "c128"]),
      shape,
    );
  dice.pick([
    () => arrays.delete(name),
    () => arrays.set(dice.pick(NAMES), array),
    () => arrays.set(dice.pick(["format", "lacuna_kind"]), textArray(dice.pick(KINDS))),
    () =>
      arrays.set(
        dice.pick([name, ...NAMES]),
        numbers(dice.list(dice.integer(0, 3), () => dice.integer(0, 4))),
      ),
    () => arrays.set(name, numbers(array.shape)),
    () =>
      arrays.set(name, {
        ...array,
        shape: dice.pick([array.shape.toReversed(), [1, ...array.shape]]),
      }),
    () =>
      arrays.set("format", textArray("dia")).set("offsets", numbers([2])).set(
        "data",
        numbers([2, 3]),
      ),
    () => arrays.set("format", textArray("bsr")).set("data", numbers([4, dice.integer(0, 2), 1])),
    () => {
      if (array.dtype === "text" || array.data.length === 0) return;
      array.data[dice.integer(0, array.data.length - 1)] = /[iu]64/.test(array.dtype)
        ? BigInt(odd())
        : odd();
    },
  ])();
}

export async function npz(dice) {
  const original = randomComposite(dice);
  const arrays = arraysOf(original);
  const isCompressed = dice.chance(0.1);
  const archive = () =>
    joined(
      zipped(
        arrays.entries().map(([name, array]) => [`${name}.npy`, formatNpy(array)]),
        zlib,
        isCompressed,
      ),
    );
  const own = original instanceof lacuna.Model
    ? lacuna.loadModel
    : original instanceof lacuna.Tensor
    ? lacuna.loadTensor
    : (input) => lacuna.readMatrix(input, { dtype: original.dtype, format: original.format });
  const bytes = archive();
  const expected = digestOf(await own(bytes));
  for (let round = 0; round < 4; round++) {
    const { result } = await outcomeOf(() => own(damaged(dice, bytes, dice.chance(0.9))));
    if (result) assert.equal(digestOf(result), expected);
  }
  for (let round = 0; round < 4 && arrays.size > 0; round++) {
    tamper(dice, arrays);
    const read = dice.mostly(
      0.5,
      own,
      lacuna.readTensor,
      lacuna.readMatrix,
      lacuna.readVector,
      lacuna.readNpz,
      lacuna.loadModel,
    );
    await outcomeOf(async () => {
      const value = await read(archive(), quiet);
      return [digestOf(value), value.norm?.(), value.clone?.()];
    });
  }
}
