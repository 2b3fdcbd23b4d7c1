// Tensors as plain dense arrays, on which each operation is its definition.
import { assert, assertEquals } from "@std/assert";
import { SparseTensor } from "../../mod.ts";
import { EPSILON, REAL_DTYPES, uniformStream } from "./tensors.ts";

export const SHAPES = [[13], [9, 6], [5, 7, 4], [3, 5, 2, 6], [3, 2, 4, 1, 5], [2, 3, 2, 3, 2, 3]];

/** Each format, and two block sizes so that small tensors have many blocks. */
export const FORMATS = {
  coo: (X) => X,
  shuffled: (X) => X.clone().sort({ by: "shuffle" }),
  csf: (X) => X.toCsf(),
  hicoo: (X) => X.toHicoo({ blockSize: 2, superblockSize: 4 }),
  semi: (X) => X.toSemiSparse([X.order >> 1]),
  semiHicoo: (X) => X.toSemiHicoo([...new Set([0, X.order >> 1])], { blockSize: 2 }),
};

export function* cellsOf(shape) {
  const count = shape.reduce((product, size) => product * size, 1);
  const cell = shape.map(() => 0);
  for (let at = 0; at < count; at++) {
    yield [...cell];
    for (let mode = shape.length - 1; mode >= 0 && ++cell[mode] === shape[mode]; mode--) {
      cell[mode] = 0;
    }
  }
}

export class Plain {
  shape;
  values;

  constructor(shape, valueAt) {
    this.shape = shape;
    this.values = Array.from(cellsOf(shape), valueAt);
  }

  /** Small whole numbers, so that sums and products are exact in f32 too. */
  static random(shape, seed, density = 0.4) {
    const uniform = uniformStream(seed);
    return new Plain(shape, () => uniform() < density ? Math.ceil(7 * uniform()) - 3 : 0);
  }

  at(cell) {
    return this.values[cell.reduce((before, index, mode) => before * this.shape[mode] + index, 0)];
  }

  /** Made from coordinates, so that no conversion under test takes part. */
  toSparse(dtype = "f64") {
    const cells = [...cellsOf(this.shape)].filter((_, at) => this.values[at] !== 0);
    const indices = this.shape.map((_, mode) => cells.map((cell) => cell[mode]));
    return SparseTensor.from(this.shape, { indices, values: this.values.filter(Boolean) }, {
      dtype,
    });
  }
}

export function sumOver(shape, termAt) {
  return cellsOf(shape).reduce((sum, cell) => sum + termAt(cell), 0);
}

/** Calls `check` for orders 1 to 6, each dtype and each format, with a way to make such tensors. */
export function forEachCase(check) {
  for (const shape of SHAPES) {
    for (const dtype of REAL_DTYPES) {
      for (const [format, convert] of Object.entries(FORMATS)) {
        const plain = Plain.random(shape, shape.length);
        const make = (given) => convert(given.toSparse(dtype));
        check({
          shape,
          dtype,
          format,
          plain,
          make,
          X: make(plain),
          label: `${format} ${dtype} ${shape}`,
        });
      }
    }
  }
}

/** A COO result must also be in order, and have no duplicates. */
export function assertCells(tensor, plain, label) {
  assertEquals(tensor.shape, plain.shape, label);
  const { indices, values } = tensor instanceof SparseTensor ? tensor : tensor.toCoo();
  const found = new Array(plain.values.length).fill(0);
  let previous = -1;
  values.forEach((value, at) => {
    const position = indices.reduce(
      (before, list, mode) => before * plain.shape[mode] + Number(list[at]),
      0,
    );
    assert(position > previous, `${label}: entry ${at} is out of order`);
    found[previous = position] = value;
  });
  const wrong = plain.values.findIndex((value, at) =>
    !(Math.abs(found[at] - value) <= EPSILON[tensor.dtype] * Math.abs(value))
  );
  assert(wrong < 0, `${label}: cell ${wrong} is ${found[wrong]}, not ${plain.values[wrong]}`);
}

/** The entries by their coordinates, for tensors too large to be dense. */
export function tableOf(tensor) {
  const { indices, values } = tensor.toCoo();
  return new Map(
    Array.from(values, (value, at) => [indices.map((list) => list[at]).join(), value]),
  );
}
