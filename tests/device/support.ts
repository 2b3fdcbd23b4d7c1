import { assert, assertEquals } from "@std/assert";
import { Matrix, Random, Vector } from "../../mod.ts";
import { EPSILON } from "../support/tensors.ts";

/** The folder of the stand-in driver. Without one, the tests run on a real GPU. */
export const STAND_IN = Deno.env.get("LACUNA_STAND_IN");

const control = STAND_IN && Deno.dlopen(`${STAND_IN}/libcuda.so.1`, {
  stand_in_counter: { parameters: ["u32"], result: "f64" },
  stand_in_fail: { parameters: ["buffer", "u32", "i32", "i32"], result: "i32" },
}).symbols;

const COUNTERS =
  "allocations handles bytesUp bytesDown largeDownloads launches atomics calls misuses".split(" ");

function counters() {
  return COUNTERS.map((_, at) => control ? control.stand_in_counter(at) : 0);
}

/** How much each of the stand-in's counters rose during `work`. On a real GPU, all are 0. */
export function counted(work) {
  const before = counters();
  work();
  return Object.fromEntries(counters().map((count, at) => [COUNTERS[at], count - before[at]]));
}

/** Runs `work` with a call made to fail, and tells whether a single failure came to pass. */
export function failing({ prefix, skipped = 0, code, lasts = false }, work) {
  const plan = (code) =>
    control.stand_in_fail(new TextEncoder().encode(`${prefix}\0`), skipped, code, +lasts);
  let isWaiting;
  plan(code);
  try {
    work();
  } finally {
    isWaiting = plan(0);
  }
  return !isWaiting;
}

/** It also fails if the stand-in saw a call that NVIDIA's software would refuse. */
export function deviceTest(name, body, ignore = false) {
  Deno.test({ name, ignore, fn: () => assertEquals(counted(body).misuses, 0) });
}

export function standInTest(name, body) {
  deviceTest(name, body, !STAND_IN);
}

export const DEVICE = { location: "device" };

const random = new Random(7);

/** Uniform between 0.1 and 0.9, where every function is defined. */
export function sample(rows, cols, dtype = "f64") {
  const matrix = Matrix.zeros(rows, cols, { dtype });
  random.uniform(matrix);
  for (let at = 0; at < matrix.data.length; at++) matrix.data[at] = 0.1 + 0.8 * matrix.data[at];
  return matrix;
}

export function sampleVector(size, dtype = "f64") {
  return Vector.from(sample(size, 1, dtype).column(0));
}

/** Ways to lay out a copy of a matrix, on the device. */
export const LAYOUTS = {
  owner: (A) => A.to("device"),
  transposed: (A) => A.transpose().to("device").transpose(),
  stepped: (A) =>
    new Matrix(2 * A.rows + 1, 3 * A.cols + 1, { dtype: A.dtype, fill: 77, ...DEVICE })
      .slice([1, 2 * A.rows + 1, 2], [1, 3 * A.cols + 1, 3]).assign(A),
};

function flat(value) {
  return [value.toArray?.() ?? (ArrayBuffer.isView(value) ? [...value] : value)].flat(2);
}

/** The two agree to `units` roundings of the largest value. A container must be on the device. */
export function assertClose(actual, expected, dtype, label, units = 64) {
  if (actual.location !== undefined) assertEquals(actual.location, "device", label);
  assertEquals(actual.shape, expected.shape, label);
  const [found, wanted] = [actual, expected].map(flat);
  assertEquals(found.length, wanted.length, label);
  const scale = wanted.filter(Number.isFinite).reduce((most, x) => Math.max(most, Math.abs(x)), 0);
  wanted.forEach((x, at) =>
    assert(
      Object.is(found[at], x) || Math.abs(found[at] - x) <= units * EPSILON[dtype] * scale,
      `${label}: ${found[at]} at ${at}, expected ${x}`,
    )
  );
}

/** `work` gives the same on device copies of the operands as on host copies. */
export function assertAgrees(work, operands, label, { units, move = (x) => x.to("device") } = {}) {
  const expected = work(...operands.map((operand) => operand.clone()));
  assertClose(work(...operands.map(move)), expected, operands[0].dtype, `${label}: ${work}`, units);
}

/** The message of the error that `work` throws, with its class. */
export function complaint(work) {
  try {
    work();
  } catch (error) {
    return `${error.name}: ${error.message}`;
  }
  throw new Error(`Expected an error from ${work}`);
}
