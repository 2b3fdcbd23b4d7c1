import { assert, assertAlmostEquals, assertEquals, assertThrows } from "@std/assert";
import { expr, gemm, LacunaError, Matrix, StatusCode, Vector } from "../../mod.ts";
import {
  assertEntries,
  assertGuardsKept,
  DENSE_DTYPES,
  epsilonOf,
  LAYOUTS,
  pick,
  Plain,
  randomMatrix,
  randomVector,
} from "../support/matrices.ts";
import { uniformStream } from "../support/tensors.ts";

const byElement = (a, b) =>
  a.map(([x, y], i, j) => {
    const [u, v] = b.at(i % b.rows, j % b.cols);
    return [x * u - y * v, x * v + y * u];
  });
const call = (name, ...operands) =>
  expr([`${name}(`, ...operands.slice(1).map(() => ","), ")"], ...operands).toArray();

for (const dtype of DENSE_DTYPES) {
  Deno.test(`a fused expression equals its definition in every layout, with broadcasting (${dtype})`, () => {
    const uniform = uniformStream(1);
    const shapes = [[0, 4], [1, 1], [1, 700], [700, 1], [300, 3], [9, 17], [33, 65], [5, 1030], [
      260,
      260,
    ]];
    for (const [rows, cols] of [...shapes, ...shapes.slice(0, -1), ...shapes.slice(0, -1)]) {
      const make = (down, across) => randomMatrix(down, across, dtype, pick(LAYOUTS, uniform));
      const [X, Y, Z, W, out] = [
        make(rows, cols),
        make(rows, cols),
        make(...pick([[1, cols], [rows, 1], [1, 1]], uniform)),
        make(cols, rows),
        make(rows, cols),
      ];
      const [x, y, z, w] = [X, Y, Z, W.transpose()].map(Plain.of);
      out.assign(expr`5 * ${X} + ${Y} * ${Z} - conj(${W}')`);
      const bounds = x.abs().scaled(5).plus(byElement(y.abs(), z.abs())).plus(w.abs());
      assertEntries(
        out,
        x.scaled(5).plus(byElement(y, z)).plus(w.conjugateIf(true), -1),
        bounds,
        `${rows}×${cols}`,
      );
      assertGuardsKept(out, `${rows}×${cols}`);
    }
  });

  Deno.test(`the target may be an operand, in any arrangement (${dtype})`, () => {
    for (
      const make of [
        (A) => expr`${A} + ${A}'`,
        (A) => expr`${A}'`,
        (A) => expr`${A} - ${A.row(0)} * ${A.column(3)}`,
        (A) => expr`${A} @ ${A} + 2 * ${A}`,
        (A) => expr`${A}' - ${A} @ ${A}'`,
        (A) => expr`-${A} * (${A} @ ${A})'`,
      ]
    ) {
      const A = randomMatrix(70, 70, dtype);
      const expected = Plain.of(make(A.clone()).evaluate());
      assertEntries(A.assign(make(A)), expected, expected.map(() => 70), String(make));
    }
    const x = randomVector(2000, dtype), before = x.toArray();
    x.slice([1, 2000]).assign(expr`${x.slice([0, 1999])} * 1`);
    assertEquals(x.toArray().slice(1), before.slice(0, -1));
  });
}

const SPECIAL = [
  0,
  -0,
  1,
  -1,
  0.5,
  -2.5,
  Infinity,
  -Infinity,
  NaN,
  5e-324,
  1e-310,
  1e-20,
  1e300,
  709.7,
  710,
  -745,
  -746,
  Math.PI,
  1e7,
  355,
];
const REFERENCES = {
  square: (x) => x * x,
  round: (x) => Math.sign(x) * Math.round(Math.abs(x)),
  conj: (x) => x,
  real: (x) => x,
  imag: () => 0,
  arg: (x) => Math.atan2(0, x),
  ...Object.fromEntries(
    "abs sign floor ceil sqrt exp expm1 log log1p log2 log10 sin cos tan asin acos atan sinh cosh tanh atan2 min max"
      .split(" ").map((name) => [name, Math[name]]),
  ),
  pow: (x, y) => x === 1 || x === -1 && Math.abs(y) === Infinity ? 1 : x ** y,
};

for (const dtype of ["f64", "f32"]) {
  Deno.test(`each function is within 3 ε of JavaScript's, at special values too (${dtype})`, () => {
    const uniform = uniformStream(2);
    const Items = dtype === "f32" ? Float32Array : Float64Array;
    const spread = [1e-3, 1, 30, 800, 9e5].flatMap((scale) =>
      Array.from({ length: 400 }, () => scale * (2 * uniform() - 1))
    );
    const xs = Items.from([
      ...SPECIAL.flatMap((x) => Array(16).fill(x)),
      ...spread,
      ...spread.map(Math.abs),
      ...SPECIAL,
      2,
    ]);
    const ys = xs.toReversed();
    for (const [name, reference] of Object.entries(REFERENCES)) {
      const isBinary = ["pow", "atan2", "min", "max"].includes(name);
      call(name, ...(isBinary ? [xs, ys] : [xs]).map((items) => Vector.map(items))).forEach(
        (found, at) => {
          const [expected] = Items.of(isBinary ? reference(xs[at], ys[at]) : reference(xs[at]));
          const allowed = 3 * epsilonOf(dtype) * Math.abs(expected) +
            (dtype === "f32" ? 2e-45 : 1e-323);
          const isRight = Number.isFinite(expected)
            ? Math.abs(found - expected) <= allowed
            : Object.is(found, expected);
          assert(isRight, `${name}(${xs[at]}) is ${found}, not ${expected}`);
        },
      );
    }
  });
}

for (const dtype of ["c128", "c64"]) {
  Deno.test(`complex functions meet their identities (${dtype})`, () => {
    const z = randomVector(37, dtype), w = randomVector(37, dtype);
    const bounds = Plain.make(37, 1, () => 4);
    const asZ = [
      expr`exp(log(${z}))`,
      expr`sqrt(${z}) ^ 2`,
      expr`${z} / ${w} * ${w}`,
      expr`abs(${z}) * sign(${z})`,
      expr`real(${z}) + 1i * imag(${z})`,
      expr`abs(${z}) * exp(1i * arg(${z}))`,
      expr`(${z} ^ 0.25) ^ 4`,
      expr`sin(asin(${z}))`,
      expr`cos(acos(${z}))`,
      expr`tan(atan(${z}))`,
      expr`log(cosh(${z}) + sinh(${z}))`,
      expr`${z} + tanh(${w}) * cosh(${w}) - sinh(${w})`,
    ];
    for (const expression of asZ) {
      assertEntries(expression.evaluate(), Plain.of(z), bounds, Deno.inspect(expression));
    }
    const size = expr`2 * abs(${Vector.from([{ re: 3e30, im: 4e30 }], { dtype })})`.evaluate();
    assertEquals(size.dtype, dtype === "c64" ? "f32" : "f64");
    assertAlmostEquals(size.get(0), 1e31, 1e25);
  });
}

for (const dtype of ["i32", "i64"]) {
  Deno.test(`integers wrap, truncate their quotients and refuse to divide by zero (${dtype})`, () => {
    const least = dtype === "i32" ? -(2 ** 31) : -(2 ** 63);
    const [x, y] = [[7, -7, least, 2, 0], [2, 2, -1, -1, 3]].map((items) =>
      Vector.from(items, { dtype })
    );
    assertEquals(expr`${x} / ${y}`.toArray().map(Number), [3, -3, least, -2, 0]);
    assertEquals(expr`${x} ^ ${y}`.toArray().map(Number), [49, 49, 0, 0, 0]);
    assertEquals(expr`max(abs(${x}), sign(${y})) + min(-${y}, 0)`.toArray().map(Number), [
      5,
      5,
      -1,
      2,
      -2,
    ]);
    const before = y.toArray();
    assertEquals(
      assertThrows(() => y.assign(expr`${y} / ${x}`), LacunaError, "zero").code,
      StatusCode.zeroDivision,
    );
    assertEquals(y.toArray(), before);
  });
}

Deno.test("an output too large for the cache is right to its last element", () => {
  const x = Vector.linspace(0, 2_200_002, 2_200_003);
  const { data } = Vector.zeros(x.size).assign(expr`2 * ${x} + 1`);
  assert(data.every((item, at) => item === 2 * at + 1));
});

Deno.test("a scaled product plus the scaled target has the bits of one gemm", () => {
  const [A, B, C] = [0, 1, 2].map(() => randomMatrix(40, 40, "c128"));
  const expected = gemm(A.transpose(), B, C.clone(), { alpha: -0.3, beta: 0.7, conjugateA: true });
  assertEquals(C.assign(expr`0.7 * ${C} - 0.3 * conj(${A})' @ ${B}`).toArray(), expected.toArray());
  const y = Vector.from([NaN]);
  assertEquals(y.assign(expr`${Matrix.identity(1)} @ ${Vector.from([1])} + 0 * ${y}`).toArray(), [
    NaN,
  ]);
});

Deno.test("an expression too long or deep for one pass runs in stages", () => {
  const x = Vector.from([1, 2, 3]);
  let [long, deep] = [expr`${x}`, expr`${x}`];
  for (let count = 1; count < 300; count++) {
    [long, deep] = [expr`${long} + ${x}`, expr`${x} + ${deep}`];
  }
  assertEquals([long.toArray(), deep.toArray()], [[300, 600, 900], [300, 600, 900]]);
});

Deno.test("random formulas round exactly as the same steps do in JavaScript", () => {
  const uniform = uniformStream(4);
  const vectors = [0, 1, 2].map(() => randomVector(75));
  const forms = [
    ...[["+", (x, y) => x + y], ["-", (x, y) => x - y], ["*", (x, y) => x * y], [
      "/",
      (x, y) => x / y,
    ]]
      .map(([sign, step]) => [["(", `) ${sign} (`, ")"], step]),
    [["min(", ",", ")"], (x, y) => x < y || Number.isNaN(x) ? x : y],
    [["-(", ")"], (x) => -x],
    [["(", ") ^ 2"], (x) => x * x],
    [["abs(", ")"], Math.abs],
  ];
  const grow = (depth) => {
    if (depth === 0 || uniform() < 0.1) {
      const leaf = uniform() < 0.3 ? Vector.from([uniform()]) : pick(vectors, uniform);
      return [leaf, (at) => leaf.get(at % leaf.size)];
    }
    const [pieces, step] = pick(forms, uniform);
    const parts = pieces.slice(1).map(() => grow(depth - 1));
    return [
      expr(pieces, ...parts.map(([part]) => part)),
      (at) => step(...parts.map(([, valueAt]) => valueAt(at))),
    ];
  };
  for (let trial = 0; trial < 200; trial++) {
    const [formula, valueAt] = grow(1 + trial % 9);
    const found = formula.toArray();
    assertEquals(found, found.map((_, at) => valueAt(at)));
  }
});
