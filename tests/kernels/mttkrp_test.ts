import { assertEquals, assertStrictEquals, assertThrows } from "@std/assert";
import {
  DTypeError,
  IndexError,
  Matrix,
  mttkrp,
  ShapeError,
  SparseTensor,
  ValueError,
} from "../../mod.ts";
import {
  assertProduct,
  fibredTensor,
  onThreadCounts,
  plainMttkrp,
  randomFactors,
  randomTensor,
  REAL_DTYPES,
  toIndex,
} from "../support/tensors.ts";

function assertAllModes(tensor, rank) {
  using prepared = tensor.toCsf();
  const factors = randomFactors(tensor.shape, rank, { dtype: tensor.dtype });
  for (let mode = 0; mode < tensor.order; mode++) {
    const expected = plainMttkrp(tensor, factors, mode);
    for (const operand of [tensor, prepared]) {
      const out = new Matrix(tensor.shape[mode], rank, { dtype: tensor.dtype, fill: NaN });
      assertStrictEquals(mttkrp(operand, factors, mode, { out }), out);
      assertProduct(
        out,
        expected,
        `${operand.constructor.name} ${tensor.shape}, rank ${rank}, mode ${mode}`,
      );
    }
  }
}

for (const dtype of REAL_DTYPES) {
  Deno.test(`MTTKRP equals its definition at ranks on both sides of each panel (${dtype})`, () => {
    const flat = randomTensor([30, 50, 20], 300, { dtype });
    const fibred = fibredTensor([40, 9, 40], 4000, { mode: 1, fibres: 400, dtype });
    for (let multiple = 0; multiple <= 136; multiple += 8) {
      for (const rank of [multiple + 1, multiple + 8]) {
        [flat, fibred].forEach((tensor) => assertAllModes(tensor, rank));
      }
    }
  });

  Deno.test(`MTTKRP equals its definition at orders 1 to 7, 12 and 32 (${dtype})`, () => {
    for (const order of [1, 2, 3, 4, 5, 6, 7, 12, 32]) {
      const shape = Array.from({ length: order }, (_, mode) => 20 + 3 * (mode % 5));
      assertAllModes(randomTensor(shape, 200, { dtype }), 11);
    }
  });

  Deno.test(`MTTKRP on shared fibres equals its definition, along short and long modes (${dtype})`, () => {
    for (const order of [3, 4, 5, 6]) {
      for (const [mode, size] of [[0, 25], [order - 1, 3000], [1, 25]]) {
        const tensor = fibredTensor(Array(order).fill(60).with(mode, size), 20_000, {
          mode,
          fibres: 700,
          dtype,
        });
        assertEquals(tensor.toCsf().fibreMode, mode);
        assertAllModes(tensor, 10);
      }
    }
  });

  Deno.test(`MTTKRP is right on heavy slices, heavy fibres, empty slices and large factors (${dtype})`, () => {
    assertAllModes(randomTensor([3, 9000, 9000], 40_000, { dtype, skew: 3 }), 20);
    assertAllModes(randomTensor([9000, 7000, 8000, 5000], 20_000, { dtype, skew: 2 }), 16);
    assertAllModes(fibredTensor([4, 50_000, 3], 40_000, { mode: 1, fibres: 3, dtype }), 9);
    assertAllModes(fibredTensor([50, 180, 60], 70_000, { mode: 1, fibres: 900, dtype }), 75);
  });

  Deno.test(`MTTKRP has the same bits on 1, 2 and 7 threads (${dtype})`, async () => {
    for (const shape of [[5, 3000, 20_000], [60, 70, 80]]) {
      const tensor = randomTensor(shape, 150_000, { dtype, skew: 2 });
      const factors = randomFactors(shape, 12, { dtype });
      const [first, ...others] = await onThreadCounts(() =>
        [tensor, tensor.toCsf()].flatMap((operand) =>
          shape.map((_, mode) => mttkrp(operand, factors, mode).data)
        )
      );
      for (const other of others) assertEquals(other, first);
    }
  });
}

Deno.test("each mode takes the factors of the other modes", () => {
  const tensor = SparseTensor.from([2, 2, 2, 2], { indices: [[0], [1], [0], [1]], values: [2] });
  const factors = Array(4).fill(Matrix.from([[1], [3]]));
  for (const operand of [tensor, tensor.toCsf()]) {
    assertEquals(mttkrp(operand, factors, 1).toArray(), [[0], [6]]);
    assertEquals(mttkrp(operand, factors.with(2, null), 2).toArray(), [[18], [0]]);
  }
});

Deno.test("the output may be one of the factors", () => {
  const tensor = randomTensor([40, 40, 40], 900);
  for (const operand of [tensor, tensor.toCsf()]) {
    const factors = randomFactors(tensor.shape, 5);
    const expected = plainMttkrp(tensor, factors, 0);
    assertProduct(mttkrp(operand, factors, 0, { out: factors[2] }), expected, "aliased");
  }
});

Deno.test("no entries, an empty mode or rank 0 give zeros of the right shape", () => {
  for (const [shape, rank] of [[[2, 3, 4], 2], [[2, 0, 4], 2], [[2, 3, 4], 0]]) {
    const tensor = SparseTensor.from(shape, { indices: [[], [], []], values: [] });
    assertAllModes(tensor, rank);
  }
});

Deno.test("edited indices, with disorder and duplicates, are used as they stand", () => {
  const tensor = randomTensor([20, 20, 20], 500);
  tensor.indices[0].reverse();
  tensor.indices.forEach((list) => list.fill(toIndex(7), 100, 140));
  assertAllModes(tensor, 4);
});

Deno.test("wrong operands are named, and the output is left as it was", () => {
  const tensor = randomTensor([2, 3, 4], 9);
  const factors = randomFactors(tensor.shape, 2);
  const out = new Matrix(2, 2, { fill: 7 });
  for (const operand of [tensor, tensor.toCsf()]) {
    const call = (list, mode = 0) => () => mttkrp(operand, list, mode, { out });
    assertThrows(call(factors, 3), IndexError, "mode 3");
    assertThrows(call(factors, 1), ShapeError, "output of 3×2");
    assertThrows(call(factors.slice(1)), ShapeError, "Expected 3 factors");
    assertThrows(call(factors.with(2, new Matrix(5, 2))), ShapeError, "4×2 for mode 2, found 5×2");
    assertThrows(call(factors.with(2, new Matrix(4, 3))), ShapeError, "found 4×3");
    assertThrows(call(factors.with(1, new Matrix(3, 2, { dtype: "f32" }))), DTypeError, "f32");
    assertThrows(call(factors.with(1, [[1, 2]])), ValueError, "Matrix");
  }
  assertEquals(out.toArray(), [[7, 7], [7, 7]]);
});
