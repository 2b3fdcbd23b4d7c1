import { assert, assertEquals, assertThrows } from "@std/assert";
import {
  ALL,
  contract,
  DTypeError,
  expr,
  HicooTensor,
  IndexError,
  innerProduct,
  khatriRao,
  kronecker,
  LacunaError,
  LengthError,
  matricize,
  Matrix,
  MemoryError,
  mttkrp,
  runtimeInfo,
  SemiHicooTensor,
  SemiSparseTensor,
  ShapeError,
  SparseTensor,
  StatusCode,
  ttm,
  ttv,
  uniformTensor,
  ValueError,
  Vector,
} from "../../mod.ts";
import {
  assertCells,
  cellsOf,
  forEachCase,
  Plain,
  SHAPES,
  sumOver,
  tableOf,
} from "../support/dense_tensors.ts";
import { onThreadCounts, randomTensor } from "../support/tensors.ts";

function matrixOf(plain, dtype) {
  return Matrix.from(
    Matrix.map(new Float64Array(plain.values), { rows: plain.shape[0], cols: plain.shape[1] }),
    { dtype },
  );
}

function plainTtm(x, u, mode) {
  return new Plain(
    x.shape.with(mode, u.shape[1]),
    (cell) => sumOver([x.shape[mode]], ([j]) => x.at(cell.with(mode, j)) * u.at([j, cell[mode]])),
  );
}

Deno.test("element-wise and scalar arithmetic equal their definitions, and keep the format", () => {
  const definitions = {
    add: (a, b) => a + b,
    subtract: (a, b) => a - b,
    multiply: (a, b) => a * b,
    divide: (a, b) => b && a / b,
  };
  forEachCase(({ shape, plain, X, make, label }) => {
    const samePattern = new Plain(
      shape,
      (cell) => plain.at(cell) && (cell[0] % 2 ? 2 : -plain.at(cell)),
    );
    for (const other of [Plain.random(shape, 77), samePattern, Plain.random(shape, 1, 0)]) {
      for (const [name, define] of Object.entries(definitions)) {
        const result = X[name](make(other));
        const expected = new Plain(shape, (cell) => define(plain.at(cell), other.at(cell)));
        assertCells(result, expected, `${name} ${label}`);
        assert(result.constructor === X.constructor, label);
        assertEquals(
          result.toCoo().nnz,
          expected.values.filter(Boolean).length,
          `${name} ${label}`,
        );
      }
      assertEquals(
        innerProduct(X, make(other)),
        sumOver(shape, (cell) => plain.at(cell) * other.at(cell)),
      );
    }
    assertCells(X.scale(-2.5), new Plain(shape, (cell) => -2.5 * plain.at(cell)), label);
    assertCells(X.divide(3), new Plain(shape, (cell) => plain.at(cell) / 3), label);
    assert(Math.abs(X.norm() - Math.hypot(...plain.values)) < 1e-5, label);
  });
});

Deno.test("ttm equals its definition on any mode, and again on its own result", () => {
  forEachCase(({ shape, plain, X, dtype, format, label }) => {
    for (const mode of shape.keys()) {
      const u = Plain.random([shape[mode], [1, 3, 8, 11][(mode + shape.length) % 4]], mode, 0.9);
      const Y = ttm(X, matrixOf(u, dtype), mode);
      const expected = plainTtm(plain, u, mode);
      assertCells(Y, expected, `${label} mode ${mode}`);
      assert(Y instanceof (/hicoo/i.test(format) ? SemiHicooTensor : SemiSparseTensor), label);
      assert(Y.denseModes.includes(mode), label);
      const next = (2 * mode + 1) % shape.length;
      const v = Plain.random([2, Y.shape[next]], 5, 0.9);
      const transposed = new Plain([Y.shape[next], 2], ([j, r]) => v.at([r, j]));
      assertCells(
        ttm(Y, matrixOf(v, dtype).transpose(), next),
        plainTtm(expected, transposed, next),
        label,
      );
    }
  });
});

Deno.test("ttv equals its definition, with the mode dropped or kept", () => {
  forEachCase(({ shape, plain, X, format, label }) => {
    for (const mode of shape.keys()) {
      const v = Plain.random([shape[mode], 1], mode, 0.9);
      const kept = plainTtm(plain, v, mode);
      assertCells(ttv(X, v.values, mode, { keepMode: true }), kept, `${label} mode ${mode}`);
      if (shape.length === 1) continue;
      const dropped = ttv(X, v.values, mode);
      assertCells(
        dropped,
        { shape: shape.toSpliced(mode, 1), values: kept.values },
        `${label} mode ${mode}`,
      );
      assert(format !== "hicoo" || dropped instanceof HicooTensor);
    }
  });
});

Deno.test("mttkrp equals its definition in every format", () => {
  forEachCase(({ shape, plain, X, dtype, label }) => {
    const factors = shape.map((size, mode) => Plain.random([size, 2], mode, 0.9));
    for (const mode of shape.keys()) {
      const expected = Array.from({ length: shape[mode] }, () => [0, 0]);
      for (const cell of cellsOf(shape)) {
        for (const r of [0, 1]) {
          expected[cell[mode]][r] += factors.reduce(
            (term, u, m) => m === mode ? term : term * u.at([cell[m], r]),
            plain.at(cell),
          );
        }
      }
      assertEquals(
        mttkrp(X, factors.map((u) => matrixOf(u, dtype)), mode).toArray(),
        expected,
        label,
      );
    }
  });
});

Deno.test("sums over any set of modes equal their definitions", () => {
  forEachCase(({ shape, plain, X, label }) => {
    assertEquals(X.sum(), sumOver(shape, (cell) => plain.at(cell)), label);
    for (const set of [0, 1, 2, 5, 26, 63]) {
      const modes = [...shape.keys()].filter((mode) => set >> mode & 1);
      const kept = new Plain(
        shape.map((size, mode) => modes.includes(mode) ? 1 : size),
        (cell) =>
          sumOver(
            modes.map((mode) => shape[mode]),
            (inner) => plain.at(cell.map((index, mode) => inner[modes.indexOf(mode)] ?? index)),
          ),
      );
      assertCells(X.sum(modes.toReversed(), { keepModes: true }), kept, `${label} ${modes}`);
      const left = shape.filter((_, mode) => !modes.includes(mode));
      if (left.length > 0) assertCells(X.sum(modes), { shape: left, values: kept.values }, label);
    }
  });
});

Deno.test("contraction equals its definition, from the outer product to a number", () => {
  forEachCase(({ shape, plain, X, make, label }) => {
    for (const count of new Set([0, 1, shape.length - 1, shape.length])) {
      const left = [...shape.keys()].reverse().slice(0, count);
      const paired = left.map((mode) => shape[mode]);
      const other = Plain.random([3, ...paired.toReversed()], 9, 0.6);
      const right = left.map((_, at) => count - at);
      const free = [...shape.keys()].filter((mode) => !left.includes(mode));
      const expected = new Plain(
        [...free.map((mode) => shape[mode]), 3],
        (cell) =>
          sumOver(
            paired,
            (inner) =>
              plain.at(
                shape.map((_, mode) => inner[left.indexOf(mode)] ?? cell[free.indexOf(mode)]),
              ) *
              other.at([cell.at(-1), ...inner.toReversed()]),
          ),
      );
      assertCells(
        contract(X, make(other), { modes: [left, right] }),
        expected,
        `${label} over ${left}`,
      );
    }
    const rotation = shape.map((_, mode) => (mode + 1) % shape.length);
    const other = Plain.random(rotation.map((mode) => shape[mode]), 4);
    assertEquals(
      contract(X, make(other), { modes: [rotation, shape.keys()] }),
      sumOver(shape, (cell) => plain.at(cell) * other.at(rotation.map((mode) => cell[mode]))),
      label,
    );
  });
});

Deno.test("Kronecker and Khatri-Rao products equal their definitions", () => {
  forEachCase(({ shape, plain, X, make, label }) => {
    for (const [multiply, spread] of [[kronecker, shape.length], [khatriRao, shape.length - 1]]) {
      const sizes = shape.map((size, mode) => mode >= spread ? size : [3, 1, 2, 1, 1, 2][mode]);
      const other = Plain.random(sizes, 6, 0.7);
      const expected = new Plain(
        shape.map((size, mode) => mode < spread ? size * sizes[mode] : size),
        (cell) =>
          plain.at(
            cell.map((index, mode) => mode < spread ? Math.floor(index / sizes[mode]) : index),
          ) *
          other.at(cell.map((index, mode) => index % sizes[mode])),
      );
      assertCells(multiply(X, make(other)), expected, `${multiply.name} ${label}`);
    }
  });
  for (const dtype of ["f64", "f32"]) {
    const [a, b] = [Plain.random([11, 3], 1, 1), Plain.random([4, 11], 2, 1)];
    const expected = new Plain([12, 11], ([row, r]) => a.at([r, row >> 2]) * b.at([row % 4, r]));
    assertEquals(
      khatriRao(matrixOf(a, dtype).transpose(), matrixOf(b, dtype)).toArray().flat(),
      expected.values,
    );
  }
});

Deno.test("an unfolding has the other modes in cyclic order, the last fastest", () => {
  forEachCase(({ shape, plain, X, label }) => {
    for (const mode of shape.keys()) {
      const cycle = shape.map((_, at) => (mode + at) % shape.length);
      const { values } = new Plain(
        cycle.map((m) => shape[m]),
        (cell) => plain.at(shape.map((_, m) => cell[cycle.indexOf(m)])),
      );
      const format = ["coo", "csr", "hicoo"][mode % 3];
      const rows = matricize(X, mode, { format }).toArray();
      assertEquals([rows.length, rows.flat()], [shape[mode], values], label);
      const columns = matricize(X, mode, { on: "columns" });
      assertEquals(columns.transpose().toArray(), rows, label);
      assertEquals(
        matricize(X, mode, { on: "columns", compact: true }).toArray(),
        columns.toArray().filter((fibre) => fibre.some(Boolean)),
      );
    }
  });
});

Deno.test("permuting, slicing and dropping empty slices equal their definitions", () => {
  forEachCase(({ shape, plain, X, make, label }) => {
    const modes = shape.map((_, mode) => (mode + 1) % shape.length);
    assertCells(
      X.permute(modes),
      new Plain(
        modes.map((m) => shape[m]),
        (cell) => plain.at(shape.map((_, m) => cell[modes.indexOf(m)])),
      ),
      label,
    );
    const ranges = shape.map((size, mode) => [[1, size, 2], ALL, [0, -1]][mode % 3]);
    const lists = shape.map((size, mode) =>
      [...Array(size).keys()].filter((i) => [i % 2 === 1, true, i < size - 1][mode % 3])
    );
    const pick = (source, kept) =>
      new Plain(
        kept.map((list) => list.length),
        (cell) => source.at(cell.map((at, mode) => kept[mode][at])),
      );
    assertCells(X.slice(ranges), pick(plain, lists), label);
    const masked = new Plain(
      shape,
      (cell) => cell.every((i, mode) => lists[mode].includes(i)) ? plain.at(cell) : 0,
    );
    assertCells(X.slice(ranges, { keepShape: true }), masked, label);
    for (const source of [masked, Plain.random(shape, 3, 0.02)]) {
      const used = shape.map((size, mode) =>
        [...Array(size).keys()].filter((i) =>
          cellsOf(shape).some((cell) => cell[mode] === i && source.at(cell) !== 0)
        )
      );
      const { tensor, kept } = make(source).dropEmptySlices();
      assertEquals(kept.map((list) => Array.from(list, Number)), used, label);
      assertCells(tensor, pick(source, used), label);
    }
  });
});

Deno.test("a split keeps to its budget, and its boxes hold each entry once", () => {
  for (const shape of SHAPES) {
    const plain = Plain.random(shape, 2, 0.6);
    const X = plain.toSparse().sort({ by: "morton" });
    for (const budget of [1, 5, 23, 1000]) {
      const pieces = X.split(budget);
      assert(pieces.every(({ tensor }) => tensor.nnz > 0 && tensor.nnz <= budget));
      assert(budget < X.nnz || pieces.length === 1);
      for (const { tensor, bounds } of pieces) {
        assertEquals(tableOf(tensor), tableOf(X.slice(bounds)));
      }
      const whole = X.split(budget, { keepShape: true }).map(({ tensor }) => tensor).reduce((
        a,
        b,
      ) => a.add(b));
      assertCells(whole, plain, `${shape} by ${budget}`);
    }
  }
});

Deno.test("large operands, which are shared among threads, give the right bits on any number", async () => {
  const whole = (seed) => {
    const X = randomTensor([300, 40, 500], 50_000, { seed, skew: 3 });
    X.values.forEach((value, at) => X.values[at] = Math.ceil(4 * Math.abs(value)));
    return X;
  };
  const [X, Y] = [whole(1), whole(2)];
  const u = Plain.random([40, 9], 1, 1);
  const runs = await onThreadCounts(() => {
    const U = matrixOf(u, "f64");
    return [
      X.subtract(Y),
      X.multiply(Y),
      X.sum([0]),
      ttv(X, U.column(2), 1),
      ttm(X, U, 1),
      ttm(X.toSemiSparse([1]), U, 1),
      ttm(X.toHicoo(), U, 1),
      contract(X, Y, { modes: [[1, 2], [1, 2]] }),
      kronecker(X, Plain.random([2, 1, 2], 1, 1).toSparse()),
    ].map((result) => result.toCoo());
  });
  for (const run of runs.slice(1)) {
    run.forEach((result, at) =>
      assertEquals([result.values, result.indices], [runs[0][at].values, runs[0][at].indices])
    );
  }
  const [
    difference,
    product,
    sums,
    timesVector,
    timesMatrix,
    ofFibres,
    ofBlocks,
    contracted,
    spread,
  ] = runs[0];
  const [x, y] = [X, Y].map(tableOf);
  const collect = (terms) => {
    const table = new Map();
    for (const [key, value] of terms) table.set(key, (table.get(key) ?? 0) + value);
    return new Map([...table].filter(([, value]) => value !== 0));
  };
  const assertTable = (tensor, terms) => {
    const [found, expected] = [collect(tableOf(tensor)), collect(terms)];
    assert(
      found.size === expected.size &&
        found.entries().every(([key, value]) => expected.get(key) === value),
    );
  };
  const entries = [...x].map(([key, value]) => [...key.split(",").map(Number), value]);
  assertTable(difference, [...x, ...[...y].map(([key, value]) => [key, -value])]);
  assertTable(product, [...x].map(([key, value]) => [key, value * (y.get(key) ?? 0)]));
  assertTable(sums, entries.map(([, j, k, value]) => [`${j},${k}`, value]));
  assertTable(timesVector, entries.map(([i, j, k, value]) => [`${i},${k}`, value * u.at([j, 2])]));
  assertTable(
    timesMatrix.slice([ALL, [8, 9], ALL]),
    entries.map(([i, j, k, value]) => [`${i},0,${k}`, value * u.at([j, 8])]),
  );
  for (const same of [ofFibres, ofBlocks]) assertEquals(same.subtract(timesMatrix).nnz, 0);
  const [A, B] = [
    matricize(X, 0, { format: "csr" }),
    matricize(Y, 0, { format: "csr", on: "columns" }),
  ];
  assertEquals([...contracted.toDense()], Matrix.from(expr`${A} @ ${B}`).toArray().flat());
  assertEquals(spread.sum(), X.sum() * Plain.random([2, 1, 2], 1, 1).toSparse().sum());
});

Deno.test("shapes whose cells overflow 64 bits sort, add and sum", () => {
  const last = 2_999_999;
  const X = SparseTensor.from([3e6, 3e6, 3e6], { indices: [[last], [last], [last]], values: [7] });
  const Y = SparseTensor.from(X.shape, {
    indices: [[0, last], [last, last], [5, last]],
    values: [1, 2],
  });
  for (const by of ["morton", "hicoo", "row-block"]) assertEquals(tableOf(Y.sort({ by })).size, 2);
  assertEquals(tableOf(X.sort([2, 1, 0]).add(X).sum([0])), new Map([[`${last},${last}`, 14]]));
  assertEquals(
    tableOf(X.toHicoo().add(Y)),
    new Map([[`0,${last},5`, 1], [`${last},${last},${last}`, 9]]),
  );
  assertEquals(
    tableOf(contract(X, Y, { modes: [[0, 1], [0, 1]] })),
    new Map([[`${last},${last}`, 14]]),
  );
  assertThrows(() => X.toDense(), LengthError, "number of cells");
});

Deno.test("an unfolding or a product past the index limit is right, or names the limit", () => {
  const X = SparseTensor.from([2, 70000, 70000], { indices: [[1], [69999], [69999]], values: [7] });
  assertEquals(matricize(X, 0, { compact: true }).toArray(), [[0], [7]]);
  if (runtimeInfo().indexDtype === "u64") {
    return assertEquals(matricize(X, 0).get(1, 70000 ** 2 - 1), 7);
  }
  assertThrows(() => matricize(X, 0), LengthError, "index limit");
  assertThrows(() => kronecker(X, X), LengthError, "index limit");
});

Deno.test("a result that cannot fit is refused before the work", () => {
  const X = uniformTensor([60000, 60000], { nnz: 600_000 });
  assertThrows(() => kronecker(X, X), MemoryError);
  assertThrows(() => contract(X, X, { modes: [[], []] }), MemoryError);
  assertThrows(() => uniformTensor([4e9, 4e9], { nnz: 99 }).toSemiSparse([1]), MemoryError);
});

Deno.test("tensors with no entries, or a mode of size 0, go through every operation", () => {
  for (const shape of [[3, 4], [0, 4], [3, 0]]) {
    const X = SparseTensor.from(shape, { indices: [[], []], values: [] });
    for (const T of [X, X.toHicoo(), X.toCsf(), X.toSemiSparse([0]), X.toSemiHicoo([1])]) {
      const results = [
        T.add(T),
        T.scale(2),
        T.sum([0]),
        T.permute([1, 0]),
        T.slice([ALL, ALL]),
        T.dropEmptySlices().tensor,
        T.clone(),
        ttm(T, new Matrix(shape[1], 2), 1),
        ttv(T, new Float64Array(shape[0]), 0),
        kronecker(T, T),
        khatriRao(T, T),
        contract(T, T, { modes: [[0], [0]] }),
        matricize(T, 0),
      ];
      assertEquals(results.map(({ nnz }) => nnz), results.map(() => 0));
      assertEquals([T.sum(), T.norm(), T.split(1), T.toDense().length], [
        0,
        0,
        [],
        shape[0] * shape[1],
      ]);
    }
  }
});

Deno.test("wrong operands are errors that name the cause", () => {
  const X = Plain.random([3, 4, 2], 1).toSparse();
  const single = Plain.random([3, 4, 2], 1).toSparse("f32");
  for (
    const [call, kind, text] of [
      [() => X.add(X.permute([1, 0, 2])), ShapeError, "{ 4, 3, 2 }"],
      [() => X.add(single), DTypeError, "f64 and f32"],
      [() => X.add(1), ValueError, "SparseTensor"],
      [() => X.scale("2"), ValueError, "a number"],
      [() => X.sum([0, 0]), ValueError, "twice"],
      [() => X.sum([0, 1, 2]), ValueError, "keepModes"],
      [() => X.permute([0, 1]), ShapeError, "3 modes"],
      [() => X.slice([[0, 4], ALL, ALL]), IndexError, "mode 0"],
      [() => X.split(0), ValueError, "1 or more"],
      [() => ttm(X, new Matrix(3, 2), 1), ShapeError, "4×2"],
      [() => ttm(single, new Matrix(4, 2), 1), DTypeError, "f32"],
      [() => ttm(X, new Matrix(4, 2), 3), IndexError, "mode 3"],
      [() => ttv(X, [1, 2], 1), ShapeError, "vector of 4"],
      [() => ttv(single, Vector.zeros(4), 1), DTypeError, "f64"],
      [() => contract(X, X, { modes: [[0], [1]] }), ShapeError, "[3] with [4]"],
      [() => contract(X, single, { modes: [[0], [0]] }), DTypeError, "f32"],
      [() => kronecker(X, X.sum([0])), ShapeError, "order"],
      [() => khatriRao(X, X.permute([2, 1, 0])), ShapeError, "size 2"],
      [() => khatriRao(new Matrix(2, 2), new Matrix(2, 3)), ShapeError, "2×3"],
    ]
  ) assertThrows(call, kind, text);
  assertEquals(assertThrows(() => X.divide(0), LacunaError, "by 0").code, StatusCode.zeroDivision);
});
