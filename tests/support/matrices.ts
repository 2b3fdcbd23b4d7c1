// Seeded dense inputs in every layout, and plain complex arithmetic to check results with.
import { assert, assertEquals } from "@std/assert";
import { Matrix, Vector } from "../../mod.ts";
import { uniformStream } from "./tensors.ts";

export const FLOAT_DTYPES = ["f64", "f32", "c128", "c64"];
export const DENSE_DTYPES = [...FLOAT_DTYPES, "i32", "i64"];
export const LAYOUTS = ["owner", "transposed", "block", "stepped"];

export const isComplex = (dtype) => dtype[0] === "c";
export const epsilonOf = (dtype) =>
  dtype[0] === "i" ? 0 : ["f32", "c64"].includes(dtype) ? 2 ** -23 : 2 ** -52;
export const pick = (list, uniform) => list[Math.floor(uniform() * list.length)];

/** A matrix as two arrays of f64, row by row. */
export class Plain {
  constructor(rows, cols) {
    Object.assign(this, {
      rows,
      cols,
      re: new Float64Array(rows * cols),
      im: new Float64Array(rows * cols),
    });
  }

  /** `valueAt` gives a number or [re, im]. */
  static make(rows, cols, valueAt) {
    const result = new Plain(rows, cols);
    for (let at = 0; at < rows * cols; at++) {
      const value = valueAt(Math.floor(at / cols), at % cols, at);
      if (typeof value === "number") result.re[at] = value;
      else [result.re[at], result.im[at]] = value;
    }
    return result;
  }

  static of(container) {
    const { data, rows, cols, stride, columnStride, dtype } = container.matrixData();
    const [result, hasPairs] = [new Plain(rows, cols), isComplex(dtype)];
    const numbers = new Float64Array(dtype === "i64" ? Array.from(data, Number) : data);
    const { re, im } = result;
    for (let i = 0, to = 0; i < rows; i++) {
      for (let j = 0, at = i * stride; j < cols; j++, to++, at += columnStride) {
        re[to] = numbers[hasPairs ? 2 * at : at];
        if (hasPairs) im[to] = numbers[2 * at + 1];
      }
    }
    return result;
  }

  static identity(order) {
    return Plain.make(order, order, (i, j) => Number(i === j));
  }

  static diagonal(vector, rows = vector.size, cols = rows) {
    const values = Plain.of(vector);
    return Plain.make(rows, cols, (i, j) => i === j ? values.pair(i) : 0);
  }

  pair(at) {
    return [this.re[at], this.im[at]];
  }

  at(i, j) {
    return this.pair(i * this.cols + j);
  }

  map(change) {
    return Plain.make(this.rows, this.cols, (i, j, at) => change(this.pair(at), i, j, at));
  }

  transposed() {
    const { rows, cols } = this, result = new Plain(cols, rows);
    for (let i = 0; i < rows; i++) {
      for (let j = 0; j < cols; j++) {
        result.re[j * rows + i] = this.re[i * cols + j];
        result.im[j * rows + i] = this.im[i * cols + j];
      }
    }
    return result;
  }

  conjugateIf(condition) {
    if (!condition) return this;
    const result = new Plain(this.rows, this.cols);
    result.re.set(this.re);
    for (let at = 0; at < this.im.length; at++) result.im[at] = -this.im[at];
    return result;
  }

  adjoint() {
    return this.transposed().conjugateIf(true);
  }

  abs() {
    const { re, im } = this, result = new Plain(this.rows, this.cols);
    for (let at = 0; at < re.length; at++) result.re[at] = Math.abs(re[at]) + Math.abs(im[at]);
    return result;
  }

  scaled(factor) {
    const { re: x, im: y } = typeof factor === "number" ? { re: factor, im: 0 } : factor;
    const { re, im } = this, result = new Plain(this.rows, this.cols);
    for (let at = 0; at < re.length; at++) {
      result.re[at] = re[at] * x - im[at] * y;
      result.im[at] = re[at] * y + im[at] * x;
    }
    return result;
  }

  plus(other, sign = 1) {
    assertEquals([this.rows, this.cols], [other.rows, other.cols]);
    const { re, im } = this, result = new Plain(this.rows, this.cols);
    for (let at = 0; at < re.length; at++) {
      result.re[at] = re[at] + sign * other.re[at];
      result.im[at] = im[at] + sign * other.im[at];
    }
    return result;
  }

  times(other) {
    assertEquals(this.cols, other.rows);
    const result = new Plain(this.rows, other.cols);
    const terms = [["re", "re", "re", 1], ["re", "im", "im", -1], ["im", "re", "im", 1], [
      "im",
      "im",
      "re",
      1,
    ]];
    for (const [to, left, right, sign] of terms) {
      if (!this[left].some((x) => x !== 0) || !other[right].some((x) => x !== 0)) continue;
      addProduct(result[to], this[left], other[right], sign, this.rows, this.cols, other.cols);
    }
    return result;
  }

  oneNorm() {
    const sums = new Float64Array(this.cols);
    this.abs().re.forEach((size, at) => sums[at % this.cols] += size);
    return sums.reduce((best, sum) => Math.max(best, sum), 0);
  }

  toMatrix(dtype, layout = "owner") {
    const matrix = inLayout(this.rows, this.cols, dtype, layout);
    const { data, stride, columnStride } = matrix;
    const { rows, cols, re, im } = this, hasPairs = isComplex(dtype);
    for (let i = 0, k = 0; i < rows; i++) {
      for (let j = 0, at = i * stride; j < cols; j++, k++, at += columnStride) {
        data[hasPairs ? 2 * at : at] = dtype === "i64" ? BigInt(re[k]) : re[k];
        if (hasPairs) data[2 * at + 1] = im[k];
      }
    }
    return matrix;
  }
}

/** Short runs of terms are summed apart, so that a long sum is no less accurate than a kernel's. */
function addProduct(c, a, b, sign, rows, terms, cols) {
  for (let first = 0; first < terms; first += 100) {
    const end = Math.min(first + 100, terms);
    for (let i = 0; i < rows; i++) {
      for (let j = 0; j < cols; j++) {
        let run = 0;
        for (let k = first; k < end; k++) run += a[i * terms + k] * b[k * cols + j];
        c[i * cols + j] += sign * run;
      }
    }
  }
}

const GUARD = 7777;
const parents = new WeakMap();

/** A view lies inside a larger matrix of guards. */
function inLayout(rows, cols, dtype, layout) {
  if (layout === "owner") return Matrix.zeros(rows, cols, { dtype });
  const step = layout === "stepped" ? 2 : 1;
  const [down, across] = layout === "transposed" ? [cols, rows] : [rows, cols];
  const parent = new Matrix(step * down + 2, step * across + 3, { dtype, fill: GUARD });
  const block = parent.slice([1, 1 + step * down, step], [1, 1 + step * across, step]);
  const view = layout === "transposed" ? block.transpose() : block;
  parents.set(view, parent);
  return view;
}

/** Nothing around a view, or in an owner's padding, was written. This overwrites the matrix. */
export function assertGuardsKept(matrix, label) {
  const parent = parents.get(matrix);
  matrix.fill(parent ? GUARD : 0);
  const kept = parent
    ? Plain.of(parent).re.every((x) => x === GUARD)
    : matrix.data.every((x) => Number(x) === 0);
  assert(kept, `${label}: wrote outside the output`);
}

let nextSeed = 1;

export function randomPlain(rows, cols, dtype = "f64", seed = nextSeed++) {
  const uniform = uniformStream(seed);
  const [result, isWhole, hasPairs] = [new Plain(rows, cols), dtype[0] === "i", isComplex(dtype)];
  const draw = () => isWhole ? Math.floor(19 * uniform()) - 9 : 2 * uniform() - 1;
  for (let at = 0; at < rows * cols; at++) {
    result.re[at] = draw();
    if (hasPairs) result.im[at] = draw();
  }
  return result;
}

export function randomMatrix(rows, cols, dtype = "f64", layout = "owner") {
  return randomPlain(rows, cols, dtype).toMatrix(dtype, layout);
}

export function randomVector(size, dtype = "f64", layout = "owner") {
  const column = randomMatrix(size, 1, dtype, layout).column(0);
  return layout === "owner" ? Vector.from(column) : column;
}

/** Named matrices that have broken factorizations. */
export function awkwardMatrices(rows, cols, dtype) {
  const random = (down = rows, across = cols) => randomPlain(down, across, dtype);
  const isSingle = epsilonOf(dtype) > 1e-10;
  return Object.entries({
    "random": random(),
    "zero": new Plain(rows, cols),
    "ones": Plain.make(rows, cols, () => 1),
    "identity": Plain.make(rows, cols, (i, j) => Number(i === j)),
    "cyclic shift": Plain.make(rows, cols, (i, j) => Number((i + 1) % cols === j)),
    "Jordan block": Plain.make(rows, cols, (i, j) => Number(i + 1 === j)),
    "Hilbert": Plain.make(rows, cols, (i, j) => 1 / (i + j + 1)),
    "rank 3": random(rows, 3).times(random(3, cols)),
    "graded down": random().map(([re, im], i, j) => [re, im].map((x) => x * 0.5 ** (i + j))),
    "graded up": random().map(([re, im], i, j) =>
      [re, im].map((x) => x * 0.5 ** (rows + cols - i - j))
    ),
    "zero columns": random().map((value, _, j) => j % 3 === 0 ? 0 : value),
    "huge": random().scaled(isSingle ? 1e30 : 1e290),
    "tiny": random().scaled(isSingle ? 1e-30 : 1e-290),
  });
}

/** LAPACK's scaled residual: ‖actual − expected‖ / (`scale` · ε) is below 30. */
export function assertResidual(actual, expected, scale, dtype, label) {
  const error = actual.plus(expected, -1).oneNorm();
  const ratio = error === 0 ? 0 : error / scale / epsilonOf(dtype);
  assert(ratio < 30, `${label}: scaled residual ${ratio}`);
}

export function assertOrthonormal(matrix, label) {
  const q = Plain.of(matrix);
  assertResidual(
    q.adjoint().times(q),
    Plain.identity(q.cols),
    q.rows,
    matrix.dtype,
    `${label}, orthogonality`,
  );
}

/** Each entry's error is at most 16 ε times its bound. */
export function assertEntries(container, expected, bounds, label) {
  const actual = Plain.of(container);
  const errors = actual.plus(expected, -1).abs().re;
  const wrong = errors.findIndex((error, at) =>
    !(error <= 16 * epsilonOf(container.dtype) * bounds.re[at])
  );
  assert(
    wrong < 0,
    `${label}: element ${wrong} is ${actual.pair(wrong)}, not ${expected.pair(wrong)}`,
  );
}
