import {
  assert,
  assertAlmostEquals,
  assertEquals,
  assertNotEquals,
  assertThrows,
} from "@std/assert";
import { AlignedArray, dot, DTypeError, Matrix, Random, ValueError, Vector } from "../../mod.ts";
import { assertGuardsKept, FLOAT_DTYPES, LAYOUTS, randomMatrix } from "../support/matrices.ts";
import { onThreadCounts } from "../support/tensors.ts";

const ALGORITHMS = ["pcg64-dxsm", "xoshiro256++", "splitmix64"];
const started = (algorithm, state) => Object.assign(new Random(0, { algorithm }), { state });
const words = (random, count) => Array.from({ length: count }, () => random.nextUint64());

Deno.test("each algorithm gives its published sequence", () => {
  // From NumPy's PCG64DXSM with the same state.
  const pcg = started("pcg64-dxsm", [1n, 2n, 3n, 4n]);
  assertEquals(words(pcg, 3), [13053754463292621890n, 6319983656542389345n, 1913297449411629069n]);
  assertEquals([pcg.clone().nextUniform(), ...pcg.uniform(new Float64Array(2))], [
    0.680826238849184,
    0.680826238849184,
    0.6917696173277184,
  ]);
  assertEquals(words(started("xoshiro256++", [1n, 2n, 3n, 4n]), 3), [
    41943041n,
    58720359n,
    3588806011781223n,
  ]);
  assertEquals(words(new Random(0, { algorithm: "splitmix64" }), 2), [
    0xe220a8397b1dcdafn,
    0x6e789e6aa1b965f4n,
  ]);
});

/** P(X ≤ x), with the normal one by Simpson's rule. */
const CUMULATIVE = {
  uniform: [[0.001, 0.25, 0.5, 0.999], (x) => x],
  exponential: [[0.01, 0.5, 2, 7, 8, 9], (x) => 1 - Math.exp(-x)],
  normal: [[-4, -3.6, -2, -0.1, 0, 0.5, 1.5, 3.7], (x) => {
    let area = 0;
    for (let k = 0; k <= 200; k++) {
      area += (k % 200 === 0 ? 1 : k % 2 ? 4 : 2) * Math.exp(-((x * k / 200) ** 2) / 2);
    }
    return 0.5 + area * x / 600 / Math.sqrt(2 * Math.PI);
  }],
};

for (const algorithm of ALGORITHMS) {
  Deno.test(`fills follow their distributions, tails included (${algorithm})`, () => {
    const sample = new Float64Array(1_000_000);
    for (const [name, [points, cumulative]] of Object.entries(CUMULATIVE)) {
      new Random(7, { algorithm })[name](sample);
      for (const point of points) {
        let count = 0;
        for (let at = 0; at < sample.length; at++) count += sample[at] <= point;
        const share = cumulative(point);
        assertAlmostEquals(
          count / sample.length,
          share,
          4.5 * Math.sqrt(share * (1 - share) / sample.length),
          `${name} at ${point}`,
        );
      }
    }
  });

  Deno.test(`seeds, streams, children and the runs of one fill are uncorrelated (${algorithm})`, () => {
    const size = 2 ** 16, parent = new Random(1, { algorithm });
    const generators = [
      ...parent.spawn(2),
      parent,
      new Random(2, { algorithm }),
      new Random(1, { algorithm, stream: 1 }),
      new Random(2, { algorithm, stream: 1 }),
    ];
    const samples = [...generators, parent].flatMap((
      random,
    ) => [...random.normal(Matrix.zeros(2, size))]);
    samples.forEach((x, at) =>
      samples.slice(0, at).forEach((y) => assert(Math.abs(dot(x, y)) < 4.5 * Math.sqrt(size)))
    );
  });
}

for (const dtype of FLOAT_DTYPES) {
  Deno.test(`seed 7 gives the same bits in any layout and on any number of threads (${dtype})`, async () => {
    for (const name of Object.keys(CUMULATIVE)) {
      const [first, ...rest] = await onThreadCounts(() =>
        new Random(7)[name](Vector.zeros(200_000, { dtype })).data
      );
      for (const other of rest) assertEquals(other, first);
      const expected = new Random(7)[name](new AlignedArray(37 * 21, { dtype })).toArray();
      for (const layout of LAYOUTS) {
        const A = new Random(7)[name](randomMatrix(37, 21, dtype, layout));
        assertEquals([...A.values()], expected);
        assertGuardsKept(A, name);
      }
      assertNotEquals(
        new Random(8)[name](new AlignedArray(37 * 21, { dtype })).toArray(),
        expected,
      );
    }
  });
}

Deno.test("parameters move and stretch a fill, and a uniform one never reaches its upper end", () => {
  const draw = (name, options) => [...new Random(3)[name](new Float64Array(9), options)];
  assertEquals(draw("normal", { mean: 5, deviation: 2 }), draw("normal").map((x) => 5 + 2 * x));
  assertEquals(draw("exponential", { rate: 4 }), draw("exponential").map((x) => x / 4));
  assertEquals(draw("uniform", { low: -2, high: 0 }), draw("uniform").map((x) => 2 * x - 2));
  assertEquals(
    new Set(new Random().uniform(new Float32Array(99), { low: 2 ** 23, high: 2 ** 23 + 2 })),
    new Set([2 ** 23, 2 ** 23 + 1]),
  );
});

Deno.test("a shuffle gives every order equally often, and keeps rows whole", () => {
  const random = new Random(5), counts = new Map();
  for (let trial = 0; trial < 3000; trial++) {
    const order = random.shuffle(Uint8Array.of(0, 1, 2)).join();
    counts.set(order, (counts.get(order) ?? 0) + 1);
  }
  assertEquals(counts.size, 6);
  for (const count of counts.values()) assertAlmostEquals(count, 500, 90);
  const order = [...random.clone().permutation(50)], rows = order.map((_, at) => [at, -at - 1]);
  const expected = order.map((at) => rows[at]);
  assertEquals(random.clone().shuffle(Matrix.from(rows)).toArray(), expected);
  assertEquals(
    random.clone().shuffle(Vector.from(rows.keys(), { orientation: "row" })).toArray(),
    order,
  );
  assertEquals(random.shuffle(rows), expected);
  assertEquals(
    new Set(Array.from({ length: 99 }, () => random.nextInteger(3))),
    new Set([0, 1, 2]),
  );
});

Deno.test("bad seeds, states and parameters are refused, and the generator is as it was", () => {
  const random = new Random(1), state = random.state, x = Vector.zeros(2);
  for (const seed of [-1, 0.5, 2n ** 64n, "1"]) {
    assertThrows(() => new Random(seed), ValueError, "seed");
  }
  assertThrows(() => new Random(1, { algorithm: "mt" }), ValueError, "algorithm");
  assertThrows(() => random.state = [1n, 2n, 4n, 4n], ValueError, "even");
  assertThrows(() => random.uniform(x, { low: 1, high: 1 }), ValueError, "high");
  assertThrows(() => random.normal(x, { deviation: -1 }), ValueError, "deviation");
  assertThrows(() => random.exponential(x, { rate: 0 }), ValueError, "rate");
  assertThrows(() => random.normal(new Int32Array(2)), DTypeError, "i32");
  assertThrows(() => random.normal([0, 0]), ValueError, "container");
  assertEquals(random.state, state);
});
